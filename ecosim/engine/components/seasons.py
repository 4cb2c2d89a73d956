"""Seasons: equal steps within the year, each with its own parameters, effort and accounts.

A season opens as a year does, and its flows last `state.season_length`. It hands on the state
vector, next year's recruits, the use of each quota and the weight gained from food. The year's
ledger is the sum of the seasons'. They all run the same code, so a trace holds it only once.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ecosim.engine.arrays import WITHIN_QUOTA, blocks, nonnegative, scan
from ecosim.engine.component import Assembly, Component, Output
from ecosim.engine.components.capital import Capacities
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.policies import UNLIMITED
from ecosim.engine.patched import whole
from ecosim.engine.state import Ledger, State
from ecosim.engine.timing.base import merged
from ecosim.laws.base import Array
from ecosim.web.checks import is_starting_value
from ecosim.web.schedule import STAGES
from ecosim.web.seasons import seasonal_fields, starting_value_by_season

BY_SEASON = "seasons"
"""The entry of a year's ledger that lists each season's own. A trace has none."""


class Seasons(Component):
    """The loop over a year's seasons, and the fleets' seasonal pattern of effort."""

    yearly = True

    def __init__(self, layout: Assembly) -> None:
        web, fleets = layout.web, layout[Fleets]
        self.count = web.seasons
        patterned = any(fleet.seasonality is not None for fleet in fleets.fleets)
        self.in_use = self.count > 1 or patterned
        if not self.in_use:
            return
        self.seasonality = layout.parameters.column(
            fleets.fleets, fleets.names, "seasonality", default=1
        )
        self._with_capital = layout[Capacities].given
        self.outputs = {"unused_effort": Output(fleets.axis)} if patterned else {}
        if fleets.stocks.any_aged:
            self.outputs |= {"spawners": Output(fleets.stocks.axis, listed=True)}
        self.run_in = [name for name in web.schedule.names if name in STAGES[:-1]][-1]
        """The stage in which the seasons pass: the last of those that make claims."""
        self.every_season = web.schedule.every_season
        for name, species in web.species.items():
            for path, _, _ in seasonal_fields(species, name):
                if is_starting_value(web, path):
                    raise starting_value_by_season(path)

    def connect(self, layout: Any) -> None:
        policies = [rule.policy for rule in layout.policies.quotas]
        self._seasonal_quotas = [any(seasonal_fields(policy, "")) for policy in policies]
        self._openers = [p.open for p in layout.components if p.opens_each_season]
        self._opening_outputs = {name for name, output in layout.declared.items() if output.opening}
        self._opening_outputs.add("recruits")  # the first age as the year opens

    def at(self, state: State, season: Any) -> State:
        """The state with a season's parameters, and the effort that fleets hold in it."""
        state = state.replace(values=state.values.in_season(season)).after("derive")
        held = state.capacity * state.values[self.seasonality]
        capital = state.capital * self._with_capital.spread(state.values[self.seasonality])
        return state.replace(capacity=held, effort=held, capital=capital)

    def each(self, state: State) -> list[State]:
        """The state as it would be in each season."""
        return [self.at(state, season) for season in range(self.count)] if self.in_use else [state]

    def with_mean_effort(self, state: State) -> State:
        """The state with the effort that its fleets may use, on average over the seasons."""
        if not self.in_use:
            return state
        efforts = [now.holding(now.capacity).effort for now in self.each(state)]
        return state.replace(effort=np.mean(efforts, axis=0))

    def run(self, year: State, stages: Callable[[State], State]) -> State:
        """The state at the end of the last season, with the year's totals in its ledger."""
        start = {
            "x": year.local_vector(),
            "recruits": np.zeros(len(year.layout.species)),
            "quota_used": np.zeros(len(year.quotas)),
            "fattening": np.zeros(len(year.numbers) if len(year.changing_weight) else 0),
        }
        where = blocks({name: len(values) for name, values in start.items()})

        def one_season(carried: Array, season: Any) -> tuple[Array, Ledger]:
            x, recruits, used, fat = (carried[place] for place in where.values())
            ledger = year.ledger | (
                {"fattening": fat} if len(fat) else {}
            )  # it moves with the fish
            begun = year.with_local_vector(x).replace(recruits=recruits, ledger=ledger)
            opened = self._open(begun, season, whole(used))
            state = stages(opened)
            for catch_up in year.layout.steps["at_instant"]:
                state = catch_up(state, state.ledger)
            x = state.replace(capacity=year.capacity, capital=year.capital).local_vector()
            used, fat = (
                used + state.ledger.get("quota_used", 0.0),
                state.ledger.get("fattening", fat),
            )
            carried = np.concatenate([x, state.recruits, used, fat])
            return carried, self._amounts(state.ledger, opened.ledger)

        carried, ledgers = scan(one_season, np.concatenate(list(start.values())), self.count)
        totals = reduce(merged, map(self._flows, ledgers))
        effort = totals.pop("allowed_effort")
        totals["unused_effort"] = 1 - year.values[self.seasonality]  # a limit for optimisers
        if "fattening" in totals:
            totals["fattening"] = carried[where["fattening"]]
        if year.detailed and not year.values.traced:
            totals[BY_SEASON] = ledgers
        return year.with_local_vector(carried[where["x"]]).replace(
            recruits=carried[where["recruits"]], effort=effort, ledger=year.ledger | totals
        )

    def _open(self, year: State, season: Any, quota_used: Array) -> State:
        state = self.at(year, season).replace(opening=None)
        for measure in self._openers:
            state = measure(state)
        left = []
        for place, by_season in enumerate(self._seasonal_quotas):
            quota = nonnegative(year.quotas[place] - quota_used[place] / WITHIN_QUOTA)
            left.append(np.minimum(quota, state.quotas[place] / self.count) if by_season else quota)
        effort = state.effort if year.power is None else self._vessels_effort(year, season)
        ledger = state.ledger | {"allowed_effort": effort}
        if left:
            ledger["quota"] = np.minimum(np.concatenate(left), UNLIMITED)
        state = state.replace(
            quotas=tuple(left), effort=effort, ledger=ledger, season_length=1 / self.count
        )
        return state.replace(opening=state)

    def _vessels_effort(self, year: State, season: int) -> Array:
        """Vessels choose their effort for the year, and spread it as their fleet would."""
        fleets = year.holding(np.where(year.capacity > 0, year.capacity, year.effort))
        now, mean = self.at(fleets, season), self.with_mean_effort(fleets).effort
        return year.effort * now.holding(now.capacity).effort / np.where(mean > 0, mean, 1)

    def _amounts(self, ledger: Ledger, opening: Ledger) -> Ledger:
        """A season's ledger, in which the yearly rates that it opened with are amounts too."""
        rates = opening.keys() - self._opening_outputs
        return {name: v / self.count if name in rates else v for name, v in ledger.items()}

    def _flows(self, ledger: Ledger) -> Ledger:
        """What a season adds to the year's ledger. Its changes are already in the blocks."""
        return {
            name: np.zeros(len(amount)) if name.endswith("_change") else amount
            for name, amount in ledger.items()
            if name == "effort" or name not in self._opening_outputs
        }
