"""The traced year as a rate of change, with its exact Jacobians, evaluated at many points."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.laws.base import Array

MOST_AT_ONCE = 256


class Batched:
    """A CasADi function of (state, axis values, constants), called on rows of the first two."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self.sparsity = function.sparsity_out(0)
        self._maps: dict[int, Any] = {}

    def __call__(self, states: Array, values: Array, constants: Array) -> Array:
        """The result's structural non-zeros, a row for each point."""
        states, values = np.ascontiguousarray(states), np.ascontiguousarray(values)
        result = np.empty((len(states), self.sparsity.nnz()))
        done = 0
        while done < len(states) and result.size:
            count = min(MOST_AT_ONCE, 1 << (len(states) - done).bit_length() - 1)
            rows = slice(done, done + count)
            # Buffers skip CasADi's own matrices, whose conversion costs more than the year does.
            buffer, evaluate = self._map(count).buffer()
            for index, given in enumerate((states[rows], values[rows], constants)):
                if given.size:
                    buffer.set_arg(index, given.ravel().data)
            buffer.set_res(0, result[rows].ravel().data)
            evaluate()
            done += count
        return result

    def _map(self, count: int) -> Any:
        if count not in self._maps:
            self._maps[count] = self.function.map(count, [False, False, True], [False])
        return self._maps[count]


class Compiled:
    """The change over a year in the `moving` entries of the state, and the year's outputs.

    The constants are theta, the inputs and a full state, which supplies the entries that are held.
    The slots of theta in `axes` hold ratios, to be multiplied by their axis's value.
    """

    def __init__(
        self, step: Any, start: Any, moving: tuple[int, ...], axes: tuple[tuple[int, ...], ...]
    ) -> None:
        import casadi as ca

        full, inputs, ratios = (ca.SX.sym("c", step.size1_in(index)) for index in range(3))
        state, values = ca.SX.sym("x", len(moving)), ca.SX.sym("p", len(axes))
        theta, x = ca.SX(ratios), ca.SX(full)
        for axis, slots in enumerate(axes):
            theta[list(slots)] = ratios[list(slots)] * values[axis]
        opening = start(theta)
        if axes:
            on_axes = np.flatnonzero(ca.which_depends(opening, values, 1, True)).tolist()
            x[on_axes] = opening[on_axes]
        x[list(moving)] = state
        following, outputs = step(x, inputs, theta)
        change = (following - x)[list(moving), 0]
        arguments = [state, values, ca.vertcat(ratios, inputs, full)]
        table = ca.horzcat(ca.jacobian(change, ca.vertcat(state, values)), change)

        self.change = Batched(ca.Function("change", arguments, [ca.densify(change)]))
        self.outputs = Batched(ca.Function("outputs", arguments, [ca.densify(outputs)]))
        self.linearised = Batched(ca.Function("linearised", arguments, [table]))
        """The Jacobians by state and by axis, and the change itself, side by side."""


compiled = lru_cache(maxsize=64)(Compiled)
