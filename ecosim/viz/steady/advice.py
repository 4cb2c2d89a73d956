"""Reference points, and what single-species advice delivers."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.steady import Advice, ReferencePoints
from ecosim.errors import InvalidValueError, check_choice
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import draws
from ecosim.viz.steady.symbols import MARKS, dot
from ecosim.viz.style import FAINT, INK, MUTED, label, legend, looks, shorten

RATES: dict[str, tuple[str, dict[str, Any]]] = {
    "F": ("now", {"marker": "|", "markersize": 16, "markeredgewidth": 2}),
    "F_mey": ("MEY", MARKS["MEY"]),
    "F_msy": ("MSY", MARKS["MSY"]),
    "F_01": ("F0.1", {"marker": "s", "markerfacecolor": "white", "markersize": 7}),
    "F_max": ("Fmax", {"marker": "v", "markerfacecolor": "white", "markersize": 7}),
    "F_collapse": ("collapse", {"marker": "X", "markerfacecolor": "#BB5566"}),
}
OUTCOMES = {
    "promised": ("promised by the advice", "#BBBBBB"),
    "delivered": ("delivered by the web", "#BB5566"),
    "msy": ("at the web's MSY", "#DDAA33"),
}


def _stock_rows(ax: Axes, stocks: pd.Index) -> None:
    ax.set_yticks(range(len(stocks)), [shorten(name) for name in stocks])
    ax.set_ylim(len(stocks) - 0.5, -0.5)
    ax.grid(False, axis="y")


@draws(ReferencePoints, "rates")
def rates(points: ReferencePoints, ax: Axes) -> None:
    """Each stock's F now, beside its reference points."""
    table = points.table
    rows = np.arange(len(table))
    resize(ax, 7.2, 1.6 + 0.35 * len(table))
    ax.hlines(rows, 0, table.filter(items=RATES).max(axis=1), color=FAINT, linewidth=5)
    for column, (name, look) in RATES.items():
        if column in table and table[column].notna().any():
            dot(ax, table[column], rows, name, **look)
    _stock_rows(ax, table.index)
    if table.filter(items=RATES).max().max() > 4:
        ax.set_xscale("symlog", linthresh=1, linscale=2)
    ax.set_xlim(left=0)
    ax.set_xlabel(label(points.web, "fishing_rate"))
    legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(RATES))


@draws(ReferencePoints, "per_recruit")
def per_recruit(points: ReferencePoints, figure: FigureBase) -> None:
    """Yield and spawners per recruit against F, a row for each age-structured stock."""
    web, curves = points.web, points.per_recruit.groupby("species", sort=False)
    if not len(curves):
        raise InvalidValueError(
            f'no fished stock of "{web.name}" has cohorts, so none has recruits.'
        )
    axes = panels(figure, 2 * len(curves))
    for (name, curve), left, right in zip(curves, axes[::2], axes[1::2], strict=True):
        spawners = curve["spawners_per_recruit"]
        titles = (label(web, "yield_per_recruit"), "Spawners per recruit\n(% of unfished)")
        lines = (curve["yield_per_recruit"], 100 * spawners / spawners.iloc[0])
        for ax, line, title in zip((left, right), lines, titles, strict=True):
            ax.plot(curve["F"], line, **looks(web)[name])
            for column in ("F", "F_01", "F_max"):
                if (rate := points.table.loc[name, column]) <= curve["F"].max():
                    mark, look = RATES[column]
                    dot(ax, rate, np.interp(rate, curve["F"], line), mark, **look)
            ax.set(xlabel=label(web, "fishing_rate", of=name), ylabel=title, ylim=(0, None))
    legend(figure)


@draws(Advice, "overview")
def overview(advice: Advice, figure: FigureBase) -> None:
    """Catch and biomass: promised, delivered, and at the web's MSY."""
    left, right = panels(figure, 2, sharey=True)
    resize(figure, 9.6, 1.8 + 0.5 * len(advice.table))
    for ax, of in ((left, "catch"), (right, "biomass")):
        _bars(advice, ax, of)
    legend(figure)


@draws(Advice, "bars")
def bars(advice: Advice, ax: Axes, *, of: str = "catch") -> None:
    """The `"catch"` or the `"biomass"` alone."""
    check_choice("quantity", of, ("catch", "biomass"))
    _bars(advice, ax, of)
    legend(ax)


def _bars(advice: Advice, ax: Axes, of: str) -> None:
    table, prefix = advice.table, "catch" if of == "catch" else "B"
    for shift, (outcome, (name, colour)) in enumerate(OUTCOMES.items(), -1):
        rows, values = np.arange(len(table)) + 0.27 * shift, table[f"{prefix}_{outcome}"]
        drawn = ax.barh(
            rows, values, 0.25, color=colour, edgecolor=MUTED, linewidth=0.3, label=name
        )
        ax.bar_label(drawn, np.where(values == 0, "none", ""), padding=3, fontsize=8, color=INK)
    _stock_rows(ax, table.index)
    ax.set_xlabel(label(advice.web, of))
