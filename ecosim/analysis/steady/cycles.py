"""What a web does in the long run, when it does not come to rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.steady.frames import levels
from ecosim.analysis.steady.search import distance
from ecosim.analysis.steady.solve import GONE, UNBOUNDED
from ecosim.analysis.steady.trajectories import LEG, Stepper, trajectory
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

SHORT_RUN, LONG_RUN = 200, 6000
WORK = 3e6
"""The years that a run may last, times the cost of each: large, stiff webs get short runs."""
LONGEST_EXACT_PERIOD = 64


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A lasting oscillation, found by simulation. Its `type` is `"cycle"` or `"chaos"`.

    `period` is in years; for chaos it is the mean time between peaks. `path` holds biomass and
    effort over a few turns, and `table` their `min`, `mean` and `max`.

    >>> web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.r": 2.3})
    >>> es.equilibria(web, fixed_effort=True).cycles
    [<Cycle: a cycle of 2 years>]
    """

    web: FoodWeb
    type: str
    period: float
    path: pd.DataFrame
    table: pd.DataFrame

    def __str__(self) -> str:
        if self.type == "chaos":
            return f"chaos, with peaks about {self.period:.3g} years apart"
        return f"a cycle of {self.period:.4g} years"

    def __repr__(self) -> str:
        return f"<Cycle: {self}>"

    def _resembles(self, other: "Cycle") -> bool:
        """Whether two cycles cover the same range."""
        gap = (self.table - other.table).abs().max(axis=1)
        return bool((gap <= 0.05 * self.table["max"]).all())


class Fate(NamedTuple):
    """Where a long run ended: `"rest"`, `"cycle"`, `"unbounded"` or `"unsettled"`."""

    kind: str
    end: Array
    years: int
    cycle: Cycle | None = None
    restless: str = ""
    """The entry of the state that moves most."""


def fate(stepper: Stepper, z: Array, attractors: Array) -> Fate:
    """Simulate until the web rests, or for long enough to tell a cycle from a slow spiral."""
    system, path = stepper.system, [z[None]]
    years = int(np.clip(WORK / stepper.work, SHORT_RUN, LONG_RUN)) // LEG * LEG
    for _ in range(0, years, LEG):
        path.append(leg := stepper.run(path[-1][-1], LEG)[1:])
        if not (np.abs(leg) < UNBOUNDED).all():
            return Fate("unbounded", np.full(len(z), np.nan), years)
        end = leg[-1] * system.spread(system.sizes(leg).max(axis=0) > GONE, 1.0)
        if distance(system, leg, leg[-1]).max() < 1e-9:
            return Fate("rest", end, years)
        for point in attractors:
            if (np.abs(leg - point) < 1e-4 * np.where(point > 0, point, 1e-2)).all():
                return Fate("rest", point, years)
    late = np.vstack(path)[years // 2 :]
    if np.ptp(late, axis=0).max() < 1e-7 * max(1, late.max()):
        return Fate("rest", end, years)
    cycle = _cycle(stepper, late)
    restless = system.layout.state_labels[system.moving[np.ptp(late, axis=0).argmax()]]
    return Fate("cycle" if cycle else "unsettled", end, years, cycle, restless)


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
    twins = [stepper.run(late[-1] * factor, 500) for factor in (1, 1 + 1e-10)]
    chaotic = np.abs(twins[0] - twins[1]).max() > 1e-4 * later
    if abs(later - earlier) > (0.3 if chaotic else 0.01) * earlier:
        return None

    period = np.diff(rises).mean()
    if system.is_ode and not chaotic and not set(system.groups) & set(system.web.fleets):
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
    return Cycle(system.web, kind, float(period), path.loc[: 8 * period], table)
