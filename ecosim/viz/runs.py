"""Figures of a run."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LogNorm
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ecosim.engine.components.policies import UNLIMITED
from ecosim.errors import InvalidValueError
from ecosim.limits import check_whole
from ecosim.model import Run
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import draws
from ecosim.viz.maps import run_map
from ecosim.viz.series import (
    Names,
    choose,
    draw_capacity,
    draw_series,
    idle_capacity,
    mark_extinctions,
)
from ecosim.viz.style import (
    CATEGORIES,
    DIVERGING,
    INK,
    MUTED,
    PALE,
    SEQUENTIAL,
    colours,
    label,
    legend,
    shorten,
    year_axis,
)
from ecosim.viz.webs import check_species, draw_web

SERIES = (
    *("biomass", "effort", "catch", "profit", "net_value", "ssb", "recruits", "fishing_rate"),
    *("capacity", "landings", "revenue", "cost", "tax", "damage", "nonmarket", "process_value"),
    *("investment", "consumer_surplus", "discards", "utility"),
)
MOST_VARIABLES = 5
"""The overview gives a panel to so many."""


@draws(Run, "overview")
def overview(run: Run, figure: FigureBase) -> None:
    """Biomass and variables, and with fleets also effort, catch and profit."""
    quantities = ["biomass"] if run.web.species or not run.web.variables else []
    if run.web.fleets and run.years:
        quantities += (
            ["effort", "catch", "profit"] if run.profit.any(axis=None) else ["effort", "catch"]
        )
    shown: list[tuple[str, Names]] = [(quantity, None) for quantity in quantities]
    shown += [("variables", name) for name in run.web.variables][:MOST_VARIABLES]
    axes = panels(figure, len(shown), columns=2 if len(shown) in (2, 4) else 3)
    for (quantity, names), ax in zip(shown, axes, strict=True):
        _draw(run, quantity, ax, names)
    legend(figure)
    figure.suptitle(shorten(run.web.name, 50))


def _draw(run: Run, quantity: str, ax: Axes, names: Names) -> None:
    frame = pd.DataFrame(getattr(run, quantity))
    frame = frame[choose(frame.columns, names)]
    if names is None and quantity in ("catch", "fishing_rate") and frame.any(axis=None):
        frame = frame.loc[:, frame.any()]  # without the species that nobody fishes
    if frame.empty:
        raise InvalidValueError(f"this run has no {quantity} to draw. Choose another kind.")
    draw_series(run.web, quantity, [frame], [ax])
    if quantity == "effort":
        draw_capacity(run.web, idle_capacity(run, frame.columns), ax)
    if quantity == "biomass":
        mark_extinctions(run.web, run.extinctions.filter(frame.columns), ax)


def _one_series(quantity: str) -> Callable[..., None]:
    def drawing(run: Run, ax: Axes, *, names: Names = None) -> None:
        _draw(run, quantity, ax, names)
        if quantity != "net_value":
            legend(ax)

    return drawing


for _quantity in SERIES:
    draws(Run, _quantity)(_one_series(_quantity))


@draws(Run, "welfare")
def welfare(run: Run, ax: Axes) -> None:
    """Who gets the net value in each year."""
    for (group, values), colour in zip(run.welfare.items(), CATEGORIES, strict=False):
        if values.any():
            ax.plot(values, color=colour, label=group)
    ax.plot(run.net_value, color=INK, linestyle=":", label="net value")
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.set_ylabel(label(run.web, "net_value"))
    year_axis(ax)
    legend(ax)


@draws(Run, "quota")
def quotas(run: Run, figure: FigureBase, *, names: Names = None) -> None:
    """A panel for each catch quota, with what was used of it."""
    if not (chosen := choose(run.quota, names)):
        raise InvalidValueError("this run has no catch quota to draw. Choose another kind.")
    for name, ax in zip(chosen, panels(figure, len(chosen), columns=3), strict=True):
        used, allowed = run.quota_used[name], run.quota[name].iloc[:-1]
        ax.bar(used.index, used, color=PALE, label="used")
        ax.plot(allowed.where(allowed < UNLIMITED), drawstyle="steps-mid", color=INK, label="quota")
        ax.set(title=shorten(name), ylabel=label(run.web, "quota"))
        year_axis(ax)
    legend(figure)


draws(Run, "map")(run_map)


@draws(Run, "variables")
def variables(run: Run, figure: FigureBase, *, names: Names = None) -> None:
    """A panel for each variable, since their units differ."""
    if not (chosen := choose(run.variables, names)):
        raise InvalidValueError("this run has no variables to draw. Choose another kind.")
    for name, ax in zip(chosen, panels(figure, len(chosen), columns=3), strict=True):
        _draw(run, "variables", ax, name)


@draws(Run, "web")
def flows(run: Run, ax: Axes, *, year: int | None = None, min_share: float | None = None) -> None:
    """The food web with the flows of one year; by default, the last."""
    year = _year(run, year)
    draw_web(run.web, run.flows.loc[year], ax, f"Flow in year {year}", min_share)


def _year(run: Run, year: int | None) -> int:
    if not run.years:
        raise InvalidValueError("a run of 0 years has no flows to draw. Run it for longer.")
    first, last = run.net_value.index[[0, -1]]
    year = int(last) if year is None else year
    check_whole(year, "year")
    if not first <= year <= last:
        raise InvalidValueError(f"this run has flows for years {first} to {last}; got {year}.")
    return year


@draws(Run, "changes")
def changes(run: Run, ax: Axes) -> None:
    """A row for each species, coloured by its biomass against the start. It suits large webs."""
    check_species(run.web)
    start = run.biomass.iloc[0]
    ratio = (run.biomass / start.where(start > 0)).clip(1e-6)
    ratio = ratio[run.web.trophic_levels().sort_values(kind="stable").index]
    reach = float(np.clip(np.exp(np.log(ratio).abs().max(axis=None)), 1.5, 10))
    rows = np.arange(ratio.shape[1])
    mesh = ax.pcolormesh(
        ratio.index, rows, ratio.T, cmap=DIVERGING, norm=LogNorm(1 / reach, reach), rasterized=True
    )
    step = len(rows) // 100 + 1
    ax.set_yticks(rows[::step], map(shorten, ratio.columns[::step]), fontsize=8)
    year_axis(ax)
    scale = f"Biomass (year {ratio.index[0]} = 1)"
    bar = ax.figure.colorbar(mesh, ax=ax, label=scale, extend="both", aspect=35)
    ticks = reach ** np.linspace(-1, 1, 5)
    bar.set_ticks(list(ticks), labels=[f"{tick:.2g}" for tick in ticks])
    bar.minorticks_off()
    resize(ax, 8, max(3, 1 + 0.16 * len(rows) / step))


@draws(Run, "ages")
def ages(run: Run, figure: FigureBase, *, names: Names = None, year: int | None = None) -> None:
    """For each species with cohorts: biomass by age, and one year's numbers and deaths at age."""
    structured = [name for name, species in run.web.species.items() if species.ages]
    if not structured:
        raise InvalidValueError(f'no species in web "{run.web.name}" has cohorts to draw.')
    chosen, year = choose(structured, names), _year(run, year)
    axes = iter(panels(figure, 3 * len(chosen), columns=3))
    for name in chosen:
        _biomass_by_age(run, name, next(axes))
        _numbers_at_age(run, name, year, next(axes))
        _deaths_at_age(run, name, year, next(axes))


