"""The plug-ins that find feedback rules: the sole owner's, and those of fleets that compete."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ecosim.engine.batched import Statistic
from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError, TraceError, check_choice, warn
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.model import simulate
from ecosim.optimise.base import Optimiser
from ecosim.optimise.feedback.evaluation import statistics_of_runs
from ecosim.optimise.feedback.gear import checked_max_effort
from ecosim.optimise.feedback.solution import FeedbackSolution
from ecosim.optimise.options import MAX_PLANNED_YEARS, ByName
from ecosim.optimise.solution import OBJECTIVES
from ecosim.web import FeedbackRule, FoodWeb, Species
from ecosim.web.feedback_rule import INSTRUMENTS, observe
from ecosim.web.preview import Preview

if TYPE_CHECKING:
    from ecosim.optimise.feedback.fishery import Fishery

FRESH_RUNS = 10_000
FRESH_OPERATIONS = 2e10
"""A large web gets fewer fresh runs: as many as come to this much arithmetic."""
GRID_RUNS = 1000
"""The rules of two grids are compared on this many of those runs."""
COLLAPSE = 0.1
VALUE = ("value", "")
FLEET_COLUMNS = ("effort", "landings", "revenue", "cost", "profit")


class Found(NamedTuple):
    """A rule, and what its search has to say."""

    policy: FeedbackRule
    method: str
    converged: bool
    remarks: list[str]
    coarser: FeedbackRule | None = None
    """The rule on a coarser grid."""


@dataclass(frozen=True)
class _RuleFinder(Optimiser):
    """What the owner's problem and the game share."""

    years: int
    discount: float
    _: KW_ONLY
    instrument: str = "effort"
    max_effort: ByName | None = None
    grid: int | None = None
    runs: int | None = None
    seed: int = 0
    name: str = "feedback"

    def __post_init__(self) -> None:
        check_years(self.years, least=1, most=MAX_PLANNED_YEARS)
        check_discount(self.discount)
        check_choice("instrument", self.instrument, INSTRUMENTS)
        check_whole(self.seed, "seed")
        for option, least in (("grid", 8), ("runs", 2)):
            if getattr(self, option) is not None:
                check_whole(getattr(self, option), option, least)
        object.__setattr__(self, "max_effort", checked_max_effort(self.max_effort))

    def _fishery(self, web: FoodWeb, output: str, *, game: bool) -> "Fishery":
        from ecosim.optimise.feedback.fishery import Fishery

        free = planned(web, noisy=True, taxed=game)
        if not web.links("fishing"):
            raise InvalidValueError(f'web "{web.name}" has no fishing to set a rule for.')
        options: dict[str, Any] = {
            o: getattr(self, o) for o in ("instrument", "max_effort", "seed")
        }
        try:
            return Fishery(free, self.years, output, game=game, **options)
        except TraceError as blocker:
            raise TraceError(
                f"{type(self).__name__} needs a web that can be traced, but {blocker} "
                "BestPolicy can tune a rule on any web."
            ) from None

    def _on_grid(self, fishery: "Fishery") -> Found:
        from ecosim.optimise.feedback.dynamic_programming import solve_on_grid

        *tables, converged = solve_on_grid(fishery, self.discount, self.grid)
        fine, coarse = (fishery.rule(self.name, *table, additive=False) for table in tables)
        return Found(fine, "grid", converged, [], coarse)

    def _tested(
        self,
        web: FoodWeb,
        fishery: "Fishery",
        found: Found,
        objective: str,
        limits: Mapping[str, float],
        max_risk: float = 1.0,
    ) -> FeedbackSolution:
        """Report the rule's results on fresh runs."""
        managed, fleets = fishery.web.with_members(found.policy), list(web.fleets)
        affordable = FRESH_OPERATIONS / (fishery.operations * self.years)
        runs = self.runs or int(np.clip(round(affordable, -2), 200, FRESH_RUNS))
        runs = runs if fishery.layout.random else 1
        wanted = {VALUE: Statistic("present", fishery.output)}
        for place, fleet in enumerate(fleets):
            wanted |= {(c, fleet): Statistic("total", c, place) for c in FLEET_COLUMNS}
            wanted["payoff", fleet] = Statistic("present", "utility", place)
        for name in limits:
            wanted["lowest", name] = Statistic("lowest", "biomass", list(web.species).index(name))
        for place, name in enumerate(fishery.collapses.names):
            wanted["survival", name] = Statistic("final", "survival", place)
        table = statistics_of_runs(managed, wanted, self.years, self.discount, runs, self.seed)

        risk, remarks, converged = np.nan, list(found.remarks), found.converged
        if limits:
            risk = (table["lowest"] < pd.Series(limits)).any(axis=1).mean()
            if risk > max_risk + 3 * np.sqrt(max(max_risk, 1 / runs) / runs):
                converged = False
                remarks.append(f"On fresh runs, its risk exceeds the limit of {max_risk:.1%}.")
        elif fishery.collapses.in_use:
            risk = 1 - table["survival"].prod(axis=1).mean()
        grid_change = None
        if found.coarser:
            rougher, value = fishery.web.with_members(found.coarser), {VALUE: wanted[VALUE]}
            shared = min(runs, GRID_RUNS)
            other = statistics_of_runs(rougher, value, self.years, self.discount, shared, self.seed)
            grid_change = float((table[VALUE][:shared] - other[VALUE]).mean())
            remarks.append(
                f"Refining the grid from {len(found.coarser.knots[0])} to "
                f"{len(found.policy.knots[0])} points moved the value by {grid_change:+.2g}."
            )
        for place in np.flatnonzero(~fishery.catches.rates.any(axis=1)).tolist():
            remarks.append(f'"{fishery.fleets[place]}" stays in port, as it can catch nothing.')
        if dropped := [n for n in web.policies if n not in managed.policies]:
            names = ", ".join(f'"{name}"' for name in dropped)
            remarks.append(f"The rule takes the place of {names}, which it was found without.")
        run, values = simulate(managed, self.years, self.seed), table[VALUE]
        means = pd.DataFrame(
            {column: table[column].mean() / self.years for column in FLEET_COLUMNS}
        )
        return FeedbackSolution(
            web=web,
            run=run,
            effort=run.effort.iloc[:-1],
            objective=objective,
            discount=self.discount,
            converged=converged,
            policy=found.policy,
            method=found.method,
            expected=float(values.mean()),
            standard_error=float(values.sem()) if runs > 1 else 0.0,
            grid_change=grid_change,
            risk=float(risk),
            payoffs=table["payoff"].mean().rename("payoff") if fishery.game else None,
            runs=runs,
            seed=self.seed,
            _means=means.rename_axis("fleet"),
            _remarks=tuple(remarks),
        )


