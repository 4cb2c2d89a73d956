"""Many runs of one web, under noise and uncertain parameters."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch import summaries
from ecosim.analysis.batch.cases import (
    check_paths,
    draws,
    impossible,
    possible_range,
    warn_if_overridden,
)
from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.jobs import Simulations
from ecosim.analysis.batch.runner import Runner
from ecosim.analysis.batch.spread import BLOCK, Spread
from ecosim.display import Result
from ecosim.engine.batched import is_random
from ecosim.errors import InvalidValueError, SimulationError, check_choice
from ecosim.formatting import format_detailed, plural
from ecosim.laws.base import Array, Domain
from ecosim.limits import check_discount, check_memory, check_whole, check_years
from ecosim.web import FoodWeb, Species
from ecosim.web.foodweb import check_web

if TYPE_CHECKING:
    from ecosim.model import Run

COLLAPSE = 0.1
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


class Ensemble(Result):
    """The runs of `ensemble`. `table` has a row for each: its drawn parameters and summaries.

    A `variable` is `"biomass"`, `"catch"`, `"effort"`, `"profit"`, `"net_value"`, or
    `"variables"` for the web's own.

    >>> web = es.catalog.gordon_schaefer().with_members(es.Noise("sea", "fish.growth", sigma=0.3))
    >>> es.ensemble(web, years=20, runs=100, seed=1).quantiles("biomass")["fish"].shape
    (21, 5)
    """

    def __init__(self, job: Simulations, table: pd.DataFrame, spread: Spread, kept: bool) -> None:
        self.web, self.years, self.discount, self.seed = job.web, job.years, job.discount, job.seed
        self.runs = len(table)
        self.table = table
        self._drawn, self._spread, self._kept = list(job.paths), spread, kept

    def __repr__(self) -> str:
        mean, low, high = map(format_detailed, [self.npv.mean(), *self.npv.quantile([0.05, 0.95])])
        risks = ", ".join(f"{name} {p:.1%}" for name, p in self.risk().nlargest(5).items())
        collapse = f"\n  risk of collapse: {risks}" if risks else ""
        varied = self._drawn or is_random(self.web)
        hint = "" if varied else "\n  All runs are alike: add an es.Noise, or draw parameters."
        return (
            f"<Ensemble of {self.web.name!r}: {plural(self.runs, 'run')} of "
            f"{plural(self.years, 'year')}, seed {self.seed}\n"
            f"  NPV at {self.discount:.1%}: mean {mean}, "
            f"90% of runs between {low} and {high}{collapse}{hint}>"
        )

    @property
    def npv(self) -> pd.Series:
        """Each run's net present value, in money."""
        return self.table["npv"]

    def risk(self, below: Mapping[str, float] | pd.Series | None = None) -> pd.Series:
        """The share of runs in which each species dies out or falls below a biomass.

        `below` gives the limits by species. Without it this is the risk of collapse: of falling
        below a tenth of the starting biomass. The start itself is not counted.
        """
        if below is None:
            below = {s: COLLAPSE * self.table[f"start_biomass.{s}"] for s in self.web.species}
        elif not isinstance(below, Mapping | pd.Series):
            raise InvalidValueError(f"below must be {{species: biomass}}; got {below!r}.")
        else:
            for name, limit in below.items():
                self.web.node(name, Species)
                Domain(at_least=0).check(limit, f'the limit for "{name}"')
        shares = {}
        for name, limit in below.items():
            start, lowest = (self.table[f"{when}_biomass.{name}"] for when in ("start", "lowest"))
            shares[name] = ((lowest < limit) | ((lowest == 0) & (start > 0))).mean()
        return pd.Series(shares, name="risk", dtype=float).rename_axis("species")

    def mean(self, variable: str = "biomass") -> pd.DataFrame:
        """The mean over runs: years by species or fleets."""
        return self._by_year(variable, self._spread.mean(self._series(variable)))

    def quantiles(
        self, variable: str = "biomass", levels: float | Sequence[float] = LEVELS
    ) -> pd.DataFrame:
        """Quantiles over runs for each year, with columns (name, quantile).

        They are exact for up to 1,000 runs, or with `keep="runs"`. Otherwise they are read from
        a fine histogram, whose error is well below the sampling error.
        """
        series, wanted = self._series(variable), np.ravel(levels).tolist()
        for level in wanted or [None]:
            Domain(at_least=0, at_most=1).check(level, "a quantile's level")
        values = np.stack([self._spread.quantile(series, level) for level in wanted], axis=-1)
        return self._by_year(variable, values, pd.Index(wanted, name="quantile"))

    def paths(self, variable: str = "biomass") -> pd.DataFrame:
        """Every run's years, with columns (name, run). It needs `keep="runs"`."""
        if not self._kept:
            raise InvalidValueError('only summaries were kept. Pass keep="runs", or use replay.')
        return self._by_year(variable, self._spread.runs(self._series(variable)), self.table.index)

    def replay(self, run: int) -> "Run":
        """One of the runs in full, simulated again with its parameters and its shocks."""
        from ecosim.model import simulate

        if run not in self.table.index:
            first, last = self.table.index[[0, -1]]
            raise InvalidValueError(f"the runs are numbered {first} to {last}; got {run!r}.")
        web = self.web.with_parameters(self.table.loc[run, self._drawn])
        return simulate(web, self.years, self.seed, replicate=int(run))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The runs, the quantiles of every variable, and the risk of collapse."""
        present = [
            variable for variable in summaries.YEARLY if summaries.owners(self.web, variable)
        ]
        stacked = {variable: self.quantiles(variable).stack("name") for variable in present}
        quantiles = pd.concat(stacked, names=["variable"]).rename_axis(columns=None)
        return {
            "runs": self.table,
            "quantiles": quantiles.rename(columns=lambda level: f"{level:.0%}").reset_index(),
            "risk": self.risk().to_frame(),
        }

    def _series(self, variable: str) -> slice:
        check_choice("variable", variable, summaries.YEARLY)
        return summaries.rows_of(self.web)[variable]

    def _by_year(self, variable: str, values: Array, inner: pd.Index | None = None) -> pd.DataFrame:
        first = self.web.first_year or 0
        years = pd.RangeIndex(
            first, first + self.years + (variable in summaries.STOCKS), name="year"
        )
        columns = pd.Index(summaries.owners(self.web, variable), name="name")
        if inner is not None:
            columns = pd.MultiIndex.from_product([columns, inner])
        table = values.swapaxes(0, 1)[: len(years)].reshape(len(years), len(columns))
        return pd.DataFrame(table, years, columns, copy=True)


def ensemble(
    web: FoodWeb,
    years: int,
    runs: int,
    seed: int | None = None,
    *,
    discount: float = 0.0,
    parameters: Mapping[str, Any] | None = None,
    keep: str = "summaries",
    workers: int | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    out: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Ensemble:
    """Simulate the web many times, each with its own noise and its own draw of `parameters`.

    `parameters` maps paths to `scipy.stats` distributions. Run i depends only on the seed and i.
    With no seed, one is chosen and kept in the result. `keep="runs"` holds every year of every
    run. The other options are those of `sweep`.

    >>> from scipy import stats
    >>> doubt = {"fish.growth.r": stats.uniform(0.4, 0.2)}
    >>> result = es.ensemble(es.catalog.gordon_schaefer(), 50, 200, seed=1, parameters=doubt)
    >>> result.risk({"fish": 500}).to_dict()
    {'fish': 1.0}
    """
    check_web(web)
    if not isinstance(parameters, Mapping | None):
        raise InvalidValueError(f"parameters must be {{path: distribution}}; got {parameters!r}.")
    check_years(years, least=1)
    check_whole(runs, "runs", 1)
    check_discount(discount)
    check_choice("value of keep", keep, ("summaries", "runs"))
    parameters, web = parameters or {}, web.copy()
    check_paths(web, parameters)
    warn_if_overridden(web, parameters)
    columns = summaries.yearly_columns(web)
    series, held = len(columns), runs if keep == "runs" else min(runs, BLOCK)
    per_run = summaries.summary_size(web) + len(parameters) + 1
    check_memory(
        2 * (int(runs) * per_run + series * (int(years) + 1) * int(held)),
        f"an ensemble of {runs:,} runs of {years:,} years",
        "Ask for fewer runs or years" + (', or keep="summaries".' if keep == "runs" else "."),
    )
    runner = Runner(workers, client, chunk_size, out, progress)
    seed = runner.choose_seed(seed, needed=True)
    assert seed is not None
    cases = draws(parameters, runs, seed)
    possible = possible_range(web, cases)
    for run, fault in impossible(web, cases, possible):
        raise InvalidValueError(
            f"run {run} drew an impossible value: {fault} Use a distribution that stays within "
            "bounds, such as stats.lognorm or stats.truncnorm."
        )

    job = Simulations(
        web=web,
        years=years,
        discount=float(discount),
        seed=seed,
        yearly=True,
        paths=tuple(parameters),
        possible=possible,
    )
    results, spread, start = Chunk(runs), Spread(series, years + 1, held), 0
    skipped: list[int] = []
    for chunk in runner.chunks(job, cases, np.arange(runs)):
        if chunk.skipped:
            skipped += range(start, start := start + chunk.size)
            continue
        if chunk.errors:  # leaving it out would bias every statistic
            row = min(chunk.errors)
            raise SimulationError(f"run {start + row} of seed {seed} failed. {chunk.errors[row]}")
        results.put(start, Chunk(chunk.size, chunk.summary))
        spread.add([chunk.yearly[name] for name in columns])
        start += chunk.size
    spread.finish()
    table = pd.DataFrame(dict(cases.items()) | results.summary).rename_axis("run")
    return Ensemble(job, table.drop(skipped) if skipped else table, spread, keep == "runs")
