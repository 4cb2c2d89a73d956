"""How a biomass pool changes by itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ecosim.laws.base import TINY, Array, Law, parameter


class Growth(Law, ABC):
    """The family of growth laws. Subclass it and write `growth`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Exponential(es.Growth):
    ...     r: float
    ...     def growth(self, biomass):
    ...         return self.r * biomass
    >>> Exponential(r=0.5).growth(100)
    50.0
    """

    @abstractmethod
    def growth(self, biomass: Array) -> Array:
        """The net change before predation and fishing, in mass a year."""

    def deaths(self, biomass: Array) -> Array | float:
        """The deaths counted in `growth`, in mass a year, which recycling links pass on."""
        return 0.0


@dataclass(frozen=True)
class Logistic(Growth):
    """Growth peaks at half the carrying capacity: G = r B (1 - B / K), in mass a year.

    >>> es.Logistic(r=0.5, K=1000).growth(500)
    125.0
    """

    r: float = parameter("1/year")
    K: float = parameter("{mass}", above=0)

    def growth(self, biomass: Array) -> Array:
        return self.r * biomass * (1 - biomass / self.K)


@dataclass(frozen=True)
class PellaTomlinson(Growth):
    """A skewed logistic: G = (r / shape) B (1 - (B / K) ^ shape), in mass a year.

    A shape of 1 is `Logistic`, and towards 0 it becomes `Gompertz`.

    >>> es.PellaTomlinson(r=0.5, K=1000, shape=2).growth(500)
    93.75
    """

    r: float = parameter("1/year")
    K: float = parameter("{mass}", above=0)
    shape: float = parameter(above=0)

    def growth(self, biomass: Array) -> Array:
        return self.r / self.shape * biomass * (1 - (biomass / self.K) ** self.shape)


@dataclass(frozen=True)
class Gompertz(Growth):
    """Growth peaks at K / e: G = r B ln(K / B), in mass a year.

    >>> print(es.Gompertz(r=0.5, K=1000).growth(1000))
    0.0
    """

    r: float = parameter("1/year")
    K: float = parameter("{mass}", above=0)

    def growth(self, biomass: Array) -> Array:
        return self.r * biomass * np.log(self.K / np.maximum(biomass, TINY))


@dataclass(frozen=True)
class CriticalDepensation(Growth):
    """A stock below its threshold dies out: G = r B (B / threshold - 1) (1 - B / K), mass a year.

    >>> es.CriticalDepensation(r=0.5, K=1000, threshold=200).growth(100)
    -22.5
    """

    r: float = parameter("1/year")
    K: float = parameter("{mass}", above=0)
    threshold: float = parameter("{mass}", above=0)

    def growth(self, biomass: Array) -> Array:
        return self.r * biomass * (biomass / self.threshold - 1) * (1 - biomass / self.K)


@dataclass(frozen=True)
class Mortality(Growth):
    """A pure consumer, which grows only by eating: G = -rate B, in mass a year.

    >>> es.Mortality(rate=0.2).growth(100)
    -20.0
    """

    rate: float = parameter("1/year")

    def growth(self, biomass: Array) -> Array:
        return -self.deaths(biomass)

    def deaths(self, biomass: Array) -> Array:
        return self.rate * biomass


@dataclass(frozen=True)
class Producer(Growth):
    """Production that saturates, as for plankton: G = r B / (1 + crowding B) - mortality B.

    >>> es.Producer(r=4, crowding=0.1, mortality=1).growth(10)
    10.0
    """

    r: float = parameter("1/year")
    crowding: float = parameter("1/{mass}")
    mortality: float = parameter("1/year", default=0.0)

    def growth(self, biomass: Array) -> Array:
        return self.r * biomass / (1 + self.crowding * biomass) - self.deaths(biomass)

    def deaths(self, biomass: Array) -> Array:
        return self.mortality * biomass


@dataclass(frozen=True)
class Migrating(Producer):
    """A pool that is open to migration: G = that of `Producer` + immigration - emigration B.

    Emigrants are not recycled, as the dead are. A consumer has an r of 0. A negative emigration is
    immigration in proportion to the stock.

    >>> es.Migrating(r=0, crowding=0, mortality=0.25, immigration=40, emigration=0.25).growth(100)
    -10.0
    """

    immigration: float = parameter("{mass}/year", default=0.0)
    emigration: float = parameter("1/year", default=0.0, at_least=-np.inf)

    def growth(self, biomass: Array) -> Array:
        return super().growth(biomass) + self.immigration - self.emigration * biomass


@dataclass(frozen=True)
class Inflow(Growth):
    """A pool fed from outside, such as detritus: G = supply - loss B, in mass a year.

    Unlike a living stock, it refills from zero.

    >>> es.Inflow(supply=50, loss=0.5).growth(40)
    30.0
    """

    supply: float = parameter("{mass}/year")
    loss: float = parameter("1/year")

    def growth(self, biomass: Array) -> Array:
        return self.supply - self.deaths(biomass)

    def deaths(self, biomass: Array) -> Array:
        return self.loss * biomass
