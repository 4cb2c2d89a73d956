"""The sole owner's plans, under limits that keep a comparison with them fair."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.errors import ConvergenceError, InfeasibleError
from ecosim.model import simulate
from ecosim.optimise import MEY, SoleOwner, Solution
from ecosim.optimise.managed import managed
from ecosim.web import FoodWeb
from ecosim.web.links import Fishing

STOCK_SLACK = 0.01
"""How far below its long-run level a stock may end. With none, one plan alone might be allowed."""
SMOOTHING = 1.0
"""Enough friction on changes of effort to rule out pulses. See `SoleOwner`."""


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

    @cached_property
    def long_run(self) -> Solution:
        """The steady state that an owner with no horizon would hold: the golden rule."""
        optimiser = MEY(self.discount, objective=self.objective, max_effort=self.max_effort)
        return optimiser.solve(self.web)

    @cached_property
    def floors(self) -> bool | Mapping[str, float]:
        """What the owner must leave: the long-run stocks, or as much as their effort rebuilds."""
        if self.keep_stocks is not None:
            return self.keep_stocks
        if not self.long_run.converged:
            raise ConvergenceError(
                "no long-run steady state was found, so it is not known what the owner should "
                "leave. Give keep_stocks."
            )
        held = simulate(managed(self.web).with_effort(self.long_run.effort), self.years)
        least = np.minimum(held.biomass.iloc[-1], self.long_run.biomass) * (1 - STOCK_SLACK)
        return {stock: float(least[stock]) for stock, _, _ in self.web.links(Fishing)}

    @cached_property
    def constant(self) -> Solution:
        """The best efforts that never change."""
        guess = self.long_run.effort if self.keep_stocks is None else None
        return self._plan(effort="constant", guess=guess)

    @cached_property
    def path(self) -> Solution:
        """The best efforts year by year. It starts from `constant`, so is never worse."""
        guess = self.constant.effort
        if self.pulses:
            return self._plan(guess=guess)
        return self._plan(guess=guess, smoothing=SMOOTHING, starts=1)

    def stock_prices(self) -> pd.Series | None:
        """What a unit more of each stock is worth in the long run, if that can be found."""
        try:
            return self.long_run.shadow_prices if self.long_run.converged else None
        except (ConvergenceError, InfeasibleError):
            return None

    def _plan(self, **options: object) -> Solution:
        return SoleOwner(
            self.years,
            self.discount,
            objective=self.objective,
            max_effort=self.max_effort,
            keep_stocks=self.floors,
            **options,  # type: ignore[arg-type]
        ).solve(self.web)
