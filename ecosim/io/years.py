"""Finding the years in a table."""

import re

from ecosim.errors import FileFormatError
from ecosim.io.account import note
from ecosim.io.cells import as_text
from ecosim.io.tables import Table
from ecosim.labels import as_year

_HEADERS = ("year", "yr", "years", "tsyear", "fishing year")


class NoYearsError(FileFormatError):
    """A table with no column of years."""


def year_column(table: Table) -> str:
    """The column that is called the year, or else the first that holds only calendar years."""
    if (found := table.find(*_HEADERS)) is not None:
        return found
    for header in table.header:
        if all(as_year(as_text(cell)) for cell in table.cells(header)):
            note(table.source, "assumed", f'the column "{header}" holds the years.')
            return header
    raise NoYearsError(f'{table.source} has no column of years. Call it "year".')


def years_in(table: Table, column: str) -> list[int]:
    """Each row's year, which need not be a calendar year. Totals and means leave the table."""
    table.drop_summaries(column)
    years = []
    for index, label in enumerate(table.labels(column)):
        if re.fullmatch(r"-?\d{1,9}(\.0*)?", label):
            years.append(int(float(label)))
        elif year := as_year(label):
            years.append(year)
            if not label.rstrip("* ").endswith(str(year)):
                note(table.source, "assumed", "a split year counts as the year in which it starts.")
        else:
            raise table.error(index, f'"{label}" is not a year, such as 2005 or 2005/06.')
    return years
