"""Figures of an optimiser's solution and of the trade-off frontier."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number
from ecosim.model import Run
from ecosim.optimise import Frontier, Solution
from ecosim.viz import runs
from ecosim.viz.bars import bars_height, bars_width, draw_bars
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import Drawing, draws, kinds_of_class
from ecosim.viz.series import draw_series
from ecosim.viz.style import BAD, GOOD, colours, label, legend, shorten
from ecosim.web.paths import objective_unit


@draws(Solution, "overview")
def overview(solution: Solution, figure: FigureBase) -> None:
    """A steady state as bars, or a plan as the run that it gives."""
    web, run = solution.web, solution.run
    objective = solution.objective.replace("_", " ")
    unit = objective_unit(web.units, solution.objective)
    if solution.steady:
        catch = run.catch.iloc[0]
        bars = {"biomass": solution.biomass, "catch": catch[catch > 0], "effort": solution.effort}
        bars = {quantity: values for quantity, values in bars.items() if len(values)}
        rows = max(map(len, bars.values()))
        for quantity, ax in zip(bars, panels(figure, len(bars), columns=3), strict=True):
            draw_bars(bars[quantity], colours(web), ax, rows=rows)
            ax.set_xlabel(label(web, quantity))
        resize(figure, max(7, sum(map(bars_width, bars.values()))), bars_height(rows))
        title = f"steady state, with a {objective} of {format_number(solution.value)} ({unit}/year)"
    else:
        runs.overview(run, figure)
        title = f"a plan whose {objective} is worth {format_number(solution.value)} ({unit}) today"
    if solution.converged:
        figure.suptitle(f"{shorten(web.name)}: {title}")
    else:
        figure.suptitle(
            f"{shorten(web.name)}: the search did not converge, so this is no optimum", color=BAD
        )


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
