"""Solving for every year's state and controls at once, by an interior-point method.

Derivatives are those of one stage laid along a diagonal, so a long horizon takes no longer to set
up than a short one. The solver is IPOPT. Fatrop is up to twice as fast here, but never returns if
its iterates overflow, as they do when a pulse all but empties a stock.
"""

from functools import lru_cache
from typing import Any

import casadi as ca

from ecosim.optimise.formulations.controlled_year import CACHED, interior_point, symbols

MAX_ITERATIONS = 400


@lru_cache(CACHED)
def staged_solver(stage: ca.Function, stages: int) -> ca.Function:
    """A solver for a chain of stages.

    `stage` maps (variables, the stage's data, constants) to the next state, the limited rows and
    the loss; its variables begin with its state. The solver's variables are each stage's and then
    a last state. Its rows are each stage's gap to the next state, then that stage's limited rows.
    """
    variables, data, constants = arguments = symbols(stage)
    after, limited, loss = stage(*arguments)
    rows = ca.vertcat(-after, limited)
    states, width, height = after.numel(), variables.numel(), rows.numel()
    weight, pulls = ca.SX.sym("weight"), ca.SX.sym("pulls", height)
    curvature = ca.triu(ca.hessian(weight * loss + ca.dot(pulls, rows), variables)[0])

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
        inputs = [*arguments, weight, pulls][:count]
        return ca.Function("each", inputs, [expression]).map(stages)(*given[:count])

    def diagonal(block: Any, count: int, spare_rows: int) -> Any:
        shape = ca.diagcat(*[block.sparsity()] * stages, ca.Sparsity(spare_rows, states))
        return ca.sparsity_cast(each(block, count), shape)

    gaps = [(k * height + i, (k + 1) * width + i) for k in range(stages) for i in range(states)]
    onward = ca.DM(ca.Sparsity.triplet(stages * height, x.numel(), *zip(*gaps, strict=True)), 1)
    f, g = ca.sum2(each(loss)), ca.vec(each(rows)) + ca.mtimes(onward, x)
    slope = ca.vec(each(ca.densify(ca.gradient(loss, variables))))
    jacobian = diagonal(ca.jacobian(rows, variables), 3, 0) + onward
    return interior_point(
        {"x": x, "p": p, "f": f, "g": g},
        {"max_iter": MAX_ITERATIONS, "mu_init": 1e-3, "tol": 1e-9},
        grad_f=ca.Function("grad_f", [x, p], [f, ca.vertcat(slope, ca.DM.zeros(states))]),
        jac_g=ca.Function("jac_g", [x, p], [g, jacobian]),
        hess_lag=ca.Function("hess_lag", [x, p, lam_f, lam_g], [diagonal(curvature, 5, states)]),
    )
