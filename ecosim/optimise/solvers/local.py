"""Local maximisers of a function of the controls alone: SLSQP, and Nelder-Mead.

Both work on an *outcome*: a vector of the value, and then margins that must not be negative.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ecosim.optimise.solvers.candidates import FEASIBLE, Bounds, Candidate, Status

STATIONARY = 1e-4
"""The largest gradient of the Lagrangian, in scaled value, that may be left at an optimum."""
DIFFERENCE = 1e-6
NEARLY_BINDING = 0.02
MOST_FOR_SIMPLEX = 12

Outcome = Callable[[np.ndarray], np.ndarray]
Jacobian = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the controls, and the numbers of some rows of the outcome, to those rows' gradients."""


def difference_steps(controls: np.ndarray, bounds: Bounds) -> np.ndarray:
    """A row for each control, with a small step in it that stays below its upper bound."""
    return np.diag(np.where(controls + DIFFERENCE <= bounds[1], DIFFERENCE, -DIFFERENCE))


def finite_differences(
    outcome: Outcome, bounds: Bounds, controls: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """A `Jacobian` by one-sided differences. A path's last year goes first, to reuse the others."""
    here, jacobian = outcome(controls)[rows], np.zeros((len(rows), controls.size))
    steps = difference_steps(controls, bounds)
    for index in np.flatnonzero(bounds[0] < bounds[1])[::-1]:
        jacobian[:, index] = (outcome(controls + steps[index])[rows] - here) / steps[index, index]
    return jacobian


def slsqp(
    outcome: Outcome,
    jacobian: Jacobian,
    start: np.ndarray,
    bounds: Bounds,
    hessian: np.ndarray | None = None,
    *,
    working_set: bool = False,
) -> Candidate:
    """Maximise by sequential quadratic programming, and check the Karush-Kuhn-Tucker conditions.

    Args:
        outcome: The value and margins at some controls.
        jacobian: Their gradients.
        start: The first controls.
        bounds: The least and greatest controls. Equal bounds fix one.
        hessian: A positive definite estimate of minus the value's Hessian, to precondition with.
        working_set: Whether to leave out each margin until a solution is found to break it. That
            pays where each row of the Jacobian has its own cost.
    """
    start = start.clip(*bounds)
    first = outcome(start)
    if not (bounds[0] < bounds[1]).any():
        return replace(Candidate.at(start, first), status=Status.CONVERGED)
    included = (first < NEARLY_BINDING) | (not working_set)
    included[0] = True
    while True:
        rows = np.flatnonzero(included)
        gradients = partial(_finite, jacobian, rows)
        end, exhausted = _run_slsqp(outcome, rows, gradients, start, bounds, hessian)
        last = outcome(end)
        if not (last[~included] < 0).any():
            break
        included |= last < NEARLY_BINDING
    found = Candidate.at(end, last)
    if not found.feasible:
        return found
    multipliers = np.zeros(last.size - 1)
    residual, multipliers[rows[1:] - 1] = _kkt_residual(end, last[rows], gradients(end), bounds)
    status = Status.ITERATION_LIMIT if exhausted else Status.STALLED
    stationary = residual <= STATIONARY * max(1.0, abs(found.value))
    return replace(
        found, status=Status.CONVERGED if stationary else status, multipliers=multipliers
    )


def _finite(jacobian: Jacobian, rows: np.ndarray, controls: np.ndarray) -> np.ndarray:
    return np.nan_to_num(jacobian(controls, rows), posinf=0, neginf=0)


def _run_slsqp(
    outcome: Outcome,
    rows: np.ndarray,
    gradients: Outcome,
    start: np.ndarray,
    bounds: Bounds,
    hessian: np.ndarray | None,
) -> tuple[np.ndarray, bool]:
    """Where SciPy's SLSQP ends, and whether it ran out of iterations.

    Its variables y give controls = start + basis @ y, so that its first Hessian, I, is `hessian`.
    """
    from scipy.optimize import minimize

    free = bounds[0] < bounds[1]
    basis = np.eye(start.size)[:, free]
    if hessian is not None:
        basis = basis @ np.linalg.inv(np.linalg.cholesky(hessian[np.ix_(free, free)])).T

    def controls(y: bytes) -> np.ndarray:
        return (start + basis @ np.frombuffer(y)).clip(*bounds)

    # SciPy asks for the value and the margins in separate calls. An impossible point is made
    # merely very bad, so that the line search backs away from it.
    values = lru_cache(1)(lambda y: np.nan_to_num(outcome(controls(y))[rows], True, *[-1e6] * 3))
    jacobians = lru_cache(1)(lambda y: gradients(controls(y)) @ basis)
    margins = {
        "type": "ineq",
        "fun": lambda y: values(y.tobytes())[1:],
        "jac": lambda y: jacobians(y.tobytes())[1:],
    }
    constraints, square = [margins] * (len(rows) > 1), basis[free]
    room = np.column_stack(bounds)[free] - start[free, None]
    box: np.ndarray | None = room / square.diagonal()[:, None]
    if np.triu(square, 1).any():  # the bounds are then general linear constraints on y
        box, normals, offsets = None, np.vstack([square, -square]), (room * [-1, 1]).T.ravel()
        linear = {"fun": lambda y: normals @ y + offsets, "jac": lambda y: normals}
        constraints.append({"type": "ineq", **linear})
    result = minimize(
        lambda y: -values(y.tobytes())[0],
        np.zeros(len(square)),
        jac=lambda y: -jacobians(y.tobytes())[0],
        bounds=box,
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 100 + 5 * len(square)},
    )
    end = controls(result.x.tobytes())
    for bound in bounds:
        end = np.where(np.abs(end - bound) < 1e-12, bound, end)
    return end, result.status == 9


