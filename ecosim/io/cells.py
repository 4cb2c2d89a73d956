"""Splitting a text file or a workbook into numbered rows of cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from ecosim.errors import FileFormatError, LimitError
from ecosim.files import FilePath
from ecosim.io.account import note
from ecosim.io.formats import refuse_other_formats
from ecosim.io.text import decode, read_bytes
from ecosim.io.workbooks import measure, workbook_errors, worksheets

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 10_000

# A spreadsheet takes text that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Cell = str | float
Row = tuple[int, list[Cell]]

# A comment or a Markdown fence, but not a spreadsheet's #N/A or #DIV/0!, or a column called #.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|[,;])|```)")
_QUOTED = r'"[^"]*"'
# A cell between any spaces, and a cell of an aligned table, which may hold single spaces.
_SPACED_CELLS = (re.compile(rf"{_QUOTED}|\S+"), re.compile(rf"{_QUOTED}|\S+(?: \S+)*"))
_INVISIBLE = "\ufeff\u200b"


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, each with the number a person sees beside it."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """How many cells each row of a text file was written with, empty ones included."""
    comments: list[int] = field(default_factory=list)


def read_sheets(path: FilePath, encoding: str | None = None) -> list[Sheet]:
    """Read every sheet of a file. The content says what kind of file it is, not the suffix."""
    data = read_bytes(path, MAX_BYTES)
    source = f'"{path}"'
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, source)
    refuse_other_formats(data, source)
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


def spelling(name: str) -> str:
    """A name without its case, and the dots or underscores that R and others put for spaces."""
    return re.sub(r"[\s._]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def as_text(cell: Cell) -> str:
    """A cell used as a name, where 7.0 is "7"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _text_sheet(text: str, source: str) -> Sheet:
    spaced = None
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        lines = (line for line in text[:200_000].split("\n") if line.strip())
        sample = list(islice((line for line in lines if not _COMMENT.match(line)), 100))
        delimiter = max("\t;,|", key=lambda candidate: _regularity(sample, candidate))
        spaced = _spaced_cell(sample, delimiter)
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(source)
    comments: list[int] = []
    if spaced:
        delimiter, records = " ", _spaced_records(text, spaced, comments)
    else:
        records = _records(text, delimiter, source, comments)
    rows, widths = _filled(records, source, comments)
    return Sheet(source, rows, delimiter, widths=widths, comments=comments)


def _spaced_cell(lines: list[str], delimiter: str) -> re.Pattern[str] | None:
    """The pattern of a cell, if it is spaces that separate the columns, and not the delimiter."""

    def shape(pattern: re.Pattern[str]) -> tuple[int, int]:
        widths = Counter(len(pattern.findall(line)) for line in lines)
        return max(((rows, width) for width, rows in widths.items() if width > 1), default=(0, 0))

    pattern = max(_SPACED_CELLS, key=shape)
    rows, width = shape(pattern)
    without_decimal_commas = [re.sub(rf"{_QUOTED}|(?<=\d),(?=\d)", "", line) for line in lines]
    if rows < max(2, len(lines) / 2) or rows <= 2 * _regularity(without_decimal_commas, delimiter):
        return None
    first = next(line for line in lines if len(pattern.findall(line)) == width)
    # One column may hold spaces too: thousands grouped by them, or a unit after its name.
    is_one_column = re.fullmatch(r"\s*(\d{1,3}( \d{3})+([.,]\d*)?|\S+ [(\[]\S+)\s*", first)
    is_delimited = delimiter in without_decimal_commas[lines.index(first)]
    return None if is_one_column or is_delimited else pattern


def _spaced_records(text: str, cell: re.Pattern[str], comments: list[int]) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text), 1):
        if _COMMENT.match(line):
            comments.append(number)
        else:
            found = islice(cell.finditer(line), MAX_COLUMNS + 1)
            yield number, [tidy(match[0].strip('"')) for match in found]


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many of the lines the delimiter splits into the same number of cells."""
    rows = csv.reader((line[:100_000] for line in lines), delimiter=delimiter)
    try:
        widths = Counter(len(row) for row in rows if len(row) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)


def _records(text: str, delimiter: str, source: str, comments: list[int]) -> Iterator[Row]:
    start = 0  # the line on which the open record began, or 0 between records
    ended = False

    def lines() -> Iterator[str]:
        nonlocal start, ended
        for number, line in enumerate(io.StringIO(text), 1):
            if start or not _COMMENT.match(line):
                start = start or number
                yield line
            else:
                comments.append(number)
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


def _filled(
    rows: Iterable[Row], source: str, comments: list[int]
) -> tuple[list[Row], dict[int, int]]:
    """Drop empty rows, comments and the empty cells that end a row. Also give the rows' widths."""
    kept, widths, count = [], {}, 0
    for number, cells in rows:
        width = len(cells)
        count += max(width, 1)
        if count > MAX_CELLS:
            raise too_many_cells(source)
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise LimitError(f"{source}, row {number}: over the limit of {MAX_COLUMNS:,} columns.")
        if len(cells) == 1 and _COMMENT.match(str(cells[0])):
            comments.append(number)
        elif cells:
            kept.append((number, cells))
            widths[number] = width
    return kept, widths


def too_many_cells(source: str) -> LimitError:
    """The error for a table beyond the limit."""
    return LimitError(f"{source} has more than the limit of {MAX_CELLS:,} cells.")


def _workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    sheets = []
    with workbook_errors(source):
        size = measure(data, source, MAX_UNPACKED_BYTES, MAX_CELLS)
        if size.cells > MAX_CELLS:
            raise too_many_cells(source)
        for title, is_visible, values in worksheets(data, size.has_formulas):
            if not is_visible:
                note(source, "left out", f'the sheet "{title}", which is hidden.')
                continue
            place = f'{source}, sheet "{title}"'
            comments: list[int] = []
            numbered = enumerate((list(map(_cell, row)) for row in values), 1)
            rows, _ = _filled(numbered, place, comments)
            sheets.append(Sheet(place, rows, title=title, comments=comments))
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else tidy(str(value))
