"""What `Feedback` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.formatting import format_number, plural
from ecosim.optimise.solution import Solution
from ecosim.web import FeedbackRule
from ecosim.web.feedback_rule import YEAR, owner_of

METHODS = {"grid": "stochastic dynamic programming", "tuned": "policy search"}


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class FeedbackSolution(Solution):
    """A `Solution` that is a rule. Add its `policy` to a web, or use `run.web`, which has it.

    `value` and `table` are means over fresh runs: those of `ensemble(run.web, years, runs, seed)`,
    on which the rule was not tuned. `run` is the first of them, and `effort` its efforts.

    Attributes:
        policy: The rule.
        method: `"grid"` for stochastic dynamic programming, or `"tuned"` for policy search.
        standard_error: That of `value`.
        grid_change: The value, less that of the rule from a grid with two thirds of the points
            on each axis, on the same runs. None for a tuned rule.
        risk: The share of runs in which a stock fell below its `min_biomass`, or without those
            limits, in which a `Collapse` happened. NaN if there are neither.
        payoffs: In a game, each fleet's present value of profit or utility. `value` is their sum.
    """

    policy: FeedbackRule
    method: str
    expected: float
    standard_error: float
    grid_change: float | None
    risk: float
    payoffs: pd.Series | None
    runs: int
    seed: int
    _means: pd.DataFrame
    _remarks: tuple[str, ...]

    @property
    def value(self) -> float:
        """The present value of the objective, as a mean over the fresh runs."""
        return self.expected

    @property
    def table(self) -> pd.DataFrame:
        """Each fleet's effort, landings, revenue, cost and profit in an average year and run."""
        return self._means if self.payoffs is None else self._means.assign(payoff=self.payoffs)

    @property
    def visited(self) -> pd.DataFrame:
        """The true values, year by year in `run`, of all that the rule observes."""
        run, columns = self.run, {}
        for path in self.policy.observes:
            name = owner_of(path)
            if path.endswith(".numbers"):
                species, _, age = name.removesuffix("]").rpartition("[")
                columns[name] = run.numbers[species, int(age)]
            elif path == YEAR:
                columns[name] = run.biomass.index
            else:
                columns[name] = (run.variables if path.endswith(".value") else run.biomass)[name]
        return pd.DataFrame(columns)

    @property
    def decisions(self) -> pd.DataFrame:
        """The rule in brief: efforts as each quantity varies, with the others at their medians."""
        usual, rows = dict(self.visited.median()), {}
        for name, knots in zip(usual, self.policy.knots, strict=True):
            for value in np.linspace(knots[0], knots[-1], 11):
                rows[name, value] = self.policy.decide(usual | {name: value})["effort"]
        return pd.DataFrame(rows).T.rename_axis(["observed", "level"]).add_prefix("effort.")

    @property
    def notes(self) -> list[str]:
        """How the rule was found and tested, and what a reader of the numbers must not miss."""
        found = f"The rule was found by {METHODS[self.method]}."
        if self.runs > 1:
            found += (
                f" Its value is the mean of {plural(self.runs, 'fresh run')}, with a standard "
                f"error of {format_number(self.standard_error)}."
            )
        risk = [f"The risk is {self.risk:.1%}."] if self.risk >= 0 else []
        return [found, *self._remarks, *risk, *super().notes]

    def tables(self) -> dict[str, pd.DataFrame]:
        """A solution's usual tables, with the standard error and the rest in the summary."""
        tables = super().tables()
        facts = ("standard_error", "runs", "method", "grid_change", "risk")
        tables["summary"] = tables["summary"].assign(**{f: getattr(self, f) for f in facts})
        return tables | {"rule": self.decisions}

    def _stocks(self) -> pd.DataFrame:
        return self.biomass.to_frame("final biomass in the first run")
