"""The solvers' variables, called controls, and the decisions in the web that they stand for.

A decision is any number of the web that an optimiser chooses: a fleet's effort, one that another
component declares, or a parameter that the user names. It is written to its path's slots, as

    value = offset + unit × control ^ power

Controls are of order 1. Efforts that are tied in a ratio share one.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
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
"""A control this close to a bound is taken to be on it."""
LIGHT = 0.4
"""The control that stands for light fishing: a yearly rate of 0.1."""


class Controls:
    """The scaling and bounds of the controls.

    An effort's `power` makes the fishing rate linear in its control. `unit`, `offset`, `least` and
    `most` have an entry for each decision, and `group` gives that decision's control.

    Args:
        decisions: What is chosen.
        present: Each decision's value in the web.
        options: The optimiser, with its limits on effort.
        fishing_rates: The highest fishing rate under each row of values of the decisions.
    """

    def __init__(
        self,
        decisions: Sequence[Decision],
        present: np.ndarray,
        options: Any,
        fishing_rates: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.decisions, self.paths = decisions, [decision.path for decision in decisions]
        efforts = np.array([decision.is_effort for decision in decisions], dtype=bool)
        least = self.by_fleet(options.min_effort, -np.inf, "min_effort")
        most = self.by_fleet(options.max_effort, np.inf, "max_effort")
        self.least = np.maximum([decision.low for decision in decisions], least)
        self.most = np.minimum([decision.high for decision in decisions], most)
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
        # A probe is a trial value of one effort's control, from which its scale is measured.
        mixes = shares * (self.group == np.flatnonzero(self.is_effort)[:, None])
        sizes = mixes @ present / np.sum(mixes**2, axis=1)
        probes = mixes * np.where(sizes > 0, sizes, 1.0)[:, None]
        self._calibrate(probes, fishing_rates(usual + np.vstack([probes, 2 * probes])))
        self._bound()
        self._usual = np.where(self.is_effort, LIGHT, self.of(usual))
        self.is_ranged = np.bincount(self.group, ranged, self.size) > 0
        """Which controls run from 0 to 1, between a parameter's two bounds."""
        self.is_smoothed = self.is_effort | self.is_ranged
        """Which controls pay the cost of change that the option `smoothing` sets."""

    def by_fleet(self, value: Any, default: float, option: str, paths: bool = False) -> np.ndarray:
        """An option's number for each effort, and the default for other decisions.

        A mapping names fleets or their efforts by patch, and with `paths` other decisions too.
        """
        if not isinstance(value, Mapping):
            value = {} if value is None else {d.fleet: value for d in self.decisions if d.is_effort}
        names = [
            (d.path.removesuffix(".effort"), d.fleet) if d.is_effort else (d.path,) * paths
            for d in self.decisions
        ]
        by_name(value, {str(name): 0 for both in names for name in both}, default, "fleet", option)
        return np.array([next((value[n] for n in both if n in value), default) for both in names])

    def _tie(self, ratio: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each decision's control, and its share of it. Tied fleets share their nth efforts."""
        seen: Counter[str | None] = Counter()
        keys = list(range(len(self.decisions)))
        for index, decision in enumerate(self.decisions):
            if decision.is_effort and decision.fleet in ratio:
                seen[decision.fleet] += 1
                keys[index] = -seen[decision.fleet]
        group = np.unique(keys, return_inverse=True)[1].astype(int)
        return group, self.by_fleet(ratio, 1.0, "effort_ratio")

    def _calibrate(self, probes: np.ndarray, rates: np.ndarray) -> None:
        """Scale each effort, given the fishing rates under its probe and under twice that."""
        once, twice = np.split(rates, 2)
        self.idle[self.is_effort] = idle = ~((once > 0) & (once < twice))
        once, twice = np.where(idle, UNIT_RATE, once), np.where(idle, 2 * UNIT_RATE, twice)
        elasticity = np.maximum(np.log2(twice / once), 0.05)
        self.power[self.is_effort] = np.maximum(1.0, np.round(1 / elasticity, 1))
        self.unit += (UNIT_RATE / once) ** (1 / elasticity) @ probes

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
    def light(self) -> np.ndarray:
        """Light fishing by every fleet, with each parameter as in the web if its bounds allow."""
        return self._usual.clip(self.lower, self.upper)

    @property
    def unfished(self) -> np.ndarray:
        """The least effort, with the other controls as in `light`."""
        return np.where(self.is_effort, self.lower, self.light)

    def scaled_effort(self, controls: np.ndarray, factor: float) -> np.ndarray:
        """The controls with those of effort multiplied, and the others as they are."""
        return np.where(self.is_effort, factor * controls, controls)

    def values(self, controls: np.ndarray, *, rounded: bool = True) -> np.ndarray:
        """Each decision's value, along the last axis. `rounded` undoes the scaling's rounding."""
        if not rounded:
            return self.offset + self.unit * (controls**self.power)[..., self.group]
        values = self.values(np.where(controls <= 2 * LEAST_CONTROL, 0.0, controls), rounded=False)
        for bound in (self.least, self.most, values.round()):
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
            return self.light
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
