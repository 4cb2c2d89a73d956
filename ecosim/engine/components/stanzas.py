"""The age structure behind stanzas: a few age classes, each with its numbers and biomass.

Within a class, ages are taken to have the stable distribution for the stanza's mortality Z at that
moment. That gives its rate of ageing and its growth, so a class may be years wide and still have
nearly the steady state of monthly cohorts. For each class, with the stanza's ration g,

    dN/dt = inflow - (Z + exit) N
    dB/dt = inflow of mass - outflow of mass - (Z + 3 k) B + g anabolism N

The *balance* is the Ecopath equilibrium that `Stanzas` describes. N and B are per yearly recruit
in it. Other components see only the stanza's pool. If something sets that directly, the classes are
scaled to it, and soon catch up.
"""

from typing import NamedTuple

import numpy as np

from ecosim.engine.arrays import Index, nonnegative
from ecosim.engine.component import Assembly, Block, Component
from ecosim.engine.components.predation import Predation
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Flow, total
from ecosim.engine.parameters import Values
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import TINY, Array
from ecosim.web.stanzas import Stanzas

_CATCHING_UP = 4.0
"""The yearly rate at which the classes' sum approaches a pool that was set directly."""
_NEWBORN = 1e-9
"""The age of birth in years. At 0, an empty first stanza would never start to feed."""


class _Development(Flow):
    """Claims nothing. It marks the steps in which stanzas feed, and says how long they last."""


class _Curve(NamedTuple):
    """Von Bertalanffy growth, with the weights at the start, middle and end of each class."""

    catabolism: Array
    exponent: Array
    first: Array
    middle: Array
    last: Array
    first_slope: Array
    fading: Array
    """The share of any departure from the curve that is left after half of a class."""


class _Stable(NamedTuple):
    """Each class at its stable distribution of ages."""

    mortality: Array
    half: Array
    """The share that survives half of the class."""
    ages: Array
    """The sum of Simpson's weights over the survivors."""
    weight: Array
    """The mean on the curve."""
    exit_rate: Array
    anabolism: Array
    """The weight that a fish builds in a year, at the ration of the balance."""
    departure_ratio: Array
    """The departure from the curve of those that leave, over the mean departure."""


class _Balance(NamedTuple):
    """The classes in the balance, and the constants that follow from them."""

    numbers: Array
    biomass: Array
    foraging_scale: Array
    """Turns N w^exponent into a share of the stanza's size as a predator."""
    upwind_ratio: Array
    """The years from a class's mean age to its end, over those from the last class's mean age."""
    unit: Array
    """By stanza: the mass, in the web's unit, that a biomass of 1 stands for."""
    eggs: Array
    """By population."""


