"""The fleets as flat arrays: what their effort catches, earns and spoils."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ecosim.engine.arrays import WITHIN_QUOTA, Index, nonnegative, stacked
from ecosim.engine.component import Assembly, Axis, Block, Component, Output, Plan
from ecosim.engine.components.links import Links, places
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Flow
from ecosim.engine.parameters import Entries, Values
from ecosim.engine.stacks import Laws
from ecosim.engine.state import Ledger, State
from ecosim.laws import EffortPath, Schaefer
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb, TimeSeries


def open_season(
    fleet: Index, quotas: Sequence[Array], covers: Sequence[Array], catch: Array
) -> Array:
    """The share of the time that each fleet fishes, if all of it would bring `catch` by row.

    `covers` has each quota's rows. Each round finds the next quota to run out, and stops the fleets
    that catch from it.
    """
    paces = [fleet.total(catch * rows) for rows in covers]
    fishing, ended = np.ones(fleet.size), np.zeros(fleet.size)
    for _ in paces:
        ends, first = [], np.ones(1)
        for quota, pace in zip(quotas, paces, strict=True):
            left = nonnegative(quota * WITHIN_QUOTA - np.sum(pace * ended))
            going = np.sum(pace * fishing)
            ends.append(np.where(going > left, left / np.maximum(going, TINY), 1.0))
            first = np.minimum(first, ends[-1])
        for end, pace in zip(ends, paces, strict=True):
            stops = fishing * (pace > 0) * (end <= first) * (end < 1)
            fishing, ended = fishing - stops, ended + stops * first
    return fishing + ended


class Haul(Flow):
    """What fleets ask for. A row is a pair of a cohort and a fleet.

    Attributes:
        effort: Each fleet's effort, and `rate` each row's loss per head, before any quota.
        pressure: Each cohort's loss per head, before any quota.
        season: The share of the time that the quotas leave each fleet, and `allowed` each row's
            loss per head within them.
    """

    per_year = ("effort", "rate", "allowed", "pressure")
    season: Array | None = None

    def __init__(self, fleets: "Fleets", effort: Array, rate: Array) -> None:
        self.fleets, self.effort, self.rate, self.allowed = fleets, effort, rate, rate
        self.loss = self.pressure = fleets.cohort.total(rate)

    def within_quotas(self, state: State, exposed: Array, *, tighten: bool = False) -> Self:
        fleets = self.fleets
        catch = self.rate * fleets.exposed_mass(state, exposed)
        season = open_season(fleets.fleet, state.quotas, state.quota_rows, catch)
        if tighten and self.season is not None:
            season = np.minimum(season, self.season)
        allowed = self.rate * fleets.fleet.spread(season)
        return self.replace(season=season, allowed=allowed, loss=fleets.cohort.total(allowed))

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> None:
        moved["row_catch"] = catch = self.allowed * self.fleets.exposed_mass(state, exposed)
        moved["effort"] = self.effort if self.season is None else self.effort * self.season
        if state.detailed:
            moved["caught"], moved["fishing_pressure"] = self.loss * exposed, self.pressure
            if state.quotas:
                moved["quota_used"] = stacked([np.sum(catch * rows) for rows in state.quota_rows])

    def exact_totals(self, state: State) -> Ledger:
        return {"fishing_pressure": self.pressure} | (
            {} if state.quotas else {"effort": self.effort}
        )


class Fleets(Component):
    """Fleets in alphabetical order, with a row for each cohort that each one catches.

    The block `capacity` is the effort that each fleet holds. Within a year, `state.effort` is what
    it may use, `quotas` and `quota_rows` limit its catch, and `selectivity` may replace its gear's.
    `power` and `cost_factor` multiply the catch rate and cost of a fleet of unlike vessels.
    """

    value_terms = ("rent", "consumer_surplus")

    def __init__(self, layout: Assembly) -> None:
        web, theta, stocks = layout.web, layout.parameters, layout[Stocks]
        self.names = names = tuple(sorted(web.fleets))
        links, habitat = Links(web, names, "fishing"), Links(web, stocks.names, "habitat")
        self.place = {name: place for place, name in enumerate(names)}
        self.fleets = fleets = [web.graph.nodes[name]["node"] for name in names]
        self.stocks = stocks
        self.nothing = np.zeros(len(names))
        self.effort, self.cost, self.cost_exponent, self.idle_cost = (
            theta.column(fleets, names, field)
            for field in ("effort", "cost", "cost_exponent", "idle_cost")
        )
        self.effort_factor = None
        """What noise and shocks multiply a given effort by, for one year at a time."""
        varied = {
            path for d in web.drivers.values() if not isinstance(d, TimeSeries) for path in d.on
        }
        self.varied = {
            f"{fleet.name}.effort"
            for fleet in fleets
            if f"{fleet.name}.effort" in varied and isinstance(fleet.behaviour, EffortPath | None)
        }
        if self.varied:
            self.effort_factor = theta.factors(names, "effort factor")
        self.behaviour = Laws(theta, fleets, names, "behaviour")
        self._without_capital = np.array([fleet.capital is None for fleet in fleets], bool)
        self.damage = Laws(theta, fleets, names, "damage")
        self.utility = Laws(theta, fleets, names, "utility")

        parts = links.parts
        species = places(links.sources, stocks.place).of
        rows = Entries.of(np.ones_like(species), stocks.counts[species])
        self.link = Index(rows.link, len(links))
        self.species = Index(species[rows.link], len(stocks.names))
        self.cohort = Index(stocks.first[self.species.of] + rows.prey, stocks.size)
        self.fleet = Index(places(links.targets, self.place).of[rows.link], len(names))
        self.ages = np.array([stocks.cohorts[i][1] or 0 for i in self.cohort.of], dtype=float)
        self._catchability = theta.column(parts, links, "catchability", rows)
        self._selected = theta.column(parts, links, "selectivity", rows, default=1)
        self._selectivity = Laws(theta, parts, links, "selectivity", rows)
        self.price = theta.column(parts, links, "price", rows)
        self.discard = theta.column(parts, links, "discard", rows)
        self.any_discard = any(part.discard is not None for part in parts)
        self._catch_weight = theta.column(parts, links, "catch_weight", rows)
        self._in_stock_weights = np.array([p.catch_weight is None for p in parts], float)[rows.link]
        self.harvest = Laws(theta, parts, links, "harvest", rows)
        self._all_schaefer = all(type(part.harvest) is Schaefer for part in parts)
        self.demand = Laws(theta, parts, links, "demand", rows)

        self._spoiler = places(habitat.sources, self.place)
        self._spoilt = places(habitat.targets, stocks.place)
        self._habitat_damage = Laws(theta, habitat.parts, habitat, "damage")

        self.in_use, self.flows = bool(names), {"fishing": self._haul}
        self.blocks = [
            Block("capacity", [f"{n}.effort" for n in names], names, "amount", self.effort)
        ]
        self.working = dict.fromkeys(("power", "cost_factor", "selectivity"))
        self.working |= {"quotas": (), "quota_rows": (), "effort": self.nothing}
        self.working["habitat"] = self.habitat if habitat else None
        self.axis = fleet = Axis.of("fleet", names, web.fleets)
        self.outputs = dict.fromkeys(("caught", "fishing_pressure"), Output(stocks.cohort_axis))
        self.outputs |= {"catch": Output(stocks.axis), "link_catch": Output(links.axis)}
        self.outputs |= dict.fromkeys(("capacity", "effort"), Output(fleet, opening=True))
        accounts = ("landings", "revenue", "cost", "tax", "profit", "damage", "utility")
        self.outputs |= dict.fromkeys(accounts, Output(fleet))
        self.outputs |= dict.fromkeys(("stock_landings", "consumer_surplus"), Output(stocks.axis))

    def selectivity(self, values: Values) -> Array:
        """Each row's selectivity."""
        return self._selectivity.call(values, "selected", self.ages, default=values[self._selected])

    def catchability(self, values: Values) -> Array:
        """Catchability × selectivity, for each row."""
        return values[self._catchability] * values[self.selectivity]

    def _haul(self, state: State) -> list[Flow]:
        values, pressure = state.values, self.fleet.spread(state.effort)
        if not self._all_schaefer:
            biomass = state.numbers * state.weight
            total = self.species.spread(np.maximum(self.stocks.of_cohort.total(biomass), TINY))
            share = self.cohort.spread(biomass) / total
            pressure = self.harvest.call(values, "pressure", pressure, total, share)
        if state.selectivity is None:
            rate = values[self.catchability] * pressure
        else:
            rate = values[self._catchability] * state.selectivity * pressure
        if state.power is not None:
            rate = rate * self.fleet.spread(state.power)
        return [Haul(self, state.effort, rate)]

    def exposed_mass(self, state: State, exposed: Array) -> Array:
        """For each row, the mass of its cohort's exposed fish, as the catch weighs them."""
        mass = self.cohort.spread(exposed * state.weight)
        if self._in_stock_weights.all():
            return mass
        weighed = self.cohort.spread(exposed) * state.values[self._catch_weight]
        return weighed + mass * self._in_stock_weights

    def landed(self, values: Values, catch: Array) -> Array:
        """Each row's catch, less its discards."""
        return catch * (1 - values[self.discard]) if self.any_discard else catch

    def revenue(self, values: Values, landed: Array) -> Array:
        """Each fleet's revenue from each row's landings."""
        price = values[self.price]
        if self.demand:
            market = self.species.spread(self.species.total(landed))
            price = self.demand.call(values, "price", price, market, default=price)
        return self.fleet.total(price * landed)

    def consumer_surplus(self, values: Values, landed: Array) -> Array:
        """What buyers gain on each species. Each row's curve counts by its share of the market."""
        market = self.species.spread(self.species.total(landed))
        surplus = self.demand.call(values, "consumer_surplus", values[self.price], market)
        return self.species.total(surplus * landed / np.maximum(market, TINY))

    def habitat(self, values: Values, effort: Array) -> Array:
        """The share of each species' habitat that this effort leaves."""
        damage = self._habitat_damage.call(values, "damage", self._spoiler.spread(effort))
        return 1 / (1 + self._spoilt.total(damage))

    def derive(self, state: State) -> State:
        return state.replace(effort=state.capacity)

    def limit_effort(self, state: State, effort: Array) -> Array:
        return effort * state.values[self.effort_factor] if self.effort_factor else effort

    def open(self, state: State) -> State:
        state = state.holding(state.capacity)
        return state.replace(ledger=state.ledger | {"capacity": state.capacity})

    def account(self, state: State) -> State:
        values, effort, catch = state.values, state.ledger["effort"], state.ledger["row_catch"]
        landed = self.landed(values, catch)
        cost = values[self.cost] * effort ** values[self.cost_exponent]
        if state.cost_factor is not None:
            cost = cost * state.cost_factor
        revenue = self.revenue(values, landed)
        profit = revenue - cost
        accounts = {
            "catch": self.species.total(catch),
            "row_landings": landed,
            "landings": self.fleet.total(landed),
            "revenue": revenue,
            "cost": cost,
            "tax": self.nothing,
            "profit": profit,
            "damage": self.nothing,
            "rent": profit,
        }
        if self.damage:
            accounts["damage"] = self.damage.call(values, "damage", effort)
            accounts["rent"] = profit - accounts["damage"]
        if self.demand:
            accounts["consumer_surplus"] = self.consumer_surplus(values, landed)
        if state.detailed:
            accounts["link_catch"] = self.link.total(catch)
            accounts["stock_landings"] = self.species.total(landed)
        return state.replace(ledger=state.ledger | accounts)

    def next_effort(self, values: Values, held: Array, profit: Array) -> Array:
        """What each fleet's behaviour makes of this profit."""
        return self.behaviour.call(values, "next_effort", held, profit, default=held)

    def invest(self, state: State) -> State:
        if not self.behaviour:
            return state
        wanted = self.next_effort(state.values, state.capacity, state.ledger["profit"])
        if not self._without_capital.all():
            wanted = np.where(self._without_capital, wanted, state.capacity)
        return state.replace(
            capacity=state.allowed_capacity(nonnegative(wanted) if state.rationed else wanted)
        )

    def close(self, state: State) -> State:
        """Book what capacity was bought and sold for. Entry has followed the profit before that."""
        ledger = dict(state.ledger)
        if (paid := ledger.get("investment")) is not None:
            ledger["cost"] = ledger["cost"] + paid
            ledger["profit"], ledger["rent"] = ledger["profit"] - paid, ledger["rent"] - paid
        if (paid := ledger.get("compensation")) is not None:
            ledger["tax"], ledger["profit"] = ledger["tax"] - paid, ledger["profit"] + paid
        profit = ledger["profit"]
        ledger["utility"] = self.utility.call(state.values, "utility", profit, default=profit)
        return state.replace(ledger=ledger)

    @classmethod
    def under_plan(cls, web: FoodWeb, plan: Plan) -> FoodWeb:
        """Every fleet holds the effort that it is given."""
        return web.with_effort({name: fleet.effort for name, fleet in web.fleets.items()})