def _age_names(run: Run, name: str) -> list[str]:
    species = run.web.species[name]
    *younger, oldest = species.ages
    return [*map(str, younger), f"{oldest}{'+' if species.plus_group else ''}"]


def _age_axis(run: Run, name: str, ax: Axes) -> None:
    ages = run.web.species[name].ages
    step = -(len(ages) // 15 + 1)
    ax.set_xticks(ages[::step], _age_names(run, name)[::step])
    ax.set_xlabel("Age (years)")
    ax.grid(False, axis="x")


def _biomass_by_age(run: Run, name: str, ax: Axes) -> None:
    biomass = run.numbers[name] * run.weight[name]
    ages = biomass.columns.to_numpy(dtype=int)
    shades = colormaps[SEQUENTIAL + "_r"].resampled(len(ages))
    ax.stackplot(biomass.index, biomass.T, colors=shades(np.arange(len(ages))), linewidth=0)
    scale = ScalarMappable(BoundaryNorm(np.r_[ages, ages[-1] + 1] - 0.5, len(ages)), shades)
    ax.figure.colorbar(scale, ax=ax, label="Age", ticks=MaxNLocator(integer=True)).minorticks_off()
    ax.set(title=f"{shorten(name)}: biomass by age", ylabel=label(run.web, "biomass"))
    year_axis(ax)


def _numbers_at_age(run: Run, name: str, year: int, ax: Axes) -> None:
    numbers = run.numbers[name]
    colour = colours(run.web)[name]
    ax.bar(numbers.columns, numbers.loc[year], color=colour, label=f"year {year}")
    if year != (first := numbers.index[0]):
        ax.plot(numbers.iloc[0], "o", color="black", fillstyle="none", label=f"year {first}")
    ax.set(title=f"{shorten(name)}: numbers at age", ylabel=label(run.web, "numbers"))
    _age_axis(run, name, ax)
    legend(ax)


def _deaths_at_age(run: Run, name: str, year: int, ax: Axes) -> None:
    deaths = run.mortality.loc[year].xs(name, level="species").unstack("cause")
    alive = run.numbers[name].loc[year]
    shares = 100 * deaths.div(alive.where(alive > 0), axis=0).fillna(0)
    bottom: Any = 0
    for cause, colour in zip(
        ("natural", "predation", "fishing"), (PALE, *CATEGORIES[2:0:-1]), strict=True
    ):
        ax.bar(shares.index, shares[cause], bottom=bottom, color=colour, label=cause)
        bottom = bottom + shares[cause]
    ax.set(
        title=f"{shorten(name)}: deaths in year {year}",
        ylabel="Share of the cohort (%)",
        ylim=(0, 120),
    )
    ax.set_yticks(range(0, 101, 25))
    _age_axis(run, name, ax)
    legend(ax, loc="upper left", ncols=3, columnspacing=1, borderpad=0.2)
