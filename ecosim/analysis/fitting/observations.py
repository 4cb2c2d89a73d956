"""Reading a table of observations: its years, and what each column measures."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, UnknownNameError, unknown_name
from ecosim.labels import as_year
from ecosim.limits import check_whole
from ecosim.web import FoodWeb

MAX_SPAN = 2000


class Series(NamedTuple):
    """Something that can be observed, of a species, a fleet, or the link between the two."""

    quantity: str
    species: str | None = None
    fleet: str | None = None

    @property
    def subject(self) -> str:
        """The species, fleet or link, spelt as in parameter paths."""
        return "->".join(name for name in (self.species, self.fleet) if name)

    @property
    def name(self) -> str:
        """Such as `cod.biomass` or `cod->trawl.cpue`."""
        return f"{self.subject}.{self.quantity}"

    @property
    def can_drive(self) -> bool:
        """Whether it is a species' catch or a fleet's effort, which can be forced on the model."""
        return self.quantity == "effort" or (self.quantity == "catch" and not self.fleet)


@dataclass(frozen=True)
class Observations:
    """Tables with a row for every year: `values` to fit, and `catch` and `effort` to drive by."""

    values: pd.DataFrame
    series: dict[str, Series]
    catch: pd.DataFrame
    effort: pd.DataFrame
    notes: list[str]


def read_observations(
    web: FoodWeb,
    data: pd.DataFrame,
    columns: Mapping[str, str],
    drive: str | Iterable[str],
    *,
    positive: bool,
) -> Observations:
    """Sort the table's columns into series to fit and series to drive by."""
    named = {str(column): name for column, name in columns.items()}
    year = next((column for column, name in named.items() if _find(name, ["year"])), None)
    named = {column: name for column, name in named.items() if column != year}
    known = observable(web)
    table = _with_plain_headers(data)
    table = _by_year(table, year, list(named) or [c for c in table if _matches(c, known)])
    series = {}
    unsorted = (c for c in table if _matches(c, known) or not _is_aside(table[c]))
    for column, name in (named or {column: column for column in unsorted}).items():
        header = _find(column, table.columns)
        if header is None:
            raise unknown_name("column", column, table.columns, "the data")
        series[header] = _series_named(name, known, web)
    values = pd.DataFrame({column: _amounts(table[column]) for column in series})

    notes: list[str] = []
    forced: dict[str, dict[str, pd.Series]] = {"catch": {}, "effort": {}}
    for column in _driving_columns(drive, series):
        what = series.pop(column)
        if what.subject in forced[what.quantity]:
            raise InvalidValueError(f'two columns would drive "{what.name}". Keep one.')
        forced[what.quantity][what.subject] = _without_gaps(values.pop(column), notes)
    if not series:
        raise InvalidValueError(
            "the data have no series left to fit. Add a column of biomass, an index or cpue."
        )
    for column in series if positive else ():
        if len(zeros := values.index[values[column] == 0]):
            values.loc[zeros, column] = np.nan
            notes.append(
                f'"{column}" is 0 in {_some(zeros)}, which lognormal errors cannot give, so that '
                'counts as a gap. Use errors="normal" to keep it.'
            )
    catch, effort = (pd.DataFrame(forced[key], index=values.index) for key in forced)
    return Observations(values, series, catch, effort, notes)


