"""A local search over a few controls, for any function that gives a value and margins."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecosim.optimise.solvers.multistart import FEASIBLE, Candidate

STATIONARY = 1e-4
"""The steepest slope, in scaled value, that may be left at an optimum."""
CLOSE = 1e-4
"""A quasi-Newton step this small, as a share of each control, leaves an error far smaller."""
DIFFERENCE = 1e-6
MOST_FOR_SIMPLEX = 12

Bounds = tuple[np.ndarray, np.ndarray]
Outcome = Callable[[np.ndarray], np.ndarray]
"""From controls to the value, followed by margins that must not be negative."""
Slopes = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From controls to the outcome and its Jacobian."""


class Landscape(NamedTuple):
    """What is climbed. Without `slopes`, they are found by differences."""

    outcome: Outcome
    slopes: Slopes | None = None


def judge(controls: np.ndarray, outcome: np.ndarray) -> Candidate:
    """The candidate at a point whose outcome is known."""
    if not np.isfinite(outcome).all():
        return Candidate(controls, -np.inf, np.inf)
    return Candidate(controls, float(outcome[0]), -float(outcome[1:].min(initial=0)))


def climb(
    landscape: Landscape, start: np.ndarray, bounds: Bounds, stride: np.ndarray | float = 1.0
) -> Candidate:
    """Climb by sequential quadratic programming, and check the first-order conditions.

    `stride` is the change of each control over which the value bends by about 1.
    """
    from scipy.optimize import minimize

    lower, upper = bounds
    free = lower < upper
    stride = np.broadcast_to(stride, start.shape)[free]
    known = _Remembered(landscape, bounds)

    def place(steps: np.ndarray) -> np.ndarray:
        controls = lower.copy()
        controls[free] = steps * stride
        return controls.clip(lower, upper)

    start = start.clip(lower, upper)
    if not free.any():
        return replace(judge(start, landscape.outcome(start)), converged=True)
    start = place(start[free] / stride)
    margins = {
        "type": "ineq",
        "fun": lambda steps: known.tamed(place(steps))[1:],
        "jac": lambda steps: known.jacobian(place(steps))[1:, free] * stride,
    }
    result = minimize(
        lambda steps: -known.tamed(place(steps))[0],
        start[free] / stride,
        jac=lambda steps: -known.jacobian(place(steps))[0, free] * stride,
        bounds=np.column_stack([lower[free] / stride, upper[free] / stride]),
        constraints=[margins] if known.outcome(start).size > 1 else [],
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 100 + 2 * int(free.sum())},
    )
    end = place(result.x)
    found = judge(end, known.outcome(end))
    if not found.feasible:
        return found
    slope, multipliers = _unexplained_slope(end, known.outcome(end), known.jacobian(end), bounds)
    flat = slope <= STATIONARY * max(1.0, abs(found.value))
    return replace(found, converged=flat, multipliers=multipliers)


def glide(slopes: Slopes, start: np.ndarray, bend: np.ndarray, bounds: Bounds) -> Candidate | None:
    """A few quasi-Newton (BFGS) steps to a nearby optimum that no limit binds, or else None.

    `bend` estimates minus the Hessian. This costs a fraction of `climb`, which sweeps notice.
    """
    if not (np.isfinite(bend).all() and np.linalg.eigvalsh(bend)[0] > 0):
        return None
    point, (outcome, jacobian) = start, slopes(start)
    for _ in range(12):
        step = np.linalg.solve(bend, jacobian[0])
        step /= max(1.0, 2 * np.abs(step / point).max())
        if not (
            np.all(outcome[1:] > FEASIBLE)
            and np.all((bounds[0] < point + step) & (point + step < bounds[1]))
        ):
            return None
        if np.abs(jacobian[0]).max() < STATIONARY and np.abs(step / point).max() < CLOSE:
            inside = np.all(outcome[1:] + jacobian[1:] @ step > FEASIBLE)
            return Candidate(point + step, float(outcome[0]), converged=True) if inside else None
        slope, point = jacobian[0], point + step
        outcome, jacobian = slopes(point)
        turn, expected = slope - jacobian[0], bend @ step
        if not turn @ step > 0:
            return None
        bend = bend + np.outer(turn, turn / (turn @ step))
        bend -= np.outer(expected, expected / (expected @ step))
    return None


