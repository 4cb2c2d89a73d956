"""The one reader of tables, for files as people save them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, check_choice, unknown_name
from ecosim.files import FilePath
from ecosim.io.account import listed, note, row_numbers, warn
from ecosim.io.cells import Cell, Row, as_text, label_key, read_sheets, tidy
from ecosim.io.layout import choose_sheet, find_table, under_header
from ecosim.io.numerals import is_gap, is_mostly_numbers, is_number, parse_number

TableSource: TypeAlias = FilePath | pd.DataFrame

_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|(geometric |arith\.? )?mean|average|[ag]m|fbar)\b"
)


@dataclass
class Table:
    """Cells under a header. It knows where each came from, so that errors can point at it."""

    source: str
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    decimal: str | None = None
    is_file: bool = False
    likely_decimal: str | None = None
    """The mark of the files that came with this one, in case its own cells do not show it."""
    used: set[str] = field(default_factory=set)
    """The columns that were read as labels or numbers."""
    explained: set[str] = field(default_factory=set)
    """The columns that a reader left out, and has said why."""

    def find(self, *names: str) -> str | None:
        """The header of the first of these columns that the table has."""
        for name in names:
            if name in self.header:
                return name
            matches = self._headers_by_key.get(label_key(name), [])
            if len(matches) > 1:
                raise FileFormatError(
                    f'{self.source}: both "{matches[0]}" and "{matches[1]}" could be the column '
                    f'"{name}". Rename one.'
                )
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> str:
        """The header of a column that must be there."""
        if (found := self.find(name)) is None:
            raise FileFormatError(str(unknown_name("column", name, self.header, self.source)))
        return found

    def cells(self, name: str) -> list[Cell]:
        """A column as it was written."""
        position = self.header.index(self.require(name))
        return [cells[position] for _, cells in self.rows]

    def has_numbers(self, name: str) -> bool:
        """Whether a column is one of numbers, and not empty."""
        cells = self.cells(name)
        return is_mostly_numbers(cells) and not all(map(is_gap, cells))

    def drop_summaries(self, name: str) -> None:
        """Leave out the rows that this column calls a total or a mean."""
        rows = zip(self.rows, self.cells(name), strict=True)
        dropped = {number for (number, _), cell in rows if _SUMMARY.match(as_text(cell))}
        if dropped:
            warn(self.source, "left out", f"{row_numbers(dropped)}: left out, as totals or means.")
            self.rows = [row for row in self.rows if row[0] not in dropped]

    def unused(self) -> list[str]:
        """The columns that are not yet accounted for."""
        known = self.used | self.explained
        return [name for name in self.header if name not in known]

    def account(self) -> None:
        """Enter the rows and columns used. Name the other columns, and warn of those of numbers."""
        rows = row_numbers(number for number, _ in self.rows) or "no rows"
        used = [name for name in self.header if name in self.used]
        is_long = len(used) == len(self.header) > 6
        columns = f"all {len(used):,} columns" if is_long else f"columns {listed(used)}"
        note(self.source, "used", f"{rows}; {columns}.")
        rest = self.unused()
        counted = [str(count) for count in range(len(self.rows) + 1)]
        numeric = [
            name
            for name in filter(self.has_numbers, rest)
            if name or list(map(as_text, self.cells(name))) not in (counted[1:], counted[:-1])
        ]
        if numeric:
            text = f"columns of numbers that are not used: {listed(numeric, 100)}."
            warn(self.source, "left out", text)
        if others := [name for name in rest if name not in numeric]:
            note(self.source, "left out", f"columns of text, or empty: {listed(others, 100)}.")

    def is_text(self, name: str) -> bool:
        """Whether a column holds words and no number, as names and remarks do."""
        cells = self.cells(name)
        return not any(map(is_number, cells)) and not all(map(is_gap, cells))

    def names_column(self, usual: str) -> str:
        """The column of names: the one with this header, or else the first of words."""
        return self.find(usual) or next(filter(self.is_text, self.header), self.header[0])

    def labels(self, name: str, *, unique: bool = False) -> list[str]:
        """A column of names, none of them empty."""
        self.used.add(self.require(name))
        labels = [as_text(cell) for cell in self.cells(name)]
        first: dict[str, int] = {}
        for index, label in enumerate(labels):
            if not label:
                raise self.error(index, f'the column "{name}" is empty. Give a name.')
            if unique and (earlier := first.setdefault(label_key(label), index)) != index:
                raise self.error(
                    index, f'"{label}" is already in row {self.rows[earlier][0]}. Keep one.'
                )
        return labels

    def numbers(self, name: str, *, gap: float = np.nan) -> np.ndarray:
        """A column of numbers, with `gap` where there is none."""
        self.used.add(self.require(name))
        values = np.empty(len(self.rows))
        for index, cell in enumerate(self.cells(name)):
            if (value := parse_number(cell, self.decimal_mark)) is None:
                raise self.error(index, f'"{cell}" in the column "{name}" is not a number.')
            values[index] = value
        return np.where(np.isnan(values), gap, values)

    def amounts(self, name: str, *, gap: float = np.nan) -> np.ndarray:
        """A column of finite numbers that are not negative. One that is absent is all gaps."""
        if self.find(name) is None:
            return np.full(len(self.rows), gap)
        values = self.numbers(name, gap=gap)
        for index in np.flatnonzero((values < 0) | np.isinf(values)):
            raise self.error(
                index, f'"{name}" must be finite and at least 0, but is {values[index]:g}.'
            )
        return values

    def error(self, index: int | np.integer, cause: str) -> FileFormatError:
        """The error for the row at this position."""
        return FileFormatError(f"{self.source}, row {self.rows[index][0]}: {cause}")

    @cached_property
    def _headers_by_key(self) -> dict[str, list[str]]:
        headers: dict[str, list[str]] = {}
        for header in self.header:
            headers.setdefault(label_key(header), []).append(header)
        return headers

    @cached_property
    def decimal_mark(self) -> str:
        """Let the cells that can be read in only one way decide those that can be read in two."""
        if self.decimal:
            return self.decimal
        witnesses: dict[str, tuple[int, str]] = {}
        for column in zip(*(cells for _, cells in self.rows), strict=True):
            if not is_mostly_numbers(column):
                continue
            for index, cell in enumerate(column):
                if isinstance(cell, str) and ("." in cell or "," in cell) and not is_gap(cell):
                    marks = "".join(mark for mark in ".," if parse_number(cell, mark) is not None)
                    if marks == ".," and self._is_usual(cell):
                        marks = "usual"
                    witnesses.setdefault(marks, (index, cell))
        if "." in witnesses and "," in witnesses:
            (first, one), (index, other) = sorted([witnesses["."], witnesses[","]])
            raise self.error(
                index,
                f'"{other}" has another decimal mark than "{one}" in row {self.rows[first][0]}. '
                "Use one mark throughout.",
            )
        if decisive := {".", ","} & set(witnesses):
            return decisive.pop()
        if self.likely_decimal:
            return self.likely_decimal
        if ".," in witnesses:
            index, cell = witnesses[".,"]
            raise self.error(
                index,
                f'the mark in "{cell}" could start decimals or group thousands. Save the numbers '
                'without thousands separators, or use read_table with decimal="." or decimal=",".',
            )
        return "," if self.delimiter == ";" else "."

    def _is_usual(self, cell: str) -> bool:
        """Semicolons go with decimal commas, and every other layout with decimal points."""
        return ("," in cell) == (self.delimiter == ";")


def open_table(
    source: TableSource,
    *,
    role: str = "the table",
    columns: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
) -> Table:
    """Find the header and rows of a file or DataFrame. `role` names a DataFrame in errors."""
    if decimal is not None:
        check_choice("decimal mark", decimal, ".,")
    if isinstance(source, pd.DataFrame):
        return _frame_table(source, role)
    chosen = choose_sheet(read_sheets(source, encoding), f'"{source}"', sheet, columns)
    names, rows = find_table(chosen, columns, header)
    return Table(chosen.source, names, rows, chosen.delimiter, decimal, is_file=True)


def _frame_table(frame: pd.DataFrame, role: str) -> Table:
    def cell(value: object) -> Cell:
        if value is None or value is pd.NA or value != value:
            return ""
        is_real = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        return float(value) if is_real else tidy(str(value))  # type: ignore[arg-type]

    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        name = frame.index.name
        if name not in frame.columns:
            frame = frame.reset_index(allow_duplicates=True)
        elif np.ravel(frame[name]).tolist() != frame.index.tolist():
            frame = frame.reset_index(names=[""], allow_duplicates=True)
    records = enumerate(frame.itertuples(index=False, name=None), 1)
    rows = [(number, [cell(value) for value in record]) for number, record in records]
    filled = [row for row in rows if any(value != "" for value in row[1])]
    return Table(role, *under_header(role, (0, [cell(name) for name in frame.columns]), filled))


def read_table(
    path: FilePath,
    *,
    columns: Iterable[str] = (),
    optional: Iterable[str] = (),
    text: Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, space-separated or xlsx table, as people save them, into a DataFrame.

    The encoding, separator and decimal mark are detected. Titles, `#` comments, empty rows and
    stray spaces are skipped. What cannot be read without guessing raises `FileFormatError`.

    Args:
        path: The file.
        columns: Columns that must be there. They are found whatever their letter case or
            spacing, and come back spelt as given here.
        optional: The same, for columns that may be absent.
        text: Columns to keep as text, although they look like numbers.
        sheet: The sheet of a workbook that holds several tables.
        decimal: `"."` or `","`, for a file that does not show which it uses.
        encoding: For text that is not UTF-8, UTF-16, UTF-32 or Windows-1252.
        header: The header's row, counted from 1, for a file where it cannot be found.

    Example:
        >>> file = getfixture("tmp_path") / "hake.csv"
        >>> _ = file.write_text("Hake landings\\nYEAR; Catch\\n1965; 93,51\\n")
        >>> es.read_table(file, columns=["year", "catch"])
           year  catch
        0  1965  93.51
    """
    columns, optional, text = (
        [names] if isinstance(names, str) else list(names) for names in (columns, optional, text)
    )
    table = open_table(
        path, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding, header=header
    )
    asked = {table.require(name): name for name in columns}
    asked |= {found: name for name in optional if (found := table.find(name)) is not None}
    kept = {table.require(name) for name in text}
    frame = {}
    for name in table.header:
        frame[asked.get(name, name)] = typed_column(table, name, name in kept, name in asked)
    return pd.DataFrame(frame)


def typed_column(
    table: Table, name: str, keep_text: bool = False, needed: bool = False
) -> Sequence | np.ndarray:
    """A column as numbers, truth values or text. One that is `needed` may hold no stray word."""
    cells = table.cells(name)
    if not keep_text and is_mostly_numbers(cells):
        stray = next((i for i, c in enumerate(cells) if not (is_gap(c) or is_number(c))), None)
        if stray is None or needed:
            values = table.numbers(name)
            is_whole = np.all((values == np.round(values)) & (np.abs(values) < 2**53))
            return values.astype(np.int64) if is_whole else values
        cause = f'"{cells[stray]}" is not a number, so the column "{name}" is read as text.'
        warn(table.source, "assumed", f"row {table.rows[stray][0]}: {cause}")
    texts = [as_text(cell) for cell in cells]
    if not keep_text and {text.lower() for text in texts} <= {"true", "false"}:
        return [text.lower() == "true" for text in texts]
    return [text or None for text in texts]
