"""Solving for every year's state and controls at once, with Fatrop (Vanroye et al. 2023).

Its work grows in proportion to the number of years. Derivatives are those of one stage, laid
along a diagonal, so a long horizon takes no longer to set up than a short one.
"""

from functools import lru_cache
from typing import Any

import casadi as ca

from ecosim.optimise.symbolic import CACHED, symbols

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
    states, width, height = after.numel(), variables.numel(), after.numel() + limited.numel()
    rows = ca.vertcat(-after, limited)
    weight, pulls = ca.SX.sym("weight"), ca.SX.sym("pulls", height)
    curvature, slope = ca.hessian(weight * loss + ca.dot(pulls, rows), variables)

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
        blocks = [block.sparsity()] * stages
        shape = ca.diagcat(*blocks, ca.Sparsity(spare_rows, states))
        return ca.sparsity_cast(each(block, count), shape)

    def column(block: Any, count: int) -> Any:
        return ca.vertcat(ca.vec(each(ca.densify(block), count)), ca.DM.zeros(states))

    entries = [(k * height + i, (k + 1) * width + i) for k in range(stages) for i in range(states)]
    onward = ca.DM(ca.Sparsity.triplet(stages * height, x.numel(), *zip(*entries, strict=True)), 1)
    g = ca.vec(each(rows)) + ca.mtimes(onward, x)
    functions = [
        ca.Function("nlp_grad_f", [x, p], [column(ca.gradient(loss, variables), 3)]),
        ca.Function(
            "nlp_jac_g", [x, p], [g, diagonal(ca.jacobian(rows, variables), 3, 0) + onward]
        ),
        ca.Function(
            "nlp_hess_l",
            [x, p, lam_f, lam_g],
            [column(slope, 5) + ca.mtimes(onward.T, lam_g), diagonal(curvature, 5, states)],
        ),
    ]
    options = {
        "cache": {function.name(): function for function in functions},
        "structure_detection": "manual",
        "N": stages,
        "nx": [states] * (stages + 1),
        "nu": [width - states] * stages + [0],
        "ng": [limited.numel()] * stages + [0],
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "fatrop": {
            "print_level": 0,
            "max_iter": MAX_ITERATIONS,
            "mu_init": 1e-3,
            "tolerance": 1e-8,
        },
    }
    return ca.nlpsol("path", "fatrop", {"x": x, "p": p, "f": ca.sum2(each(loss)), "g": g}, options)
