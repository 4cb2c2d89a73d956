"""The cohorts as flat arrays: their growth, spawning and ageing. A pool is one cohort."""

from typing import Any

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.parameters import Column, Parameters, Values
from ecosim.engine.stacks import Laws
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb
from ecosim.web.nodes import cohort_name


class Stocks:
    """Species in alphabetical order, and each one's cohorts from the youngest."""

    def __init__(self, web: FoodWeb, theta: Parameters) -> None:
        declared = web.species
        self.names = tuple(sorted(declared))
        self.place = {name: place for place, name in enumerate(self.names)}
        self.species = species = [declared[name] for name in self.names]
        rows = [(s, cohort) for s in species for cohort in s.cohorts or (None,)]
        self.cohorts = tuple((s.name, cohort and cohort.age) for s, cohort in rows)
        self.size = len(rows)
        self.counts = np.array([len(s.cohorts) or 1 for s in species], dtype=np.intp)
        self.first = np.cumsum(self.counts) - self.counts
        self.of_cohort = Index(np.repeat(np.arange(len(species)), self.counts), len(species))
        self.first_cohorts = Index(self.first, self.size)
        self.is_pool = np.array([cohort is None for _, cohort in rows], dtype=bool)
        self.aged = np.array([bool(s.cohorts) for s in species], dtype=float)
        self.any_aged, self.any_pool = bool(self.aged.any()), bool(self.is_pool.any())
        self.labels = [s.name if c is None else cohort_name(s.name, c.age) for s, c in rows]
        self._add_columns(theta, [cohort or s for s, cohort in rows])
        self.growth = Laws(theta, species, self.names, "growth")
        self.growth_factor = theta.factors(self.names, "growth") if web.drivers else None
        self.recruitment = Laws(theta, species, self.names, "recruitment")
        self.nonmarket = Laws(theta, species, self.names, "nonmarket")
        self._plan_ageing(web)
        self._plan_lags()

    def _add_columns(self, theta: Parameters, parts: list[Any]) -> None:
        def column(field: str, default: int = 0) -> Column:
            return theta.column(parts, self.labels, field, default=default)

        def given(field: str) -> Array:
            return np.array([getattr(part, field, None) is not None for part in parts], float)

        pools = [part if pool else None for part, pool in zip(parts, self.is_pool, strict=True)]
        biomass = theta.column(pools, self.labels, "biomass")
        self.numbers = Column(np.where(self.is_pool, biomass.slots, column("numbers").slots))
        self.weight, self.increment = column("weight", 1), column("increment")
        self.maturity, self.fecundity = column("maturity", 1), column("fecundity")
        self._mortality, self._survival = column("mortality"), column("survival", 1)
        self._has_maturity, self._has_fecundity = given("maturity"), given("fecundity")
        self._has_increment = given("increment")
        self.any_fecundity = bool(self._has_fecundity.any())

    def _plan_ageing(self, web: FoodWeb) -> None:
        links = web.links("predation") if self.any_aged else ()
        fed = {v for _, v, link in links if link.conversion and link.conversion.into == "weight"}
        changing = [
            first + i
            for s, first in zip(self.species, self.first, strict=True)
            if s.cohorts and (s.name in fed or s.cohorts[0].increment is not None)
            for i in range(len(s.cohorts))
        ]
        self.changing_weights = Index(changing, self.size)
        self._older = np.ones(self.size)
        self._older[self.first] = 0
        self._younger = np.arange(self.size) - self._older.astype(int)
        self._stays = self.is_pool.astype(float)
        self._stays[self.first + self.counts - 1] = [
            s.plus_group or not s.ages for s in self.species
        ]

    def _plan_lags(self) -> None:
        # Memory holds each species' past spawners, latest first, and follows this year's in line.
        count = len(self.names)
        self.memory: list[tuple[int, int]] = []
        self._spawned, kept = np.arange(count), []
        for place, species in enumerate(self.species):
            for years_ago in range(1, species.lag or 0):
                kept.append(self._spawned[place])
                self._spawned[place] = count + len(self.memory)
                self.memory.append((place, years_ago))
        self._kept = np.array(kept, dtype=np.intp)
        self.unlagged = np.array([s.lag == 0 for s in self.species], dtype=float)
        self.any_unlagged = bool(self.unlagged.any())

    def mortality(self, values: Values) -> Array:
        """Each cohort's instantaneous rate of natural death."""
        return values[self._mortality] - np.log(np.maximum(values[self._survival], TINY))

    def dying(self, values: Values) -> Array:
        """The share of each cohort that natural death alone takes in a year."""
        return 1 - values[self._survival] * np.exp(-values[self._mortality])

    def mature(self, values: Values) -> Array:
        """The share of each cohort that spawns. Where only fecundity is given, all or none."""
        unsaid = self._has_fecundity * (1 - self._has_maturity)
        return values[self.maturity] - unsaid * (values[self.fecundity] == 0)

    def spawners(self, values: Values, numbers: Array, weight: Array) -> Array:
        """Each species' spawning biomass, or its numbers weighted by fecundity."""
        each = values[self.maturity] * weight
        if self.any_fecundity:
            each = each * (1 - self._has_fecundity) + values[self.fecundity]
        return self.of_cohort.total(numbers * each)

    def recruits(self, values: Values, spawners: Array, habitat: Array | None) -> Array:
        """Each species' recruits from these spawners; none for a pool."""
        if habitat is None:
            return self.recruitment.call(values, "recruits", spawners)
        return habitat * self.recruitment.call(values, "recruits", spawners / habitat)

    def delay(self, spawners: Array, memory: Array) -> tuple[Array, Array]:
        """The spawners of next year's recruits, and the memory with this year's added."""
        if not self.memory:
            return spawners, memory
        line = np.concatenate([spawners, memory])
        return line[self._spawned], line[self._kept]

    def pool_change(
        self, values: Values, method: str, numbers: Array, habitat: Array | None
    ) -> Array:
        """A method of each pool's growth law, by cohort; zero for age-structured species."""
        biomass = self.first_cohorts.spread(numbers)
        if habitat is None:
            change = self.growth.call(values, method, biomass)
        else:
            change = habitat * self.growth.call(values, method, biomass / habitat)
        if self.growth_factor:
            change = change * values[self.growth_factor]
        return self.first_cohorts.total(change)

    def older(self, numbers: Array) -> Array:
        """Each cohort moved up an age, leaving the first empty."""
        return numbers[self._younger] * self._older + numbers * self._stays

    def increments(self, values: Values) -> Array:
        """The weight gained on reaching each age, apart from food."""
        weight = values[self.weight]
        steps = weight - weight[self._younger] * self._older
        return values[self.increment] + steps * (1 - self._has_increment)

    def heavier(self, values: Values, weight: Array, gain: Array | None) -> Array:
        """Next year's weights, where they change."""
        fed = weight if gain is None else weight + gain
        grown = fed[self._younger] * self._older + values[self.increments]
        changing = self.changing_weights
        return changing.put(weight, changing.spread(grown))
