"""Figures of a run, season by season."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ecosim.errors import InvalidValueError
from ecosim.limits import check_whole
from ecosim.model import SeasonalRun
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.series import draw_series
from ecosim.viz.style import legend, shorten

MOST_TICKED_SEASONS = 12


@draws(SeasonalRun, "overview")
def overview(run: SeasonalRun, figure: FigureBase, *, last: int = 10) -> None:
    """Biomass, effort, catch and profit through the seasons of the `last` years."""
    check_whole(last, "last", least=1)
    if not run.years:
        raise InvalidValueError("a run of 0 years has no seasons to draw. Run it for longer.")
    quantities = ["biomass" if run.web.species else "variables"]
    quantities += ["effort", "catch", "profit"] if run.web.fleets else []
    for quantity, ax in zip(quantities, panels(figure, len(quantities)), strict=True):
        frame = getattr(run, quantity)
        frame = frame.loc[frame.index[-1][0] - last + 1 :]
        if quantity == "catch" and frame.any(axis=None):
            frame = frame.loc[:, frame.any()]
        _draw(run, quantity, frame, ax)
    legend(figure)
    figure.suptitle(shorten(run.web.name, 50))


def _draw(run: SeasonalRun, quantity: str, frame: pd.DataFrame, ax: Axes) -> None:
    years, seasons = (frame.index.get_level_values(level).to_numpy() for level in (0, 1))
    times = years + seasons / frame.groupby(level="year").transform("size").to_numpy()
    frame, is_stock = frame.set_axis(times), quantity in ("biomass", "variables")
    frame.loc[years[-1] + 1] = (getattr(run._steps, quantity) if is_stock else frame).iloc[-1]
    draw_series(run.web, quantity, [frame], [ax])
    for line in () if is_stock else ax.get_lines():
        line.set_drawstyle("steps-post")
    ax.set_ylabel(ax.get_ylabel().replace("/year", "/season").replace("per year", "per season"))
    ax.set_xlim(years[0], years[-1] + 1)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if years[0] == years[-1] and len(times) <= MOST_TICKED_SEASONS:
        ax.set_xticks(np.array(times), list(map(str, seasons)))
        ax.set_xlabel(f"Season of year {years[0]}")
