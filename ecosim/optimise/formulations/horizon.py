"""What a sole owner maximises over a run of years, and the limits in each year."""

from copy import copy

import numpy as np

from ecosim.engine.components.capital import Capacities
from ecosim.optimise.options import by_name
from ecosim.optimise.problem import SLACK, Problem, Weights
from ecosim.optimise.solvers.candidates import FEASIBLE


class Horizon:
    """The weights and bounds of years 0..n. Year n counts only for its opening stocks.

    Where more is asked of a stock than there is, the engine rations it, and the year has a kink.
    With `supply_limits` that is ruled out, so the problem is `smooth`: differentiable.

    `limits` lists the `supply` limits, the problem's own, and then the `floors`. A *level* is a
    limited output after scaling, and `lower` and `upper` bound those, years by limits.

    To find one player's best reply, set `gain_weights` to its fleets and narrow the `bounds`.
    """

    def __init__(self, problem: Problem, *, supply_limits: bool) -> None:
        options, controls = problem.options, problem.controls
        self.problem, self.years = problem, options.years
        self.inputs = problem.layout.inputs(self.years + 1)
        self.factors = (1 + options.discount) ** -np.arange(self.years + 1.0)
        self.factors[-1] = 0
        self.weights = self.factors / self.factors.sum()
        self.change_weights = self.weights[1:-1].copy()
        """The weight of the cost of the change into each of years 1..n-1."""
        if problem.layout[Capacities].given:  # year 0 has only the capital that it starts with
            self.change_weights[:1] = 0
        self.gain_weights: Weights = 1.0
        self.bounds = controls.bounds
        """On the controls: the same in each of years 0..n-1, or with a row for each."""
        self.max_change = _max_change(problem)
        """The largest yearly change of each control ^ power."""
        self.change_cost = np.zeros(controls.size)
        """What the square of such a change costs."""

        final = np.maximum(problem.floors, _final_stocks(problem))
        supply, floors = problem.supply_limits if supply_limits else [], problem.floor_limits(final)
        self.limits = [*supply, *problem.limits, *floors]
        self.supply, self.floors = slice(len(supply)), slice(len(self.limits) - len(floors), None)
        self.smooth, self.keeps_empty = bool(supply), False
        self.lower = np.tile([limit.lower for limit in self.limits], (self.years + 1, 1))
        self.upper = np.tile([limit.upper for limit in self.limits], (self.years + 1, 1))
        self.lower[-1, : self.floors.start], self.upper[-1] = -np.inf, np.inf
        yearly = (problem.floors / np.where(final > 0, final, 1))[final > 0]
        self.lower[1:-1, self.floors] = np.where(yearly > 0, yearly * (1 + SLACK), -np.inf)
        self.lower[0, self.floors] = -np.inf
        self._list_margins()

    def _list_margins(self) -> None:
        """Each finite bound is a margin: sign × (the level at a year and limit - the bound)."""
        both = np.stack([self.lower, self.upper])
        side, self.margin_year, self.margin_limit = np.nonzero(np.isfinite(both))
        self.margin_sign, self._margin_bound = 1.0 - 2 * side, both[np.isfinite(both)]

    def levels(self, outputs: np.ndarray) -> np.ndarray:
        """The limited outputs, scaled, from all the outputs."""
        rows = [limit.row for limit in self.limits]
        return outputs[..., rows] * [limit.scale for limit in self.limits]

    def margins(self, levels: np.ndarray) -> np.ndarray:
        """How far inside each bound some levels are, which have shape (..., years, limits)."""
        bounded = levels[..., self.margin_year, self.margin_limit]
        return self.margin_sign * (bounded - self._margin_bound)

    def multipliers(self, of_margins: np.ndarray) -> np.ndarray:
        """The margins' multipliers as years by limits: what a unit more of each level is worth."""
        table, signed = (
            np.zeros(self.lower.shape),
            self.margin_sign * of_margins[: self.margin_sign.size],
        )
        np.add.at(table, (self.margin_year, self.margin_limit), signed)
        return table

    def supply_slack(self, outputs: np.ndarray) -> np.ndarray:
        """How far inside each supply limit each year is."""
        levels = self.levels(outputs)
        return np.minimum(levels - self.lower, self.upper - levels)[:, self.supply]

    def exhausted(self, outputs: np.ndarray) -> np.ndarray:
        """Whether each year asks for all of the stock behind each supply limit."""
        return self.supply_slack(outputs) < -SLACK / 20

    def exhausting_like(self, outputs: np.ndarray) -> "Horizon":
        """A copy whose supply limits are reversed wherever a run's `outputs` exhaust a stock.

        A search within it stays on that run's side of every kink. It `keeps_empty` what is at zero.
        """
        if not (past := self.exhausted(outputs)).any():
            return self
        other = copy(self)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        low, high = other.lower[:, self.supply], other.upper[:, self.supply]
        low[past], high[past] = (
            np.where(np.isfinite(high), high + SLACK, -np.inf)[past],
            np.where(np.isfinite(low), low - SLACK, np.inf)[past],
        )
        gone = outputs[:, self.problem.local_rows("numbers")[self.problem.exhaustible]] == 0
        low[gone], high[gone] = -np.inf, np.inf
        other.smooth, other.keeps_empty = False, True
        other._list_margins()
        return other

    def relax_tight_limits(self, unfished: np.ndarray) -> None:
        """Ease each supply limit or floor that the least effort only just meets.

        An interior-point method needs a feasible set with an interior.
        """
        levels = self.levels(unfished)
        tight = np.abs(levels - self.lower) < FEASIBLE / 2
        tight[:, self.supply.stop : self.floors.start] = False
        self.lower[tight] = np.minimum(levels, self.lower)[tight] - FEASIBLE / 4
        self._list_margins()


def _max_change(problem: Problem) -> np.ndarray:
    """One number limits every effort. A mapping may name fleets, and other decisions' paths."""
    controls, given = problem.controls, problem.options.max_change
    change = controls.by_fleet(given, np.inf, "max_change", paths=True)
    most, used = np.full(controls.size, np.inf), controls.unit > 0
    np.minimum.at(most, controls.group[used], change[used] / controls.unit[used])
    return most


def _final_stocks(problem: Problem) -> np.ndarray:
    keep = problem.options.keep_stocks
    if keep is True:
        return problem.lightly_fished[problem.rows("biomass")]
    return by_name(keep or None, problem.layout.species, 0.0, "species", "keep_stocks")
