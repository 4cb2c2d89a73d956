"""Yearly series to fit a model to, from long tables of many stocks and from separate files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, InvalidValueError, unknown_name
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import label_key, spelling
from ecosim.io.tables import Table, TableSource, open_table, typed_column
from ecosim.io.years import year_column, years_in

_STOCK = re.compile(r"(fish)?stock(id|name|code|key|keylabel|long)?|assessid")
_SERIES = re.compile(r"(index|survey|series|fleet|variable|quantity)(id|name)?|tsid|name|type")


def read_series(
    *tables: TableSource,
    stock: str | None = None,
    by: str | None = None,
    year: str | None = None,
    standard_errors: TableSource | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Join files of catch, effort and indices by year, as `fit` takes them.

    A year may be split, as 2005/06 is. A table may be long in its stocks, and in its series, which
    a column such as `survey` then names. The limits are those of `read_table`.

    Args:
        tables: Files or DataFrames, each with a column of years.
        stock: The stock to take from tables of many. Without it, such tables give a row for each
            stock and year, so that `data.loc[name]` is one stock's.
        by: The column that names the stocks, if it cannot be told.
        year: The column of years, likewise.
        standard_errors: A table whose columns hold the errors of the series of the same names. They
            come back as `"NAME se"`, and `data.attrs["standard_errors"]` maps the two for `fit`.
        sheet: The sheet, in workbooks of several tables.
        decimal: `"."` or `","`, for files that do not show which they use.

    Example:
        >>> import pandas as pd
        >>> catch = pd.DataFrame({"stock": ["north", "south"], "yr": "2005/06", "catch": [60, 90]})
        >>> survey = pd.DataFrame({"year": [2005], "index": [8.3]})
        >>> es.read_series(catch, survey, stock="north").loc[2005].to_dict()
        {'catch': 60.0, 'index': 8.3}
    """
    if not tables:
        raise InvalidValueError("read_series needs at least one file or DataFrame.")
    sources = [*tables] if standard_errors is None else [*tables, standard_errors]
    opened = [open_table(s, role="the series", sheet=sheet, decimal=decimal) for s in sources]
    if by is not None and not any(table.find(by) for table in opened):
        opened[0].require(by)
    spellings: dict[str, str] = {}
    frames = [_by_year(table, stock, by, year, spellings) for table in opened]
    if stock is not None and not any(frame.attrs["has_stocks"] for frame in frames):
        raise InvalidValueError(f'no column names stocks such as "{stock}". Give it with by=.')
    errors = {}
    if standard_errors is not None:
        errors = _error_columns(frames, opened[-1].source)
        frames[-1].columns = list(errors.values())
    data = _join(frames, [table.source for table in opened])
    data.attrs = {"standard_errors": errors} if errors else {}
    return data


def _by_year(
    table: Table, stock: str | None, by: str | None, year: str | None, spellings: dict[str, str]
) -> pd.DataFrame:
    """A table's numbers, with a row for each year, or each stock and year, and no other key.

    `spellings` keeps the first spelling of each stock, so that all tables use the same.
    """
    if not table.rows:
        raise FileFormatError(f"{table.source} has no rows.")
    keys = pd.DataFrame(
        {"year": years_in(table, (year and table.find(year)) or year_column(table))}
    )
    if (column := _stock_column(table, keys, by)) is not None:
        names = [spellings.setdefault(spelling(name), name) for name in table.labels(column)]
        keys.insert(0, "stock", names)
    if (series := _splitting_column(table, keys, _SERIES)) is not None:
        keys["series"] = table.labels(series)
    for twice in np.flatnonzero(keys.duplicated()):
        advice = "Keep one, or name the column of stocks with by=."
        raise table.error(twice, f"{keys.year[twice]} already has a row. {advice}")
    # R and pandas write row numbers under no header.
    numbers = {h: typed_column(table, h) for h in table.unused() if h and table.has_numbers(h)}
    table.used.update(numbers)
    table.account()
    frame = pd.DataFrame(numbers, index=keys.index).set_index([keys[key] for key in keys])
    if column is not None and (stock is not None or keys.stock.nunique() == 1):
        frame = frame.xs(_stock_named(stock, list(keys.stock.unique()), table.source))
    if series is not None:
        frame = frame.unstack("series")
        first = next(iter(numbers), "")
        frame.columns = [name if value == first else f"{name} {value}" for value, name in frame]
    frame = frame.dropna(axis=1, how="all")
    if frame.columns.empty:
        raise FileFormatError(f"{table.source} has no series: no column but the year has numbers.")
    frame.attrs["has_stocks"] = column is not None
    return frame


