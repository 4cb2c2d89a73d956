"""The row of a comparison that a run, or an ensemble of runs, comes to."""

from typing import Any

import pandas as pd

from ecosim.analysis.batch.ensembles import COLLAPSE, Ensemble
from ecosim.analysis.regimes.long_run import LongRun
from ecosim.model import Run

PARTS = ("profit", "tax", "damage", "nonmarket", "consumer_surplus", "process_value")
BY_NAME = ("final_biomass", "mean_effort", "mean_catch", "mean_capacity", "final_variables")


def of_run(run: Run, discount: float, objective: str) -> dict[str, Any]:
    """One run's present values, final stocks, mean effort and catch, and extinctions."""
    row: dict[str, Any] = {"npv": run.npv(discount, of=objective)}
    row |= {part: run.npv(discount, of=part) for part in PARTS}
    effort, capacity = run.effort.iloc[:-1].mean(), run.capacity.iloc[:-1].mean()
    values = (run.biomass.iloc[-1], effort, run.catch.mean(), capacity, run.variables.iloc[-1])
    for measure, by_name in zip(BY_NAME, values, strict=True):
        row |= by_name.add_prefix(f"{measure}.").to_dict()
    lost = (f"{name} (year {year})" for name, year in run.extinctions.items())
    return row | {"extinctions": ", ".join(lost)}


def of_ensemble(ensemble: Ensemble, objective: str) -> dict[str, Any]:
    """The same as means over an ensemble, with the spread of NPV and the risk of collapse."""
    runs = ensemble.table
    npv = runs[npv_column(objective)]
    row: dict[str, Any] = {
        "npv": npv.mean(),
        "npv_low": npv.quantile(0.05),
        "npv_high": npv.quantile(0.95),
    }
    row |= {part: runs[c].mean() if (c := npv_column(part)) in runs else 0.0 for part in PARTS}
    row |= {f"mean_capacity.{n}": runs[f"mean_effort.{n}"].mean() for n in ensemble.web.fleets}
    row |= {name: runs[name].mean() for name in runs if name.partition(".")[0] in BY_NAME}
    species = list(ensemble.web.species)
    start, lowest = (_columns(runs, f"{when}_biomass", species) for when in ("start", "lowest"))
    row["risk"] = (lowest < COLLAPSE * start).any(axis=1).mean()
    extinct = ((lowest <= 0) & (start > 0)).mean()
    lost = (f"{name} ({100 * share:.3g}% of runs)" for name, share in extinct.items() if share)
    return row | {"extinctions": ", ".join(lost)}


def of_long_run(end: LongRun | None, objective: str) -> dict[str, Any]:
    """The yearly rent, or without prices the landings, and the stocks."""
    if end is None:
        return {}
    gain = end.landings if objective == "yield" else end.rent
    return {"long_run_rent": gain} | end.biomass.add_prefix("long_run_biomass.").to_dict()


def npv_column(of: str) -> str:
    """The summary column of ensembles and sweeps that holds a present value."""
    return "npv" if of == "net_value" else f"npv_{of}"


def _columns(runs: pd.DataFrame, measure: str, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: runs[f"{measure}.{name}"] for name in names}, index=runs.index)
