"""The traced year as solvers see it: from state and controls to the next state, gain and limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from threading import RLock
from typing import Any

import casadi as ca
import numpy as np

from ecosim.engine import Layout, trace
from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.rollout import Rollout
from ecosim.optimise.controls import LEAST_CONTROL
from ecosim.optimise.decisions import Slots
from ecosim.optimise.problem import Limit, Problem

CACHED = 32
"""How many solvers of each kind are kept for webs of the same structure."""
_SOLVING = RLock()
"""Cached solvers keep the status of their last call, so threads take turns."""


class ControlledYear:
    """One year of a problem, watching some limits.

    `function` maps (state, controls, inputs, constants) to the next state and what is watched:
    the gain, then each limited output. The state leaves effort out. Webs that differ only in
    their numbers share one `function`, so solvers are cached on it.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Sequence[Limit],
        *,
        rationed: bool,
        layout: Layout | None = None,
        free: Sequence[str] = (),
    ) -> None:
        self.problem, self.limits = problem, limits
        self.layout = layout or problem.layout
        self.traced = trace(self.layout, rationed=rationed, free=[*free, *problem.controls.paths])
        self.shape = _Shape(
            self.traced.step,
            problem.slots,
            tuple(problem.controls.group),
            tuple(problem.controls.power),
            tuple(problem.gains),
            tuple(limit.row for limit in limits),
        )
        self.kept = np.array(self.shape.kept, dtype=int)
        self.function = _function(self.shape)

    def constants(self, weights: np.ndarray | float, theta: np.ndarray | None = None) -> np.ndarray:
        """The function's last argument, given what each term of the objective counts for."""
        return np.concatenate(
            [
                self.layout.theta if theta is None else theta,
                self.problem.controls.offset,
                self.problem.controls.unit,
                np.broadcast_to(weights, self.problem.gains.shape),
                [limit.scale for limit in self.limits],
            ]
        )

    def whole(self, state: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The web's state vector and theta."""
        whole, theta = self.layout.start(), self.layout.theta.copy()
        whole[self.kept] = state
        for slots, value in zip(
            self.problem.slots, self.problem.controls.values(controls), strict=True
        ):
            whole[list(slots.state)] = theta[list(slots.theta)] = value
        return whole, theta

    def outputs(self, state: np.ndarray, controls: np.ndarray) -> np.ndarray:
        """All the outputs of one year."""
        whole, theta = self.whole(state, controls)
        return Evaluator(self.traced.step)(whole, self.layout.inputs(1)[0], theta)[1]

    def course(self, controls: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each year's opening state and all its outputs, under a row of controls for each year."""
        yearly = np.hstack([self.problem.controls.values(controls), inputs])
        rollout = Rollout(_deciding(self.traced.step, self.problem.slots))
        run = rollout.run(self.layout.start()[self.kept], yearly, self.layout.theta, states=True)
        return run.states[:-1], run.outputs


@lru_cache(CACHED)
def _deciding(step: ca.Function, slots: tuple[Slots, ...]) -> ca.Function:
    decided = {entry for slot in slots for entry in slot.state}
    kept = [entry for entry in range(step.size1_in(0)) if entry not in decided]
    (whole, inputs, theta), values = symbols(step), ca.SX.sym("values", len(slots))
    arguments = [whole[kept, 0], ca.vertcat(values, inputs), ca.SX(theta)]
    for index, slot in enumerate(slots):
        whole[list(slot.state), 0] = theta[list(slot.theta), 0] = values[index]
    after, outputs = step(whole, inputs, theta)
    return ca.Function("year", arguments, [after[kept, 0], outputs])


@dataclass(frozen=True)
class _Shape:
    step: ca.Function
    slots: tuple[Slots, ...]
    group: tuple[int, ...]
    power: tuple[float, ...]
    gains: tuple[int, ...]
    rows: tuple[int, ...]

    @property
    def kept(self) -> list[int]:
        decided = {entry for slot in self.slots for entry in slot.state}
        return [index for index in range(self.step.size1_in(0)) if index not in decided]


@lru_cache(4 * CACHED)
def _function(shape: _Shape) -> ca.Function:
    sizes = (len(shape.kept), len(shape.power), shape.step.size1_in(1))
    state, controls, inputs = (ca.SX.sym("v", size) for size in sizes)
    counts = (shape.step.size1_in(2), *[len(shape.group)] * 2, len(shape.gains), len(shape.rows))
    theta, offset, unit, weights, scale = (ca.SX.sym("p", count) for count in counts)
    levels = [ca.fmax(controls[c], LEAST_CONTROL / 10) ** shape.power[c] for c in shape.group]
    values = offset + unit * ca.vertcat(ca.SX(0, 1), *levels)
    after, outputs = _deciding(shape.step, shape.slots)(state, ca.vertcat(values, inputs), theta)
    watched = ca.vertcat(
        ca.dot(weights, outputs[list(shape.gains), 0]), scale * outputs[list(shape.rows), 0]
    )
    return ca.Function(
        "year",
        [state, controls, inputs, ca.vertcat(theta, offset, unit, weights, scale)],
        [ca.densify(after), ca.densify(watched)],
    )


def possible(state: ca.SX) -> ca.SX:
    """A state with nothing below 0. Solvers try such points, where a power would be NaN."""
    return ca.if_else(state < 0, 0, state)


def interior_point(problem: dict, options: dict, **derivatives: ca.Function) -> ca.Function:
    """A silent IPOPT, which keeps strictly within bounds."""
    ipopt = {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",
        "bound_relax_factor": 0.0,
        "acceptable_tol": 1e-7,
    }
    # The problems come scaled and banded, so the factorisation's own preparations only cost time.
    mumps = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_pivot_order": 0}
    quiet = {"print_time": False, "show_eval_warnings": False}
    lean = {"calc_lam_p": False, "no_nlp_grad": True}
    settings = {"ipopt": ipopt | mumps | options, **quiet, **lean, **derivatives}
    return ca.nlpsol("solver", "ipopt", problem, settings)


def run_solver(solver: ca.Function, **arguments: Any) -> tuple[dict[str, ca.DM], bool]:
    """IPOPT's result, and whether it converged."""
    with _SOLVING:
        # CasADi turns Ctrl-C into a SystemError, or into a status that nothing else here causes.
        try:
            result, stats = solver(**arguments), solver.stats()
        except SystemError as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
    if stats["return_status"] == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt
    return result, stats["success"]


def symbols(function: ca.Function, kind: Any = ca.SX) -> list[Any]:
    """A fresh symbol for each argument of a function."""
    return [kind.sym("v", function.sparsity_in(index)) for index in range(function.n_in())]


class Buffered:
    """Calls a function on NumPy arrays without conversions. A row of NumPy is a CasADi column."""

    def __init__(self, function: ca.Function) -> None:
        self._buffer, self._evaluate = function.buffer()
        self._arguments = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._results = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for index, argument in enumerate(self._arguments):
            self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(self._results):
            self._buffer.set_res(index, result.data)

    def __call__(self, *arguments: Any) -> list[np.ndarray]:
        """The results' nonzeros, flat. Arguments left out keep their last values."""
        for place, argument in zip(self._arguments, arguments, strict=False):
            place[:] = np.ravel(argument)
        self._evaluate()
        return [result.copy() for result in self._results]
