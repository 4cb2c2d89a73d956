"""What became of the vessels in a run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.display import Result
from ecosim.errors import InvalidValueError
from ecosim.model.run import Run
from ecosim.web import FoodWeb

QUANTILES = {"income_low": 0.1, "income_median": 0.5, "income_high": 0.9}


@dataclass(frozen=True, repr=False, eq=False)
class VesselReport(Result):
    """The quota price, who stays, and how income is spread. See `vessel_report`.

    Attributes:
        web: The web that was run.
        seed: The seed that repeats the run.
        table: A row for each year and each vessel that was `active`, was bought, or had quota:
            `effort`, `landings`, `revenue`, `cost`, `tax`, `profit`, `lease` (received, or if
            negative, paid), the `investment` within the cost, and `income`: profit + lease, with
            depreciation in place of investment and without any buy-back.
        summary: A row for each year and fleet: the vessels `active` and `fishing`, the `rent`
            (profit + tax), the 10%, 50% and 90% points of income, and its `gini`.
        vessels: A row for each vessel: `skill`, `cost_factor`, `years_active`, total `income`, and
            its `fate`: `"stayed"`, `"left"`, `"joined"`, `"came and went"` or `"never joined"`.
        quota_price: The lease price, in money per mass: years by tradable quotas.
    """

    web: FoodWeb
    seed: int | None
    table: pd.DataFrame
    summary: pd.DataFrame
    vessels: pd.DataFrame
    quota_price: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every result as a frame, by name."""
        return {
            "summary": self.summary,
            "vessels": self.vessels,
            "quota_price": self.quota_price,
            "vessel_years": self.table,
        }

    def __repr__(self) -> str:
        year = self.summary.index.get_level_values("year").max()
        prices = self.quota_price.tail(1).items()
        lines = [
            f"Vessels of {self.web.name!r} in year {year}",
            self.summary.loc[year].rename_axis(None).to_string(float_format="{:.4g}".format),
            ", ".join(f"{n} {fate}" for fate, n in self.vessels["fate"].value_counts().items()),
            *(f"Price of quota {name!r}: {price.iloc[0]:.4g}" for name, price in prices),
        ]
        return "\n".join(lines)


def vessel_report(run: Run) -> VesselReport:
    """The quota price, who stays, and how income is spread, in a run with a fleet of `Vessels`.

    Incomes are of the vessels in the fishery and of owners who lease their quota from ashore.
    Their Gini coefficient is Σ |x_i - x_j| / (2 n Σ x), with a loss counted as no income: 0 when
    all earn alike, and near 1 when one earns everything.

    >>> boats = es.Fleet("fleet", effort=5, cost=2, behaviour=es.Vessels(50, 1, entry=0.02))
    >>> run = es.simulate(es.catalog.gordon_schaefer().with_members(boats), years=10, seed=1)
    >>> es.vessel_report(run).summary.loc[(0, "fleet"), ["active", "income_median"]].tolist()
    [5.0, 8.0]
    """
    if not isinstance(run, Run) or "vessels" not in run.reports or not run.years:
        raise InvalidValueError(
            "vessel_report needs a Run of at least a year, with a fleet whose behaviour is "
            f"es.Vessels(...); got {run!r}."
        )
    table, vessels = run.reports["vessel_years"], run.reports["vessels"]
    prices = run.reports["quota_market"].pivot(index="year", columns="quota", values="price")
    fleets = [name for name in run.profit if name in {*table["fleet"], *vessels.index.unique(0)}]
    summary = _summary(table, pd.MultiIndex.from_product([run.profit.index, fleets]))
    return VesselReport(run.web, run.seed, table, summary, _fates(vessels, table), prices)


def gini(incomes: pd.Series) -> float:
    """The Gini coefficient, with losses counted as zero; NaN if nobody earns anything."""
    ranked = np.sort(np.maximum(incomes.to_numpy(), 0))
    count, total = len(ranked), ranked.sum()
    weights = 2 * np.arange(count) + 1 - count
    return abs(round(float(weights @ ranked / (count * total)), 12)) if total > 0 else np.nan


def _summary(table: pd.DataFrame, index: pd.MultiIndex) -> pd.DataFrame:
    table = table.assign(fishing=table["effort"] > 0, rent=table["profit"] + table["tax"])
    groups = table.groupby(["year", "fleet"])
    summary = groups[["active", "fishing", "rent"]].sum().reindex(index, fill_value=0)
    # A vessel that is only being built has no income yet.
    earning = table["active"] | (table["investment"] == 0) | (table["lease"] != 0)
    groups = table[earning].groupby(["year", "fleet"])
    for name, share in QUANTILES.items():
        summary[name] = groups["income"].quantile(share)
    summary["gini"] = groups["income"].agg(gini)
    return summary.rename_axis(["year", "fleet"])


def _fates(vessels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    first_year = table["year"] == table.groupby("fleet")["year"].transform("min")
    groups = table.assign(founder=table["active"] & first_year).groupby(["fleet", "vessel"])
    totals = groups[["active", "founder", "income"]].sum().reindex(vessels.index, fill_value=0)
    founder, remains = totals["founder"] > 0, vessels["active"].astype(bool)
    fates = {
        "stayed": founder & remains,
        "left": founder,
        "joined": remains,
        "came and went": totals["active"] > 0,
    }
    return vessels.drop(columns="active").assign(
        years_active=totals["active"],
        income=totals["income"],
        fate=np.select(list(fates.values()), list(fates), "never joined"),
    )
