"""How a fleet's effort changes from year to year."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array, Domain, Law, parameter
from ecosim.limits import check_whole


class Behaviour(Law, ABC):
    """The family of fleet behaviours. Subclass it and write `next_effort`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Ageing(es.Behaviour):
    ...     scrapped: float
    ...     def next_effort(self, effort, profit):
    ...         return (1 - self.scrapped) * effort
    >>> Ageing(scrapped=0.25).next_effort(100, profit=0)
    75.0
    """

    @abstractmethod
    def next_effort(self, effort: Array, profit: Array) -> Array:
        """Next year's effort, from this year's effort and profit. Below zero counts as zero."""


@dataclass(frozen=True)
class OpenAccess(Behaviour):
    """Profit draws boats in and losses drive them out: E' = E + (entry or exit) × profit.

    Both rates are in effort per unit of money, and `exit` starts equal to `entry`.

    >>> print(es.OpenAccess(entry=0.02).next_effort(effort=5, profit=40))
    5.8
    """

    entry: float = parameter("{effort}/{money}")
    exit: float | None = parameter("{effort}/{money}", default=None)

    def __post_init__(self) -> None:
        if self.exit is None:
            object.__setattr__(self, "exit", self.entry)
        super().__post_init__()

    def next_effort(self, effort: Array, profit: Array) -> Array:
        return effort + np.where(profit >= 0, self.entry, self.exit) * profit  # type: ignore[arg-type]


@dataclass(frozen=True)
class EffortPath(Behaviour):
    """Effort given for each year, in place of the fleet's own. The last value holds.

    It starts with the web, or in `first_year`, as a `TimeSeries` does.

    >>> es.EffortPath([10, 20, 0]).efforts
    (10.0, 20.0, 0.0)
    """

    efforts: Iterable[float]
    _: KW_ONLY
    first_year: int | None = None

    def __post_init__(self) -> None:
        first_year = first_year_of(self.efforts, self.first_year, "EffortPath")
        object.__setattr__(self, "first_year", first_year)
        efforts = yearly_values(self.efforts, "EffortPath", Domain(at_least=0))
        object.__setattr__(self, "efforts", efforts)

    def next_effort(self, effort: Array, profit: Array) -> Array:
        # The engine reads the path like any other time series, as each year opens.
        return effort


def is_calendar_year(year: int) -> bool:
    """Whether a year looks like a date, rather than a count from 0."""
    return 1500 <= year <= 2500


def first_year_of(values: object, given: int | None, culprit: str) -> int | None:
    """The year of a series' first value: the one given, or else its first calendar label."""
    if given is not None:
        check_whole(given, f"{culprit}: first_year")
        return int(given)
    if not isinstance(values, pd.Series) or values.empty:
        return None
    years = getattr(values.index, "year", values.index)
    whole = pd.api.types.is_numeric_dtype(years) and (years % 1 == 0).all()
    return int(years.min()) if whole and is_calendar_year(years.min()) else None


def yearly_values(values: object, culprit: str, domain: Domain) -> tuple[float, ...]:
    """Check a list of one number a year."""
    if not isinstance(values, Iterable) or isinstance(values, str | dict | pd.DataFrame):
        raise InvalidValueError(f"{culprit} needs a list with a value a year; got {values!r}.")
    numbers = tuple(values)
    if isinstance(values, pd.Series) and (
        pd.api.types.is_integer_dtype(values.index) or first_year_of(values, None, culprit)
    ):
        by_year = values.sort_index()
        if (np.diff(getattr(by_year.index, "year", by_year.index)) != 1).any():
            raise InvalidValueError(f"{culprit} needs one value for each year, with no gaps.")
        numbers = tuple(by_year)
    if not numbers:
        raise InvalidValueError(f"{culprit} needs at least one year's value; got none.")
    for year, number in enumerate(numbers):
        domain.check(number, f"{culprit}: the value for year {year}")
    return tuple(map(float, numbers))
