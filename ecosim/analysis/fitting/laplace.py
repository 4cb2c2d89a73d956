"""The Laplace approximation to an integral over a latent vector in each year, and its gradient.

A step maps (x, [w, data], z) to (next x, cost): x is the state, w the year's latent variables, z
the parameters, and the costs add up to f, the negative log of the joint density. Then

    -ln ∫ exp(-f) dw  ≈  f(ŵ) + ½ ln det (H / 2π),     H = ∂²f/∂w² at the mode ŵ.

H is never formed. A Riccati recursion eliminates one year's w at a time, last year first, which
gives Newton's step, the determinant and the smoothed covariances in time linear in the years. It
treats z as a part of the state that never changes, so vectors are laid out as [x, z, w].
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.interrupts import interruptible
from ecosim.engine.rollout import Rollout
from ecosim.laws.base import Array

MAX_NEWTON_STEPS = 40
TOLERANCE = 1e-14
"""The Newton decrement at the mode."""


class Elimination(NamedTuple):
    """The Riccati recursion's results. The first five have a row for each year."""

    transition: Array
    """The Jacobian of next year's [x, z] by [x, z, w]."""
    value_hessian: Array
    """The Hessian of all later years' least cost, by next year's [x, z]."""
    gain: Array
    """The Jacobian of [x, z, w] by [x, z], when w follows its mode."""
    offset: Array
    """Newton's step in w, if [x, z] stay as they are."""
    covariance: Array
    """Of w, given [x, z]."""
    gradient: Array
    """Of the least f, by z."""
    hessian: Array
    """Likewise."""
    decrement: float
    log_determinant: float
    """NaN unless H is positive definite."""


class Mode(NamedTuple):
    """The likeliest latent variables at some z, and the integral that they give."""

    z: Array
    latent: Array
    value: float
    gradient: Array
    rough_hessian: Array
    """That of the least f by z, which leaves out the determinant."""
    sensitivity: Array
    """Each year's Jacobian of [x, z, w] by z, as the mode moves."""
    covariance: Array
    """Each year's covariance of [x, z, w], given z."""
    states: Array
    inputs: Array


class Laplace:
    """`inputs_at(z, w)` gives the step's inputs for all years, which start with the `latent` w."""

    def __init__(
        self, step: ca.Function, latent: int, inputs_at: Callable[[Array, Array], Array]
    ) -> None:
        self._rollout, self._inputs_at, self._latent = Rollout(step), inputs_at, latent
        self._states = step.numel_in(0)
        with interruptible():
            self._second, self._third = map(Evaluator, _derivatives(step, latent))

    def cost(self, z: Array, latent: Array) -> float:
        """f, or infinity where the model fails."""
        total = self._rollout.run(0, self._inputs_at(z, latent), z).outputs.sum()
        return float(total) if np.isfinite(total) else np.inf

    def mode(self, z: Array, latent: Array) -> Mode | None:
        """Newton's method with a line search from a guess. None if it finds no proper minimum."""
        for _ in range(MAX_NEWTON_STEPS):
            inputs = self._inputs_at(z, latent)
            run = self._rollout.run(0, inputs, z, states=True)
            costates = self._rollout.adjoint(0, inputs, z, 1.0, costates=True).costates
            cost, point = run.outputs.sum(), (run.states[:-1], inputs, costates[1:])
            derivatives = self._second(*point, z)
            if not all(np.isfinite(part).all() for part in (cost, *derivatives)):
                return None
            jacobian, gradient, hessian = map(self._second.dense, range(3), derivatives)
            found = _eliminate(jacobian, gradient[..., 0], hessian, self._latent)
            if found.decrement < TOLERANCE:
                is_minimum = np.isfinite(found.log_determinant)
                return self._integral(z, latent, cost, found, point) if is_minimum else None
            step = _newton_step(found)
            step /= max(1, np.abs(step).max())
            length = np.abs(step).max()
            # Close to the mode, rounding would hide the fall in cost.
            while found.decrement > 1e-8 and not self.cost(z, latent + step) < cost:
                step /= 3
                if not np.abs(step).max() > 1e-4 * length:
                    return None
            latent = latent + step
        return None

    def _integral(
        self, z: Array, latent: Array, cost: float, found: Elimination, point: tuple[Array, ...]
    ) -> Mode:
        states, years = self._states, len(latent)
        sensitivity, covariance = _smooth(found, len(z))
        # ln det H depends on each year's Hessian through `covariance`, and on its Jacobian so:
        curved = found.value_hessian[:, :states] @ found.transition
        weights = (
            part.swapaxes(1, 2).reshape(years, -1) for part in (covariance, curved @ covariance)
        )
        by_point, by_costate = self._third(*point, *weights, z)
        determinant = np.einsum("ti,tik->k", by_point, sensitivity)
        determinant += np.einsum("ti,tik->k", by_costate, curved @ sensitivity)
        value = cost + (found.log_determinant - latent.size * np.log(2 * np.pi)) / 2
        gradient = found.gradient + determinant / 2
        return Mode(
            z.copy(), latent, value, gradient, found.hessian, sensitivity, covariance, *point[:2]
        )


