"""The sole owner's global search: which formulation to use, and from which starts."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from ecosim.engine import Layout
from ecosim.errors import TraceError
from ecosim.model import Run
from ecosim.optimise.formulations.black_box import SchedulerShooting, warn_of_stepping
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.implicit_shooting import ImplicitShooting
from ecosim.optimise.formulations.multiple_shooting import DEFECT_CORRECTIONS, MultipleShooting
from ecosim.optimise.formulations.path_starts import next_start
from ecosim.optimise.formulations.single_shooting import (
    MOST_FORWARD,
    DifferentiableShooting,
    Shooting,
    TracedShooting,
)
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.candidates import (
    FEASIBLE,
    SAME_VALUE,
    Candidate,
    Progress,
    Status,
    best_of,
    counted,
)

STIFF = 32
"""Beyond this many substeps × species, a continuous year counts as stiff."""
VERY_STIFF = 400
"""Beyond this many substeps × states, an ODE is searched on implicit steps."""
LARGEST_DEFECT = 1e-3
"""How far the scaled value on implicit steps may be from the true run's."""
MANY_STATES = 40
"""With this many states, and ten for each control, single shooting finds a path sooner.

On implicit steps, ten for each control are enough.
"""
MOST_SINGLE_SHOOTING_VARIABLES = 400
PATH_WORK = 3e5
"""The default number of starts for a path is this, over the operations in one run."""
FAILURES_IN_A_ROW = 3
"""The default search for a path ends early once this many starts in a row have failed."""
MOST_CROSSINGS = 20
"""How many binding supply limits one path may be moved across."""
NUDGES = (1.02, 0.98)
"""The factors on one year's control that are tried, to cross such a limit."""


def is_very_stiff(layout: Layout) -> bool:
    """Whether a year takes so many steps, of so many states, that each run is slow."""
    return layout.timing.continuous and layout.substeps * layout.state_size > VERY_STIFF


