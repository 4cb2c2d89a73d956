"""The sole owner's plans, under limits that keep a comparison with them fair."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.regimes.deregulation import without_policies
from ecosim.analysis.regimes.long_run import Start
from ecosim.engine import Layout, instantaneous, trace
from ecosim.engine.time import planned
from ecosim.errors import ConvergenceError, InfeasibleError, InvalidValueError, TraceError
from ecosim.model import Run, simulate
from ecosim.optimise import MEY, Nash, SoleOwner, Solution
from ecosim.optimise.formulations.planner import is_very_stiff
from ecosim.web import FoodWeb

STOCK_SLACK = 0.01
"""How far below its long-run level a stock may end. With none, one plan alone might be allowed."""
SMOOTHING = 1.0
"""Enough friction on changes of effort to rule out pulses. See `SoleOwner`."""
MOST_STIFF_WORK = 20_000
PULSE_HEIGHT = 5
"""A pulse's default limit, in multiples of usual effort. Cheap effort would have no other."""


def golden_rule(options: MEY | SoleOwner | Nash, web: FoodWeb) -> Solution | None:
    """The steady state that an optimiser with these options would hold for ever, if found."""
    if isinstance(options, Nash):
        options = replace(options, years=None)
    else:
        options = MEY(**{field.name: getattr(options, field.name) for field in fields(MEY)})
    try:
        found = options.solve(web)
    except (ConvergenceError, InfeasibleError, InvalidValueError):  # the last: no long run
        return None
    return found if found.converged else None


@dataclass
class Owner:
    """Solves each of the owner's problems once, when it is first needed."""

    web: FoodWeb
    years: int
    discount: float
    objective: str
    pulses: bool
    max_effort: float | Mapping[str, float] | None
    keep_stocks: bool | Mapping[str, float] | None
    start: Start

    @cached_property
    def free(self) -> FoodWeb:
        """The web without its policies, those on the gear included."""
        return without_policies(self.web)

    @cached_property
    def long_run(self) -> Solution | None:
        """The steady state that an owner with no horizon would hold, if one is found."""
        options = MEY(self.discount, objective=self.objective, max_effort=self.max_effort)
        return golden_rule(options, self.free)

    @cached_property
    def constant(self) -> Solution:
        """The best efforts that never change."""
        if self.keep_stocks is not None:
            return self._plan(self.keep_stocks, effort="constant")
        effort = self.long_run.effort if self.long_run else dict.fromkeys(self.web.fleets, 0.0)
        held = simulate(planned(self.free).with_effort(effort), self.years, seed=0)
        # The long-run optimum is a close guess, so a slow web is spared a second, random start.
        starts = 1 if self.long_run and is_very_stiff(Layout(held.web)) else None
        floors = self._floors(held, STOCK_SLACK)
        return self._plan(floors, effort="constant", guess=effort, starts=starts)

    @cached_property
    def path(self) -> Solution:
        """The best efforts year by year. They start from `constant`, so are never worse."""
        floors = self.keep_stocks
        if floors is None:
            floors = self._floors(self.constant.run, 0.0)
        guess = self.constant.effort
        if not self.pulses:
            return self._plan(floors, guess=guess, smoothing=SMOOTHING, starts=1)
        usual = np.maximum(guess, self.web.parameters()[guess.index + ".effort"].to_numpy())
        limit = PULSE_HEIGHT * usual if self.max_effort is None else self.max_effort
        return self._plan(floors, guess=guess, max_effort=limit)

    @property
    def path_is_too_slow(self) -> bool:
        """Whether the search for the constant efforts shows that a path would take very long."""
        return self.constant._work > MOST_STIFF_WORK

    def stock_prices(self) -> pd.Series | None:
        """What a unit more of each stock is worth in the long run, if that can be found."""
        try:
            trace(instantaneous(planned(self.web)))
        except TraceError:
            return None
        return self.long_run.shadow_prices if self.long_run else None

    def _floors(self, possible: Run, slack: float) -> dict[str, float]:
        """The fished stocks' long-run levels, or what this run shows can be left of them."""
        aim = self.long_run.biomass if self.long_run else possible.biomass.iloc[0]
        least = np.minimum((1 - STOCK_SLACK) * aim, (1 - slack) * possible.biomass.iloc[-1])
        # A floor under a stock that is all but gone protects nothing, and stalls the search.
        least[aim < STOCK_SLACK * possible.biomass.iloc[0]] = 0.0
        return {stock: float(least[stock]) for stock, _, _ in self.web.links("fishing")}

    def _plan(self, floors: bool | Mapping[str, float], **options: Any) -> Solution:
        options.setdefault("max_effort", self.max_effort)
        return SoleOwner(
            self.years, self.discount, objective=self.objective, keep_stocks=floors, **options
        ).solve(self.free)
