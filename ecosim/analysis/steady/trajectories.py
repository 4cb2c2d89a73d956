"""Paths through the state space."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.analysis.steady.search import no_axes
from ecosim.analysis.steady.system import System
from ecosim.engine import trace
from ecosim.engine.steady.system import RARE
from ecosim.laws.base import Array

MAX_EVALUATIONS = 20_000
SUDDEN = 1e6
"""A loss per head at which a stock is being emptied in finite time."""


@lru_cache(maxsize=16)
def _holding_step(step: Any) -> Any:
    """The step with no outputs. After theta, its constants say which entries may move."""
    import casadi as ca

    x, inputs, theta, moves = (ca.SX.sym("v", step.size1_in(index)) for index in (0, 1, 2, 0))
    following = ca.if_else(moves, step(x, inputs, theta)[0], x)
    return ca.Function("year", [x, inputs, ca.vertcat(theta, moves)], [following, ca.SX(0, 1)])


class Stepper:
    """Steps a system just as `simulate` does, but puts back whatever it holds after each year."""

    def __init__(self, system: System) -> None:
        from ecosim.engine.rollout import Rollout

        year = trace(system.web, for_runs=True)
        self.system, self.layout = system, year.layout
        self._rollout = Rollout(_holding_step(year.step))
        moves = np.isin(np.arange(self.layout.state_size), system.moving)
        self._constants = np.append(self.layout.theta, moves)
        self.inputs, substeps = self.layout.inputs(1), self.layout.substeps
        self.work = self.layout.state_size * (10 * substeps if substeps > 1 else 1)
        """A measure of what one year costs."""

    def run(self, z: Array, years: int) -> Array:
        """The states of years 0 to `years`."""
        system, inputs = self.system, self.inputs.repeat(years, axis=0)
        path = self._rollout.run(system.full(z[None])[0], inputs, self._constants, states=True)
        return path.states[:, system.moving] / system.scale


def trajectory(system: System, z: Array, years: float, samples: int) -> tuple[Array, Array]:
    """Times and states: each year of a map, or so many `samples` of an ODE."""
    if not system.is_ode:
        return np.arange(int(years) + 1), Stepper(system).run(z, int(years))
    with np.errstate(all="ignore"):
        return _integrated(system, z, np.linspace(0, years, samples))


def _integrated(system: System, z: Array, times: Array) -> tuple[Array, Array]:
    """Amounts are integrated as logarithms, to keep their digits in the trough of a deep cycle."""
    from scipy.integrate import LSODA

    logged, fastest = ~system.signed, 0.0
    for _ in system.groups:  # an inflow may reach an empty pool by way of others
        z = np.where(logged & (z == 0) & (system.change(z[None], no_axes(z[None]))[0] > 0), RARE, z)
    alive = z > 0

    def states(unknowns: Array) -> Array:
        return np.where(logged, np.exp(unknowns) * alive, unknowns)

    def rate(_: float, unknowns: Array) -> Array:
        nonlocal fastest
        change = system.change(states(unknowns)[None], np.empty((1, 0)))[0]
        rates = np.where(logged, change / np.exp(unknowns) * alive, change)
        fastest = -rates[logged].min(initial=0)
        return rates

    path = [np.where(logged, np.log(np.where(alive, z, 1.0)), z)]
    solver = LSODA(rate, 0, path[0], times[-1], rtol=1e-8, atol=1e-8)
    # The ODE no longer holds once a stock is eaten down to nothing, so the path ends there.
    while solver.status == "running" and solver.nfev < MAX_EVALUATIONS and fastest < SUDDEN:
        solver.step()
        due = times[len(path) : times.searchsorted(solver.t, "right")]
        if solver.status != "failed" and len(due):
            path.extend(solver.dense_output()(due).T)
    return times[: len(path)], states(np.array(path))
