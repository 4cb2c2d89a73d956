"""Every number of a web in one vector, theta, and the columns that the stages read from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any, NamedTuple, Protocol

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.patched import plain_if_uniform
from ecosim.laws import ByAge, BySeason
from ecosim.laws.base import Array
from ecosim.laws.by_age import age_label
from ecosim.laws.by_season import season_label
from ecosim.web.paths import paths_to


class Values(dict[Callable[["Values"], Any], Any]):
    """One theta, and a cache of what follows from it: `values[f]` computes `f(values)` once.

    Nothing derived can go stale, because a changed theta is a new `Values`. With `checked`, a law
    that gives a NaN or an infinity raises at once. `season` is None outside the seasons.
    """

    def __init__(self, theta: Array, *, checked: bool = False, season: Any = None) -> None:
        self.theta, self.checked, self.season = theta, checked, season
        self._seasons: dict[int, Values] = {}
        self.undriven = theta
        """The numbers before any driver moved them."""
        self.traced = getattr(theta, "traced", not isinstance(theta, np.ndarray))

    def with_theta(self, theta: Array) -> "Values":
        """The values as drivers have moved them."""
        values = Values(theta, checked=self.checked, season=self.season)
        values.undriven = self.undriven
        return values

    def in_season(self, season: Any) -> "Values":
        """The values in a season, before any driver has moved them."""
        if not isinstance(season, int):
            return Values(self.undriven, season=season)
        if season not in self._seasons:
            self._seasons[season] = Values(self.undriven, checked=self.checked, season=season)
        return self._seasons[season]

    def __reduce__(self) -> tuple[type, tuple[Array]]:
        return Values, (self.theta,)

    def __missing__(self, derive: Callable[["Values"], Any]) -> Any:
        self[derive] = derived = derive(self)
        return derived


class Column:
    """One number for each entry, such as each cohort's weight: `values[column]` is theta[slots]."""

    def __init__(self, slots: Array) -> None:
        self.slots = slots

    def __call__(self, values: Values) -> Array:
        column = plain_if_uniform(values.theta[self.slots])
        if isinstance(column, np.ndarray):
            column.flags.writeable = False  # every year shares it
        return column

    def taken_in(self, seasons: Array | int) -> "Column":
        """The column that gives, outside the seasons, each entry's value in one of them."""
        return self


class SeasonalColumn(Column):
    """A column with slots for each season. Outside the seasons it gives their mean."""

    def __init__(self, by_season: Array, all_year: Array | None = None) -> None:
        super().__init__(by_season[0])
        self._by_season, self._all_year = by_season, all_year
        self._varying = Index(np.flatnonzero(np.ptp(by_season, axis=0)), len(self.slots))

    def __call__(self, values: Values) -> Array:
        season, theta = values.season, values.theta
        if isinstance(season, int):
            return Column(self._by_season[season])(values)
        if season is None and self._all_year is not None:
            return Column(self._all_year)(values)
        each = [theta[slots] for slots in self._by_season[:, self._varying.of]]
        if season is None:
            varying = sum(each[1:], each[0]) / len(each)
        else:  # a symbol
            varying = sum((season == place) * numbers for place, numbers in enumerate(each))
        return self._varying.put(theta[self.slots], varying)

    def taken_in(self, seasons: Array | int) -> Column:
        return SeasonalColumn(self._by_season, self._by_season[seasons, np.arange(len(self.slots))])


