"""Regimes side by side."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from ecosim.analysis.batch import Ensemble
from ecosim.analysis.regimes.findings import by_name
from ecosim.analysis.regimes.summary import summary, title
from ecosim.display import Result, tables_html
from ecosim.model import Run
from ecosim.web import FoodWeb


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` found.

    Attributes:
        table: A row a regime. `npv` is the present value of the objective; for net value it is
            `profit + consumer_surplus + tax - damage + nonmarket + process_value`, each a present
            value too. `rent_lost` is the benchmark's NPV less the regime's. `stock_lost` is what
            that leaves out: the present value of ending with less stock than the benchmark.
            `long_run_rent` is yearly profit + tax, less interest on capital, if the regime goes on
            for ever; without prices it is the yearly landings. Then come `final_biomass.SPECIES`,
            the yearly `mean_effort.FLEET`, `mean_catch.SPECIES` and `mean_capacity.FLEET`,
            `long_run_biomass.SPECIES`, `final_variables.VARIABLE`, `extinctions` and `converged`.
            A regime that did not converge has no numbers.
            On ensembles the numbers are means; `npv_low` and `npv_high` are the 5% and 95%
            quantiles, and `risk` is the share of runs in which a stock collapses.
        runs: The run of each regime that converged; on ensembles, the first replicate.
        ensembles: Each regime's ensemble, if `runs=` asked for them.
        benchmark: The regime that losses are measured from.
        objective: `"net_value"`, or `"yield"` for a web without prices.
        notes: What failed, why a ranking is surprising, and what was assumed, as sentences.
        headline: The present value that open access loses, and what becomes of rent and stocks.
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
    headline: str

    @property
    def final_biomass(self) -> pd.DataFrame:
        """Biomass as the last year ends, regimes by species."""
        return by_name(self.table, "final_biomass")

    @property
    def long_run_biomass(self) -> pd.DataFrame:
        """Average biomass if each regime goes on for ever, regimes by species."""
        return by_name(self.table, "long_run_biomass")

    @property
    def mean_effort(self) -> pd.DataFrame:
        """Effort used in an average year, regimes by fleets."""
        return by_name(self.table, "mean_effort")

    @property
    def mean_capacity(self) -> pd.DataFrame:
        """Effort held in an average year, whether used or idle, regimes by fleets."""
        return by_name(self.table, "mean_capacity")

    @property
    def mean_catch(self) -> pd.DataFrame:
        """Catch in an average year, regimes by species."""
        return by_name(self.table, "mean_catch")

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
        table = summary(self)
        table.columns = pd.MultiIndex.from_tuples(name.partition(", ")[::2] for name in table)
        cells = table.to_string(sparsify=False)
        notes = (textwrap.fill(note, 80) for note in self.notes)
        return "\n\n".join([title(self), textwrap.fill(self.headline, 80), cells, *notes])

    def _repr_html_(self) -> str:
        return tables_html(f"{title(self)}. {self.headline}", {}, self.notes, summary(self))
