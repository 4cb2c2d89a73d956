"""A horizon written as a chain of stages, and one local search over it."""

from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ecosim.optimise.controls import NEAR_BOUND
from ecosim.optimise.formulations.controlled_year import (
    CACHED,
    ControlledYear,
    possible,
    run_solver,
    symbols,
)
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.solvers.ipopt import staged_solver

RADAU_POINTS = ca.collocation_points(3, "radau")
SCARCE = 1e-5


class Step(NamedTuple):
    """Where a search over the stages ended."""

    controls: np.ndarray
    watched: np.ndarray
    """Each year's limited outputs, as the stages have them."""
    pulls: np.ndarray
    converged: bool


class Transcription:
    """The stages of a horizon. Each holds a scaled state, and the controls.

    Where controls may change only so fast, or at a `friction`, the state also holds last year's.
    With `collocated`, `year` is an ODE, and a stage crosses it in one implicit step of order 5
    (Radau IIA), whose cost does not grow with the stiffness.
    """

    def __init__(
        self,
        year: ControlledYear,
        horizon: Horizon,
        *,
        scale: np.ndarray,
        turnover: float,
        max_change: np.ndarray,
        friction: np.ndarray,
        collocated: bool,
    ) -> None:
        self._horizon, self._scale, self._controls = horizon, scale, horizon.problem.controls
        self._linked = np.flatnonzero(np.isfinite(max_change) | (friction > 0))
        self._unsigned = year.layout.state_kinds[year.kept] != "level"
        self._points = RADAU_POINTS if collocated else []
        stages = horizon.years + 1
        power = tuple(self._controls.power)
        per_head = horizon.walls.stop if year.layout.web.timing == "simultaneous" else 0
        constants = year.constants(1 / turnover)
        below_zero = year.function(
            -SCARCE * scale, self._controls.light, horizon.inputs[0], constants
        )
        guarded = not all(result.is_regular() for result in below_zero)
        stage = _stage(year.function, power, tuple(self._linked), per_head, guarded, collocated)
        self._solver = staged_solver(stage, stages)

        # Late years weigh little, so the loss is scaled up for them to be solved as well.
        self._gain = 1 / horizon.weights[0]
        changing = (np.arange(stages) > 0) & (np.arange(stages) < horizon.years)
        weights = self._gain * horizon.weights
        data = [horizon.inputs, weights, np.outer(weights * changing, friction[self._linked])]
        self._data = np.concatenate([np.column_stack(data).ravel(), scale, constants])
        # Snapping controls to their bounds afterwards must not breach the limit.
        snapping = (
            2
            * NEAR_BOUND
            * self._controls.power
            * self._controls.upper ** (self._controls.power - 1)
        )
        room = np.maximum(max_change - snapping, max_change * (1 - 1e-3))
        self._change = np.where(changing[:, None], room[self._linked], np.inf)
        self._carried = scale.size + self._linked.size

    def solve(self, controls: np.ndarray, states: np.ndarray, shift: np.ndarray) -> Step:
        """Search from a course of controls and states, with the limits moved by `shift`."""
        horizon, (lower, upper) = self._horizon, self._controls.bounds
        stages, carried, count = horizon.years + 1, self._carried, self._controls.size
        states = states / self._scale
        after = np.vstack([states[1:], states[-1:]])
        before = np.vstack([controls[:1], controls[:-1]])[:, self._linked]
        within = [states + point * (after - states) for point in self._points]
        guess = np.hstack([states, before, controls, *within])
        least, most = np.full(guess.shape, -np.inf), np.full(guess.shape, np.inf)
        chosen = slice(carried, carried + count)
        if horizon.smooth:
            # The walls imply this, but only bounds hold at every step of the search.
            least[:, : self._scale.size] = np.where((states[0] > 0) & self._unsigned, 0.0, -np.inf)
        least[:, chosen], most[:, chosen] = lower, upper
        guess[-1, chosen] = least[-1, chosen] = most[-1, chosen] = self._controls.unfished
        least[0, :carried] = most[0, :carried] = guess[0, :carried]

        gaps = np.zeros((stages, carried))
        defects = np.zeros((stages, len(within) * states.shape[1]))
        if horizon.pinned:
            # An empty stock sits on a kink, so it is no variable, and its gap no equation.
            years, entries = np.nonzero(states[1:] == 0)
            least[years + 1, entries] = most[years + 1, entries] = 0.0
            gaps[years, entries] = np.inf
        result, converged = run_solver(
            self._solver,
            x0=np.append(guess, guess[-1, :carried]),
            p=self._data,
            lbx=np.append(least, np.full(carried, -np.inf)),
            ubx=np.append(most, np.full(carried, np.inf)),
            lbg=np.hstack([-gaps, horizon.lower + shift, -self._change, defects]).ravel(),
            ubg=np.hstack([gaps, horizon.upper + shift, self._change, defects]).ravel(),
        )
        found = result["x"].full().ravel()[: guess.size].reshape(guess.shape)[:, chosen]
        limited = slice(carried, carried + len(horizon.limits))
        rows, pulls = (result[key].full().reshape(stages, -1)[:, limited] for key in ("g", "lam_g"))
        found = np.where(np.isfinite(found), found, controls)
        return Step(self._controls.rounded_to_bounds(found), rows, -pulls / self._gain, converged)


@lru_cache(CACHED)
def _stage(
    year: ca.Function,
    power: tuple[float, ...],
    linked: tuple[int, ...],
    per_head: int,
    guarded: bool,
    collocated: bool,
) -> ca.Function:
    state, controls, inputs, constants = symbols(year)
    scale, weight = ca.SX.sym("scale", state.numel()), ca.SX.sym("weight")
    before, friction = ca.SX.sym("before", len(linked)), ca.SX.sym("friction", len(linked))

    # The guard is a kink just where a fished-out stock lies, so only laws that need it get it.
    guard = possible if guarded else ca.SX

    def cross(scaled: Any) -> tuple[Any, Any]:
        after, watched = year(guard(scaled) * scale, controls, inputs, constants)
        return after / scale, watched

    after, watched = cross(state)
    if per_head:
        # The walls are shares of a stock, whose slopes are lost in rounding as it vanishes.
        watched[1 : 1 + per_head] = cross(ca.fmax(state, SCARCE))[1][1 : 1 + per_head]
    within = ca.SX.sym("within", state.numel(), len(RADAU_POINTS) * collocated)
    defects = ca.SX(0, 1)
    if collocated:
        slopes, _, quadrature = ca.collocation_coeff(RADAU_POINTS)
        points = [cross(point) for point in ca.horzsplit(within)]
        rates = ca.horzcat(*(moved for moved, _ in points)) - guard(within)
        defects = ca.vec(ca.mtimes(ca.horzcat(state, within), slopes) - rates)
        gain = ca.mtimes(ca.horzcat(*(flows[0] for _, flows in points)), quadrature)
        after, watched = within[:, -1], ca.vertcat(gain, watched[1:, 0])

    now, powers = controls[list(linked), 0], ca.DM([power[control] for control in linked])
    change = now**powers - before**powers
    return ca.Function(
        "stage",
        [
            ca.vertcat(state, before, controls, ca.vec(within)),
            ca.vertcat(inputs, weight, friction),
            ca.vertcat(scale, constants),
        ],
        [
            ca.vertcat(after, now),
            ca.vertcat(watched[1:, 0], change, defects),
            ca.dot(friction, change**2) - weight * watched[0],
        ],
    )
