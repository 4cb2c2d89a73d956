"""Arrays with a hidden axis of patches, so that the year runs in every patch at once.

A `Patched` passes for a NumPy vector or scalar, as a traced symbol does, and holds one for each
patch. Stocks and effort in it are densities: a patch's amount over its share of the area. A plain
array among them stands for the same value in every patch.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ecosim.engine.duck_arrays import DERIVED_FUNCTIONS
from ecosim.laws.base import Array

_NUMBER = (float, int, np.generic)
_PLAIN = (np.ndarray, list, tuple, *_NUMBER)


def _operator(function: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    """An arithmetic method that spares NumPy's dispatch."""

    def method(self: "Patched", other: Any) -> "Patched":
        kind = type(other)
        if self.traced or not (
            kind in (float, np.ndarray) or (kind is Patched and not other.traced)
        ):
            return _elementwise(function, *((other, self) if reflected else (self, other)))
        right = other.table if kind is Patched else other if kind is float else other[..., None]
        table = function(right, self.table) if reflected else function(self.table, right)
        return Patched(table, self.areas, table.shape[:-1])

    return method


class Patched(NDArrayOperatorsMixin):
    """A scalar or a vector in each patch.

    Attributes:
        table: Entries by patches. Traced symbols have one axis, so theirs is flattened.
        areas: Each patch's share of the area.
        shape: The shape in one patch.
    """

    __slots__ = ("areas", "shape", "table", "traced")
    hides_an_axis = True

    def __init__(self, table: Any, areas: Array, shape: tuple[int, ...]) -> None:
        self.table, self.areas, self.shape = table, areas, shape
        self.traced = type(table) is not np.ndarray

    @classmethod
    def of(cls, flat: Any, areas: Array, shape: tuple[int, ...] | None = None) -> "Patched":
        """From a vector that holds the first entry's value in each patch, then the second's."""
        shape = (len(flat) // len(areas),) if shape is None else shape
        table = flat.reshape(*shape, len(areas)) if isinstance(flat, np.ndarray) else flat
        return cls(table, areas, shape)

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __truediv__ = _operator(operator.truediv)

    @property
    def ndim(self) -> int:
        """The axes in one patch."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The entries in one patch."""
        return self.shape[0] if self.shape else 1

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator["Patched"]:
        return (self[i] for i in range(self.size))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Patched):  # a mask leaves no axis to hide
            return self.table[key.table]
        if not self.traced and self.shape:
            table = self.table[key]
            return Patched(table, self.areas, table.shape[:-1])
        rows = np.arange(self.size).reshape(self.shape)[key]
        return Patched.of(self.ravel()[_places(rows, len(self.areas))], self.areas, rows.shape)

    def _common_value(self, values: Any) -> Any:
        if self.traced:
            return values  # which raises, saying why
        if (values != values[..., :1]).any():
            raise TypeError("it needs one number, but the patches differ.")
        return values[..., 0]

    def __bool__(self) -> bool:
        return bool(self._common_value(self.table != 0))

    def __float__(self) -> float:
        return float(self._common_value(self.table))

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("it needs a plain array, but has one for each patch.")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` arrives with out=x. Rebinding x to the result does the same.
        if method != "__call__" or options.keys() - {"out"} or ufunc.signature or ufunc.nout > 1:
            return NotImplemented
        return _elementwise(ufunc, *inputs)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        known = FUNCTIONS.get(function.__name__)
        return known(*args, **options) if known else NotImplemented

    def ravel(self) -> Any:
        """Every patch's entries as one plain vector, in the order that `of` takes."""
        return self.table if self.traced else self.table.ravel()

    def in_patch(self, patch: int) -> Any:
        """The plain value in one patch."""
        if not self.traced:
            return self.table[..., patch][()]
        return self.table[patch :: len(self.areas)] if self.shape else self.table[patch]

    def at(self, patches: Array) -> "Patched":
        """The values in these patches, in their order, such as the origin of each edge."""
        if self.traced:
            table = self.table[(np.arange(self.size)[:, None] * len(self.areas) + patches).ravel()]
        else:
            table = self.table.take(patches, axis=-1)
        return Patched(table, self.areas[patches], self.shape)

    def whole(self) -> Any:
        """The mean over the area. Of densities, that is the web's total."""
        if not self.traced:
            return self.table @ self.areas
        rows = np.repeat(np.arange(self.size), len(self.areas))
        totals = np.bincount(rows, self.table * np.tile(self.areas, self.size), self.size)
        return totals if self.shape else totals[0]

    def least(self) -> Any:
        """Each entry's least value in any patch."""
        if not self.traced:
            return self.table.min(axis=-1)
        return reduce(np.minimum, [self.in_patch(k) for k in range(len(self.areas))])

    def sum(self) -> "Patched":
        """The sum of the entries, in each patch."""
        if not self.shape:
            return self
        if self.traced:
            return _bincount(np.zeros(self.size, np.intp), self, 1)[0]
        return Patched(self.table.sum(axis=0), self.areas, ())

    def min(self) -> "Patched":
        """The least entry, in each patch."""
        return self._extreme(np.minimum)

    def _extreme(self, choose: Any) -> "Patched":
        if self.traced or not self.shape:
            return reduce(choose, list(self)) if self.shape else self
        return Patched(choose.reduce(self.table), self.areas, ())

    def any(self) -> bool:
        """Whether any entry holds in any patch or, being a symbol, might."""
        return self.traced or bool(self.table.any())

    def iterate(self, step: Callable[[Any], Any], times: int) -> "Patched":
        """The result of applying a step several times. Symbols trace it once."""

        def flat_step(values: Any) -> Any:
            return flattened(step(Patched.of(values, self.areas)), self.areas)

        if self.traced:
            return Patched.of(self.table.iterate(flat_step, times), self.areas)
        for _ in range(times):
            self = step(self)
        return self


def whole(value: Any) -> Any:
    """A whole web's total, from its densities. Without patches, it is the value itself."""
    return value.whole() if isinstance(value, Patched) else value


def in_patch(value: Any, patch: int) -> Any:
    """What a value is in one patch."""
    return value.in_patch(patch) if isinstance(value, Patched) else value


def plain_if_uniform(value: Any) -> Any:
    """A plain array in place of numbers that are the same in every patch."""
    if isinstance(value, Patched) and not value.traced:
        first = value.table[..., :1]
        if (value.table == first).all():
            return first[..., 0].copy()
    return value


def from_patches(values: Sequence[Any], areas: Array) -> Patched:
    """From a plain value for each patch."""
    table = np.stack(values, axis=-1).astype(float)
    return Patched(table, areas, table.shape[:-1])


def flattened(value: Any, areas: Array, shape: tuple[int, ...] | None = None) -> Any:
    """A value, broadcast to a shape, as one vector of every entry in every patch."""
    if shape is None and isinstance(value, Patched):
        return value.ravel()
    own, count = np.shape(value), len(areas)
    size = math.prod(own if shape is None else shape)
    if isinstance(value, Patched):
        return value.ravel() if value.size == size else value.ravel()[np.tile(range(count), size)]
    if isinstance(value, _PLAIN):
        return np.broadcast_to(np.ravel(value), size).repeat(count)
    return (value + np.zeros(size))[np.repeat(np.arange(size), count)]


def _places(rows: Array, count: int) -> Array:
    return (np.reshape(rows, (-1, 1)) * count + np.arange(count)).ravel()


def _elementwise(function: Callable[..., Any], *inputs: Any) -> Patched:
    tables, traced = [], False
    for value in inputs:
        if isinstance(value, Patched):
            areas, traced = value.areas, traced or value.traced
            tables.append(value.table)
        elif isinstance(value, _NUMBER):
            tables.append(value)
        elif isinstance(value, _PLAIN):
            tables.append(np.asarray(value)[..., None])
        else:
            traced = True
    if not traced:
        table = function(*tables)
        return Patched(table, areas, table.shape[:-1])
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    flat = (v if isinstance(v, _NUMBER) else flattened(v, areas, shape) for v in inputs)
    return Patched.of(function(*flat), areas, shape)


@lru_cache(maxsize=256)
def _summing(groups: bytes, size: int) -> Any:
    from scipy.sparse import csr_array

    rows = np.frombuffer(groups, dtype=np.intp)
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(size, len(rows)))


def _bincount(groups: Array, weights: Patched, minlength: int) -> Patched:
    areas, count = weights.areas, len(weights.areas)
    if weights.traced:
        totals = np.bincount(_places(groups, count), weights.table, minlength * count)
        return Patched.of(totals, areas)
    if len(groups) == 1:
        table = np.zeros((minlength, count))
        table[groups] = weights.table
        return Patched(table, areas, (minlength,))
    if minlength == 1 < count:
        return Patched(weights.table.sum(axis=0, keepdims=True, dtype=float), areas, (1,))
    return Patched(_summing(groups.tobytes(), minlength) @ weights.table, areas, (minlength,))


def _concatenate(parts: Sequence[Any]) -> Patched:
    areas = next(part.areas for part in parts if isinstance(part, Patched))
    return Patched.of(np.concatenate([flattened(part, areas) for part in parts]), areas)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **DERIVED_FUNCTIONS,
    "where": lambda *inputs: _elementwise(np.where, *inputs),
    "sum": Patched.sum,
    "max": lambda x: x._extreme(np.maximum),
    "min": Patched.min,
    "bincount": _bincount,
    "concatenate": _concatenate,
    "ravel": Patched.ravel,
}
