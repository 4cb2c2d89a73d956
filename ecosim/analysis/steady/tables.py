"""Steady states as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ecosim.analysis.steady.stability import NOT_FOUND, eigenvalues, is_stable, types
from ecosim.analysis.steady.system import System
from ecosim.engine import Layout
from ecosim.formatting import format_table
from ecosim.laws.base import Array
from ecosim.web import FoodWeb, Process
from ecosim.web.own_laws import overrides

Mark = tuple[Array, Array] | None
"""One steady state and its axis values, if it was found."""

TOTALS = {
    "yield": "landings",
    "revenue": "revenue",
    "cost": "cost",
    "tax": "tax",
    "profit": "profit",
    "damage": "damage",
    "nonmarket": "nonmarket",
    "net_value": "net_value",
    "biomass": "biomass",
}


def fishing_rates(
    layout: Layout, outputs: Mapping[str, Array], fbar: Mapping[str, range] | None = None
) -> Array:
    """Each species' F, in layout order: on its most fished age, or the mean of its `fbar` ages."""
    firsts = np.unique(layout.of_cohort, return_index=True)[1]
    by_age = outputs["fishing_pressure"]
    if layout.timing.in_turn:
        by_age = np.minimum(by_age, 1)
    rates = np.maximum.reduceat(by_age, firsts, axis=1)
    for stock, ages in (fbar or {}).items():
        place = layout.species.index(stock)
        cohorts = firsts[place] + np.array(ages) - layout.web.species[stock].ages[0]
        rates[:, place] = by_age[:, cohorts].mean(axis=1)
    return rates


def quantities(system: System, z: Array, p: Array) -> dict[str, Array]:
    """The web's totals, then each member's own figures, by column name.

    A fleet's capacity is there only if it ever differs from its effort.
    """
    web, layout, outputs = system.web, system.layout, system.outputs(z, p)
    columns = {name: outputs[source].sum(axis=1) for name, source in TOTALS.items()}
    if np.nansum(surplus := outputs["consumer_surplus"].sum(axis=1)):
        columns["consumer_surplus"] = surplus
    outputs["F"] = fishing_rates(layout, outputs)
    differs = ~np.isclose(outputs["capacity"], outputs["effort"], 1e-6, 0, equal_nan=True)
    idle = [name for name in web.fleets if differs[:, layout.fleets.index(name)].any()]
    valued = [name for name, own in web.processes.items() if overrides(own, Process, "net_value")]
    for kinds, names, order in (
        (("biomass", "ssb", "catch", "F"), web.species, layout.species),
        (("variables",), web.variables, layout.variables),
        (("effort",), web.fleets, layout.fleets),
        (("capacity",), idle, layout.fleets),
        (("profit",), web.fleets, layout.fleets),
        (("process_value",), valued, layout.declared["process_value"].axis.labels()),
    ):
        places = {name: order.index(name) for name in names}
        columns |= {f"{kind}.{n}": outputs[kind][:, i] for kind in kinds for n, i in places.items()}
    return columns


def steady_table(system: System, z: Array, p: Array, first: Mapping[str, object]) -> pd.DataFrame:
    """A row for each steady state: the `first` columns, its quantities, who is there, its type."""
    columns = quantities(system, z, p)
    kinds = types(system, eigenvalues(system, z, p))
    names = np.array(list(system.web.species))
    alive = np.reshape([columns[f"biomass.{name}"] for name in names], (len(names), len(z))).T > 0
    communities, which = np.unique(alive, axis=0, return_inverse=True)
    labels = np.array([_community(names, row) for row in communities], dtype=object)
    present = np.where(np.isnan(z).any(axis=1), NOT_FOUND, labels[which.ravel()])
    verdict = {"present": present, "type": kinds, "stable": is_stable(kinds)}
    return pd.DataFrame({**first, **columns, **verdict})


def _community(names: Array, alive: Array) -> str:
    if len(names) > 4 and alive.mean() > 0.5:
        return "all" if alive.all() else f"all but {', '.join(names[~alive])}"
    return " + ".join(names[alive]) or "none"


def grid_points(x: Array, y: Array) -> Array:
    """Every pair of values, with x changing fastest."""
    return np.column_stack([values.ravel() for values in np.meshgrid(x, y)])


def shown(table: pd.DataFrame, *, index: bool = True) -> str:
    """A table as text."""
    return format_table(table, index=index, max_cols=14, max_rows=40)


def shown_marks(marks: pd.DataFrame, columns: Sequence[str], **names: str) -> str:
    """Columns of the marks as text, some under new `names`, with break-even as a plain zero."""
    brief = marks.filter(items=columns).rename_axis(None)
    for money in {"profit", "net_value"} & set(brief):
        brief[money] *= brief[money].abs() > 1e-5 * marks["revenue"]
    return shown(brief.rename(columns=names))


def levels(system: System, z: Array) -> pd.DataFrame:
    """The `level_columns` at these states, in a system with no axes."""
    table = pd.DataFrame(quantities(system, z, np.empty((len(z), 0))))
    return table[level_columns(system.web, table)]


def level_columns(web: FoodWeb, table: pd.DataFrame) -> list[str]:
    """A table's columns of biomass, variables, effort and capacity."""
    columns = [f"biomass.{name}" for name in web.species]
    columns += [f"variables.{name}" for name in web.variables]
    columns += [f"{kind}.{name}" for name in web.fleets for kind in ("effort", "capacity")]
    return [column for column in columns if column in table]


def marks_table(system: System, marks: Mapping[str, Mark], axes: Sequence[str]) -> pd.DataFrame:
    """A row for each named pair of state and axis values that was found."""
    found = {name: mark for name, mark in marks.items() if mark is not None}
    z = np.array([state for state, _ in found.values()]).reshape(len(found), len(system.moving))
    p = np.array([point for _, point in found.values()]).reshape(len(found), len(axes))
    table = steady_table(system, z, p, dict(zip(axes, p.T, strict=True)))
    return table.set_axis(pd.Index(list(found), name="mark"))