def _kkt_residual(
    controls: np.ndarray, outcome: np.ndarray, jacobian: np.ndarray, bounds: Bounds
) -> tuple[float, np.ndarray]:
    """The least norm of the Lagrangian's gradient, and the margins' multipliers that give it."""
    from scipy.optimize import nnls

    binding, axes = outcome[1:] <= FEASIBLE, np.eye(controls.size)
    at_lower, at_upper = controls - bounds[0] <= FEASIBLE, bounds[1] - controls <= FEASIBLE
    normals = np.vstack([jacobian[1:][binding], axes[at_lower], -axes[at_upper]])
    multipliers = np.zeros(binding.size)
    if not len(normals):
        return float(np.linalg.norm(jacobian[0])), multipliers
    found, residual = nnls(normals.T, -jacobian[0], maxiter=30 * len(normals))
    multipliers[binding] = found[: binding.sum()]
    return float(residual), multipliers


def nelder_mead(outcome: Outcome, start: Candidate, bounds: Bounds) -> Candidate:
    """Finish a search that stalled where the outcome is not differentiable, if controls are few."""
    from scipy.optimize import minimize

    free = bounds[0] < bounds[1]
    if start.converged or not start.feasible or not 0 < free.sum() <= MOST_FOR_SIMPLEX:
        return start

    def at(values: np.ndarray) -> Candidate:
        controls = bounds[0].copy()
        controls[free] = values
        return Candidate.at(controls, outcome(controls))

    def loss(values: np.ndarray) -> float:
        point = at(values)
        return -point.value if point.violation <= max(start.violation, 1e-9) else 1e30

    best = start
    # A simplex can collapse short of the optimum, so it is done only if a restart gains nothing.
    for _ in range(4):
        x = best.controls[free]
        steps = np.minimum(0.05 * np.maximum(x, 0.1), (bounds[1] - bounds[0])[free] / 2)
        simplex = np.vstack([x, x + np.diag(np.where(x + steps <= bounds[1][free], steps, -steps))])
        result = minimize(
            loss,
            x,
            bounds=np.column_stack(bounds)[free],
            method="Nelder-Mead",
            options={
                "xatol": 1e-7,
                "fatol": 1e-8,
                "adaptive": x.size > 2,
                "initial_simplex": simplex,
            },
        )
        found = at(result.x)
        if not found.feasible:
            break
        if result.success and not found.beats(best):
            return replace(found, status=Status.CONVERGED)
        best = found
    return best
