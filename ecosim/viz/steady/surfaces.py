"""Maps over two axes: yield contours, and types of equilibrium."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ecosim.analysis.steady import StabilityMap, YieldSurface
from ecosim.errors import check_choice
from ecosim.formatting import format_number
from ecosim.viz.canvas import resize
from ecosim.viz.dispatch import draws
from ecosim.viz.steady.symbols import MARKS, TYPE_COLOURS, column_label, dot, level_label
from ecosim.viz.style import INK, MUTED, label, legend, looks

REGIONS = ("#DCEBDC", "#D6E6F4", "#FBE3D0", "#F6DDE8", "#F7F0C8", "#DDF3F5", "#E6DFF2")
EMPTY = {"none": "#E4E4E4", "not found": "white"}
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}


@draws(YieldSurface, "contours")
def contours(surface: YieldSurface, ax: Axes, *, of: str = "yield") -> None:
    """Contours of a column, over regions shaded by the species that persist."""
    web = surface.web
    check_choice("column", of, surface.table.select_dtypes("number").columns)
    resize(ax, 7.6, 4.8)
    present = surface.grid("present")
    counts = surface.table["present"].value_counts()
    if len(counts) > len(REGIONS):
        present = present.where(present.isin([*counts.index[: len(REGIONS) - 1], *EMPTY]), "other")
    alive = surface.table[[f"biomass.{name}" for name in web.species]].gt(0).sum(axis=1)
    richness = alive.groupby(present.to_numpy().ravel()).min()
    names = richness.sort_values(ascending=False, kind="stable").index
    colours = {name: EMPTY.get(name, REGIONS[i % len(REGIONS)]) for i, name in enumerate(names)}
    entries = _regions(ax, present, colours)

    values = surface.grid(of).mask(present == "none")  # Or all levels would crowd on the cliff.
    low, high = np.nan_to_num([values.min().min(), values.max().max()])
    if high > low:
        # Deep losses would take up all the levels.
        levels = MaxNLocator(9).tick_values(max(low, -high / 2) if high > 0 else low, high)
        levels = levels[(levels > low) & (levels < high)]
        lines = ax.contour(
            values.columns, values.index, values, levels, colors=MUTED, linewidths=0.9
        )
        ax.clabel(lines, fmt=format_number, fontsize=8, colors=INK)
    right, top = values.columns[-1], values.index[-1]
    if surface.sector is not None:
        for fleet, slope in surface.sector.items():
            x, y = (top / slope, top) if slope * right > top else (right, slope * right)
            (entries[f"{fleet} alone"],) = ax.plot(
                [0, x], [0, y], clip_on=False, **looks(web)[fleet]
            )
    marks = surface.marks
    for name, mark in marks[(marks["x"] <= right) & (marks["y"] <= top)].iterrows():
        dot(ax, mark["x"], mark["y"], name, **MARKS[name])
        entries[name] = ax.lines[-1]
    quantity = "effort" if surface.sector is None else "fishing_rate"
    ax.set(xlim=(0, right), ylim=(0, top), title=column_label(web, of))
    ax.set(xlabel=label(web, quantity, of=surface.x), ylabel=label(web, quantity, of=surface.y))
    legend(ax, entries, **BESIDE)


@draws(StabilityMap, "types")
def types(result: StabilityMap, ax: Axes) -> None:
    """The type of equilibrium in each cell, hatched where a species is absent."""
    resize(ax, 7.2, 4.8)
    web, grid = result.web, result.types
    found = set(result.table["type"])
    entries = _regions(ax, grid, {kind: c for kind, c in TYPE_COLOURS.items() if kind in found})
    biomass = result.table[[f"biomass.{name}" for name in web.species]]
    lost = (biomass.loc[:, (biomass > 0).any()] == 0).any(axis=1).to_numpy().reshape(grid.shape)
    if lost.any():
        ax.contourf(grid.columns, grid.index, lost, [0.5, 2], colors="none", hatches=["//"])
        entries["a species is absent"] = Patch(facecolor="white", edgecolor=INK, hatch="//")
    for path, name_axis in ((result.x, ax.set_xlabel), (result.y, ax.set_ylabel)):
        owner, _, field = path.rpartition(".")
        is_level = field in ("biomass", "value") and owner in (*web.species, *web.variables)
        name_axis(level_label(web, owner) if is_level else label(web, path))
    legend(ax, entries, **BESIDE)


def _regions(ax: Axes, grid: pd.DataFrame, colours: dict[str, str]) -> dict:
    """Fill each cell with the colour of its name, and return the legend's entries."""
    codes = grid.map(list(colours).index).to_numpy(dtype=float)
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(
        grid.columns, grid.index, codes, cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5, zorder=0
    )
    ax.set(xlim=grid.columns[[0, -1]], ylim=grid.index[[0, -1]])
    ax.grid(False)
    return {name: Patch(facecolor=c, edgecolor=MUTED, linewidth=0.5) for name, c in colours.items()}
