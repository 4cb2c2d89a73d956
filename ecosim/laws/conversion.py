"""What a predator makes of its food."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ecosim.laws.base import Array, Law, parameter
from ecosim.laws.by_age import PerAge


class Conversion(Law, ABC):
    """The family of conversion laws. Subclass it, write `gain`, and set `into`.

    | `into` | The predator is | `food` is | `gain` is |
    |---|---|---|---|
    | `"biomass"` | a pool | mass eaten per mass of predator | new mass per mass |
    | `"weight"` | age-structured | mass eaten per individual | weight added by next year |
    | `"numbers"` | age-structured | prey, in the link's measure, per individual | new per head |

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Sated(es.Conversion):
    ...     most: float
    ...     def gain(self, food):
    ...         return self.most * food / (1 + food)
    >>> Sated(most=2).gain(3)
    1.5
    """

    into: ClassVar[str] = "biomass"

    @abstractmethod
    def gain(self, food: Array) -> Array:
        """The yearly gain of one unit of predator, from its yearly food on this link."""


@dataclass(frozen=True)
class Efficiency(Conversion):
    """A share of the food becomes predator biomass: gain = rate × mass eaten.

    >>> es.Efficiency(rate=0.1).gain(5)
    0.5
    """

    rate: PerAge = parameter("mass gained/mass eaten")

    def gain(self, food: Array) -> Array:
        return self.rate * food


@dataclass(frozen=True)
class WeightGain(Conversion):
    """Food makes each fish heavier next year: added weight = rate × mass it ate.

    >>> es.WeightGain(rate=0.5).gain(0.2)
    0.1
    """

    into: ClassVar[str] = "weight"
    rate: PerAge = parameter("mass gained/mass eaten")

    def gain(self, food: Array) -> Array:
        return self.rate * food


@dataclass(frozen=True)
class NumericalResponse(Conversion):
    """Food changes a cohort's numbers: P' = P (1 + share (rate g - upkeep)), for intake g.

    >>> es.NumericalResponse(rate=0.8, upkeep=1, share=0.5).gain(2.5)
    0.5
    """

    into: ClassVar[str] = "numbers"
    rate: PerAge = parameter("predators/prey")
    upkeep: PerAge = parameter("1/year", default=0.0)
    share: PerAge = parameter(default=1.0, at_most=1)

    def gain(self, food: Array) -> Array:
        return self.share * (self.rate * food - self.upkeep)
