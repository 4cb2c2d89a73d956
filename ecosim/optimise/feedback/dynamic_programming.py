"""Stochastic dynamic programming by policy iteration, for one owner or for a game among fleets.

    V(s) = max over u of E[reward(s, u, noise) + beta V(s')]

The state s is measured once the year's noise has acted on the stocks. V is a spline on a
grid, and each fleet's intensity u is continuous. In a game each fleet has its own V, and improves
its own intensity against the others' rules, so a fixed point is a feedback Nash equilibrium.
"""

from itertools import combinations
from typing import Any, NamedTuple, cast

import casadi as ca
import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.symbols import Symbolic, column
from ecosim.engine.components.management_errors import ManagementErrors
from ecosim.errors import LimitError
from ecosim.formatting import plural
from ecosim.laws.base import TINY, Array
from ecosim.optimise.feedback.fishery import Fishery
from ecosim.optimise.feedback.grid import Extent, Grid, quadrature
from ecosim.progress import working
from ecosim.web import Noise, Uncertainty

MOST_VARIABLES = 3
POINTS = {1: 121, 2: 41, 3: 15}
"""The default points along each axis, by the number of state variables."""
GAME_POINTS = {1: 61, 2: 21, 3: 9}
"""Best responses amplify ripples in a rival's rule, and a finer grid has room for more of them."""
NOISE_POINTS = {1: 225, 2: 16, 3: 9}
NEAR_COLLAPSE = 81
"""The least number of points of noise where its tails may reach a collapse."""
MOST_ENTRIES = 30_000
"""In the rule's tables, all of which a traced year holds."""
BLUR = 0.01
"""The width given to a collapse threshold, so that a rule does not aim right at its edge."""
ITERATIONS = 60
PATIENCE = 6
"""The iterations without progress after which the search gives up."""
STOPPING_GAIN, CONVERGED_GAIN = 1e-6, 3e-4
"""The gains from one more improvement, as shares of a year's reward, at which the iteration stops,
and below which it counts as converged."""


class Tables(NamedTuple):
    """A rule on a grid."""

    knots: dict[str, Array]
    harvest: Array


class Solved(NamedTuple):
    """The rule on the full grid and on a coarser one, and whether the first converged."""

    fine: Tables
    coarse: Tables
    converged: bool


def obstacle(fishery: Fishery) -> str | None:
    """Why a grid cannot solve this fishery, if it cannot."""
    layout, variables = fishery.layout, fishery.state_variables
    if fishery.web.space:
        return "it has patches"
    if len(variables) > MOST_VARIABLES:
        return f"it has {len(variables)} state variables, and a grid allows {MOST_VARIABLES}"
    if layout[ManagementErrors].observation:
        return "its stocks are observed with error"
    if fishery.lasting_unknowns:
        return "its parameters are uncertain"
    forced = (not isinstance(e.driver, Noise | Uncertainty) for e in layout.drivers.on_state)
    if fishery.changing_years or any(forced):
        return "it changes with the year"
    hidden = {*variables} - {*_on_grid(fishery), *_entries(fishery, "survived")}
    if hidden:
        return f'a rule cannot observe its state variable "{layout.state_labels[min(hidden)]}"'
    return None if _on_grid(fishery) else "no stock affects its value"


def _entries(fishery: Fishery, block: str) -> list[int]:
    return list(range(fishery.layout.state_size)[fishery.layout.states[block]])


def _on_grid(fishery: Fishery) -> list[int]:
    observable = _entries(fishery, "numbers") + _entries(fishery, "variables")
    return [entry for entry in fishery.state_variables if entry in observable]


def solve_on_grid(fishery: Fishery, discount: float, points: int | None) -> Solved:
    """Solve on a coarse grid, and then from that solution on one with these points to an axis."""
    entries = _on_grid(fishery)
    points = points or (GAME_POINTS if fishery.game else POINTS)[len(entries)]
    if (size := points ** len(entries) * len(fishery.fleets)) > MOST_ENTRIES:
        most = int((MOST_ENTRIES / len(fishery.fleets)) ** (1 / len(entries)))
        raise LimitError(
            f"a grid of {points:,} points on each of {plural(len(entries), 'state variable')} is "
            f"too large: the rule would hold {size:,} numbers, and the limit is {MOST_ENTRIES:,}. "
            f"Use grid={most} or less."
        )
    # The horizon is taken to end at random, so that the years to come keep their total weight.
    future = np.sum((1 + discount) ** -np.arange(1.0, fishery.years))
    model = Transitions(fishery, entries, future / (1 + future))
    fished = [stock for stock, _, _ in fishery.web.links("fishing")]
    extent = Extent(
        fishery.explored[:, entries],
        np.isin(entries, _entries(fishery, "numbers")),
        np.isin(fishery.layout.state_owners[entries], fished),
    )
    # A game needs smooth values, and so does a rule that is to be accurate to a fraction of a cell.
    for cubic in (True, False) if fishery.game or len(entries) == 1 else (False,):
        coarse = PolicyIteration(model, Grid(extent, round(2 * points / 3), cubic=cubic))
        if not coarse.solve() and cubic:
            continue
        fine = PolicyIteration(model, Grid(extent, points, cubic=cubic), coarse)
        if converged := fine.solve():
            break
    return Solved(fine.tables(), coarse.tables(), converged)


