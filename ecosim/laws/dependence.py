"""How a parameter depends on a stock, a fleet's effort or a variable."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ecosim.laws.base import Array, Law, parameter


class Dependence(Law, ABC):
    """The family of laws by which a parameter `Follow`s the state. Subclass it and write `factor`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Q10(es.Dependence):
    ...     q10: float
    ...     def factor(self, level):
    ...         return self.q10 ** ((level - 10) / 10)
    >>> Q10(q10=2).factor(30)
    4.0
    """

    @abstractmethod
    def factor(self, level: Array) -> Array:
        """What multiplies the parameter, at this level of what it follows."""


@dataclass(frozen=True)
class PowerDependence(Dependence):
    """In proportion, or with another elasticity: factor = (level / reference) ^ exponent.

    `reference` is in the units of what is followed. A level below zero counts as zero.

    >>> print(es.PowerDependence(reference=100).factor(80))
    0.8
    """

    reference: float = parameter(above=0)
    exponent: float = parameter(default=1.0, at_least=-np.inf)

    def factor(self, level: Array) -> Array:
        return np.where(level < 0, 0.0, level / self.reference) ** self.exponent


@dataclass(frozen=True)
class LinearDependence(Dependence):
    """A straight line: factor = 1 + slope × (level - reference), with slope per unit of level.

    >>> es.LinearDependence(slope=-0.125, reference=10).factor(12)
    0.75
    """

    slope: float = parameter(at_least=-np.inf)
    reference: float = parameter(default=0.0, at_least=-np.inf)

    def factor(self, level: Array) -> Array:
        return 1 + self.slope * (level - self.reference)


@dataclass(frozen=True)
class GaussianDependence(Dependence):
    """A bell curve, as for a thermal niche: factor = exp(-((level - optimum) / width)²).

    >>> print(es.GaussianDependence(optimum=10, width=4).factor(14).round(3))
    0.368
    """

    optimum: float = parameter(at_least=-np.inf)
    width: float = parameter(above=0)

    def factor(self, level: Array) -> Array:
        return np.exp(-(((level - self.optimum) / self.width) ** 2))
