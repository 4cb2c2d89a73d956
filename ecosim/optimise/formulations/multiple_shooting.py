"""Multiple shooting: every year's state and controls are variables, tied by constraints."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import casadi as ca
import numpy as np

from ecosim.engine.backends.symbols import argument_symbols
from ecosim.optimise.controls import NEAR_BOUND
from ecosim.optimise.formulations.controlled_year import ControlledYear, nonnegative
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.single_shooting import DifferentiableShooting
from ecosim.optimise.solvers.candidates import Candidate, Status
from ecosim.optimise.solvers.ipopt import CACHED, RADAU_POINTS, chain_solver, run_ipopt

SCARCE = 1e-5
"""A scaled stock this small counts as empty."""
DEFECT_CORRECTIONS = 4
"""The most solves by collocation, each with the limits moved by the error of the last."""


class MultipleShooting:
    """A horizon as a chain of stages, each of which holds a scaled state and the controls.

    Where change is limited or has a cost, the state also holds last year's controls. A stiff ODE is
    crossed by collocation, in one implicit step of order 5 (Radau IIA) whatever its stiffness.
    States are scaled by the run of `typical` controls.
    """

    def __init__(
        self, shooting: DifferentiableShooting, horizon: Horizon, typical: np.ndarray
    ) -> None:
        problem, controls, stages = shooting.problem, shooting.controls, horizon.years + 1
        self._shooting, self._horizon = shooting, horizon
        collocated = shooting.stiff and problem.layout.is_ode and problem.objective.utility is None
        layout = problem.rates if collocated else problem.layout
        timing = problem.layout.timing
        rationed = not (
            timing.continuous or horizon.smooth or (timing.instantaneous and problem.declared)
        )
        year = ControlledYear(problem, horizon.limits, layout, rationed=rationed)
        sizes = np.tile(layout.start(), (stages, 1))
        sizes[:, year.kept] = shooting.states(typical)
        self._scale = layout.scales(np.abs(sizes).mean(axis=0))[year.kept]
        self._signed = layout.state_kinds[year.kept] == "level"
        self._change_limited = np.flatnonzero(
            np.isfinite(horizon.max_change) | (horizon.change_cost > 0)
        )
        self._points = RADAU_POINTS if collocated else []

        constants = year.constants(shooting.value_scale, horizon.gain_weights)
        negative = np.where(self._signed, year.start, -SCARCE * self._scale)
        trial = year.function(negative, controls.light, horizon.inputs[0], constants)
        signed = None if all(part.is_regular() for part in trial) else tuple(self._signed.tolist())
        supply_rows = 0 if problem.limits_pressure else horizon.supply.stop
        shape = tuple(controls.power), tuple(self._change_limited), supply_rows, signed, collocated
        self._solver = chain_solver(_stage(year.function, *shape), stages)

        # The first year has a weight of 1, or the solver's tolerance would swamp the late years.
        weights = horizon.weights / horizon.weights[0]
        changing = (np.arange(stages) > 0) & (np.arange(stages) < horizon.years)
        change_cost = np.outer(
            np.pad(horizon.change_weights, 1), horizon.change_cost[self._change_limited]
        )
        change_cost = change_cost[:stages] / horizon.weights[0]
        data = np.column_stack([horizon.inputs, weights, change_cost]).ravel()
        self._data = np.concatenate([data, self._scale, constants])
        # Rounding controls to their bounds afterwards must not breach the limit on change.
        rounding = 2 * NEAR_BOUND * controls.power * controls.upper ** (controls.power - 1)
        room = np.maximum(horizon.max_change - rounding, horizon.max_change * (1 - 1e-3))
        self._change = np.where(changing[:, None], room[self._change_limited], np.inf)

    def solve(self, start: np.ndarray, judged_by: Horizon) -> Candidate:
        """The nearest best path, with the value and violation of its run under `judged_by`."""
        path, shift = start, np.zeros(self._horizon.lower.shape)
        # An implicit step is not quite the scheduler's, so the limits move by the difference.
        for _ in range(DEFECT_CORRECTIONS if self._points else 1):
            path, levels, multipliers, status = self._solve_shifted(path, shift)
            found = self._shooting.evaluate(judged_by, path)
            if found.violation <= 1e-8 or status is not Status.CONVERGED:
                break
            shift = levels - self._horizon.levels(self._shooting.outputs(path))
        return replace(found, status=status, multipliers=multipliers)

    def _solve_shifted(self, path: np.ndarray, shift: np.ndarray) -> tuple[Any, Any, Any, Status]:
        """IPOPT's path, its levels and their multipliers, with the limits moved by `shift`."""
        horizon, size = self._horizon, self._scale.size
        controls, states = self._shooting.yearly(path), self._shooting.states(path) / self._scale
        stages, carried = horizon.years + 1, size + self._change_limited.size
        after = np.vstack([states[1:], states[-1:]])
        before = np.vstack([controls[:1], controls[:-1]])[:, self._change_limited]
        within = [states + point * (after - states) for point in self._points]
        guess = np.hstack([states, before, controls, *within])
        least, most = np.full(guess.shape, -np.inf), np.full(guess.shape, np.inf)
        chosen = slice(carried, carried + controls.shape[1])
        if horizon.smooth:
            # The supply limits imply this, but only bounds hold at every step of the search.
            least[:, :size] = np.where((states[0] > 0) & ~self._signed, 0.0, -np.inf)
        least[:-1, chosen], most[:-1, chosen] = horizon.bounds
        guess[-1, chosen] = least[-1, chosen] = most[-1, chosen] = self._shooting.controls.unfished
        least[0, :carried] = most[0, :carried] = guess[0, :carried]

        gaps, defects = np.zeros((stages, carried)), np.zeros((stages, len(within) * size))
        if horizon.keeps_empty:
            # An empty stock sits on a kink, so it is no variable, and its gap no equation.
            years, entries = np.nonzero((states[1:] == 0) & ~self._signed)
            least[years + 1, entries] = most[years + 1, entries] = 0.0
            gaps[years, entries] = np.inf
        result, status = run_ipopt(
            self._solver,
            x0=np.append(guess, guess[-1, :carried]),
            p=self._data,
            lbx=np.append(least, np.full(carried, -np.inf)),
            ubx=np.append(most, np.full(carried, np.inf)),
            lbg=np.hstack([-gaps, horizon.lower + shift, -self._change, defects]).ravel(),
            ubg=np.hstack([gaps, horizon.upper + shift, self._change, defects]).ravel(),
        )
        found = result["x"][: guess.size].reshape(guess.shape)[:-1, chosen]
        found = self._shooting.controls.rounded_to_bounds(np.where(np.isfinite(found), found, path))
        limited = slice(carried, carried + len(horizon.limits))
        levels, multipliers = (result[k].reshape(stages, -1)[:, limited] for k in ("g", "lam_g"))
        return found, levels, -multipliers * horizon.weights[0], status