class Planner:
    """Makes local searches from several starts, and keeps the best.

    A search first keeps to the `smooth` horizon, where no stock is exhausted. It goes beyond, to
    the `nonsmooth` horizon, only if a supply limit binds: it may pay to wipe out a minor by-catch.

    Given a `replay`, which runs some controls through the scheduler, a very stiff ODE is searched
    on implicit steps, and the result is confirmed by its replay.
    """

    def __init__(self, problem: Problem, replay: Callable[[np.ndarray], Run] | None = None) -> None:
        self.problem, self.options, self.controls = problem, problem.options, problem.controls
        self.smooth = Horizon(problem, supply_limits=True)
        self.nonsmooth = Horizon(problem, supply_limits=False)
        layout, size, self._replay = problem.layout, problem.controls.size, replay
        stiff = layout.timing.continuous and layout.substeps * len(layout.species) > STIFF
        self._programmes: dict[Horizon, MultipleShooting] = {}
        self.constant_starts, self.path_starts, self._single_shooting = 2, 1, True
        self.shooting: Shooting
        try:
            shooting = self._implicit() or TracedShooting(problem, self.smooth, stiff=stiff)
        except TraceError as blocker:
            warn_of_stepping(blocker)
            self.shooting = SchedulerShooting(problem)
            return
        self.shooting = shooting
        work = shooting.year.with_decisions.n_instructions() * self.options.years
        self.constant_starts = 2 if stiff or size > MOST_FORWARD else 6
        self.path_starts = 2 if stiff else int(np.clip(PATH_WORK / work, 3, 90))
        self._few_variables = size * self.options.years <= MOST_SINGLE_SHOOTING_VARIABLES
        many = max(10 * size, 0 if isinstance(shooting, ImplicitShooting) else MANY_STATES)
        self._single_shooting = self._few_variables and shooting.year.start.size >= many
        if self._single_shooting and not stiff:
            self.path_starts = max(self.path_starts, 5)

    def _implicit(self) -> ImplicitShooting | None:
        """Shooting on implicit steps, if the year is a very stiff ODE and they can follow it."""
        problem, layout = self.problem, self.problem.layout
        integral = layout.is_ode and not layout.drivers.on_state and not problem.objective.utility
        if not (self._replay and integral and is_very_stiff(layout)):
            return None
        shooting = ImplicitShooting(problem, self.smooth)
        return shooting if shooting.follows(self.controls.light) else None

    def stiff_work(self) -> int:
        """Substeps × states × controls if a very stiff year is run in full, and otherwise 0."""
        layout = self.problem.layout
        in_full = is_very_stiff(layout) and not isinstance(self.shooting, ImplicitShooting)
        return in_full * layout.substeps * layout.state_size * self.controls.size

    def best(self, guess: np.ndarray | None, progress: Progress) -> Candidate:
        """The best of all the searches. The first starts from `guess`, if there is one."""
        found = self._search(guess, progress)
        if not isinstance(self.shooting, ImplicitShooting):
            return found
        if confirmed := self._confirmed(self.shooting, found):
            return confirmed
        self.shooting = TracedShooting(self.problem, self.smooth, stiff=True)
        self._programmes.clear()
        return self._search(guess, progress)

    def _confirmed(self, shooting: ImplicitShooting, found: Candidate) -> Candidate | None:
        """Correct the steps by a result's replay, and search again if that moves a binding limit.

        None if the steps are too far from the truth, or the corrections do not settle.
        """
        assert self._replay
        for _ in range(DEFECT_CORRECTIONS if np.isfinite(found.value) else 0):
            supposed = shooting.outcome(self.smooth, found.controls)
            shooting.correct(found.controls, self._replay(found.controls))
            true = shooting.outcome(self.smooth, found.controls)
            defect, binding = np.abs(true - supposed), np.minimum(true, supposed)[1:] < FEASIBLE
            if not defect[0] <= LARGEST_DEFECT * max(1.0, abs(true[0])):
                return None
            if (defect[1:][binding] <= max(FEASIBLE / 2, found.violation / 10)).all():
                replayed = Candidate.at(found.controls, true)
                return replace(found, value=replayed.value, violation=replayed.violation)
            self._relax_tight_limits()
            local = self.local_path if found.controls.ndim == 2 else shooting.solve
            found = local(self.smooth, found.controls)
        return None

    def _relax_tight_limits(self) -> None:
        for horizon in (self.smooth, self.nonsmooth):
            if horizon.limits:
                horizon.relax_tight_limits(self.shooting.outputs(self.controls.unfished))

    def _search(self, guess: np.ndarray | None, progress: Progress) -> Candidate:
        lower, upper = self.controls.bounds
        if np.array_equal(lower, upper):
            return replace(self.shooting.evaluate(self.nonsmooth, lower), status=Status.CONVERGED)
        self._relax_tight_limits()
        guess = guess if guess is None else guess.clip(lower, upper)
        if self.options.effort == "constant" or not self.nonsmooth.max_change.any():
            first = guess if guess is None or guess.ndim == 1 else guess.mean(axis=0)
            return self._best_constant(first, self.options.starts or self.constant_starts, progress)
        if guess is None:
            starts = min(self.options.starts or self.constant_starts, 3)
            guess = self._best_constant(None, starts, None).controls
        return self._best_path(self.shooting.yearly(guess)[:-1], progress)

    def _best_constant(self, first: np.ndarray | None, count: int, progress: Progress) -> Candidate:
        random = np.random.default_rng(self.options.seed)
        starts = [self.controls.start(index, random) for index in range(count)]
        starts[0] = starts[0] if first is None else first
        return best_of(self._local_constant(starts[i]) for i in counted(count, progress))

    def _local_constant(self, start: np.ndarray) -> Candidate:
        found, supply = self.shooting.solve(self.smooth, start), self.smooth.supply
        harder = self.controls.scaled_effort(found.controls, 1.2).clip(*self.controls.bounds)
        if supply.stop and (
            found.multipliers is None
            or found.multipliers[:, supply].any()
            or self._exhausted(harder).any()
        ):
            return best_of([found, self.shooting.solve(self.nonsmooth, harder)])
        return found

    def set_change_cost(self, usual: np.ndarray) -> None:
        """Make changes of effort cost what `smoothing` asks, given a usual path."""
        if self.options.smoothing:
            revenue = (
                self.problem.value_scale(self.shooting.outputs(usual)) / self.shooting.value_scale
            )
            typical = np.maximum(usual.mean(axis=0), 0.1) ** self.controls.power
            change_cost = self.options.smoothing * revenue / typical**2
            self.smooth.change_cost = self.nonsmooth.change_cost = (
                change_cost * self.controls.is_smoothed
            )
            self._programmes.clear()

    def _best_path(self, first: np.ndarray, progress: Progress) -> Candidate:
        level = first.mean(axis=0)
        self.set_change_cost(first)
        random, best = (
            np.random.default_rng(self.options.seed),
            self.shooting.evaluate(self.nonsmooth, first),
        )
        total, failures = self.options.starts or self.path_starts, 0
        pulsed = max(total / 3, min(total - 2, 3) * self._single_shooting)
        for index in counted(total, progress):
            start = next_start(index, pulsed, level, best.controls, random)
            start = start.clip(*self.controls.bounds)
            # The supply limits are kept until the best path so far shows that it pays to pass one.
            horizons = (
                [self._exhausting_like(start)] if self._exhausted(best.controls).any() else []
            )
            if index == 0 or not horizons:
                horizons.append(self.smooth)
            found = best_of(self.local_path(horizon, start) for horizon in horizons)
            if found.beats(best) or index == 0:
                found = self._exhausting_more(found)
            best = best_of([best, found])
            failures = 0 if found.converged and found.feasible else failures + 1
            if failures == FAILURES_IN_A_ROW and self.options.starts is None:
                break
        if (
            best.feasible
            and not best.converged
            and isinstance(self.shooting, DifferentiableShooting)
        ):
            # Where one formulation stalls, as on a kink or after an extinction, the other may not.
            horizon, path = self._exhausting_like(best.controls), best.controls
            if self._single_shooting:
                best = best_of([best, self._multiple_shooting(horizon, path)])
            elif self._few_variables:
                best = best_of([best, self.shooting.solve(horizon, path)])
        return best

    def local_path(self, horizon: Horizon, start: np.ndarray) -> Candidate:
        """The best path near a start, which has a row for each of years 0..n-1."""
        if self._single_shooting:
            return self.shooting.solve(horizon, start)
        found = self._multiple_shooting(horizon, start)
        left = self.shooting.outputs(found.controls)[:-1, self.problem.local_rows("left")]
        if horizon.smooth and (left < -FEASIBLE).any():  # the unrationed year was not the true one
            stalled = replace(found, status=Status.STALLED)
            return best_of([stalled, self._multiple_shooting(self.nonsmooth, start)])
        return found

    def _multiple_shooting(self, horizon: Horizon, start: np.ndarray) -> Candidate:
        assert isinstance(self.shooting, DifferentiableShooting)
        if horizon not in self._programmes:
            self._programmes[horizon] = MultipleShooting(self.shooting, horizon, start)
        return self._programmes[horizon].solve(start, self.nonsmooth)

    def _exhausted(self, controls: np.ndarray) -> np.ndarray:
        return self.smooth.exhausted(self.shooting.outputs(controls))

    def _exhausting_like(self, path: np.ndarray) -> Horizon:
        return self.smooth.exhausting_like(self.shooting.outputs(path))

    def _exhausting_more(self, found: Candidate) -> Candidate:
        """Step over binding supply limits, and solve again, for as long as that pays."""
        for _ in range(MOST_CROSSINGS):
            if (path := self._across_a_limit(found)) is None:
                break
            if not (other := self.local_path(self._exhausting_like(path), path)).beats(found):
                break
            found = other
        return found

    def _across_a_limit(self, point: Candidate) -> np.ndarray | None:
        """A better path, just on the other side of a supply limit that binds this one."""
        slack = self._exhausting_like(point.controls).supply_slack(
            self.shooting.outputs(point.controls)
        )
        years = np.flatnonzero((slack < 10 * FEASIBLE).any(axis=1))
        # A stock is exhausted by that year's effort, or by what the year before leaves.
        years, exhausted = np.union1d(years, (years - 1).clip(0)), self._exhausted(point.controls)
        for year, control, nudge in product(years, range(self.controls.size), NUDGES):
            path = point.controls.copy()
            path[year, control] *= nudge
            path = path.clip(*self.controls.bounds)
            pays = self.shooting.evaluate(self.nonsmooth, path).value > point.value + SAME_VALUE
            if pays and (self._exhausted(path) != exhausted).any():
                return path
        return None
