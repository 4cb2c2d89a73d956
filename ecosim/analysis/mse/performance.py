"""The performance statistics of one rule on one web, and its stocks' status year by year."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.batch.ensembles import COLLAPSE, Ensemble
from ecosim.analysis.steady.setting import fished
from ecosim.analysis.steady.stocks import at_optimum
from ecosim.errors import EcosimError
from ecosim.laws.base import TINY, Array
from ecosim.optimise import MSY
from ecosim.web import FoodWeb, Species
from ecosim.web.preview import Preview

LIMIT = 0.5
"""The default limit, as a share of the biomass at MSY."""
SHOWN_RUNS = 100


class Performance(NamedTuple):
    """A row of the table, the median status by stock and year, and some runs' last status."""

    row: dict[str, float]
    status: pd.DataFrame
    last_year: pd.DataFrame


def reference_levels(
    web: FoodWeb, limits: Mapping[str, float] | None
) -> tuple[pd.DataFrame, list[str]]:
    """Each fished or limited stock's `B_msy`, `harvest_rate_msy` and `limit`, and any doubts."""
    for name in limits or ():
        web.node(name, Species)
    caught = {stock for stock, _, _ in web.links("fishing")}
    stocks = [name for name in web.species if name in caught or name in (limits or ())]
    try:
        at_msy, notes = at_optimum(MSY(), fished(web, taxed=False), "msy")
    except EcosimError as error:
        at_msy, notes = pd.DataFrame(np.nan, stocks, ["B_msy", "catch_msy"]), [f"No MSY: {error}"]
    biomass, catch = (at_msy.loc[stocks, column] for column in ("B_msy", "catch_msy"))
    biomass = biomass.where(biomass > 0)
    levels = pd.DataFrame({"B_msy": biomass, "harvest_rate_msy": catch.where(catch > 0) / biomass})
    if limits is None:
        starts = pd.Series({name: Preview(web).biomass_of(name) for name in stocks})
        levels["limit"] = (LIMIT * biomass).fillna(COLLAPSE * starts)
    else:
        levels["limit"] = pd.Series(limits, dtype=float)
    if not notes and (lacking := levels.index[levels["harvest_rate_msy"].isna()]).size:
        names = ", ".join(f'"{name}"' for name in lacking)
        notes = [f"There is no Kobe plot for {names}, which MSY leaves unfished or wipes out."]
    return levels.rename_axis("species"), notes


def performance(ensemble: Ensemble, levels: pd.DataFrame) -> Performance:
    """Measure an ensemble that has kept its runs."""
    biomass, catch = ensemble.paths("biomass"), ensemble.paths("catch")
    total = np.sum([catch[name].to_numpy() for name in ensemble.web.species], axis=0)
    changes = np.abs(np.diff(total, axis=0)).sum(axis=0)
    below = {
        name: (biomass[name].to_numpy()[1:] < limit).any(axis=0)
        for name, limit in levels["limit"].dropna().items()
    }
    status: dict[str, tuple[Array, Array]] = {}
    for name, level in levels.dropna(subset="harvest_rate_msy").iterrows():
        stock = biomass[name].to_numpy()[:-1]
        rate = catch[name].to_numpy() / np.maximum(stock, TINY)
        status[str(name)] = stock / level["B_msy"], rate / level["harvest_rate_msy"]
    # A rule that holds F at Fmsy is not to be failed by the solver's last digits.
    green = [(b >= 1 - 1e-6) & (f <= 1 + 1e-6) for b, f in status.values()]
    row = {
        "yield": total.mean(),
        "value": ensemble.npv.mean(),
        "value_error": ensemble.npv.sem(),
        "variability": np.mean(changes / np.maximum(total[1:].sum(axis=0), total[0] + TINY)),
        "risk": np.mean(np.any(list(below.values()), axis=0)),
        "green": np.mean(np.all(green, axis=0)) if green else np.nan,
    }
    row |= {f"risk.{name}": runs.mean() for name, runs in below.items() if len(below) > 1}
    row |= {f"final_biomass.{name}": biomass[name].iloc[-1].mean() for name in levels.index}
    medians = [
        (name, *values)
        for name, ratios in status.items()
        for values in zip(catch.index, *np.median(ratios, axis=2), strict=True)
    ]
    last = [
        (name, *values)
        for name, (b, f) in status.items()
        for values in zip(range(SHOWN_RUNS), b[-1], f[-1], strict=False)
    ]
    return Performance(
        row,
        pd.DataFrame(medians, columns=["species", "year", "B/Bmsy", "F/Fmsy"]),
        pd.DataFrame(last, columns=["species", "run", "B/Bmsy", "F/Fmsy"]),
    )
