"""An age-structured species from its life history, for stocks with no assessment."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.laws import BevertonHolt, ByAge, ConstantRecruitment, Recruitment
from ecosim.laws.base import Domain, Part, domains, parameter
from ecosim.laws.by_age import PerAge
from ecosim.laws.selectivity import ogive
from ecosim.limits import MAX_LAG, check_whole
from ecosim.web.nodes import Species


@dataclass(frozen=True)
class LifeHistory(Part):
    """Growth, mortality, maturity and steepness, from which `species` builds the cohorts.

    Length follows von Bertalanffy, L = L_inf (1 - exp(-K (age - t0))), and weight is a L^b. Half
    are mature at the length `maturity50`, and 95% at `maturity95`, by default a fifth longer.
    `mortality` is M, for all ages or as a list by age. `steepness` is the share of unfished
    recruitment that a fifth of the unfished spawners produce, on a Beverton-Holt curve.

    Ages run from `first_age` to a plus group at `last_age`: by default the age at which fish have
    99% of their final length.

    >>> cod = es.LifeHistory(
    ...     L_inf=120, K=0.2, a=1e-5, mortality=0.25, maturity50=50, steepness=0.8
    ... )
    >>> cod.length.round(1).head(3).tolist()
    [21.8, 39.6, 54.1]
    >>> round(sum(cohort.biomass for cohort in cod.species("cod", biomass=5000).cohorts))
    5000
    """

    _: KW_ONLY
    L_inf: float = parameter("length", above=0)
    K: float = parameter("1/year", above=0)
    t0: float = parameter("years", default=0.0, at_least=-math.inf)
    a: float = parameter("{mass}/{numbers}", above=0)
    b: float = parameter(default=3.0, above=0, at_most=5)
    mortality: PerAge = parameter("1/year", above=0)
    maturity50: float = parameter("length", above=0)
    maturity95: float | None = parameter("length", default=None)
    steepness: float = parameter(above=0.2, at_most=1)
    first_age: int = 1
    last_age: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in domains(self):
            if name != "mortality" and isinstance(getattr(self, name), ByAge):
                raise InvalidValueError(f"LifeHistory: {name} cannot differ by age.")
        check_whole(self.first_age, "LifeHistory: first_age", most=MAX_LAG - 1)
        if self.last_age is not None:
            check_whole(self.last_age, "LifeHistory: last_age", self.first_age + 1, MAX_LAG)
        if self.first_age <= self.t0:
            raise InvalidValueError(
                f"LifeHistory: fish have no length at age {self.first_age}, as t0 is {self.t0:g}. "
                "Raise first_age."
            )
        if self.maturity50 >= self.L_inf:
            raise InvalidValueError("LifeHistory: maturity50 is a length, and must be below L_inf.")
        if self.maturity95 is not None and self.maturity95 <= self.maturity50:
            raise InvalidValueError("LifeHistory: maturity95 must be longer than maturity50.")

    @property
    def length(self) -> pd.Series:
        """The length at each age as a year opens, in the unit of `L_inf`."""
        grown = math.ceil(min(self.t0 + math.log(100) / self.K, MAX_LAG))
        last = self.last_age or max(grown, self.first_age + 1)
        ages = pd.RangeIndex(self.first_age, last + 1, name="age")
        length = -self.L_inf * np.expm1(-self.K * (ages.to_numpy() - self.t0))
        return pd.Series(length, ages, name="length")

    def by_length(self, grades: Mapping[float, float]) -> pd.Series:
        """A value for each age from size grades, `{least length: value}`, such as prices.

        Fish shorter than every grade get 0.
        """
        if not isinstance(grades, Mapping) or not grades:
            raise InvalidValueError(f"by_length takes {{least length: value}}; got {grades!r:.60}.")
        for number in (*grades, *grades.values()):
            Domain(at_least=0).check(number, "by_length: each length and value")
        lengths = sorted(grades)
        values = np.array([0.0, *(grades[length] for length in lengths)])
        return pd.Series(values[np.searchsorted(lengths, self.length, "right")], self.length.index)

    def species(
        self, name: str, *, biomass: float | None = None, recruits: float | None = None
    ) -> Species:
        """The species in its unfished equilibrium, with this total biomass or these recruits."""
        if (biomass is None) == (recruits is None):
            raise InvalidValueError(f'give "{name}" one of biomass= and recruits=, unfished.')
        size: Any = recruits if biomass is None else biomass
        Domain(above=0).check(size, f'the unfished size of "{name}"')
        length, mortality = self.length.to_numpy(), self._mortality_by_age()
        weight = self.a * length**self.b
        width = (self.maturity95 or 1.2 * self.maturity50) - self.maturity50
        maturity = ogive((length - self.maturity50) / width, 19)
        maturity[0] *= self.first_age > 0  # this year's young do not spawn themselves
        per_recruit = np.exp(-np.append(0, mortality[:-1].cumsum()))
        per_recruit[-1] /= -np.expm1(-mortality[-1])
        numbers = per_recruit * (size if biomass is None else size / (per_recruit @ weight))
        return Species.from_ages(
            name,
            first_age=self.first_age,
            numbers=numbers,
            weight=weight,
            maturity=maturity,
            mortality=mortality,
            recruitment=self._recruitment(numbers[0], numbers @ (weight * maturity)),
        )

    def _mortality_by_age(self) -> np.ndarray:
        ages, given = list(self.length.index), self.mortality
        if isinstance(given, ByAge):
            return np.array(list(given._labelled(ages, "mortality", None).values()))
        return np.full(len(ages), given)

    def _recruitment(self, recruits: float, spawners: float) -> Recruitment:
        if (h := self.steepness) == 1:
            return ConstantRecruitment(recruits)
        return BevertonHolt(4 * h * recruits / (5 * h - 1), spawners * (1 - h) / (5 * h - 1))
