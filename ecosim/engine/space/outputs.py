"""A year's outputs over patches: the whole web's, and each patch's own."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ecosim.engine.component import Axis, Output
from ecosim.engine.patched import Patched, flattened, whole
from ecosim.engine.space.fleets import relative
from ecosim.engine.state import Ledger
from ecosim.laws.base import Array

BY_PATCH = "_by_patch"
PER_FISH = ("weight", "fishing_pressure")
"""Outputs whose value for the whole web is their mean over the fish."""
LEVELS = (*PER_FISH, "variables", "left", "survival")
"""Outputs that do not grow with a patch's area."""


def _in_patches(labels: Any, patches: Sequence[str]) -> list[tuple[Any, ...]]:
    rows = (label if isinstance(label, tuple) else (label,) for label in labels())
    return [(*row, patch) for row in rows for patch in patches]


def by_patch(output: Output, patches: Sequence[str]) -> Output:
    """An output with a value in each patch for each of its entries."""
    levels, size, *labels = output.axis
    named = (partial(_in_patches, some, patches) for some in labels)
    return Output(Axis((*levels, "patch"), size * len(patches), *named), output.opening)


class Reported(Mapping[str, Any]):
    """A ledger of densities, read as totals and, under `NAME_by_patch`, as each patch's own."""

    def __init__(self, ledger: Ledger, areas: Array) -> None:
        self._ledger, self._areas = ledger, areas

    def __getitem__(self, key: str) -> Any:
        name = key.removesuffix(BY_PATCH)
        value, areas = self._ledger[name], self._areas
        if name != key:
            return flattened(value if name in LEVELS else value * Patched(areas, areas, ()), areas)
        if not isinstance(value, Patched):
            return value
        if name in PER_FISH:
            return whole(value * relative(self._ledger["numbers"]))
        return value.least() if name == "left" else value.whole()

    def __contains__(self, key: Any) -> bool:
        return key.removesuffix(BY_PATCH) in self._ledger

    def __iter__(self) -> Iterator[str]:
        return (name + suffix for suffix in ("", BY_PATCH) for name in self._ledger)

    def __len__(self) -> int:
        return 2 * len(self._ledger)
