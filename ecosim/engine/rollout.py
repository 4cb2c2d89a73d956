"""Running a step over many years: forwards for values and sensitivities, backwards for gradients.

A step is any CasADi function of column vectors,

    (state, inputs of the year, constants) -> (next state, outputs).

Arrays have the entries on their last axis, and the years before that. Any earlier axes count runs,
and broadcast, so each argument may be shared by all runs or differ among them:

    start (..., states)     inputs (..., years, inputs)     constants (..., constants)

A run that fails gives NaN or infinity, and leaves the others as they would be without it.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ecosim.engine.backends import derived_steps
from ecosim.engine.backends.evaluator import by_run, common_shape, vectors
from ecosim.engine.backends.loop import Loop, Task, shared_loop
from ecosim.laws.base import Array

MOST_TANGENT_OPERATIONS = 20_000
"""Beyond this, each direction of a derivative is a run of its own, so only one is compiled."""
STORED_STATES = 2**20
"""The numbers that an adjoint holds at a time, where it can choose."""


class Trajectory(NamedTuple):
    """What a rollout gives."""

    outputs: Array
    """(..., years, outputs), or their weighted sums over the years, (..., outputs)."""
    final: Array
    """The state after the last year, (..., states)."""
    states: Array
    """Each year's opening state and the final one, (..., years + 1, states). Empty unless asked."""


class Sensitivities(NamedTuple):
    """A trajectory's `outputs` and `final` state, and their Jacobians, which have one more axis."""

    outputs: Array
    final: Array
    outputs_jacobian: Array
    final_jacobian: Array


class Gradients(NamedTuple):
    """Each run's objective, and its derivatives."""

    value: Array
    """(...)"""
    start: Array
    """(..., states)"""
    inputs: Array
    """(..., years, chosen inputs)"""
    constants: Array
    """(..., chosen constants)"""
    costates: Array
    """By each year's opening state and the final one, (..., years + 1, states), if asked."""


