"""Running the traced year forwards for exact slopes, and backwards for shadow prices."""

from functools import lru_cache

import casadi as ca
import numpy as np

from ecosim.optimise.formulations.controlled_year import CACHED, Buffered, ControlledYear, symbols
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.solvers.local import Slopes

MOST_UNROLLED = 300_000
"""A run of fewer operations is written out whole, which spares copying between years."""


class ConstantRun:
    """The outcome of holding efforts constant over a horizon, with its exact Jacobian."""

    def __init__(self, year: ControlledYear, horizon: Horizon, turnover: float) -> None:
        self._year, self._horizon, self._turnover = year, horizon, turnover
        self._run = Buffered(_with_slopes(year.function, horizon.years + 1))
        self._start = Buffered(year.traced.start)

    def slopes(self, theta: np.ndarray | None = None) -> Slopes:
        """The outcome and its Jacobian, for the web's own numbers or for others."""
        year, horizon = self._year, self._horizon
        theta = year.layout.theta if theta is None else theta
        start, constants = (
            self._start(theta)[0][year.kept],
            year.constants(1 / self._turnover, theta),
        )

        def slopes(controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (flat,) = self._run(controls, start, horizon.inputs, constants)
            watched = flat.reshape(horizon.years + 1, 1 + controls.size, -1).swapaxes(1, 2)
            return horizon.outcome(watched[..., 0]), horizon.combine(watched[..., 1:])

        return slopes


@lru_cache(CACHED)
def _with_slopes(year: ca.Function, years: int) -> ca.Function:
    state, controls, inputs, constants = symbols(year)
    count = controls.numel()
    drift = ca.SX.sym("drift", state.numel(), count)
    results = ca.vertcat(*year(state, controls, inputs, constants))
    slopes = ca.jtimes(results, ca.vertcat(state, controls), ca.vertcat(drift, ca.SX.eye(count)))
    both = ca.densify(ca.cse(ca.horzcat(results, slopes)))
    names = values = [fixed := ca.vertcat(controls, constants)]
    # What depends on neither state nor year is worked out once. CasADi cannot do so across calls.
    if not year.find_functions():
        both, names, values = ca.extract_parametric(both, fixed, {"extract_trivial": True})
    prepare = ca.Function("prepare", [controls, constants], [ca.vertcat(ca.SX(0, 1), *values)])
    step = ca.Function(
        "step",
        [ca.vec(ca.horzcat(state, drift)), inputs, ca.vertcat(ca.SX(0, 1), *names)],
        [ca.vec(both[: state.numel(), :]), ca.vec(both[state.numel() :, :])],
    )
    start, controls, _, constants = symbols(year, ca.MX)
    inputs = ca.MX.sym("inputs", inputs.numel(), years)
    first = ca.vertcat(start, ca.DM.zeros(drift.numel()))
    _, watched = step.mapaccum(years, {"base": -1})(first, inputs, prepare(controls, constants))
    run = ca.Function("run", [controls, start, inputs, constants], [watched])
    return run.expand() if step.n_instructions() * years < MOST_UNROLLED else run


def costates(
    year: ControlledYear,
    horizon: Horizon,
    controls: np.ndarray,
    states: np.ndarray,
    pulls: np.ndarray,
) -> np.ndarray:
    """What a unit more of each state, as each year opens, adds to the optimum in that year's money.

    `pulls` is the present worth of a unit more of each limited output in each year.
    """
    back, constants = Buffered(_backwards(year.function)), year.constants(1.0)
    worth = np.zeros((horizon.years + 2, states.shape[1]))
    for t in reversed(range(horizon.years + 1)):
        seeds = np.concatenate([worth[t + 1], [horizon.factors[t]], pulls[t]])
        (worth[t],) = back(states[t], controls[t], horizon.inputs[t], constants, seeds)
    growth = 1 + horizon.problem.options.discount
    return worth[:-1] * growth ** np.arange(horizon.years + 1.0)[:, None]


@lru_cache(CACHED)
def _backwards(year: ca.Function) -> ca.Function:
    arguments = symbols(year)
    results = ca.vertcat(*year(*arguments))
    seeds = ca.SX.sym("seeds", results.numel())
    worth = ca.jtimes(results, arguments[0], seeds, True)
    return ca.Function("back", [*arguments, seeds], [ca.densify(worth)])