class Transitions:
    """From a state and intensities to the next state and the rewards, at each point of noise."""

    def __init__(self, fishery: Fishery, entries: list[int], beta: float) -> None:
        layout = fishery.layout
        self.beta, self.game = beta, fishery.game
        self.observes = [layout.state_labels[entry] for entry in entries]
        self.gear = fishery.catches.gear(self.observes)
        state, intensity = ca.SX.sym("s", len(entries)), ca.SX.sym("u", len(fishery.fleets))
        x = ca.SX(ca.DM(fishery.start))
        x[entries] = state
        # The year's own noise, and then that with which the next one opens.
        drawn_once = layout.drivers.drawn_once
        streams = [place for name, place in layout.stream_places.items() if name not in drawn_once]
        noise = ca.SX.sym("z", len(streams), 2)
        inputs = [ca.SX(ca.DM(fishery.later_inputs(started=started))) for started in (False, True)]
        for which, year_inputs in enumerate(inputs if streams else ()):
            year_inputs[streams] = noise[:, which]

        effort, theta = self.effort(cast(Any, Symbolic(intensity))), fishery.theta(collapsing=False)
        year = fishery.year(x, inputs[0], theta, effort, self.gear, list(Symbolic(state)))
        opened = fishery.opened(year.after, inputs[1], BLUR)
        rewards, surviving = year.rewards, ca.SX(1)
        if fishery.collapses.in_use:
            survival, penalties = fishery.collapses.this_year(opened)
            for factor in survival:
                surviving = surviving * column(factor)
            if fishery.output == "net_value":
                rewards = rewards - beta * column(penalties.sum())
        results = [column(opened.vector())[entries], rewards, surviving]
        relevant = [
            z for z in ca.vertsplit(ca.vec(noise)) if ca.depends_on(ca.vertcat(*results), z)
        ]
        most = max(NOISE_POINTS[len(entries)], NEAR_COLLAPSE * fishery.collapses.in_use)
        self._points, self.weights = quadrature(len(relevant), most)
        arguments = [state, intensity, ca.vertcat(ca.SX(0, 1), *relevant)]
        function = ca.Function("transition", arguments, list(map(ca.densify, results)))
        self._evaluate = Evaluator(function)

    def effort(self, intensity: Array) -> Array:
        """The efforts that some intensities stand for."""
        return self.gear.max_effort * intensity**self.gear.power

    def __call__(self, states: Array, intensity: Array) -> tuple[Array, Array, Array]:
        """The next states, the players' mean rewards, and the weight of each next state's value."""
        after, rewards, surviving = self._evaluate(
            states[:, None], intensity[:, None], self._points
        )
        weights = self.beta * self.weights * surviving[..., 0]
        return after, np.einsum("nzp,z->pn", rewards, self.weights), weights


