"""The cohorts as flat arrays: their growth, spawning and ageing. A pool is one cohort."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index, nonnegative
from ecosim.engine.component import Assembly, Axis, Block, Component, Output
from ecosim.engine.flows import Deaths, Flow
from ecosim.engine.parameters import Column, Parameters, Values
from ecosim.engine.stacks import Laws
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb
from ecosim.web.checks import changing_in_weight
from ecosim.web.nodes import cohort_name


def _declared_cohorts(web: FoodWeb) -> list[tuple[str, int]]:
    return [(name, age) for name, species in web.species.items() for age in species.ages]


class PoolGrowth(Flow):
    """What the pools' growth laws add, and the deaths that are counted in it."""

    per_year = ("deaths",)

    def __init__(self, growth: Array, deaths: Array | None, rate: Array | None = None) -> None:
        self.growth, self.deaths, self.loss = growth, deaths, None if rate is None else -rate

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> None:
        if self.deaths is not None:
            moved["pool_deaths"] = self.deaths
        if self.loss is not None:
            moved["grown"] = -self.loss * exposed


class Stocks(Component):
    """Species in alphabetical order, and each one's cohorts from the youngest.

    The output `left` is the share of a cohort that its losses leave. It is negative where they ask
    for more than there is, and so are rationed.
    """

    value_terms = ("nonmarket",)
    working = {"recruits": None, "habitat": None}  # noqa: RUF012
    """Next year's recruits, and a function that gives the share of each habitat that is left."""
    count_deaths = False
    """Whether another component needs the deaths in the pools' growth."""

    def __init__(self, layout: Assembly) -> None:
        web, parameters = layout.web, layout.parameters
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
        self._add_columns(parameters, [cohort or s for s, cohort in rows])
        self.growth = Laws(parameters, species, self.names, "growth")
        self.growth_factor = parameters.factors(self.names, "growth") if web.drivers else None
        self.recruitment = Laws(parameters, species, self.names, "recruitment")
        self.nonmarket = Laws(parameters, species, self.names, "nonmarket")
        self._plan_ageing(web)
        self._plan_lags()
        self._declare(web)

    def _declare(self, web: FoodWeb) -> None:
        owners, labels, changing = (
            [name for name, _ in self.cohorts],
            self.labels,
            self.changing_weights,
        )
        fields = ["biomass" if pool else "numbers" for pool in self.is_pool.tolist()]
        self.blocks = [
            Block(
                "numbers", list(map("{}.{}".format, labels, fields)), owners, "amount", self.numbers
            ),
            Block(
                "changing_weight",
                [f"{labels[i]}.weight" for i in changing.of],
                [owners[i] for i in changing.of],
                "trait",
                Column(changing.spread(self.weight.slots)),
            ),
            Block(
                "past_spawners",
                [f"{self.names[i]}.spawners[-{ago}]" for i, ago in self.lags],
                [self.names[i] for i, _ in self.lags],
                "amount",
            ),
        ]
        self.axis = species = Axis.of("species", self.names, web.species)
        self.cohort_axis = cohort = Axis(
            ("species", "age"),
            self.size,
            partial(tuple, self.cohorts),
            partial(_declared_cohorts, web),
        )
        self.outputs = dict.fromkeys(("numbers", "weight"), Output(cohort, opening=True))
        self.outputs |= dict.fromkeys(("died", "grown", "left"), Output(cohort))
        self.outputs |= dict.fromkeys(("biomass", "ssb"), Output(species, opening=True))
        self.outputs |= dict.fromkeys(("recruits", "nonmarket"), Output(species))
        self.flows = {"recruitment": self._pool_growth} if self.any_pool else {}
        self.flows |= {"ageing": self._natural_death} if self.any_aged else {}

    def _add_columns(self, parameters: Parameters, parts: list[Any]) -> None:
        def column(field: str, default: int = 0) -> Column:
            return parameters.column(parts, self.labels, field, default=default)

        def given(field: str) -> Array:
            return np.array([getattr(part, field, None) is not None for part in parts], float)

        pools = [part if pool else None for part, pool in zip(parts, self.is_pool, strict=True)]
        biomass = parameters.column(pools, self.labels, "biomass")
        self.numbers = Column(np.where(self.is_pool, biomass.slots, column("numbers").slots))
        self.weight, self.increment = column("weight", 1).taken_in(0), column("increment")
        self._spawning_season = np.array([s.spawning_season for s in self.species], dtype=np.intp)
        spawning = self.of_cohort.spread(self._spawning_season)
        self.maturity = column("maturity", 1).taken_in(spawning)
        self.fecundity = column("fecundity").taken_in(spawning)
        self._mortality, self._survival = column("mortality"), column("survival", 1)
        self._has_maturity, self._has_fecundity = given("maturity"), given("fecundity")
        self._has_increment = given("increment")
        self.any_fecundity = bool(self._has_fecundity.any())

    def _plan_ageing(self, web: FoodWeb) -> None:
        growing = changing_in_weight(web) if self.any_aged else ()
        changing = [
            first + i
            for s, first in zip(self.species, self.first, strict=True)
            if s.name in growing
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
        # `lags` labels the block past_spawners with (species, years ago). The two arrays index
        # [this year's spawners, that block]: for the recruits' parents, and for next year's block.
        count = len(self.names)
        self.lags: list[tuple[int, int]] = []
        self._parents_at, kept = np.arange(count), []
        for place, species in enumerate(self.species):
            for years_ago in range(1, species.lag or 0):
                kept.append(self._parents_at[place])
                self._parents_at[place] = count + len(self.lags)
                self.lags.append((place, years_ago))
        self._next_past_at = np.array(kept, dtype=np.intp)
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

    def increments(self, values: Values) -> Array:
        """The weight gained on reaching each age, apart from food."""
        weight = values[self.weight]
        steps = weight - weight[self._younger] * self._older
        return values[self.increment] + steps * (1 - self._has_increment)

    def numbers_per_mass(self, state: State) -> Array:
        """The numbers that each cohort gets when its species gains a unit of mass.

        They follow the stock's ages, or are equal at every age if it has no fish.
        """
        if not self.any_aged:
            return np.ones(self.size)
        there = self.of_cohort.spread(self.of_cohort.total(state.numbers * state.weight)) != 0
        shape = np.where(there & ~self.is_pool, state.numbers, 1.0)
        mass = self.of_cohort.spread(self.of_cohort.total(shape * state.weight))
        return shape / np.where(mass == 0, 1.0, mass)

    def _habitat(self, state: State) -> Array | None:
        return state.habitat and state.habitat(state.values, state.effort)

    def _pool_growth(self, state: State) -> list[Flow]:
        values, numbers, habitat = state.values, state.numbers, self._habitat(state)
        timing, change = state.layout.timing, self.pool_change
        deaths = change(values, "deaths", numbers, habitat) if self.count_deaths else None
        if timing.continuous or not timing.instantaneous:
            return [PoolGrowth(change(values, "growth", numbers, habitat), deaths)]
        # Growth is one more rate per head, apart from any supply that even an empty pool gets.
        some = np.maximum(numbers, TINY)
        supply = change(values, "growth", 0 * numbers, habitat)
        return [
            PoolGrowth(supply, deaths, (change(values, "growth", some, habitat) - supply) / some)
        ]

    def _natural_death(self, state: State) -> list[Flow]:
        values, years = state.values, state.season_length
        if state.layout.timing.instantaneous:
            return [Deaths(values[self.mortality])]
        if years == 1:
            return [Deaths(values[self.dying])]
        # The seasons' survivals multiply to the year's.
        return [Deaths(-np.expm1(-years * values[self.mortality]) / years)]

    def start(self, state: State) -> State:
        """Spawners before the first year are taken to be that year's."""
        state = self.derive(state).replace(effort=state.capacity)
        if not self.any_aged:
            return state
        numbers = state.numbers
        spawners = self.spawners(state.values, numbers, state.weight)
        if self.any_unlagged:
            recruits = self.recruits(state.values, spawners, self._habitat(state))
            first = np.where(self.unlagged > 0, recruits, self.first_cohorts.spread(numbers))
            numbers = self.first_cohorts.put(numbers, first)
        return state.replace(numbers=numbers, past_spawners=spawners[[i for i, _ in self.lags]])

    def derive(self, state: State) -> State:
        weight, changing = state.values[self.weight], self.changing_weights
        return state.replace(
            weight=changing.put(weight, state.changing_weight) if len(changing) else weight
        )

    def open(self, state: State) -> State:
        numbers = state.numbers
        ledger = {"numbers": numbers, "weight": state.weight}
        if self.any_aged:
            each = numbers * state.weight
            ledger["biomass"] = self.of_cohort.total(each)
            if state.detailed:
                ledger["ssb"] = self.of_cohort.total(each * state.values[self.mature])
                ledger["recruits"] = numbers[self.first] * self.aged
        else:
            ledger["biomass"] = ledger["ssb"] = numbers
        if self.nonmarket:
            ledger["nonmarket"] = self.nonmarket.call(state.values, "value", ledger["biomass"])
        return state.replace(ledger=state.ledger | ledger)

    def spawn(self, state: State) -> State:
        if not self.any_aged:
            return state
        spawners = self.spawners(state.values, state.numbers, state.weight)
        parents, past = spawners, state.past_spawners
        if self.lags:
            spawners_by_lag = np.concatenate([parents, past])
            parents, past = spawners_by_lag[self._parents_at], spawners_by_lag[self._next_past_at]
        recruits = self.recruits(state.values, parents, self._habitat(state))
        if state.in_season:
            due = state.season == self._spawning_season
            state = state.replace(ledger=state.ledger | {"spawners": due * self.aged * spawners})
            recruits = np.where(due, recruits, state.recruits)
            past = np.where(due[[place for place, _ in self.lags]], past, state.past_spawners)
        return state.replace(recruits=recruits, past_spawners=past)

    def age(self, state: State) -> State:
        """Move each cohort up an age, leaving the first empty."""
        if not self.any_aged:
            return state
        numbers = state.numbers[self._younger] * self._older + state.numbers * self._stays
        if not len(changing := self.changing_weights):
            return state.replace(numbers=numbers)
        fed = (
            state.weight + state.ledger["fattening"]
            if "fattening" in state.ledger
            else state.weight
        )
        grown = changing.spread(fed[self._younger] * self._older + state.values[self.increments])
        grown = nonnegative(grown) if state.layout.foreign else grown
        return state.replace(
            numbers=numbers, changing_weight=grown, weight=changing.put(state.weight, grown)
        )

    def close(self, state: State) -> State:
        """Let the recruits in. Those with no lag come from the spawners that are there now."""
        recruits = state.recruits
        if self.any_unlagged:
            spawners = self.spawners(state.values, state.numbers, state.weight)
            prompt = self.recruits(state.values, spawners, self._habitat(state))
            recruits = np.where(self.unlagged > 0, prompt, recruits)
        return (
            state
            if recruits is None
            else state.replace(numbers=state.numbers + self.first_cohorts.total(recruits))
        )

    def before_restart(self, web: FoodWeb) -> FoodWeb:
        """By default, increments follow from the starting weights, which are about to change."""
        members = []
        for species in (web.species[name] for name in changing_in_weight(web)):
            if species.cohorts[0].increment is None:
                weights = [cohort.weight for cohort in species.cohorts]
                steps = zip(species.cohorts, np.diff(weights, prepend=0), strict=True)
                members.append(
                    replace(species, cohorts=[replace(c, increment=s) for c, s in steps])
                )
        return web.with_members(*members) if members else web
