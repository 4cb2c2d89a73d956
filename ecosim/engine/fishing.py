"""The fleets as flat arrays: what their effort catches, earns and spoils."""

from typing import NamedTuple

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.links import Links, places
from ecosim.engine.parameters import Entries, Parameters, Values
from ecosim.engine.stacks import Laws
from ecosim.engine.stocks import Stocks
from ecosim.laws import EffortPath, Schaefer
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb, TimeSeries


class Haul(NamedTuple):
    """What fleets ask for."""

    effort: Array
    rate: Array
    """The yearly loss per head, for each pair of a cohort and a fleet."""


class Fleets:
    """Fleets in alphabetical order, with a row for each cohort that each one catches."""

    def __init__(
        self, web: FoodWeb, links: Links, habitat: Links, stocks: Stocks, theta: Parameters
    ) -> None:
        self.names = names = tuple(sorted(web.fleets))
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
        self.damage = Laws(theta, fleets, names, "damage")

        parts = links.parts
        species = places(links.sources, stocks.place).of
        rows = Entries.of(np.ones_like(species), stocks.counts[species])
        self.link = Index(rows.link, len(links))
        self.species = Index(species[rows.link], len(stocks.names))
        self.cohort = Index(stocks.first[self.species.of] + rows.prey, stocks.size)
        self.fleet = Index(places(links.targets, self.place).of[rows.link], len(names))
        self._ages = np.array([stocks.cohorts[i][1] or 0 for i in self.cohort.of], dtype=float)
        self._catchability = theta.column(parts, links, "catchability", rows)
        self._selected = theta.column(parts, links, "selectivity", rows, default=1)
        self._selectivity = Laws(theta, parts, links, "selectivity", rows)
        self.price = theta.column(parts, links, "price", rows)
        self.discard = theta.column(parts, links, "discard", rows)
        self.any_discard = any(part.discard is not None for part in parts)
        self.harvest = Laws(theta, parts, links, "harvest", rows)
        self._all_schaefer = all(type(part.harvest) is Schaefer for part in parts)
        self.demand = Laws(theta, parts, links, "demand", rows)

        self._spoiler = places(habitat.sources, self.place)
        self._spoilt = places(habitat.targets, stocks.place)
        self._habitat_damage = Laws(theta, habitat.parts, habitat, "damage")

    def catchability(self, values: Values) -> Array:
        """Catchability × selectivity, for each row."""
        listed = values[self._selected]
        selected = self._selectivity.call(values, "selected", self._ages, default=listed)
        return values[self._catchability] * selected

    def rate(self, values: Values, effort: Array, numbers: Array, weight: Array) -> Array:
        """Each row's yearly loss per head."""
        pressure = self.fleet.spread(effort)
        if not self._all_schaefer:
            biomass = numbers * weight
            total = self.species.spread(np.maximum(self.stocks.of_cohort.total(biomass), TINY))
            share = self.cohort.spread(biomass) / total
            pressure = self.harvest.call(values, "pressure", pressure, total, share)
        return values[self.catchability] * pressure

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

    def habitat(self, values: Values, effort: Array) -> Array | None:
        """The share of each species' habitat that this effort leaves; None if none is at risk."""
        if not self._habitat_damage:
            return None
        damage = self._habitat_damage.call(values, "damage", self._spoiler.spread(effort))
        return 1 / (1 + self._spoilt.total(damage))
