"""Yield and spawners per recruit: the engine's own year, under constant recruitment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import last_holding, peak
from ecosim.analysis.steady.setting import undriven
from ecosim.analysis.steady.stocks import by_fishing_rate, rate_at
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import fishing_rates
from ecosim.engine.steady import attractor, linear_solve
from ecosim.laws import ConstantRecruitment
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

POINTS = 101
HIGHEST_RATE = 3.0
"""The top of the curve where F is an instantaneous rate. Where it is a share, the top is 1."""


class PerRecruit:
    """A stock's per-recruit `curve`, with the other species and the variables held at their start.

    Yield is what is landed. Recruits stay at today's level, so that predators take today's share.
    The system's axis is the F on the most fished age, and F is reported as the mean over `fbar`.
    """

    def __init__(self, web: FoodWeb, stock: str, fbar: Mapping[str, range]) -> None:
        species, self.stock, self.fbar = web.species[stock], stock, fbar
        recruits = next((cohort.numbers for cohort in species.cohorts if cohort.numbers), 1.0)
        constant = replace(species, recruitment=ConstantRecruitment(recruits))
        web = undriven(web, f"{stock}.recruitment").with_members(constant)
        others = (web.species.keys() | web.variables.keys()) - {stock}
        self.system = system = System(*by_fishing_rate(web, [stock]), hold=others)
        self.place = system.layout.species.index(stock)
        self.top = HIGHEST_RATE if system.layout.timing.instantaneous else 1.0
        self.grid = self._steady(np.linspace(0, self.top, POINTS))
        outputs = system.outputs(*self.grid)
        rates = fishing_rates(system.layout, outputs, fbar)[:, self.place]
        self.curve = pd.DataFrame({"species": stock, "F": rates, **self._measures(outputs)})

    def _steady(self, rates: Array) -> tuple[Array, Array]:
        p = rates[:, None]
        return attractor(self.system, self.system.start, p).values, p

    def _yield(self, outputs: Mapping[str, Array]) -> Array:
        return outputs["stock_landings"][:, self.place] / outputs["recruits"][:, self.place]

    def _spawners(self, outputs: Mapping[str, Array]) -> Array:
        """As the recruitment law counts them: by fecundity where it is given, else by weight."""
        layout, spawners = self.system.layout, outputs["ssb"][:, self.place]
        if layout.seasons.in_use:  # they are those of the spawning season
            spawners = outputs["spawners"][:, self.place]
        elif any(
            eggs := [cohort.fecundity or 0 for cohort in layout.web.species[self.stock].cohorts]
        ):
            spawners = outputs["numbers"][:, layout.of_cohort == self.place] @ eggs
        return spawners / outputs["recruits"][:, self.place]

    def _measures(self, outputs: Mapping[str, Array]) -> dict[str, Array]:
        return {
            "yield_per_recruit": self._yield(outputs),
            "spawners_per_recruit": self._spawners(outputs),
        }

    def _slope(self, z: Array, p: Array, nudge: float = 1e-6) -> Array:
        """The derivative of yield per recruit along the axis, by the implicit function theorem."""
        _, by_state, by_axis = self.system.linearised(z, p)
        drift = linear_solve(by_state, -by_axis[:, :, 0])
        more, less = (self.system.outputs(z + step * drift, p + step) for step in (nudge, -nudge))
        return (self._yield(more) - self._yield(less)) / (2 * nudge)

    def _spr(self, z: Array, p: Array) -> Array:
        return self._spawners(self.system.outputs(z, p)) / self.curve["spawners_per_recruit"][0]

    def points(self, now: float) -> dict[str, float]:
        """F0.1 and Fmax, and the yield and spawners per recruit at today's F."""
        system, (z, p) = self.system, self.grid
        tenth = 0.1 * self._slope(z[:1], p[:1])
        marks = {
            "F_01": last_holding(system, z, p, lambda *at: self._slope(*at) > tenth),
            "F_max": peak(system, z, p, self._yield),
        }
        found = {}
        for name, mark in marks.items():
            # Yield that stops rising because no fish are left has no peak.
            is_emptied = self.top == 1 and rate_at(system, self.stock, mark) >= 1 - 1e-5
            found[name] = np.nan if is_emptied else rate_at(system, self.stock, mark, self.fbar)
        today = self._measures(system.outputs(*self._steady(np.array([now]))))
        return found | {name: values[0] for name, values in today.items()}

    def spawning_potential(self, targets: Sequence[float], rates: pd.Series) -> dict[str, float]:
        """The F at each target spawning potential ratio (SPR), and the SPR at `F`, `F_msy` etc."""
        found = {}
        for target in targets:
            mark = last_holding(self.system, *self.grid, lambda *at, t=target: self._spr(*at) > t)
            found[f"F_spr{100 * target:g}"] = rate_at(self.system, self.stock, mark, self.fbar)
        on_axis = np.interp(rates, self.curve["F"], self.grid[1][:, 0], right=np.nan)
        return found | dict(
            zip("SPR" + rates.index.str[1:], self._spr(*self._steady(on_axis)), strict=True)
        )
