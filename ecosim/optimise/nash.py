"""The open-loop game, in which each fleet commits to its own efforts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError, unknown_name, warn
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_years
from ecosim.model import simulate
from ecosim.optimise.decisions import with_decisions
from ecosim.optimise.formulations.choice import steady_states
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.options import MAX_PLANNED_YEARS, EffortSearch
from ecosim.optimise.problem import Problem
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.solution import Solution
from ecosim.optimise.solvers.candidates import Bounds, Candidate, Progress, Status, best_of, counted
from ecosim.optimise.solvers.fixed_point import fixed_point
from ecosim.web import FoodWeb

ROUNDS = 60
PATH_ROUNDS, PATH_PRECISION = 30, 1e-4
MOST_DEVIATIONS = 4
"""How often the game is replayed after a player finds a better reply far from its own."""
LEAST_GAIN = 1e-6
"""A deviation counts only if it adds this much scaled value."""
SCANNED_CONTROLS = np.geomspace(0.05, 16, 18)
"""The controls at which a player looks for a higher peak, which a few random starts may miss."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Nash(EffortSearch):
    """The efforts at which no player can raise its own profit, after tax, alone.

    A player is one of the `coalitions`, each a list of fleets that pool their profit, or else a
    single fleet. Players reply to each other in turn until none moves.

    - By default each maximises its steady-state profit, and then searches from `starts` other
      efforts for a better reply. The solution's value is total profit a year.
    - With a `discount`, it is the steady state of the open-loop game, after Clark (1980): each
      player follows its own golden rule, given the others' efforts.
    - With `years` too, each chooses a path of effort from the web's own start, for the present
      value of its profit. Each path is a local best reply. Players plan as if changing effort
      had the cost `smoothing`, as in `SoleOwner`. Without it, under yearly timing, each would fish
      in a pulse just before its rival, and replies never converge.

    >>> es.Nash().solve(es.catalog.baltic()).effort.round(1).to_dict()
    {'passive': 114.4, 'trawl': 105.2}
    """

    coalitions: Sequence[Sequence[str]] = ()
    discount: float = 0.0
    years: int | None = None
    smoothing: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_discount(self.discount)
        Domain(at_least=0).check(self.smoothing, "smoothing")
        if self.years is not None:
            check_years(self.years, least=1, most=MAX_PLANNED_YEARS)
        given = list(self.coalitions) if isinstance(self.coalitions, Iterable) else [None]
        if any(isinstance(group, str) or not isinstance(group, Iterable) for group in given):
            raise InvalidValueError(
                'coalitions takes lists of fleets, such as [["passive", "trawl"]]; '
                f"got {self.coalitions!r}."
            )
        object.__setattr__(self, "coalitions", tuple(map(tuple, given)))
        members = [name for group in self.coalitions for name in group]
        for name in members:
            if members.count(name) > 1:
                raise InvalidValueError(f'"{name}" is named twice. A fleet joins one coalition.')

    def solve(self, web: FoodWeb) -> Solution:
        """Play the game, and replay the web from its steady state, or along the paths."""
        if self.years is not None:
            return self._paths(web, self.years)
        with self._reporting() as progress:
            problem = Problem(web, self, steady=True, taxed=True)
            states, controls = steady_states(problem), problem.controls
            players = self._players(problem.layout.fleets, web.name)
            (point,) = states.viable(controls.light[None], controls.bounds, 1.0, 1)
            for attempt in range(MOST_DEVIATIONS):
                point = _play(states, players, point, self.discount)
                report = progress if attempt == 0 else None
                # Golden rules cannot be ranked by their yearly profit, so they stay local.
                searching = point.converged and not self.discount
                better = searching and self._profitable_deviation(states, players, point, report)
                if not better:
                    break
                point = replace(better, status=Status.ITERATION_LIMIT)
        problem.check(point)
        return states.solution(point, "profit", self.discount)

    def _paths(self, web: FoodWeb, years: int) -> Solution:
        from ecosim.optimise.formulations.planner import Planner

        objective = "utility" if any(f.utility for f in web.fleets.values()) else "profit"
        limits: dict[str, Any] = {"min_effort": self.min_effort, "max_effort": self.max_effort}
        limits |= {"by_season": self.by_season, "smoothing": self.smoothing}
        each = SoleOwner(years, self.discount, objective=objective, **limits)
        problem = Problem(web, each, taxed=True)
        players = self._players(problem.layout.fleets, web.name)
        with self._reporting() as progress:
            point = _play_paths(Planner(problem), players, progress)
        if not point.converged:
            warn(
                f'Nash on web "{web.name}" did not converge: the search {point.status.value}. Its '
                "efforts are no equilibrium. Players who fish in pulses may never settle, so try "
                "more smoothing, or a max_effort."
            )
        effort, controls = problem.decided(point.controls)
        replay = Solution.replay(
            web,
            effort,
            years=years,
            discount=self.discount,
            objective=objective,
            converged=point.converged,
            seed=self.seed,
            controls=controls,
        )
        taxed = planned(web, list(controls), taxed=True).with_effort(effort)
        run = simulate(with_decisions(taxed, dict(controls.items())), years, self.seed)
        return replace(replay, run=run)

    def _players(self, fleets: tuple[str, ...], web: str) -> list[np.ndarray]:
        """For each player, which fleets are its own."""
        allied = [name for group in self.coalitions for name in group]
        for name in allied:
            if name not in fleets:
                raise unknown_name("fleet", name, fleets, f'web "{web}"')
        groups = [*self.coalitions, *((name,) for name in fleets if name not in allied)]
        return [np.isin(fleets, group) for group in sorted(map(sorted, groups)) if group]

    def _profitable_deviation(
        self, states: SteadyStates, players: list[np.ndarray], point: Candidate, progress: Progress
    ) -> Candidate | None:
        """A reply that pays some player more than staying at the point does."""
        starts = self.starts or states.default_starts // 2
        for index in counted(len(players), progress):
            weights, bounds = (
                1.0 * players[index],
                _bounds_for(states.problem, players[index], point.controls),
            )
            staying = states.optimise(point, weights, bounds)
            scan = states.steady_states(SCANNED_CONTROLS[:, None].clip(*bounds), weights)
            others = [best_of(scan), *states.starts(starts, bounds, weights)]
            best = best_of(
                [staying, *(states.optimise(start, weights, bounds) for start in others)]
            )
            if best.value > staying.value + LEAST_GAIN:
                return best
        return None