def listed(names: str | Iterable[str] | None) -> list[str]:
    """One name or several, as a list. Anything else is left to be refused as an unknown name."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [str(names)] if names else []
    return [str(name) for name in names]


def _is_aside(column: pd.Series) -> bool:
    """Whether it holds remarks, or the unnamed row numbers that R and pandas write."""
    if re.fullmatch(r"|Unnamed: 0", str(column.name)):
        return bool(pd.to_numeric(column.dropna(), errors="coerce").mod(1).eq(0).all())
    filled = column.dropna().astype(str)
    return 2 * filled.str.match(r"\W*\d").sum() <= len(filled)


def observable(web: FoodWeb) -> dict[str, Series]:
    """Every series of the web, by name."""
    found = []
    for name, species in web.species.items():
        by_age = ("ssb", "recruits") if species.cohorts else ()
        found += [Series(quantity, name) for quantity in ("biomass", "index", "catch", *by_age)]
    for name in web.fleets:
        found += [Series(quantity, fleet=name) for quantity in ("effort", "landings")]
    fishing = web.links("fishing")
    for name, fleet, _ in fishing:
        found += [Series(quantity, name, fleet) for quantity in ("catch", "cpue")]
    known = {series.name: series for series in found}
    # With no fleet in the web to have a catchability, catch per effort is an index like any other.
    unfished = web.species.keys() - {name for name, _, _ in fishing}
    return known | {f"{name}.cpue": Series("index", name) for name in sorted(unfished)}


def _find(name: object, names: Iterable[str]) -> str | None:
    """The name as it is spelt among these, whatever its letter case."""
    names = list(names)
    alike = [other for other in names if other.lower() == str(name).strip().lower()]
    return str(name) if name in names else alike[0] if len(alike) == 1 else None


def _matches(name: str, known: dict[str, Series]) -> list[Series]:
    """The series with this name, or else with this last word."""
    if (found := _find(name, known)) is not None:
        return [known[found]]
    word = str(name).strip().lower()
    matches = list(dict.fromkeys(series for series in known.values() if series.quantity == word))
    matches = matches or [series for key, series in known.items() if key.endswith(f".{word}")]
    return [series for series in matches if series.can_drive] or matches


def _series_named(name: str, known: dict[str, Series], web: FoodWeb) -> Series:
    matches, word = _matches(name, known), str(name).strip().lower()
    if len(matches) == 1:
        return matches[0]
    advice = "Say what each column measures, as in columns="
    matches = matches or [series for series in known.values() if series.subject.lower() == word]
    if matches:
        options = " or ".join(f'"{series.name}"' for series in matches[:4])
        raise UnknownNameError(
            f'"{name}" could be {options}. {advice}{{"{name}": "{matches[0].name}"}}.'
        )
    error = unknown_name("series", name, known, f'web "{web.name}"')
    raise UnknownNameError(f"{error} {advice}{{column: series}}; the others are then left out.")


def _with_plain_headers(data: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        raise InvalidValueError(
            f"data must be a DataFrame, such as es.read_table(file); got a {type(data).__name__}."
        )
    table = data.rename(columns=lambda column: str(column).strip())
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InvalidValueError(f'the data have two columns "{twice}". Rename one.')
    return table


def _by_year(table: pd.DataFrame, year: str | None, series: list[str]) -> pd.DataFrame:
    if (header := _find("year" if year is None else year, table.columns)) is not None:
        table = table.set_index(header)
    elif year is not None:
        raise unknown_name("column", year, table.columns, "the data")
    elif table.index.name is None and pd.api.types.is_integer_dtype(table.index):
        _check_years_are_not_elsewhere(table[[c for c in table if not _find(c, series)]])
    if table.empty:
        raise InvalidValueError("the data are empty. Give a row a year and a column a series.")
    dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
    given = table.index.year if dated else table.index
    years = pd.to_numeric(
        pd.Series([as_year(str(y)) or y for y in given]), errors="coerce"
    ).to_numpy(float)
    if (wrong := ~np.isfinite(years) | (years != np.round(years))).any():
        raise InvalidValueError(
            f'years must be whole numbers, in a column "year" or the index; got {given[wrong][0]}.'
        )
    first, last = int(years.min()), int(years.max())
    check_whole(last - first + 1, "the data's span in years", most=MAX_SPAN)
    table.index = pd.Index(years.astype(int))
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()][0]
        raise InvalidValueError(f"the data have two rows for {twice}. Keep one row a year.")
    return table.reindex(pd.RangeIndex(first, last + 1, name="year"))


def _check_years_are_not_elsewhere(table: pd.DataFrame) -> None:
    """Row numbers will do as years, unless the real ones, with their gaps, are in a column."""
    for name, column in table.select_dtypes("number").items():
        is_whole = column.between(1500, 2200).all() and (column % 1 == 0).all()
        if is_whole and 1 <= column.sort_values().diff().median() <= 5 and table.index.min() < 1500:
            raise InvalidValueError(
                f'the data have no column "year". If "{name}" holds the years, rename it or say so '
                f'with columns={{"{name}": "year"}}. If not, add one.'
            )


def _amounts(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~numbers.between(0, np.inf, inclusive="left")
    if wrong.any():
        year = wrong.idxmax()
        raise InvalidValueError(
            f'"{column.name}" is {column[year]} in {year}, but must be a number of at least 0. '
            "Leave a gap empty."
        )
    if numbers.isna().all():
        raise InvalidValueError(f'"{column.name}" has no values. Leave it out.')
    return numbers


def _driving_columns(drive: str | Iterable[str], series: dict[str, Series]) -> list[str]:
    names = {c: (c, s.name, s.quantity) for c, s in series.items() if s.can_drive}
    chosen: list[str] = []
    for name in listed(drive):
        columns = [column for column in names if _find(name, set(names[column]))]
        if not columns:
            options = ", ".join(f'"{series[column].name}"' for column in names) or "neither"
            raise UnknownNameError(
                f"cannot drive by \"{name}\". Only a species' catch or a fleet's effort can drive "
                f"the model, and the columns in use have {options}."
            )
        chosen += columns
    return list(dict.fromkeys(chosen))


def _without_gaps(column: pd.Series, notes: list[str]) -> pd.Series:
    # The last year's fishing comes after its stocks were seen, so it is often not known yet.
    if len(gaps := column.index[:-1][column.isna().iloc[:-1]]):
        notes.append(
            f'"{column.name}" drives the model but has no value in {_some(gaps)}, so it was '
            "filled in from the nearest years."
        )
    return column.interpolate(limit_direction="both")


def _some(years: pd.Index) -> str:
    return ", ".join(map(str, years[:5])) + (", ..." if len(years) > 5 else "")
