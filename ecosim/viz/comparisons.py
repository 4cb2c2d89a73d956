"""Figures of a comparison of regimes."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.regimes import Comparison
from ecosim.analysis.regimes.findings import label
from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number, without_noise
from ecosim.viz.bars import bars_height, name_rows
from ecosim.viz.canvas import resize
from ecosim.viz.dispatch import draws
from ecosim.viz.series import (
    MOST_LINES,
    draw_capacity,
    draw_series,
    idle_capacity,
    include,
    mark_extinctions,
)
from ecosim.viz.style import BAD, INK, MUTED, VALUE, colours, labelled, legend, shorten


def _value_label(comparison: Comparison) -> str:
    """The name and unit of what the regimes are judged by."""
    units, rate = comparison.web.units, f"{100 * comparison.discount:.3g}%"
    name, unit = "Net present value", units.money
    if comparison.objective == "yield":
        name, unit = "Discounted yield", units.mass
    return f"{name} over {comparison.years} years at {rate} ({unit})"


@draws(Comparison, "overview")
def overview(comparison: Comparison, figure: FigureBase) -> None:
    """Each regime's value, above the stocks, effort and yearly value that lead to it."""
    width = 9 * max(4, len(comparison.runs) + 1) + 70
    headline = textwrap.fill(f"{shorten(comparison.web.name)}: {comparison.headline}", width)
    figure.suptitle(headline, fontsize=11, fontweight="normal")
    if not comparison.table["npv"].any():
        paths(comparison, figure)
        return
    rows, columns = len(_quantities(comparison)), len(comparison.runs)
    heights = [0.3 * max(3, len(comparison.table)), *[1.45] * rows]
    resize(figure, max(9, 2.4 + 2.2 * columns), sum(heights) + 2.3 + 0.2 * headline.count("\n"))
    grid = figure.add_gridspec(1 + rows, max(1, columns), height_ratios=heights)
    _values(comparison, figure.add_subplot(grid[0, :]))
    _paths(comparison, figure, grid, first_row=1)


@draws(Comparison, "npv")
def npv(comparison: Comparison, ax: Axes) -> None:
    """Each regime's net present value, and the rent that it loses."""
    _values(comparison, ax)
    resize(ax, 8, bars_height(len(comparison.table)))


def _values(comparison: Comparison, ax: Axes) -> None:
    table = comparison.table
    rows, worth = np.arange(len(table)), without_noise(table["npv"])
    lost = table["rent_lost"].clip(lower=0).fillna(0)
    ax.barh(rows, worth, height=0.7, color=VALUE)
    ax.barh(rows, lost, left=worth, height=0.7, color=BAD, alpha=0.3, zorder=0.9)
    ends = np.fmax(worth + lost, 0)
    if "npv_low" in table:
        ax.hlines(rows, table["npv_low"], table["npv_high"], color="black", linewidth=1.2)
        ends = np.fmax(ends, table["npv_high"])
    for row, (value, loss) in enumerate(zip(worth, lost, strict=True)):
        text = "no answer found" if np.isnan(value) else format_number(value)
        place: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 9.5}
        written = ax.annotate(text, (ends.max(), row), (6, 0), weight="bold", **place)
        if loss > 1e-6 * worth.abs().max():
            what = "yield" if comparison.objective == "yield" else "rent"
            text = f"{what} lost: {format_number(loss)}"
            ax.annotate(text, (1, 0.5), (8, 0), xycoords=written, color="#99334A", **place)
    ax.axvline(0, color=MUTED, linewidth=0.8)
    low = min(0, table.filter(["npv", "npv_low"]).min(axis=None))
    ax.set_xlim(1.03 * low, ends.max() + 0.45 * (ends.max() - low) or 1)
    name_rows(ax, map(label, table.index))
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.set_xticks([])
    ax.set_ylim(bottom=ax.get_ylim()[0] + 0.3)
    spread = ": the mean, and 90% of runs" if "npv_low" in table else ""
    ax.set_title(_value_label(comparison) + spread, color=INK, y=1, pad=6)


@draws(Comparison, "paths")
def paths(comparison: Comparison, figure: FigureBase) -> None:
    """Stocks, effort and yearly value, with the regimes side by side."""
    rows, columns = len(_quantities(comparison)), len(comparison.runs)
    resize(figure, max(7.5, 2 + 2 * columns), max(3.5, 0.8 + 1.5 * rows))
    _paths(comparison, figure, figure.add_gridspec(rows, max(1, columns)), first_row=0)


def _quantities(comparison: Comparison) -> list[str]:
    web = comparison.web
    levels = ["biomass"] * bool(web.species) + ["variables"] * bool(web.variables)
    if not web.fleets:
        return levels
    return [*levels, "effort", "catch" if comparison.objective == "yield" else "profit"]


def _paths(comparison: Comparison, figure: FigureBase, grid: Any, first_row: int) -> None:
    web, regimes = comparison.web, list(comparison.runs)
    if not regimes:
        raise InvalidValueError("no regime in this comparison has a run to draw. See its notes.")
    quantities = _quantities(comparison)
    for row, quantity in enumerate(quantities, first_row):
        axes = [figure.add_subplot(grid[row, 0])]
        for column in range(1, len(regimes)):
            axes.append(figure.add_subplot(grid[row, column], sharey=axes[0]))
        frames = [_yearly(comparison, regime, quantity) for regime in regimes]
        draw_series(web, quantity, frames, axes)
        axes[0].set_ylabel(axes[0].get_ylabel().replace(" (", "\n(", 1))
        for regime, ax in zip(regimes, axes, strict=True):
            ax.set_xlim(first := web.first_year or 0, first + comparison.years)
            ax.tick_params(labelleft=ax is axes[0], labelbottom=quantity == quantities[-1])
            if quantity != quantities[-1]:
                ax.set_xlabel("")
            if regime in comparison.ensembles:
                _spread(comparison, regime, quantity, ax)
            elif quantity == "biomass":
                mark_extinctions(web, comparison.runs[regime].extinctions, ax)
            if quantity == "effort" and regime not in comparison.ensembles:
                draw_capacity(web, idle_capacity(comparison.runs[regime]), ax)
            if quantity == quantities[0]:
                heading = "\n".join(shorten(part, 26) for part in label(regime).split(", ", 1))
                ax.set_title(heading, fontweight="bold", pad=8)
        keys = {name: line for ax in axes for name, line in labelled(ax).items()}
        legend(
            axes[-1], keys, loc="center left", bbox_to_anchor=(1.02, 0.5), handlelength=1.6, most=24
        )
    figure.align_ylabels()


def _yearly(comparison: Comparison, regime: str, quantity: str) -> pd.DataFrame:
    if regime in comparison.ensembles:
        return comparison.ensembles[regime].mean(quantity)
    return getattr(comparison.runs[regime], quantity)


def _spread(comparison: Comparison, regime: str, quantity: str, ax: Axes) -> None:
    bands = comparison.ensembles[regime].quantiles(quantity, (0.05, 0.95))
    names, colour = bands.columns.unique(0), colours(comparison.web)
    if len(names) <= MOST_LINES:
        for name in names:
            low, high = bands[name].T.to_numpy()
            ax.fill_between(bands.index, low, high, color=colour.get(name), alpha=0.2, linewidth=0)
        include(ax, bands)
