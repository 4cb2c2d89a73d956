"""How effort becomes fishing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ecosim.laws.base import Array, Law, parameter
from ecosim.laws.by_age import PerAge


class Harvest(Law, ABC):
    """The family of harvest laws. Subclass it and write `pressure`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Crowded(es.Harvest):
    ...     room: float
    ...     def pressure(self, effort, biomass, share):
    ...         return effort / (1 + effort / self.room)
    >>> Crowded(room=100).pressure(100, biomass=500, share=1)
    50.0
    """

    @abstractmethod
    def pressure(self, effort: Array, biomass: Array, share: Array) -> Array:
        """The yearly fishing rate, before catchability and selectivity multiply it.

        `biomass` is the species' total, never quite zero, and `share` the cohort's part of it.
        """


@dataclass(frozen=True)
class Schaefer(Harvest):
    """Catch in proportion to effort and stock: C = q E B, in mass a year.

    >>> es.Schaefer().pressure(effort=20, biomass=500, share=1)
    20
    """

    def pressure(self, effort: Array, biomass: Array, share: Array) -> Array:
        return effort


@dataclass(frozen=True)
class CobbDouglas(Harvest):
    """Catch with elasticities: C = q E^effort_elasticity B^stock_elasticity, in mass a year.

    A cohort's fishing rate is also multiplied by its share of the biomass ^ `share_elasticity`.

    >>> es.CobbDouglas(effort_elasticity=0.5).pressure(effort=16, biomass=500, share=1)
    4.0
    """

    effort_elasticity: PerAge = parameter(default=1.0, above=0)
    stock_elasticity: PerAge = parameter(default=1.0)
    share_elasticity: PerAge = parameter(default=0.0)

    def pressure(self, effort: Array, biomass: Array, share: Array) -> Array:
        density = biomass ** (self.stock_elasticity - 1) * share**self.share_elasticity
        return effort**self.effort_elasticity * density
