"""The sole owner, who maximises net present value over a run of years."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws import Utility
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_years
from ecosim.optimise.controls import Controls
from ecosim.optimise.options import MAX_PLANNED_YEARS, ByName, Manager
from ecosim.optimise.problem import Problem
from ecosim.optimise.shadow_prices import with_prices
from ecosim.optimise.solution import Solution
from ecosim.optimise.stepped_controls import best_over_steps
from ecosim.web import FoodWeb
from ecosim.web.own_laws import check_law


@dataclass(frozen=True, repr=False)
class SoleOwner(Manager):
    """Maximises Σ value[t] / (1 + discount)^t over years 0..years-1, from the web's own start.

    `effort` is `"path"`, an effort for each year, or `"constant"`. `max_change` limits the change
    of effort, or of the `controls` that it names, from one year to the next; year 0 is free.
    `keep_stocks` is the least final biomass by species, or True for none to end below its start.
    With `smoothing`, changing effort by a share s of its best constant level is planned as if it
    cost smoothing × s² of a year's revenue; the reported value leaves that out. The first search
    starts from `guess`, efforts by fleet or years by fleets. With a `utility` law, each year counts
    by the utility of its value. Along a path, the owner also chooses investment in any `Capital`.
    The other options are as in `MSY`.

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
    utility: Utility | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_years(self.years, least=1, most=MAX_PLANNED_YEARS)
        check_discount(self.discount)
        check_choice("kind of effort", self.effort, ("path", "constant"))
        Domain(at_least=0).check(self.smoothing, "smoothing")
        self._check_numbers("max_change")
        check_law(self.utility, Utility, "utility")
        if isinstance(self.keep_stocks, bool | np.bool_):
            object.__setattr__(self, "keep_stocks", bool(self.keep_stocks))
        else:
            self._check_numbers("keep_stocks", named=True)

    def solve(self, web: FoodWeb) -> Solution:
        """Find the best efforts, and replay them through the scheduler."""
        from ecosim.optimise.formulations.planner import Planner
        from ecosim.optimise.formulations.single_shooting import DifferentiableShooting

        @lru_cache(1)
        def replayed(flat: bytes) -> Solution:
            path = np.frombuffer(flat).reshape(-1 if flat else 1, problem.controls.size)
            every_year = np.broadcast_to(path, (self.years, problem.controls.size))
            effort, controls = problem.decided(every_year if self.effort == "path" else path[0])
            options = {"discount": self.discount, "objective": self.objective, "seed": self.seed}
            return Solution.replay(web, effort, years=self.years, controls=controls, **options)  # type: ignore[arg-type]

        with self._reporting() as progress:
            problem = Problem(web, self)
            planner = Planner(problem, lambda controls: replayed(controls.tobytes()).run)
            guess = self._first_controls(problem.controls)
            best = best_over_steps(problem, lambda: planner.best(guess, progress))
        solution = replace(replayed(best.controls.tobytes()), converged=best.converged)
        solution = replace(solution, _work=planner.stiff_work())
        if self.utility:
            solution = replace(solution, utility=self.utility)
        if not (best.converged and isinstance(planner.shooting, DifferentiableShooting)):
            return solution
        costates = partial(planner.shooting.costates, planner.smooth, best)
        return with_prices(solution, problem.layout, costates)

    def _first_controls(self, controls: Controls) -> np.ndarray | None:
        """The `guess` as controls: one vector, or a row for each year."""
        if self.guess is None:
            return None
        path = isinstance(self.guess, pd.DataFrame)
        if path and len(self.guess) >= self.years:
            rows = self.guess.iloc[: self.years].to_dict("records")
        elif isinstance(self.guess, Mapping | pd.Series):
            rows = [dict(self.guess)]
        else:
            raise InvalidValueError(
                "guess takes efforts by fleet, or a frame of fleets with a row for each year."
            )
        given = np.array([controls.by_fleet(row, 0.0, "guess", paths=True) for row in rows], float)
        efforts = controls.is_effort[controls.group]
        if not (np.isfinite(given).all() and (given[:, efforts] >= 0).all()):
            raise InvalidValueError("guess must hold finite efforts of at least 0.")
        named = efforts | np.isin(controls.paths, list(rows[0]))
        values = np.where(named, given, controls.values(controls.light))
        return controls.of(values if path else values[0])
