"""Equilibria, their eigenvalues, phase portraits and branches."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Circle

from ecosim.analysis.steady import Branch, Cycle, Equilibria, PhasePortrait
from ecosim.errors import check_choice
from ecosim.formatting import format_number
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import draws
from ecosim.viz.steady.symbols import (
    TYPE_COLOURS,
    changing_variables,
    column_label,
    dot,
    explain_dots,
    largest,
    level_column,
    level_label,
    stability_line,
    variables_label,
)
from ecosim.viz.style import INK, MUTED, label, labelled, legend, looks, shorten, year_axis

ARROWS = 17
EVENTS = {
    "fold": "s",
    "extinction": "X",
    "invasion": "P",
    "stability lost": "v",
    "stability gained": "^",
    "stopped": "d",
}


def _by_type(ax: Axes, x: pd.Series, y: pd.Series, kinds: pd.Series) -> None:
    for kind, colour in TYPE_COLOURS.items():
        if (alike := kinds == kind).any():
            shape = "o" if kind.startswith("stable") else "X" if kind == "saddle" else "s"
            dot(ax, x[alike], y[alike], kind, marker=shape, markerfacecolor=colour)


@draws(Equilibria, "overview")
def overview(found: Equilibria, figure: FigureBase) -> None:
    """Where the equilibria lie, and the eigenvalues of the first."""
    left, right = panels(figure, 2)
    resize(figure, 9.6, 4.2)
    places(found, left)
    eigenvalues(found, right)


@draws(Equilibria, "places")
def places(found: Equilibria, ax: Axes, *, x: str | None = None, y: str | None = None) -> None:
    """The equilibria by number, and any cycles, in the plane of two members of the web."""
    web, table = found.web, found.table
    columns = {n: level_column(web, n) for n in (*web.species, *web.variables, *web.fleets)}
    constant = web.variables.keys() - changing_variables(web, table)
    spare = sorted(columns, key=lambda name: (name in (x, y), name in constant)) * 2
    x, y = x or spare.pop(0), y or spare.pop(0)
    for name in (x, y):
        check_choice("species, variable or fleet", name, columns)
    for cycle in found.cycles:
        path = cycle.path
        ax.plot(path[columns[x]], path[columns[y]], color=MUTED, linewidth=1, label=_title(cycle))
    _by_type(ax, table[columns[x]], table[columns[y]], table["type"])
    spots = table[[columns[x], columns[y]]].to_numpy()
    for spot, row in zip(*np.unique(spots, axis=0, return_index=True), strict=True):
        ax.annotate(str(row), spot, xytext=(6, 6), textcoords="offset points", fontsize=9)
    ax.margins(0.08)
    ax.set(xlabel=level_label(web, x), ylabel=level_label(web, y))
    ax.set_title("Equilibria" if len(found) else "No equilibrium was found")
    legend(ax, below=True)


@draws(Equilibria, "eigenvalues")
def eigenvalues(found: Equilibria, ax: Axes, *, equilibrium: int = 0) -> None:
    """One equilibrium's eigenvalues in the complex plane, with the stable region shaded."""
    ax.set(xlabel="Real part", ylabel="Imaginary part")
    if not len(found):
        return
    check_choice("equilibrium", equilibrium, range(len(found)))
    point = found[equilibrium]
    values = point.eigenvalues
    shade: dict[str, Any] = {"color": "#D6E6F4", "label": "stable region", "zorder": 0}
    reach = 1.15 * (np.abs(values).max(initial=found.dynamics == "map") or 1)
    if found.dynamics == "map":
        ax.add_patch(Circle((0, 0), 1, **shade))
    else:
        ax.axvspan(-reach, 0, **shade)
    look = {"marker": "o", "markersize": 6, "markerfacecolor": TYPE_COLOURS[point.type]}
    dot(ax, values.real, values.imag, None, **look)
    whose = "yearly map" if found.dynamics == "map" else "ODE"
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_title(f"Eigenvalues of the {whose} at equilibrium {equilibrium}")
    legend(ax, loc="lower left")


@draws(Cycle, "path")
def cycle_path(cycle: Cycle, ax: Axes) -> None:
    """Each level that swings, as a share of its mean size."""
    for column, levels in cycle.path.items():
        kind, _, name = column.partition(".")
        if levels.max() > levels.min() and kind != "capacity":
            mean = levels.abs().mean() if kind == "variables" else cycle.table.loc[column, "mean"]
            ax.plot(levels / mean, label=name, **looks(cycle.web)[name])
    year_axis(ax)
    title = _title(cycle)
    ax.set(ylabel="Level / its mean size", title=title[0].upper() + title[1:])
    legend(ax)


def _title(cycle: Cycle) -> str:
    if cycle.type == "chaos":
        return f"chaos (Lyapunov exponent {cycle.lyapunov_exponent:.2g} a year)"
    return str(cycle)


