"""The food-web diagram: species by trophic level, fleets on top, flows as line widths."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ecosim.errors import InvalidValueError
from ecosim.model import simulate
from ecosim.viz.canvas import resize
from ecosim.viz.dispatch import draws
from ecosim.viz.placement import order, separate
from ecosim.viz.style import MUTED, colours, legend, number, shorten
from ecosim.web import FoodWeb
from ecosim.web.trophic import trophic_levels

MOST_NAMES = 150
MOST_ARROWS = 60
WIDEST_UPRIGHT = 9.0  # inches; beyond it the levels run left to right, and names stack
THINNEST, THICKEST = 0.4, 8.0

_OTHER_LINKS = {
    "competition": ("competition", "--"),
    "habitat": ("habitat damage", "-."),
    "recycling": ("recycling", ":"),
}


@draws(FoodWeb, "web")
def diagram(web: FoodWeb, ax: Axes) -> None:
    """The web with the flows of its first year."""
    if not web.species:
        raise InvalidValueError(f'web "{web.name}" has no species to draw. Add one first.')
    draw_web(web, simulate(web, 1, seed=0).flows.iloc[0], ax, "Flow in the first year")


def draw_web(web: FoodWeb, flows: pd.Series, ax: Axes, caption: str) -> None:
    """Draw a web with these flows, which are indexed by source and target."""
    diet = {
        (prey, predator): max(flows[prey, predator], 1e-30)
        for prey, predator, link in web.links()
        if link.kind == "predation"
    }
    levels = trophic_levels(list(web.species), diet)
    top = levels.max()
    fleet_level = top + 1
    heights = pd.Series(levels.to_dict() | dict.fromkeys(web.fleets, fleet_level))
    font = 11 if len(heights) <= 12 else 9
    points, sideways = _place(web, heights, font, ax)

    boxes = _draw_nodes(web, points, font, ax)
    key = _draw_links(web, flows, points, boxes, ax)
    legend(
        ax,
        key,
        title=f"{caption} ({web.units.mass}/year)" if flows.any() else None,
        title_fontsize=9,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.01),
        ncols=4,
        handlelength=3,
    )

    along, across = (ax.xaxis, ax.yaxis) if sideways else (ax.yaxis, ax.xaxis)
    whole = list(range(1, int(top + 0.25) + 1))
    ticks = {level: str(level) for level in whole} | ({fleet_level: "fleets"} if web.fleets else {})
    if sideways:
        ax.xaxis.tick_top()
        ax.xaxis.set_label_position("top")
    along.set_ticks(list(ticks), list(ticks.values()))
    along.set_label_text("Trophic level, weighted by diet")
    across.set_ticks([])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title(web.name, fontweight="bold")


def _place(
    web: FoodWeb, heights: pd.Series, font: float, ax: Axes
) -> tuple[dict[str, tuple[float, float]], bool]:
    named = len(heights) <= MOST_NAMES
    measure = text_to_path.get_text_width_height_descent
    face = FontProperties(size=font)
    lengths = pd.Series(
        [
            measure(shorten(name), face, False)[0] / 72 + 0.3 if named else 0
            for name in heights.index
        ],
        heights.index,
    )
    line = pd.Series(2.3 * font / 72 if named else 0, heights.index)
    wanted = order(heights, [(source, target) for source, target, _ in web.links()])
    span = heights.max() - 1

    per_level = 2.0 if span < 1.5 else min(1.4, 9 / span)
    across = separate(wanted, heights * per_level, lengths, line, room=5.5)
    room = max(5.5, (across + lengths / 2).max())
    if room <= WIDEST_UPRIGHT:
        ax.set(xlim=(0, room), ylim=(0.7, span + 1.3))
        resize(ax, room + 1.1, (span + 0.6) * per_level + 1.3)
        return {name: (across[name], heights[name]) for name in heights.index}, False

    per_level = 10 / max(span, 1)
    across = separate(wanted, heights * per_level, line, lengths, room=7)
    room = max(7, (across + line / 2).max())
    margin = (lengths.max() / 2 + 0.1) / per_level
    ax.set(ylim=(room, 0), xlim=(1 - margin, 1 + max(span, 1) + margin))
    resize(ax, 10.4 + 2 * margin * per_level, room + 1.6)
    return {name: (heights[name], across[name]) for name in heights.index}, True


def _draw_nodes(web: FoodWeb, points: dict[str, Any], font: float, ax: Axes) -> dict[str, Text]:
    colour, fleets = colours(web), web.fleets
    if len(points) > MOST_NAMES:
        x, y = np.transpose(list(points.values()))
        ax.scatter(x, y, s=14, c=[colour[name] for name in points], zorder=3)
        return {}
    return {
        name: ax.text(
            *point,
            shorten(name),
            fontsize=font,
            ha="center",
            va="center",
            zorder=3,
            bbox={
                "boxstyle": "square,pad=0.4"
                if name in fleets
                else "round,pad=0.4,rounding_size=0.8",
                "facecolor": 0.85 + 0.15 * np.array(to_rgb(colour[name])),
                "edgecolor": colour[name],
                "linewidth": 1.5,
            },
        )
        for name, point in points.items()
    }


def _width(flow: float, largest: float) -> float:
    # Flows span orders of magnitude, and in proportion all but the largest would be hairlines.
    return max(THINNEST, THICKEST * (flow / largest) ** 0.5)


def _draw_links(
    web: FoodWeb, flows: pd.Series, points: dict[str, Any], boxes: dict[str, Text], ax: Axes
) -> dict[str, Any]:
    """Draw every link, and return the legend's entries."""
    largest = flows.max() if flows.any() else 1.0
    key: dict[str, Any] = {}
    if flows.any():
        for flow in (float(f"{largest / share:.1g}") for share in (1.2, 12, 120)):
            key[number(flow)] = Line2D([], [], color=MUTED, linewidth=_width(flow, largest))

    colour, lines = colours(web), []
    for source, target, link in web.links():
        if link.kind in _OTHER_LINKS:
            name, dashes = _OTHER_LINKS[link.kind]
            look: dict[str, Any] = {"color": MUTED, "linestyle": dashes, "linewidth": 0.9}
            key[name] = Line2D([], [], **look)
        else:
            width = _width(flows[source, target], largest)
            look = {"color": colour[source], "linestyle": "-", "linewidth": width}
        if source != target:
            lines.append((source, target, look))
        elif source in boxes:
            ax.annotate("↺", (1, 1), xycoords=boxes[source], size=14, color=look["color"], zorder=4)
            key["acts on its own kind"] = Line2D([], [], color=MUTED, linestyle="", marker="$↺$")

    if len(lines) > MOST_ARROWS or not boxes:
        ax.add_collection(
            LineCollection(
                [(points[source], points[target]) for source, target, _ in lines],
                colors=[look["color"] for *_, look in lines],
                linewidths=[look["linewidth"] for *_, look in lines],
                linestyles=[look["linestyle"] for *_, look in lines],
                alpha=0.35,
            )
        )
    else:
        for source, target, look in lines:
            _arrow(ax, points[source], boxes[target], look)
    return key


def _arrow(ax: Axes, start: tuple[float, float], target: Text, look: dict[str, Any]) -> None:
    ax.add_patch(
        _Arrow(
            target,
            start,
            target.get_position(),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.05",
            mutation_scale=9 + look["linewidth"],
            joinstyle="miter",
            capstyle="butt",
            **look,
        )
    )


class _Arrow(FancyArrowPatch):
    """An arrow that stops at the box around a name, whose size is known only as it is drawn."""

    def __init__(self, target: Text, *ends: Any, **options: Any) -> None:
        super().__init__(*ends, patchB=target.get_bbox_patch(), **options)
        self._target = target
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        self._target.update_bbox_position_size(renderer)
        super().draw(renderer)