@dataclass(frozen=True, kw_only=True)
class Feedback(_RuleFinder):
    """The best harvest rule under the web's noise: from what is observed to effort or quota.

    It maximises the mean of Σ value[t] / (1 + discount)^t over years 0..years-1, among rules that
    stay the same from year to year unless the web itself changes. Nothing after `years` counts, so
    choose a horizon that discounting makes long. The rule takes the place of the fleets' behaviour
    and of the web's limits on effort and catch.

    Args:
        instrument: What the rule sets for each fleet: `"effort"` or `"quota"`.
        objective: `"net_value"`, `"profit"`, `"yield"` or `"utility"`.
        max_effort: One number or by fleet. By default, what takes a whole stock in a year, or
            fishes it at F = 3.
        min_biomass: Floors by species. By default, a tenth of each starting stock.
        max_risk: The largest share of runs in which any stock may ever fall below its floor.
            `min_biomass` alone allows no such run.
        method: `"grid"` is stochastic dynamic programming, for up to three state variables that
            are observed exactly. `"tuned"` is policy search. By default, the grid if it applies.
        grid: The points along each axis of the grid.
        observe: What a tuned rule reads, as for `FeedbackRule`. By default, each biomass and each
            variable, and the year if the web changes with it.
        iterations: The steps of policy search.
        runs: The fresh runs that measure the value: 10,000, or fewer for a large web.
        seed: Fixes those runs and the search.
        name: The name of the policy.

    >>> web = es.catalog.gordon_schaefer().with_members(es.Noise("sea", "fish.growth", sigma=0.3))
    >>> best = es.Feedback(years=100, discount=0.05, runs=500).solve(web)
    >>> best.policy.decide({"fish": 300})["effort"].tolist()
    [0.0]
    >>> web.add(best.policy)
    """

    objective: str = "net_value"
    min_biomass: Mapping[str, float] | None = None
    max_risk: float | None = None
    method: str | None = None
    observe: Sequence[str] | None = None
    iterations: int = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("objective", self.objective, OBJECTIVES)
        check_whole(self.iterations, "iterations", 1)
        if self.method is not None:
            check_choice("method", self.method, ("grid", "tuned"))
        if self.method == "tuned" and self.grid:
            raise InvalidValueError('grid= does not apply to method="tuned". Leave one out.')
        if self.max_risk is not None:
            Domain(at_least=0, at_most=1).check(self.max_risk, "max_risk")
        if not isinstance(self.min_biomass, Mapping | None):
            raise InvalidValueError(f"min_biomass is by species name; got {self.min_biomass!r}.")
        for name, limit in (self.min_biomass or {}).items():
            Domain(at_least=0).check(limit, f'min_biomass for "{name}"')
        if isinstance(self.observe, str):
            object.__setattr__(self, "observe", [self.observe])

    def solve(self, web: FoodWeb) -> FeedbackSolution:
        """Find the best rule, and measure its value on fresh runs."""
        from ecosim.optimise.feedback.dynamic_programming import obstacle

        fishery = self._fishery(web, OBJECTIVES[self.objective], game=False)
        limits, why_not = self._limits(web), obstacle(fishery)
        if limits or self.observe:
            why_not = "risk is limited" if limits else "observe= chooses what the rule reads"
        on_grid = self.method == "grid" or self.grid is not None
        if on_grid and why_not:
            raise InvalidValueError(
                f'a grid cannot solve web "{web.name}", because {why_not}. Leave out method= and '
                "grid= to tune a rule instead."
            )
        found = None if why_not or self.method == "tuned" else self._on_grid(fishery)
        if found is None or not (found.converged or on_grid):
            found = self._tuned(fishery, limits, "it did not converge" if found else why_not)
        if not fishery.layout.random:
            warn(
                f'web "{web.name}" has no noise, so a rule has nothing to react to, and SoleOwner '
                "does as well. Add an es.Noise."
            )
        return self._tested(web, fishery, found, self.objective, limits, self.max_risk or 0.0)

    def _limits(self, web: FoodWeb) -> dict[str, float]:
        for name in self.min_biomass or ():
            web.node(name, Species)
        if self.min_biomass or self.max_risk is None:
            return dict(self.min_biomass or {})
        starts = {name: Preview(web).biomass_of(name) for name in web.species}
        return {name: COLLAPSE * start for name, start in starts.items() if start > 0}

    def _tuned(self, fishery: "Fishery", limits: dict[str, float], why: str | None) -> Found:
        from ecosim.optimise.feedback.policy_search import PolicySearch, default_observations

        observes = list(dict.fromkeys(self.observe or default_observations(fishery)))
        for path in observes:
            observe(Preview(fishery.web), path)
        search = PolicySearch(fishery, self.discount, observes, limits, self.max_risk or 0.0)
        tuned = search.solve(self.iterations)
        remarks = [f"No grid was used, because {why}."] if why else []
        if tuned.gradient_free:
            remarks.append("Exact gradients misled the search, so it used random perturbations.")
        if not tuned.converged:
            remarks.append("The rule was still improving. Give it more iterations.")
        policy = fishery.rule(self.name, tuned.knots, tuned.harvest, additive=True)
        return Found(policy, "tuned", tuned.converged, remarks)