def _derivatives(step: ca.Function, latent: int) -> tuple[ca.Function, ca.Function]:
    """A year's Jacobian, gradient and Lagrangian Hessian; and the gradient of a weighted sum."""
    x, inputs, z = step.sx_in()
    following, cost = step(x, inputs, z)
    point, costate = ca.vertcat(x, z, inputs[:latent]), ca.SX.sym("costate", x.numel())
    jacobian = ca.jacobian(following, point)
    hessian = ca.hessian(cost + ca.dot(costate, following), point)[0]
    given, size = [x, inputs, costate], point.numel()
    second = ca.Function("second", [*given, z], [jacobian, ca.gradient(cost, point), hessian])
    by_hessian, by_jacobian = ca.SX.sym("a", size, size), ca.SX.sym("b", x.numel(), size)
    random: Any = [*range(x.numel()), *range(size - latent, size)]  # z has no variance
    total = ca.dot(by_hessian[random, random], hessian[random, random])
    total += 2 * ca.dot(by_jacobian[:, random], jacobian[:, random])
    third_derivatives = ca.densify(ca.gradient(total, ca.vertcat(point, costate)))
    arguments = [*given, by_hessian, by_jacobian, z]
    return second, ca.Function(
        "third", arguments, [third_derivatives[:size], third_derivatives[size:]]
    )


def _eliminate(jacobian: Array, gradient: Array, hessian: Array, latent: int) -> Elimination:
    years, states, size = jacobian.shape
    kept = size - latent
    transition = np.tile(np.eye(kept, size), (years, 1, 1))
    transition[:, :states] = jacobian
    gain = np.tile(np.eye(size, kept), (years, 1, 1))
    later, slope = np.zeros((years + 1, kept, kept)), np.zeros(kept)
    offset, curvatures = np.empty((2, years, latent))
    covariance, decrement = np.empty((years, latent, latent)), 0.0
    for year in reversed(range(years)):
        moved = transition[year]
        curved = hessian[year] + moved.T @ later[year + 1] @ moved
        sloped = gradient[year] + slope @ moved
        curvatures[year], axes = np.linalg.eigh(curved[kept:, kept:])
        # Taking sizes keeps the step downhill where the cost is not convex.
        covariance[year] = axes / np.maximum(np.abs(curvatures[year]), 1e-8) @ axes.T
        gain[year, kept:] = -covariance[year] @ curved[kept:, :kept]
        offset[year] = -covariance[year] @ sloped[kept:]
        decrement -= sloped[kept:] @ offset[year]
        reduced, slope = curved[:kept] @ gain[year], sloped @ gain[year]
        later[year] = (reduced + reduced.T) / 2
    log_determinant = np.log(curvatures).sum() if (curvatures > 0).all() else np.nan
    return Elimination(
        transition,
        later[1:],
        gain,
        offset,
        covariance,
        slope[states:],
        later[0, states:, states:],
        decrement,
        log_determinant,
    )


def _newton_step(found: Elimination) -> Array:
    step, kept = np.empty(found.offset.shape), found.gain.shape[2]
    moved = np.zeros(kept)
    for year, offset in enumerate(found.offset):
        whole = found.gain[year] @ moved
        whole[kept:] += offset
        step[year], moved = whole[kept:], found.transition[year] @ whole
    return step


def _smooth(found: Elimination, parameters: int) -> tuple[Array, Array]:
    """A mode's `sensitivity` and `covariance`, by one pass forwards."""
    years, size, kept = found.gain.shape
    sensitivity, covariance = np.empty((years, size, parameters)), np.empty((years, size, size))
    moved, spread = np.eye(kept)[:, kept - parameters :], np.zeros((kept, kept))
    for year, (gain, transition) in enumerate(zip(found.gain, found.transition, strict=True)):
        sensitivity[year], covariance[year] = gain @ moved, gain @ spread @ gain.T
        covariance[year, kept:, kept:] += found.covariance[year]
        moved, spread = transition @ sensitivity[year], transition @ covariance[year] @ transition.T
    return sensitivity, covariance
