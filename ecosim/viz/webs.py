"""The food-web diagram: species by trophic level, fleets on top, flows as line widths."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from ecosim.errors import InvalidValueError
from ecosim.model import simulate
from ecosim.viz.canvas import resize
from ecosim.viz.dispatch import draws
from ecosim.viz.links import draw_lines, lines
from ecosim.viz.maps import draw_habitat
from ecosim.viz.placement import order, separate
from ecosim.viz.style import colours, inches, legend, shorten
from ecosim.web import FoodWeb
from ecosim.web.trophic import trophic_levels

MOST_NAMES = 150
WIDEST_UPRIGHT = 9.0  # inches; beyond it the levels run left to right, and names stack


@draws(FoodWeb, "web")
def diagram(web: FoodWeb, ax: Axes, *, min_share: float | None = None) -> None:
    """The web with the flows of its first year."""
    check_species(web)
    draw_web(web, simulate(web, 1, seed=0).flows.iloc[0], ax, "Flow in the first year", min_share)


def check_species(web: FoodWeb) -> None:
    """Raise for a web that is empty, or has only variables."""
    if not web.species:
        raise InvalidValueError(f'web "{web.name}" has no species to draw. Add one first.')


def draw_web(
    web: FoodWeb, flows: pd.Series, ax: Axes, caption: str, min_share: float | None
) -> None:
    """Draw a web with these flows, which are indexed by source and target."""
    check_species(web)
    diet = {
        (prey, predator): max(flows[prey, predator], 1e-30)
        for prey, predator, link in web.links()
        if link.kind == "predation"
    }
    levels = trophic_levels(list(web.species), diet)
    top = levels.max()
    fleet_level = top + 1
    heights = pd.Series(
        levels.to_dict() | dict.fromkeys(web.fleets, fleet_level) | dict.fromkeys(web.variables, 0)
    )
    font = 11 if len(heights) <= 12 else 9
    drawn, key = lines(web, flows, min_share)
    points, sideways = _place(heights, [line[:2] for line in drawn], font, ax)
    draw_lines(drawn, points, _draw_nodes(web, points, font, ax), ax)
    legend(
        ax,
        key,
        title=f"{caption} ({web.units.mass}/year)" if flows.any() else None,
        title_fontsize=9,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.01),
        ncols=5,
        columnspacing=1.2,
    )

    along, across = (ax.xaxis, ax.yaxis) if sideways else (ax.yaxis, ax.xaxis)
    whole = list(range(1, int(top + 0.25) + 1))
    ticks = {level: str(level) for level in whole} | ({fleet_level: "fleets"} if web.fleets else {})
    if web.variables:
        ticks[0] = "variables"
    if sideways:
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
    along.set_ticks(list(ticks), list(ticks.values()))
    along.set_label_text("Trophic level, weighted by diet")
    across.set_ticks([])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title(shorten(web.name, 50), fontweight="bold")


def _place(
    heights: pd.Series, links: list[tuple[str, str]], font: float, ax: Axes
) -> tuple[dict[str, tuple[float, float]], bool]:
    named = len(heights) <= MOST_NAMES
    face = FontProperties(size=font)
    lengths = pd.Series(
        [inches(shorten(name), face) + 0.3 if named else 0 for name in heights.index], heights.index
    )
    line = pd.Series(2.3 * font / 72 if named else 0, heights.index)
    wanted = order(heights, links)
    low, span = heights.min(), heights.max() - heights.min()

    per_level = 2.0 if span < 1.5 else min(1.4, 9 / span)
    across = separate(wanted, heights * per_level, lengths, line, room=5.5)
    room = max(5.5, (across + lengths / 2).max())
    if room <= WIDEST_UPRIGHT:
        ax.set(xlim=(0, room), ylim=(low - 0.3, low + span + 0.3))
        resize(ax, room + 1.1, (span + 0.6) * per_level + 1.3)
        return {name: (across[name], heights[name]) for name in heights.index}, False

    per_level = 10 / max(span, 1)
    across = separate(wanted, heights * per_level, line, lengths, room=7)
    room = max(7, (across + line / 2).max())
    margin = (lengths.max() / 2 + 0.1) / per_level
    ax.set(ylim=(room, 0), xlim=(low - margin, low + max(span, 1) + margin))
    resize(ax, 10.4 + 2 * margin * per_level, room + 1.6)
    return {name: (heights[name], across[name]) for name in heights.index}, True


def _draw_nodes(web: FoodWeb, points: dict[str, Any], font: float, ax: Axes) -> dict[str, Text]:
    colour, fleets, variables = colours(web), web.fleets, web.variables
    if len(points) > MOST_NAMES:
        x, y = np.transpose(list(points.values()))
        ax.scatter(x, y, s=14, c=[colour[name] for name in points], zorder=3)
        return {}
    return {
        name: ax.text(
            x,
            y,
            shorten(name),
            fontsize=font,
            ha="center",
            va="center",
            zorder=3,
            bbox={
                "boxstyle": "square,pad=0.4"
                if name in fleets or name in variables
                else "round,pad=0.4,rounding_size=0.8",
                "facecolor": 0.85 + 0.15 * np.array(to_rgb(colour[name])),
                "edgecolor": colour[name],
                "linewidth": 1.5,
            },
        )
        for name, (x, y) in points.items()
    }


draws(FoodWeb, "map")(draw_habitat)
