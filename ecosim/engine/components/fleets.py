"""The fleets as flat arrays: what their effort catches, earns and damages."""

from typing import Any, Self

import numpy as np

from ecosim.engine.arrays import Index, nonnegative, stacked
from ecosim.engine.component import Assembly, Axis, Block, Component, Output, Plan
from ecosim.engine.components.links import Links, places
from ecosim.engine.components.quotas import OpenSeason, open_season, open_season_with_discarding
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Flow
from ecosim.engine.parameters import Entries, Values
from ecosim.engine.patched import whole
from ecosim.engine.stacks import Laws
from ecosim.engine.state import Ledger, State
from ecosim.laws import EffortPath, Schaefer
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb, TimeSeries
from ecosim.web.patch_paths import without_patch


class FishingMortality(Flow):
    """The fleets' fishing mortality. A row is a pair of a cohort and a fleet.

    Discards that survive never leave the stock, so they are no part of these rates or of the catch.

    Attributes:
        effort: Each fleet's effort, and `rate` each row's loss per head, before any quota.
        landed_rate: The part of `rate` that is landed, or None if all is.
        pressure: Each cohort's loss per head, before any quota.
        time_open: The time until the quotas run out. `allowed` and `landed` allow for it.
    """

    per_year = ("effort", "rate", "landed_rate", "allowed", "landed", "pressure")
    time_open: OpenSeason | None = None

    def __init__(self, fleets: "Fleets", effort: Array, rate: Array, landed: Array | None) -> None:
        self.fleets, self.effort, self.rate, self.allowed = fleets, effort, rate, rate
        self.landed_rate = self.landed = landed
        self.loss = self.pressure = fleets.cohort.total(rate)

    def _open_season(self, state: State, exposed: Array) -> OpenSeason:
        fleets, covers = self.fleets, state.quota_covers
        mass = fleets.exposed_mass(state, exposed)
        catch = self.rate * mass
        landings = catch if self.landed_rate is None else self.landed_rate * mass
        given = (fleets.fleet, state.quotas, covers, catch, landings)
        if state.discards_over_quota:
            return open_season_with_discarding(*given, state.values[fleets.survival])
        return open_season(*given)

    def within_quotas(self, state: State, exposed: Array, *, tighten: bool = False) -> Self:
        fleets = self.fleets
        fishing, landing, lost = self._open_season(state, exposed)
        if tighten and self.time_open is not None:
            fishing = np.minimum(fishing, self.time_open.fishing)
            landing = None if landing is None else np.minimum(landing, self.time_open.landing)  # type: ignore[arg-type]
        at_sea = fleets.fleet.spread(fishing)
        allowed, landed = self.rate * at_sea, self.landed_rate
        if landed is not None:
            if landing is not None:
                allowed = allowed - landed * state.values[fleets.survival] * (at_sea - landing)
            landed = landed * (at_sea if landing is None else landing)
        return self.replace(
            time_open=OpenSeason(fishing, landing, lost),
            allowed=allowed,
            landed=landed,
            loss=fleets.cohort.total(allowed),
        )

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> None:
        mass = self.fleets.exposed_mass(state, exposed)
        moved["row_catch"] = landings = catch = self.allowed * mass
        if self.landed is not None:
            moved["row_landings"] = landings = self.landed * mass
        moved["effort"] = (
            self.effort if self.time_open is None else self.effort * self.time_open.fishing
        )
        if state.quotas:
            used = [whole(np.sum(cover.counted(catch, landings))) for cover in state.quota_covers]
            moved["quota_used"] = stacked(used)
        if state.detailed:
            moved["caught"], moved["fishing_pressure"] = self.loss * exposed, self.pressure
            if self.time_open is not None:
                moved["effort_lost"] = np.concatenate(
                    [self.effort * t for t in self.time_open.lost]
                )

    def exact_totals(self, state: State) -> Ledger:
        return {"fishing_pressure": self.pressure} | (
            {} if state.quotas else {"effort": self.effort}
        )


