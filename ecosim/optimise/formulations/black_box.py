"""Optimising a web that cannot be traced, by running the scheduler again and again."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ecosim.errors import SimulationError, TraceError
from ecosim.model import Run, simulate
from ecosim.model.ecosystem import Ecosystem
from ecosim.optimise.decisions import with_decisions
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.planner import Planner
from ecosim.optimise.formulations.steady_state import SteadyStates, Weights
from ecosim.optimise.problem import Problem
from ecosim.optimise.restart import started_at
from ecosim.optimise.solvers.local import Bounds, Landscape, climb, crawl, judge
from ecosim.optimise.solvers.multistart import Candidate, fixed_point, warn
from ecosim.web import FoodWeb

MAX_SETTLING_YEARS = 3000
AT_REST = 1e-12


def warn_of_stepping(blocker: TraceError) -> None:
    """Say why the search will be slow."""
    warn(f"optimising by stepping the scheduler, which is much slower: {blocker}")


def _with_controls(problem: Problem, web: FoodWeb, controls: np.ndarray) -> FoodWeb:
    values = problem.controls.values(controls).T
    return with_decisions(web, dict(zip(problem.controls.paths, values, strict=True)))


def _outputs(run: Run) -> np.ndarray:
    return np.array([row for segment in run._past for row in segment.rows])


class SteppedPlanner(Planner):
    """The sole owner's search, with slopes from the differences between runs."""

    constant_starts = 2
    path_starts = 1

    def outputs(self, controls: np.ndarray) -> np.ndarray:
        web, years = _with_controls(self.problem, self.problem.web, controls), self.options.years
        try:
            return _outputs(simulate(web, years + 1, seed=self.options.seed))
        except SimulationError:
            return np.full((years + 1, self.problem.layout.output_size), np.nan)

    def climb_constant(self, start: np.ndarray) -> Candidate:
        landscape = Landscape(lambda controls: self.outcome(controls, self.open))
        found = climb(landscape, start, self.controls.bounds)
        return crawl(landscape.outcome, found, self.controls.bounds)

    def climb_path(self, start: np.ndarray, horizon: Horizon) -> Candidate:
        return self.climb_by_differences(start, horizon)


class SteppedStates(SteadyStates):
    """Steady states found by running until nothing changes. A `state` is that year's outputs."""

    default_starts = 2
    screened = 1
    precision = 1e-4

    def _until_rest(self, web: FoodWeb, controls: np.ndarray) -> np.ndarray | None:
        """Each year's outputs until the stocks stop changing, if they do."""
        model = Ecosystem(_with_controls(self.problem, web, controls), self.problem.options.seed)
        model.datacollector = None
        before = size = model.state.vector()
        try:
            for _ in range(MAX_SETTLING_YEARS):
                model.step()
                after = model.state.vector()
                size = np.maximum(size, after)
                if np.all(np.abs(after - before) <= AT_REST * size):
                    return _outputs(model.run)
                before = after
        except SimulationError:
            pass
        return None

    @cached_property
    def _turnover(self) -> float:
        light = self._until_rest(self.problem.web, self.controls.light / 2)
        return self.problem.turnover(self.problem.opening if light is None else light[-1])

    def _outcome(self, outputs: np.ndarray | None, weights: Weights, discount: float) -> np.ndarray:
        """The gain, averaged with discounting over all time, and the margins at rest."""
        if outputs is None:
            return np.full(1 + len(self.limits), np.nan)
        gains = (outputs[:, self.problem.gains] * weights).sum(axis=1) / self._turnover
        shares = discount * (1 + discount) ** -np.arange(1.0, len(gains) + 1)
        limited = ((outputs[-1, limit.row] * limit.scale, limit) for limit in self.limits)
        margins = [min(level - limit.lower, limit.upper - level) for level, limit in limited]
        return np.array([gains[-1] + shares @ (gains - gains[-1]), *margins])

    def settle(self, controls: np.ndarray, weights: Weights = 1.0) -> Candidate:
        outputs = self._until_rest(self.problem.web, controls)
        found = judge(controls, self._outcome(outputs, weights, 0.0))
        return replace(found, state=self.problem.opening if outputs is None else outputs[-1])

    def climb(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        found = start

        def improve(controls: np.ndarray) -> np.ndarray:
            """The best controls for an owner who starts from the steady state of these."""
            nonlocal found
            controls = controls.clip(*bounds)
            web = self.web_at(self.settle(controls)) if discount else self.problem.web

            def outcome(trial: np.ndarray) -> np.ndarray:
                return self._outcome(self._until_rest(web, trial), weights, discount)

            found = crawl(outcome, climb(Landscape(outcome), controls, bounds), bounds)
            return found.controls

        still = fixed_point(improve, start.controls, self.precision if discount else np.inf, 20)
        return replace(self.settle(found.controls, weights), converged=still and found.converged)

    def survivors(self, point: Candidate) -> int:
        rows = self.problem.rows("biomass")
        return int(np.sum(point.state[rows] > 1e-5 * self.problem.opening[rows]))

    def web_at(self, point: Candidate) -> FoodWeb:
        return started_at(self.problem.layout, point.state)
