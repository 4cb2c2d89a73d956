"""Stanzas: biomass pools that are the life stages of one population."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Domain, parameter
from ecosim.laws.by_season import BySeason
from ecosim.limits import check_whole
from ecosim.web.processes import Process

LENGTH_CLASSES = 10
"""By default, an age class spans at most one part in this many of the asymptotic length."""
MAX_MONTHS = 6_000
_SHORTEST = 2  # months; a shorter class would need shorter steps


@dataclass(frozen=True)
class Stanzas(Process):
    """Makes some pools one population, in which the young grow into adults, who spawn them.

    After Walters et al. (2008) and Lucey et al. (2020), in continuous time. Each pool keeps its
    name, links and growth law, and whatever it loses, it loses at all its ages alike. Its
    predation links need no conversion, because food makes its fish heavier:

        dw/dt = 3 k (g W^exponent - w)

    Weights w are shares of the asymptotic weight. W is w at that age in the balance, and g is the
    stanza's food per unit of Σ N w^exponent over that in the balance. That sum also stands for the
    stanza's size as a predator. Eggs are Σ N max(w - maturity, 0), and recruits are in proportion
    to eggs^recruit_power.

    Args:
        species: The pools, from the youngest.
        first_months: The age at which each begins, from 0.
        biomass: Each one's biomass in the balance.
        mortality: Each one's total yearly mortality in the balance, which sets the starting ages.
        consumption: The mass that each eats in a year in the balance.
        imported: The share of that which comes from outside the web.
        k: The curvature of von Bertalanffy growth.
        splits: The months at which stanzas are divided into age classes. More classes cost time,
            and give sharper delays.

    >>> cod = es.Stanzas(
    ...     "cod", ["young", "adult"], [0, 24],
    ...     biomass=[0.1, 1], mortality=[1.5, 0.5], consumption=[1, 3], k=0.2,
    ... )
    >>> cod.splits
    (6, 13, 31, 42, 55, 72, 97, 138)
    """

    species: Sequence[str]
    first_months: Sequence[int]
    _: KW_ONLY
    biomass: Sequence[float]
    mortality: Sequence[float]
    consumption: Sequence[float]
    imported: Sequence[float] | None = None
    k: float = parameter("1/year", above=0)
    exponent: float = parameter(default=2 / 3, at_most=0.99)
    maturity: float = parameter(default=0.09, at_most=0.99)
    recruit_power: float = parameter(default=1.0)
    splits: Sequence[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        who, names = self._culprit(), self._keep("species", self.species)
        if not names or not all(isinstance(n, str) for n in names) or len(set(names)) < len(names):
            raise InvalidValueError(f"{who}: species must be different names; got {names!r}.")
        for field in ("k", "exponent", "maturity"):
            if isinstance(getattr(self, field), BySeason):
                raise InvalidValueError(
                    f"{who}: {field} fixes the age classes and their balance, so it cannot be by "
                    "season. Put BySeason on the stanzas' feeding or mortality."
                )
        if self.imported is None:
            self._keep("imported", [0.0] * len(names))
        positive, share = Domain(above=0), Domain(at_least=0, at_most=1)
        for field in ("first_months", "biomass", "mortality", "consumption", "imported"):
            if len(values := self._keep(field, getattr(self, field))) != len(names):
                raise InvalidValueError(f"{who}: {field} needs one value for each of its species.")
            if field != "first_months":
                for value in values:
                    (share if field == "imported" else positive).check(value, f"{who}: {field}")
                self._keep(field, [*map(float, values)])
        months = self._keep_months("first_months", self.first_months)
        if months[0] != 0 or any(later <= earlier for earlier, later in pairwise(months)):
            raise InvalidValueError(f"{who}: first_months must rise from 0; got {months!r}.")
        self._keep_months("splits", self._default_splits() if self.splits is None else self.splits)

    def _keep(self, field: str, values: object) -> tuple:
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise InvalidValueError(f"{self._culprit()}: {field} must be a list; got {values!r}.")
        object.__setattr__(self, field, tuple(values))  # type: ignore[arg-type]
        return getattr(self, field)

    def _keep_months(self, field: str, months: Sequence[int]) -> tuple[int, ...]:
        for month in self._keep(field, months):
            check_whole(month, f"{self._culprit()}: a month of {field}", 0, MAX_MONTHS)
        return self._keep(field, [*map(int, months)])

    def _default_splits(self) -> list[int]:
        """Equal steps in length, and beyond them the length at maturity."""
        lengths = [step / LENGTH_CLASSES for step in range(1, LENGTH_CLASSES)]
        if (mature := self.maturity ** (1 - self.exponent)) > lengths[-1]:
            lengths.append(mature)
        rate = 3 * self.k * (1 - self.exponent) / 12
        splits: list[int] = []
        for length in lengths:
            month = round(min(-math.log1p(-length) / rate, MAX_MONTHS))
            gap = min(abs(month - other) for other in (*self.first_months, *splits))
            if gap >= max(_SHORTEST, month / 6):
                splits.append(month)
        return splits