class Populations(Component):
    """Every `Stanzas` of a web. Arrays have an entry for each age class, unless they say not."""

    def __init__(self, layout: Assembly) -> None:
        stocks = layout[Stocks]
        found = [p for _, p in sorted(layout.web.processes.items()) if isinstance(p, Stanzas)]
        self.in_use = bool(found)
        if not found:
            return
        self.predator = layout[Predation].predator
        self.flows = {"predation": lambda _: [_Development()]}
        names = [name for population in found for name in population.species]
        # These five are by stanza, and the next four by population.
        self.pool = Index([stocks.first[stocks.place[name]] for name in names], stocks.size)
        self.biomass, self.mortality, self.consumption, self.imported = (
            np.concatenate([getattr(population, field) for population in found])
            for field in ("biomass", "mortality", "consumption", "imported")
        )
        self.k, self.exponent, self.maturity, self.recruit_power = (
            layout.parameters.column(found, [p.name for p in found], field)
            for field in ("k", "exponent", "maturity", "recruit_power")
        )
        months = self._plan_classes(found, names)
        owners = [names[stanza] for stanza in self.stanza.of]
        classes = [f"{name}[month {month}]" for name, month in zip(owners, months, strict=True)]
        self.blocks = [
            Block(f"class_{amount}", [f"{label}.{amount}" for label in classes], owners, "amount")
            for amount in ("numbers", "biomass")
        ]

    def _plan_classes(self, found: list[Stanzas], names: list[str]) -> list[int]:
        rows = [
            (place, names.index(p.species[sum(month >= m for m in p.first_months) - 1]), month)
            for place, p in enumerate(found)
            for month in sorted({*p.first_months, *(p.splits or ())})
        ]
        population, stanza, months = map(np.array, zip(*rows, strict=True))
        self.population, self.stanza = Index(population, len(found)), Index(stanza, len(names))
        self.is_first = (months == 0) * 1.0
        self.is_last = np.roll(self.is_first, -1)
        self.first_age = np.maximum(months / 12, _NEWBORN)
        self.width = np.where(self.is_last, 1.0, np.diff(months, append=0) / 12)
        places = np.arange(len(rows))
        # A first class is fed by the last of the population before it, which nobody leaves.
        self.younger = np.roll(places, 1)
        is_earlier = (population[:, None] == population) & (places[:, None] > places)
        later, self.earlier = np.nonzero(is_earlier)
        self.later = Index(later, len(rows))
        return months.tolist()

    def _curve(self, values: Values) -> _Curve:
        k, exponent = (self.population.spread(values[c]) for c in (self.k, self.exponent))
        ages = (self.first_age + part * self.width for part in (0, 0.5, 1))
        first, middle, last = (
            (-np.expm1(-3 * k * (1 - exponent) * age)) ** (1 / (1 - exponent)) for age in ages
        )
        slope, fading = 3 * k * (first**exponent - first), np.exp(-1.5 * k * self.width)
        return _Curve(3 * k, exponent, first, middle, last, slope, fading)

    def _stable(self, values: Values, mortality: Array) -> _Stable:
        """Sums over ages follow Simpson's rule. In the oldest class, growth dies exponentially."""
        w = values[self._curve]
        half = np.exp(mortality * (-0.5 * self.width))
        whole = half * half
        ages = 1 + 4 * half + whole
        weight = (w.first + 4 * half * w.middle + whole * w.last) / ages
        to_grow = 1 - w.first
        oldest = w.first + w.first_slope * to_grow / (w.first_slope + mortality * to_grow + TINY)
        weight = np.where(self.is_last > 0, oldest, weight)
        exit_rate = whole / ages * (6 / self.width * (1 - self.is_last))
        # Whatever the error in the mean weight, this holds a stable distribution on the curve.
        gained = mortality * (weight - w.first) + exit_rate * (w.last - w.first)
        faded = half * w.fading
        departure_ratio = w.fading**2 * ages / (1 + faded * (4 + faded))
        anabolism = gained + w.catabolism * weight
        return _Stable(mortality, half, ages, weight, exit_rate, anabolism, departure_ratio)

    def _balance(self, values: Values) -> _Balance:
        w, stable = values[self._curve], self._stable(values, self.stanza.spread(self.mortality))
        weight, half, losing = stable.weight, stable.half, stable.mortality + stable.exit_rate
        passing = (stable.exit_rate / losing)[self.earlier]
        numbers = np.exp(self.later.total(np.log(passing + TINY))) / losing
        first, middle, last = (node**w.exponent for node in (w.first, w.middle, w.last))
        each = (first + 4 * half * middle + half**2 * last) / stable.ages
        each = np.where(self.is_last > 0, weight**w.exponent, each)
        share = each / self.stanza.spread(self.stanza.total(numbers * each))
        biomass = numbers * weight
        unit = self.biomass / self.stanza.total(biomass)
        eggs = self._eggs(values, stable, numbers, biomass)
        mean_age = self.width * half * (2 + half) / stable.ages
        ahead = (self.width - mean_age) * (1 - self.is_last)
        upwind_ratio = ahead / (ahead[self.younger] + mean_age + TINY)
        return _Balance(numbers, biomass, share / weight**w.exponent, upwind_ratio, unit, eggs)

    def _eggs(self, values: Values, stable: _Stable, numbers: Array, biomass: Array) -> Array:
        """Each population's weight above maturity, summed over the mature ages of each class."""
        w, half, size = values[self._curve], stable.half, biomass / stable.weight
        threshold = self.population.spread(values[self.maturity]) * numbers
        first, middle, last = (size * node - threshold for node in (w.first, w.middle, w.last))
        young, old = (
            np.minimum(np.maximum(-low / np.maximum(high - low, TINY), 0.0), 1.0)
            for low, high in ((first, middle), (middle, last))
        )
        immature = 0.5 * (young + old)
        slope, curvature = 4 * middle - 3 * first - last, 2 * (first - 2 * middle + last)
        at_start, halfway = (
            first + part * (slope + part * curvature) for part in (immature, 0.5 + 0.5 * immature)
        )
        left = np.exp(stable.mortality * immature * (-0.5 * self.width))
        summed = left * (left * at_start + 4 * half * halfway) + half * half * last
        eggs = np.where(
            self.is_last > 0, biomass - threshold, (1 - immature) * summed / stable.ages
        )
        return self.population.total(np.maximum(eggs, 0.0))

    def _class_total(self, state: State) -> Array:
        """The sum of each stanza's classes, in the web's unit of mass."""
        biomass = np.maximum(state.class_biomass, TINY)
        return state.values[self._balance].unit * self.stanza.total(biomass)

    def start(self, state: State) -> State:
        balance = state.values[self._balance]
        size = self.stanza.spread(self.pool.spread(state.numbers) / self.biomass)
        return state.replace(
            class_numbers=balance.numbers * size, class_biomass=balance.biomass * size
        )

    def derive(self, state: State) -> State:
        """Small fish forage more than the same biomass of large ones."""
        values, numbers = state.values, np.maximum(state.class_numbers, TINY)
        weight = np.maximum(state.class_biomass, TINY) / numbers
        size = (
            values[self._balance].foraging_scale * numbers * weight ** values[self._curve].exponent
        )
        foraging = self.stanza.total(size) * self.biomass / self._class_total(state)
        return state.replace(foraging=self.pool.put(np.ones(self.pool.size), foraging))

    def open(self, state: State) -> State:
        return state.replace(detailed=True)  # every meal is needed

    def at_instant(self, state: State, so_far: Ledger) -> State:
        return self.derive(self._changed(state, so_far))

    def close(self, state: State) -> State:
        return self._changed(state, state.ledger)

    def _changed(self, state: State, totals: Ledger) -> State:
        blocks = {
            block.name: getattr(state, block.name) + totals.get(f"{block.name}_change", 0.0)
            for block in self.blocks
        }
        if state.rationed:
            blocks = {name: nonnegative(amounts) for name, amounts in blocks.items()}
        return state.replace(**blocks)

    def receive(self, state: State, moved: Ledger) -> Array | None:
        """What each pool gains by growth and by the ageing of its fish."""
        years = next((f.years for f in state.active_flows if isinstance(f, _Development)), None)
        if years is None:
            return None
        values, pool, by_class = state.values, self.pool.spread(state.numbers), self.stanza.spread
        w, balance = values[self._curve], values[self._balance]
        mortality = by_class(self._loss(state, pool) / years)
        scale = by_class(pool / self._class_total(state))
        numbers, biomass = state.class_numbers * scale, state.class_biomass * scale

        stable = self._stable(values, np.maximum(mortality, 0.0))
        fed = by_class(self._ration(state, moved, pool, years)) * numbers
        eggs = self._eggs(values, stable, numbers, biomass) / (balance.eggs + TINY)
        recruits = self.population.spread((eggs + TINY) ** values[self.recruit_power])
        recruits = self.is_first * recruits
        exit_rate = self._delayed(stable, balance, numbers, recruits)
        leaving = exit_rate * numbers
        arrived = leaving[self.younger] + recruits - leaving
        # A steady ration g draws the weights towards g times the curve.
        departure = stable.departure_ratio * (biomass - fed * stable.weight)
        outflow = exit_rate * (fed * w.last + departure)
        grown = fed * stable.anabolism - w.catabolism * biomass
        grown = grown + outflow[self.younger] + recruits * w.first - outflow

        # The pace is 1 while pool and classes agree. It keeps the rates bounded when they do not.
        pace = years * 2 / (1 + np.abs(scale))
        changes = {"class_numbers": (numbers, arrived), "class_biomass": (biomass, grown)}
        for name, (now, gain) in changes.items():
            lag = now - getattr(state, name)
            moved[f"{name}_change"] = pace * (gain - mortality * now + _CATCHING_UP * lag)
        return self.pool.total(years * balance.unit * self.stanza.total(grown))

    def _delayed(
        self, stable: _Stable, balance: _Balance, numbers: Array, recruits: Array
    ) -> Array:
        """The rate of exit, lowered in a class that is filling up, whose fish are still young.

        This is second-order upwinding with a smooth limiter. Without it, fish would age too fast.
        """
        inflow = (stable.exit_rate * numbers)[self.younger] + recruits
        outflow = (stable.mortality + stable.exit_rate) * numbers
        slope = 2 * balance.upwind_ratio * (inflow - outflow) / (np.abs(inflow + outflow) + TINY)
        return stable.exit_rate * (1 - slope / np.sqrt(1 + slope * slope))

    def _loss(self, state: State, pool: Array) -> Array:
        """Each stanza's loss per head in this step, to its takers and by its growth law."""
        loss = np.zeros(len(self.pool))
        if (taken := total(flow.loss for flow in state.active_flows)) is not None:
            loss = self.pool.spread(taken)
        if (growth := total(flow.growth for flow in state.active_flows)) is not None:
            loss = loss - self.pool.spread(growth) / np.where(pool == 0, TINY, pool)
        return loss

    def _ration(self, state: State, moved: Ledger, pool: Array, years: float) -> Array:
        """Each stanza's food for its size, over that in the balance."""
        size = self.pool.spread(state.foraging) * pool / self.biomass
        ration = self.imported * 2 / (1 + size)  # as from a prey that never runs out
        if "row_eaten" not in moved:
            return ration
        food = self.pool.spread(self.predator.total(moved["row_eaten"]))
        return ration + food / (years * self.consumption * size + TINY)