def _stock_column(table: Table, keys: pd.DataFrame, by: str | None) -> str | None:
    if by is not None:
        return table.find(by)
    for header in table.unused():
        # "Stock" may also head a column of biomass.
        is_labels = table.is_text(header) or keys.duplicated().any()
        if _STOCK.fullmatch(label_key(header)) and is_labels and "" not in table.cells(header):
            return header
    if _splitting_column(table, keys, _SERIES) is not None:
        return None
    if (column := _splitting_column(table, keys, re.compile(".*"))) is not None:
        note(table.source, "assumed", f'the column "{column}" names the stocks.')
    return column


def _splitting_column(table: Table, keys: pd.DataFrame, name: re.Pattern[str]) -> str | None:
    """The first column of words that tells apart the rows that share these keys, if some do."""
    for header in table.unused() if keys.duplicated().any() else ():
        is_candidate = name.fullmatch(label_key(header)) and table.is_text(header)
        if is_candidate and not keys.assign(other=table.cells(header)).duplicated().any():
            return header
    return None


def _stock_named(stock: str | None, names: list[str], source: str) -> str:
    found = [name for name in names if stock is None or spelling(name) == spelling(str(stock))]
    if len(found) != 1:
        raise unknown_name("stock", stock, names, source)
    if others := [name for name in names if name != found[0]]:
        note(source, "left out", f"the other stocks: {listed(others, 4)}.")
    return found[0]


def _error_columns(frames: Sequence[pd.DataFrame], source: str) -> dict[str, str]:
    """For each column of the last frame, the series of that name and a name for its errors."""
    series = {label_key(name): name for frame in frames[:-1] for name in frame}
    matched = []
    for header in frames[-1]:
        bare = re.sub(r"^(se|cv|sd)[\W_]+|[\W_]+(se|cv|sd)\W*$", "", header, flags=re.IGNORECASE)
        if (name := series.get(label_key(header)) or series.get(label_key(bare))) is None:
            raise FileFormatError(
                f'{source}: the column "{header}" has no series of its name. Head each column of '
                f"errors as its series is headed: {listed(series.values())}."
            )
        if name in matched:
            raise FileFormatError(f'{source} has two columns of errors for "{name}". Keep one.')
        matched.append(name)
    return {name: f"{name} se" for name in matched}


def _join(frames: list[pd.DataFrame], sources: list[str]) -> pd.DataFrame:
    owners: dict[str, str] = {}
    for frame, source in zip(frames, sources, strict=True):
        if twice := [name for name in frame if name in owners]:
            raise FileFormatError(
                f'{owners[twice[0]]} and {source} both have a column "{twice[0]}". Rename one, or '
                "give a table of errors as standard_errors=."
            )
        owners |= dict.fromkeys(frame, source)
    many = [frame for frame in frames if frame.index.nlevels == 2]
    stocks = dict.fromkeys(name for frame in many for name in frame.index.unique("stock"))
    for place, frame in enumerate(frames):
        if stocks and frame.index.nlevels == 1:
            warn(sources[place], "assumed", "it has one row a year, which serves every stock.")
            frames[place] = pd.concat(dict.fromkeys(stocks, frame), names=["stock"])
    return pd.concat(frames, axis=1).sort_index()
