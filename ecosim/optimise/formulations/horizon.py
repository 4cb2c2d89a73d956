"""What a sole owner maximises over a run of years, and the limits in each year."""

from copy import copy

import numpy as np

from ecosim.optimise.options import by_name
from ecosim.optimise.problem import SLACK, Problem
from ecosim.optimise.solvers.multistart import FEASIBLE


class Horizon:
    """Years 0..n. Year n is there only for its opening stocks, so its gain counts for nothing.

    `watched` arrays have a row for each year: the gain, then each limited output. With `walled`,
    no taker may ask for more than there is.
    """

    def __init__(self, problem: Problem, *, walled: bool) -> None:
        options = problem.options
        self.problem, self.years = problem, options.years
        self.inputs = problem.layout.inputs(self.years + 1)
        self.factors = (1 + options.discount) ** -np.arange(self.years + 1.0)
        self.factors[-1] = 0
        self.weights = self.factors / self.factors.sum()

        final = np.maximum(problem.floors, _final_stocks(problem))
        walls, floors = problem.walls if walled else [], problem.floor_limits(final)
        self.limits = [*walls, *problem.limits, *floors]
        self.walls = slice(len(walls))
        self.smooth = bool(walls)
        """Whether the walls keep every stock from being rationed."""
        self.pinned = False
        """Whether the walls keep empty whatever is empty where a search starts."""
        self.floors = slice(len(self.limits) - len(floors), None)
        self.lower = np.tile([limit.lower for limit in self.limits], (self.years + 1, 1))
        self.upper = np.tile([limit.upper for limit in self.limits], (self.years + 1, 1))
        self.lower[-1, : self.floors.start], self.upper[-1] = -np.inf, np.inf
        yearly = (problem.floors / np.where(final > 0, final, 1))[final > 0]
        self.lower[1:-1, self.floors] = np.where(yearly > 0, yearly * (1 + SLACK), -np.inf)
        self.lower[0, self.floors] = -np.inf
        self._low, self._high = np.isfinite(self.lower), np.isfinite(self.upper)

        self.max_change = _max_change(problem)
        """The largest yearly change of each control ^ power."""

    def beside(self, outputs: np.ndarray) -> "Horizon":
        """A copy that keeps each year on the side of each wall that a run is on.

        The year has no kink there, since the same stocks are wiped out in the same years.
        """
        if not (past := self.crossed(outputs)).any():
            return self
        other = copy(self)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        low, high = other.lower[:, self.walls], other.upper[:, self.walls]
        low[past], high[past] = (
            np.where(np.isfinite(high), high + SLACK, -np.inf)[past],
            np.where(np.isfinite(low), low - SLACK, np.inf)[past],
        )
        gone = outputs[:, self.problem.rows("numbers")[self.problem.exhaustible]] == 0
        low[gone], high[gone] = -np.inf, np.inf
        other._low, other._high = np.isfinite(other.lower), np.isfinite(other.upper)
        other.smooth, other.pinned = False, True
        return other

    def crossed(self, outputs: np.ndarray) -> np.ndarray:
        """Whether each year's takers ask for all that is behind each wall."""
        return self.room(outputs) < -SLACK / 20

    def room(self, outputs: np.ndarray) -> np.ndarray:
        """How far inside each wall each year is."""
        levels = self.watch(outputs, 1.0)[:, 1:]
        return np.minimum(levels - self.lower, self.upper - levels)[:, self.walls]

    def watch(self, outputs: np.ndarray, turnover: float) -> np.ndarray:
        """What is watched, from all of each year's outputs."""
        limited = outputs[:, [limit.row for limit in self.limits]]
        gain = outputs[:, self.problem.gains].sum(axis=1) / turnover
        return np.column_stack([gain, limited * [limit.scale for limit in self.limits]])

    def combine(self, watched: np.ndarray) -> np.ndarray:
        """The linear part of `outcome`, which is also how its slopes combine."""
        value, limited = (self.weights @ watched[:, 0])[None], watched[:, 1:]
        if not self.limits:
            return value
        return np.concatenate([value, limited[self._low], -limited[self._high]])

    def outcome(self, watched: np.ndarray) -> np.ndarray:
        """The value, then the margin on every limit."""
        outcome = self.combine(watched)
        if self.limits:
            outcome[1:] -= np.concatenate([self.lower[self._low], -self.upper[self._high]])
        return outcome

    def pulls(self, multipliers: np.ndarray) -> np.ndarray:
        """What a unit more of each limited output is worth, from the margins' multipliers."""
        pulls, lows, highs = np.zeros(self.lower.shape), self._low.sum(), self._high.sum()
        pulls[self._low] += multipliers[:lows]
        pulls[self._high] -= multipliers[lows : lows + highs]
        return pulls

    def leave_room(self, unfished: np.ndarray) -> None:
        """Ease each wall or floor that the least effort only just meets: solvers need an inside."""
        levels = self.watch(unfished, 1.0)[:, 1:]
        tight = np.abs(levels - self.lower) < FEASIBLE / 2
        tight[:, self.walls.stop : self.floors.start] = False
        self.lower[tight] = np.minimum(levels, self.lower)[tight] - FEASIBLE / 4


def _max_change(problem: Problem) -> np.ndarray:
    """One number limits every effort. A mapping may name fleets, and other decisions' paths."""
    controls, given = problem.controls, problem.options.max_change
    names = [str(d.fleet) if d.is_effort else d.path for d in controls.decisions]
    change = by_name(given, names, np.inf, "fleet or control", "max_change")
    if not isinstance(given, dict):
        change[~controls.is_effort[controls.group]] = np.inf
    most, used = np.full(controls.size, np.inf), controls.unit > 0
    np.minimum.at(most, controls.group[used], change[used] / controls.unit[used])
    return most


def _final_stocks(problem: Problem) -> np.ndarray:
    keep = problem.options.keep_stocks
    if keep is True:
        return problem.opening[problem.rows("biomass")]
    return problem.floor_by_species(keep or None, "keep_stocks")
