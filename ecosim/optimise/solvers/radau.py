"""Years of a stiff ODE by collocation (Radau IIA, of order 5), and their exact adjoint.

An implicit step may span a whole year, however fast the fastest stock is. A step of length h from x
solves X_i = x + h Σ_j A_ij rate(X_j) for its three stages, and ends at the last of them.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.symbols import argument_symbols, compact_jacobian
from ecosim.optimise.solvers.ipopt import CACHED, RADAU_POINTS

BUTCHER = np.linalg.inv(ca.collocation_coeff(RADAU_POINTS)[0].full()[1:].T)
"""The matrix A. Its last row holds the weights of the stages in an integral."""
TOLERANCE = 1e-11
NEWTON_STEPS = 20
SLOW = 0.1
"""Newton's matrix is renewed when a correction is more than this share of the one before."""
SHORTEST = 1 / 16
"""A step that Newton's method cannot solve is halved, down to this share of a year."""


class _Step(NamedTuple):
    year: int
    begins: float
    length: float
    start: np.ndarray
    stages: np.ndarray


@lru_cache(CACHED)
def _evaluators(
    year: ca.Function, constants: bytes, controls: int, *rows: tuple[int, ...]
) -> list[Evaluator]:
    """The rates, the flows and the stocks, and then their Jacobians, from (state, inputs).

    The constants are written in as numbers, which spares a third of the operations.
    """
    state, inputs, _ = argument_symbols(year)
    after, outputs = year(state, inputs, ca.SX(ca.DM(np.frombuffer(constants))))
    results = [after - state, *(outputs[list(some), 0] for some in rows)]
    results += [compact_jacobian(part, ca.vertcat(state, inputs[:controls, 0])) for part in results]
    return [Evaluator(ca.Function("radau", [state, inputs], [result])) for result in results]


