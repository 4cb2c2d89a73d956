"""Reading a table of observations: its years, and what each column measures."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, UnknownNameError, unknown_name
from ecosim.labels import as_year
from ecosim.laws.behaviour import is_calendar_year
from ecosim.limits import check_whole
from ecosim.web import FoodWeb

MAX_SPAN = 2000
LARGEST_LOG_ERROR = 2.0


class Series(NamedTuple):
    """Something that can be observed: of a species, a fleet, their link, or a variable."""

    quantity: str
    species: str | None = None
    fleet: str | None = None
    variable: str | None = None

    @property
    def subject(self) -> str:
        """The species, fleet, link or variable, spelt as in parameter paths."""
        return "->".join(name for name in (self.species, self.fleet, self.variable) if name)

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
    """Tables with a row for every year: `values` to fit, and `catch` and `effort` to drive by.

    `standard_errors` has those columns of the values that were given any.
    """

    values: pd.DataFrame
    series: dict[str, Series]
    catch: pd.DataFrame
    effort: pd.DataFrame
    standard_errors: pd.DataFrame
    notes: list[str]

    def until(self, year: int) -> "Observations":
        """What was known by the end of a year."""
        tables = ("values", "catch", "effort", "standard_errors")
        return replace(self, **{name: getattr(self, name).loc[:year] for name in tables})


def read_observations(
    web: FoodWeb,
    data: pd.DataFrame,
    columns: Mapping[str, str],
    drive: str | Iterable[str],
    *,
    positive: bool,
    standard_errors: Mapping[str, str] | None = None,
) -> Observations:
    """Sort the table's columns into series to fit and series to drive by."""
    named = {str(column): name for column, name in columns.items()}
    year = next((column for column, name in named.items() if _find(name, ["year"])), None)
    named = {column: name for column, name in named.items() if column != year}
    known = observable(web)
    table = _with_plain_headers(data)
    table = _by_year(table, year, list(named) or [c for c in table if _matches(c, known)])
    table = table.reindex(_years_to_run(web, table.index))
    attached = {c: se for c, se in data.attrs.get("standard_errors", {}).items() if se in table}
    error_columns = _headers(attached if standard_errors is None else standard_errors, table)
    errors, series = {*attached.values(), *error_columns.values()}, {}
    unsorted = (
        c for c in table if c not in errors if _matches(c, known) or not _is_aside(table[c])
    )
    for column, name in (named or {column: column for column in unsorted}).items():
        header = _find(column, table.columns)
        if header is None:
            raise unknown_name("column", column, table.columns, "the data")
        series[header] = _series_named(name, known, web)
    values = pd.DataFrame(
        {
            column: _amounts(table[column], signed=bool(series[column].variable) and not positive)
            for column in series
        }
    )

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
    for column in error_columns.keys() - series.keys() if standard_errors else ():
        raise unknown_name("fitted column", column, series, "standard_errors")
    yearly = {
        column: _standard_errors(table[header], values[column], notes, relative=positive)
        for column, header in error_columns.items()
        if column in series
    }
    return Observations(values, series, catch, effort, pd.DataFrame(yearly, values.index), notes)


def _years_to_run(web: FoodWeb, years: pd.Index) -> pd.RangeIndex:
    """The data's years, from the web's first year if the two count years in the same way."""
    first, own = years[0], web.first_year
    if own is not None and is_calendar_year(own) == is_calendar_year(first):
        if first < own and is_calendar_year(own):
            raise InvalidValueError(
                f'the data start in {first}, but web "{web.name}" starts in {own}. Leave out the '
                f"earlier rows, or set web.first_year = {first} and give it that year's stocks."
            )
        first = min(first, own)
    check_whole(int(years[-1] - first + 1), "the data's span in years", most=MAX_SPAN)
    return pd.RangeIndex(first, years[-1] + 1, name="year")


def _headers(pairs: Mapping[str, str], table: pd.DataFrame) -> dict[str, str]:
    """Pairs of columns as the table spells them. The first of a pair need not be there."""
    found = {}
    for column, other in pairs.items():
        if not isinstance(other, str | int) or (header := _find(other, table.columns)) is None:
            raise unknown_name("column", f"{other!s:.40}", table.columns, "the data")
        found[_find(column, table.columns) or column] = header
    return found


def _standard_errors(
    column: pd.Series, values: pd.Series, notes: list[str], *, relative: bool
) -> pd.Series:
    errors = _amounts(column).where(values.notna())
    if len(gaps := values.index[errors.isna() & values.notna()]):
        errors[gaps] = _amounts(column).mean()
        notes.append(
            f'"{values.name}" has no standard error in {_some(gaps)}, so the mean of the other '
            "years is used."
        )
    if relative and errors.median() > LARGEST_LOG_ERROR:
        raise InvalidValueError(
            f'the standard errors in "{column.name}" are about {errors.median():.3g}, but '
            f'lognormal errors need those of ln "{values.name}", such as 0.2 for 20%. Divide them '
            'by the series, or use errors="normal".'
        )
    return errors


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
    found += [Series("value", variable=name) for name in web.variables]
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


def _amounts(column: pd.Series, *, signed: bool = False) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = column.notna() & ~(np.isfinite(numbers) & (signed | (numbers >= 0)))
    if wrong.any():
        year = wrong.idxmax()
        raise InvalidValueError(
            f'"{column.name}" is {column[year]} in {year}, but must be a number'
            f"{'' if signed else ' of at least 0'}. Leave a gap empty."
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
