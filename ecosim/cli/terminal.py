"""Text and tables for a person at a terminal. Names are never read as markup."""

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from ecosim.formatting import format_number
from ecosim.progress import make_way

GAP = 2
LONGEST_WORD = 44
"""Longer names are folded."""
SHORTEST_LINE = 21
"""Longer texts wrap between words, before any column is moved down."""
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _console(*, stderr: bool = False) -> Console:
    make_way()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _plain(text: object) -> str:
    # A name from someone else's file must not be able to steer the terminal.
    return _CONTROLS.sub("?", str(text))


def say(text: object = "", *, style: str | None = None) -> None:
    """Print a paragraph."""
    _console().print(_plain(text), style=style)


def say_unwrapped(text: object) -> None:
    """Print text that is already laid out, or that holds a path to be copied."""
    _console().print(_plain(text), soft_wrap=True)


def complain(kind: str, message: str) -> None:
    """Print an error or warning on stderr."""
    style = "red" if kind == "Error" else "yellow"
    _console(stderr=True).print(_plain(f"{kind}: {message}"), style=style, soft_wrap=True)


def cell(value: Any) -> str:
    """A value as text: whole numbers from 1,000 up, and four significant digits below."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return format_number(float(value))
    return "-" if value is None or str(value) == "<NA>" else _plain(value)


def show_table(
    frame: pd.DataFrame, title: str = "", *, most: int | None = 60, numeric: bool = False
) -> None:
    """Print a frame. Columns that do not fit follow below, and rows past `most` are left out.

    With `numeric`, cells that are already text are aligned as numbers.
    """
    console, shown = _console(), frame.iloc[:most]
    labelled = any(frame.index.names) or frame.index.dtype.kind != "i"
    levels = enumerate(frame.index.names if labelled else ())
    keys = [_Column(name or "", shown.index.get_level_values(i), key=True) for i, name in levels]
    columns = [_Column(name, column) for name, column in shown.items()]
    for column in columns:
        column.numeric |= numeric
    if _width([*keys, *columns]) > console.width:
        _wrap_keys_if_that_fits(keys, columns, console.width)
    say()
    if title:
        say(title, style="bold")
    for page, fitting in enumerate(_pages(keys, columns, console.width)):
        table = Table(
            box=box.SIMPLE_HEAD, show_edge=False, padding=(0, GAP - 1, 0, 0), pad_edge=False
        )
        room = _spare(console.width, [*keys, *fitting])
        for column, extra in zip([*keys, *fitting], room, strict=True):
            table.add_column(
                column.heading,
                justify="right" if column.numeric else "left",
                width=column.width + extra,
                overflow="fold",
            )
        for row in zip(*(column.cells for column in [*keys, *fitting]), strict=True):
            table.add_row(*row)
        if page:
            say()
        console.print(table)
    if len(frame) > len(shown):
        say(f"These are {len(shown)} rows of {len(frame):,}. --json and --out give them all.")


class _Column:
    """A column's text, and the least width in which its numbers and words stay whole."""

    def __init__(self, name: Any, values: Sequence[Any], *, key: bool = False) -> None:
        self.heading = _plain(" ".join(map(str, name)) if isinstance(name, tuple) else name)
        self.cells = [cell(value) for value in values]
        self.numeric = not key and any(isinstance(value, Real) for value in values)
        lines = [*self.cells, *self.heading.splitlines()]
        self.wanted = max(map(cell_len, lines), default=1)
        # A heading may break between words, but not inside the unit on its last line.
        name, _, unit = self.heading.partition("\n(")
        words = [word for text in (name, *self.cells) for word in re.findall(r"^ *\S+|\S+", text)]
        self.narrowest = min(max(map(cell_len, [*words, f"({unit}"])), LONGEST_WORD)
        longest_cell = max(map(cell_len, self.cells), default=1)
        self.width = max(self.narrowest, min(longest_cell, LONGEST_WORD if key else SHORTEST_LINE))


def _wrap_keys_if_that_fits(keys: list[_Column], columns: list[_Column], width: int) -> None:
    if _width([*keys, *columns]) - sum(key.width - key.narrowest for key in keys) <= width:
        for key in keys:
            key.width = key.narrowest


def _pages(keys: list[_Column], columns: list[_Column], width: int) -> list[list[_Column]]:
    pages: list[list[_Column]] = [[]]
    for column in columns:
        if pages[-1] and _width([*keys, *pages[-1], column]) > width:
            pages.append([])
        pages[-1].append(column)
    return pages


def _width(columns: list[_Column]) -> int:
    return sum(column.width + GAP for column in columns) - GAP


def _spare(width: int, columns: list[_Column]) -> list[int]:
    """Share out the unused width evenly among the columns that would wrap."""
    left, extra = max(width - _width(columns), 0), {}
    by_need = sorted(columns, key=lambda column: column.wanted - column.width)
    for served, column in enumerate(by_need):
        extra[column] = min(max(column.wanted - column.width, 0), left // (len(columns) - served))
        left -= extra[column]
    return [extra[column] for column in columns]
