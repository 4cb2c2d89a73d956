"""Calling a CasADi function on NumPy arrays, at one point or at many."""

import math
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ecosim.engine.backends.interpreted import Buffers
from ecosim.engine.backends.interrupts import interruptible
from ecosim.engine.backends.loop import Task, shared_loop
from ecosim.laws.base import Array

CALLING_A_KERNEL = 5000
"""Operations that CasADi evaluates in the time that it takes to hand arrays to a kernel."""


class Evaluator:
    """A CasADi function of NumPy arrays, compiled once that pays. Threads may share it.

    The last axis of each argument and result holds its non-zeros, column by column as in CasADi.
    Any axes before it count points, and broadcast. A plain number fills a whole argument.

    Put the constants last: what depends on them alone is worked out once if all points share them.
    Kernels are kept with the function object, so build that once and keep it.

    With `reproducible`, a point's results do not depend, even in the last bit, on how many points
    there are or on earlier calls. The price is compiling at once. Large calls use `threads`.

    >>> x, k = ca.SX.sym("x", 2), ca.SX.sym("k")
    >>> f = Evaluator(ca.Function("f", [x, k], [k * x, ca.jacobian(x**2, x)]))
    >>> scaled, jacobian = f([[1, 2], [3, 4]], 10)
    >>> scaled.tolist(), f.dense(1, jacobian)[1].tolist()
    ([[10.0, 20.0], [30.0, 40.0]], [[6.0, 0.0], [0.0, 8.0]])
    """

    def __init__(
        self, function: ca.Function, *, reproducible: bool = False, threads: int = 1
    ) -> None:
        self.function, self.reproducible, self.threads = function, reproducible, threads
        self._loop = shared_loop(expanded(function), False)
        self._sizes_in = [function.nnz_in(i) for i in range(function.n_in())]
        self._sizes_out = [function.nnz_out(i) for i in range(function.n_out())]
        self._tiny = self._loop.survey.executed < CALLING_A_KERNEL and not reproducible

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("function", "reproducible", "threads")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Evaluator.__init__(self, **state)

    @cached_property
    def _at_one_point(self) -> Buffers:
        return Buffers(self._loop.function)

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        """A new array for each of the function's results."""
        arrays = [vectors(*given) for given in zip(arguments, self._sizes_in, strict=True)]
        shape = common_shape(*[array.shape[:-1] for array in arrays])
        if self._tiny and not shape:
            return self._at_one_point(arrays)
        points = math.prod(shape)
        backend = self._loop.backend(points, 1, reproducible=self.reproducible)
        if backend is self._loop.interpreter and not shape:
            return self._at_one_point(arrays)
        arrays = [by_run(array[..., None, :], shape) for array in arrays]
        results = [np.empty((points, 1, size)) for size in self._sizes_out]
        Task(self._loop, arrays, results, points, 1).perform(backend, self.threads)
        return [result.reshape(*shape, result.shape[2]) for result in results]

    def dense(self, index: int, nonzeros: Array) -> Array:
        """Result number `index` as a matrix at each point: (..., rows, columns)."""
        shape, rows, columns, _ = self._patterns[index]
        matrices = np.zeros((*nonzeros.shape[:-1], *shape))
        matrices[..., rows, columns] = nonzeros
        return matrices

    def sparse(self, index: int, nonzeros: Array) -> Any:
        """Result number `index` at one point, as a SciPy `csc_array`."""
        from scipy.sparse import csc_array

        shape, rows, _, column_starts = self._patterns[index]
        return csc_array((nonzeros, rows.copy(), column_starts.copy()), shape=shape)

    @cached_property
    def _patterns(self) -> list[tuple[Any, ...]]:
        return [
            (p.shape, *(np.array(v, dtype=np.int32) for v in (p.row(), p.get_col(), p.colind())))
            for p in map(self.function.sparsity_out, range(self.function.n_out()))
        ]


@lru_cache(maxsize=256)
def expanded(function: ca.Function) -> ca.Function:
    """The function in scalar operations, if it has such a form. Only those can be compiled."""
    if function.is_a("SXFunction"):
        return function
    with interruptible():
        try:
            return function.expand()
        except RuntimeError:
            return function


def vectors(values: ArrayLike, size: int) -> Array:
    """An array with `size` entries along its last axis."""
    array = np.asarray(values, dtype=float)
    if array.ndim == 0:
        return np.full(size, array)
    if array.shape[-1] != size:
        raise ValueError(f"expected {size} entries along the last axis; got shape {array.shape}.")
    return array


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """`np.broadcast_shapes`, but quick when there is nothing to work out."""
    distinct = set(shapes) - {()}
    return np.broadcast_shapes(*distinct) if len(distinct) > 1 else next(iter(distinct), ())


def by_run(array: Array, shape: tuple[int, ...]) -> Array:
    """(..., years, entries) as (runs, years, entries), with a single run if all share it."""
    leading, trailing = array.shape[:-2], array.shape[-2:]
    if math.prod(leading) == 1:
        return array.reshape(1, *trailing)
    if leading != shape:
        array = np.broadcast_to(array, shape + trailing)
    return array.reshape(math.prod(shape), *trailing)
