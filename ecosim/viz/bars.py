"""Named values as horizontal bars, which leave room for long names."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ecosim.formatting import format_number
from ecosim.viz.style import MUTED, shorten

_LETTERS = 44


def name_rows(ax: Axes, names: Iterable[Any], rows: int = 0) -> None:
    """Label rows 0, 1, ... from the top down, with room for at least this many."""
    labels = [shorten(str(name), _LETTERS) for name in names]
    ax.set_yticks(range(len(labels)), labels)
    # A lone bar would otherwise fill the panel.
    spare = max(0, 3 - len(labels), rows - len(labels)) / 2
    ax.set_ylim(len(labels) - 0.5 + spare, -0.5 - spare)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def draw_bars(values: pd.Series, colour: Mapping[Any, str], ax: Axes, *, rows: int = 0) -> None:
    """A bar for each value, in the colour of its name and with its number at the end."""
    fill = [colour[name] for name in values.index]
    bars = ax.barh(range(len(values)), values, height=0.65, color=fill)
    ax.bar_label(bars, [format_number(value) for value in values], padding=3, fontsize=9)
    ax.axvline(0, color=MUTED, linewidth=0.8)
    ax.margins(x=0.28)
    if not values.any():
        ax.set_xlim(0, 1)
    name_rows(ax, values.index, rows)


def bars_width(values: pd.Series) -> float:
    """The inches that these bars and their names need."""
    return 3.5 + 0.07 * min(_LETTERS, max(map(len, values.index)))


def bars_height(rows: int) -> float:
    """The inches that a figure with this many bars needs."""
    return max(3.0, 1.3 + 0.22 * rows)
