"""The traced year as a function of the controls, which is all that a formulation sees of a web."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from ecosim.engine import Layout, trace
from ecosim.engine.backends.symbols import Symbolic, argument_symbols, column
from ecosim.engine.rollout import Rollout, Trajectory
from ecosim.optimise.controls import LEAST_CONTROL
from ecosim.optimise.decisions import Slots
from ecosim.optimise.problem import Limit, Objective, Problem, Weights
from ecosim.optimise.solvers.ipopt import CACHED


class ControlledYear:
    """One year of a problem, with its decisions written to their slots.

    Its state is the web's without the entries that decisions set; `kept` lists the others. What it
    *watches* is a vector of the year's gain and then each limited output. Webs that differ only in
    their numbers share its functions, so solvers and kernels are cached on those.

    Args:
        problem: The decisions and the objective.
        limits: The outputs to watch.
        layout: The year to trace, if not the problem's own.
        free: Further paths whose numbers will vary.
        tracing: Options for `trace`.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Sequence[Limit] = (),
        layout: Layout | None = None,
        free: Sequence[str] = (),
        **tracing: bool,
    ) -> None:
        self.problem, self.limits = problem, limits
        self.layout = layout or problem.layout
        self.traced = trace(self.layout, free=[*free, *problem.controls.paths], **tracing)
        self.kept = _undecided(self.layout.state_size, problem.slots)
        self.start = self.layout.start()[self.kept]
        self.with_decisions = _with_decisions(self.traced.step, problem.slots)
        """(state, [decisions, inputs], theta) -> (next state, all outputs)."""

    @cached_property
    def function(self) -> ca.Function:
        """(state, controls, inputs, constants) -> (next state, what is watched)."""
        controls, rows = self.problem.controls, tuple(limit.row for limit in self.limits)
        scaling = tuple(controls.group.tolist()), tuple(controls.power.tolist())
        return _with_controls(self.with_decisions, *scaling, self.problem.objective, rows)

    def constants(self, value_scale: float, weights: Weights = 1.0) -> np.ndarray:
        """The last argument of `function`, which begins with theta. See `Objective.gain`."""
        controls, scales = self.problem.controls, [limit.scale for limit in self.limits]
        weights = np.broadcast_to(weights, len(self.problem.objective.rows))
        parts = self.layout.theta, controls.offset, controls.unit, weights, scales, [value_scale]
        return np.concatenate(parts)

    def rollout(self, *, yearly: bool) -> Rollout:
        """`function` over the years. `yearly` controls lead the inputs, others the constants."""
        return Rollout(_as_step(self.function, yearly))

    def run(self, controls: np.ndarray, inputs: np.ndarray, start: Any = None) -> Trajectory:
        """The states and all the outputs, under controls of shape (..., years, controls)."""
        values = self.problem.controls.values(controls, rounded=False)
        inputs = np.broadcast_to(inputs, (*values.shape[:-1], inputs.shape[-1]))
        yearly = np.concatenate([values, inputs], axis=-1)
        start = self.start if start is None else start
        return Rollout(self.with_decisions).run(start, yearly, self.layout.theta, states=True)


def _undecided(size: int, slots: Sequence[Slots]) -> list[int]:
    return sorted(set(range(size)).difference(*(slot.state for slot in slots)))


@lru_cache(CACHED)
def _with_decisions(step: ca.Function, slots: tuple[Slots, ...]) -> ca.Function:
    (x, inputs, theta), values = argument_symbols(step), ca.SX.sym("values", len(slots))
    kept = _undecided(x.numel(), slots)
    arguments = [x[kept, 0], ca.vertcat(values, inputs), ca.SX(theta)]
    for index, slot in enumerate(slots):
        x[list(slot.state), 0] = theta[list(slot.theta), 0] = values[index]
    after, outputs = step(x, inputs, theta)
    return ca.Function("year", arguments, [ca.densify(after[kept, 0]), ca.densify(outputs)])


@lru_cache(4 * CACHED)
def _with_controls(
    year: ca.Function,
    group: tuple[int, ...],
    power: tuple[float, ...],
    objective: Objective,
    rows: tuple[int, ...],
) -> ca.Function:
    state, yearly, theta = argument_symbols(year)
    controls, inputs = ca.SX.sym("controls", len(power)), yearly[len(group) :, 0]
    sizes = len(group), len(group), len(objective.rows), len(rows), 1
    offset, unit, weights, scale, value_scale = constants = [ca.SX.sym("p", size) for size in sizes]
    levels = [ca.fmax(controls[c], LEAST_CONTROL / 10) ** power[c] for c in group]
    values = offset + unit * ca.vertcat(ca.SX(0, 1), *levels)
    after, outputs = year(state, ca.vertcat(values, inputs), theta)
    total = Symbolic(ca.densify(ca.dot(weights, outputs[list(objective.rows), 0])))
    watched = ca.vertcat(
        column(objective.of_total(total)) / value_scale, scale * outputs[list(rows), 0]
    )
    arguments = [state, controls, inputs, ca.vertcat(theta, *constants)]
    return ca.Function("year", arguments, [ca.densify(after), ca.densify(watched)])


@lru_cache(4 * CACHED)
def _as_step(year: ca.Function, yearly: bool) -> ca.Function:
    state, controls, inputs, constants = arguments = argument_symbols(year)
    rest = [inputs, constants]
    rest[not yearly] = ca.vertcat(controls, rest[not yearly])
    return ca.Function("step", [state, *rest], year(*arguments))


def nonnegative(state: ca.SX, signed: Sequence[bool]) -> ca.SX:
    """A state with no amount below 0. Solvers try such points, where a power would be NaN."""
    return ca.if_else((state < 0) * (1 - ca.DM(list(signed))), 0, state)
