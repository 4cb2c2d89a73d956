"""Results as plain numbers and text, for the page to draw. See `pages/charts.js`."""

import math
from collections.abc import Iterable
from heapq import nlargest
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.regimes.findings import OPEN_ACCESS
from ecosim.analysis.steady import YieldCurve
from ecosim.formatting import NOISE, format_number
from ecosim.model import Run
from ecosim.viz.app.sliders import fishery_sizes
from ecosim.viz.costs import charges
from ecosim.web import FoodWeb

MOST_SPECIES, MOST_FLEETS = 6, 3

Chart = dict[str, Any]


def listed(values: Iterable[float]) -> list[float | None]:
    """Numbers as JSON holds them, with the digits that a chart can show."""
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values]


def line(role: str, name: str, values: pd.Series) -> dict[str, Any]:
    return {"role": role, "name": name, "x": listed(values.index), "y": listed(values)}


def largest(web: FoodWeb) -> tuple[list[str], list[str]]:
    """The species and the fleets to show: all, or those with most of the catch."""
    sizes = fishery_sizes(web)

    def of(names: Iterable[str], most: int) -> list[str]:
        chosen = nlargest(most, names, key=sizes.__getitem__)
        return [name for name in names if name in chosen]

    return of(web.species, MOST_SPECIES), of(web.fleets, MOST_FLEETS)


def _without_noise(run: Run, money: Any) -> Any:
    """At the open-access equilibrium, rent is rounding error beside the revenue."""
    return money * (abs(money) > 100 * NOISE * run.revenue.sum().sum())


def course(web: FoodWeb, run: Run, role: str, name: str, priced: bool) -> list[Chart]:
    """A chart of each stock, each fleet's effort and idle capacity, the catch, and profit + tax."""
    (species, fleets), units = largest(web), web.units

    def chart(title: str, unit: str, values: pd.Series, **more: Any) -> Chart:
        return {"title": title, "unit": unit, "lines": [line(role, name, values) | more]}

    charts = [chart(f"Stock of {each}", units.mass, run.biomass[each]) for each in species]
    for fleet in fleets:
        used, held = run.effort[fleet].iloc[:-1], run.capacity[fleet].iloc[:-1]
        idle = {"top": listed(held)} if (held - used > 1e-4 * held.max()).any() else {}
        charts.append(chart(f"Effort of {fleet}", units.effort, used, **idle))
    if fleets:
        charts.append(chart("Catch", f"{units.mass}/year", run.catch.sum(axis=1)))
    if priced:
        rent = _without_noise(run, (run.profit + run.tax).sum(axis=1))
        charts.append(chart("Rent", f"{units.money}/year", rent))
    return charts


def figures(run: Run, discount: float, priced: bool) -> list[tuple[str, str]]:
    """A run's present value, and how its last year stands."""
    units, value = run.web.units, run.npv(discount, of="net_value" if priced else "yield")
    rows = {f"Final stock ({units.mass})": run.biomass.iloc[-1].sum()}
    if run.web.fleets:
        used, held = run.effort.iloc[-2].sum(), run.capacity.iloc[-2].sum()
        worth = f"Present value at {100 * discount:g}% ({units.money if priced else units.mass})"
        rows = {worth: _without_noise(run, value), **rows, f"Final effort ({units.effort})": used}
        rows[f"Idle capacity ({units.effort})"] = (held - used) * (held - used > 1e-4 * held)
    return [(name, format_number(value)) for name, value in rows.items()]


def maps(web: FoodWeb, run: Run) -> list[dict[str, Any]]:
    """Each stock and each fleet's effort, as years by patches, for a patch of mean area."""
    if not web.space:
        return []
    (species, fleets), areas = largest(web), web.space.patches.shares * len(web.space.patches)
    layers = (
        ("Stock", "biomass", species, web.units.mass),
        ("Effort", "effort", fleets, web.units.effort),
    )
    return [
        {
            "title": f"{title} of {name}",
            "unit": unit,
            "years": listed(frame.index),
            "values": [listed(row) for row in frame.to_numpy() / areas],
        }
        for title, quantity, names, unit in layers
        for name in names
        for frame in [run.by_patch(quantity)[name].iloc[: run.years]]
    ]


def revenue_and_cost(curve: YieldCurve, priced: bool) -> Chart:
    """Gordon's diagram, or without prices the yield curve."""
    web, table = curve.web, curve.table.set_index("effort")
    gain = "revenue" if priced else "yield"
    lines = [line("revenue", gain, table[gain])]
    marks = {
        name: (mark["effort"], mark[gain])
        for name, mark in curve.marks.iterrows()
        if priced or name == "MSY"
    }
    if priced:
        lines.append(line("cost", "cost", table["cost"]))
    if priced and (charged := charges(web, table)):
        lines.append(line("charged", *charged))
        if table["tax"].any() and OPEN_ACCESS in marks:
            marks["with tax"] = marks.pop(OPEN_ACCESS)
            marks |= _untaxed(table[gain], charged[1] - table["tax"])
    whose = next(iter(web.fleets)) if len(web.fleets) == 1 else "all fleets"
    return {
        "title": "Revenue and cost in the long run" if priced else "Sustainable yield",
        "unit": f"{web.units.money if priced else web.units.mass}/year",
        "across": f"Effort of {whose} ({web.units.effort})",
        "lines": lines,
        "most": listed([1.2 * table[gain].max()])[0],
        "marks": [{"name": name, "x": x, "y": y} for name, (x, y) in marks.items()],
    }


def _untaxed(revenue: pd.Series, cost: pd.Series) -> dict[str, tuple[float, float]]:
    """Where the two lines cross, unless that is in the drop to a collapse."""
    profit = (revenue - cost).to_numpy()
    for last in np.flatnonzero((profit[:-1] > 0) & (profit[1:] <= 0))[:1]:
        if revenue.iloc[last + 1] > 0:
            around = [last + 1, last]
            effort, value = (
                np.interp(0, profit[around], v[around]) for v in (revenue.index, revenue.to_numpy())
            )
            return {OPEN_ACCESS: (float(effort), float(value))}
    return {}
