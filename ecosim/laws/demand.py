"""How a price falls with landings, and what buyers gain by paying less than they would."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ecosim.laws.base import TINY, Array, Law, parameter
from ecosim.laws.by_age import PerAge
from ecosim.laws.utility import box_cox

LEAST_LANDINGS = 1e-12
"""Where the quadrature starts. The price at zero may be infinite, and so may its integral."""
QUADRATURE_NODES = 32
LEAST_SHARE = 1e-6
"""The share of its reference landings below which an isoelastic price stops rising."""


@cache
def _gauss_legendre() -> list[tuple[float, float]]:
    """Nodes and weights on 0 to 1, crowded towards 0 by the substitution x = t²."""
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
    t = (nodes + 1) / 2
    return list(zip((t * t).tolist(), (t * weights).tolist(), strict=True))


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
    >>> print(Glutted(halving=100).consumer_surplus(8, landings=200).round(3))
    465.617
    """

    def __init_subclass__(cls) -> None:
        # A parent's closed form does not hold for another price.
        if "price" in vars(cls) and "consumer_surplus" not in vars(cls):
            cls.consumer_surplus = Demand.consumer_surplus  # type: ignore[method-assign]

    @abstractmethod
    def price(self, base: Array, landings: Array) -> Array:
        """The price received, from the link's price and all fleets' landings of the species."""

    def consumer_surplus(self, base: Array, landings: Array) -> Array:
        """The area between the curve and the price paid: ∫ (p(x) - p(L)) dx up to L, money a year.

        This is Gauss-Legendre quadrature in ln x, from x = 1e-12. Override it with a closed form
        if you have one, and above all if the curve has a kink.
        """
        landings = np.maximum(landings, LEAST_LANDINGS)
        span, paid = np.log(landings / LEAST_LANDINGS), self.price(+base, +landings)
        area: Any = 0.0
        for node, weight in _gauss_legendre():
            x = landings * np.exp(-node * span)
            area = area + weight * x * (self.price(+base, +x) - paid)
        return span * area


@dataclass(frozen=True)
class LinearDemand(Demand):
    """The price falls in a straight line: p = max(0, price - slope × landings), money per mass.

    >>> print(es.LinearDemand(slope=0.01).price(base=3, landings=100))
    2.0
    """

    slope: PerAge = parameter("{money}/{mass}²")

    def price(self, base: Array, landings: Array) -> Array:
        return np.maximum(base - self.slope * landings, 0)

    def consumer_surplus(self, base: Array, landings: Array) -> Array:
        sold = np.minimum(landings, base / np.maximum(self.slope, TINY))
        return self.slope * sold * sold / 2


@dataclass(frozen=True)
class IsoelasticDemand(Demand):
    """1% more landed lowers the price by `flexibility` %: p = price (L / reference)^-flexibility.

    Below a millionth of the reference landings the price stops rising, so that it stays finite.
    That also keeps consumer surplus finite at a flexibility of 1. The surplus is then lower by a
    constant, which changes no optimum and no difference between regimes.

    >>> print(es.IsoelasticDemand(flexibility=0.5, reference=100).price(base=3, landings=400))
    1.5
    """

    flexibility: PerAge = parameter(at_most=1)
    reference: PerAge = parameter("{mass}/year", above=0)

    def price(self, base: Array, landings: Array) -> Array:
        return base * np.maximum(landings / self.reference, LEAST_SHARE) ** -self.flexibility

    def consumer_surplus(self, base: Array, landings: Array) -> Array:
        power = 1 - self.flexibility
        log = np.log(np.maximum(landings / (self.reference * LEAST_SHARE), 1))
        return base * self.reference * self.flexibility * LEAST_SHARE**power * box_cox(log, power)