def crawl(outcome: Outcome, start: Candidate, bounds: Bounds) -> Candidate:
    """Finish without slopes (Nelder and Mead 1965), for an optimum on a kink or a cliff."""
    from scipy.optimize import minimize

    lower, upper = bounds
    free = lower < upper
    if start.converged or not start.feasible or not 0 < free.sum() <= MOST_FOR_SIMPLEX:
        return start

    def at(values: np.ndarray) -> Candidate:
        controls = lower.copy()
        controls[free] = values
        return judge(controls, outcome(controls))

    def loss(values: np.ndarray) -> float:
        point = at(values)
        return -point.value if point.shortfall <= max(start.shortfall, 1e-9) else 1e30

    best = start
    # A simplex can flatten short of the top, so it is done only when a fresh one gains nothing.
    for _ in range(4):
        result = minimize(
            loss,
            best.controls[free],
            bounds=np.column_stack([lower[free], upper[free]]),
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-8, "adaptive": free.sum() > 2},
        )
        found = at(result.x)
        if not found.feasible:
            break
        if result.success and not found.beats(best):
            return replace(found, converged=True)
        best = found
    return best


def _unexplained_slope(
    controls: np.ndarray, outcome: np.ndarray, jacobian: np.ndarray, bounds: Bounds
) -> tuple[float, np.ndarray]:
    """The slope that no binding limit accounts for, and each margin's multiplier."""
    from scipy.optimize import nnls

    binding = outcome[1:] <= FEASIBLE
    axes = np.eye(controls.size)
    at_lower, at_upper = controls - bounds[0] <= FEASIBLE, bounds[1] - controls <= FEASIBLE
    normals = np.vstack([jacobian[1:][binding], axes[at_lower], -axes[at_upper]])
    multipliers = np.zeros(binding.size)
    if not len(normals):
        return float(np.linalg.norm(jacobian[0])), multipliers
    pulls, slope = nnls(normals.T, -jacobian[0], maxiter=30 * len(normals))
    multipliers[binding] = pulls[: binding.sum()]
    return float(slope), multipliers


class _Remembered:
    """The landscape at the last point asked for, since the solver asks for it in pieces."""

    def __init__(self, landscape: Landscape, bounds: Bounds) -> None:
        self._landscape, self._bounds = landscape, bounds
        self._point: bytes | None = None
        self._jacobian: np.ndarray | None = None

    def outcome(self, controls: np.ndarray) -> np.ndarray:
        if controls.tobytes() != self._point:
            self._point = controls.tobytes()
            if self._landscape.slopes:
                self._outcome, self._jacobian = self._landscape.slopes(controls)
            else:
                self._outcome, self._jacobian = self._landscape.outcome(controls), None
        return self._outcome

    def tamed(self, controls: np.ndarray) -> np.ndarray:
        """The outcome, with an impossible point made merely dreadful, so the solver backs off."""
        outcome = self.outcome(controls)
        return np.where(np.isfinite(outcome), outcome, -1e6)

    def jacobian(self, controls: np.ndarray) -> np.ndarray:
        here = self.outcome(controls)
        if self._jacobian is None:
            self._jacobian = np.zeros((here.size, controls.size))
            lower, upper = self._bounds
            for index in np.flatnonzero(lower < upper):
                moved = controls.copy()
                step = DIFFERENCE if controls[index] + DIFFERENCE <= upper[index] else -DIFFERENCE
                moved[index] += step
                self._jacobian[:, index] = (self._landscape.outcome(moved) - here) / step
        return np.where(np.isfinite(self._jacobian), self._jacobian, 0.0)
