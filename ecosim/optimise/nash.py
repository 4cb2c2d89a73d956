"""The game in which each fleet chooses its own steady-state effort."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.optimise.formulations.choice import steady_states
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.options import EffortSearch
from ecosim.optimise.problem import Problem
from ecosim.optimise.solution import Solution
from ecosim.optimise.solvers.fixed_point import fixed_point
from ecosim.optimise.solvers.multistart import Bounds, Candidate, Progress, Status, best_of, counted
from ecosim.web import FoodWeb

ROUNDS = 60
DEFECTIONS = 4
"""How often the game is replayed after a player finds a better reply far from its own."""
WORTH_LEAVING = 1e-6
SCAN = np.geomspace(0.05, 16, 18)
"""The controls at which a player looks for a higher peak, which a few random starts may miss."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Nash(EffortSearch):
    """The efforts at which no player can raise its own steady-state profit, after tax, alone.

    A player is one of the `coalitions`, each a list of fleets that pool their profit, or else a
    single fleet. Players reply to each other in turn until none moves. Each then searches from
    `starts` other efforts for a better reply. The solution's value is total profit a year.

    >>> es.Nash().solve(es.catalog.baltic()).effort.round(1).to_dict()
    {'passive': 114.4, 'trawl': 105.2}
    """

    coalitions: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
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
        """Play the game, and replay the web from its steady state."""
        with self._reporting() as progress:
            problem = Problem(web, self, steady=True, taxed=True)
            states, controls = steady_states(problem), problem.controls
            players = self._players(problem.layout.fleets, web.name)
            (point,) = states.viable(controls.light[None], controls.bounds, 1.0, 1)
            for attempt in range(DEFECTIONS):
                point = _play(states, players, point)
                report = progress if attempt == 0 else None
                better = point.converged and self._defection(states, players, point, report)
                if not better:
                    break
                point = replace(better, status=Status.ITERATION_LIMIT)
        problem.check(point)
        return states.solution(point, "profit", 0.0)

    def _players(self, fleets: tuple[str, ...], web: str) -> list[np.ndarray]:
        """For each player, which fleets are its own."""
        allied = [name for group in self.coalitions for name in group]
        for name in allied:
            if name not in fleets:
                raise unknown_name("fleet", name, fleets, f'web "{web}"')
        groups = [*self.coalitions, *((name,) for name in fleets if name not in allied)]
        return [np.isin(fleets, group) for group in sorted(map(sorted, groups)) if group]

    def _defection(
        self, states: SteadyStates, players: list[np.ndarray], point: Candidate, progress: Progress
    ) -> Candidate | None:
        """A reply that pays some player more than staying at the point does."""
        starts = self.starts or states.default_starts // 2
        for index in counted(len(players), progress):
            weights, bounds = 1.0 * players[index], _own(states, players[index], point.controls)
            staying = states.optimise(point, weights, bounds)
            scan = states.steady_states(SCAN[:, None].clip(*bounds), weights)
            others = [best_of(scan), *states.starts(starts, bounds, weights)]
            best = best_of(
                [staying, *(states.optimise(start, weights, bounds) for start in others)]
            )
            if best.value > staying.value + WORTH_LEAVING:
                return best
        return None


def _own(states: SteadyStates, player: np.ndarray, controls: np.ndarray) -> Bounds:
    """The bounds that let one player move."""
    (lower, upper), fleets = states.controls.bounds, np.array(states.problem.layout.fleets)
    decides = np.isin([d.fleet for d in states.controls.decisions], fleets[player])
    own = np.bincount(states.controls.group, decides) > 0
    return np.where(own, lower, controls), np.where(own, upper, controls)


def _reply(states: SteadyStates, player: np.ndarray, point: Candidate) -> Candidate:
    """The player's best effort near its present one, or nearer to none if a species has gone."""
    weights, bounds = 1.0 * player, _own(states, player, point.controls)
    reply = states.optimise(point, weights, bounds)
    if states.survivors(reply) == states.populations:
        return reply
    # Past an extinction all efforts earn the same. Of equals, take the least.
    (resting,) = states.steady_states(bounds[0][None], weights)
    afresh = states.optimise(resting, weights, bounds)
    return best_of([replace(resting, status=reply.status), reply, afresh])


def _play(states: SteadyStates, players: list[np.ndarray], point: Candidate) -> Candidate:
    answered = True

    def reply_in_turn(controls: np.ndarray) -> np.ndarray:
        nonlocal point, answered
        point, answered = replace(point, controls=controls.clip(*states.controls.bounds)), True
        for player in players:
            point = _reply(states, player, point)
            answered &= point.converged
        return point.controls

    status = fixed_point(reply_in_turn, point.controls, states.precision, ROUNDS)
    return replace(point, status=status if answered else Status.STALLED)
