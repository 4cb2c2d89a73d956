"""Array operations that work alike on NumPy arrays and on traced symbols."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ecosim.engine.patched import Patched
from ecosim.laws.base import Array

MANY_ENTRIES = 3000
"""Beyond this many, `repeat` and sparse products are twice as fast as indexing and `bincount`."""
WITHIN_QUOTA = 1 - 1e-13
"""Keeps rounding from taking a catch over its quota."""
_ZERO = np.zeros(1)


class Index:
    """Which of `size` groups each entry belongs to, such as the species of each cohort.

    `spread` is a gather, `total` a sum by group, and `put` a scatter. None changes its arguments.
    """

    def __init__(self, of: Iterable[int], size: int) -> None:
        self.of = np.asarray(of if isinstance(of, np.ndarray) else list(of), dtype=np.intp)
        self.size = size
        self.identity = len(self.of) == size and bool((self.of == np.arange(size)).all())
        self._long = len(self.of) > MANY_ENTRIES

    def __len__(self) -> int:
        return len(self.of)

    def spread(self, values: Array) -> Array:
        """Each entry's group's value: `values[of]`."""
        if self.identity:
            return values
        if self._long and isinstance(values, np.ndarray):
            runs = self._runs
            return values.take(self.of, mode="wrap") if runs is None else values.repeat(runs)
        return values[self.of]

    def total(self, values: Array) -> Array:
        """The sum over each group's entries."""
        if self.identity:
            return values
        if self._long and isinstance(values, np.ndarray):
            return self._sums @ values
        return np.bincount(self.of, values, self.size) if len(self.of) else np.zeros(self.size)

    @cached_property
    def _runs(self) -> Array | None:
        return np.bincount(self.of, minlength=self.size) if (np.diff(self.of) >= 0).all() else None

    @cached_property
    def _sums(self) -> Any:
        from scipy.sparse import csr_array

        places = (self.of.astype(np.int32), np.arange(len(self.of), dtype=np.int32))
        return csr_array((np.ones(len(self.of)), places), shape=(self.size, len(self.of)))

    def put(self, base: Array, values: Array) -> Array:
        """A copy of `base` with `base[of] = values`."""
        return values if self.identity else np.concatenate([base, values])[self._order]

    @cached_property
    def _order(self) -> Array:
        order = np.arange(self.size)
        order[self.of] = self.size + np.arange(len(self.of))
        return order


def blocks(sizes: dict[str, int]) -> dict[str, slice]:
    """The slices of a vector that holds these blocks end to end."""
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


def stacked(scalars: Sequence[Any]) -> Array:
    """Some scalars as a vector."""
    return np.concatenate([_ZERO[:0], *(scalar + _ZERO for scalar in scalars)])


def nonnegative(values: Array) -> Array:
    """max(values, 0), except that a NaN stays one, which CasADi's maximum would hide."""
    return values - np.minimum(values, 0.0)


def possibly(condition: object) -> bool:
    """Whether a condition holds or, being a symbol, might."""
    if isinstance(condition, Patched):
        return condition.any()
    return bool(condition) if isinstance(condition, bool | np.bool_) else True


def iterate(step: Callable[[Array], Array], values: Array, times: int) -> Array:
    """Apply a step several times. Symbols trace it once."""
    if hasattr(values, "iterate"):
        return values.iterate(step, times)
    for _ in range(times):
        values = step(values)
    return values


def scan(
    step: Callable[[Array, Any], tuple[Array, dict[str, Any]]], values: Array, times: int
) -> tuple[Array, list[dict[str, Any]]]:
    """As `iterate`, for a step that also takes its index and gives results, which are listed."""
    if isinstance(values, Patched) and values.traced:
        return _scan_patches(step, values, times)
    if hasattr(values, "scan"):
        return values.scan(step, times)
    results = []
    for index in range(times):
        values, result = step(values, index)
        results.append(result)
    return values, results


def _scan_patches(step: Callable[[Any, Any], Any], values: Patched, times: int) -> Any:
    """`scan` on the plain symbols behind the patches."""
    areas, shapes = values.areas, {}

    def flat_step(flat: Any, index: Any) -> Any:
        after, results = step(Patched.of(flat, areas), index)
        shapes.update({k: v.shape for k, v in results.items() if isinstance(v, Patched)})
        return after.ravel(), results | {name: results[name].ravel() for name in shapes}

    flat, listed = scan(flat_step, values.ravel(), times)
    return Patched.of(flat, areas), [
        results | {name: Patched.of(results[name], areas, shapes[name]) for name in shapes}
        for results in listed
    ]
