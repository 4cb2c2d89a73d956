"""Predation and competition: the rates at which species take from each other."""

from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.links import Links, places
from ecosim.engine.parameters import Entries, Parameters, Values
from ecosim.engine.stacks import Laws
from ecosim.engine.stocks import Stocks
from ecosim.laws import Response
from ecosim.laws.base import TINY, Array

_ONE = np.ones(1)


class Hunt(NamedTuple):
    """What predators ask for, for each pair of a predator's and a prey's cohorts."""

    reach: Array
    """Prey eaten in a year, per head of prey and per head of predator."""
    rate: Array
    """The prey's loss per head, over the time."""
    time: float | None = None
    """The share of a year that the hunt lasts, if not all of it."""


class Diets:
    """The predation links, with a row for each pair of cohorts."""

    def __init__(self, links: Links, stocks: Stocks, theta: Parameters) -> None:
        self.stocks = stocks
        parts, paths = links.parts, links.paths
        prey, predator = (places(end, stocks.place).of for end in (links.sources, links.targets))
        rows = Entries.of(stocks.counts[predator], stocks.counts[prey])
        self.link = Index(rows.link, len(links))
        self.prey = Index(stocks.first[prey][rows.link] + rows.prey, stocks.size)
        self.predator = Index(stocks.first[predator][rows.link] + rows.predator, stocks.size)
        self.response = Laws(theta, parts, paths, "response", rows)
        self.impact = None
        if any(part.impact is not None for part in parts):
            self.impact = theta.column(parts, paths, "impact", rows, default=1)
        self.any_load = bool(self.response.overriding(Response, "load").any())
        supported = self.response.overriding(Response, "carrying_capacity")
        self.starves = (
            np.minimum(self.predator.total(supported * 1.0), 1) if supported.any() else None
        )

        # A species has two totals, its biomass and its numbers, and each link reads one.
        by_head = np.array([part.measure == "numbers" for part in parts], dtype=bool)
        count = len(stocks.names)
        offset = count * by_head if stocks.any_aged else 0
        self._prey_total, self._predator_total = (
            (end + offset)[rows.link] for end in (prey, predator)
        )
        self._prey_unit, self._predator_unit = (
            np.where(by_head[rows.link], stocks.size, end.of) for end in (self.prey, self.predator)
        )

        # A meal is what one cohort of a predator eats on one link.
        meals = Entries.of(stocks.counts[predator], np.ones_like(prey))
        starts = np.cumsum(stocks.counts[predator]) - stocks.counts[predator]
        self.meal = Index(starts[rows.link] + rows.predator, len(meals.link))
        self.eater = Index(stocks.first[predator][meals.link] + meals.predator, stocks.size)
        self.conversion = Laws(theta, parts, paths, "conversion", meals)
        into = np.array([part.conversion.into if part.conversion else "" for part in parts], str)
        self._fattens = (into == "weight")[meals.link].astype(float)
        self.any_fattening = bool(self._fattens.any())
        self.any_breeding = bool(np.isin(into, ["biomass", "numbers"]).any())
        self._food_unit = np.where((into == "numbers")[rows.link], self._prey_unit, self.prey.of)

    def __bool__(self) -> bool:
        return len(self.link) > 0

    def hunt(self, values: Values, numbers: Array, weight: Array) -> tuple[Hunt, Array | None]:
        """What the predators ask for, and the rate at which those short of prey die."""
        aged, of_cohort = self.stocks.any_aged, self.stocks.of_cohort
        totals = numbers
        if aged:
            totals = np.concatenate([of_cohort.total(numbers * weight), of_cohort.total(numbers)])
            units = np.concatenate([weight, _ONE])
        totals = np.maximum(totals, TINY)
        prey, predator = totals[self._prey_total], totals[self._predator_total]

        def over_all_prey(terms: Array) -> Array:
            if aged:
                terms = terms * (self.prey.spread(numbers) * units[self._prey_unit] / prey)
            return self.predator.total(terms)

        load = np.zeros(len(self.link))
        if self.any_load:
            load = over_all_prey(self.response.call(values, "load", prey, predator))
            load = self.predator.spread(load)
        reach = self.response.call(values, "intake", prey, predator, load) / prey
        if aged:
            reach = reach * units[self._predator_unit]
        rate = reach * self.predator.spread(numbers)
        if self.impact:
            rate = rate * values[self.impact]
        if self.starves is None:
            return Hunt(reach, rate), None
        room = over_all_prey(self.response.call(values, "carrying_capacity", prey) / predator)
        return Hunt(reach, rate), self.starves / np.maximum(room + (1 - self.starves), TINY)

    def gains(self, values: Values, hunt: Hunt, exposed: Array, weight: Array) -> tuple[Any, Any]:
        """Each cohort's gain per head, in numbers and in weight, from the prey exposed to it."""
        food = hunt.reach * self.prey.spread(exposed)
        if self.stocks.any_aged:
            food = food * np.concatenate([weight, _ONE])[self._food_unit]
        gain = self.conversion.call(values, "gain", self.meal.total(food))
        if hunt.time:
            gain = gain * hunt.time
        if self.any_fattening and self.any_breeding:
            fat = gain * self._fattens
            return self.eater.total(gain - fat), self.eater.total(fat)
        total = self.eater.total(gain)
        return (None, total) if self.any_fattening else (total, None)


class Rivals:
    """The competition links."""

    def __init__(self, links: Links, stocks: Stocks, theta: Parameters) -> None:
        self.of_cohort = stocks.of_cohort
        self.competitor = places(links.sources, stocks.place)
        self.harmed = places(links.targets, stocks.place)
        self.strength = theta.column(links.parts, links.paths, "strength")

    def rate(self, values: Values, biomass: Array) -> Array:
        """Each cohort's yearly loss per head, from each cohort's biomass."""
        competitors = self.competitor.spread(self.of_cohort.total(biomass))
        return self.of_cohort.spread(self.harmed.total(values[self.strength] * competitors))
