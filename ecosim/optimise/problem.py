"""A web and an optimiser's options, laid out as arrays for the solvers."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine import Layout, advance, instantaneous
from ecosim.errors import ConvergenceError, InfeasibleError
from ecosim.optimise.controls import Controls
from ecosim.optimise.options import by_name
from ecosim.optimise.solution import OBJECTIVES
from ecosim.optimise.solvers.multistart import Candidate, warn
from ecosim.web import FoodWeb
from ecosim.web.schedule import STAGES

SLACK = 1e-8
"""Limits are tightened by this share, so that the solver's rounding falls on their safe side."""


class Limit(NamedTuple):
    """Bounds on one of a year's outputs, after it is multiplied by `scale`."""

    row: int
    lower: float
    upper: float = np.inf
    scale: float = 1.0


class Problem:
    """The controls, objective and limits for a web that is ready to be managed."""

    def __init__(self, web: FoodWeb, options: Any) -> None:
        self.web, self.options = web, options
        self.layout = Layout(web)
        self.plain = not web.agents and sorted(web.schedule.names) == sorted(STAGES)
        """Whether a year is only the built-in stages."""
        self.rates = Layout(instantaneous(web)) if web.timing == "continuous" else self.layout
        self._start = self.rates.start()
        self._inputs = self.rates.inputs(1)[0]
        effort = self._start[self.rates.states["capacity"]]
        self.controls = Controls(self.layout.fleets, options, self._highest_rate, effort)
        if self.plain:
            idle = self.controls.idle
            self.controls.upper[idle] = self.controls.lower[idle]
        self.limits = self._fraction_limits()
        self.floors = self.floor_by_species(getattr(options, "min_biomass", None), "min_biomass")

    def rows(self, output: str) -> np.ndarray:
        """Where an output lies in a year's outputs."""
        place = self.layout.outputs[output]
        return np.arange(place.start, place.stop)

    def first_year(self, effort: np.ndarray) -> np.ndarray:
        """The outputs of year 0 under some efforts."""
        state = self._start.copy()
        state[self.rates.states["capacity"]] = effort
        return advance(self.rates, state, self._inputs)[1]

    def _highest_rate(self, effort: np.ndarray) -> float:
        return float(self.first_year(effort)[self.rows("fishing_pressure")].max(initial=0))

    @cached_property
    def opening(self) -> np.ndarray:
        """The outputs of year 0 under very light fishing by every fleet."""
        return self.first_year(1e-3 * self.controls.unit)

    @cached_property
    def gains(self) -> np.ndarray:
        """The outputs whose sum is the objective."""
        return self.rows(OBJECTIVES[getattr(self.options, "objective", "profit")])

    def turnover(self, outputs: np.ndarray) -> float:
        """The size of a year's objective before its terms cancel: the unit of scaled value."""
        by_yield = getattr(self.options, "objective", None) == "yield"
        for names in (
            (["landings"],) if by_yield else (["revenue"], ["cost", "damage", "nonmarket"])
        ):
            rows = np.concatenate([self.rows(name) for name in names])
            size = float(np.abs(np.atleast_2d(outputs)[:, rows]).sum(axis=1).mean())
            if 0 < size < np.inf:
                return size
        return 1.0

    @cached_property
    def exhaustible(self) -> np.ndarray:
        """Which cohorts' takers could ask for more than there is."""
        if self.web.timing == "sequential":
            return self.opening[self.rows("fishing_pressure")] > 0
        living = self.opening[self.rows("biomass")][self.layout.of_cohort] > 0
        return living & (self.web.timing == "simultaneous")

    @property
    def walls(self) -> list[Limit]:
        """Takers may not ask for more than there is. Inside these limits the year is smooth."""
        if self.web.timing == "sequential":
            rows = self.rows("fishing_pressure")[self.exhaustible]
            return [Limit(row, -np.inf, 1 - SLACK / 10) for row in rows]
        return [Limit(row, SLACK / 10) for row in self.rows("left")[self.exhaustible]]

    def floor_by_species(self, floors: Any, option: str) -> np.ndarray:
        """An option's least biomass for each species."""
        return by_name(floors, self.layout.species, 0.0, "species", option)

    def floor_limits(self, floors: np.ndarray) -> list[Limit]:
        """The limits that keep species above these biomasses."""
        rows = zip(self.rows("biomass"), floors, strict=True)
        return [Limit(row, 1 + SLACK, scale=1 / floor) for row, floor in rows if floor > 0]

    def _fraction_limits(self) -> list[Limit]:
        species, cohorts = self.layout.species, self.layout.of_cohort
        least, most = (
            by_name(getattr(self.options, option, None), species, default, "species", option)
            for option, default in (("min_fraction", 0.0), ("max_fraction", np.inf))
        )
        for name in np.array(species)[least > most]:
            raise InfeasibleError(f'min_fraction exceeds max_fraction for "{name}". Widen them.')
        if self.web.timing in ("baranov", "continuous"):
            with np.errstate(divide="ignore"):
                least, most = -np.log1p(-least), -np.log1p(-np.minimum(most, 1))
            least = np.minimum(least, 1e6)
        if not least.any() and np.isinf(most).all():
            return []
        rows = self.rows("fishing_pressure")
        return [
            Limit(row, low or -np.inf, high)
            for row, low, high in zip(rows, least[cohorts], most[cohorts], strict=True)
            if self.opening[row] > 0 and (low > 0 or high < np.inf)
        ]

    def verdict(self, best: Candidate) -> None:
        """Raise if the search met no allowed point, and warn of any doubt about the best."""
        who = f'{type(self.options).__name__} on web "{self.web.name}"'
        if not best.feasible:
            options = "min_effort max_effort effort_ratio min_fraction max_fraction min_biomass"
            given = [
                f"{option}={value!r}"
                for option in (*options.split(), "keep_stocks", "max_change")
                if (value := getattr(self.options, option, None))
            ]
            if not np.isfinite(best.shortfall):
                raise ConvergenceError(
                    f"{who} found no effort under which the stocks stay finite and, if a steady "
                    "state is sought, settle. Simulate the web to see what it does."
                )
            raise InfeasibleError(
                f"{who} found no efforts that meet {', '.join(given)}. The nearest misses a limit "
                f"by {100 * best.shortfall:.3g}%. Loosen one, or search from more starts."
            )
        if not best.converged:
            warn(f"{who} did not converge, so its efforts are no optimum. Try more starts.")
        elif fleets := self.controls.at_ceiling(best.controls):
            warn(
                f'{who}: more effort by "{fleets[0]}" always pays, so the search stopped at its '
                "own ceiling. Give max_effort or max_fraction, or a cost of effort."
            )
