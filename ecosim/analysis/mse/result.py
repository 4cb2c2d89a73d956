"""What a management strategy evaluation found."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from ecosim.display import Result
from ecosim.formatting import format_table, plural
from ecosim.web import FoodWeb

MEASURES = ["yield", "value", "variability", "risk", "green"]


@dataclass(frozen=True, repr=False, eq=False)
class StrategyEvaluation(Result):
    """What `evaluate_strategies` found. `plot` draws its `"trade_off"` and its `"kobe"` plot.

    | Column of `table` | Meaning |
    |---|---|
    | `yield` | The mean yearly catch of all stocks |
    | `value`, `value_error` | The mean net present value, and its standard error |
    | `variability` | The average annual variation of that catch: Σ abs(C[t] - C[t-1]) / Σ C[t] |
    | `risk`, `risk.SPECIES` | The share of runs in which any stock, or that one, is ever too low |
    | `green` | The share of years in which every stock has B ≥ Bmsy and F ≤ Fmsy |
    | `final_biomass.SPECIES` | The mean as the last year ends |

    Attributes:
        table: A row for each (web, rule).
        kobe: The median `B/Bmsy` and `F/Fmsy` by web, rule, species and year. F is the harvest
            rate: the year's catch over its opening biomass.
        last_year: The same ratios in the last year of the first hundred runs.
        reference: Each web's `B_msy`, `harvest_rate_msy` and `limit` by species.
        managed: The web under each (web, rule), to simulate or to run as an ensemble with `seed`.
        web: The first web.
    """

    web: FoodWeb
    years: int
    runs: int
    discount: float
    seed: int
    table: pd.DataFrame
    kobe: pd.DataFrame
    last_year: pd.DataFrame
    reference: pd.DataFrame
    managed: dict[tuple[str, str], FoodWeb]
    notes: list[str]

    @property
    def summary(self) -> pd.DataFrame:
        """Each rule's mean over the webs, which count equally, and its risk on the worst."""
        by_rule = self.table.groupby("rule", sort=False)
        return by_rule[MEASURES].mean().assign(worst_risk=by_rule["risk"].max())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The performance table, its summary by rule, and what lies behind the Kobe plot."""
        return {
            "performance": self.table,
            "summary": self.summary,
            "reference": self.reference,
            "kobe": self.kobe,
        }

    def _title(self) -> str:
        return (
            f"Management strategy evaluation: {plural(self.runs, 'run')} of "
            f"{plural(self.years, 'year')}, discounted at {100 * self.discount:g}%, "
            f"seed {self.seed}"
        )

    def __repr__(self) -> str:
        parts = [self._title(), format_table(as_percentages(self.table[MEASURES]))]
        if len(self.summary) < len(self.table):
            parts.append("Over all webs:\n" + format_table(as_percentages(self.summary)))
        return "\n\n".join([*parts, *(textwrap.fill(note, 80) for note in self.notes)])


def as_percentages(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its shares written for a reader."""
    shares = table.columns.intersection(["variability", "risk", "green", "worst_risk"])
    return table.assign(**{c: table[c].map("{:.1%}".format, na_action="ignore") for c in shares})
