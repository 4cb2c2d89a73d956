"""Tables of one quantity by year and age, in whichever layout they were saved."""

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError
from ecosim.io.tables import Table, TableSource, open_table
from ecosim.io.years import year_column, years_in
from ecosim.labels import as_age, as_year

_OLDEST = 300
_PLUS_GROUP = ("+gp", "+", "plus", "plusgroup", "plus group")


def read_by_age(
    source: TableSource,
    *,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read numbers, weights or mortality at age, as a table with a row for each year.

    The years may be the rows or the columns. Or the table may be long, with the columns `year` and
    `age`, and the values in `column` if there is more than one other. Ages may be written `3`,
    `Age 3`, `X3` or `6+`. The limits and other options are those of `read_table`.

    >>> import pandas as pd
    >>> es.read_by_age(pd.DataFrame({"Year": [2020], "Age 5": [280], "6+": [400]}))
    age       5      6
    year
    2020  280.0  400.0
    """
    table = open_table(source, role="the table by age", sheet=sheet, decimal=decimal)
    if not table.rows:
        raise FileFormatError(f"{table.source} has no rows.")
    age, years = table.find("age", "ages"), [h for h in table.header if as_year(h)]
    if years:
        ages = _ages(table, age or table.header[0])
        frame = pd.DataFrame([table.amounts(h) for h in years], list(map(as_year, years)), ages)
    elif age is not None:
        frame = _from_long(table, age, column)
    else:
        frame = _from_wide(table)
    for kind, labels in (("year", frame.index), ("age", frame.columns)):
        if labels.has_duplicates:
            twice = labels[labels.duplicated()][0]
            raise FileFormatError(f"{table.source} has the {kind} {twice} twice. Keep one.")
    table.account()
    return frame.sort_index().sort_index(axis=1).rename_axis(index="year", columns="age")


def _age_numbers(labels: list[str]) -> list[int | None]:
    """The age that each label gives. A plus group without a number follows the age before."""
    ages: list[int | None] = []
    for label in labels:
        age = as_age(label)
        if label.casefold() in _PLUS_GROUP and ages and ages[-1] is not None:
            age = ages[-1] + 1
        ages.append(age if isinstance(age, int) and age <= _OLDEST else None)
    return ages


def _ages(table: Table, column: str) -> list[int | None]:
    table.drop_summaries(column)
    labels = table.labels(column)
    ages = _age_numbers(labels)
    if None in ages:
        raise table.error(ages.index(None), f'"{labels[ages.index(None)]}" is not an age.')
    return ages


def _from_wide(table: Table) -> pd.DataFrame:
    years = years_in(table, year_column(table))
    headers = table.unused()
    ages = {
        h: age for h, age in zip(headers, _age_numbers(headers), strict=True) if age is not None
    }
    if not ages:
        raise FileFormatError(
            f'{table.source} has no ages. Head the columns 1, 2, 3+, or add a column "age".'
        )
    return pd.DataFrame(np.transpose([table.amounts(h) for h in ages]), years, list(ages.values()))


def _from_long(table: Table, age: str, column: str | None) -> pd.DataFrame:
    table.drop_summaries(age)
    keys = [years_in(table, year_column(table)), _ages(table, age)]
    index = pd.MultiIndex.from_arrays(keys)
    for twice in np.flatnonzero(index.duplicated()):
        raise table.error(twice, "this year and age already have a row. Keep one.")
    if column is None:
        numeric = [header for header in table.unused() if header and table.has_numbers(header)]
        if len(numeric) != 1:
            raise FileFormatError(
                f"{table.source} has {len(numeric)} columns of values. Choose one with column=."
            )
        [column] = numeric
    return pd.Series(table.amounts(table.require(column)), index).unstack()
