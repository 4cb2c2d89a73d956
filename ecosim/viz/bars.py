"""Named values as horizontal bars, which leave room for long names."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ecosim.viz.style import MUTED, number, shorten


def name_rows(ax: Axes, names: Iterable[Any]) -> None:
    """Label rows 0, 1, ... from the top down."""
    labels = [shorten(str(name), 44) for name in names]
    ax.set_yticks(range(len(labels)), labels)
    # A lone bar would otherwise fill the panel.
    spare = max(0.0, 3 - len(labels)) / 2
    ax.set_ylim(len(labels) - 0.5 + spare, -0.5 - spare)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def draw_bars(values: pd.Series, colour: Any, ax: Axes) -> None:
    """A bar for each value, with its number at the end. `colour` is one, or a mapping by name."""
    fill = [colour[name] for name in values.index] if isinstance(colour, dict) else colour
    bars = ax.barh(range(len(values)), values, height=0.65, color=fill)
    ax.bar_label(bars, [number(value) for value in values], padding=3, fontsize=9)
    ax.axvline(0, color=MUTED, linewidth=0.8)
    ax.margins(x=0.28)
    name_rows(ax, values.index)


def bars_height(rows: int) -> float:
    """The inches that a figure with this many bars needs."""
    return max(3.0, 1.3 + 0.22 * rows)
