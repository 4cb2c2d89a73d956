"""A web and an optimiser's options, laid out as arrays for the solvers."""

from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecosim.engine import Layout, advance, instantaneous, trace
from ecosim.engine.components.capital import investment_paths, rented
from ecosim.engine.time import long_run, planned
from ecosim.errors import ConvergenceError, InfeasibleError, InvalidValueError, TraceError, warn
from ecosim.optimise.controls import Controls
from ecosim.optimise.decisions import Slots, check_controls, decisions_of, effort_holder
from ecosim.optimise.options import by_name
from ecosim.optimise.seasonal_effort import keeps_its_effort, open_to_seasons, with_mean_efforts
from ecosim.optimise.solution import OBJECTIVES
from ecosim.optimise.solvers.candidates import Candidate
from ecosim.web import FoodWeb
from ecosim.web.schedule import STAGES

SLACK = 1e-8
"""Limits are tightened by this share, so that the solver's rounding falls on their safe side."""
MOST_YEARS_IN_NUMPY = 24

Weights = np.ndarray | float


class Objective(NamedTuple):
    """A year's gain: the sum of some `rows` of its outputs, or that sum's `utility`."""

    rows: tuple[int, ...]
    utility: Any = None

    def of_total(self, total: Any) -> Any:
        """The gain from the sum, which may be symbolic."""
        return total if self.utility is None else self.utility.utility(total)

    def gain(self, outputs: np.ndarray, weights: Weights = 1.0) -> np.ndarray:
        """The gain from outputs along the last axis. A player gives the others' rows no weight."""
        return self.of_total(np.sum(outputs[..., list(self.rows)] * weights, axis=-1))


class Limit(NamedTuple):
    """Bounds on one of a year's outputs, after it is multiplied by `scale`."""

    row: int
    lower: float
    upper: float = np.inf
    scale: float = 1.0


