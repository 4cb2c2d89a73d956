"""What an income is worth to someone who dislikes its ups and downs."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecosim.laws.base import Array, Law, parameter


class Utility(Law, ABC):
    """The family of utility functions. Subclass it and write `utility`.

    A concave one is averse to variable income, from year to year or by chance.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Quadratic(es.Utility):
    ...     bliss: float
    ...     def utility(self, income):
    ...         return income - income**2 / (2 * self.bliss)
    >>> Quadratic(bliss=100).utility(20)
    18.0
    """

    @abstractmethod
    def utility(self, income: Array) -> Array:
        """What a year's income, in money, is worth. The income may be zero, or a loss."""


def box_cox(log: Array, power: Array | float) -> Array:
    """(x^power - 1) / power, given ln x. At a power of 0 it is its limit, ln x."""
    near = np.abs(power) < 1e-8
    safe = np.where(near, 1.0, power)
    return np.where(near, log * (1 + power * log / 2), np.expm1(safe * log) / safe)


@dataclass(frozen=True)
class LogUtility(Utility):
    """Each doubling of income is worth the same: u = ln(income).

    Below `floor`, u goes on along its tangent, so that a loss is very bad but finite.

    >>> print(es.LogUtility().utility(100).round(4))
    4.6052
    """

    _: KW_ONLY
    floor: float = parameter("{money}/year", default=1e-6, above=0)

    def utility(self, income: Array) -> Array:
        return np.log(np.maximum(income, self.floor)) + np.minimum(income / self.floor - 1, 0)


@dataclass(frozen=True)
class PowerUtility(Utility):
    """Constant relative risk aversion (CRRA): u = (income^(1 - aversion) - 1) / (1 - aversion).

    An aversion of 0 is neutral, and 1 is `LogUtility`. Below `floor`, u goes on along its tangent.

    >>> print(es.PowerUtility(aversion=0.5).utility(100).round(4))
    18.0
    """

    aversion: float = parameter(at_most=20)
    _: KW_ONLY
    floor: float = parameter("{money}/year", default=1e-6, above=0)

    def utility(self, income: Array) -> Array:
        above = box_cox(np.log(np.maximum(income, self.floor)), 1 - self.aversion)
        return above + np.minimum(income - self.floor, 0) * self.floor**-self.aversion


@dataclass(frozen=True)
class ExponentialUtility(Utility):
    """Constant absolute risk aversion (CARA): u = (1 - exp(-aversion × income)) / aversion.

    It needs no floor, so it suits incomes that are sometimes losses. Near zero, u is in money.

    >>> print(es.ExponentialUtility(aversion=0.01).utility(100).round(2))
    63.21
    """

    aversion: float = parameter("1/{money}", above=0)

    def utility(self, income: Array) -> Array:
        return -np.expm1(-self.aversion * income) / self.aversion
