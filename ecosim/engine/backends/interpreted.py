"""A loop over runs and years on CasADi's own evaluator, which needs no compiling."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ecosim.engine.backends.interrupts import interruptible
from ecosim.laws.base import Array


class Buffers(threading.local):
    """A function bound to arrays, a set for each thread. This skips CasADi's slow conversions."""

    def __init__(self, function: ca.Function) -> None:
        self._buffer, self.evaluate = function.buffer()
        self.arguments = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.results = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for index, argument in enumerate(self.arguments):
            self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(self.results):
            self._buffer.set_res(index, result.data)

    def __call__(self, arguments: Sequence[ArrayLike]) -> list[Array]:
        """The results at one point."""
        for buffer, argument in zip(self.arguments, arguments, strict=True):
            buffer[:] = argument
        self.evaluate()
        return [result.copy() for result in self.results]


class Interpreter:
    """Runs a block of a `Loop` as one call of CasADi."""

    lanes = 1
    most_operations = 2_000_000
    most_runs = 256
    most_years = 128

    def __init__(self, function: ca.Function, stateful: bool) -> None:
        self._function, self._stateful = function, stateful

    def __call__(
        self, arguments: Sequence[Array], results: Sequence[Array | None], runs: int, years: int
    ) -> None:
        buffers = _repeated(self._function, runs, years)
        for index, (buffer, given) in enumerate(zip(buffers.arguments, arguments, strict=True)):
            span = 1 if self._stateful and index == 0 else years
            buffer.reshape(runs, span, given.shape[2])[...] = given
        buffers.evaluate()
        for buffer, result in zip(buffers.results, results, strict=True):
            if result is not None:
                result[...] = buffer.reshape(result.shape)
        if self._stateful:
            state = arguments[0]
            state[:, 0] = buffers.results[0].reshape(runs, years, state.shape[2])[:, -1]


@lru_cache(maxsize=64)
def _repeated(function: ca.Function, runs: int, years: int) -> Buffers:
    with interruptible():
        over_years = function.mapaccum(years) if years > 1 else function
        return Buffers(over_years.map(runs))
