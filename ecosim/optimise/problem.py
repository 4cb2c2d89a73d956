"""A web and an optimiser's options, laid out as arrays for the solvers."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecosim.engine import Layout, advance, instantaneous
from ecosim.engine.time import long_run, planned
from ecosim.errors import ConvergenceError, InfeasibleError, InvalidValueError
from ecosim.optimise.controls import Controls
from ecosim.optimise.decisions import Slots, check_controls, decisions_of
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
    """The controls, objective and limits of an optimiser on a web.

    `web` is the web under the plan, in the long run if `steady`, and with its taxes if `taxed`.
    `rates` lays out the web whose yearly change is the ODE's rate, if there is an ODE.
    """

    def __init__(
        self, web: FoodWeb, options: Any, *, steady: bool = False, taxed: bool = False
    ) -> None:
        ranges = getattr(options, "controls", None) or {}
        check_controls(web, ranges)
        self.options, self.given = options, web
        web = planned(web, ranges, taxed=taxed)
        if web.drivers:
            web = planned(web, [d.path for d in decisions_of(Layout(web), ranges)], taxed=taxed)
        self.web = web = long_run(web) if steady else web
        self.layout = layout = Layout(web)
        self.rates = Layout(instantaneous(web)) if layout.is_ode else layout
        self._start, self._inputs = self.rates.start(), self.rates.inputs(1)[0]

        decisions = decisions_of(layout, ranges)
        self.slots = tuple(Slots.of(layout, decision.path) for decision in decisions)
        present = np.array([layout.theta[layout.slots(d.path)].mean() for d in decisions])
        self.controls = controls = Controls(decisions, present, options, self._highest_rate)
        self._check_variables(ranges)
        only_built_in = not (web.agents or web.processes) and set(web.schedule.names) == set(STAGES)
        if only_built_in and controls.is_effort.all():  # effort can then only pay by its catch
            controls.upper[controls.idle] = controls.lower[controls.idle]
        declared = [name for part in layout.components for name in part.constraints]
        self.limits = [Limit(row, 0.0) for name in declared for row in self.rows(name)]
        self.limits += self._fraction_limits()
        self.floors = self.floor_by_species(getattr(options, "min_biomass", None), "min_biomass")

    def _check_variables(self, paths: Any) -> None:
        """Raise if a control is a variable that the web changes too."""
        for path, slots in zip(self.controls.paths, self.slots, strict=True):
            if path in paths and slots.state:
                values = self.controls.values(0.9 * self.controls.light)
                after = self.first_year(values)[0][list(slots.state)]
                if (after != values[self.controls.paths.index(path)]).any():
                    raise InvalidValueError(
                        f'"{path}" cannot be a control, because a process changes it. Control one '
                        "of that process's parameters instead."
                    )

    def decided(self, controls: np.ndarray) -> tuple[Any, Any]:
        """The efforts by fleet and the other decisions by path: Series, or frames for a path."""
        values, paths = self.controls.values(controls), self.controls.paths
        table = pd.DataFrame(np.atleast_2d(values), columns=paths)
        efforts = {f"{name}.effort": name for name in self.given.fleets}
        efforts = {path: name for path, name in efforts.items() if path in paths}
        both = table[list(efforts)].rename(columns=efforts), table.drop(columns=list(efforts))
        return both if controls.ndim == 2 else (both[0].iloc[0], both[1].iloc[0])

    def rows(self, output: str) -> np.ndarray:
        """Where an output lies in a year's outputs."""
        place = self.layout.outputs[output]
        return np.arange(place.start, place.stop)

    def first_year(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The next state and the outputs of year 0, under some values of the decisions."""
        state, theta = self._start.copy(), self.rates.theta.copy()
        for slots, value in zip(self.slots, values, strict=True):
            state[list(slots.state)] = theta[list(slots.theta)] = value
        return advance(self.rates, state, self._inputs, theta)

    def _highest_rate(self, values: np.ndarray) -> float:
        return float(self.first_year(values)[1][self.rows("fishing_pressure")].max(initial=0))

    @cached_property
    def opening(self) -> np.ndarray:
        """The outputs of year 0 under very light fishing by every fleet."""
        controls = self.controls
        values, efforts = controls.values(controls.light), controls.is_effort[controls.group]
        return self.first_year(np.where(efforts, 1e-3 * controls.unit, values))[1]

    @cached_property
    def gains(self) -> np.ndarray:
        """The outputs whose sum is the objective."""
        return self.rows(OBJECTIVES[getattr(self.options, "objective", "profit")])

    def turnover(self, outputs: np.ndarray) -> float:
        """The size of a year's objective before its terms cancel: the unit of scaled value."""
        objective = getattr(self.options, "objective", "profit")
        sizes = [[OBJECTIVES[objective]]]
        if objective in ("net_value", "profit"):
            sizes = [["revenue", "process_value"], ["cost", "damage", "nonmarket"], *sizes]
        for names in sizes:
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
                for option in (*options.split(), "keep_stocks", "max_change", "controls")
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
        elif unbounded := self.controls.at_ceiling(best.controls):
            first = unbounded[0]
            what, fix = f'of "{first.path}"', "Bound it with controls."
            if first.is_effort:
                what = f'effort by "{first.fleet}"'
                fix = "Give max_effort or max_fraction, or a cost of effort."
            warn(f"{who}: more {what} always pays, so the search stopped at its own ceiling. {fix}")
