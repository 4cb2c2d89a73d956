"""Optimising a web that cannot be traced, by running the scheduler again and again."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ecosim.errors import SimulationError, TraceError, warn
from ecosim.model import Run, simulate
from ecosim.optimise.decisions import with_decisions
from ecosim.optimise.formulations.single_shooting import Shooting
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.problem import Problem, Weights
from ecosim.optimise.solvers.candidates import Bounds, Candidate
from ecosim.optimise.solvers.fixed_point import fixed_point
from ecosim.optimise.solvers.local import finite_differences, nelder_mead, slsqp
from ecosim.web import FoodWeb

MAX_YEARS = 3000
STEADY_CHANGE = 1e-12
"""A state is steady once no entry changes in a year by this share of its largest value."""


def warn_of_stepping(blocker: TraceError) -> None:
    """Say why the search will be slow."""
    warn(f"optimising by stepping the scheduler, which is much slower: {blocker}")


def _with_controls(problem: Problem, web: FoodWeb, controls: np.ndarray) -> FoodWeb:
    values = problem.controls.values(controls).T
    return with_decisions(web, dict(zip(problem.controls.paths, values, strict=True)))


def _outputs(run: Run) -> np.ndarray:
    return np.array([row for segment in run._past for row in segment.rows])


class SchedulerShooting(Shooting):
    """Single shooting in which each trial is a `simulate`."""

    def outputs_of_path(self, path: np.ndarray) -> np.ndarray:
        web = _with_controls(self.problem, self.problem.web, path)
        try:
            return _outputs(simulate(web, len(path), seed=self.problem.options.seed))
        except SimulationError:
            return np.full((len(path), self.problem.layout.output_size), np.nan)


class SchedulerStates(SteadyStates):
    """Steady states found by running until nothing changes. A candidate's `state` is x."""

    default_starts = 2
    screened = 1
    precision = 1e-4

    def _until_steady(self, web: FoodWeb, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last state, and each year's outputs; those are NaN if the state never settles."""
        from ecosim.model.ecosystem import Ecosystem  # Mesa is slow to import

        model = Ecosystem(_with_controls(self.problem, web, controls), self.problem.options.seed)
        model.datacollector = None
        before = size = model.state.vector()
        try:
            for _ in range(MAX_YEARS):
                model.step()
                after = model.state.vector()
                size = np.maximum(size, np.abs(after))
                if np.all(np.abs(after - before) <= STEADY_CHANGE * size):
                    return after, _outputs(model.run)
                before = after
        except SimulationError:
            pass
        return self.problem.layout.start(), np.full((1, self.problem.layout.output_size), np.nan)

    @cached_property
    def _value_scale(self) -> float:
        light = self.controls.scaled_effort(self.controls.light, 0.5)
        return self.problem.value_scale(self._until_steady(self.problem.web, light)[1][-1])

    def _outcome(self, outputs: np.ndarray, weights: Weights, discount: float) -> np.ndarray:
        """The gain, averaged with discounting over all time, and the margins in the last year."""
        gains = self.problem.objective.gain(outputs, weights) / self._value_scale
        shares = discount * (1 + discount) ** -np.arange(1.0, len(gains) + 1)
        limited = ((outputs[-1, limit.row] * limit.scale, limit) for limit in self.limits)
        margins = [min(level - limit.lower, limit.upper - level) for level, limit in limited]
        return np.array([gains[-1] + shares @ (gains - gains[-1]), *margins])

    def steady_states(self, controls: np.ndarray, weights: Weights = 1.0) -> list[Candidate]:
        ends = (self._until_steady(self.problem.web, row) for row in controls)
        return [
            replace(Candidate.at(row, self._outcome(outputs, weights, 0.0)), state=x)
            for row, (x, outputs) in zip(controls, ends, strict=True)
        ]

    def optimise(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        found = start

        def improve(controls: np.ndarray) -> np.ndarray:
            """The best controls for an owner who starts from the steady state of these."""
            nonlocal found
            controls, web = controls.clip(*bounds), self.problem.web
            if discount:
                web = self.web_at(self.steady_states(controls[None])[0], web)

            def outcome(trial: np.ndarray) -> np.ndarray:
                return self._outcome(self._until_steady(web, trial)[1], weights, discount)

            jacobian = partial(finite_differences, outcome, bounds)
            found = nelder_mead(outcome, slsqp(outcome, jacobian, controls, bounds), bounds)
            return found.controls

        status = fixed_point(improve, start.controls, self.precision if discount else np.inf, 20)
        (point,) = self.steady_states(found.controls[None], weights)
        return replace(point, status=status if found.converged else found.status)

    def survivors(self, point: Candidate) -> int:
        layout = self.problem.layout
        there = (point.state > 1e-5 * layout.scales(layout.start())) & (
            layout.state_kinds == "amount"
        )
        return len(set(layout.state_owners[there]).intersection(layout.species))

    def state_vector(self, point: Candidate) -> np.ndarray:
        return point.state
