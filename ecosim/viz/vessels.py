"""Vessels: how many fish, what quota costs, who stays, and how income is spread."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.errors import InvalidValueError
from ecosim.model.vessels import VesselReport
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.series import choose, draw_series
from ecosim.viz.style import (
    BAD,
    GOOD,
    PALE,
    category_colours,
    colours,
    label,
    legend,
    shorten,
    year_axis,
)

FATES: dict[str, dict[str, Any]] = {
    "stayed": {"color": GOOD, "marker": "o"},
    "joined": {"edgecolor": GOOD, "facecolor": "white", "marker": "o"},
    "left": {"color": BAD, "marker": "x"},
    "came and went": {"color": "#DDAA33", "marker": "+"},
    "never joined": {"color": PALE, "marker": ".", "zorder": 0.9},
}


@draws(VesselReport, "overview")
def overview(report: VesselReport, figure: FigureBase, *, fleet: str | None = None) -> None:
    """All four views; the rent where no quota is traded. `fleet` is the one for who stays."""
    axes = panels(figure, 4)
    numbers(report, axes[0])
    (rent if report.quota_price.empty else price)(report, axes[1])
    fates(report, axes[2], fleet=fleet)
    income(report, axes[3])


@draws(VesselReport, "vessels")
def numbers(report: VesselReport, ax: Axes) -> None:
    """The vessels in the fishery, and those of them that fish."""
    for name, years in report.summary.groupby("fleet", sort=False):
        years, colour = years.droplevel("fleet"), colours(report.web).get(name)
        ax.plot(years["active"], color=colour, label=name)
        if (years["fishing"] < years["active"]).any():
            ax.plot(years["fishing"], ":", color=colour, label=f"{name}, fishing")
    ax.set(title="Vessels in the fishery", ylabel="Vessels", ylim=_from_zero(ax))
    year_axis(ax)
    legend(ax, most=40)


@draws(VesselReport, "price")
def price(report: VesselReport, ax: Axes) -> None:
    """The lease price of each tradable quota."""
    if report.quota_price.empty:
        raise InvalidValueError(
            'no quota was traded. Add a catch quota, and give Vessels quota="tradable".'
        )
    for name, colour in category_colours(report.quota_price).items():
        ax.plot(report.quota_price[name], color=colour, label=name)
    unit = label(report.web, "quota_price")
    ax.set(title="Price of quota", ylabel=unit, ylim=_from_zero(ax))
    year_axis(ax)
    legend(ax, most=40)


@draws(VesselReport, "rent")
def rent(report: VesselReport, ax: Axes) -> None:
    """Each fleet's profit before tax."""
    draw_series(report.web, "profit", [report.summary["rent"].unstack()], [ax])
    ax.set_title("Rent: profit before tax")


@draws(VesselReport, "fates")
def fates(report: VesselReport, ax: Axes, *, fleet: str | None = None) -> None:
    """The vessels of one fleet, by default the first, placed by skill and cost."""
    fleet = choose(report.summary.index.unique("fleet"), fleet)[0]
    vessels = report.vessels[report.vessels.index.get_level_values("fleet") == fleet]
    for fate, look in FATES.items():
        if len(met := vessels[vessels["fate"] == fate]):
            label = f"{fate} ({len(met)})"
            ax.scatter(met["skill"], met["cost_factor"], 18, linewidths=1, label=label, **look)
    ax.set_title(f"Who stays: {shorten(fleet)}")
    ax.set(xlabel="Skill (fleet's catchability = 1)", ylabel="Cost (fleet's cost = 1)")
    left, right = ax.get_xlim()
    ax.set_xlim(left, right + 0.5 * (right - left))  # room for the key, clear of the points
    legend(ax, loc="upper right", fontsize=8, handletextpad=0)


@draws(VesselReport, "income")
def income(report: VesselReport, ax: Axes) -> None:
    """The median vessel's income, in a band from the poorest tenth to the richest."""
    for name, years in report.summary.groupby("fleet", sort=False):
        years, colour = years.droplevel("fleet"), colours(report.web).get(name)
        ax.plot(years["income_median"], color=colour, label=name)
        band = years["income_low"], years["income_high"]
        ax.fill_between(years.index, *band, color=colour, alpha=0.2, linewidth=0)
    ax.set_title("Income a vessel: median, and 10% to 90%")
    ax.set_ylabel(f"Income ({report.web.units.money}/year)")
    year_axis(ax)
    legend(ax, most=40)


def _from_zero(ax: Axes) -> tuple[float, float]:
    return 0, 1.15 * ax.dataLim.ymax or 1
