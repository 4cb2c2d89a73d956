"""What a stage takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecosim.engine.layout import Layout
from ecosim.engine.parameters import Values
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import TINY, Array

Claims = dict[str, Any]
"""What stages have asked of the stocks and the timing has yet to settle."""

Ledger = dict[str, Any]
"""A year's outputs by name, and the flows by row behind them."""


@dataclass
class State:
    """A web at one moment of a year. A stage never changes it, but returns a changed copy.

    Your own stage needs only `year` and the methods, which take names and also work when traced.

    >>> def spill(state: es.State) -> es.State:
    ...     return state.with_biomass("fish", state.biomass_of("fish") - 100)
    >>> web = es.catalog.gordon_schaefer()
    >>> web.schedule.insert("spill", spill, after="ageing")
    >>> es.simulate(web, 1).biomass["fish"].tolist()
    [1000.0, 850.0]
    """

    layout: Layout
    values: Values
    inputs: Array
    numbers: Array
    weight: Array
    capacity: Array
    """The effort that each fleet holds."""
    effort: Array
    """The effort that policies let it use."""
    memory: Array
    signals: Array
    rationed: bool
    claims: Claims
    ledger: Ledger
    detailed: bool = True
    """Whether to work out the outputs that no later stage needs."""
    processes: tuple[Callable[["State"], Claims], ...] = ()
    """Under continuous timing, the claims to evaluate at every instant."""
    quotas: tuple[Array, ...] = ()
    recruits: Array | None = None
    power: Array | None = None
    """What multiplies each fleet's catch rate, for fleets made of unlike vessels."""
    cost_factor: Array | None = None

    def __repr__(self) -> str:
        return f"<State of {self.layout.web.name!r} in year {self.year}>"

    def replace(self, **changes: Any) -> "State":
        """A copy with some fields changed."""
        state = object.__new__(State)  # several times faster than dataclasses.replace
        state.__dict__ = self.__dict__ | changes
        return state

    @property
    def year(self) -> Any:
        """The year, counted from 0."""
        return self.inputs[0] if self.values.traced else int(self.inputs[0])

    def _place(self, kind: str, name: str) -> int:
        places = (self.layout.gear if kind == "fleet" else self.layout.stocks).place
        if name not in places:
            raise unknown_name(kind, name, places, f'web "{self.layout.web.name}"')
        return places[name]

    def _cohorts(self, species: str, age: int | None) -> Array:
        chosen = self.layout.of_cohort == self._place("species", species)
        if age is None:
            return chosen
        if (species, age) not in self.layout.cohorts:
            raise InvalidValueError(f'"{species}" has no cohort of age {age!r}.')
        return np.arange(len(chosen)) == self.layout.cohorts.index((species, age))

    def _check(self, value: Any, culprit: str) -> None:
        if not self.values.traced and not 0 <= value < np.inf:
            raise InvalidValueError(
                f"{culprit} must be finite and at least 0; got {value} in year {self.year}."
            )

    def biomass_of(self, species: str) -> Any:
        """A species' biomass now."""
        return np.sum((self.numbers * self.weight)[self._cohorts(species, None)])

    def numbers_of(self, species: str, age: int) -> Any:
        """A cohort's numbers now."""
        return np.sum(self.numbers[self._cohorts(species, age)])

    def effort_of(self, fleet: str) -> Any:
        """The effort that a fleet holds now."""
        return self.capacity[self._place("fleet", fleet)]

    def with_biomass(self, species: str, biomass: Any) -> "State":
        """A copy in which a species has this biomass. Its cohorts keep their proportions."""
        chosen = self._cohorts(species, None)
        self._check(biomass, f'the biomass of "{species}"')
        if self.layout.stocks.is_pool[chosen].all():
            return self._with(chosen, biomass)
        old = self.biomass_of(species)
        if not self.values.traced and old == 0 < biomass:
            raise InvalidValueError(f'"{species}" has no fish to scale up. Set its numbers by age.')
        return self._with(chosen, self.numbers * (biomass / np.maximum(old, TINY)))

    def with_numbers(self, species: str, age: int, numbers: Any) -> "State":
        """A copy in which a cohort has these numbers."""
        self._check(numbers, f'the numbers of "{species}" at age {age}')
        return self._with(self._cohorts(species, age), numbers)

    def _with(self, chosen: Array, numbers: Any) -> "State":
        numbers, claims = np.where(chosen, numbers, self.numbers), self.claims
        if "growth" in claims:  # or growth already claimed would revive an emptied pool
            claims = claims | {"growth": claims["growth"] * np.where(chosen, numbers > 0, 1.0)}
        return self.replace(numbers=numbers, claims=claims)

    def with_effort(self, fleet: str, effort: Any) -> "State":
        """A copy in which a fleet holds this effort, as far as the policies allow."""
        self._check(effort, f'the effort of "{fleet}"')
        chosen = np.arange(len(self.layout.fleets)) == self._place("fleet", fleet)
        return self.holding(np.where(chosen, effort, self.capacity))

    def holding(self, capacity: Array) -> "State":
        """A copy in which every fleet holds what the policies allow of this effort."""
        rules = self.layout.rules
        capacity = rules.capacity(self.values, capacity)
        factor = self.layout.gear.effort_factor
        effort = capacity * self.values[factor] if factor else capacity
        effort = rules.effort(self.values, effort, self.inputs[0])
        return self.replace(capacity=capacity, effort=effort)

    def vector(self) -> Array:
        """The state as the vector x."""
        weight = self.layout.stocks.changing_weights.spread(self.weight)
        return np.concatenate([self.numbers, weight, self.capacity, self.memory, self.signals])
