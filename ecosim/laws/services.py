"""Ecosystem services: what effort spoils, and what a stock is worth in the sea."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ecosim.laws.base import Array, Law, parameter


class Damage(Law, ABC):
    """The family of damage laws. Subclass it and write `damage`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Footprint(es.Damage):
    ...     most: float
    ...     def damage(self, effort):
    ...         return self.most * (1 - 0.5**effort)
    >>> Footprint(most=8).damage(2)
    6.0
    """

    @abstractmethod
    def damage(self, effort: Array) -> Array:
        """A year's damage: money on a fleet, and a pure number on a habitat link."""


@dataclass(frozen=True)
class PowerDamage(Damage):
    """Damage that grows with effort: D = scale E ^ exponent.

    >>> es.PowerDamage(scale=5, exponent=2).damage(10)
    500.0
    """

    scale: float = parameter()
    exponent: float = parameter(default=1.0, above=0)

    def damage(self, effort: Array) -> Array:
        return self.scale * effort**self.exponent


class NonMarketValue(Law, ABC):
    """The family of laws for a living stock's worth. Subclass it and write `value`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Existence(es.NonMarketValue):
    ...     most: float
    ...     def value(self, biomass):
    ...         return self.most * biomass / (100 + biomass)
    >>> Existence(most=8).value(300)
    6.0
    """

    @abstractmethod
    def value(self, biomass: Array) -> Array:
        """Money a year, from the biomass at the start of the year."""


@dataclass(frozen=True)
class PowerValue(NonMarketValue):
    """Worth that grows with the stock: V = scale B ^ exponent, in money a year.

    >>> es.PowerValue(scale=3, exponent=0.5).value(100)
    30.0
    """

    scale: float = parameter()
    exponent: float = parameter(default=1.0, above=0)

    def value(self, biomass: Array) -> Array:
        return self.scale * biomass**self.exponent