@lru_cache(CACHED)
def _stage(
    year: ca.Function,
    power: tuple[float, ...],
    change_limited: tuple[int, ...],
    supply_rows: int,
    signed: tuple[bool, ...] | None,
    collocated: bool,
) -> ca.Function:
    """One year for `chain_solver`.

    Args:
        year: A `ControlledYear.function`.
        power: Each control's, as in `Controls`.
        change_limited: The controls whose yearly change has a limit or a cost.
        supply_rows: How many of the first limits are shares of a stock.
        signed: Which entries may be negative, if the others must be clipped at zero.
        collocated: Whether `year` gives an ODE's rates, to be integrated by collocation.
    """
    state, controls, inputs, constants = argument_symbols(year)
    scale, weight = ca.SX.sym("scale", state.numel()), ca.SX.sym("weight")
    before, change_cost = (
        ca.SX.sym("before", len(change_limited)),
        ca.SX.sym("change_cost", len(change_limited)),
    )

    # The guard is a kink just where a fished-out stock lies, so only laws that need it get it.
    guard = ca.SX if signed is None else partial(nonnegative, signed=signed)

    def advance(scaled: Any) -> tuple[Any, Any]:
        after, watched = year(guard(scaled) * scale, controls, inputs, constants)
        return after / scale, watched

    after, watched = advance(state)
    if supply_rows:
        # Supply limits are shares of a stock, whose derivatives are lost as it vanishes.
        watched[1 : 1 + supply_rows] = advance(ca.fmax(state, SCARCE))[1][1 : 1 + supply_rows]
    within = ca.SX.sym("within", state.numel(), len(RADAU_POINTS) * collocated)
    defects = ca.SX(0, 1)
    if collocated:
        derivative, _, quadrature = ca.collocation_coeff(RADAU_POINTS)
        points = [advance(point) for point in ca.horzsplit(within)]
        rates = ca.horzcat(*(moved for moved, _ in points)) - guard(within)
        defects = ca.vec(ca.mtimes(ca.horzcat(state, within), derivative) - rates)
        gain = ca.mtimes(ca.horzcat(*(flows[0] for _, flows in points)), quadrature)
        after, watched = within[:, -1], ca.vertcat(gain, watched[1:, 0])

    now, powers = (
        controls[list(change_limited), 0],
        ca.DM([power[control] for control in change_limited]),
    )
    change = now**powers - before**powers
    return ca.Function(
        "stage",
        [
            ca.vertcat(state, before, controls, ca.vec(within)),
            ca.vertcat(inputs, weight, change_cost),
            ca.vertcat(scale, constants),
        ],
        [
            ca.vertcat(after, now),
            ca.vertcat(watched[1:, 0], change, defects),
            ca.dot(change_cost, change**2) - weight * watched[0],
        ],
    )
