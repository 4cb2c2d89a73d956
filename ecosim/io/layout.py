"""Finding the table in a sheet, among titles, units and totals."""

import math
import re
import warnings
from collections.abc import Sequence
from statistics import median_low

from ecosim.errors import EcosimWarning, FileFormatError, unknown_name
from ecosim.io.cells import MAX_CELLS, Cell, Row, Sheet, as_text, label_key, too_many_cells
from ecosim.io.numerals import is_gap, is_number, parse_number

_TITLE_ROWS = 50
_UNIT = re.compile(r"\(\D.*\)|\[.*\]|-?")


def choose_sheet(
    sheets: list[Sheet], source: str, title: str | None, columns: Sequence[str]
) -> Sheet:
    """The sheet with this title, or the only one that has these columns, or the only table."""
    if title is not None:
        named = [sheet for sheet in sheets if label_key(sheet.title) == label_key(title)]
        if not named:
            raise unknown_name("sheet", title, filter(None, (s.title for s in sheets)), source)
        sheets = named
    if not (filled := [sheet for sheet in sheets if sheet.rows]):
        raise FileFormatError(f"{source} holds no table: it is empty.")
    fitting = [sheet for sheet in filled if _row_with(columns, sheet.rows) is not None]
    tabular = [sheet for sheet in filled if any(len(cells) > 1 for _, cells in sheet.rows)]
    if len(candidates := fitting or tabular or filled) > 1:
        titles = ", ".join(f'"{sheet.title}"' for sheet in candidates)
        raise FileFormatError(
            f"{source} has tables on the sheets {titles}. Save the one you want as its own file, "
            "or choose it with read_table(path, sheet=...)."
        )
    return candidates[0]


def find_table(
    sheet: Sheet, columns: Sequence[str], header: int | None
) -> tuple[list[str], list[Row]]:
    """The names of the columns, and the rows of data under them."""
    numbers = [number for number, _ in sheet.rows]
    if header is not None and header not in numbers:
        raise FileFormatError(f"{sheet.source}, row {header}: the header's row is empty.")
    start = _row_with(columns, sheet.rows) if header is None else numbers.index(header)
    if start is None:
        start = _header_position(sheet)
    names, rows = under_header(sheet.source, sheet.rows[start], sheet.rows[start + 1 :])
    if len(rows) > 1 and _is_units(rows[0][1]):
        del rows[0]
    if len(rows) > 2 and _is_total(rows):
        message = f"{sheet.source}, row {rows.pop()[0]}: left out, as it totals the rows above."
        warnings.warn(message, EcosimWarning, stacklevel=4)
    return names, rows


def under_header(source: str, header: Row, body: list[Row]) -> tuple[list[str], list[Row]]:
    """Square the rows off under the header, and drop columns that hold nothing at all."""
    names = [" ".join(as_text(cell).split()) for cell in header[1]]
    for number, cells in body:
        if len(cells) > len(names):
            raise FileFormatError(
                f"{source}, row {number}: {len(cells)} cells under a header of {len(names)}. Name "
                "every column, and put quotation marks round a cell that holds the separator."
            )
    if len(names) * len(body) > MAX_CELLS:
        raise too_many_cells(source)
    rows = [(number, cells + [""] * (len(names) - len(cells))) for number, cells in body]
    used = [i for i, name in enumerate(names) if name or any(row[i] != "" for _, row in rows)]
    if len(used) < len(names):
        names = [names[i] for i in used]
        rows = [(number, [cells[i] for i in used]) for number, cells in rows]
    seen: set[str] = set()
    for name in names:
        if name in seen:
            cause = f'two columns are called "{name}"' if name else "two columns have no name"
            raise FileFormatError(f"{source}, row {header[0]}: {cause}. Give each its own name.")
        seen.add(name)
    return names, rows


def _row_with(columns: Sequence[str], rows: list[Row]) -> int | None:
    wanted = set(map(label_key, columns))
    for position, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if wanted and wanted <= {label_key(as_text(cell)) for cell in cells}:
            return position
    return None


def _header_position(sheet: Sheet) -> int:
    """The header is the first row as wide as the table; narrower rows above it are titles."""
    rows = sheet.rows
    width = median_low([len(cells) for _, cells in rows if len(cells) > 1] or [1])
    for position, (number, cells) in enumerate(rows[:_TITLE_ROWS]):
        filled = [cell for cell in cells if cell != ""]
        if len(cells) < width or (len(filled) == 1 and width > 2):
            continue
        is_under_words = position > 0 and _is_words(rows[position - 1][1], max(width - 1, 2))
        numbers = sum(map(is_number, filled))
        if cells[0] != "" and (numbers == len(filled) or (numbers and is_under_words)):
            raise FileFormatError(
                f"{sheet.source}, row {number}: expected a header with a name for each column, "
                "but found numbers. Add a header, or check the one above for a missing name, and "
                "this row for a decimal comma among commas."
            )
        below = [row for _, row in rows[position + 1 : position + 3]]
        could_be_next = (
            len(below) == 2
            and _is_words(below[0], max(len(cells), len(below[1]), 2))
            and not _is_units(below[0])
            and any(map(is_number, below[1]))
        )
        if not could_be_next:
            return position
        is_set_apart = rows[position + 1][0] > number + 1 or len(below[0]) > len(cells)
        if not is_set_apart:
            raise FileFormatError(
                f"{sheet.source}, rows {number} and {number + 1}: either could be the header. "
                "Start the other with #, or use read_table with header=ROW."
            )
    raise FileFormatError(f"{sheet.source}: found no header in the first {_TITLE_ROWS} rows.")


def _is_words(cells: list[Cell], width: int) -> bool:
    return (
        len(cells) >= width and not any(map(is_number, cells)) and not any(map(is_gap, cells[1:]))
    )


def _is_units(cells: list[Cell]) -> bool:
    """Whether the row holds only units in brackets, such as (t) or [kg], and dashes."""
    return all(_UNIT.fullmatch(as_text(cell)) for cell in cells)


def is_called_total(label: Cell) -> bool:
    """Whether this is what people call a row or column of totals."""
    return label_key(label).rstrip(":") in ("total", "totals", "sum", "grandtotal")


def _is_total(rows: list[Row]) -> bool:
    """Whether the last row is called a total, and some column bears that out."""
    label = next(cell for cell in rows[-1][1] if cell != "")
    if not is_called_total(label):
        return False
    for column in zip(*(cells for _, cells in rows), strict=True):
        for mark in ".,":
            *parts, total = (0 if is_gap(c) else parse_number(c, mark) or 0 for c in column)
            if total and math.isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False
