"""The record of a run over patches, seen from one of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecosim.engine.components.seasons import BY_SEASON
from ecosim.engine.space.outputs import BY_PATCH, Reported
from ecosim.errors import InvalidValueError
from ecosim.model.record import Segment, Stretch, Year
from ecosim.web import FoodWeb
from ecosim.web.patches import Patches


def patches_of(web: FoodWeb) -> Patches:
    """A web's patches. Raise if it has none."""
    if not web.space:
        raise InvalidValueError(f'web "{web.name}" has no patches. Spread it with web.over.')
    return web.space.patches


class _InPatch(Mapping[str, Any]):
    """One patch's share of a year's outputs."""

    def __init__(self, year: Any, layout: Any, patch: int) -> None:
        self._year, self._layout, self._patch = year, layout, patch

    def __getitem__(self, output: str) -> Any:
        areas = self._layout.areas
        if output != BY_SEASON:
            return self._year[output + BY_PATCH][self._patch :: len(areas)]
        seasons = (
            (s, _InPatch(Reported(s, areas), self._layout, self._patch)) for s in self._year[output]
        )
        return [{name: here[name] for name in ledger} for ledger, here in seasons]

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.local.outputs)

    def __len__(self) -> int:
        return len(self._layout.local.outputs)


def in_patch(segment: Segment, name: object) -> Segment:
    """Some years as one patch had them."""
    layout = segment.layout
    patches = patches_of(layout.web)
    patch = patches.place(name)
    years: list[Year | Stretch] = [
        Year(_InPatch(year, layout, patch), np.ravel(year.past_spawners)[patch :: len(patches)])
        for year in segment.years
    ]
    return Segment(layout.local, years)


def in_each_patch(columns: pd.Index, patches: Sequence[str]) -> pd.MultiIndex:
    """Some columns, each repeated for every patch, which becomes their last level."""
    coded = [pd.factorize(columns.get_level_values(i)) for i in range(columns.nlevels)]
    codes = [codes.repeat(len(patches)) for codes, _ in coded]
    return pd.MultiIndex(
        [*(level for _, level in coded), patches],
        [*codes, np.tile(np.arange(len(patches)), len(columns))],
        names=[*columns.names, "patch"],
        verify_integrity=False,
    )
