"""What is kept of a run, added up year by year so that the years need not be held."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ecosim.analysis.batch.chunk import Chunk
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

if TYPE_CHECKING:
    from ecosim.model import Run

STOCKS = ("biomass", "effort")
"""These run to the last year; flows stop a year before."""
YEARLY = (*STOCKS, "catch", "profit", "net_value")
OUTPUTS = (*YEARLY, "tax", "damage", "nonmarket", "landings")
PRESENT_VALUES = {
    "npv": "net_value",
    "npv_profit": "profit",
    "npv_tax": "tax",
    "npv_damage": "damage",
    "npv_nonmarket": "nonmarket",
    "npv_yield": "landings",
}


def owners(web: FoodWeb, variable: str) -> list[str]:
    """The species or fleets that a variable is measured for."""
    if variable == "net_value":
        return [variable]
    return list(web.species if variable in ("biomass", "catch", "nonmarket") else web.fleets)


def rows_of(web: FoodWeb) -> dict[str, slice]:
    """Where each of `OUTPUTS` lies among a year's rows."""
    rows, count = {}, 0
    for variable in OUTPUTS:
        rows[variable] = slice(count, count := count + len(owners(web, variable)))
    return rows


def column_name(variable: str, owner: str) -> str:
    """A yearly column's name, such as `biomass.cod`."""
    return variable if variable == "net_value" else f"{variable}.{owner}"


def yearly_columns(web: FoodWeb) -> list[str]:
    """The names of the columns that are kept year by year."""
    return [column_name(variable, owner) for variable in YEARLY for owner in owners(web, variable)]


def summary_size(web: FoodWeb) -> int:
    """The number of summary columns."""
    return len(PRESENT_VALUES) + 4 * len(web.species) + 3 * len(web.fleets)


def summarise(
    web: FoodWeb, history: Iterable[Array], years: int, discount: float, *, yearly: bool
) -> Chunk:
    """Reduce years 0..n, each an array of the rows of `OUTPUTS` by runs."""
    rows = rows_of(web)
    biomass, money = rows["biomass"], rows["profit"].start
    averaged = slice(rows["effort"].start, rows["profit"].stop)
    for year, now in enumerate(history):
        if year == 0:
            start, lowest = now[biomass].copy(), np.full_like(now[biomass], np.inf)
            total, present = np.zeros(now.shape), np.zeros(now.shape)
            discounted = np.empty(now[money:].shape)
            shape = (rows["net_value"].stop, years + 1, now.shape[1])
            kept = np.empty(shape if yearly else (0, *shape[1:]))
        if year > 0 or years == 0:
            np.minimum(lowest, now[biomass], out=lowest)
        if year < years:
            total[averaged] += now[averaged]
            present[money:] += np.multiply(now[money:], (1 + discount) ** -year, discounted)
        kept[:, year] = now[: len(kept)]
    kept[rows["catch"].start :, years] = np.nan

    zero = np.zeros(now.shape[1])
    # The built-in sum adds rows in one order, however many runs there are. NumPy's does not.
    summary = {name: sum(present[rows[of]], zero) for name, of in PRESENT_VALUES.items()}
    mean = total / max(years, 1)
    for measure, variable, table in (
        ("start", "biomass", start),
        ("final", "biomass", now),
        ("lowest", "biomass", lowest),
        ("mean", "catch", mean),
        ("final", "effort", now),
        ("mean", "effort", mean),
        ("mean", "profit", mean),
    ):
        for owner, row in zip(owners(web, variable), table[rows[variable]], strict=True):
            summary[f"{measure}_{variable}.{owner}"] = row.copy()
    return Chunk(len(zero), summary, dict(zip(yearly_columns(web), kept, strict=False)))


def summarise_run(run: "Run", discount: float, *, yearly: bool) -> Chunk:
    """The same summary, of one finished run."""
    blocks = []
    for variable in OUTPUTS:
        values = getattr(run, variable).to_numpy()
        block = np.full((run.years + 1, len(owners(run.web, variable))), np.nan)
        block[: len(values)] = values.reshape(len(values), block.shape[1])
        blocks.append(block)
    return summarise(run.web, np.hstack(blocks)[..., None], run.years, discount, yearly=yearly)
