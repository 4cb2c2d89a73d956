"""What a search moves: one control for each free fleet or tied group, scaled to be about 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecosim.errors import InfeasibleError
from ecosim.optimise.options import by_name

UNIT_RATE = 0.25
"""At a control of 1, the most exposed cohort is fished at this yearly rate."""
CEILING_RATE = 20.0
"""With no max_effort, the search stops at the effort that fishes at this rate."""
HAIR = 1e-9
"""Solvers keep controls this far above 0, where the slope of effort ** 0.2 is infinite."""
SNAP = 3e-7


class Controls:
    """Effort = unit × control ^ power, chosen so that the fishing rate is linear in the control.

    `rate` gives the highest fishing rate that some efforts cause, and `effort` is a typical one.
    """

    def __init__(
        self,
        fleets: tuple[str, ...],
        options: Any,
        rate: Callable[[np.ndarray], float],
        effort: np.ndarray,
    ) -> None:
        self.fleets = fleets
        self.group, shares = _groups(fleets, getattr(options, "effort_ratio", None))
        self.size = int(self.group.max(initial=-1)) + 1
        self.power, self.unit = np.ones(self.size), np.zeros(len(fleets))
        self.idle = np.zeros(self.size, dtype=bool)
        for control in range(self.size):
            mix = shares * (self.group == control)
            self._calibrate(control, mix * (effort @ mix / (mix @ mix) or 1.0), rate)
        self._bound(options)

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

    def _bound(self, options: Any) -> None:
        self.least = by_name(options.min_effort, self.fleets, 0.0, "fleet", "min_effort")
        self.most = by_name(options.max_effort, self.fleets, np.inf, "fleet", "max_effort")
        lower, upper = np.zeros(self.size), np.full(self.size, np.inf)
        for fleet, control in enumerate(self.group):
            unit, root = self.unit[fleet], 1 / self.power[control]
            if unit > 0:
                lower[control] = max(lower[control], (self.least[fleet] / unit) ** root)
                upper[control] = min(upper[control], (self.most[fleet] / unit) ** root)
            if lower[control] > upper[control] * (1 + 1e-12) or (unit == 0 < self.least[fleet]):
                tied = " in this effort_ratio" if np.sum(self.group == control) > 1 else ""
                raise InfeasibleError(
                    f'no effort of "{self.fleets[fleet]}" lies between min_effort and '
                    f"max_effort{tied}. Widen them."
                )
        self.ceiling = np.where(
            np.isinf(upper), np.maximum(CEILING_RATE / UNIT_RATE, 2 * lower), np.inf
        )
        self.lower = np.maximum(lower, HAIR)
        self.upper = np.maximum(np.minimum(upper, self.ceiling), self.lower)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest controls."""
        return self.lower, self.upper

    @property
    def light(self) -> np.ndarray:
        """Light fishing by every fleet."""
        return np.full(self.size, 0.4).clip(self.lower, self.upper)

    def effort(self, controls: np.ndarray) -> np.ndarray:
        """Each fleet's effort, along the last axis."""
        controls = np.where(controls <= 2 * HAIR, 0.0, controls)
        effort = self.unit * (controls**self.power)[..., self.group]
        for bound in (self.least, self.most):
            effort = np.where(np.isclose(effort, bound, rtol=1e-12, atol=0), bound, effort)
        return effort

    def of(self, effort: np.ndarray) -> np.ndarray:
        """The allowed controls nearest to some efforts."""
        members = self.group[:, None] == np.arange(self.size)
        levels = (effort @ members) / (self.unit @ members)
        return (levels ** (1 / self.power)).clip(self.lower, self.upper)

    def snap(self, controls: np.ndarray) -> np.ndarray:
        """Put on its bound each control that an interior-point solver left just short of it."""
        controls = np.where(self.upper - controls < SNAP, self.upper, controls)
        return np.where(controls - self.lower < SNAP, self.lower, controls)

    def start(self, index: int, random: np.random.Generator) -> np.ndarray:
        """Light fishing first; then anything from light to heavy, with some fleets in port."""
        if index == 0:
            return self.light
        controls = np.exp(random.uniform(np.log(0.15), np.log(4), self.size))
        fishing = random.random(self.size) < 0.7
        if fishing.any():
            controls = np.where(fishing, controls, 0.01)
        return controls.clip(self.lower, self.upper)

    def at_ceiling(self, controls: np.ndarray) -> list[str]:
        """The fleets whose effort only the search's own ceiling holds back."""
        reached = np.atleast_2d(controls).max(axis=0) >= 0.999 * self.ceiling
        return [name for name, at in zip(self.fleets, reached[self.group], strict=True) if at]


def _groups(fleets: tuple[str, ...], ratio: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each fleet's control, and its share of that control."""
    shares = by_name(ratio or {}, fleets, 1.0, "fleet", "effort_ratio")
    keys = [-1 if name in (ratio or {}) else index for index, name in enumerate(fleets)]
    return np.unique(keys, return_inverse=True)[1].astype(int), shares