class PolicyIteration:
    """`intensity` is nodes by fleets, and `values` players by nodes."""

    def __init__(
        self, model: Transitions, grid: Grid, coarser: "PolicyIteration | None" = None
    ) -> None:
        self.model, self.grid = model, grid
        fleets = len(model.gear.power)
        self.intensity = np.full((len(grid.nodes), fleets), 0.1 / fleets)
        self.values = np.zeros((fleets if model.game else 1, len(grid.nodes)))
        if coarser:
            self.intensity = coarser._at(coarser.intensity.T, grid.nodes).T.clip(0, 1)
            self.values = coarser._at(coarser.values, grid.nodes)
        own = np.eye(fleets)
        self._directions = [(fleet if model.game else 0, own[fleet]) for fleet in range(fleets)]
        # One at a time, an owner's fleets on the same stock would only slowly trade places.
        rates = model.gear.catchability * model.gear.max_effort[:, None] ** (
            1 / model.gear.power[:, None]
        )
        for first, second in () if model.game else combinations(range(fleets), 2):
            if (overlap := rates[first] @ rates[second]) > 0:
                swap = own[first] - own[second] * overlap / (rates[second] @ rates[second])
                self._directions.append((0, swap))

    def _at(self, tables: Array, states: Array) -> Array:
        places = self.grid.locate(states)
        return np.array([self.grid.interpolate(self.grid.spline(row), places) for row in tables])

    def tables(self) -> Tables:
        """The present rules, as each fleet's harvest at each node."""
        model, seen = self.model, list(self.grid.nodes.T[..., None])
        intensity = np.where(self.intensity < 1e-7, 0.0, self.intensity)  # left by interpolation
        harvest = model.gear.quota(model.effort(intensity), seen)
        return Tables(dict(zip(model.observes, self.grid.axes, strict=True)), harvest.T)

    def solve(self) -> bool:
        """Evaluate and improve the rules in turn. Says whether they converged."""
        gains, best = [np.inf] * PATIENCE, (self.intensity, self.values)
        with working(f"Policy iteration on {len(self.grid.nodes):,} states"):
            for _ in range(ITERATIONS):
                reward = self._evaluate()
                present = self.intensity.copy(), self.values.copy()
                gain = self._improve() / reward
                # Ripples can grow from one round of best responses to the next.
                best = present if gain < min(gains) else best
                gains.append(gain)
                stalled = not min(gains[-PATIENCE:]) < 0.7 * min(gains[:-PATIENCE])
                if stalled or gain < (STOPPING_GAIN if self.grid.cubic else CONVERGED_GAIN / 3):
                    break
        if gain > min(gains):
            self.intensity, self.values = best
        return bool(min(gains) < CONVERGED_GAIN)

    def _evaluate(self) -> float:
        """Solve V = reward + beta E[V'] for the present rules. Gives a typical size of reward."""
        grid = self.grid
        after, rewards, weights = self.model(grid.nodes, self.intensity)
        places = grid.locate(after)

        def less_future(values: Array) -> Array:
            return values - np.sum(weights * grid.interpolate(grid.spline(values), places), axis=1)

        system = LinearOperator((len(grid.nodes),) * 2, less_future, dtype=float)
        for player, reward in enumerate(np.nan_to_num(rewards)):
            known = self.values[player]
            self.values[player] = gmres(system, reward, known, rtol=1e-8, restart=60, maxiter=2)[0]
        return max(float(np.abs(rewards).mean()), TINY)

    def _improve(self) -> float:
        """Choose the best intensities at each node, given V. Gives the mean gain."""
        splines = list(map(self.grid.spline, self.values))
        return sum(
            self._line_search(splines[player], player, direction)
            for player, direction in self._directions
        )

    def _line_search(self, spline: Array, player: int, direction: Array) -> float:
        """At each node, scan along a direction, and then refine the best step by parabolas."""
        grid, origin = self.grid, self.intensity
        ends = np.stack([0 - origin, 1 - origin])[..., direction != 0] / direction[direction != 0]
        lowest, highest = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
        free = np.flatnonzero(highest > lowest)
        if not len(free):
            return 0.0
        origin, lowest, highest, nodes = (a[free] for a in (origin, lowest, highest, grid.nodes))

        def worth(step: Array) -> Array:
            after, rewards, weights = self.model(
                nodes, (origin + step[:, None] * direction).clip(0, 1)
            )
            future = np.sum(weights * grid.interpolate(spline, grid.locate(after)), axis=1)
            return np.nan_to_num(rewards[player] + future, nan=-np.inf)

        best = np.zeros(len(nodes))
        most = present = worth(best)

        def attempt(step: Array) -> Array:
            nonlocal best, most
            value = worth(step)
            # Rounding must not make a rule fish where it makes no difference.
            better = value > most + 1e-13 * np.abs(most)
            best, most = np.where(better, step, best), np.where(better, value, most)
            return value

        for share in np.linspace(0, 1, 7) ** 2:
            attempt(lowest + share * (highest - lowest))
        for fineness in (12, 48, 400):
            reach = (highest - lowest) / fineness
            centre, middle = best, most
            left, right = np.maximum(centre - reach, lowest), np.minimum(centre + reach, highest)
            # At an end of the range, the stencil's spare point moves inside.
            left = np.where(centre - left < reach / 4, centre + reach / 2, left)
            right = np.where(right - centre < reach / 4, centre - reach / 2, right)
            secants = [(attempt(side) - middle) / (side - centre) for side in (left, right)]
            curvature = (secants[1] - secants[0]) / (right - left)
            with np.errstate(all="ignore"):
                peak = (centre + left - secants[0] / curvature) / 2
            attempt(np.where(curvature < 0, np.nan_to_num(peak), best).clip(lowest, highest))
        self.intensity[free] = (origin + best[:, None] * direction).clip(0, 1)
        return float(np.sum(most - present)) / len(grid.nodes)
