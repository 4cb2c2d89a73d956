"""Figures of a management strategy evaluation: its trade-offs, and the Kobe plot."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from ecosim.analysis.mse import StrategyEvaluation
from ecosim.errors import InvalidValueError, check_choice
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import draws
from ecosim.viz.series import Names, choose
from ecosim.viz.style import INK, MUTED, category_colours, label, legend, shorten

MARKERS = "os^DvP<X>"
SHARES = {
    "risk": "Risk of falling below the limit",
    "variability": "Yearly variation of the catch",
    "green": "Years in the green quadrant",
}
QUADRANTS = {(0, 1): "#F2B8B8", (1, 1): "#FFD3A0", (0, 0): "#FBF3C4", (1, 0): "#CDE8CF"}
"""By (B at least Bmsy, F above Fmsy)."""
MOST_STOCKS = 4


@draws(StrategyEvaluation, "overview")
def overview(result: StrategyEvaluation, figure: FigureBase) -> None:
    """Value against risk, and yield against its variability."""
    pairs = ("risk", "value"), ("variability", "yield")
    for ax, (x, y) in zip(panels(figure, 2), pairs, strict=True):
        entries = _scatter(result, ax, x, y)
    resize(figure, 9.6, 4.2)
    figure.suptitle("Trade-offs among the rules: up and to the left is better")
    legend(figure, entries)


@draws(StrategyEvaluation, "trade_off")
def trade_off(result: StrategyEvaluation, ax: Axes, *, x: str = "risk", y: str = "yield") -> None:
    """Any two columns of the table, with a colour for each rule and a shape for each web."""
    legend(ax, _scatter(result, ax, x, y), below=True)
    ax.set_title("Trade-off among the rules")


def _scatter(result: StrategyEvaluation, ax: Axes, x: str, y: str) -> dict[str, Line2D]:
    table = result.table
    for axis, column in ((ax.xaxis, x), (ax.yaxis, y)):
        check_choice("column", column, table.columns)
        text = label(result.web, "npv" if column == "value" else column)
        axis.set_label_text(SHARES.get(column, text))
        if column.partition(".")[0] in SHARES:
            axis.set_major_formatter(PercentFormatter(1))
    colours = category_colours(table.index.unique("rule"))
    markers = dict(zip(table.index.unique("web"), cycle(MARKERS)))
    for rule, rows in table.groupby("rule", sort=False):
        centre = rows[[x, y]].mean()
        for (web, _), row in rows.iterrows():
            ax.plot([centre[x], row[x]], [centre[y], row[y]], color=colours[rule], lw=1, alpha=0.4)
            ax.plot(row[x], row[y], markers[web], color=colours[rule], markersize=8, alpha=0.9)
    entries = {rule: Line2D([], [], color=colour, lw=5) for rule, colour in colours.items()}
    for web, marker in markers.items() if len(markers) > 1 else ():
        entries[f"web: {web}"] = Line2D([], [], color=MUTED, marker=marker, linestyle="")
    return entries


@draws(StrategyEvaluation, "kobe")
def kobe(result: StrategyEvaluation, figure: FigureBase, *, names: Names = None) -> None:
    """Each rule's median path through B/Bmsy and F/Fmsy, and where its runs end."""
    paths, ends = result.kobe, result.last_year
    if paths.empty:
        raise InvalidValueError("no stock has an MSY to draw a Kobe plot from. The notes say why.")
    stocks = choose(paths["species"].unique(), names)[: MOST_STOCKS if names is None else None]
    paths = paths[paths["species"].isin(stocks)]
    groups = paths.groupby(["web", "species"], sort=False)
    columns = len(stocks) if len(stocks) > 1 else min(len(groups), 3)
    colours = category_colours(result.table.index.unique("rule"))
    for ax, ((web, stock), rows) in zip(
        panels(figure, len(groups), columns=columns), groups, strict=True
    ):
        _kobe_panel(ax, rows, ends[(ends["web"] == web) & (ends["species"] == stock)], colours)
        ax.set_title(f"{shorten(str(stock))}: {shorten(str(web))}")
    resize(figure, max(4.2 * columns, 6), 3.6 * -(-len(groups) // columns) + 0.9)
    figure.suptitle("Kobe plot: the median path, from the cross, and each run's last year")
    legend(figure)


def _kobe_panel(ax: Axes, paths: pd.DataFrame, ends: pd.DataFrame, colours: dict[str, str]) -> None:
    ratios = ["B/Bmsy", "F/Fmsy"]
    width, height = (
        max(2, 1.05 * paths[ratio].max(), ends[ratio].quantile(0.98)) for ratio in ratios
    )
    for (healthy, overfishing), colour in QUADRANTS.items():
        size = (width if healthy else 1), (height if overfishing else 1)
        ax.add_patch(Rectangle((healthy, overfishing), *size, color=colour, lw=0, zorder=0))
    for rule, path in paths.groupby("rule", sort=False):
        colour, (b, f) = colours[str(rule)], path[ratios].to_numpy().T
        ax.plot(*ends.loc[ends["rule"] == rule, ratios].to_numpy().T, ".", c=colour, alpha=0.3)
        ax.plot(b, f, color=colour, label=rule)
        ax.plot(b[0], f[0], "x", color=colour, clip_on=False)
        ax.plot(b[-1], f[-1], "o", color=colour, markeredgecolor=INK, markersize=8, zorder=3)
    ax.set(xlim=(0, width), ylim=(0, height), xlabel="B / Bmsy", ylabel="F / Fmsy")
    ax.grid(False)
