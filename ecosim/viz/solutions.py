"""Figures of an optimiser's solution and of the trade-off frontier."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number
from ecosim.model import Run
from ecosim.optimise import Cooperation, Frontier, Solution
from ecosim.viz import runs
from ecosim.viz.bars import bars_height, bars_width, draw_bars, name_rows
from ecosim.viz.canvas import PANEL, panels, resize
from ecosim.viz.dispatch import Drawing, draws, kinds_of_class
from ecosim.viz.series import draw_series
from ecosim.viz.style import BAD, GOOD, PALE, colours, label, legend, shorten, year_axis
from ecosim.web.paths import objective_unit

MOST_COALITIONS = 16
"""Of more, the largest are drawn."""


@draws(Solution, "overview")
def overview(solution: Solution, figure: FigureBase) -> None:
    """A steady state as bars, or a plan as the run that it gives."""
    web, run = solution.web, solution.run
    objective = solution.objective.replace("_", " ")
    unit = objective_unit(web.units, solution.objective)
    if solution.steady:
        catch = run.catch.iloc[0]
        bars = {"biomass": solution.biomass, "catch": catch[catch > 0], "effort": solution.effort}
        bars |= {"effort": run.effort.iloc[0]} if web.space else {}
        bars |= {"variables": run.variables.iloc[0], "controls": solution.controls}
        bars = {quantity: values for quantity, values in bars.items() if len(values)}
        rows = max(map(len, bars.values()))
        for quantity, ax in zip(bars, panels(figure, len(bars), columns=3), strict=True):
            draw_bars(bars[quantity], colours(web), ax, rows=rows)
            ax.set_xlabel("Chosen value" if quantity == "controls" else label(web, quantity))
        width = sum(map(bars_width, list(bars.values())[:3]))
        resize(figure, max(7, width), bars_height(rows) * -(-len(bars) // 3))
        title = f"steady state, with a {objective} of {format_number(solution.value)} ({unit}/year)"
    else:
        _plan(solution, figure)
        title = f"a plan whose {objective} is worth {format_number(solution.value)} ({unit}) today"
    if solution.extinct:
        title += f"\nIt wipes out {shorten(', '.join(solution.extinct))}"
    if solution.converged:
        figure.suptitle(f"{shorten(web.name)}: {title}")
    else:
        figure.suptitle(
            f"{shorten(web.name)}: the search did not converge, so this is no optimum", color=BAD
        )


def _plan(solution: Solution, figure: FigureBase) -> None:
    """The run's overview, with any controls in a row below it."""
    runs.overview(solution.run, figure)
    if not solution.controls.size:
        return
    axes: Any = figure.axes
    above = [ax for ax in axes if ax.get_subplotspec()]
    rows, columns = above[0].get_subplotspec().get_geometry()[:2]
    paths = list(solution.controls.keys())[: 2 * columns]
    more = -(-len(paths) // columns)
    grid = figure.add_gridspec(rows + more, columns)
    for ax in above:
        ax.set_subplotspec(grid[ax.get_subplotspec().num1])
    for place, path in enumerate(paths, rows * columns):
        _draw_control(solution, path, figure.add_subplot(grid[place]))
    resize(figure, max(7, PANEL[0] * columns), PANEL[1] * (rows + more) + 0.4)


def _draw_control(solution: Solution, path: str, ax: Axes) -> None:
    years = solution.run.biomass.index[:-1]
    ax.plot(pd.Series(solution.controls[path], years), color=GOOD, drawstyle="steps-post")
    ax.set_ylabel(shorten(path))
    year_axis(ax)


@draws(Solution, "controls")
def controls(solution: Solution, figure: FigureBase) -> None:
    """Each parameter that was chosen beside effort, year by year."""
    paths = list(solution.controls.keys())
    if not paths:
        raise InvalidValueError("this solution has no controls. Give the optimiser controls=.")
    for path, ax in zip(paths, panels(figure, len(paths)), strict=True):
        _draw_control(solution, path, ax)


@draws(Solution, "shadow_prices")
def shadow_prices(solution: Solution, ax: Axes) -> None:
    """What one more unit of each stock, left in the sea, is worth to the owner."""
    web, prices = solution.web, solution.shadow_prices
    if prices is None:
        raise InvalidValueError("this solution has no shadow prices. Use MSY, MEY or SoleOwner.")
    unit = "{mass}/{mass}" if solution.objective == "yield" else "{money}/{mass}"
    text = f"Shadow price ({web.units.spell(unit)})"
    if isinstance(prices, pd.Series):
        draw_bars(prices, colours(web), ax)
        ax.set_xlabel(text)
        resize(ax, 6.5, bars_height(len(prices)))
    else:
        draw_series(web, "shadow price", [prices], [ax])
        ax.set_ylabel(text)
        legend(ax)


def _of_its_run(drawing: Drawing) -> Callable[..., None]:
    @wraps(drawing)
    def redirected(solution: Solution, target: Any, **options: Any) -> None:
        drawing(solution.run, target, **options)

    return redirected


for _kind, _drawing in kinds_of_class(Run).items():
    if _kind != "overview":
        draws(Solution, _kind)(_of_its_run(_drawing))


@draws(Frontier, "frontier")
def trade_off(frontier: Frontier, ax: Axes) -> None:
    """The best value under each floor on a stock."""
    web, table = frontier.web, frontier.table
    found = table["value"].where(table["converged"].astype(bool))
    ax.plot(found, "o-", color=colours(web).get(frontier.species, GOOD))
    for floor in found.index[found.isna()]:
        ax.axvline(floor, color=BAD, linestyle=":", linewidth=1, label="no optimum found")
    steady = all(solution.steady for solution in frontier.solutions.values())
    value = label(web, frontier.objective)
    ax.set(
        title=f"{shorten(web.name)}: the cost of keeping more {shorten(frontier.species)}",
        xlabel=f"Floor on the biomass of {shorten(frontier.species)} ({web.units.mass})",
        ylabel=value
        if steady
        else f"Present value of {value[0].lower()}{value[1:]}".replace("/year", ""),
    )
    legend(ax)


@draws(Cooperation, "overview")
def shares(result: Cooperation, figure: FigureBase) -> None:
    """Each fleet's profit alone and with its Shapley value, and each coalition's incentive."""
    fleets, coalitions = panels(figure, 2)
    joint = result.coalitions.iloc[1:].tail(MOST_COALITIONS)
    views = (
        (fleets, result.table, {"alone": "fishing alone", "shapley": "Shapley value"}),
        (
            coalitions,
            joint,
            {"free_riding": "profits by free riding", "payoff": "joint profit"},
        ),
    )
    for ax, table, names in views:
        rows = np.arange(len(table))
        for (column, name), shift, colour in zip(
            names.items(), (-0.2, 0.2), (PALE, GOOD), strict=True
        ):
            ax.barh(rows + shift, table[column], height=0.38, color=colour, label=name)
        name_rows(ax, table.index)
        ax.set_xlabel(label(result.web, "profit" if result.solutions["none"].steady else "npv"))
        legend(ax, below=True)
    fleets.set_title("What each fleet gains")
    coalitions.set_title("A coalition holds if it earns more")
    resize(figure, 10, 0.8 + bars_height(max(len(joint), len(result.table))))
    figure.suptitle(f"{shorten(result.web.name)}: cooperation among the fleets")
