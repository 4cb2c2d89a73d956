"""Single shooting: the controls are the only variables, and each trial is a whole run."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ecosim.engine.rollout import Rollout
from ecosim.optimise.formulations.controlled_year import ControlledYear
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.candidates import Candidate
from ecosim.optimise.solvers.local import difference_steps, finite_differences, nelder_mead, slsqp

MOST_FORWARD = 8
"""Up to this many variables, derivatives are carried forwards. Beyond it, by the adjoint."""
MOST_BY_DIFFERENCES = 120
RUNS_IN_A_SEARCH = 100


class Shooting:
    """Solves for controls that are constant, (controls,), or a path, (years, controls).

    A subclass says how the years are run. Derivatives are by differences, unless it has better.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.controls, self.years = problem, problem.controls, problem.options.years

    def outputs_of_path(self, path: np.ndarray) -> np.ndarray:
        """The outputs of years 0..n, under a row of controls for each."""
        raise NotImplementedError

    def yearly(self, controls: np.ndarray) -> np.ndarray:
        """A row of controls for each of years 0..n."""
        path = np.broadcast_to(controls, (self.years, self.controls.size))
        return np.vstack([path, path[-1:]])

    def outputs(self, controls: np.ndarray) -> np.ndarray:
        """The outputs of years 0..n."""
        return self.outputs_of_path(self.yearly(controls))

    @cached_property
    def value_scale(self) -> float:
        """The unit of scaled value."""
        return self.problem.value_scale(self.outputs(self.controls.light))

    def outcome(self, horizon: Horizon, controls: np.ndarray) -> np.ndarray:
        """The value, the horizon's margins, and for a path the margins on its change."""
        return self._outcome(horizon, controls, self.outputs(controls))

    def _outcome(self, horizon: Horizon, controls: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        gains = self.problem.objective.gain(outputs[:-1], horizon.gain_weights) / self.value_scale
        outcome = np.append(gains @ horizon.weights[:-1], horizon.margins(horizon.levels(outputs)))
        if controls.ndim == 1:
            return outcome
        change = np.diff(controls**self.controls.power, axis=0)
        outcome[0] -= horizon.change_weights @ change**2 @ horizon.change_cost
        limited = np.isfinite(horizon.max_change)
        room = [(horizon.max_change + sign * change)[:, limited].ravel() for sign in (1, -1)]
        return np.concatenate([outcome, *room])

    def evaluate(self, horizon: Horizon, controls: np.ndarray) -> Candidate:
        """Some controls' value and violation."""
        return Candidate.at(controls, self.outcome(horizon, controls))

    def exact_jacobian(self, horizon: Horizon, shape: tuple[int, ...]) -> Callable | None:
        """What gives the Jacobian of the outcome by flattened controls of this shape, if any."""
        return None

    def solve(self, horizon: Horizon, start: np.ndarray) -> Candidate:
        """The nearest optimum by SLSQP, finished by Nelder-Mead if it lies on a kink."""
        lower, upper = (np.broadcast_to(bound, start.shape).ravel() for bound in horizon.bounds)

        def outcome(flat: np.ndarray) -> np.ndarray:
            return self.outcome(horizon, flat.reshape(start.shape))

        exact = self.exact_jacobian(horizon, start.shape)
        found = slsqp(
            outcome,
            exact or partial(finite_differences, outcome, (lower, upper)),
            start.ravel(),
            (lower, upper),
            self._hessian_estimate(horizon, start),
            working_set=exact is not None and start.size > MOST_FORWARD,
        )
        if found.multipliers is not None:
            found = replace(found, multipliers=horizon.multipliers(found.multipliers))
        found = nelder_mead(outcome, found, (lower, upper))
        return replace(found, controls=found.controls.reshape(start.shape))

    def _change_jacobian(self, path: np.ndarray) -> np.ndarray:
        """Of each year's change of each control ^ power, by the flattened path."""
        power = self.controls.power
        differences = np.kron(np.diff(np.eye(self.years), axis=0), np.eye(power.size))
        return differences * (power * path ** (power - 1)).ravel()

    def _hessian_estimate(self, horizon: Horizon, start: np.ndarray) -> np.ndarray:
        """Each control holds only its share of the value. The change cost's part is exact."""
        if start.ndim == 1:
            return np.eye(start.size) * min(1.0, MOST_FORWARD / start.size)
        weights, change = np.maximum(horizon.weights, 1e-6), self._change_jacobian(start)
        change_cost = 2 * np.outer(weights[1:-1], horizon.change_cost).ravel()
        own = np.outer(weights[:-1], 0.1 / np.maximum(start.mean(axis=0), 0.1) ** 2)
        return np.diag(own.ravel()) + change.T * change_cost @ change


class DifferentiableShooting(Shooting):
    """Runs a traced web, whose states are known and have an adjoint."""

    year: ControlledYear
    stiff: bool
    _states: np.ndarray

    def __init__(self, problem: Problem, horizon: Horizon) -> None:
        super().__init__(problem)
        self._inputs = horizon.inputs

    def states(self, controls: np.ndarray) -> np.ndarray:
        """The opening states of years 0..n."""
        self.outputs(controls)
        return self._states[: self.years + 1].copy()

    def _adjoint(
        self, horizon: Horizon, gradients: Callable, shape: Any, flat: Any, rows: Any
    ) -> np.ndarray:
        """A `Jacobian`. `gradients(controls, seeds)` are by the controls of each year."""
        controls, count = flat.reshape(shape), horizon.margin_sign.size
        margins = rows[(rows > 0) & (rows <= count)] - 1
        seeds = np.zeros((1 + margins.size, self.years + 1, 1 + len(horizon.limits)))
        seeds[0, :, 0] = horizon.weights
        places = 1 + np.arange(margins.size), horizon.margin_year[margins]
        seeds[*places, 1 + horizon.margin_limit[margins]] = horizon.margin_sign[margins]
        by_year = gradients(controls, seeds)
        if controls.ndim == 1:
            return by_year.sum(axis=1)
        by_year[:, -2] += by_year[:, -1]
        jacobian, change = by_year[:, :-1].reshape(len(seeds), -1), self._change_jacobian(controls)
        cost = 2 * horizon.change_cost * np.diff(controls**self.controls.power, axis=0)
        jacobian[0] -= (horizon.change_weights[:, None] * cost).ravel() @ change
        limited = change[np.tile(np.isfinite(horizon.max_change), self.years - 1)]
        return np.vstack([jacobian, np.vstack([limited, -limited])[rows[rows > count] - count - 1]])

    def costates(self, horizon: Horizon, best: Candidate) -> np.ndarray:
        """What a unit more of each entry of x adds to the optimum, in each year's own money.

        The unit is added once the year has arrived, so after that year's shocks.
        """
        seeds = np.column_stack([horizon.weights, np.zeros(horizon.lower.shape)])
        if best.multipliers is not None:
            seeds[:, seeds.shape[1] - best.multipliers.shape[1] :] = best.multipliers
        growth = (1 + self.problem.options.discount) ** np.arange(self.years + 1.0)
        worth = self._by_states(horizon, best, seeds)
        whole = np.full((self.years + 1, self.problem.layout.state_size), np.nan)
        whole[:, self.year.kept] = (
            worth * growth[:, None] * self.value_scale * horizon.factors.sum()
        )
        return whole

    def _by_states(self, horizon: Horizon, best: Candidate, seeds: np.ndarray) -> np.ndarray:
        """The gradient, by each year's state, of the gains and limits weighted by `seeds`."""
        raise NotImplementedError


class TracedShooting(DifferentiableShooting):
    """Runs the traced year, with exact derivatives.

    A `stiff` year has many substeps. Compiling its derivatives takes longer than a whole search on
    differences, so those are used while the variables are few. Only the outputs that a search reads
    are computed, and the others are 0.
    """

    def __init__(self, problem: Problem, horizon: Horizon, *, stiff: bool) -> None:
        super().__init__(problem, horizon)
        self.stiff = stiff
        self.year = ControlledYear(problem, for_runs=stiff)
        self._watching = lru_cache(4)(partial(ControlledYear, problem, for_runs=stiff))
        read: list[Any] = [*problem.scale_rows, [limit.row for limit in horizon.limits]]
        read += [] if stiff else [problem.local_rows(name) for name in ("left", "numbers")]
        self._rows = np.unique(np.concatenate(read)).astype(int)
        self._rollout = Rollout(self.year.with_decisions, self._rows)
        self._path = np.full((self.years + 1, self.controls.size), np.nan)
        self._states = np.tile(self.year.start, (self.years + 2, 1))
        self._outputs = np.zeros((self.years + 1, problem.layout.output_size))
        if stiff:
            self._rollout.expect(1, RUNS_IN_A_SEARCH * self.years)

    def outputs_of_path(self, path: np.ndarray) -> np.ndarray:
        """The last run is kept, and taken up at the first year in which this path differs."""
        for first in np.flatnonzero((path != self._path).any(axis=1))[:1]:
            yearly = np.hstack([self.controls.values(path, rounded=False), self._inputs])[first:]
            run = self._rollout.run(
                self._states[first], yearly, self.year.layout.theta, states=True
            )
            self._states[first:], self._outputs[first:, self._rows] = run.states, run.outputs
            self._path = path
        return self._outputs.copy()

    def exact_jacobian(self, horizon: Horizon, shape: tuple[int, ...]) -> Callable | None:
        count = int(np.prod(shape))
        if self.stiff and count <= MOST_BY_DIFFERENCES:
            return partial(self._differences, horizon) if shape == (count,) and count > 2 else None
        year = self._watching(tuple(horizon.limits))
        constants = year.constants(self.value_scale, horizon.gain_weights)
        if len(shape) == 1 and count <= MOST_FORWARD:
            return partial(self._forward, horizon, year.rollout(yearly=False), constants)
        rollout = year.rollout(yearly=True)

        def by_year(controls: np.ndarray, seeds: np.ndarray) -> np.ndarray:
            inputs, by = np.hstack([self.yearly(controls), self._inputs]), range(shape[-1])
            return rollout.adjoint(year.start, inputs, constants, seeds, by_inputs=by).inputs

        return partial(self._adjoint, horizon, by_year, shape)

    def _differences(self, horizon: Horizon, controls: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """A `Jacobian` by constant controls, from runs that are made side by side."""
        free = np.less(*horizon.bounds)
        steps = difference_steps(controls, horizon.bounds)[free]
        points = np.vstack([controls, controls + steps])
        values = self.controls.values(points, rounded=False)
        yearly = [np.hstack([np.tile(row, (self.years + 1, 1)), self._inputs]) for row in values]
        outputs = np.zeros((len(points), *self._outputs.shape))
        run = self._rollout.run(self.year.start, yearly, self.year.layout.theta)
        outputs[..., self._rows] = run.outputs
        here, *moved = (self._outcome(horizon, *pair) for pair in zip(points, outputs, strict=True))
        jacobian = np.zeros((len(rows), controls.size))
        jacobian[:, free] = (np.array(moved) - here)[:, rows].T / steps.sum(axis=1)
        return jacobian

    def _forward(
        self, horizon: Horizon, rollout: Rollout, constants: Any, controls: Any, rows: Any
    ) -> np.ndarray:
        constants, by = np.append(controls, constants), range(controls.size)
        found = rollout.sensitivities(self.year.start, self._inputs, constants, by).outputs_jacobian
        margins = found[horizon.margin_year, 1 + horizon.margin_limit]
        value = horizon.weights[:-1] @ found[:-1, 0]
        return np.vstack([value, horizon.margin_sign[:, None] * margins])[rows]

    def _by_states(self, horizon: Horizon, best: Candidate, seeds: np.ndarray) -> np.ndarray:
        layout, limits, inputs = self.problem.layout, horizon.limits, self._inputs
        year = ControlledYear(self.problem, limits, for_runs=self.stiff)
        yearly, constants = (
            np.hstack([self.yearly(best.controls), inputs]),
            year.constants(self.value_scale),
        )
        rollout = year.rollout(yearly=True)
        worth = rollout.adjoint(year.start, yearly, constants, seeds, costates=True).costates
        if layout.drivers.on_state:  # go back over each year again, but stop short of its arrival
            x = np.tile(layout.start(), (len(inputs), 1))
            x[:, year.kept] = self.states(best.controls)
            arrived = [
                layout.arrive(layout.values, *now).vector() for now in zip(x, inputs, strict=True)
            ]
            rest = ControlledYear(self.problem, limits, for_runs=self.stiff, arrived=True)
            starts = np.array(arrived)[:, year.kept], yearly[:, None]
            worth[:-1] = (
                rest.rollout(yearly=True)
                .adjoint(*starts, constants, seeds[:, None], final_weights=worth[1:])
                .start
            )
        return worth[:-1]
