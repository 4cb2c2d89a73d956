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
        # The same curve as a tanh, which cannot overflow for a narrow width.
        return (1 + np.tanh(np.log(19) / 2 * (age - self.age50) / self.width)) / 2
