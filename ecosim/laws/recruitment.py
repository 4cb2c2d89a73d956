"""How many young an age-structured stock produces."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ecosim.laws.base import Array, Law, parameter


class Recruitment(Law, ABC):
    """The family of stock-recruitment laws. Subclass it and write `recruits`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Cushing(es.Recruitment):
    ...     alpha: float
    ...     def recruits(self, spawners):
    ...         return self.alpha * spawners**0.5
    >>> Cushing(alpha=3).recruits(100)
    30.0
    """

    @abstractmethod
    def recruits(self, spawners: Array) -> Array:
        """The numbers entering the first age, from spawning biomass or weighted numbers."""


@dataclass(frozen=True)
class BevertonHolt(Recruitment):
    """Recruits level off at alpha, and are half that at beta spawners: R = alpha S / (beta + S).

    >>> es.BevertonHolt(alpha=1500, beta=500).recruits(500)
    750.0
    """

    alpha: float = parameter("{numbers}")
    beta: float = parameter("spawners", above=0)

    def recruits(self, spawners: Array) -> Array:
        return self.alpha * spawners / (self.beta + spawners)


@dataclass(frozen=True)
class Ricker(Recruitment):
    """Recruits peak at 1 / beta spawners: R = alpha S exp(-beta S).

    >>> print(es.Ricker(alpha=2, beta=0.01).recruits(100).round(1))
    73.6
    """

    alpha: float = parameter("{numbers}/spawner")
    beta: float = parameter("1/spawners")

    def recruits(self, spawners: Array) -> Array:
        return self.alpha * spawners * np.exp(-self.beta * spawners)


@dataclass(frozen=True)
class HockeyStick(Recruitment):
    """Recruits rise in proportion to spawners, then stay flat: R = plateau min(S / threshold, 1).

    >>> print(es.HockeyStick(plateau=1000, threshold=400).recruits(100))
    250.0
    """

    plateau: float = parameter("{numbers}")
    threshold: float = parameter("spawners", above=0)

    def recruits(self, spawners: Array) -> Array:
        return self.plateau * np.minimum(spawners / self.threshold, 1)


@dataclass(frozen=True)
class ConstantRecruitment(Recruitment):
    """The same recruits every year, even with no spawners left: R = numbers.

    >>> es.ConstantRecruitment(numbers=1000).recruits(0)
    1000.0
    """

    numbers: float = parameter("{numbers}")

    def recruits(self, spawners: Array) -> Array:
        return self.numbers + 0 * spawners
