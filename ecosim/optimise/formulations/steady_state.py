"""The search for the best steady state: its starts and its replay, however states are found."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ecosim.engine import Layout
from ecosim.engine.time import started_at
from ecosim.errors import warn
from ecosim.model import simulate
from ecosim.optimise.problem import Problem, Weights
from ecosim.optimise.solution import Solution
from ecosim.optimise.solvers.candidates import Bounds, Candidate, Progress, counted
from ecosim.web import FoodWeb

REPLAYED_YEARS = 10
EFFORT_REDUCTIONS = 6
MOST_FLEETS_PROBED = 30


class SteadyStates(ABC):
    """A subclass finds steady states, and the best one near a start.

    `weights` says what each term of the objective counts for, and equal `bounds` hold a control.
    So one player's best reply is `optimise` with weights on its fleets and the others' held.
    """

    default_starts: int
    screened: int
    """The first start is the most promising of this many."""
    precision: float
    """How closely `optimise` finds the best controls."""
    simplex_budget = np.inf
    """The steady states left for Nelder-Mead searches. One that has begun is finished."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.controls = problem, problem.controls
        self.populations = len(problem.layout.species)
        """The most `survivors` that there can be."""
        self.limits = [*problem.limits, *problem.floor_limits(problem.floors)]

    @abstractmethod
    def steady_states(self, controls: np.ndarray, weights: Weights = 1.0) -> list[Candidate]:
        """Where the web ends under each row of controls; without a value if it never settles."""

    @abstractmethod
    def optimise(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        """The best steady state near another; with a discount, the golden rule."""

    def refined(self, point: Candidate, discount: float) -> Candidate:
        """A golden rule to more digits than a search from every start can afford."""
        return point

    @abstractmethod
    def survivors(self, point: Candidate) -> int:
        """How many species are present."""

    @abstractmethod
    def state_vector(self, point: Candidate) -> np.ndarray:
        """The web's x at a steady state, apart from the entries that decisions set."""

    def growth_rates(self, point: Candidate) -> np.ndarray:
        """The complex yearly rates at which small disturbances grow, if the controls are held."""
        return np.empty(0)

    def lost_from_start(self, point: Candidate) -> list[str]:
        """The species of a steady state that its controls would lose from the web's own start."""
        return []

    def costates(self, point: Candidate, discount: float) -> np.ndarray | None:
        """What a unit more of each entry of x is worth; NaN for an absent species."""
        return None

    def viable(
        self, controls: np.ndarray, bounds: Bounds, weights: Weights, needed: np.ndarray | int
    ) -> list[Candidate]:
        """Each row's steady state, with its effort reduced until `needed` species survive."""
        found: dict[int, Candidate] = {}
        rows, least = np.arange(len(controls)), np.broadcast_to(needed, len(controls))
        for times in range(EFFORT_REDUCTIONS):
            lighter = self.controls.scaled_effort(controls[rows], 0.4**times).clip(*bounds)
            found |= zip(rows.tolist(), self.steady_states(lighter, weights), strict=True)
            good = [
                np.isfinite(found[i].value) and self.survivors(found[i]) >= least[i]
                for i in rows.tolist()
            ]
            if not len(rows := rows[~np.array(good)]):
                break
        return list(found.values())

    def starts(
        self, count: int, bounds: Bounds, weights: Weights = 1.0, progress: Progress = None
    ) -> Iterator[Candidate]:
        """Steady states to start from. The first spares most species, and then pays best."""
        random, screened = np.random.default_rng(self.problem.options.seed), self.screened
        (unfished,) = self.steady_states(self.controls.unfished.clip(*bounds)[None], weights)
        controls = np.array([self.controls.start(i, random) for i in range(screened + count - 1)])
        needed = np.full(len(controls), min(self.survivors(unfished), 1))
        needed[0] = self.survivors(unfished)
        points = self.viable(controls, bounds, weights, needed)
        first = max(points[:screened], key=lambda p: (p.feasible, self.survivors(p), p.value))
        for index in counted(count, progress):
            yield points[screened + index - 1] if index else first

    def distant_starts(self, point: Candidate) -> Iterator[Candidate]:
        """Starts that no gradient leads to, each with one fleet's effort changed.

        In some its restraint brings back a species. In others it fishes all it may, and that pays.
        """
        survivors, efforts = self.survivors(point), np.flatnonzero(self.controls.is_effort)
        if not 0 < efforts.size <= MOST_FLEETS_PROBED:
            return
        one, bounds = np.eye(self.controls.size, dtype=bool)[efforts], self.controls.bounds
        hardest = self.steady_states(np.where(one, bounds[1], point.controls))
        yield from (start for start in hardest if start.beats(point))
        if survivors == self.populations:
            return
        restrained = [np.where(one, less, point.controls) for less in (0.8 * point.controls, 0.01)]
        found = self.steady_states(np.vstack(restrained).clip(*bounds))
        for pair in zip(found[: efforts.size], found[efforts.size :], strict=True):
            most = survivors
            for start in pair:
                if np.isfinite(start.value) and self.survivors(start) > most:
                    most = self.survivors(start)
                    yield start

    def web_at(self, point: Candidate, web: FoodWeb) -> FoodWeb:
        """The problem's `web` or `replayed`, starting at a steady state, under its decisions."""
        layout = self.problem.layout if web is self.problem.web else Layout(web)
        x = self.state_vector(point)
        web = started_at(layout, x, with_history=False)
        if not np.allclose(Layout(web).start(), x, rtol=1e-6, atol=0):
            web = started_at(layout, x)
        effort, others = self.problem.decided(point.controls)
        return web.with_effort(effort).with_parameters(others)

    def solution(self, point: Candidate, objective: str, discount: float) -> Solution:
        """The replay of a steady state."""
        web, options = self.problem.given, self.problem.options
        run = simulate(self.web_at(point, self.problem.replayed), REPLAYED_YEARS, seed=options.seed)
        if point.converged and (lost := self.lost_from_start(point)):
            names = ", ".join(f'"{name}"' for name in lost)
            warn(
                f'web "{web.name}" does not reach the {type(options).__name__} steady state from '
                f"its start: at those efforts {names} would die out, unless the stocks were "
                "rebuilt first. SoleOwner plans from the start."
            )
        effort, others = self.problem.decided(point.controls)
        if not web.space:
            effort = effort.reindex(list(web.fleets)).fillna(run.effort.iloc[0])
        return Solution(
            web=web,
            run=run,
            effort=effort.rename("effort").rename_axis("fleet"),
            controls=others.rename("value").rename_axis("path"),
            objective=objective,
            discount=discount,
            converged=point.converged,
            stable=not (self.growth_rates(point).real > 1e-6).any(),
        )