class Rollout:
    """A step repeated over the years, compiled once that pays. Threads may share it.

    `outputs` lists the entries of the step's outputs to keep; the rest are never computed.
    Kernels are kept with the step, so a `Rollout` is cheap to make, but build the step only once.
    `reproducible` and `threads` are as for an `Evaluator`.

    >>> x, effort, r = ca.SX.sym("x"), ca.SX.sym("effort"), ca.SX.sym("r")
    >>> fishery = Rollout(ca.Function("step", [x, effort, r], [r * x - effort * x, effort * x]))
    >>> fishery.run([8], [[0.5], [0.25]], [2]).outputs.tolist()
    [[4.0], [3.0]]
    >>> total = fishery.adjoint([8], [[0.5], [0.25]], [2], weights=[1, 1], by_inputs=[0])
    >>> float(total.value), total.inputs.tolist()
    (7.0, [[6.0], [12.0]])
    """

    def __init__(
        self,
        step: ca.Function,
        outputs: Iterable[int] | None = None,
        *,
        reproducible: bool = False,
        threads: int = 1,
    ) -> None:
        self.step = derived_steps.selected(step, None if outputs is None else _indices(outputs))
        self.reproducible, self.threads = reproducible, threads
        self._states, self._inputs, self._constants, self._outputs = _sizes(self.step)

    def expect(self, runs: int, years: int) -> None:
        """Say that this much work is coming in many calls, so that it is compiled now if at all."""
        shared_loop(self.step, True).backend(runs, years, reproducible=self.reproducible)

    def run(
        self,
        start: ArrayLike,
        inputs: ArrayLike,
        constants: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        states: bool = False,
        overwrite_start: bool = False,
    ) -> Trajectory:
        """Run a year for each row of `inputs`.

        With `weights`, each output is added up over the years, and no year is stored. They are one
        for each year, such as discount factors, or broadcast to (..., years, outputs).
        `overwrite_start` allows the start's array to be used for the final state, to spare a copy.
        """
        shape, years, arguments = self._arguments(start, inputs, constants, weights)
        runs, size = math.prod(shape), self._states
        summed = weights is not None
        loop = shared_loop(derived_steps.summing(self.step) if summed else self.step, True)
        state = arguments[0]
        if summed or not overwrite_start or len(state) != runs:
            state = np.zeros((runs, 1, size + summed * self._outputs))
            state[..., :size] = arguments[0]
        path = np.empty((runs, states * (years + 1), state.shape[2]))
        path[:, :1] = state
        yearly = np.empty((runs, years, 0 if summed else self._outputs))
        results = [path[:, 1:] if states else None, yearly]
        backend = loop.backend(runs, years, reproducible=self.reproducible)
        Task(loop, [state, *arguments[1:]], results, runs, years).perform(backend, self.threads)
        outputs = state[:, 0, size:] if summed else yearly
        return Trajectory(*_shaped(shape, outputs, state[:, 0, :size], path[..., :size]))

    def sensitivities(
        self,
        start: ArrayLike,
        inputs: ArrayLike,
        constants: ArrayLike,
        by: Iterable[int] = (),
        *,
        start_jacobian: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Sensitivities:
        """`run`, with exact forward derivatives by the constants numbered in `by`.

        `start_jacobian`, (..., states, directions), is how the start moves with each of them.
        Further columns are directions that move the start alone. The cost grows with the number
        of directions, so use `adjoint` for many.
        """
        by, size, kept = _indices(by), self._states, self._outputs
        start = vectors(start, size)
        jacobian = np.zeros((size, len(by))) if start_jacobian is None else start_jacobian
        directions = np.asarray(jacobian, dtype=float).swapaxes(-1, -2)
        count = directions.shape[-2]
        if count < max(len(by), 1):
            raise ValueError(f"expected at least {max(len(by), 1)} directions; got {count}.")
        written = shared_loop(self.step, True).survey.written
        in_lanes = count > 1 and count * written > MOST_TANGENT_OPERATIONS
        lanes, each = (count, 1) if in_lanes else (1, count)

        leading = common_shape(start.shape[:-1], directions.shape[:-2])
        first = np.empty((*leading, lanes, (1 + each) * size + in_lanes * len(by)))
        first[..., :size] = start[..., None, :]
        moved = slice(size, (1 + each) * size)
        first[..., moved] = directions.reshape(*directions.shape[:-2], lanes, each * size)
        if in_lanes:
            first[..., moved.stop :] = np.eye(count, len(by))
        inputs = vectors(inputs, self._inputs)[..., None, :, :]
        if weights is not None:
            weights = np.tile(self._weights(weights, inputs.shape[-2]), 1 + each)[..., None, :, :]
        step = derived_steps.tangent(self.step, by, None if in_lanes else count)
        both = Rollout(step, reproducible=self.reproducible, threads=self.threads).run(
            first, inputs, vectors(constants, self._constants)[..., None, :], weights=weights
        )

        def split(array: Array, entries: int) -> tuple[Array, Array]:
            array = np.moveaxis(array, both.final.ndim - 2, -2)  # (..., lanes, entries)
            tangents = array[..., entries : (1 + each) * entries]
            tangents = tangents.reshape(*array.shape[:-2], count, entries)
            return array[..., 0, :entries], tangents.swapaxes(-1, -2)

        outputs, outputs_jacobian = split(both.outputs, kept)
        final, final_jacobian = split(both.final, size)
        return Sensitivities(outputs, final, outputs_jacobian, final_jacobian)

    def adjoint(
        self,
        start: ArrayLike,
        inputs: ArrayLike,
        constants: ArrayLike,
        weights: ArrayLike,
        *,
        final_weights: ArrayLike = 0.0,
        by_inputs: Iterable[int] = (),
        by_constants: Iterable[int] = (),
        costates: bool = False,
    ) -> Gradients:
        """Each run's objective and its exact gradient, by one pass forwards and one backwards.

            objective = sum over years of weights · outputs + final_weights · final state

        `weights` are as for `run`. For a nonlinear objective, `run` first and pass its derivatives
        as the weights. `by_inputs` and `by_constants` number the entries whose gradients are
        wanted. Runs are taken a block at a time, so their states need not all fit in memory.
        """
        by_inputs, by_constants, size = _indices(by_inputs), _indices(by_constants), self._states
        last = vectors(final_weights, size)[..., None, :]
        shape, years, arguments = self._arguments(start, inputs, constants, weights, last)
        runs = math.prod(shape)
        forward = shared_loop(derived_steps.selected(self.step, ()), True)
        backward = shared_loop(derived_steps.adjoint(self.step, by_inputs, by_constants), True)
        backends = {
            loop: loop.backend(runs, years, reproducible=self.reproducible)
            for loop in (forward, backward)
        }

        def perform(loop: Loop, given: list[Array], results: list[Array | None]) -> None:
            Task(loop, given, results, len(given[0]), years).perform(backends[loop], self.threads)

        # The backward pass carries [costate, gradient by constants, objective].
        carried = np.zeros((runs, 1, size + len(by_constants) + 1))
        carried[..., :size] = by_run(last, shape)
        by_year = np.empty((runs, years, len(by_inputs)))
        by_state = np.empty((runs, costates * (years + 1), size))
        by_state[:, -1:] = carried[..., :size]
        width = 8 * self.threads * (1 + STORED_STATES // (8 * (years + 1) * max(size, 1)))
        stored = np.empty((min(width, runs), years + 1, size))
        for first in range(0, runs, width):
            rows = slice(first, first + width)
            opening, yearly, shares, fixed = (a[rows] if len(a) > 1 else a for a in arguments)
            block, path = carried[rows], stored[: min(width, runs - first)]
            path[:, :1] = opening
            perform(forward, [path[:, :1].copy(), yearly, fixed], [path[:, 1:], None])
            ending = block[:, 0, :size]
            block[:, 0, -1] = np.sum(np.where(ending == 0, 0, path[:, -1]) * ending, axis=1)
            history = [array[:, ::-1] for array in (path[:, :-1], yearly, shares)]
            kept = by_state[rows, :-1][:, ::-1] if costates else None
            perform(backward, [block, *history, fixed], [None, by_year[rows, ::-1], kept])
        ends = carried[:, 0]
        parts = ends[:, -1], ends[:, :size], by_year, ends[:, size:-1], by_state
        return Gradients(*_shaped(shape, *parts))

    def _arguments(
        self,
        start: ArrayLike,
        inputs: ArrayLike,
        constants: ArrayLike,
        weights: ArrayLike | None,
        *others: Array,
    ) -> tuple[tuple[int, ...], int, list[Array]]:
        """The shape of the runs, the years, and (start, inputs, weights if any, constants)."""
        yearly = vectors(inputs, self._inputs)
        if yearly.ndim < 2:
            raise ValueError(f"inputs need a row for each year; got shape {yearly.shape}.")
        years = yearly.shape[-2]
        arrays = [
            vectors(start, self._states)[..., None, :],
            yearly,
            *([] if weights is None else [self._weights(weights, years)]),
            vectors(constants, self._constants)[..., None, :],
        ]
        shape = common_shape(*[array.shape[:-2] for array in (*arrays, *others)])
        return shape, years, [by_run(array, shape) for array in arrays]

    def _weights(self, weights: ArrayLike, years: int) -> Array:
        array = np.asarray(weights, dtype=float)
        array = array[:, None] if array.ndim == 1 else array
        return np.broadcast_to(array, (*array.shape[:-2], years, self._outputs))


@lru_cache(maxsize=256)
def _sizes(step: ca.Function) -> tuple[int, ...]:
    return (*map(step.nnz_in, range(3)), step.nnz_out(1))


def _indices(entries: Iterable[int]) -> tuple[int, ...]:
    return tuple(map(int, entries))


def _shaped(shape: tuple[int, ...], *arrays: Array) -> list[Array]:
    return [array.reshape(shape + array.shape[1:]) for array in arrays]
