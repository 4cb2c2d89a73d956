"""A web as a Markov decision process: a traced year that takes each fleet's effort from outside.

A fleet's *intensity* runs from 0 to 1, its most effort, and its fishing rate is linear in it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ecosim.engine import Layout, State, trace
from ecosim.engine.backends.loop import shared_loop
from ecosim.engine.backends.symbols import Symbolic, column
from ecosim.engine.components.collapses import Collapses
from ecosim.engine.components.drivers import STARTED
from ecosim.engine.components.policies import UNLIMITED
from ecosim.engine.parameters import Values
from ecosim.engine.rollout import Rollout
from ecosim.errors import SimulationError
from ecosim.laws.base import Array
from ecosim.optimise.feedback.gear import Catches, catches_per_effort
from ecosim.web import CatchQuota, FeedbackRule, FoodWeb
from ecosim.web.feedback_rule import Gear

PILOT_RUNS = 48
PILOT_YEARS = 30
"""Pilot runs last at least this long, so that a short horizon does not hide the stocks' range."""


class Year(NamedTuple):
    """What a year gives, as symbols."""

    after: Any
    """The next state vector."""
    rewards: Any
    """One for each player: the owner, or each fleet."""


class Fishery:
    """A web without limits on effort, and what its players get from a year of it.

    `output` is what they maximise: its total for one owner, or with `game` each fleet its own.
    Raises `TraceError` if the web cannot be traced.
    """

    def __init__(
        self,
        web: FoodWeb,
        years: int,
        output: str,
        *,
        instrument: str,
        max_effort: Any,
        game: bool,
        seed: int,
    ) -> None:
        self.web, self.years, self.output = web, years, output
        self.instrument, self.game = instrument, game
        self.generator = np.random.default_rng([seed, 1])  # apart from the streams of seeded runs
        names = sorted(web.fleets) if instrument == "quota" else []
        quotas = [CatchQuota(f"the quota of {name}", UNLIMITED, fleets=name) for name in names]
        self.layout = layout = Layout(web.with_members(*quotas))
        self.fleets, self.collapses = layout.fleets, layout[Collapses]
        paths = {
            "quota": [f"{quota.name}.quota" for quota in quotas],
            **{f: [f"{name}.{f}" for name in self.collapses.names] for f in ("below", "width")},
        }
        self._slots = {f: [layout.slots(p).tolist() for p in some] for f, some in paths.items()}
        free = [path for some in paths.values() for path in some]
        self._traced = trace(layout, free=free, for_runs=True)
        self.operations = shared_loop(self._traced.step, True).survey.executed
        self.start = layout.start()

        unfished = self._pilot(np.zeros(len(self.fleets)))
        typical = np.nanmean(unfished, axis=(0, 1))
        typical[layout.states["survived"]] = 1
        self.catches: Catches = catches_per_effort(layout, typical, instrument, max_effort)
        # Fishing a predator can raise its prey far above the unfished level.
        shape = PILOT_RUNS, len(self.fleets)
        intensity = self.generator.random(shape) ** 3 * (self.generator.random(shape) < 0.7)
        fished = self._pilot(self.catches.max_effort * intensity**self.catches.power)
        states = np.concatenate([unfished, fished]).reshape(-1, layout.state_size)
        self.explored = states[np.isfinite(states).all(axis=1)]
        """States that runs reach, with and without fishing, as their years open."""
        self.typical = typical
        """The mean of those without."""

    def _pilot(self, effort: Array) -> Array:
        """Runs by years by states, under constant efforts. What is not finite is NaN."""
        inputs = self.inputs(PILOT_RUNS, max(self.years, PILOT_YEARS))
        states = self._at_constant_effort.run(self.start, inputs, effort).outputs
        if not np.isfinite(states[:, 1]).all(axis=1).any():
            raise SimulationError(
                f'web "{self.web.name}" fails in its first year. Simulate it to see why.'
            )
        return np.where(np.isfinite(states), states, np.nan)

    @cached_property
    def _at_constant_effort(self) -> Rollout:
        x, inputs = self.symbols()
        effort = ca.SX.sym("effort", len(self.fleets))
        after = self._year(x, inputs, effort, self.theta()).after
        opening = column(self.opened(x, inputs).vector())
        return Rollout(ca.Function("pilot", [x, inputs, effort], [after, opening]))

    def symbols(self) -> tuple[ca.SX, ca.SX]:
        """A state vector and a year's inputs."""
        return ca.SX.sym("x", self.layout.state_size), ca.SX.sym("inputs", self.layout.input_size)

    def inputs(self, runs: int, years: int) -> Array:
        """New runs' inputs, runs by years by inputs."""
        seed = int(self.generator.integers(2**32, 2**63))
        return np.moveaxis(self.layout.inputs(years, seed, range(runs)), -1, 0)

    def theta(self, blur: Any = 0.0, *, collapsing: bool = True) -> ca.SX:
        """Theta, with each threshold at least `blur` wide, or disabled unless `collapsing`."""
        theta = ca.SX(ca.DM(self.layout.theta))
        for below, width in zip(self._slots["below"], self._slots["width"], strict=True):
            theta[width] = ca.fmax(theta[width], blur) if collapsing else 0
            theta[below] = theta[below] if collapsing else -1
        return theta

    def opened(self, x: ca.SX, inputs: ca.SX, blur: Any = 0.0) -> State:
        """The state once the year's noise has acted on the stocks, when decisions are made."""
        symbols: list[Any] = [Symbolic(vector) for vector in (self.theta(blur), x, inputs)]
        return self.layout.arrive(Values(symbols[0]), *symbols[1:])

    def year(
        self, x: ca.SX, inputs: ca.SX, theta: ca.SX, effort: Any, gear: Gear, seen: Sequence[Any]
    ) -> Year:
        """A year in which a rule has seen some quantities, and chosen these efforts."""
        if self.instrument == "quota":
            theta = ca.SX(theta)
            for slots, quota in zip(self._slots["quota"], gear.quota(effort, seen), strict=True):
                theta[slots] = column(quota)
            effort = gear.effort_under_quota(effort)
        return self._year(x, inputs, column(effort), theta)

    def _year(self, x: ca.SX, inputs: ca.SX, effort: ca.SX, theta: ca.SX) -> Year:
        layout = self.layout
        after, y = self._traced.at_effort(x, effort, inputs, theta)
        rewards = y[layout.outputs[self.output]]
        if self.output != "net_value":  # which is weighted by survival already
            for survival in ca.vertsplit(y[layout.outputs["survival"], 0]):
                rewards = survival * rewards
        return Year(after, rewards if self.game else ca.sum1(rewards))

    def later_inputs(self, *, started: bool) -> Array:
        """A year's inputs without noise. Unless `started`, noise leaves the stocks alone."""
        inputs = self.layout.inputs(2)[1]
        if STARTED in self.layout.series_places:
            inputs[self.layout.series_places[STARTED]] = started
        return inputs

    @cached_property
    def _dependence(self) -> tuple[Array, Array]:
        """Which states, and which inputs after the first year, can affect the rewards."""
        x, inputs = self.symbols()
        later = ca.SX(inputs)
        if STARTED in self.layout.series_places:
            later[self.layout.series_places[STARTED]] = 1
        year = self._year(x, later, ca.SX.sym("effort", len(self.fleets)), self.theta())
        results, causes = ca.vertcat(year.after, year.rewards), ca.vertcat(x, inputs)
        depends = ca.DM(ca.jacobian_sparsity(results, causes), 1).sparse().astype(bool)
        size = x.numel()
        matters = np.arange(results.numel()) >= size
        while True:
            reached = depends.T @ matters
            if (reached[:size] <= matters[:size]).all():
                return matters[:size], reached[size:]
            matters[:size] |= reached[:size]

    @cached_property
    def state_variables(self) -> list[int]:
        """The entries of x that change, and can affect the rewards."""
        changes = np.ptp(self.explored, axis=0) > 0
        for block in ("numbers", "survived"):
            changes[self.layout.states[block]] = True
        return np.flatnonzero(self._dependence[0] & changes).tolist()

    @cached_property
    def lasting_unknowns(self) -> bool:
        """Whether parameters are drawn once for each run."""
        places = [self.layout.stream_places[name] for name in self.layout.drivers.drawn_once]
        return bool(self._dependence[1][places].any())

    @cached_property
    def changing_years(self) -> tuple[int, int] | None:
        """The first and last of the years in which the web itself changes, if it does."""
        layout, used = self.layout, self._dependence[1]
        series = [0, *(place for name, place in layout.series_places.items() if name != STARTED)]
        inputs = layout.inputs(self.years)
        changes = np.flatnonzero(np.diff(inputs[:, series][:, used[series]], axis=0).any(axis=1))
        return (int(inputs[0, 0]), int(inputs[changes[-1] + 1, 0])) if len(changes) else None

    def rule(
        self, name: str, knots: dict[str, Array], harvest: Array, *, additive: bool
    ) -> FeedbackRule:
        """The policy that has these tables."""
        gear = self.catches.gear(list(knots))
        return FeedbackRule(
            name,
            list(knots),
            [points.tolist() for points in knots.values()],
            harvest.tolist(),
            gear.catchability.tolist(),
            gear.max_effort.tolist(),
            power=None if (gear.power == 1).all() else gear.power.tolist(),
            additive=additive,
            instrument=self.instrument,
            fleets=self.fleets,
        )
