"""Reading numbers written with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from itertools import islice

from ecosim.io.cells import Cell

_GAPS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—", "."}
_SPACERS = " '’\u00a0\u202f\u2009"
# The minus sign, and the full-width forms of East Asian keyboards.
_TYPESET = {ord("−"): ord("-")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+|\d+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf))\s*(%?)", re.IGNORECASE)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


def is_gap(cell: Cell) -> bool:
    """Whether the cell is empty or holds a usual mark for a missing value."""
    return cell.lower() in _GAPS if isinstance(cell, str) else math.isnan(cell)


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under this decimal mark: NaN for a gap, None if it is not a number."""
    if not isinstance(cell, str):
        return cell
    if is_gap(cell):
        return math.nan
    if not (match := _PATTERNS[decimal].fullmatch(cell.translate(_TYPESET))):
        return None
    return float(match[1].translate(_PLAIN[decimal])) / (100 if match[2] else 1)


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not is_gap(cell) and any(parse_number(cell, mark) is not None for mark in ".,")


def is_mostly_numbers(column: Sequence[Cell]) -> bool:
    """Whether a column is meant to hold numbers, even if a few cells are mistyped."""
    filled = list(islice((cell for cell in column if not is_gap(cell)), 200))
    return 2 * sum(map(is_number, filled)) >= len(filled)