class Entries(NamedTuple):
    """The rows that links expand to: one for each pair of a predator's and a prey's cohorts."""

    link: Array
    predator: Array
    """The place of the row's cohort among the predator's cohorts."""
    prey: Array
    pair: Array
    """The row's place among its link's rows."""

    @classmethod
    def of(cls, predator_ages: Array, prey_ages: Array) -> "Entries":
        """The rows of links whose ends have these numbers of cohorts."""
        counts = predator_ages * prey_ages
        link = np.repeat(np.arange(len(counts)), counts)
        pair = np.arange(len(link)) - (np.cumsum(counts) - counts)[link]
        return cls(link, pair // prey_ages[link], pair % prey_ages[link], pair)

    @staticmethod
    @lru_cache(maxsize=16)
    def single(count: int) -> "Entries":
        """One row for each of `count` owners."""
        each, first = np.arange(count), np.zeros(count, dtype=np.intp)
        each.flags.writeable = first.flags.writeable = False  # every layout shares them
        return Entries(each, first, first, first)

    def subset(self, links: Sequence[int]) -> tuple[Array, "Entries"]:
        """Where some links' rows are, and those rows with the links renumbered."""
        if len(links) == self.link[-1] + 1:
            return np.arange(len(self.link)), self
        rows = np.flatnonzero(np.isin(self.link, links))
        link, *places = (column[rows] for column in self)
        return rows, Entries(np.searchsorted(links, link), *places)


def read(parts: Sequence[object], field: str) -> list[Any]:
    """A field of each part, or None where it has none."""
    return list(map(getattr, parts, repeat(field), repeat(None)))


class Prefixes(Protocol):
    """The path of each of some parts."""

    def __getitem__(self, place: int, /) -> str: ...


@dataclass(frozen=True)
class Within:
    """The paths of a field of some of those parts."""

    outer: Prefixes
    places: Sequence[int]
    field: str

    def __getitem__(self, place: int) -> str:
        return f"{self.outer[self.places[place]]}.{self.field}"


class Parameters:
    """Collects the numbers of a web, and remembers their paths."""

    def __init__(self, seasons: int = 1) -> None:
        self.seasons = seasons
        self.numbers: list[float] = [0.0, 1.0]  # shared by every field that is left out
        self._names: list[tuple[range, Prefixes, str]] = []
        self.foreign = False
        """Whether any law, process or policy is of a user's own class."""

    def _add(self, numbers: Sequence[float], prefixes: Prefixes, suffix: str) -> int:
        start = len(self.numbers)
        self.numbers += numbers
        self._names.append((range(start, len(self.numbers)), prefixes, suffix))
        return start

    def column(
        self,
        parts: Sequence[object],
        prefixes: Prefixes,
        field: str,
        entries: Entries | None = None,
        default: int = 0,
    ) -> Column:
        """Add a field of each part to theta, under the path `prefix.field`.

        The column has a row for each part, or for each of `entries`. Where the field is not a
        number, it reads slot `default`, 0 or 1, which holds that same number.
        """
        entries = entries or Entries.single(len(parts))
        given = read(parts, field)
        kinds = set(map(type, given))
        if kinds <= {float}:
            return Column(self._add(given, prefixes, f".{field}") + entries.link)
        if kinds.isdisjoint((float, ByAge, BySeason)):
            return Column(np.full(len(entries.link), default))
        slots = np.full((self.seasons if BySeason in kinds else 1, len(entries.link)), default)
        bounds = entries.link.searchsorted(np.arange(len(parts) + 1)).tolist()

        def add(number: float | ByAge, path: str, season: str, rows: slice) -> Array | int:
            if isinstance(number, float):
                return self._add([number], [path], season)
            paths = [f"{path}[{age_label(age)}]" for age in number.values]
            place = getattr(entries, str(number.of))[rows]
            return self._add(number._numbers(), paths, season) + place

        for owner, number in enumerate(given):
            if not isinstance(number, (float, ByAge, BySeason)):
                continue
            path, rows = f"{prefixes[owner]}.{field}", slice(bounds[owner], bounds[owner + 1])
            if isinstance(number, BySeason):
                number._check_count(self.seasons, path)
                for season, each in enumerate(number.values):
                    slots[season, rows] = add(each, path, season_label(season), rows)
            else:
                slots[:, rows] = add(number, path, "", rows)
        return Column(slots[0]) if len(slots) == 1 else SeasonalColumn(slots)

    def factors(self, prefixes: Sequence[str], field: str) -> Column:
        """Ones, for drivers to multiply."""
        start = self._add([1.0] * len(prefixes), prefixes, f".{field}")
        return Column(start + np.arange(len(prefixes)))

    def unnamed(self, numbers: Sequence[float]) -> Column:
        """Numbers that no path reaches."""
        self.numbers += numbers
        return Column(np.arange(len(self.numbers) - len(numbers), len(self.numbers)))

    @cached_property
    def slots(self) -> dict[str, list[int]]:
        """Where each path's numbers are."""
        slots: dict[str, list[int]] = {}
        for span, prefixes, suffix in self._names:
            for place, slot in enumerate(span):
                for path in paths_to(prefixes[place] + suffix):
                    slots.setdefault(path, []).append(slot)
        return slots
