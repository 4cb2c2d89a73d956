"""Regimes side by side."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from ecosim.analysis.batch import Ensemble
from ecosim.display import Result
from ecosim.formatting import format_detailed, plural
from ecosim.model import Run
from ecosim.web import FoodWeb

BY_NAME = ("final_biomass", "mean_effort", "mean_catch")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` found.

    Attributes:
        table: A row a regime. `npv` is the present value of the objective; for net value it is
            `profit + tax - damage + nonmarket`, each a present value too. `rent_lost` is the
            benchmark's NPV less the regime's. `stock_lost` is what that leaves out: the present
            value of ending with less stock than the benchmark. Then come
            `final_biomass.SPECIES`, the yearly `mean_effort.FLEET` and `mean_catch.SPECIES`,
            `extinctions` and `converged`. A regime that did not converge has no numbers.
            On ensembles the numbers are means; `npv_low` and `npv_high` are the 5% and 95%
            quantiles, and `risk` is the share of runs in which a stock collapses.
        runs: The run of each regime that converged; on ensembles, the first replicate.
        ensembles: Each regime's ensemble, if `runs=` asked for them.
        benchmark: The regime that losses are measured from.
        objective: `"net_value"`, or `"yield"` for a web without prices.
        notes: What was assumed, and what failed, as sentences.
    """

    web: FoodWeb
    years: int
    discount: float
    seed: int | None
    objective: str
    table: pd.DataFrame
    runs: dict[str, Run]
    ensembles: dict[str, Ensemble]
    benchmark: str | None
    notes: list[str]

    @property
    def final_biomass(self) -> pd.DataFrame:
        """Biomass as the last year ends, regimes by species."""
        return self._by_name("final_biomass")

    @property
    def mean_effort(self) -> pd.DataFrame:
        """Effort in an average year, regimes by fleets."""
        return self._by_name("mean_effort")

    @property
    def mean_catch(self) -> pd.DataFrame:
        """Catch in an average year, regimes by species."""
        return self._by_name("mean_catch")

    def _by_name(self, measure: str) -> pd.DataFrame:
        prefix = f"{measure}."
        columns = [column for column in self.table if column.startswith(prefix)]
        return self.table[columns].rename(columns=lambda column: column.removeprefix(prefix))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The comparison, every year of every regime as one tidy table, and the notes."""
        tables = {"comparison": self.table}
        if self.runs:
            years = pd.concat(
                {name: run.table for name, run in self.runs.items()}, names=["regime"]
            )
            tables["years"] = years.reset_index("regime").reset_index(drop=True)
        return tables | {"notes": pd.DataFrame({"note": self.notes})}

    def __repr__(self) -> str:
        span = f"{plural(self.years, 'year')} at {100 * self.discount:g}%"
        head = f'Regimes for "{self.web.name}" over {span}'
        cells = self.table.map(
            lambda cell: format_detailed(cell) if isinstance(cell, float) else cell
        )
        notes = (textwrap.fill(note, 80) for note in self.notes)
        return "\n".join([head, cells.T.to_string(), *notes])