def _bounds_for(problem: Problem, player: np.ndarray, controls: np.ndarray) -> Bounds:
    """The bounds that let one player move."""
    (lower, upper), fleets = problem.controls.bounds, np.array(problem.layout.fleets)
    decides = np.isin([str(d.fleet) for d in problem.controls.decisions], fleets[player])
    own = np.bincount(problem.controls.group, decides) > 0
    return np.where(own, lower, controls), np.where(own, upper, controls)


def _best_reply(
    states: SteadyStates, player: np.ndarray, point: Candidate, discount: float
) -> Candidate:
    """The player's best effort near its present one, or nearer to none if a species has gone."""
    weights, bounds = 1.0 * player, _bounds_for(states.problem, player, point.controls)
    reply = states.optimise(point, weights, bounds, discount)
    if states.survivors(reply) == states.populations:
        return reply
    # Past an extinction all efforts earn the same. Of equals, take the least.
    (in_port,) = states.steady_states(bounds[0][None], weights)
    afresh = states.optimise(in_port, weights, bounds, discount)
    return best_of([replace(in_port, status=reply.status), reply, afresh])


def _play(
    states: SteadyStates, players: list[np.ndarray], point: Candidate, discount: float
) -> Candidate:
    """Gauss-Seidel iteration of the players' best replies in steady state."""
    all_converged = True

    def reply_in_turn(controls: np.ndarray) -> np.ndarray:
        nonlocal point, all_converged
        point, all_converged = replace(point, controls=controls.clip(*states.controls.bounds)), True
        for player in players:
            point = _best_reply(states, player, point, discount)
            all_converged &= point.converged
        return point.controls

    status = fixed_point(reply_in_turn, point.controls, states.precision, ROUNDS)
    return replace(point, status=status if all_converged else Status.STALLED)


def _play_paths(planner: Any, players: list[np.ndarray], progress: Progress) -> Candidate:
    """Best replies in turn, first in constant efforts, and from those year by year."""
    problem, horizon, shooting = planner.problem, planner.smooth, planner.shooting
    point, all_converged, rounds = Candidate(problem.controls.light, 0.0), True, 0

    def reply_in_turn(flat: np.ndarray) -> np.ndarray:
        nonlocal point, all_converged, rounds
        controls = flat.reshape(point.controls.shape).clip(*problem.controls.bounds)
        all_converged, rounds = True, rounds + 1
        for player in players:
            horizon.gain_weights, horizon.bounds = (
                1.0 * player,
                _bounds_for(problem, player, controls),
            )
            point = shooting.solve(horizon, controls)
            controls, all_converged = (
                point.controls,
                all_converged and point.converged and point.feasible,
            )
        if progress:
            progress(rounds, 2 * PATH_ROUNDS)
        return controls.ravel()

    fixed_point(reply_in_turn, point.controls, 100 * PATH_PRECISION, PATH_ROUNDS)
    point = replace(point, controls=shooting.yearly(point.controls)[:-1])
    planner.set_change_cost(point.controls)
    status = fixed_point(reply_in_turn, point.controls.ravel(), PATH_PRECISION, PATH_ROUNDS)
    return replace(point, status=status if all_converged else Status.STALLED)
