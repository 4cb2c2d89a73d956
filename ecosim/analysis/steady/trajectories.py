"""Paths through the state space, and webs that start on them."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.analysis.steady.search import no_axes
from ecosim.analysis.steady.system import HAIR, System
from ecosim.engine import Layout, advance, trace
from ecosim.laws.base import Array
from ecosim.optimise.restart import started_at
from ecosim.web import FoodWeb

LEG = 100
MAX_EVALUATIONS = 20_000
SUDDEN = 1e6


@lru_cache(maxsize=16)
def _leg(step: Any) -> Any:
    import casadi as ca

    x, u, theta, moves = (ca.MX.sym("v", step.size1_in(index)) for index in (0, 1, 2, 0))
    following = moves * step(x, u, theta)[0] + (1 - moves) * x
    return ca.Function("year", [x, u, theta, moves], [following]).mapaccum(LEG)


class Stepper:
    """Steps a system just as `simulate` does, but puts back whatever it holds after each year."""

    def __init__(self, system: System) -> None:
        year = trace(system.web)
        layout = year.layout
        moves = np.isin(np.arange(layout.state_size), system.moving).astype(float)
        self.system, self._leg = system, _leg(year.step)
        self._constants = layout.inputs(1)[0], layout.theta, moves
        self.work = layout.state_size * (10 * layout.substeps if layout.substeps > 1 else 1)
        """A measure of what one year costs."""

    def run(self, z: Array, years: int) -> Array:
        """The states of years 0 to `years`."""
        path = [self.system.full(z[None])]
        for _ in range(0, years, LEG):
            path.append(self._leg(path[-1][-1], *self._constants).full().T)
        return np.vstack(path)[: years + 1, self.system.moving] / self.system.scale


def trajectory(system: System, z: Array, years: float, samples: int) -> tuple[Array, Array]:
    """Times and states: each year of a map, or so many `samples` of an ODE."""
    if not system.is_ode:
        return np.arange(int(years) + 1), Stepper(system).run(z, int(years))
    with np.errstate(all="ignore"):
        return _integrated(system, z, np.linspace(0, years, samples))


def _integrated(system: System, z: Array, times: Array) -> tuple[Array, Array]:
    """Integrate the logarithms, so that a stock keeps its digits in the trough of a deep cycle."""
    from scipy.integrate import LSODA

    z = np.where((z == 0) & (system.change(z[None], no_axes(z[None]))[0] > 0), HAIR, z)
    alive, fastest = z > 0, 0.0

    def rate(_: float, logs: Array) -> Array:
        nonlocal fastest
        state = np.exp(logs)[None]
        rates = system.change(state * alive, no_axes(state))[0] / state[0] * alive
        fastest = -rates.min()
        return rates

    logs = [np.log(np.where(alive, z, 1.0))]
    solver = LSODA(rate, 0, logs[0], times[-1], rtol=1e-8, atol=1e-8)
    # The ODE no longer holds once a stock is eaten down to nothing, so the path ends there.
    while solver.status == "running" and solver.nfev < MAX_EVALUATIONS and fastest < SUDDEN:
        solver.step()
        if solver.status != "failed" and len(
            due := times[len(logs) : times.searchsorted(solver.t, "right")]
        ):
            logs.extend(solver.dense_output()(due).T)
    return times[: len(logs)], np.exp(logs) * alive


def web_at(web: FoodWeb, state: Array) -> FoodWeb:
    """The web, starting from one of the engine's whole states."""
    layout = Layout(web)
    efforts = zip(layout.fleets, state[layout.states["capacity"]], strict=True)
    stocked = started_at(layout, advance(layout, state, layout.inputs(1)[0])[1])
    return stocked.with_parameters({f"{name}.effort": effort for name, effort in efforts})
