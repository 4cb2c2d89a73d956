"""Finding the table in a sheet, among titles, units, totals and footnotes."""

import math
import re
from collections.abc import Sequence
from statistics import median_low

from ecosim.errors import FileFormatError, unknown_name
from ecosim.io.account import listed, note, row_numbers, warn
from ecosim.io.cells import MAX_CELLS, Cell, Row, Sheet, as_text, label_key, too_many_cells
from ecosim.io.numerals import is_gap, is_number, parse_number

_TITLE_ROWS = 50
_UNIT = re.compile(r"\(\D.*\)|\[.*\]|-?")
_BARE_UNIT = re.compile(
    r"(in )?(k?t|[km]?g|tonnes|tons|thousands?|millions?|billions?|'?000s?|%|[ckm]m|days|hours"
    r"|numbers|per \w+|1)([ /].*)?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"((data )?sources?|notes?|references?|citation|n\.?b\.?)\s*:|(data|adapted) from |[*†©]+ ",
    re.IGNORECASE,
)


def choose_sheet(
    sheets: list[Sheet], source: str, title: str | None, columns: Sequence[str]
) -> Sheet:
    """The sheet with this title, or the only one that has these columns, or the only table."""
    every = sheets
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
            "or choose it with sheet=."
        )
    if others := [sheet.title for sheet in every if sheet.rows and sheet is not candidates[0]]:
        note(source, "left out", f"the other sheets: {listed(others)}.")
    return candidates[0]


def find_table(
    sheet: Sheet, columns: Sequence[str], header: int | None
) -> tuple[list[str], list[Row]]:
    """The names of the columns, and the rows of data under them. Other rows are accounted for."""
    source, numbers = sheet.source, [number for number, _ in sheet.rows]
    if header is not None and header not in numbers:
        raise FileFormatError(f"{source}, row {header}: the header's row is empty.")
    start = _row_with(columns, sheet.rows) if header is None else numbers.index(header)
    if start is None:
        start = _header_position(sheet)
    for skipped, what in ((numbers[:start], "above the header"), (sheet.comments, "comments")):
        if skipped:
            note(source, "left out", f"{row_numbers(skipped)}: {what}.")
    top, body = sheet.rows[start], _without_footnotes(source, sheet.rows[start + 1 :])
    if _has_row_names(sheet, top, body):
        note(source, "assumed", "the first column names the rows and has no header, as R writes.")
        top = (top[0], ["", *top[1]])
    if len(body) > 1 and _is_units(body[0][1], body[1][1]):
        note(source, "left out", f"row {body.pop(0)[0]}: units.")
    if sheet.delimiter == " ":
        _check_no_cell_is_missing(source, top, body)
    names, rows = under_header(source, top, _without_stray_cells(sheet, top, body))
    if len(rows) > 2 and _is_total(rows):
        warn(source, "left out", f"row {rows.pop()[0]}: left out, as it totals the rows above.")
    return names, rows


def _without_footnotes(source: str, body: list[Row]) -> list[Row]:
    """A footnote says that it is one, or is a lone remark under a gap or a column of numbers."""
    end = len(body)
    for position in range(len(body) - 1, max(len(body) - _TITLE_ROWS, 0), -1):
        (number, cells), (above, data) = body[position], body[position - 1]
        text = as_text(next(cell for cell in cells if cell != ""))
        is_lone = len(cells) == 1 and len(text.split()) > 1 and not is_number(text)
        is_set_apart = number > above + 1 and len(text.split()) > 3
        if _FOOTNOTE.match(text) or (
            is_lone and len(data) > 1 and (is_set_apart or is_number(data[0]))
        ):
            end = position
        elif not is_lone:
            break
    if end < len(body):
        place, text = row_numbers(n for n, _ in body[end:]), as_text(body[end][1][0])
        warn(source, "left out", f'{place}: left out as a footnote ("{text:.40}").')
    return body[:end]


def _has_row_names(sheet: Sheet, header: Row, body: list[Row]) -> bool:
    """Whether the header is one cell short because the first column names the rows."""
    width = len(header[1]) + 1
    if not body or any(sheet.widths.get(number) != width for number, _ in body):
        return False
    names = [as_text(cells[0]) for _, cells in body]
    if sheet.widths[header[0]] == width or len(set(names)) < len(names):
        return False
    if not any(map(is_number, body[0][1][1:])):
        return False
    is_counted = names == [str(count) for count in range(1, len(names) + 1)]
    is_matrix = not set(map(label_key, names)).isdisjoint(map(label_key, header[1]))
    is_named = is_counted or not any(map(is_number, names))
    # Among commas, a decimal comma also makes every row one cell too long.
    return is_matrix or (is_named and sheet.delimiter in " \t")


def _check_no_cell_is_missing(source: str, header: Row, body: list[Row]) -> None:
    for number, cells in body:
        if len(cells) < len(header[1]):
            raise FileFormatError(
                f"{source}, row {number}: {len(cells)} cells under a header of {len(header[1])}, "
                "and spaces do not show which is missing. Write NA for a gap."
            )


def _without_stray_cells(sheet: Sheet, header: Row, body: list[Row]) -> list[Row]:
    """Leave out jottings beside the table. A row longer than the header's line is a mistake."""
    width, written = len(header[1]), sheet.widths.get(header[0], 0)
    longer = [(number, cells) for number, cells in body if len(cells) > width]
    is_data = len(longer) == len(body) and all(is_number(cells[width]) for _, cells in longer)
    if not longer or is_data or any(sheet.widths.get(n, 0) > written for n, _ in longer):
        return body
    strays = listed((as_text(c) for _, cells in longer for c in cells[width:] if c != ""), 4)
    place = row_numbers(number for number, _ in longer)
    warn(sheet.source, "left out", f"{place}: cells under no header are left out: {strays}.")
    cut = [(number, cells[:width]) for number, cells in body]
    return [row for row in cut if any(cell != "" for cell in row[1])]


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
    for position in [i for i in used if not names[i]][1:]:
        names[position] = f"column {position + 1}"
    if len(used) < len(names):
        names = [names[i] for i in used]
        rows = [(number, [cells[i] for i in used]) for number, cells in rows]
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise FileFormatError(
                f'{source}, row {header[0]}: two columns are called "{name}". Rename one.'
            )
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
        body = rows[position + 1 : position + _TITLE_ROWS]
        if len(cells) == width - 1 and _has_row_names(sheet, rows[position], body):
            return position
        if sheet.delimiter == " " and len(cells) > width:
            continue  # a title of many words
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
            and not _is_units(*below)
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


def _is_units(cells: list[Cell], below: list[Cell]) -> bool:
    """Whether the row holds units: in brackets, such as (t), or bare ones above numbers."""
    texts = [as_text(cell) for cell in cells]
    if all(map(_UNIT.fullmatch, texts)):
        return True
    pairs = zip(texts, below, strict=False)
    has_unit = any(_BARE_UNIT.fullmatch(text) and is_number(cell) for text, cell in pairs)
    is_no_header = is_gap(texts[0]) or len(set(texts)) < len(texts)
    return has_unit and is_no_header and not any(map(is_number, texts))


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
