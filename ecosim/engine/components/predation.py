"""Predation: the mortality of prey, and the gains of their predators."""

from types import MappingProxyType
from typing import Any

import numpy as np

from ecosim.engine.arrays import MANY_ENTRIES, Index
from ecosim.engine.component import Assembly, Component, Output
from ecosim.engine.components.factored import Sums, Vectors, factor
from ecosim.engine.components.links import Links, places
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Deaths, Flow
from ecosim.engine.parameters import Entries, Values, read
from ecosim.engine.stacks import Laws
from ecosim.engine.state import Ledger, State
from ecosim.laws import ByAge, Response
from ecosim.laws.base import TINY, Array, items
from ecosim.limits import check_memory

_ONE = np.ones(1)


class PredationMortality(Flow):
    """Predation mortality. A row is a pair of a predator's and a prey's cohorts.

    Attributes:
        rate: The loss per head by row.
        attack_rate: The prey eaten in a year by row, per head of prey and per head of predator.
        vectors: The inputs of `factored.Sums`, if those are used. `rate` may then be None.
    """

    per_year = ("rate",)  # meals stay yearly, as conversion laws expect

    def __init__(
        self,
        links: "Predation",
        loss: Array,
        rate: Any,
        attack_rate: Any,
        vectors: Vectors | None = None,
    ) -> None:
        self.links, self.loss, self.rate, self.attack_rate, self.vectors = (
            links,
            loss,
            rate,
            attack_rate,
            vectors,
        )

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> Array | None:
        links = self.links
        if state.detailed:
            moved["eaten"] = self.loss * exposed
            moved["row_eaten"] = self.rate * links.prey.spread(exposed * state.weight)
        if not links.conversion:
            return None
        breeding, fattening = links.gains(state.values, self, exposed, state.weight)
        if fattening is not None:
            moved["fattening"] = fattening
        return None if breeding is None else breeding * state.numbers


def _alike_for_all_prey(field: object) -> bool:
    return field.of == "predator" if isinstance(field, ByAge) else isinstance(field, float)


