"""Which ages a gear keeps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ecosim.laws.base import Array, Law, parameter
from ecosim.laws.by_age import PerAge


class Selectivity(Law, ABC):
    """The family of selectivity curves. Subclass it and write `selected`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Dome(es.Selectivity):
    ...     peak: float
    ...     def selected(self, age):
    ...         return 1 / (1 + (age - self.peak) ** 2)
    >>> Dome(peak=4).selected(5)
    0.5
    """

    @abstractmethod
    def selected(self, age: Array) -> Array:
        """The share of the full catchability that applies at an age."""


@dataclass(frozen=True)
class KnifeEdge(Selectivity):
    """Everything from an age in years on, and nothing younger.

    >>> print(es.KnifeEdge(age=3).selected(2), es.KnifeEdge(age=3).selected(3))
    0.0 1.0
    """

    age: PerAge = parameter("years")

    def selected(self, age: Array) -> Array:
        return np.where(age >= self.age, 1.0, 0.0)


@dataclass(frozen=True)
class LogisticSelectivity(Selectivity):
    """Half at `age50`, and 95% `width` years later: s = 1 / (1 + 19 ^ ((age50 - age) / width)).

    >>> print(es.LogisticSelectivity(age50=3, width=1).selected(4).round(2))
    0.95
    """

    age50: PerAge = parameter("years")
    width: PerAge = parameter("years", default=1.0, above=0)

    def selected(self, age: Array) -> Array:
        return ogive((age - self.age50) / self.width, 19)


@dataclass(frozen=True)
class LengthSelectivity(Selectivity):
    """Half at `length50`, and 95% at `width` longer: s = 1 / (1 + 19 ^ ((length50 - L) / width)).

    `length` is L, the species' length at each age, such as a `LifeHistory` gives.

    >>> print(es.LengthSelectivity(length50=40, width=8, length=48).selected(3).round(2))
    0.95
    """

    length50: float = parameter("length")
    width: float = parameter("length", above=0)
    length: PerAge = parameter("length")

    def selected(self, age: Array) -> Array:
        return ogive((self.length - self.length50) / self.width, 19)


@dataclass(frozen=True)
class MeshSelectivity(Selectivity):
    """A trawl's codend, which keeps half of the fish of length L50 = factor × mesh.

    s = 1 / (1 + 9 ^ ((L50 - L) / (spread × L50))). `factor` is the selection factor, and `spread`
    the selection range L75 - L25 over L50. `length` is L, the species' length at each age, in the
    unit of `mesh`.

    >>> print(es.MeshSelectivity(mesh=10, factor=4, spread=0.2, length=44).selected(3).round(2))
    0.75
    """

    mesh: float = parameter("length", above=0)
    factor: float = parameter(above=0)
    length: PerAge = parameter("length")
    spread: float = parameter(default=0.2, above=0)

    def selected(self, age: Array) -> Array:
        return ogive((self.length / (self.factor * self.mesh) - 1) / self.spread, 9)


def ogive(x: Array, odds: float) -> Array:
    """The logistic curve 1 / (1 + odds ^ -x), written as a tanh, which cannot overflow."""
    return (1 + np.tanh(np.log(odds) / 2 * x)) / 2
