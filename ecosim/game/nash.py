"""The steady state of the open-loop game among equal teams, which may each use every ground.

The optimiser `Nash` lets fleets play each other. Here N teams share each ground's profit π in
proportion to their effort. In the symmetric equilibrium, wherever total effort E is above zero,

    (1 - 1/N) π / E + (1/N) dV/dE = the user cost of boats,

where V is the present value of all teams' profit, and E changes for one year. With N = 1 this is
the golden rule, and as N grows it becomes the zero profit of open access.
"""

from itertools import product

import casadi as ca
import numpy as np
from scipy.optimize import least_squares

from ecosim.engine.rollout import Rollout
from ecosim.engine.time import long_run
from ecosim.errors import ConvergenceError
from ecosim.game.symbolic import SymbolicYear
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

YEARS_TO_STEADY_STATE = 400
VALUED_YEARS = 250
LEAST = 1e-7
"""Effort stays at this share of its typical value, where profit per effort is still defined."""
STEP = 1e-6
TOLERANCE = 1e-4


def nash_effort(
    web: FoodWeb, teams: int, discount: float, user_cost: Array, typical: Array
) -> Array:
    """Total effort on each ground. `user_cost` and a `typical` effort are by ground too."""
    year = SymbolicYear(long_run(web))
    layout, grounds = year.layout, len(typical)
    effort = ca.SX.sym("effort", grounds)
    after, outputs = year.step(effort, layout.inputs(1)[0])
    profit = outputs[layout.outputs["profit_by_patch" if web.space else "profit"]]
    rollout = Rollout(ca.Function("game", [year.x, effort, year.theta], [after, profit]))
    factors = (1 + discount) ** -np.arange(VALUED_YEARS, dtype=float)

    def residuals(levels: Array, copies: int) -> Array:
        """Zero where a ground's condition holds, or where it is left alone as it does not pay."""
        levels = levels.repeat(copies, axis=-1)
        held = (levels * typical)[..., None, :]
        steady = rollout.run(layout.start(), held.repeat(YEARS_TO_STEADY_STATE, -2), layout.theta)
        years = held.repeat(VALUED_YEARS, -2)
        value = rollout.adjoint(
            steady.final, years, layout.theta, factors, by_inputs=range(grounds)
        )
        average = steady.outputs[..., -1, :] / held[..., 0, :]
        gain = (1 - 1 / teams) * average + value.inputs[..., 0, :] / teams
        loss, room = np.arcsinh(1 - gain / user_cost), levels - LEAST
        return np.nan_to_num(room + loss - np.hypot(room, loss), nan=1e3)  # Fischer-Burmeister

    def jacobian(levels: Array, copies: int) -> Array:
        moved = np.vstack([levels, levels + STEP * np.eye(len(levels))])
        both = residuals(moved, copies)
        return (both[1:] - both[0]).T / STEP

    # One level for all of a fleet's grounds is tried first, so that alike grounds are fished alike.
    for start, copies in product((1.0, 0.3, 2.0), dict.fromkeys([grounds // len(web.fleets), 1])):
        first = np.full(grounds // copies, start)
        found = least_squares(
            residuals, first, jacobian, (LEAST, np.inf), max_nfev=80, args=(copies,)
        )
        if np.abs(found.fun).max() < TOLERANCE:
            return np.where(found.x < TOLERANCE, 0.0, found.x).repeat(copies) * typical
    raise ConvergenceError("no steady Nash equilibrium was found.")