class Radau:
    """Runs an ODE, and keeps the last run: to differentiate, and as a first guess at the next.

    Args:
        year: (state, inputs, constants) -> (state + its rate of change, outputs).
        controls: How many of the first inputs the adjoint differentiates by.
        flows: The outputs to integrate over each year.
        stocks: The outputs to read as each year opens. They follow the flows in results.
        constants: The last argument of `year`.
        scale: The typical size of each entry of the state.
        positive: Which entries cannot fall below 0.
    """

    def __init__(
        self,
        year: ca.Function,
        controls: int,
        flows: tuple[int, ...],
        stocks: tuple[int, ...],
        constants: np.ndarray,
        scale: np.ndarray,
        positive: np.ndarray,
    ) -> None:
        self._rates, self._flows, self._stocks, *self._jacobians = _evaluators(
            year, constants.tobytes(), controls, flows, stocks
        )
        self._scale, self._positive = scale, positive
        self._count = len(flows), len(stocks)
        self._steps: list[_Step] = []
        self._inputs = self._states = np.empty((0, 0))
        self._solved: dict[tuple[int, float, float], tuple[np.ndarray, Any]] = {}
        """For each step, how its stages last departed from its start, and Newton's matrix."""
        self._latest: Any = None

    def run(self, start: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The opening state and the outputs of a year for each row of inputs; NaN if it fails."""
        self._steps, self._inputs = [], inputs
        self._states = states = np.full((len(inputs) + 1, start.size), np.nan)
        states[0] = start
        with np.errstate(all="ignore"):
            for year in range(len(inputs)):
                states[year + 1] = self._cross(year, 0.0, 1.0, states[year])
        flows = np.zeros((len(inputs), self._count[0]))
        for step in self._steps:
            at_stages = self._flows(step.stages, inputs[step.year])[0]
            flows[step.year] += step.length * BUTCHER[-1] @ at_stages
        flows[np.isnan(states[1:]).any(axis=1)] = np.nan
        stocks = self._stocks(states[:-1], inputs)[0]
        return states[:-1], np.hstack([flows, stocks])

    @property
    def steps(self) -> int:
        """How many steps the last run took."""
        return len(self._steps)

    def _cross(self, year: int, begins: float, length: float, x: np.ndarray) -> np.ndarray:
        """The state after part of a year."""
        if np.isnan(x).any():
            return x
        if (stages := self._stages((year, begins, length), x)) is not None:
            self._steps.append(_Step(year, begins, length, x, stages))
            return stages[-1]
        if length <= SHORTEST:
            return np.nan * x
        half = length / 2
        return self._cross(year, begins + half, half, self._cross(year, begins, half, x))

    def _stages(self, key: tuple[int, float, float], x: np.ndarray) -> np.ndarray | None:
        """By Newton's method, with an old matrix for as long as that converges quickly."""
        from scipy.linalg.lapack import dgetrs

        inputs, length = self._inputs[key[0]], key[2]
        departure, matrix = self._solved.pop(key, (np.zeros((3, x.size)), self._latest))
        size, before = np.abs(x) + 1e-6 * self._scale, np.inf
        stages = x + departure
        for _ in range(NEWTON_STEPS):
            if fresh := matrix is None:
                matrix = self._factorised(self._jacobian(0, stages, inputs), length)
            rates = self._rates(stages, inputs)[0]
            residual = x - stages + length * BUTCHER @ rates
            change = dgetrs(*matrix, residual.ravel())[0].reshape(stages.shape)
            error = np.abs(change / np.maximum(size, np.abs(stages))).max()
            if error < min(before, 1) or fresh:
                stages = stages + change
            # Convergence is at least linear, so the error left is below the next correction.
            if error * (error / before if error < before < 1 else 1) < TOLERANCE:
                self._solved[key], self._latest = (stages - x, matrix), matrix
                # Far below 0, a stock that starts above it has found a root with no meaning.
                spurious = (stages < -1e-3 * size) & (x > 0) & self._positive
                return None if spurious.any() else stages
            if fresh and not np.isfinite(error):
                break
            if not error <= SLOW * before:
                matrix = None
            before = error
        return None

    def _jacobian(self, which: int, states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        jacobian = self._jacobians[which]
        return jacobian.dense(0, jacobian(states, inputs)[0])

    def _factorised(self, jacobians: np.ndarray, length: float) -> Any:
        """The LU factors of the stages' equations, from the Jacobian of the rates at each."""
        from scipy.linalg.lapack import dgetrf

        size = self._scale.size
        blocks = -length * BUTCHER[:, None, :, None] * jacobians[:, :, :size].swapaxes(0, 1)
        matrix = blocks.reshape(3 * size, 3 * size)
        matrix.flat[:: 3 * size + 1] += 1
        return dgetrf(matrix)[:2]

    def adjoint(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradients of sums of the last run's outputs: by its controls, and by its states.

        `weights` has shape (sums, years, outputs), and both results begin with those two axes.
        """
        from scipy.linalg.lapack import dgetrs

        size, sums = self._scale.size, len(weights)
        of_flows, of_stocks = np.split(weights, self._count[:1], axis=2)
        stocks = self._jacobian(2, self._states[:-1], self._inputs)
        gradients = (of_stocks.swapaxes(0, 1) @ stocks).swapaxes(0, 1)
        costate = np.zeros((sums, size))
        for step in reversed(self._steps):
            rates, flows = (self._jacobian(k, step.stages, self._inputs[step.year]) for k in (0, 1))
            matrix = self._factorised(rates, step.length)
            self._solved[step[:3]] = step.stages - step.start, matrix
            direct = step.length * BUTCHER[-1, :, None, None] * (of_flows[:, step.year] @ flows)
            direct[-1, :, :size] += costate
            by_stages = direct[:, :, :size].swapaxes(1, 2).reshape(3 * size, sums)
            worth = dgetrs(*matrix, by_stages, trans=1)[0].reshape(3, size, sums).swapaxes(1, 2)
            by_rates = step.length * np.tensordot(BUTCHER.T, worth, 1)
            by_controls = direct[:, :, size:] + by_rates @ rates[:, :, size:]
            gradients[:, step.year, size:] += by_controls.sum(axis=0)
            costate = worth.sum(axis=0)
            if step.begins == 0:
                costate = gradients[:, step.year, :size] = costate + gradients[:, step.year, :size]
        return gradients[:, :, size:], gradients[:, :, :size]
