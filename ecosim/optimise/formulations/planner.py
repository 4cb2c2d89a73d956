"""The sole owner's search, however the years are computed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.path_starts import next_start
from ecosim.optimise.options import by_name
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.local import Landscape, climb, crawl, judge
from ecosim.optimise.solvers.multistart import (
    FEASIBLE,
    SAME_VALUE,
    Candidate,
    Progress,
    best_of,
    counted,
)

HOPELESS = 3
"""The default search for a path ends early once this many starts in a row have failed."""
CROSSINGS = 20
NUDGES = (1.02, 0.98)


class Planner(ABC):
    """Chooses the starts. A subclass runs the years, and climbs from each start."""

    constant_starts: int
    path_starts: int

    def __init__(self, problem: Problem) -> None:
        self.problem, self.options, self.controls = problem, problem.options, problem.controls
        self.walled, self.open = Horizon(problem, walled=True), Horizon(problem, walled=False)
        self.friction = np.zeros(self.controls.size)

    @abstractmethod
    def outputs(self, controls: np.ndarray) -> np.ndarray:
        """The outputs of years 0..n, under constant controls or a path."""

    @abstractmethod
    def climb_constant(self, start: np.ndarray) -> Candidate:
        """The nearest best constant controls."""

    @abstractmethod
    def climb_path(self, start: np.ndarray, horizon: Horizon) -> Candidate:
        """The nearest best path of controls, with a row for each of years 0..n-1."""

    def climb_by_differences(self, start: np.ndarray, horizon: Horizon) -> Candidate:
        """The nearest best path, with slopes from a run for each year and control."""
        # One year holds a small share of the value, so its effort takes long strides.
        stride = np.repeat(np.maximum(horizon.weights[:-1], 1e-6) ** -0.5, self.controls.size)
        lower, upper = (np.tile(bound, len(start)) for bound in self.controls.bounds)
        landscape = Landscape(lambda flat: self.outcome(flat.reshape(start.shape), horizon))
        found = climb(landscape, start.ravel(), (lower, upper), stride)
        pulls = None if found.multipliers is None else self.padded(horizon.pulls(found.multipliers))
        found = crawl(landscape.outcome, replace(found, multipliers=pulls), (lower, upper))
        return replace(found, controls=found.controls.reshape(start.shape))

    def padded(self, pulls: np.ndarray) -> np.ndarray:
        """Multipliers on the limits of either horizon, as multipliers on the walled one's."""
        return np.pad(pulls, [(0, 0), (len(self.walled.limits) - pulls.shape[1], 0)])

    def costates(self, best: Candidate) -> np.ndarray | None:
        """The worth of a unit more of each entry of the state, in each year."""
        return None

    @cached_property
    def turnover(self) -> float:
        """The unit of scaled value."""
        return self.problem.turnover(self.outputs(self.controls.light))

    def random(self) -> np.random.Generator:
        """The search's random numbers, from their beginning."""
        return np.random.default_rng(self.options.seed)

    def yearly(self, controls: np.ndarray) -> np.ndarray:
        """A row of controls for each of years 0..n."""
        path = np.broadcast_to(controls, (self.options.years, self.controls.size))
        return np.vstack([path, path[-1:]])

    def outcome(self, controls: np.ndarray, horizon: Horizon) -> np.ndarray:
        """The value and margins of constant controls or a path."""
        outcome = horizon.outcome(horizon.watch(self.outputs(controls), self.turnover))
        if controls.ndim == 1:
            return outcome
        change = np.diff(controls**self.controls.power, axis=0)
        outcome[0] -= horizon.weights[1:-1] @ change**2 @ self.friction
        limited = np.isfinite(horizon.max_change)
        room = [(horizon.max_change + sign * change)[:, limited].ravel() for sign in (1, -1)]
        return np.concatenate([outcome, *room])

    def best(self) -> Candidate:
        """Search from every start."""
        lower, upper = self.controls.bounds
        if np.array_equal(lower, upper):
            return replace(judge(lower, self.outcome(lower, self.open)), converged=True)
        for horizon in (self.walled, self.open):
            if horizon.limits:
                horizon.leave_room(self.outputs(self.controls.unfished))
        guess = self._guess()
        if self.options.effort == "constant" or not self.open.max_change.any():
            starts = self.options.starts or self.constant_starts
            first = guess if guess is None or guess.ndim == 1 else guess.mean(axis=0)
            return self.best_constant(first, starts, self.options.progress)
        if guess is None:
            guess = self.best_constant(None, min(self.options.starts or 3, 3)).controls
        return self._best_path(np.broadcast_to(guess, (self.options.years, self.controls.size)))

    def best_constant(
        self, first: np.ndarray | None, starts: int, progress: Progress = None
    ) -> Candidate:
        """The best of several climbs over constant controls."""
        random = self.random()
        return best_of(
            self.climb_constant(self.controls.start(i, random) if i or first is None else first)
            for i in counted(starts, progress)
        )

    def _best_path(self, first: np.ndarray) -> Candidate:
        level = first.mean(axis=0)
        if self.options.smoothing:
            revenue = self.problem.turnover(self.outputs(first)) / self.turnover
            typical = np.maximum(level, 0.1) ** self.controls.power
            self.friction = self.options.smoothing * revenue / typical**2
        random, best = self.random(), judge(first, self.outcome(first, self.open))
        total, failures = self.options.starts or self.path_starts, 0
        for index in counted(total, self.options.progress):
            start = next_start(index, total, level, best.controls, random)
            start = start.clip(*self.controls.bounds)
            # Walls are kept until the best path so far shows that it pays to cross one.
            horizons = [self.beside(start)] if self._crossed(best.controls).any() else []
            if index == 0 or not horizons:
                horizons.append(self.walled)
            found = best_of(self.climb_path(start, horizon) for horizon in horizons)
            if found.beats(best) or index == 0:
                found = self._past_walls(found)
            best = best_of([best, found])
            failures = 0 if found.converged and found.feasible else failures + 1
            if failures == HOPELESS and self.options.starts is None:
                break
        return best

    def beside(self, path: np.ndarray) -> Horizon:
        """The horizon that wipes out the stocks that a path does, in the same years."""
        return self.walled.beside(self.outputs(path))

    def _crossed(self, path: np.ndarray) -> np.ndarray:
        return self.walled.crossed(self.outputs(path))

    def _past_walls(self, found: Candidate) -> Candidate:
        """Cross walls for as long as that pays, as it may to wipe out a minor by-catch."""
        for _ in range(CROSSINGS):
            path = self._way_through(found)
            if path is None or not (other := self.climb_path(path, self.beside(path))).beats(found):
                break
            found = other
        return found

    def _way_through(self, point: Candidate) -> np.ndarray | None:
        """A better path, just on the other side of a wall that holds this one back."""
        room = self.beside(point.controls).room(self.outputs(point.controls))
        years = np.flatnonzero((room < 10 * FEASIBLE).any(axis=1))
        # A wall is crossed by that year's effort, or by what the year before leaves.
        years, crossed = np.union1d(years, (years - 1).clip(0)), self._crossed(point.controls)
        for year, control, nudge in product(years, range(self.controls.size), NUDGES):
            path = point.controls.copy()
            path[year, control] *= nudge
            path = path.clip(*self.controls.bounds)
            pays = self.outcome(path, self.open)[0] > point.value + SAME_VALUE
            if pays and (self._crossed(path) != crossed).any():
                return path
        return None

    def _guess(self) -> np.ndarray | None:
        guess, fleets = self.options.guess, self.problem.layout.fleets
        if guess is None:
            return None
        if isinstance(guess, pd.DataFrame) and len(guess) >= self.options.years:
            rows = guess.iloc[: self.options.years].to_dict("records")
        elif isinstance(guess, Mapping | pd.Series):
            rows = [dict(guess)]
        else:
            raise InvalidValueError(
                "guess takes efforts by fleet, or a frame of fleets with a row for each year."
            )
        efforts = np.array([by_name(row, fleets, 0.0, "fleet", "guess") for row in rows])
        if not (np.isfinite(efforts) & (efforts >= 0)).all():
            raise InvalidValueError("guess must hold finite efforts of at least 0.")
        values = np.tile(self.controls.values(self.controls.light), (len(rows), 1))
        for index, decision in enumerate(self.controls.decisions):
            if decision.is_effort:
                values[:, index] = efforts[:, fleets.index(str(decision.fleet))]
        return self.controls.of(values if isinstance(guess, pd.DataFrame) else values[0])
