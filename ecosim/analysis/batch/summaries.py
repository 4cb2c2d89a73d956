"""What is kept of a run, added up year by year so that the years need not be held."""

from typing import TYPE_CHECKING

import numpy as np

from ecosim.analysis.batch.chunk import Chunk
from ecosim.engine.batched import REDUCTIONS, Statistic, weights_of
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

if TYPE_CHECKING:
    from ecosim.model import Run

STOCKS = ("biomass", "effort", "variables")
"""These run to the last year; flows stop a year before."""
YEARLY = (*STOCKS, "catch", "profit", "net_value")
PRESENT_VALUES = {
    "npv": "net_value",
    "npv_profit": "profit",
    "npv_tax": "tax",
    "npv_damage": "damage",
    "npv_nonmarket": "nonmarket",
    "npv_yield": "landings",
}
MEASURES = (
    ("start", "biomass"),
    ("final", "biomass"),
    ("lowest", "biomass"),
    ("mean", "catch"),
    ("final", "effort"),
    ("mean", "effort"),
    ("mean", "profit"),
    ("final", "variables"),
)
"""Each is taken for every species, fleet or variable."""


def owners(web: FoodWeb, variable: str) -> list[str]:
    """The members of the web that one of `YEARLY` is measured for."""
    if variable == "net_value":
        return [variable]
    if variable == "variables":
        return list(web.variables)
    return list(web.species if variable in ("biomass", "catch") else web.fleets)


def rows_of(web: FoodWeb) -> dict[str, slice]:
    """Where each of `YEARLY` lies among a year's rows."""
    rows, count = {}, 0
    for variable in YEARLY:
        rows[variable] = slice(count, count := count + len(owners(web, variable)))
    return rows


def column_name(variable: str, owner: str) -> str:
    """A yearly column's name, such as `biomass.cod`."""
    return variable if variable == "net_value" else f"{variable}.{owner}"


def yearly_columns(web: FoodWeb) -> list[str]:
    """The names of the columns that are kept year by year."""
    return [column_name(variable, owner) for variable in YEARLY for owner in owners(web, variable)]


def statistics(web: FoodWeb) -> dict[str, Statistic]:
    """What lies behind each summary column. A mean is kept as a total until the end."""
    found = {name: Statistic("present", output) for name, output in PRESENT_VALUES.items()}
    if any(link.demand for *_, link in web.links("fishing")):
        found["npv_consumer_surplus"] = Statistic("present", "consumer_surplus")
    if web.processes:
        found["npv_process_value"] = Statistic("present", "process_value")
    may_idle = web.policies or any(fleet.capital for fleet in web.fleets.values())
    for measure, variable in (*MEASURES, *[("mean", "capacity")] * bool(may_idle)):
        reduction = "total" if measure == "mean" else measure
        for place, owner in enumerate(owners(web, variable)):
            found[f"{measure}_{variable}.{owner}"] = Statistic(reduction, variable, place)
    return found


def summary_size(web: FoodWeb) -> int:
    """The number of summary columns."""
    return len(statistics(web))


def summarise(web: FoodWeb, values: Array, yearly: Array, years: int) -> Chunk:
    """Name the `statistics` of some runs, and their years 0..n of `YEARLY` if those were kept."""
    summary = {
        name: column / max(years, 1) if statistic.reduction == "total" else column
        for (name, statistic), column in zip(statistics(web).items(), values.T.copy(), strict=True)
    }
    yearly[:, years, rows_of(web)["catch"].start :] = np.nan
    return Chunk(len(values), summary, dict(zip(yearly_columns(web), yearly.T, strict=False)))


def summarise_run(run: "Run", discount: float, *, yearly: bool) -> Chunk:
    """The same summary, of one finished run."""
    wanted = statistics(run.web).values()
    tables = {
        output: np.column_stack([getattr(run, output).to_numpy()])
        for output in {*YEARLY, *(statistic.output for statistic in wanted)}
    }
    weights, values = weights_of(run.years, discount), []
    for reduction, output, place in wanted:
        series = tables[output].sum(axis=1) if place is None else tables[output][:, place]
        values.append(REDUCTIONS[reduction].series(series, weights))
    kept = np.empty((1, run.years + 1, len(yearly_columns(run.web)) if yearly else 0))
    for variable, rows in rows_of(run.web).items() if yearly else ():
        kept[0, : len(tables[variable]), rows] = tables[variable]
    return summarise(run.web, np.array([values]), kept, run.years)