@dataclass(frozen=True)
class FeedbackNash(_RuleFinder):
    """The feedback (Markov perfect) Nash equilibrium: each fleet's rule is best, given the rest.

    Each fleet maximises the mean present value of its profit after tax, or of its `utility` of
    that. The web may have up to three state variables. The rules are found by best responses on a
    grid; if those do not converge, `converged` is False. A game may have other equilibria too. The
    options are those of `Feedback`.

    >>> web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost_exponent": 1.5})
    >>> web.add(es.Fleet("rival", effort=5, cost=2, cost_exponent=1.5))
    >>> web.add_fishing("rival", "fish", catchability=0.01, price=1)
    >>> game = es.FeedbackNash(years=100, discount=0.05).solve(web)
    >>> game.converged, game.payoffs.round().nunique()
    (True, 1)
    """

    def solve(self, web: FoodWeb) -> FeedbackSolution:
        """Find each fleet's rule, and measure the payoffs on fresh runs."""
        from ecosim.optimise.feedback.dynamic_programming import obstacle

        fishery = self._fishery(web, "utility", game=True)
        if why_not := obstacle(fishery):
            raise InvalidValueError(
                f'the feedback game of web "{web.name}" cannot be solved, because {why_not}. '
                "Simplify the web, or use Nash for a game of constant efforts."
            )
        found = self._on_grid(fishery)
        if not found.converged:
            found.remarks.append(
                "The fleets' best responses did not settle, so this is no equilibrium. They often "
                "do not when profit is linear in effort. Try a cost_exponent above 1, a demand "
                "law, a utility or a max_effort."
            )
        has_utility = any(fleet.utility for fleet in web.fleets.values())
        return self._tested(web, fishery, found, "utility" if has_utility else "profit", {})