class Predation(Component):
    """The predation links, with a row for each pair of cohorts.

    A predator's *load* is the sum of `Response.load` over its prey, such as Σ attack × handling ×
    N. Another component may set the state's `foraging`: what each cohort counts for as a predator.
    """

    working = MappingProxyType({"foraging": None})

    def __init__(self, layout: Assembly) -> None:
        self.stocks = stocks = layout[Stocks]
        links, parameters = Links(layout, stocks.names, "predation"), layout.parameters
        self.in_use, self.flows = bool(links), {"predation": self._flows}
        self.outputs = {"eaten": Output(stocks.cohort_axis), "link_eaten": Output(links.axis)}
        parts = links.parts
        prey, predator = (places(end, stocks.place).of for end in (links.sources, links.targets))
        pairs = int(stocks.counts[predator] @ stocks.counts[prey])
        what = f'the {pairs:,} pairs of cohorts in web "{layout.web.name}"'
        check_memory(30 * pairs, what, "Use fewer ages or links.")
        rows = Entries.of(stocks.counts[predator], stocks.counts[prey])
        self.link = Index(rows.link, len(links))
        self.prey = Index(stocks.first[prey][rows.link] + rows.prey, stocks.size)
        self.predator = Index(stocks.first[predator][rows.link] + rows.predator, stocks.size)
        self.response = Laws(parameters, parts, links, "response", rows)
        self.impact = None
        if read(parts, "impact").count(None) < len(parts):
            self.impact = parameters.column(parts, links, "impact", rows, default=1)
        self.any_load = bool(self.response.overriding(Response, "load").any())
        self._no_load = np.zeros(len(self.link))
        self._no_load.flags.writeable = False
        supported = self.response.overriding(Response, "carrying_capacity")
        self.starves = (
            np.minimum(self.predator.total(supported * 1.0), 1) if supported.any() else None
        )
        """1 for each cohort whose prey set its carrying capacity; None if there is none."""

        # A species has two totals, its biomass and its numbers, and each link reads one.
        by_head = np.zeros(len(parts), dtype=bool)
        if stocks.any_aged:
            by_head[:] = [part.measure == "numbers" for part in parts]
        count = len(stocks.names)
        self._prey_total, self._predator_total = (
            Index((end + count * by_head)[rows.link], 2 * count) if stocks.any_aged else cohorts
            for end, cohorts in ((prey, self.prey), (predator, self.predator))
        )
        self._prey_unit, self._predator_unit = (
            np.where(by_head[rows.link], stocks.size, end.of) for end in (self.prey, self.predator)
        )

        # A meal is what one cohort of a predator eats on one link.
        meals = Entries.of(stocks.counts[predator], np.ones_like(prey))
        starts = np.cumsum(stocks.counts[predator]) - stocks.counts[predator]
        self.meal = Index(starts[rows.link] + rows.predator, len(meals.link))
        self.eater = Index(stocks.first[predator][meals.link] + meals.predator, stocks.size)
        self.conversion = Laws(parameters, parts, links, "conversion", meals)
        into = self.conversion.class_attribute("into")
        self._fattens = (into == "weight").astype(float)
        self.any_fattening = bool(self._fattens.any())
        self.any_breeding = bool(((into == "biomass") | (into == "numbers")).any())
        self._food_unit = np.where(
            self.meal.spread(into == "numbers"), self._prey_unit, self.prey.of
        )

        # Where a predator hunts all ages of its prey alike, a meal follows from the prey's total.
        self._first_rows = None
        fields = (field for part in parts for _, field in items(part.response))
        if stocks.any_aged and all(map(_alike_for_all_prey, fields)):
            self._first_rows = first = np.flatnonzero(rows.prey == 0)
            self._food_total = prey[meals.link] + count * (self._food_unit[first] == stocks.size)

    def connect(self, layout: Any) -> None:
        self.may_factor = not (layout.foreign or layout.drivers.changes_theta)
        """Whether the laws give the same terms every year, so that they can be factored once."""

    def close(self, state: State) -> State:
        if not state.detailed:
            return state
        return state.replace(
            ledger=state.ledger | {"link_eaten": self.link.total(state.ledger["row_eaten"])}
        )

    def _sums(self, values: Values) -> Sums | None:
        response, conversion = self.response.only, self.conversion.only
        plain = not self.stocks.any_aged and self.starves is None and not values.traced
        if not (self.may_factor and plain and response and (conversion or not self.conversion)):
            return None
        ends = {"prey": self.prey.of, "predator": self.predator.of}
        impact = values[self.impact] if self.impact else 1.0
        laws = values[response], conversion and values[conversion]
        return factor(*laws, impact, ends, self.stocks.size)

    def _flows(self, state: State) -> list[Flow]:
        """Predation mortality, and the deaths of predators that are short of prey."""
        values, numbers, weight = state.values, state.numbers, state.weight
        sums = values[self._sums] if len(self.link) > MANY_ENTRIES and not values.checked else None
        if sums is None or state.foraging is not None:
            mortality, starving = self._by_row(values, numbers, weight, state.foraging)
            return [mortality] if starving is None else [Deaths(starving), mortality]
        vectors = {"numbers": numbers, "total": np.maximum(numbers, TINY)}
        vectors["load"] = sums.load(vectors)
        rate = self._by_row(values, numbers, weight)[0].rate if state.detailed else None
        return [PredationMortality(self, sums.loss(vectors), rate, None, vectors)]

    def _by_row(
        self, values: Values, numbers: Array, weight: Array, foraging: Array | None = None
    ) -> tuple[PredationMortality, Array | None]:
        aged, of_cohort = self.stocks.any_aged, self.stocks.of_cohort
        totals = numbers
        if aged:
            totals = np.concatenate([of_cohort.total(numbers * weight), of_cohort.total(numbers)])
            units = np.concatenate([weight, _ONE])
        totals = np.maximum(totals, TINY)
        prey, predator = self._prey_total.spread(totals), self._predator_total.spread(totals)
        if foraging is not None:
            foraging = self.predator.spread(foraging)
            predator = predator * foraging

        def over_all_prey(terms: Array) -> Array:
            if aged:
                terms = terms * (self.prey.spread(numbers) * units[self._prey_unit] / prey)
            return self.predator.total(terms)

        load = self._no_load
        if self.any_load:
            load = over_all_prey(self.response.call(values, "load", prey, predator))
            load = self.predator.spread(load)
        attack_rate = self.response.call(values, "intake", prey, predator, load) / prey
        if aged:
            attack_rate = attack_rate * units[self._predator_unit]
        if foraging is not None:
            attack_rate = attack_rate * foraging
        rate = attack_rate * self.predator.spread(numbers)
        if self.impact:
            rate = rate * values[self.impact]
        mortality = PredationMortality(self, self.prey.total(rate), rate, attack_rate)
        if self.starves is None:
            return mortality, None
        supported = over_all_prey(self.response.call(values, "carrying_capacity", prey) / predator)
        return mortality, self.starves / np.maximum(supported + (1 - self.starves), TINY)

    def _meals(self, mortality: PredationMortality, exposed: Array, weight: Array) -> Array:
        if self._first_rows is not None:
            total = self.stocks.of_cohort.total
            totals = np.concatenate([total(exposed * weight), total(exposed)])
            return mortality.attack_rate[self._first_rows] * totals[self._food_total]
        food = mortality.attack_rate * self.prey.spread(exposed)
        if self.stocks.any_aged:
            food = food * np.concatenate([weight, _ONE])[self._food_unit]
        return self.meal.total(food)

    def gains(
        self, values: Values, mortality: PredationMortality, exposed: Array, weight: Array
    ) -> tuple[Any, Any]:
        """Each cohort's gain per head, in numbers and in weight, from the prey exposed to it."""
        if mortality.vectors:
            gain = values[self._sums].gain(mortality.vectors | {"exposed": exposed})
            return gain if mortality.years == 1 else gain * mortality.years, None
        gain = self.conversion.call(values, "gain", self._meals(mortality, exposed, weight))
        if mortality.years != 1:
            gain = gain * mortality.years
        if self.any_fattening and self.any_breeding:
            fat = gain * self._fattens
            return self.eater.total(gain - fat), self.eater.total(fat)
        total = self.eater.total(gain)
        return (None, total) if self.any_fattening else (total, None)
