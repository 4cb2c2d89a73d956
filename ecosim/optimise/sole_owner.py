"""The sole owner, who maximises net present value over a run of years."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ecosim.errors import TraceError, check_choice
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_years
from ecosim.optimise.formulations.black_box import SteppedPlanner, warn_of_stepping
from ecosim.optimise.options import MAX_PLANNED_YEARS, ByName, Manager
from ecosim.optimise.problem import Problem
from ecosim.optimise.shadow_prices import with_prices
from ecosim.optimise.solution import Solution
from ecosim.web import FoodWeb


@dataclass(frozen=True, repr=False)
class SoleOwner(Manager):
    """Maximises Σ value[t] / (1 + discount)^t over years 0..years-1, from the web's own start.

    `effort` is `"path"`, an effort for each year, or `"constant"`. `max_change` limits the change
    of effort from one year to the next; year 0's effort is free. `keep_stocks` is True, for no
    species to end below its starting biomass, or the least final biomass by species. With
    `smoothing`, changing effort by a share s of its best constant level is planned as if it cost
    smoothing × s² of a year's revenue; the reported value leaves that out. The first search starts
    from `guess`, efforts by fleet or years by fleets. The other options are as in `MSY`.

    >>> best = es.SoleOwner(years=40, discount=0.035, effort="constant").solve(es.catalog.baltic())
    >>> round(best.value), best.effort.round(1).to_dict()
    (674821, {'passive': 100.8, 'trawl': 92.0})
    """

    years: int
    discount: float
    effort: str = "path"
    _: KW_ONLY
    max_change: ByName | None = None
    keep_stocks: bool | Mapping[str, float] = False
    smoothing: float = 0.0
    guess: Any = field(default=None, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_years(self.years, least=1, most=MAX_PLANNED_YEARS)
        check_discount(self.discount)
        check_choice("kind of effort", self.effort, ("path", "constant"))
        Domain(at_least=0).check(self.smoothing, "smoothing")
        self._check_numbers("max_change")
        if isinstance(self.keep_stocks, bool | np.bool_):
            object.__setattr__(self, "keep_stocks", bool(self.keep_stocks))
        else:
            self._check_numbers("keep_stocks", named=True)

    def solve(self, web: FoodWeb) -> Solution:
        """Find the best efforts, and replay them through the scheduler."""
        from ecosim.optimise.formulations.traced_planner import TracedPlanner

        problem = Problem(web, self)
        try:
            planner: Any = TracedPlanner(problem)
        except TraceError as blocker:
            warn_of_stepping(blocker)
            planner = SteppedPlanner(problem)
        best = planner.best()
        problem.verdict(best)
        size = problem.controls.size
        shape = (self.years, size) if self.effort == "path" else (size,)
        effort, controls = problem.decided(np.broadcast_to(best.controls, shape))
        solution = Solution.replay(
            web,
            effort,
            years=self.years,
            discount=self.discount,
            objective=self.objective,
            converged=best.converged,
            seed=self.seed,
            controls=controls,
        )
        worth = planner.costates(best) if best.converged else None
        return solution if worth is None else with_prices(solution, problem.layout, worth)
