"""Solving for every year's state and controls at once.

Fatrop (Vanroye et al. 2023) does so in time proportional to the number of years. IPOPT is several
times slower, but recovers from more. Derivatives are those of one stage laid along a diagonal, so
a long horizon takes no longer to set up than a short one.
"""

from contextlib import redirect_stderr
from functools import cached_property, lru_cache
from io import StringIO
from typing import Any

import casadi as ca

from ecosim.optimise.symbolic import CACHED, SOLVING, symbols

MAX_ITERATIONS = 400
ASTRAY = "the search has gone astray"
QUIET = {"calc_lam_p": False, "print_time": False, "show_eval_warnings": False}


class Chain:
    """A chain of stages, and its solvers.

    `stage` maps (variables, the stage's data, constants) to the next state, the limited rows and
    the loss; its variables begin with its state. The chain's variables are each stage's and then
    a last state. Its rows are each stage's gap to the next state, then that stage's limited rows.
    """

    def __init__(self, stage: ca.Function, stages: int) -> None:
        variables, data, constants = arguments = symbols(stage)
        after, limited, loss = stage(*arguments)
        states, width = after.numel(), variables.numel()
        rows = ca.vertcat(-after, limited)
        height = rows.numel()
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
            shape = ca.diagcat(*[block.sparsity()] * stages, ca.Sparsity(spare_rows, states))
            return ca.sparsity_cast(each(block, count), shape)

        def column(block: Any, count: int) -> Any:
            return ca.vertcat(ca.vec(each(ca.densify(block), count)), ca.DM.zeros(states))

        gaps = [(k * height + i, (k + 1) * width + i) for k in range(stages) for i in range(states)]
        onward = ca.DM(ca.Sparsity.triplet(stages * height, x.numel(), *zip(*gaps, strict=True)), 1)
        g = ca.vec(each(rows)) + ca.mtimes(onward, x)
        self._problem = {"x": x, "p": p, "f": ca.sum2(each(loss)), "g": g}
        self._arguments = [x, p, lam_f, lam_g]
        self._gradient = column(ca.gradient(loss, variables), 3)
        self._jacobian = diagonal(ca.jacobian(rows, variables), 3, 0) + onward
        self._slope = column(slope, 5) + ca.mtimes(onward.T, lam_g)
        self._hessian = diagonal(curvature, 5, states)
        self._structure = {
            "structure_detection": "manual",
            "N": stages,
            "nx": [states] * (stages + 1),
            "nu": [width - states] * stages + [0],
            "ng": [limited.numel()] * stages + [0],
        }

    def _solver(self, plugin: str, options: dict, **derivatives: list) -> ca.Function:
        cache = {
            name: ca.Function(name, self._arguments[: 4 if name == "nlp_hess_l" else 2], results)
            for name, results in derivatives.items()
        }
        return ca.nlpsol("path", plugin, self._problem, {"cache": cache, **QUIET, **options})

    @cached_property
    def _fatrop(self) -> ca.Function:
        x, _, _, lam_g = self._arguments
        # Fatrop never returns once its factorisation meets an overflow, so stop it well before.
        jacobian = _stopping(self._jacobian, (x, 1e3), (self._jacobian, 1e12))
        hessian = _stopping(self._hessian, (lam_g, 1e12), (self._hessian, 1e24))
        options = {"print_level": 0, "max_iter": MAX_ITERATIONS, "mu_init": 1e-3, "tolerance": 1e-8}
        return self._solver(
            "fatrop",
            {"fatrop": options, **self._structure},
            nlp_grad_f=[_stopping(self._gradient, (self._gradient, 1e12))],
            nlp_jac_g=[_stopping(self._problem["g"], (self._problem["g"], 1e12)), jacobian],
            nlp_hess_l=[self._slope, hessian],
        )

    @cached_property
    def _ipopt(self) -> ca.Function:
        options = {"print_level": 0, "sb": "yes", "max_iter": MAX_ITERATIONS, "mu_init": 1e-3}
        return self._solver(
            "ipopt",
            {"ipopt": options | {"acceptable_constr_viol_tol": 1e-7}},
            nlp_grad_f=[self._problem["f"], self._gradient],
            nlp_jac_g=[self._problem["g"], self._jacobian],
            nlp_hess_l=[ca.triu(self._hessian)],
        )

    def solve(self, *, persist: bool, **arguments: Any) -> tuple[dict[str, Any] | None, bool]:
        """The solver's result, if any, and whether it converged. To `persist` is to try both."""
        complaint = StringIO()
        with SOLVING:
            try:
                with redirect_stderr(complaint):
                    result = self._fatrop(**arguments)
                converged = self._fatrop.stats()["success"]
            except RuntimeError:
                if ASTRAY not in complaint.getvalue():
                    raise
                result, converged = None, False
            if persist and not converged:
                result = self._ipopt(**arguments)
                converged = self._ipopt.stats()["success"]
        return result, converged


def _stopping(result: ca.MX, *checks: tuple[ca.MX, float]) -> ca.MX:
    """The result, unless something checked is NaN or beyond its size."""
    for checked, size in checks:
        result = result.attachAssert(ca.sumsqr(checked) < size**2 * checked.size1(), ASTRAY)
    return result


chain = lru_cache(CACHED)(Chain)