class Problem:
    """The controls, objective and limits of an optimiser on a web.

    Args:
        web: The user's web, which is kept as `given`.
        options: The optimiser.
        steady: Whether a steady state is sought, so that the web is taken in the long run.
        taxed: Whether the web's taxes stay, as in a game.

    Attributes:
        web: The web that is searched. For a discounted steady state, its capital is rented.
        replayed: The same, with its capital owned.
        rates: The layout whose yearly change is the ODE's rate, if there is an ODE; else `layout`.
        declared: The limits that the web itself sets, such as effort within capacity.
        limits: Those, and the options' limits on the share fished.
        floors: Each species' least biomass.
    """

    def __init__(
        self, web: FoodWeb, options: Any, *, steady: bool = False, taxed: bool = False
    ) -> None:
        ranges = getattr(options, "controls", None) or {}
        check_controls(web, ranges)
        self.options, self.given = options, web
        yearly = getattr(options, "effort", None) == "path"
        chosen = [*ranges, *(investment_paths(web) if yearly else ())]
        web = planned(web, chosen, taxed=taxed).with_effort_by_patch()
        self.by_season = by_season = getattr(options, "by_season", False)
        web = open_to_seasons(web) if by_season else web
        if web.drivers:
            declared = [decision.path for decision in decisions_of(Layout(web), ranges, by_season)]
            web = planned(web, declared, taxed=taxed).with_effort_by_patch()
        self.replayed = web = long_run(web) if steady else web
        discount = getattr(options, "discount", 0.0)
        self.web = web = rented(web, discount) if steady and discount else web
        self.layout = layout = Layout(web)
        self.rates = Layout(instantaneous(web)) if layout.is_ode else layout
        rows = self.rows(OBJECTIVES[getattr(options, "objective", "profit")])
        self.objective = Objective(tuple(rows.tolist()), getattr(options, "utility", None))
        self._start, self._inputs = self.rates.start(), self.rates.inputs(1)[0]

        decisions = decisions_of(layout, ranges, by_season)
        self.slots = tuple(Slots.of(layout, decision.path) for decision in decisions)
        present = np.array([layout.theta[layout.slots(d.path)].mean() for d in decisions])
        self._paths = [decision.path for decision in decisions]
        self.controls = controls = Controls(decisions, present, options, self._fishing_rates)
        self._check_variables(ranges)
        only_built_in = not (web.agents or web.processes) and set(web.schedule.names) == set(STAGES)
        if only_built_in and controls.is_effort.all():  # effort can then only pay by its catch
            controls.upper[controls.idle] = controls.lower[controls.idle]
        constraints = [name for part in layout.components for name in part.constraints]
        self.declared = [Limit(row, 0.0) for name in constraints for row in self.rows(name)]
        if by_season and layout.fleets:
            rows = self.rows("unused_effort")[[keeps_its_effort(web, f) for f in layout.fleets]]
            self.declared += [Limit(row, 0.0) for row in rows]
        self.limits = self.declared + self._fraction_limits()
        self.limits_pressure = layout.timing.in_turn and web.seasons == 1
        """Whether a supply limit is on the share fished, rather than on the share that is left."""
        floors = getattr(options, "min_biomass", None)
        self.floors = by_name(floors, layout.species, 0.0, "species", "min_biomass")

    def _check_variables(self, paths: Any) -> None:
        """Raise if a control is a variable that the web changes too."""
        for path, slots in zip(self._paths, self.slots, strict=True):
            if path in paths and slots.state:
                values = self.controls.values(0.9 * self.controls.light)
                after = self.first_year(values[None])[0][0, list(slots.state)]
                if (after != values[self.controls.paths.index(path)]).any():
                    raise InvalidValueError(
                        f'"{path}" cannot be a control, because a process changes it. Control one '
                        "of that process's parameters instead."
                    )

    def decided(self, controls: np.ndarray) -> tuple[Any, Any]:
        """The efforts by fleet and the other decisions by path: Series, or frames for a path."""
        values, paths = self.controls.values(controls), self.controls.paths
        table = pd.DataFrame(np.atleast_2d(values), columns=paths)
        table = with_mean_efforts(self.web, table) if self.by_season else table
        efforts = {path: name for path in table if (name := effort_holder(self.web, path))}
        both = table[list(efforts)].rename(columns=efforts), table.drop(columns=list(efforts))
        return both if controls.ndim == 2 else (both[0].iloc[0], both[1].iloc[0])

    def rows(self, output: str) -> np.ndarray:
        """Where an output lies in a year's outputs."""
        place = self.layout.outputs[output]
        return np.arange(place.start, place.stop)

    def local_rows(self, output: str) -> np.ndarray:
        """The same, but for each patch if the web has patches."""
        by_patch = f"{output}_by_patch"
        return self.rows(by_patch if by_patch in self.layout.outputs else output)

    def first_year(self, values: np.ndarray) -> list[np.ndarray]:
        """The next states and the outputs of year 0, under each row of values of the decisions."""
        layout, count = self.rates, len(values)
        x, theta = np.tile(self._start, (count, 1)), np.tile(layout.theta, (count, 1))
        for slots, value in zip(self.slots, values.T, strict=True):
            x[:, list(slots.state)] = theta[:, list(slots.theta)] = value[:, None]
        # Efforts are measured as though the fleets already held the capital for them.
        x[:, layout.states["capital"]] = x[:, layout.states["capacity"]].sum(axis=1, keepdims=True)
        if count > MOST_YEARS_IN_NUMPY:
            from ecosim.engine.backends.evaluator import Evaluator

            with suppress(TraceError):
                return Evaluator(trace(layout, free=self._paths).step)(x, self._inputs, theta)
        after, outputs = np.empty(x.shape), np.empty((count, layout.output_size))
        for row in range(count):
            after[row], outputs[row] = advance(layout, x[row], self._inputs, theta[row])
        return [after, outputs]

    def _fishing_rates(self, values: np.ndarray) -> np.ndarray:
        return self.first_year(values)[1][:, self.local_rows("fishing_pressure")].max(
            axis=1, initial=0
        )

    @cached_property
    def lightly_fished(self) -> np.ndarray:
        """The outputs of year 0 under very light fishing by every fleet."""
        controls = self.controls
        values, efforts = controls.values(controls.light), controls.is_effort[controls.group]
        return self.first_year(np.where(efforts, 1e-3 * controls.unit, values)[None])[1][0]

    @cached_property
    def scale_rows(self) -> list[list[int]]:
        """The outputs that measure the size of a year's gain, in order of preference."""
        money = getattr(self.options, "objective", "profit") in ("net_value", "profit")
        both = [("revenue", "process_value"), ("cost", "damage", "nonmarket")] if money else []
        terms = [[row for name in names for row in self.rows(name)] for names in both]
        return [*terms, list(self.objective.rows)]

    def value_scale(self, outputs: np.ndarray) -> float:
        """What solvers divide the objective by: a year's gross gain, such as its revenue."""
        sizes = (np.abs(outputs[..., rows]).sum(axis=-1).mean() for rows in self.scale_rows)
        size = next((float(size) for size in sizes if 0 < size < np.inf), 1.0)
        if self.objective.utility is None:
            return size
        return 100 * float(np.diff(self.objective.of_total(size * np.array([0.5, 0.51])))[0])

    @cached_property
    def exhaustible(self) -> np.ndarray:
        """Which cohorts could be asked for more than there is. At instantaneous rates none can."""
        if self.limits_pressure:
            return self.lightly_fished[self.local_rows("fishing_pressure")] > 0
        living = self.lightly_fished[self.rows("biomass")][self.layout.of_cohort] > 0
        patches = len(self.local_rows("left")) // max(living.size, 1)
        return np.repeat(living, patches) & (not self.layout.timing.instantaneous)

    @property
    def supply_limits(self) -> list[Limit]:
        """Limits that keep each cohort's losses below its size, so that rationing makes no kink."""
        if self.limits_pressure:
            rows = self.local_rows("fishing_pressure")[self.exhaustible]
            return [Limit(row, -np.inf, 1 - SLACK / 10) for row in rows]
        return [Limit(row, SLACK / 10) for row in self.local_rows("left")[self.exhaustible]]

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
        rate = self.layout.timing.rate_for_share
        least, most = np.minimum(rate(least), 1e6), rate(most)
        if not least.any() and np.isinf(most).all():
            return []
        rows = self.rows("fishing_pressure")
        return [
            Limit(row, low or -np.inf, high)
            for row, low, high in zip(rows, least[cohorts], most[cohorts], strict=True)
            if self.lightly_fished[row] > 0 and (low > 0 or high < np.inf)
        ]

    def check(self, best: Candidate) -> None:
        """Raise if the search met no allowed point, and warn of any doubt about the best."""
        who = f'{type(self.options).__name__} on web "{self.web.name}"'
        if not best.feasible:
            options = "min_effort max_effort effort_ratio min_fraction max_fraction min_biomass"
            given = [
                f"{option}={value!r}"
                for option in (*options.split(), "keep_stocks", "max_change", "controls")
                if (value := getattr(self.options, option, None))
            ]
            if not np.isfinite(best.violation):
                raise ConvergenceError(
                    f"{who} found no effort under which the stocks stay finite and, if a steady "
                    "state is sought, settle. Simulate the web to see what it does."
                )
            raise InfeasibleError(
                f"{who} found no efforts that meet {', '.join(given)}. The nearest misses a limit "
                f"by {100 * best.violation:.3g}%. Loosen one, or search from more starts."
            )
        if not best.converged:
            warn(
                f"{who} did not converge: the search {best.status.value}. Its efforts are no "
                "optimum. Try more starts."
            )
        elif unbounded := self.controls.at_ceiling(best.controls):
            first = unbounded[0]
            what, fix = f'of "{first.path}"', "Bound it with controls."
            if first.is_effort:
                what = f'effort by "{first.fleet}"'
                fix = "Give max_effort or max_fraction, or a cost of effort."
            warn(f"{who}: more {what} always pays, so the search stopped at its own ceiling. {fix}")
