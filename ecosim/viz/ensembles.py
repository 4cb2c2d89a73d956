"""Figures of an ensemble of random runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ecosim.analysis.batch import Ensemble
from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number
from ecosim.viz.bars import bars_height, draw_bars
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import Drawing, draws
from ecosim.viz.series import MOST_LINES, Names, choose, from_zero
from ecosim.viz.style import INK, MUTED, colours, label, legend, shorten, year_axis

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@draws(Ensemble, "overview")
def overview(ensemble: Ensemble, figure: FigureBase, *, names: Names = None) -> None:
    """The spread of each stock and variable through the years, and of the net present value."""
    web = ensemble.web
    levels = _most_uncertain(ensemble, "variables", None) if web.variables and not names else []
    chosen = _most_uncertain(ensemble, "biomass", names) if web.species or not levels else []
    count = len(chosen) + len(levels) + bool(web.fleets)
    axes = panels(figure, count, columns=2 if count == 4 else 3)
    risk = ensemble.risk()
    for name, ax in zip(chosen, axes, strict=False):
        _fans(ensemble, "biomass", [name], ax)
        ax.set_title(f"{shorten(name)}: collapses in {100 * risk[name]:.3g}% of runs")
    for name, ax in zip(levels, axes[len(chosen) :], strict=False):
        _fans(ensemble, "variables", [name], ax)
    if web.fleets:
        npv(ensemble, axes[-1])
    key = {
        "median": Line2D([], [], color=MUTED),
        "half of the runs": Patch(color=MUTED, alpha=0.4, linewidth=0),
        "90% of the runs": Patch(color=MUTED, alpha=0.18, linewidth=0),
    }
    legend(figure, key)
    some = ", the most uncertain stocks" if names is None and len(chosen) < len(web.species) else ""
    figure.suptitle(f"{shorten(web.name)}: {ensemble.runs:,} runs{some}")


def _most_uncertain(ensemble: Ensemble, variable: str, names: Names) -> list[str]:
    last = ensemble.quantiles(variable, LEVELS).iloc[-1]
    chosen = choose(last.index.unique(0), names)
    if not chosen:
        raise InvalidValueError(f"this ensemble has no {variable} to draw. Choose another kind.")
    if names is not None or len(chosen) <= MOST_LINES:
        return chosen
    spread = {name: np.ptp(last[name]) / (last[name].abs().max() or 1) for name in chosen}
    return sorted(chosen, key=lambda name: -spread[name])[:MOST_LINES]


def _fans(ensemble: Ensemble, variable: str, names: list[str], ax: Axes) -> None:
    quantiles, colour = ensemble.quantiles(variable, LEVELS), colours(ensemble.web)
    for name in names:
        lowest, low, median, high, highest = quantiles[name].T.to_numpy()
        shade = colour.get(name, INK)
        ax.fill_between(quantiles.index, lowest, highest, color=shade, alpha=0.18, linewidth=0)
        ax.fill_between(quantiles.index, low, high, color=shade, alpha=0.27, linewidth=0)
        ax.plot(quantiles.index, median, color=shade, label=name)
    if quantiles[names].min(axis=None) >= 0:
        from_zero(ax)
    alone = variable == "variables" and len(names) == 1
    ax.set_ylabel(label(ensemble.web, variable, names[0] if alone else None))
    year_axis(ax)


def _one_variable(variable: str) -> Drawing:
    def drawing(ensemble: Ensemble, ax: Axes, *, names: Names = None) -> None:
        _fans(ensemble, variable, _most_uncertain(ensemble, variable, names), ax)
        ax.set_title(f"Median, half and 90% of {ensemble.runs:,} runs")
        if variable != "net_value":
            legend(ax)

    return drawing


for _variable in ("biomass", "catch", "effort", "profit", "net_value", "variables"):
    draws(Ensemble, _variable)(_one_variable(_variable))


@draws(Ensemble, "npv")
def npv(ensemble: Ensemble, ax: Axes) -> None:
    """The distribution of the net present value."""
    values = ensemble.npv
    low, high, mean = values.min(), values.max(), values.mean()
    if high - low <= 1e-9 * abs(mean):
        reach = 0.1 * abs(mean) or 1
        low, high = mean - reach, mean + reach
    bins = int(np.clip(len(values) ** 0.5, 5, 40))
    ax.hist(values, bins=bins, range=(low, high), color="#8A94A6", edgecolor="white", linewidth=0.5)
    ax.axvline(mean, color=INK, linestyle="--", linewidth=1.2)
    ax.set(
        title=f"Mean value {format_number(mean)} at {100 * ensemble.discount:.3g}%",
        xlabel=label(ensemble.web, "npv"),
        ylabel="Runs",
    )


@draws(Ensemble, "risk")
def risk(ensemble: Ensemble, ax: Axes, *, below: dict[str, float] | None = None) -> None:
    """The share of runs in which each stock collapses, or falls `below` its limit."""
    shares = 100 * ensemble.risk(below)
    draw_bars(shares, colours(ensemble.web), ax)
    event = "falls below its limit" if below else "collapses"
    ax.set(xlabel=f"Runs in which the stock {event} (%)", xlim=(0, 110))
    resize(ax, 6.5, bars_height(len(shares)))