class Fleets(Component):
    """Fleets in alphabetical order, with a row for each cohort that each one catches.

    The block `capacity` is the effort that each fleet holds. Within a year, `state.effort` is what
    it may use, `quotas` and `quota_covers` limit its catch, and `selectivity` and `discard` may
    replace its gear's. `discards_over_quota` says whether any quota lets fleets fish on.

    `power` and `cost_factor` multiply the catch rate and cost of a fleet of unlike vessels.
    """

    value_terms = ("rent", "consumer_surplus")

    def __init__(self, layout: Assembly) -> None:
        web, parameters, stocks = layout.web, layout.parameters, layout[Stocks]
        self.names = names = tuple(sorted(web.fleets))
        links, habitat = Links(layout, names, "fishing"), Links(layout, stocks.names, "habitat")
        self.place = {name: place for place, name in enumerate(names)}
        self.fleets = fleets = [web.graph.nodes[name]["node"] for name in names]
        self.stocks = stocks
        self.nothing = np.zeros(len(names))
        """A zero for each fleet."""
        self.effort, self.cost, self.cost_exponent, self.idle_cost = (
            parameters.column(fleets, names, field)
            for field in ("effort", "cost", "cost_exponent", "idle_cost")
        )
        self.effort_factor = None
        """What noise and shocks multiply a given effort by, for one year at a time."""
        varied = {
            without_patch(web, path)
            for d in web.drivers.values()
            if not isinstance(d, TimeSeries)
            for path in d.on
        }
        self.varied = {
            f"{fleet.name}.effort"
            for fleet in fleets
            if f"{fleet.name}.effort" in varied and isinstance(fleet.behaviour, EffortPath | None)
        }
        """The paths of the given efforts that noise or shocks act on."""
        if self.varied:
            self.effort_factor = parameters.factors(names, "effort factor")
        self.behaviour = Laws(parameters, fleets, names, "behaviour")
        self._without_capital = np.array([fleet.capital is None for fleet in fleets], bool)
        self._any_capital = not self._without_capital.all()
        self.damage = Laws(parameters, fleets, names, "damage")
        self.utility = Laws(parameters, fleets, names, "utility")

        parts = links.parts
        species = places(links.sources, stocks.place).of
        rows = Entries.of(np.ones_like(species), stocks.counts[species])
        self.link = Index(rows.link, len(links))
        self.species = Index(species[rows.link], len(stocks.names))
        self.cohort = Index(stocks.first[self.species.of] + rows.prey, stocks.size)
        self.fleet = Index(places(links.targets, self.place).of[rows.link], len(names))
        self.ages = np.array([stocks.cohorts[i][1] or 0 for i in self.cohort.of], dtype=float)
        self._catchability = parameters.column(parts, links, "catchability", rows)
        self._selected = parameters.column(parts, links, "selectivity", rows, default=1)
        self._selectivity = Laws(parameters, parts, links, "selectivity", rows)
        self.price = parameters.column(parts, links, "price", rows)
        self.discard = parameters.column(parts, links, "discard", rows)
        self.any_discard = any(part.discard is not None for part in parts)
        self.survival = parameters.column(parts, links, "discard_survival", rows)
        self._catch_weight = parameters.column(parts, links, "catch_weight", rows)
        self._in_stock_weights = np.array([p.catch_weight is None for p in parts], float)[rows.link]
        self._any_catch_weight = not self._in_stock_weights.all()
        self.harvest = Laws(parameters, parts, links, "harvest", rows)
        self._all_schaefer = all(type(part.harvest) is Schaefer for part in parts)
        self.demand = Laws(parameters, parts, links, "demand", rows)

        self._damaging_fleet = places(habitat.sources, self.place)
        self._damaged_species = places(habitat.targets, stocks.place)
        self._habitat_damage = Laws(parameters, habitat.parts, habitat, "damage")

        self.in_use, self.flows = bool(names), {"fishing": self._flows}
        self.blocks = [
            Block("capacity", [f"{n}.effort" for n in names], names, "amount", self.effort)
        ]
        self.working = dict.fromkeys(("power", "cost_factor", "selectivity", "discard"))
        self.working |= {"quotas": (), "quota_covers": (), "discards_over_quota": False}
        self.working["effort"] = self.nothing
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

    def _flows(self, state: State) -> list[Flow]:
        return [self.fishing_mortality(state)]

    def fishing_mortality(self, state: State) -> FishingMortality:
        """The mortality that the effort at sea would cause, before any quota."""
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
        if not (self.any_discard or state.discards_over_quota):
            return FishingMortality(self, state.effort, rate, None)
        discard = values[self.discard] if state.discard is None else state.discard
        killed = rate * (1 - discard * values[self.survival])
        return FishingMortality(self, state.effort, killed, rate * (1 - discard))

    def exposed_mass(self, state: State, exposed: Array) -> Array:
        """For each row, the mass of its cohort's exposed fish, as the catch weighs them."""
        mass = self.cohort.spread(exposed * state.weight)
        if not self._any_catch_weight:
            return mass
        weighed = self.cohort.spread(exposed) * state.values[self._catch_weight]
        return weighed + mass * self._in_stock_weights

    def marketable(self, state: State, landed: Array) -> Array:
        """Each row's landings, without the unwanted fish that a policy made the fleet land."""
        if state.discard is None:
            return landed
        return landed * (1 - state.values[self.discard]) / np.maximum(1 - state.discard, TINY)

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
        damage = self._habitat_damage.call(values, "damage", self._damaging_fleet.spread(effort))
        return 1 / (1 + self._damaged_species.total(damage))

    def derive(self, state: State) -> State:
        return state.replace(effort=state.capacity)

    def limit_effort(self, state: State, effort: Array) -> Array:
        return effort * state.values[self.effort_factor] if self.effort_factor else effort

    def open(self, state: State) -> State:
        state = state.holding(state.capacity)
        return state.replace(ledger=state.ledger | {"capacity": state.capacity})

    def account(self, state: State) -> State:
        values, effort, catch = state.values, state.ledger["effort"], state.ledger["row_catch"]
        landed: Any = state.ledger.get("row_landings", catch)
        sold = self.marketable(state, landed)
        cost = values[self.cost] * effort ** values[self.cost_exponent]
        if state.cost_factor is not None:
            cost = cost * state.cost_factor
        revenue = self.revenue(values, sold)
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
            accounts["consumer_surplus"] = self.consumer_surplus(values, sold)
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
        if self._any_capital:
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
