"""The sole owner's search on exact derivatives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecosim.optimise.formulations.controlled_year import ControlledYear
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.multiple_shooting import Transcription
from ecosim.optimise.formulations.planner import Planner
from ecosim.optimise.formulations.single_shooting import ConstantRun, costates
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.local import Landscape, climb, crawl, judge
from ecosim.optimise.solvers.multistart import FEASIBLE, Candidate, best_of

MOST_EXPLICIT = 32
"""Beyond this many substeps × species, an ODE's year is crossed in one implicit step."""
MOST_BY_DIFFERENCES = 3e6
PATH_WORK = 3e5
"""The default number of starts for a path is this, over the operations in one run."""


class TracedPlanner(Planner):
    """Finds constant efforts by shooting; and paths, and all of a stiff ODE, in stages."""

    def __init__(self, problem: Problem, free: Sequence[str] = ()) -> None:
        super().__init__(problem)
        self._free = free
        self._year = ControlledYear(problem, self.walled.limits, rationed=True, free=free)
        layout = problem.layout
        self.collocated = layout.is_ode and layout.substeps * len(layout.species) > MOST_EXPLICIT
        self._work = work = self._year.function.n_instructions() * self.options.years
        self.constant_starts = 2 if self.collocated else 6
        self.path_starts = 2 if self.collocated else int(np.clip(PATH_WORK / work, 3, 90))
        self.theta: np.ndarray | None = None
        """Numbers for shooting to use in place of the web's own."""
        self._runs: dict[Horizon, ConstantRun] = {}
        self._stages: dict[tuple[Horizon, bool], Transcription] = {}
        self._last: tuple[bytes, tuple[np.ndarray, np.ndarray]] | None = None

    def _course(self, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        yearly = self.yearly(controls)
        if self._last is None or self._last[0] != yearly.tobytes():
            self._last = yearly.tobytes(), self._year.course(yearly, self.open.inputs)
        return self._last[1]

    def outputs(self, controls: np.ndarray) -> np.ndarray:
        return self._course(controls)[1]

    def constant_run(self, horizon: Horizon) -> ConstantRun:
        """The horizon under constant controls."""
        if horizon not in self._runs:
            year = self._year
            if horizon.limits != year.limits:
                year = ControlledYear(self.problem, horizon.limits, rationed=True, free=self._free)
            self._runs[horizon] = ConstantRun(year, horizon, self.turnover)
        return self._runs[horizon]

    def climb_constant(self, start: np.ndarray) -> Candidate:
        if self.collocated:
            found = self._climb_stages(start, self.open, constant=True)
            return replace(found, controls=found.controls[0])
        found = self._shoot(start, self.walled)
        walls, past = self.walled.walls, (1.2 * found.controls).clip(*self.controls.bounds)
        if walls.stop and (
            found.multipliers is None
            or found.multipliers[:, walls].any()
            or self._crossed(past).any()
        ):
            # The optimum may lie past the wall, where a minor stock is wiped out.
            found = best_of([found, self._shoot(past, self.open)])
        return found

    def _shoot(self, start: np.ndarray, horizon: Horizon) -> Candidate:
        slopes = self.constant_run(horizon).slopes(self.theta)
        landscape = Landscape(lambda controls: slopes(controls)[0], slopes)
        found = climb(landscape, start, self.controls.bounds)
        if found.multipliers is not None:
            found = replace(found, multipliers=self.padded(horizon.pulls(found.multipliers)))
        return crawl(landscape.outcome, found, self.controls.bounds)

    def best(self) -> Candidate:
        best = super().best()
        small = best.controls.size * self._work < MOST_BY_DIFFERENCES and not self.collocated
        if best.feasible and not best.converged and best.controls.ndim == 2 and small:
            # Stages stall on a kink or after an extinction, where whole runs may not.
            found = self.climb_by_differences(best.controls, self.beside(best.controls))
            best = best_of([best, found])
        return best

    def climb_path(self, start: np.ndarray, horizon: Horizon) -> Candidate:
        found = self._climb_stages(start, horizon)
        left = self.outputs(found.controls)[:-1, self.problem.rows("left")]
        # The smooth year is only true where no taker asks for more than there is.
        if horizon.smooth and (left < -FEASIBLE).any():
            return best_of([replace(found, converged=False), self._climb_stages(start, self.open)])
        return found

    def _climb_stages(
        self, start: np.ndarray, horizon: Horizon, *, constant: bool = False
    ) -> Candidate:
        stages = self._transcription(start, horizon, constant)
        controls, shift = self.yearly(start), np.zeros(horizon.lower.shape)
        # An implicit step is not quite the scheduler's, so the limits move by the difference.
        for _ in range(4 if self.collocated else 1):
            step = stages.solve(controls, self._course(controls[:-1])[0], shift)
            controls = self.yearly(step.controls[0] if constant else step.controls[:-1])
            found = judge(controls[:-1], self.outcome(controls[:-1], self.open))
            if found.shortfall <= 1e-8 or not step.converged:
                break
            shift = step.watched - horizon.watch(self.outputs(controls[:-1]), 1.0)[:, 1:]
        return replace(found, converged=step.converged, multipliers=self.padded(step.pulls))

    def _transcription(self, start: np.ndarray, horizon: Horizon, constant: bool) -> Transcription:
        if (horizon, constant) not in self._stages:
            problem = self.problem
            smooth = problem.web.timing == "continuous" or horizon.smooth
            layout = problem.rates if self.collocated else problem.layout
            sizes = self._course(start)[0]
            scale = np.where(sizes.max(axis=0) > 0, sizes.mean(axis=0), 1.0)
            self._stages[horizon, constant] = Transcription(
                ControlledYear(problem, horizon.limits, rationed=not smooth, layout=layout),
                horizon,
                scale=scale,
                turnover=self.turnover,
                max_change=np.zeros(self.controls.size) if constant else horizon.max_change,
                friction=self.friction,
                collocated=self.collocated,
            )
        return self._stages[horizon, constant]

    def costates(self, best: Candidate) -> np.ndarray:
        horizon = self.walled
        pulls = np.zeros(horizon.lower.shape) if best.multipliers is None else best.multipliers
        states = self._course(best.controls)[0]
        money = self.turnover * horizon.factors.sum()
        return costates(self._year, horizon, self.yearly(best.controls), states, money * pulls)
