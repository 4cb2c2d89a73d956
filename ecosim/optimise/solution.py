"""What an optimiser returns: the efforts it chose, and their replay through the scheduler."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ecosim.display import Result, tables_html
from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError, check_choice
from ecosim.formatting import format_detailed, format_table, plural
from ecosim.laws import Utility
from ecosim.limits import check_discount, check_years
from ecosim.model import Run, simulate
from ecosim.optimise.decisions import with_decisions
from ecosim.optimise.patches import efforts_held
from ecosim.web import FoodWeb
from ecosim.web.paths import objective_unit

OBJECTIVES = {
    "net_value": "net_value",
    "profit": "profit",
    "yield": "landings",
    "utility": "utility",
}
"""Each objective, and the output of a year that it sums."""


def _by_year(values: Any, years: int) -> np.ndarray:
    return np.take(np.ravel(values).astype(float), range(years), mode="clip")


class _Deferred:
    """A field that may be given as a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, solution: Any, value: Any) -> None:
        vars(solution)[self._name] = value

    def __get__(self, solution: Any, owner: type) -> Any:
        if solution is None:
            return None
        if callable(value := vars(solution)[self._name]):
            value = vars(solution)[self._name] = value()
        return value


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Result):
    """Efforts for a web, and what the scheduler does with them.

    >>> best = es.MEY().solve(es.catalog.gordon_schaefer())
    >>> best.converged, round(best.value, 3), best.shadow_prices.round(3).to_dict()
    (True, 80.0, {'fish': 0.667})
    """

    web: FoodWeb
    """The web that was solved."""
    run: Run
    """The replay. For a steady state, ten years that start there."""
    effort: Any
    """A Series by fleet, or for a path a frame of years by fleets."""
    controls: Any = field(default_factory=lambda: pd.Series(dtype=float))
    """What was chosen beside effort: a Series by path, or for a path a frame of years by paths."""
    objective: str = "net_value"
    utility: Utility | None = None
    """The owner's law, if `value` is the utility of each year's objective."""
    discount: float = 0.0
    converged: bool = True
    """False if the search gave up. Its efforts are then no optimum."""
    stable: bool | None = None
    """Whether the stocks return to the steady state at fixed effort; None if it is not one."""
    shadow_prices: Any = _Deferred()
    """What a unit more mass of each species adds to the objective, in that year's terms.

    A Series for a steady state, and years by species for `SoleOwner`. It needs exact derivatives.
    A species that a steady state has wiped out has NaN.
    """
    shadow_prices_at_age: Any = _Deferred()
    """The same for one more fish of each (species, age)."""
    _work: int = 0
    """Substeps × states × controls, where the search had to run every substep of a stiff year."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in list(vars(self))}

    @classmethod
    def replay(
        cls,
        web: FoodWeb,
        effort: Mapping[str, Any] | pd.Series | pd.DataFrame,
        *,
        years: int,
        discount: float = 0.0,
        objective: str = "net_value",
        converged: bool = True,
        seed: int = 0,
        controls: Mapping[str, Any] | pd.Series | pd.DataFrame | None = None,
    ) -> "Solution":
        """Run the web without noise or policies, at one effort or a path for each fleet.

        A fleet that is not named holds its starting effort. `controls` gives other parameters by
        path, each one number or one for each year. `seed` is for users' own agents.
        """
        check_years(years, least=1)
        check_discount(discount)
        check_choice("objective", objective, OBJECTIVES)
        if not isinstance(effort, Mapping | pd.Series | pd.DataFrame):
            raise InvalidValueError(f"effort must give efforts by fleet; got {effort!r}.")
        chosen = {} if controls is None else dict(controls.items())
        run = simulate(
            with_decisions(planned(web, chosen).with_effort(effort), chosen), years, seed
        )
        held = efforts_held(run, effort.keys()).iloc[:-1].copy()
        for name in held:  # capital may differ from the effort asked of it, also in a patch
            fleet = web.fleets.get(name) or web.fleets[name.rpartition("@")[0]]
            if fleet.capital and (name in effort or name == fleet.name):
                held[name] = _by_year(effort.get(name, fleet.effort), years)
        path = any(np.ndim(value) for _, value in (*effort.items(), *chosen.items()))
        by_year = {path: _by_year(value, years) for path, value in chosen.items()}
        table = pd.DataFrame(by_year, held.index, dtype=float).rename_axis(columns="path")
        return cls(
            web=web,
            run=run,
            effort=held if path else held.iloc[0].rename("effort"),
            controls=table if path else table.iloc[0].rename("value"),
            objective=objective,
            discount=discount,
            converged=converged,
        )

    @property
    def steady(self) -> bool:
        """Whether this is a steady state, rather than a run from the web's own start."""
        return self.stable is not None

    @property
    def value(self) -> float:
        """The replay's objective: a year's worth for a steady state, else its present value."""
        if self.steady:
            return float(np.sum(getattr(self.run, OBJECTIVES[self.objective]).iloc[0]))
        if self.utility is None:
            return self.run.npv(self.discount, of=self.objective)
        totals = pd.DataFrame(getattr(self.run, OBJECTIVES[self.objective])).sum(axis=1)
        factors = (1.0 + self.discount) ** -np.arange(len(totals))
        return float(np.array([self.utility.utility(total) for total in totals]) @ factors)

    @property
    def effort_by_season(self) -> pd.DataFrame:
        """Each fleet's effort by season; for a path, by (year, season)."""
        effort = self.run.by_season.effort
        return effort if self.effort.ndim == 2 else effort.loc[effort.index[0][0]]

    @property
    def biomass(self) -> pd.Series:
        """Each species' mass in the steady state, or at the end of the run."""
        return self.run.biomass.iloc[0 if self.steady else -1].rename("biomass")

    @property
    def extinct(self) -> list[str]:
        """The species that the web starts with, and that die out under this solution."""
        if not self.steady:
            return list(self.run.extinctions.keys())
        return [
            name
            for name, species in self.web.species.items()
            if self.biomass[name] == 0
            and (species.biomass or any(cohort.numbers for cohort in species.cohorts))
        ]

    @property
    def notes(self) -> list[str]:
        """What a reader of the numbers must not miss."""
        if not self.extinct:
            return []
        names = ", ".join(f'"{name}"' for name in self.extinct)
        return [f"This solution wipes out {names}. To keep a stock, give it a min_biomass."]

    @property
    def table(self) -> pd.DataFrame:
        """Each fleet's effort, landings, revenue, cost and profit in an average year.

        With capital, also its capacity, and the investment that is part of the cost.
        """
        years = 1 if self.steady else self.run.years
        columns = ["effort", "landings", "revenue", "cost", "profit"]
        if any(fleet.capital for fleet in self.web.fleets.values()):
            columns = ["effort", "capacity", "landings", "revenue", "cost", "investment", "profit"]
        return pd.DataFrame({name: getattr(self.run, name).iloc[:years].mean() for name in columns})

    def tables(self) -> dict[str, pd.DataFrame]:
        """The frames by name, for export: a summary, the prices, and the replay's own."""
        summary = {"objective": self.objective, "value": self.value, "converged": self.converged}
        tables = {"summary": pd.DataFrame([summary]), "fleets": self.table}
        return tables | self._controls() | self._prices() | self.run.tables()

    def _controls(self) -> dict[str, pd.DataFrame]:
        tables = {"controls": pd.DataFrame(self.controls)} if self.controls.size else {}
        return tables | ({"effort_by_season": self.effort_by_season} if self._seasonal else {})

    @property
    def _seasonal(self) -> bool:
        return any(fleet.seasonality is not None for fleet in self.run.web.fleets.values())

    def _prices(self) -> dict[str, pd.DataFrame]:
        both = {name: getattr(self, name) for name in ("shadow_prices", "shadow_prices_at_age")}
        return {name: pd.DataFrame(p) for name, p in both.items() if p is not None and p.size}

    def _stocks(self) -> pd.DataFrame:
        return self.biomass.to_frame("biomass" if self.steady else "final biomass")

    def _levels(self) -> list[pd.DataFrame]:
        """Any effort by season, the controls, both in brief if they change, and the variables."""
        controls, variables = self.controls, self.run.variables.iloc[0 if self.steady else -1]
        if controls.ndim == 2 and controls.size:
            controls = controls.agg(["min", "mean", "max"]).T
        level = variables.to_frame("level" if self.steady else "final level")
        if not self._seasonal:
            return [pd.DataFrame(controls), level]
        others = [".seasonality[" not in path for path in controls.index]
        efforts = self.effort_by_season.groupby("season").mean().rename("season {}".format)
        return [efforts.add_prefix("effort of "), pd.DataFrame(controls[others]), level]

    def _title(self) -> str:
        unit = objective_unit(self.web.units, self.objective)
        what = self.objective.replace("_", " ")
        if what == "profit" and any(link.demand for *_, link in self.web.links("fishing")):
            what = "a monopolist's profit"
        if self.utility:
            what, unit = "utility", type(self.utility).__name__
        amount = f"{what} of {format_detailed(self.value)} ({unit})"
        if self.steady:
            span = f"a year, in {'a stable' if self.stable else 'an unstable'} steady state"
            if self.stable and self.extinct:
                span = "a year, in a steady state with extinctions"
        else:
            years = plural(self.run.years, "year")
            span = f"over {years}, discounted at {100 * self.discount:.3g}%"
        doubt = "" if self.converged else " (NOT CONVERGED: this is no optimum)"
        return f"Solution for {self.web.name!r}{doubt}: {amount} {span}"

    def __repr__(self) -> str:
        tables = (table for table in (self.table, self._stocks(), *self._levels()) if table.size)
        shown = (format_table(t, index_names=False) for t in tables)
        return "\n\n".join([self._title(), *self.notes, *shown])

    def _repr_html_(self) -> str:
        more = self._controls() | self._prices() | ({} if self.steady else self.run.tables())
        fleets = tables_html(". ".join([self._title(), *self.notes]), {"fleets": self.table})
        return fleets + tables_html("", {"stocks": self._stocks(), **more})
