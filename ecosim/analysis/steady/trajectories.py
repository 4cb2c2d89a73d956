"""Paths through the state space."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.analysis.steady.search import no_axes
from ecosim.analysis.steady.system import System
from ecosim.engine import trace
from ecosim.laws.base import Array

LEG = 100
MAX_EVALUATIONS = 20_000


@lru_cache(maxsize=16)
def _leg(step: Any) -> Any:
    import casadi as ca

    x, u, theta = (ca.MX.sym("v", step.size1_in(index)) for index in range(3))
    return ca.Function("year", [x, u, theta], [step(x, u, theta)[0]]).mapaccum(LEG)


def simulated(system: System, z: Array, years: int) -> Array:
    """The states of years 0 to `years`, just as `simulate` steps the whole web."""
    year = trace(system.web)
    inputs, theta = year.layout.inputs(1)[0], year.layout.theta
    path = [system.full(z[None])]
    for _ in range(0, years, LEG):
        path.append(_leg(year.step)(path[-1][-1], inputs, theta).full().T)
    return np.vstack(path)[: years + 1, system.moving] / system.scale


def trajectory(system: System, z: Array, years: float, samples: int) -> tuple[Array, Array]:
    """Times and states, with the held names held: each year, or so many `samples` of an ODE."""
    if system.is_ode:
        return _integrated(system, z, np.linspace(0, years, samples))
    path = [z[None]]
    with np.errstate(all="ignore"):
        for _ in range(int(years)):
            path.append(path[-1] + system.change(path[-1], no_axes(path[-1])))
    return np.arange(len(path)), np.vstack(path)


def _integrated(system: System, z: Array, times: Array) -> tuple[Array, Array]:
    from scipy.integrate import LSODA

    def rate(_: float, state: Array) -> Array:
        return system.change(np.maximum(state[None], 0), no_axes(state[None]))[0]

    solver = LSODA(rate, 0, z, times[-1], rtol=1e-7, atol=1e-12)
    path = [z]
    # The ODE no longer holds once a stock has been eaten down to nothing, so the path ends there.
    while solver.status == "running" and solver.nfev < MAX_EVALUATIONS and solver.y.min() > -1e-9:
        solver.step()
        if solver.status != "failed":
            path.extend(solver.dense_output()(times[len(path) :][times[len(path) :] <= solver.t]).T)
    return times[: len(path)], np.maximum(path, 0)
