"""The figure of a result that has none of its own."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.display import Result
from ecosim.errors import InvalidValueError, check_choice
from ecosim.formatting import plural
from ecosim.viz.bars import bars_height, draw_bars
from ecosim.viz.canvas import panels, resize
from ecosim.viz.style import PANEL, VALUE, shorten, year_axis

MOST_PANELS = 12
MOST_BARS = 40


def draw_table(result: Result, figure: FigureBase, *, table: str | None = None) -> None:
    """A panel for each column of numbers, since their units may differ."""
    columns = _numbers(result, table)
    axes = panels(figure, min(columns.shape[1], MOST_PANELS), columns=2 + (columns.shape[1] > 4))
    for ax, (name, values) in zip(axes, columns.items(), strict=False):
        ax.set_title(shorten(_label(name), 60))
        _draw_column(values.astype(float), ax)
    if not _is_line(columns.index):
        rows, across = axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
        resize(figure, PANEL[0] * max(across, 1.5), rows * bars_height(len(columns[:MOST_BARS])))
    if columns.shape[1] > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {plural(columns.shape[1], 'column')}")


def _numbers(result: Result, wanted: str | None) -> pd.DataFrame:
    """The numeric columns of the table of this name, or of the first table that has any."""
    tables = result.tables()
    if wanted is not None:
        check_choice("table", wanted, tables)
    for table in tables.values() if wanted is None else [tables[wanted]]:
        if isinstance(table.index, pd.RangeIndex) and not table.index.name and table.shape[1] > 1:
            first = table.iloc[:, 0]  # it labels the rows if it is text, or numbers in order
            ordered = first.is_monotonic_increasing or first.dtype.kind == "O"
            if len(table) > 1 and first.is_unique and ordered:
                table = table.iloc[:, 1:].set_index(first)
        if (numbers := table.select_dtypes("number").dropna(axis=1, how="all")).size:
            return numbers
    raise InvalidValueError(
        f"this {type(result).__name__} has no numbers to plot. Give it a method draw(self, ax)."
    )


def _is_line(index: pd.Index) -> bool:
    return index.dtype.kind in "iufM" and len(index) > 1


def _draw_column(values: pd.Series, ax: Axes) -> None:
    if _is_line(values.index):
        in_order = values.index.is_unique and values.index.is_monotonic_increasing
        ax.plot(values.index, values, "-" if in_order else ".", color=VALUE)
        if values.index.dtype.kind in "iu":
            year_axis(ax)
        ax.set_xlabel(values.index.name or "")
        return
    bars = values.iloc[:MOST_BARS]
    bars = bars.set_axis([_label(name) for name in bars.index])
    draw_bars(bars.dropna(), dict.fromkeys(bars.index, VALUE), ax)
    if len(values) > MOST_BARS:
        ax.set_xlabel(f"the first {MOST_BARS} of {plural(len(values), 'row')}")


def _label(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
