"""How a price falls with landings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ecosim.laws.base import Array, Law, parameter
from ecosim.laws.by_age import PerAge


class Demand(Law, ABC):
    """The family of inverse demand curves. Subclass it and write `price`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Glutted(es.Demand):
    ...     halving: float
    ...     def price(self, base, landings):
    ...         return base * 0.5 ** (landings / self.halving)
    >>> Glutted(halving=100).price(8, landings=200)
    2.0
    """

    @abstractmethod
    def price(self, base: Array, landings: Array) -> Array:
        """The price received, from the link's price and all fleets' landings of the species."""


@dataclass(frozen=True)
class LinearDemand(Demand):
    """The price falls in a straight line: p = max(0, price - slope × landings), money per mass.

    >>> print(es.LinearDemand(slope=0.01).price(base=3, landings=100))
    2.0
    """

    slope: PerAge = parameter("{money}/{mass}²")

    def price(self, base: Array, landings: Array) -> Array:
        return np.maximum(base - self.slope * landings, 0)


@dataclass(frozen=True)
class IsoelasticDemand(Demand):
    """1% more landed lowers the price by `flexibility` %: p = price (L / reference)^-flexibility.

    Below a millionth of the reference landings the price stops rising, so that it stays finite.

    >>> print(es.IsoelasticDemand(flexibility=0.5, reference=100).price(base=3, landings=400))
    1.5
    """

    flexibility: PerAge = parameter(at_most=1)
    reference: PerAge = parameter("{mass}/year", above=0)

    def price(self, base: Array, landings: Array) -> Array:
        return base * np.maximum(landings / self.reference, 1e-6) ** -self.flexibility