@draws(PhasePortrait, "portrait")
def portrait(result: PhasePortrait, ax: Axes, *, trajectories: bool = True) -> None:
    """Arrows, isoclines, equilibria, and the web's own run."""
    web, table = result.web, result.table
    resize(ax, 6.6, 5)
    tops, lows = table[["x", "y"]].max().to_numpy(), table[["x", "y"]].min().to_numpy()
    lows = np.where(np.abs(lows) < 1e-8 * (tops - lows), 0, lows)
    _arrows(ax, table, tops - lows)
    for _, run in result.trajectories.groupby("trajectory") if trajectories else ():
        ax.plot(run["x"], run["y"], color=MUTED, linewidth=0.7, alpha=0.7)
    for (name, _), line in result.isoclines.groupby(["name", "piece"], sort=False):
        ax.plot(line["x"], line["y"], label=f"{name} steady", **looks(web)[name])
    path = result.path
    ax.plot(
        path["x"],
        path["y"],
        color=INK,
        linewidth=1.4,
        marker="o",
        markevery=[0],
        markersize=4,
        label="run from the start",
    )
    rests = result.equilibria
    rests = rests[rests["x"].between(lows[0], tops[0]) & rests["y"].between(lows[1], tops[1])]
    _by_type(ax, rests["x"], rests["y"], rests["type"])
    ax.set(xlim=(lows[0], tops[0]), ylim=(lows[1], tops[1]))
    ax.set(xlabel=level_label(web, result.x), ylabel=level_label(web, result.y))
    if len(held := result.held):
        levels = ", ".join(
            f"{shorten(name)} at {format_number(level)}" for name, level in held.items()
        )
        fixed = levels if len(held) < 4 else "everything else"
        ax.set_title(f"Held fixed: {fixed}", fontsize=9)
    ax.grid(False)
    legend(ax, below=True, ncols=3)


def _arrows(ax: Axes, table: pd.DataFrame, spans: Any) -> None:
    side = round(len(table) ** 0.5)
    step = max(side // ARROWS, 1)
    grid = table[["x", "y", "dx", "dy"]].to_numpy().reshape(side, side, 4)
    cells = grid[step // 2 :: step, step // 2 :: step].reshape(-1, 4)
    heading = cells[:, 2:] / spans
    heading = heading / np.maximum(np.hypot(*heading.T), 1e-300)[:, None] * spans / (2 * ARROWS)
    look: dict[str, Any] = {"color": "#BBBBBB", "width": 0.003, "pivot": "middle"}
    ax.quiver(*cells[:, :2].T, *heading.T, angles="xy", scale_units="xy", scale=1, **look)


@draws(Branch, "branch")
def branch(result: Branch, ax: Axes, *, of: str | None = None) -> None:
    """The bifurcation diagram of the species and variables, or of one column such as `"yield"`."""
    web, table = result.web, result.table
    ax.set_xlabel(label(web, result.parameter))
    if of is not None:
        check_choice("column", of, table.select_dtypes("number").columns)
        _branch_lines(result, ax, {of: (None, {"color": INK})}, column_label(web, of))
        legend(ax)
        return
    if web.species:
        lines = {f"biomass.{name}": (name, looks(web)[name]) for name in largest(web, table)}
        _branch_lines(result, ax, lines, label(web, "biomass"))
        ax.set_ylim(bottom=0)  # to show how far a stock is from dying out
    entries = labelled(ax)
    names = [n for n in changing_variables(web, table) if f"{n}.value" != result.parameter]
    if names := names or ([] if web.species else list(web.variables)):
        if web.species:
            ax = ax.twinx()
            ax.grid(False)
            ax.spines["right"].set_visible(True)
        lines = {f"variables.{name}": (name, looks(web)[name]) for name in names}
        _branch_lines(result, ax, lines, variables_label(web, names))
    legend(ax, entries | labelled(ax))


def _branch_lines(result: Branch, ax: Axes, lines: dict[str, Any], title: str) -> None:
    # At an event the equilibrium is on the border, and both kinds of line run up to it.
    table = result.table
    firm = table["stable"] | table["value"].isin(result.events["value"])
    for column, (name, look) in lines.items():
        stability_line(ax, table["value"], table[column], firm, name, **look)
    explain_dots(ax, table[~firm])
    for _, event in result.events.iterrows():
        kind, value = event["event"], event["value"]
        name = event["bifurcation"] or kind
        if kind in ("extinction", "invasion"):
            name = f"{kind} of {event['detail']}"
        look = {"marker": EVENTS[kind], "markerfacecolor": "white", "markersize": 7}
        ax.axvline(value, color=MUTED, linewidth=0.6, zorder=1)
        dot(ax, [value] * len(lines), event[list(lines)], f"{name} at {value:.5g}", **look)
    ax.set_ylabel(title)
