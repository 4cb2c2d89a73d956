"""The solvers' variables, called controls, and the decisions in the web that they stand for.

A decision is any number of the web that an optimiser chooses: a fleet's effort, one that another
component declares, or a parameter that the user names. It is written to its path's slots, as

    value = offset + unit × control ^ power

Controls are of order 1. Efforts that are tied in a ratio share one.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ecosim.engine.component import Decision
from ecosim.errors import InfeasibleError
from ecosim.optimise.options import by_name

UNIT_RATE = 0.25
"""At a control of 1, an effort fishes its most exposed cohort at this yearly rate."""
CEILING = 80.0
"""Where a decision has no upper bound, its control stops here: for an effort, at a rate of 20."""
LEAST_CONTROL = 1e-9
"""Solvers stay this far above 0, where the derivative of effort ** 0.2 is infinite."""
NEAR_BOUND = 3e-7
LIGHT = 0.4


class Controls:
    """The scaling and bounds of the controls.

    An effort's `power` makes the fishing rate linear in its control. `unit`, `offset`, `least` and
    `most` have an entry for each decision, and `group` gives that decision's control.

    Args:
        decisions: What is chosen.
        present: Each decision's value in the web.
        options: The optimiser, with its limits on effort.
        fishing_rate: The highest fishing rate under some values of the decisions.
    """

    def __init__(
        self,
        decisions: Sequence[Decision],
        present: np.ndarray,
        options: Any,
        fishing_rate: Callable[[np.ndarray], float],
    ) -> None:
        self.decisions, self.paths = decisions, [decision.path for decision in decisions]
        self.fleets = tuple(dict.fromkeys(d.fleet for d in decisions if d.is_effort and d.fleet))
        efforts = np.array([decision.is_effort for decision in decisions], dtype=bool)
        self.least = np.maximum([d.low for d in decisions], self._limit(options, "min", -np.inf))
        self.most = np.minimum([d.high for d in decisions], self._limit(options, "max", np.inf))
        self.group, shares = self._tie(getattr(options, "effort_ratio", None) or {})
        self.size = int(self.group.max(initial=-1)) + 1
        self.is_effort = np.bincount(self.group, efforts, self.size) > 0
        self.power, self.idle = np.ones(self.size), np.zeros(self.size, dtype=bool)
        """`idle` marks the efforts that catch nothing."""

        self.offset = np.where(efforts, 0.0, self.least)
        ranged = ~efforts & np.isfinite(self.most)
        typical = [decision.typical for decision in decisions]
        self.unit = np.where(ranged, self.most - self.least, typical) * ~efforts
        inside = ranged & (self.least < present) & (present < self.most)
        usual = np.where(inside, present, self.offset + np.where(ranged, 0.5, LIGHT) * self.unit)
        for control in np.flatnonzero(self.is_effort):
            mix = shares * (self.group == control)
            probe = mix * (present @ mix / (mix @ mix) or 1.0)
            self._calibrate(control, probe, lambda effort: fishing_rate(usual + effort))
        self._bound()
        self.light = self.of(np.where(efforts, 0.0, usual))
        """Light fishing by every fleet, with each parameter as in the web if its bounds allow."""
        self.light[self.is_effort] = np.clip(LIGHT, self.lower, self.upper)[self.is_effort]
        self.is_ranged = np.bincount(self.group, ranged, self.size) > 0
        """Which controls run from 0 to 1, between a parameter's two bounds."""

    def _by_fleet(self, value: Any, default: float, option: str) -> np.ndarray:
        """An option's number for each effort, and the default for other decisions."""
        numbers = by_name(value, self.fleets, default, "fleet", option)
        given = dict(zip(self.fleets, numbers, strict=True))
        return np.array([given[d.fleet] if d.is_effort else default for d in self.decisions])

    def _limit(self, options: Any, end: str, default: float) -> np.ndarray:
        return self._by_fleet(getattr(options, f"{end}_effort"), default, f"{end}_effort")

    def _tie(self, ratio: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each decision's control, and its share of it. Tied fleets share their nth efforts."""
        seen: Counter[str | None] = Counter()
        keys = list(range(len(self.decisions)))
        for index, decision in enumerate(self.decisions):
            if decision.is_effort and decision.fleet in ratio:
                seen[decision.fleet] += 1
                keys[index] = -seen[decision.fleet]
        group = np.unique(keys, return_inverse=True)[1].astype(int)
        return group, self._by_fleet(ratio, 1.0, "effort_ratio")

    def _calibrate(
        self, control: int, probe: np.ndarray, rate: Callable[[np.ndarray], float]
    ) -> None:
        once, twice = rate(probe), rate(2 * probe)
        self.idle[control] = not 0 < once < twice
        if not self.idle[control]:
            elasticity = max(np.log2(twice / once), 0.05)
            self.power[control] = max(1.0, round(1 / elasticity, 1))
            probe = probe * (UNIT_RATE / once) ** (1 / elasticity)
        self.unit += probe

    def _bound(self) -> None:
        lower, upper = np.zeros(self.size), np.full(self.size, np.inf)
        for index, control in enumerate(self.group):
            unit, root = self.unit[index], 1 / self.power[control]
            least, most = (end[index] - self.offset[index] for end in (self.least, self.most))
            if unit > 0:
                lower[control] = max(lower[control], (least / unit) ** root)
                upper[control] = min(upper[control], (most / unit) ** root)
            elif not self.is_effort[control]:
                upper[control] = 0.0
            if lower[control] > upper[control] * (1 + 1e-12) or (unit == 0 < least):
                tied = " in this effort_ratio" if np.sum(self.group == control) > 1 else ""
                raise InfeasibleError(
                    f'no effort of "{self.decisions[index].fleet}" lies between min_effort and '
                    f"max_effort{tied}. Widen them."
                )
        self.ceiling = np.where(np.isinf(upper), np.maximum(CEILING, 2 * lower), np.inf)
        self.lower = np.maximum(lower, LEAST_CONTROL)
        self.upper = np.maximum(np.minimum(upper, self.ceiling), self.lower)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest controls."""
        return self.lower, self.upper

    @property
    def unfished(self) -> np.ndarray:
        """The least effort, with the other controls as in `light`."""
        return np.where(self.is_effort, self.lower, self.light)

    def scaled_effort(self, controls: np.ndarray, factor: float) -> np.ndarray:
        """The controls with those of effort multiplied, and the others as they are."""
        return np.where(self.is_effort, factor * controls, controls)

    def values(self, controls: np.ndarray) -> np.ndarray:
        """Each decision's value, along the last axis."""
        controls = np.where(controls <= 2 * LEAST_CONTROL, 0.0, controls)
        values = self.offset + self.unit * (controls**self.power)[..., self.group]
        for bound in (self.least, self.most):
            values = np.where(np.isclose(values, bound, rtol=1e-12, atol=0), bound, values)
        return values

    def of(self, values: np.ndarray) -> np.ndarray:
        """The allowed controls nearest to some values of the decisions."""
        members = self.group[:, None] == np.arange(self.size)
        units = self.unit @ members
        levels = ((values - self.offset).clip(0) @ members) / np.where(units > 0, units, 1)
        return (levels ** (1 / self.power)).clip(self.lower, self.upper)

    def rounded_to_bounds(self, controls: np.ndarray) -> np.ndarray:
        """Put on its bound each control that an interior-point solver left just short of it."""
        controls = np.where(self.upper - controls < NEAR_BOUND, self.upper, controls)
        return np.where(controls - self.lower < NEAR_BOUND, self.lower, controls)

    def start(self, index: int, random: np.random.Generator) -> np.ndarray:
        """Light fishing first; then anything from light to heavy, with some fleets in port."""
        if index == 0:
            return self.light.clip(self.lower, self.upper)
        controls = np.exp(random.uniform(np.log(0.15), np.log(4), self.size))
        active = random.random(self.size) < 0.7
        if active[self.is_effort].any():
            controls = np.where(active, controls, 0.01)
        controls[self.is_ranged] = random.random(self.is_ranged.sum()) ** 2
        return controls.clip(self.lower, self.upper)

    def at_ceiling(self, controls: np.ndarray) -> list[Decision]:
        """The decisions that only the search's own ceiling holds back."""
        reached = np.atleast_2d(controls).max(axis=0) >= 0.999 * self.ceiling
        return [d for d, at in zip(self.decisions, reached[self.group], strict=True) if at]
