"""The steady states that efforts lead to, however they are computed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ecosim.model import simulate
from ecosim.optimise.problem import Problem
from ecosim.optimise.solution import Solution
from ecosim.optimise.solvers.local import Bounds
from ecosim.optimise.solvers.multistart import Candidate, Progress, counted, warn
from ecosim.web import FoodWeb

REPLAYED_YEARS = 10
Weights = np.ndarray | float


class SteadyStates(ABC):
    """Chooses the starts. A subclass finds steady states, and climbs from one to the best nearby.

    `weights` says what each of the problem's gains counts for.
    """

    default_starts: int
    screened: int
    precision: float
    """How closely a climb finds the best controls."""
    patience = np.inf
    """The steady states left for searches without slopes. One that has begun is finished."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.controls = problem, problem.controls
        self.limits = [*problem.limits, *problem.floor_limits(problem.floors)]

    @abstractmethod
    def settle(self, controls: np.ndarray, weights: Weights = 1.0) -> Candidate:
        """Where the web comes to rest under some controls; without a value if it does not."""

    @abstractmethod
    def climb(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        """The best steady state near a settled start."""

    @abstractmethod
    def survivors(self, point: Candidate) -> int:
        """How many species are present."""

    @abstractmethod
    def web_at(self, point: Candidate) -> FoodWeb:
        """The web, starting at this steady state."""

    def escape_rates(self, point: Candidate) -> np.ndarray:
        """The complex yearly rates at which small disturbances grow, if effort stays fixed."""
        return np.empty(0)

    def out_of_reach(self, point: Candidate) -> list[str]:
        """The species of a steady state that its efforts would lose from the web's own start."""
        return []

    def costates(self, point: Candidate, discount: float) -> np.ndarray | None:
        """The worth of a unit more of each entry of the state."""
        return None

    def eased(
        self, controls: np.ndarray, bounds: Bounds, weights: Weights, needed: int
    ) -> Candidate:
        """The steady state of some controls, or of lighter ones that leave enough species."""
        for _ in range(6):
            point = self.settle(controls.clip(*bounds), weights)
            if np.isfinite(point.value) and self.survivors(point) >= needed:
                break
            controls = self.controls.scaled_effort(controls, 0.4)
        return point

    def starts(
        self,
        count: int,
        bounds: Bounds,
        weights: Weights = 1.0,
        progress: Progress = None,
    ) -> Iterator[Candidate]:
        """Settled starts. The first is picked for sparing most species, and then paying best."""
        random = np.random.default_rng(self.problem.options.seed)
        unfished = self.survivors(self.settle(self.controls.unfished.clip(*bounds), weights))

        def start(index: int) -> Candidate:
            needed = min(unfished, 1) if index else unfished
            return self.eased(self.controls.start(index, random), bounds, weights, needed)

        def promise(point: Candidate) -> tuple[bool, int, float]:
            return point.feasible, self.survivors(point), point.value

        for index in counted(count, progress):
            yield start(index) if index else max(map(start, range(self.screened)), key=promise)

    def revivals(self, point: Candidate) -> Iterator[Candidate]:
        """Starts at which one fleet's restraint brings back a species. No slope leads to them."""
        survivors = self.survivors(point)
        if survivors == len(self.problem.layout.species):
            return
        for fleet in np.eye(self.controls.size, dtype=bool):
            most = survivors
            for less in (0.8 * point.controls, 0.01):
                controls = np.where(fleet, less, point.controls).clip(*self.controls.bounds)
                start = self.settle(controls)
                if np.isfinite(start.value) and self.survivors(start) > most:
                    most = self.survivors(start)
                    yield start

    def solution(self, web: FoodWeb, point: Candidate, objective: str, discount: float) -> Solution:
        """The replay of a steady state."""
        effort, controls = self.problem.decided(point.controls)
        start = self.web_at(point).with_effort(effort).with_parameters(controls)
        run = simulate(start, REPLAYED_YEARS, seed=self.problem.options.seed)
        if point.converged and (lost := self.out_of_reach(point)):
            names = ", ".join(f'"{name}"' for name in lost)
            warn(
                f'web "{web.name}" does not reach the {type(self.problem.options).__name__} steady '
                f"state from its start: at those efforts {names} would die out, unless the stocks "
                "were rebuilt first. SoleOwner plans from the start."
            )
        return Solution(
            web=web,
            run=run,
            effort=effort.reindex(list(web.fleets))
            .fillna(run.effort.iloc[0])
            .rename("effort")
            .rename_axis("fleet"),
            controls=controls.rename("value").rename_axis("path"),
            objective=objective,
            discount=discount,
            converged=point.converged,
            stable=not (self.escape_rates(point).real > 1e-6).any(),
        )
