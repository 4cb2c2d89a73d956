"""Sustainable yield curves."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.steady import YieldCurve
from ecosim.errors import InvalidValueError, check_choice
from ecosim.viz.canvas import panels, resize
from ecosim.viz.costs import charges
from ecosim.viz.dispatch import draws
from ecosim.viz.series import from_zero
from ecosim.viz.steady.symbols import (
    MARKS,
    changing_variables,
    column_label,
    dot,
    explain_dots,
    largest,
    level_column,
    stability_line,
    variables_label,
)
from ecosim.viz.style import FAINT, INK, MUTED, label, legend, looks

MONEY: dict[str, dict[str, Any]] = {
    "revenue": {"color": "#228833"},
    "cost": {"color": "#AA3377"},
    "profit": {"color": "#332288"},
    "net_value": {"color": "#66CCEE"},
}


@draws(YieldCurve, "overview")
def overview(curve: YieldCurve, figure: FigureBase, *, against: str = "effort") -> None:
    """Yield and stocks side by side, with money and variables where there are any."""
    drawings: list[Callable[..., None]] = [sustainable_yield, money, stocks]
    if not _valued(curve):
        drawings.remove(money)
    if changing_variables(curve.web, curve.table):
        drawings.append(variables)
    rows = 2 if len(drawings) == 4 else 1
    axes = panels(figure, len(drawings), columns=len(drawings) // rows)
    resize(figure, 4.2 * len(drawings) / rows, 4.2 * rows)
    for drawing, ax in zip(drawings, axes, strict=True):
        drawing(curve, ax, against=against)


def _valued(curve: YieldCurve) -> bool:
    return curve.table[list(MONEY)].any(axis=None)


@draws(YieldCurve, "yield")
def sustainable_yield(curve: YieldCurve, ax: Axes, *, against: str = "effort") -> None:
    """Total yield and each stock's catch, against `"effort"`, `"biomass"` or one species."""
    web, table = curve.web, curve.table
    caught = [name for name in largest(web, table, "catch") if table[f"catch.{name}"].max() > 0]
    lines: dict[str, Any] = {"yield": (None, {"color": INK})}
    if len(caught) > 1:
        # With discards, one stock's catch can lie above the total, which needs saying.
        catch = table[[f"catch.{name}" for name in web.species]].sum(axis=1)
        discards = (catch > 1.001 * table["yield"]).any()
        lines["yield"] = "total less discards" if discards else "total", {"color": INK}
        lines |= {f"catch.{name}": (name, looks(web)[name] | {"linewidth": 1.3}) for name in caught}
    _draw(curve, ax, against, lines, dict.fromkeys(MARKS, "yield"))
    from_zero(ax)
    ax.set_ylabel(label(web, "yield"))
    legend(ax, below=True)


@draws(YieldCurve, "money")
def money(curve: YieldCurve, ax: Axes, *, against: str = "effort") -> None:
    """Revenue, cost with any tax, and profit; and net value, where it differs from profit."""
    table = curve.table
    differs = ((table["net_value"] - table["profit"]).abs() > 1e-9 * table["revenue"].max()).any()
    lines = {c: (c.replace("_", " "), MONEY[c]) for c in MONEY if c != "net_value" or differs}
    on = {"MSY": "revenue", "MEY": "net_value" if differs else "profit", "open access": "profit"}
    ax.axhline(0, color=MUTED, linewidth=0.8)
    if charged := charges(curve.web, table):
        curve = replace(curve, table=table.assign(charged=charged[1]))
        lines["charged"] = charged[0], {"color": "#EE7733"}
    _draw(curve, ax, against, lines, on)
    # Far beyond open access, losses grow without end and would flatten the rest.
    top, (low, high) = table[["revenue", "net_value"]].max().max(), ax.get_ylim()
    if top > 0:
        ax.set_ylim(max(low, -0.4 * top), min(high, 1.3 * top))
    ax.set_ylabel(f"Value ({curve.web.units.money}/year)")
    legend(ax, below=True)


@draws(YieldCurve, "biomass")
def stocks(curve: YieldCurve, ax: Axes, *, against: str = "effort") -> None:
    """Each species' steady biomass."""
    named = largest(curve.web, curve.table)
    lines = {
        f"biomass.{name}": (name, look) if name in named else (None, {"color": FAINT, "zorder": 1})
        for name, look in looks(curve.web).items()
        if name in curve.web.species
    }
    _draw(curve, ax, against, lines, {})
    from_zero(ax)
    ax.set_ylabel(label(curve.web, "biomass"))
    legend(ax, below=True)


@draws(YieldCurve, "variables")
def variables(curve: YieldCurve, ax: Axes, *, against: str = "effort") -> None:
    """The steady value of each variable that fishing changes."""
    web = curve.web
    names = changing_variables(web, curve.table) or list(web.variables)
    if not names:
        raise InvalidValueError(f'web "{web.name}" has no variables.')
    _draw(curve, ax, against, {f"variables.{n}": (n, looks(web)[n]) for n in names}, {})
    ax.set_ylabel(variables_label(web, names))
    legend(ax, below=True)


def _draw(
    curve: YieldCurve, ax: Axes, against: str, lines: dict[str, Any], on: dict[str, str]
) -> None:
    """Draw columns as named lines, and put each mark on the column that `on` gives it."""
    check_choice("x axis", against, ("effort", "biomass", *curve.web.species, *curve.web.variables))
    x = against if against in ("effort", "biomass") else level_column(curve.web, against)
    table = curve.table
    for column, (name, look) in lines.items():
        stability_line(ax, table[x], table[column], _firm(curve), name, **look)
    explain_dots(ax, table[~_firm(curve)])
    marks = curve.marks if _valued(curve) else curve.marks.filter(like="MSY", axis=0)
    for name, mark in marks.iterrows():
        ax.axvline(mark[x], color=MARKS[name]["markerfacecolor"], linewidth=0.8, zorder=1)
        if on:
            dot(ax, mark[x], mark[on[name]], name, **MARKS[name])
    fleets = [name for name, share in curve.mix.items() if share]
    whose = " and ".join(fleets) if len(fleets) < 3 else "all fleets"
    ax.set_xlabel(label(curve.web, x, of=whose) if x == "effort" else column_label(curve.web, x))


def _firm(curve: YieldCurve) -> Any:
    return curve.table["stable"] | (curve.table["biomass"] == 0)
