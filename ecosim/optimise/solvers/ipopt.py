"""IPOPT, an interior-point method for large sparse problems.

Fatrop is up to twice as fast on a chain of stages, but never returns if its iterates overflow, as
they do when a pulse all but empties a stock.
"""

from functools import lru_cache
from threading import RLock
from typing import Any

import casadi as ca
import numpy as np

from ecosim.engine.backends.symbols import argument_symbols
from ecosim.optimise.solvers.candidates import Status

CACHED = 32
"""How many functions and solvers of each kind are kept, for webs of the same structure."""
MAX_ITERATIONS = 400
RADAU_POINTS = ca.collocation_points(3, "radau")
FAILURES = {
    "Maximum_Iterations_Exceeded": Status.ITERATION_LIMIT,
    "Invalid_Number_Detected": Status.UNDEFINED,
}
_SOLVING = RLock()
"""Cached solvers keep the status of their last call, so threads take turns."""


def nlp_solver(problem: dict, options: dict, **derivatives: ca.Function) -> ca.Function:
    """A silent IPOPT, which keeps strictly within bounds and reads no `ipopt.opt`."""
    ipopt = {"print_level": 0, "sb": "yes", "option_file_name": "", "bound_relax_factor": 0.0}
    # The problems come scaled and banded, so the factorisation's own preparations only cost time.
    mumps = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_pivot_order": 0}
    quiet = {"print_time": False, "show_eval_warnings": False}
    lean = {"calc_lam_p": False, "no_nlp_grad": True}
    settings = {"ipopt": ipopt | mumps | {"acceptable_tol": 1e-7} | options, **quiet, **lean}
    return ca.nlpsol("solver", "ipopt", problem, settings | derivatives)


def run_ipopt(solver: ca.Function, **arguments: Any) -> tuple[dict[str, np.ndarray], Status]:
    """The solver's results as vectors, under CasADi's names, and how it ended."""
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
    failure = FAILURES.get(stats["return_status"], Status.STALLED)
    vectors = {name: value.full().ravel() for name, value in result.items()}
    return vectors, Status.CONVERGED if stats["success"] else failure


@lru_cache(CACHED)
def chain_solver(stage: ca.Function, stages: int) -> ca.Function:
    """A solver for a chain of equal stages, whose derivatives are one stage's along a diagonal.

    `stage` maps (variables, the stage's data, constants) to the next state, the limited rows and
    the loss; its variables begin with its state. The solver's variables are each stage's and then
    a last state. Its rows are each stage's gap to the next state, then that stage's limited rows.
    """
    variables, data, constants = arguments = argument_symbols(stage)
    after, limited, loss = stage(*arguments)
    rows = ca.vertcat(-after, limited)
    states, width, height = after.numel(), variables.numel(), rows.numel()
    weight, multipliers = ca.SX.sym("weight"), ca.SX.sym("multipliers", height)
    hessian = ca.triu(ca.hessian(weight * loss + ca.dot(multipliers, rows), variables)[0])

    x = ca.MX.sym("x", stages * width + states)
    p = ca.MX.sym("p", stages * data.numel() + constants.numel())
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", stages * height)
    given = [
        ca.reshape(x[: stages * width], width, stages),
        ca.reshape(p[: stages * data.numel()], data.numel(), stages),
        p[stages * data.numel() :],
        lam_f,
        ca.reshape(lam_g, height, stages),
    ]

    def each(expression: Any, count: int = 3) -> Any:
        inputs = [*arguments, weight, multipliers][:count]
        return ca.Function("each", inputs, [expression]).map(stages)(*given[:count])

    def diagonal(block: Any, count: int, spare_rows: int) -> Any:
        shape = ca.diagcat(*[block.sparsity()] * stages, ca.Sparsity(spare_rows, states))
        return ca.sparsity_cast(each(block, count), shape)

    gaps = [(k * height + i, (k + 1) * width + i) for k in range(stages) for i in range(states)]
    onward = ca.DM(ca.Sparsity.triplet(stages * height, x.numel(), *zip(*gaps, strict=True)), 1)
    f, g = ca.sum2(each(loss)), ca.vec(each(rows)) + ca.mtimes(onward, x)
    gradient = ca.vec(each(ca.densify(ca.gradient(loss, variables))))
    jacobian = diagonal(ca.jacobian(rows, variables), 3, 0) + onward
    return nlp_solver(
        {"x": x, "p": p, "f": f, "g": g},
        {"max_iter": MAX_ITERATIONS, "mu_init": 1e-3, "tol": 1e-9},
        grad_f=ca.Function("grad_f", [x, p], [f, ca.vertcat(gradient, ca.DM.zeros(states))]),
        jac_g=ca.Function("jac_g", [x, p], [g, jacobian]),
        hess_lag=ca.Function("hess_lag", [x, p, lam_f, lam_g], [diagonal(hessian, 5, states)]),
    )
