"""Functional responses: how much one unit of predator eats."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, cast

from ecosim.laws.base import Array, Law, parameter
from ecosim.laws.by_age import PerAge

ATTACK = "1/(predator year)"
HANDLING = "predator year/prey"


class Response(Law, ABC):
    """The family of functional responses. Subclass it and write `intake`.

    `prey` and `predator` are the two species' totals, in the link's measure, and never quite zero.
    Among an age-structured prey's cohorts, the result is spread in proportion to their size.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class HassellVarley(es.Response):
    ...     attack: float
    ...     def intake(self, prey, predator, load):
    ...         return self.attack * prey / predator**0.5
    >>> HassellVarley(attack=0.5).intake(100, 25, load=0)
    10.0
    """

    @abstractmethod
    def intake(self, prey: Array, predator: Array, load: Array) -> Array | float:
        """Prey eaten by one unit of predator in a year. `load` is summed over all its prey."""

    def load(self, prey: Array, predator: Array) -> Array | float:
        """This prey's term in the denominator that all the predator's prey share."""
        return 0.0

    def carrying_capacity(self, prey: Array) -> Array | float:
        """The predators this prey supports. With it, they lose P² / (its sum over prey) a year."""
        return 0.0


@dataclass(frozen=True)
class HollingI(Response):
    """Intake in proportion to prey, as in Lotka-Volterra: g = attack N.

    It needs no handling itself, but is slowed by time spent handling the predator's other prey.

    >>> es.HollingI(attack=0.01).intake(prey=200, predator=5, load=0)
    2.0
    """

    attack: PerAge = parameter(ATTACK)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * prey / (1 + load)


@dataclass(frozen=True)
class HollingII(Response):
    """Intake levels off at 1 / handling: g = attack N / (1 + Σ attack handling N).

    >>> law = es.HollingII(attack=0.01, handling=0.5)
    >>> law.intake(prey=200, predator=5, load=law.load(200, 5))
    1.0
    """

    attack: PerAge = parameter(ATTACK)
    handling: PerAge = parameter(HANDLING)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * prey / (1 + load)

    def load(self, prey: Array, predator: Array) -> Array:
        return self.attack * self.handling * prey


@dataclass(frozen=True)
class HollingIII(Response):
    """Rare prey is spared: g = attack N^k / (1 + Σ attack handling N^k), with exponent k.

    >>> law = es.HollingIII(attack=0.01, handling=1)
    >>> law.intake(prey=10, predator=5, load=law.load(10, 5))
    0.5
    """

    attack: PerAge = parameter("1/(predator prey^(k-1) year)")
    handling: PerAge = parameter(HANDLING)
    exponent: PerAge = parameter(default=2.0, at_least=1)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * prey**self.exponent / (1 + load)

    def load(self, prey: Array, predator: Array) -> Array:
        return self.attack * self.handling * prey**self.exponent


@dataclass(frozen=True)
class BeddingtonDeAngelis(HollingII):
    """Predators hinder each other: g = attack N / (1 + interference P + Σ attack handling N).

    >>> law = es.BeddingtonDeAngelis(attack=0.01, handling=0.5, interference=0.4)
    >>> law.intake(prey=200, predator=5, load=law.load(200, 5))
    0.5
    """

    interference: PerAge = parameter("1/predator")

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * prey / (1 + self.interference * predator + load)


@dataclass(frozen=True)
class RatioDependent(Response):
    """Intake follows prey per predator: g = attack (N / P) / (1 + Σ attack handling N / P).

    >>> law = es.RatioDependent(attack=0.5, handling=0.2)
    >>> law.intake(prey=200, predator=20, load=law.load(200, 20))
    2.5
    """

    attack: PerAge = parameter("1/year")
    handling: PerAge = parameter(HANDLING)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * prey / (predator * (1 + load))

    def load(self, prey: Array, predator: Array) -> Array:
        return self.attack * self.handling * prey / predator


@dataclass(frozen=True)
class Berryman(Response):
    """Berryman's logistic web: the prey loses demand P a year, the predator P² / Σ support N.

    The predator's own growth law supplies its gains, so the link needs no conversion. A predator
    whose prey are all at zero starves; one whose links are removed does not.

    >>> es.Berryman(demand=0.15, support=15).carrying_capacity(1000)
    15000.0
    """

    demand: PerAge = parameter("prey/(predator year)")
    support: PerAge = parameter("predator year/prey")

    def intake(self, prey: Array, predator: Array, load: Array) -> float:
        return self.demand

    def carrying_capacity(self, prey: Array) -> Array:
        return self.support * prey


@dataclass(frozen=True)
class ForagingArena(Response):
    """Only prey that leave their refuge are at risk: g = attack v N / (2 v + attack P).

    Prey move between refuge and arena at the rate v, `exchange`, so however many predators there
    are, they take at most v N a year.

    >>> es.ForagingArena(attack=0.4, exchange=1).intake(prey=100, predator=5, load=0)
    10.0
    """

    attack: PerAge = parameter(ATTACK)
    exchange: PerAge = parameter("1/year", above=0)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        return self.attack * self.exchange * prey / (2 * self.exchange + self.attack * predator)


@dataclass(frozen=True)
class BalancedArena(ForagingArena):
    """A foraging arena with Ecosim's vulnerability V, which can change and keep the balance.

    g = attack v N (V / 2) / (2 v (V - 1) + attack P), which at V = 2 is `ForagingArena`. With
    2 v / attack predators, as in the balanced model, the prey loses v / 2 a year whatever V is.
    However many predators there are, it loses at most V times that.

    >>> es.BalancedArena(attack=0.4, exchange=1, vulnerability=50).intake(100, predator=5, load=0)
    10.0
    """

    vulnerability: PerAge = parameter(default=2.0, above=1)

    def intake(self, prey: Array, predator: Array, load: Array) -> Array:
        attack, exchange = cast(Any, self.attack), cast(Any, self.exchange)
        most = attack * exchange * self.vulnerability / 2
        return most * prey / (2 * exchange * (self.vulnerability - 1) + attack * predator)
