"""The symbols and lines that all figures of steady states share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecosim.viz.style import INK, label
from ecosim.web import FoodWeb

TYPE_COLOURS = {
    "stable node": "#4477AA",
    "stable focus": "#66CCEE",
    "centre": "#228833",
    "saddle": "#CCBB44",
    "unstable node": "#AA3377",
    "unstable focus": "#EE6677",
    "degenerate": "#777777",
    "not found": "#F2F2F2",
}
# Smaller ones lie on top, so that marks which coincide can all be seen.
MARKS: dict[str, dict[str, Any]] = {
    "MSY": {"marker": "^", "markerfacecolor": "#DDAA33", "markersize": 11},
    "attainable MSY": {"marker": "^", "markerfacecolor": "white"},
    "MEY": {"marker": "D", "markerfacecolor": "#004488", "markersize": 6, "zorder": 6},
    "open access": {"marker": "o", "markerfacecolor": "#BB5566", "markersize": 11, "zorder": 4},
}
MOST_NAMED = 8
"""With more species than this, only the largest are named."""


def dot(ax: Axes, x: Any, y: Any, name: str | None, **look: Any) -> None:
    """Draw outlined markers above everything else, whole even on the edge of the axes."""
    usual: dict[str, Any] = {"linestyle": "", "markeredgecolor": INK, "markersize": 9, "zorder": 5}
    ax.plot(x, y, label=name, clip_on=False, **(usual | look))


def stability_line(ax: Axes, x: Any, y: Any, stable: Any, name: str | None, **look: Any) -> None:
    """A line that is solid where the steady state is stable, and dotted elsewhere."""
    firm = np.asarray(stable, dtype=bool)
    # The dotted part starts at the last stable point, so that no gap is left.
    shaky = np.convolve(~firm, np.ones(3), "full")[1:-1] > 0
    ax.plot(x, np.where(firm, y, np.nan), label=name, **look)
    look["linestyle"] = ":"
    ax.plot(x, np.where(shaky, y, np.nan), **look)


def explain_dots(ax: Axes, unstable: pd.DataFrame) -> None:
    """Add the dotted line to the legend, if any of these unstable steady states was found."""
    if (unstable["type"] != "not found").any():
        ax.plot([], [], ":", color=INK, label="unstable")


def largest(web: FoodWeb, table: pd.DataFrame, kind: str = "biomass") -> list[str]:
    """The species to be named, in declared order."""
    peaks = pd.Series({name: table[f"{kind}.{name}"].max() for name in web.species}, dtype=float)
    chosen = peaks.nlargest(MOST_NAMED).index
    return [name for name in web.species if name in chosen]


def changing_variables(web: FoodWeb, table: pd.DataFrame) -> list[str]:
    """The variables that differ among the rows."""
    return [name for name in web.variables if table[f"variables.{name}"].nunique() > 1]


def variables_label(web: FoodWeb, names: list[str]) -> str:
    """The label of an axis that some variables share."""
    return label(web, "variables", of=names[0] if len(names) == 1 else None)


def level_column(web: FoodWeb, name: str) -> str:
    """The column of a species' biomass, a variable's value or a fleet's effort."""
    kind = "effort" if name in web.fleets else "variables" if name in web.variables else "biomass"
    return f"{kind}.{name}"


def level_label(web: FoodWeb, name: str) -> str:
    """The axis label for that column."""
    return column_label(web, level_column(web, name))


def column_label(web: FoodWeb, column: str) -> str:
    """The axis label for a column of steady states, such as `"yield"` or `"catch.cod"`."""
    kind, _, name = column.partition(".")
    return label(web, "fishing_rate" if kind == "F" else kind, of=name or None)
