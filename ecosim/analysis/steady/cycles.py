"""What a web does in the long run, when it does not come to rest."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.steady.search import distance
from ecosim.analysis.steady.tables import levels
from ecosim.analysis.steady.trajectories import Stepper, trajectory
from ecosim.engine import advance
from ecosim.engine.steady.newton import UNBOUNDED
from ecosim.engine.steady.solvers import EXTINCT
from ecosim.errors import EcosimError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

CHECK_EVERY, SHORT_RUN, LONG_RUN = 100, 200, 6000
WORK = 3e6
"""The years that a run may last, times the cost of each: large, stiff webs get short runs."""
LONGEST_EXACT_PERIOD = 64
SEPARATION, RENORMALISE_EVERY = 1e-9, 10
CHAOTIC = np.log(1e6)
"""The log of the growth that marks chaos. Beside a cycle, two runs part at most linearly."""


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A lasting oscillation, found by simulation. Its `type` is `"cycle"` or `"chaos"`.

    `period` is in years; for chaos it is the mean time between peaks. `path` holds biomass,
    variables and effort over a few turns, and `table` their `min`, `mean` and `max`.
    `lyapunov_exponent` estimates the largest one, in 1/year: the rate at which nearby runs part.
    It is positive for chaos, and about zero or below for a cycle.

    >>> web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.r": 2.3})
    >>> es.equilibria(web, fixed_effort=True).cycles
    [<Cycle: a cycle of 2 years>]
    """

    web: FoodWeb
    type: str
    period: float
    path: pd.DataFrame
    table: pd.DataFrame
    lyapunov_exponent: float = np.nan

    def __str__(self) -> str:
        if self.type == "chaos":
            return (
                f"chaos, with peaks about {self.period:.3g} years apart and a largest Lyapunov "
                f"exponent of about {self.lyapunov_exponent:.2g} a year"
            )
        return f"a cycle of {self.period:.4g} years"

    def __repr__(self) -> str:
        return f"<Cycle: {self}>"

    def _resembles(self, other: "Cycle") -> bool:
        """Whether two cycles cover the same range."""
        gap = (self.table - other.table.reindex(self.table.index)).abs().max(axis=1)
        tolerance = 0.25 if self.type == other.type == "chaos" else 0.05
        return bool((gap <= tolerance * self.table.abs().max(axis=1)).all())


class Fate(NamedTuple):
    """A run ends `"steady"`, `"cycle"`, `"unbounded"`, `"failed"` or `"unsettled"`."""

    kind: str
    end: Array
    years: int
    cycle: Cycle | None = None
    culprit: str = ""
    """The entry of the state that moves most, or why the run failed."""


def fate(stepper: Stepper, z: Array, attractors: Array) -> Fate:
    """Simulate until the web rests, or for long enough to tell a cycle from a slow spiral."""
    system, path = stepper.system, [z[None]]
    years = int(np.clip(WORK / stepper.work, SHORT_RUN, LONG_RUN)) // CHECK_EVERY * CHECK_EVERY
    for _ in range(0, years, CHECK_EVERY):
        path.append(recent := stepper.run(path[-1][-1], CHECK_EVERY)[1:])
        if not (np.abs(recent) < UNBOUNDED).all():
            reason = _failure(stepper, np.vstack(path))
            return Fate("failed" if reason else "unbounded", z * np.nan, years, culprit=reason)
        end = recent[-1] * system.spread(system.sizes(recent).max(axis=0) > EXTINCT, 1.0)
        if distance(system, recent, recent[-1]).max() < 1e-9:
            return Fate("steady", end, years)
        for point in attractors:
            if (np.abs(recent - point) < 1e-4 * np.where(point == 0, 1e-2, np.abs(point))).all():
                return Fate("steady", point, years)
    late = np.vstack(path)[years // 2 :]
    if np.ptp(late, axis=0).max() < 1e-7 * max(1, np.abs(late).max()):
        return Fate("steady", end, years)
    cycle, widest = _cycle(stepper, late), system.labels[np.ptp(late, axis=0).argmax()]
    return Fate("cycle" if cycle else "unsettled", end, years, cycle, widest)


def _failure(stepper: Stepper, path: Array) -> str:
    """The error of the year in which a path turns to NaN, which names the law that gave it."""
    year = int((np.abs(path) < UNBOUNDED).all(axis=1).argmin()) - 1
    if np.isnan(path[year + 1]).any():
        inputs = stepper.inputs[0].copy()
        inputs[0] += year
        try:
            advance(stepper.layout, stepper.system.full(path[[year]])[0], inputs)
        except EcosimError as error:
            return str(error)
    return ""


def _lyapunov_exponent(stepper: Stepper, z: Array, years: int) -> float:
    """The largest Lyapunov exponent, from a nearby run that is drawn back every few years.

    This is Benettin's method. The first tenth of the time lets the gap find its direction.
    """
    path = stepper.run(z, years)[::RENORMALISE_EVERY]
    gap, growths = z * np.cos(np.arange(len(z))), []
    for here, following in pairwise(path):
        nearby = here + SEPARATION * gap / (np.linalg.norm(gap) or 1)
        gap = stepper.run(np.maximum(nearby, stepper.system.lower), RENORMALISE_EVERY)[-1]
        gap = gap - following
        growths.append(max(float(np.linalg.norm(gap)), 1e-16) / SEPARATION)
    return float(np.log(growths[len(growths) // 10 :]).mean() / RENORMALISE_EVERY)


def _rises(times: Array, signal: Array) -> Array:
    """The times at which a signal rises through its mean."""
    gap = signal - signal.mean()
    below = np.flatnonzero((gap[:-1] < 0) & (gap[1:] >= 0))
    return times[below] + np.diff(times)[below] * gap[below] / (gap[below] - gap[below + 1])


def _cycle(stepper: Stepper, late: Array) -> Cycle | None:
    system, widest = stepper.system, np.ptp(late, axis=0).argmax()
    times = np.arange(len(late), dtype=float)
    rises = _rises(times, late[:, widest])
    if len(rises) < 4:
        return None
    earlier, later = (np.ptp(half[:, widest]) for half in np.array_split(late, 2))
    exponent = _lyapunov_exponent(stepper, late[-1], 2 * len(late))
    chaotic = exponent * 2 * len(late) > CHAOTIC
    if abs(later - earlier) > (0.3 if chaotic else 0.01) * earlier:
        return None

    period = np.diff(rises).mean()
    if system.is_ode and not chaotic and not system.yearly.any():
        # Yearly samples miss the peaks, and mistake a quick cycle for a slow one.
        fine_times, fine = trajectory(system, late[-1], 6 * period, 3000)
        if len(rises := _rises(fine_times, fine[:, widest])) > 1:
            period = np.diff(rises).mean()
            turns = (fine_times >= rises[0]) & (fine_times <= rises[-1])
            times, late = fine_times[turns], fine[turns]
    elif not chaotic:
        for lag in range(2, LONGEST_EXACT_PERIOD + 1):
            if np.abs(late[-1] - late[-1 - lag]).max() < 1e-7 * later:
                period = lag
                times, late = times[: len(times) // lag * lag], late[-(len(times) // lag * lag) :]
                break
    path = levels(system, late).set_axis(pd.Index(times - times[0], name="year"))
    table = path.agg(["min", "mean", "max"]).T.rename_axis("quantity")
    kind = "chaos" if chaotic else "cycle"
    return Cycle(system.web, kind, float(period), path.loc[: 8 * period], table, exponent)
