"""The lines of a food-web diagram."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

from ecosim.formatting import format_number
from ecosim.laws.base import Domain
from ecosim.viz.style import INK, MUTED, colours
from ecosim.web import Follow, FoodWeb, Mutualism
from ecosim.web.checks import preview_process

MOST_ARROWS = 80
CROWDED_SHARE = 0.1
THINNEST, THICKEST = 0.6, 8.0

_OTHER_LINKS = {
    "competition": ("competition", "--"),
    "habitat": ("habitat damage", "-."),
    "recycling": ("recycling", ":"),
}
_COUPLINGS = {"transfer": "-", "mutualism": (0, (5, 2)), "sets a parameter": (0, (1, 2))}

Line = tuple[str, str, dict[str, Any]]
"""A source, a target, and how to draw the line between them."""


def lines(web: FoodWeb, flows: pd.Series, min_share: float | None) -> tuple[list[Line], dict]:
    """The lines to draw, and the legend's entries.

    A flow is left out if it is under `min_share` of all that its predator or fleet takes, unless
    it is the largest. By default that happens only in a crowded web, which also hides recycling.
    """
    links = list(web.links())
    crowded = min_share is None and len(links) > MOST_ARROWS
    if min_share is None:
        min_share = CROWDED_SHARE if crowded else 0.0
    Domain(at_least=0, at_most=1).check(min_share, "min_share")
    taken = flows.groupby(level=1)
    shown = flows[flows >= np.minimum(min_share * taken.transform("sum"), taken.transform("max"))]
    width, samples = _widths(shown)
    key = {
        format_number(flow): Line2D([], [], color=MUTED, linewidth=width(flow)) for flow in samples
    }

    colour, drawn, amounts = colours(web), [], shown.to_dict()
    for source, target, link in links:
        look: dict[str, Any] = {"color": MUTED, "linestyle": "-", "linewidth": 0.9}
        if link.kind in _OTHER_LINKS:
            if crowded and link.kind == "recycling":
                continue
            name, look["linestyle"] = _OTHER_LINKS[link.kind]
            key[name] = Line2D([], [], **look)
        elif (source, target) in amounts:
            look |= {"color": colour[source], "linewidth": width(amounts[source, target])}
        else:
            continue
        drawn.append((source, target, look))
    for source, target, name in _couplings(web):
        look = {"color": INK, "linestyle": _COUPLINGS[name], "linewidth": 0.9}
        key[name] = Line2D([], [], **look)
        drawn.append((source, target, look))
    if any(source == target for source, target, _ in drawn):
        key["↺ acts on its own kind"] = Line2D([], [], linestyle="")
    if len(shown) < len(flows):
        key[f"not shown: under {100 * min_share:g}% of a diet or catch"] = Line2D(
            [], [], linestyle=""
        )
    return drawn, key


def _couplings(web: FoodWeb) -> Iterator[tuple[str, str, str]]:
    """What processes move, and whose parameters follow whom. The web's graph holds neither."""
    for process in web.processes.values():
        if isinstance(process, Mutualism):
            first, second = process.species
            yield from ((first, second, "mutualism"), (second, first, "mutualism"))
        for key in preview_process(web, process, "rates")[0]:
            if isinstance(key, tuple):
                yield key[0], key[1], "transfer"
    nodes = web.species | web.fleets | web.variables
    for driver in web.drivers.values():
        if isinstance(driver, Follow):
            owners = {re.split(r"[.\[]|->", path)[0] for path in driver.on} & nodes.keys()
            yield from ((driver.source, owner, "sets a parameter") for owner in sorted(owners))


def _widths(flows: pd.Series) -> tuple[Callable[[float], float], list[float]]:
    """The width of a flow, and some round flows for the legend."""
    flows = flows[flows > 0]
    if flows.empty:
        return lambda _: THINNEST, []
    # Flows span orders of magnitude. In proportion, all but the largest would be hairlines.
    largest = flows.max()
    reach = max(100.0, largest / flows.quantile(0.2))
    power = np.log(THICKEST / THINNEST) / np.log(reach)
    samples = [float(f"{largest / 1.2 / reach**part:.1g}") for part in (0, 0.5, 1)]
    return lambda flow: max(THINNEST, THICKEST * (flow / largest) ** power), samples


def draw_lines(drawn: list[Line], points: dict[str, Any], boxes: dict[str, Text], ax: Axes) -> None:
    """Join the points, by arrows if there are few enough to follow."""
    between = [line for line in drawn if line[0] != line[1]]
    for name, target, look in drawn:
        if name == target and boxes:
            ax.annotate("↺", (1, 1), xycoords=boxes[name], size=14, color=look["color"], zorder=4)
    if boxes and len(between) <= MOST_ARROWS:
        for source, target, look in between:
            ax.add_patch(_Arrow(points[source], boxes[target], look))
    elif between:
        ax.add_collection(
            LineCollection(
                [(points[source], points[target]) for source, target, _ in between],
                colors=[look["color"] for *_, look in between],
                linewidths=[look["linewidth"] for *_, look in between],
                linestyles=[look["linestyle"] for *_, look in between],
                alpha=0.5,
            )
        )


class _Arrow(FancyArrowPatch):
    """An arrow that stops at the box around a name, whose size is known only as it is drawn."""

    def __init__(self, start: tuple[float, float], target: Text, look: dict[str, Any]) -> None:
        super().__init__(
            start,
            target.get_position(),
            patchB=target.get_bbox_patch(),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.05",
            mutation_scale=9 + look["linewidth"],
            joinstyle="miter",
            capstyle="butt",
            **look,
        )
        self._target = target
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        self._target.update_bbox_position_size(renderer)
        super().draw(renderer)
