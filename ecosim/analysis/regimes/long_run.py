"""Where a regime leads in the end, and the open-access equilibrium as a place to start from."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.regimes.deregulation import fixed_fleets, has_prices, open_access
from ecosim.analysis.steady.search import no_axes, richest_attractor
from ecosim.analysis.steady.system import System
from ecosim.engine import Layout, time
from ecosim.engine.backends.tracing import agents_in
from ecosim.engine.steady import attractor
from ecosim.errors import (
    ConvergenceError,
    InvalidValueError,
    LimitError,
    SimulationError,
    TraceError,
)
from ecosim.model import Run, simulate
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

LONG_RUN, SHORT_RUN = 2000, 200
"""The years that stand for the long run: for most webs, and for those that are slow to run."""
MOST_WORK = 500
"""State entries times evaluations of the rates a year, beyond which a web is slow to run."""
NEGLIGIBLE = 1e-6


class LongRun(NamedTuple):
    """Yearly averages in the long run. `rent` is profit + tax, less interest on capital."""

    rent: float
    landings: float
    biomass: pd.Series


def averages(run: Run, years: int) -> LongRun:
    """Over a run's last years. A Hann window keeps a part of a cycle from biasing the means."""
    weights = np.hanning(years + 2)[1:-1]

    def mean(frame: pd.DataFrame) -> pd.Series:
        return weights @ frame.iloc[run.years - years : run.years] / weights.sum()

    interest = 0.0
    for name in (name for name, fleet in run.web.fleets.items() if fleet.capital):
        terms = (
            numbers_by_path(run.web)[f"{name}.capital.{term}"] for term in ("interest", "price")
        )
        rate, price = (np.mean([number.value for number in numbers]) for numbers in terms)
        interest += rate * price * mean(run.capacity)[name]
    rent = mean(run.profit).sum() + mean(run.tax).sum() - interest
    if abs(rent) < NEGLIGIBLE * run.revenue.sum(axis=1).max():
        rent = 0.0
    biomass = mean(run.biomass)
    biomass = biomass.mask(biomass < NEGLIGIBLE * run.biomass.max(), 0.0)
    return LongRun(rent, mean(run.landings).sum(), biomass)


def long_run_of(web: FoodWeb, run: Run) -> LongRun | None:
    """What becomes of a web that has made this run, without its noise. None if that run fails."""
    # The end of a run shows what its shocks have done for good, but also its luck.
    later = _stationary(run.continued() if run.seed is None and not agents_in(web) else web)
    slow = _is_slow(later)
    if slow:
        with suppress(TraceError, LimitError, InvalidValueError):
            system = System(later, fixed_effort=False)
            start = system.own_start[None]
            if (found := attractor(system, start, no_axes(start))).converged[0]:
                steady = time.started_at(system.layout, system.full(found.last)[0])
                return averages(simulate(steady, 1), 1)
    years = SHORT_RUN if slow else LONG_RUN
    try:
        return averages(simulate(later, years, seed=0), years // 2)
    except SimulationError:
        return None


def _stationary(web: FoodWeb) -> FoodWeb:
    try:
        return time.long_run(web)
    except InvalidValueError:  # a user's code never stops changing, but it still has an average
        return web


def _is_slow(web: FoodWeb) -> bool:
    layout = Layout(web)
    evaluations = web.seasons * (10 * layout.substeps if layout.timing.continuous else 1)
    return bool(agents_in(web)) or layout.state_size * evaluations > MOST_WORK


@dataclass(frozen=True)
class Start:
    """Starting values for every regime, by their labels in the state. With none, the web's own."""

    state: dict[str, float]

    @classmethod
    def at_open_access(cls, web: FoodWeb) -> "Start":
        """The equilibrium that open access tends to, or cycles around, with the most species."""
        if not has_prices(web):
            raise InvalidValueError(
                f'no fleet in "{web.name}" sells its catch, so there is no open-access equilibrium '
                "to start from. Give a fishing link a price, or leave start out."
            )
        free = time.long_run(open_access(web))
        try:
            system = System(free, fixed_effort=False)
        except (TraceError, LimitError):  # then it is where a run ends
            final = simulate(free, SHORT_RUN if _is_slow(free) else LONG_RUN, seed=0)._state
            layout, x = final.layout, final.vector()
        else:
            layout, x = system.layout, system.full(richest_attractor(system, np.empty(0))[None])[0]
        if not np.isfinite(x).all():
            raise ConvergenceError(
                f'no open-access equilibrium of "{web.name}" was found to start from. Check that '
                "every fleet's effort has a cost, or leave start out."
            )
        return cls(dict(zip(layout.state_labels, x.tolist(), strict=True)))

    def applied(self, web: FoodWeb) -> FoodWeb:
        """The web from this start. A fleet of given effort keeps that, and inherits the boats."""
        if not self.state:
            return web
        state, given = dict(self.state), fixed_fleets(web)
        layout = Layout(web)
        boats = dict.fromkeys(given, 0.0)
        for label, owner in zip(layout.state_labels, layout.state_owners, strict=True):
            if (fleet := owner.partition("@")[0]) in boats and label.endswith(".effort"):
                boats[fleet] += state.pop(label, web.fleets[fleet].effort)
        own = zip(layout.state_labels, layout.start(), strict=True)
        web = time.started_at(layout, np.array([state.get(label, value) for label, value in own]))
        # What else has no path, such as a policy's memory, follows from the new start.
        kept = {label: value for label, value in web.history.state.items() if label in state}
        web.history = replace(web.history, state=kept)
        owners = (fleet for name, fleet in web.fleets.items() if name in boats and fleet.capital)
        return web.with_members(
            *(replace(f, capital=replace(f.capital, capacity=boats[f.name])) for f in owners)  # type: ignore[type-var]
        )
