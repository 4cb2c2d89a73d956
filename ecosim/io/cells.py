"""Splitting a CSV, TSV or xlsx file into numbered rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ecosim.errors import EcosimError, FileFormatError, LimitError
from ecosim.io.text import FilePath, check_size, decode, read_bytes

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 10_000

# A spreadsheet takes text that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Cell = str | float
Row = tuple[int, list[Cell]]

# A comment or a Markdown fence, but not a spreadsheet's #N/A or #DIV/0!
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|```)")
_INVISIBLE = "\ufeff\u200b"


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, each with the number a person sees beside it."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""


def read_sheets(path: FilePath, encoding: str | None = None) -> list[Sheet]:
    """Read every sheet of a file. The content says what kind of file it is, not the suffix."""
    data = read_bytes(path, MAX_BYTES)
    source = f'"{path}"'
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileFormatError(
            f"{source} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV."
        )
    return [_text_sheet(decode(data, source, encoding), source)]


def tidy(text: str) -> str:
    """Drop stray spaces, and the apostrophe that keeps text from being taken for a formula."""
    text = unicodedata.normalize("NFC", text)  # macOS stores an accent apart from its letter
    text = text.strip().strip(_INVISIBLE).strip().replace("\u00a0", " ")
    return text[1:] if text.startswith("'") and text.startswith(FORMULA_STARTS, 1) else text


def label_key(label: object) -> str:
    """What two spellings of a label share when they differ only in case, spaces or . _ -"""
    text = unicodedata.normalize("NFKC", str(label)).casefold()
    return re.sub(r"[\s._-]+", "", text) or text


def as_text(cell: Cell) -> str:
    """A cell used as a name, where 7.0 is "7"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _text_sheet(text: str, source: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max("\t;,|", key=lambda candidate: _regularity(text[:200_000], candidate))
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(source)
    return Sheet(source, _filled(_records(text, delimiter, source), source), delimiter)


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows the delimiter splits into the same number of cells."""
    lines = (line for line in text.split("\n") if line.strip() and not _COMMENT.match(line))
    rows = csv.reader((line[:100_000] for line in islice(lines, 100)), delimiter=delimiter)
    try:
        widths = Counter(len(row) for row in rows if len(row) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)


def _records(text: str, delimiter: str, source: str) -> Iterator[Row]:
    start = 0  # the line on which the open record began, or 0 between records
    ended = False

    def lines() -> Iterator[str]:
        nonlocal start, ended
        for number, line in enumerate(io.StringIO(text), 1):
            if start or not _COMMENT.match(line):
                start = start or number
                yield line
        ended = True

    try:
        for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if ended:
                raise csv.Error
            yield start, [tidy(cell) for cell in record]
            start = 0
    except csv.Error:
        raise FileFormatError(
            f"{source}, row {start}: a quotation mark is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters."
        ) from None


def _filled(rows: Iterable[Row], source: str) -> list[Row]:
    """Drop empty rows, comments and the empty cells that end a row."""
    kept, count = [], 0
    for number, cells in rows:
        count += max(len(cells), 1)
        if count > MAX_CELLS:
            raise too_many_cells(source)
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise LimitError(f"{source}, row {number}: over the limit of {MAX_COLUMNS:,} columns.")
        if cells and not (len(cells) == 1 and _COMMENT.match(str(cells[0]))):
            kept.append((number, cells))
    return kept


def too_many_cells(source: str) -> LimitError:
    """The error for a table beyond the limit."""
    return LimitError(f"{source} has more than the limit of {MAX_CELLS:,} cells.")


def _workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(unpacked, MAX_UNPACKED_BYTES, f"{source}, once unpacked,")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            sheets = []
            for sheet in values.worksheets:
                if sheet.sheet_state == "visible":
                    place = f'{source}, sheet "{sheet.title}"'
                    rows = _filled(_sheet_rows(sheet, formulas[sheet.title]), place)
                    sheets.append(Sheet(place, rows, title=sheet.title))
            return sheets
    except EcosimError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parts through
        raise FileFormatError(
            f"{source} is not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from error


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    # Some programs record the wrong size, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (row, written) in enumerate(pairs, 1):
        yield number, [_cell(cell, formula) for cell, formula in zip(row, written, strict=True)]


def _cell(cell: Any, formula: object) -> Cell:
    """A formula that was never calculated is kept as text, so it is not taken for a gap."""
    value = formula if cell.value is None and cell.data_type != "str" else cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else tidy(str(value))
