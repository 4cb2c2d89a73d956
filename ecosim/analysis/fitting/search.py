"""Finding the maximum of the likelihood from rough starts."""

from collections.abc import Iterator

import numpy as np

from ecosim.analysis.fitting.likelihood import Likelihood
from ecosim.errors import ConvergenceError
from ecosim.laws.base import Array

SCATTER = 0.7
"""The standard deviation of the further starts, in logs: about a factor of two."""
ROUGH_SIGMA = 0.3
FIRST_HORIZON = 4
MAX_EVALUATIONS = 200
MAX_REWEIGHTINGS = 50
MAX_VALLEY_STEPS = 3000


def maximise(likelihood: Likelihood, starts: int, seed: int) -> Array:
    """The most likely point found from the given start and from others scattered around it."""
    with np.errstate(all="ignore"):
        found = [climb(likelihood, z, rounds=3) for z in _starts(likelihood, starts, seed)]
        scores = np.array([likelihood.log_likelihood(likelihood.residuals(z)) for z in found])
        if not np.isfinite(scores).any():
            raise ConvergenceError(
                "the model overflows from every start, so there is nothing to fit. Choose starting "
                "values at which es.simulate runs through the observed years."
            )
        # Of equally good points on a ridge, the earliest lies nearest the user's own start.
        best = np.argmax(scores >= np.nanmax(scores) - 1e-4)
        return climb(likelihood, _follow_valley(likelihood, found[best]), rounds=MAX_REWEIGHTINGS)


def climb(likelihood: Likelihood, z: Array, rounds: int) -> Array:
    """Alternate weighted least squares and the sigmas. Each raises the likelihood."""
    sigma = likelihood.sigma(likelihood.residuals(z))
    for _ in range(rounds):
        z = _least_squares(likelihood, z, likelihood.weights(sigma), tolerance=1e-10)
        before, sigma = sigma, likelihood.sigma(likelihood.residuals(z))
        if not np.max(np.abs(np.log(sigma / before))) > 1e-6:
            break
    return z


def _follow_valley(likelihood: Likelihood, z: Array) -> Array:
    """Damped Gauss-Newton steps that bend with the valley (geodesic acceleration).

    A long series of heavy catches magnifies any change in the early stock a millionfold. The good
    fits then lie in a valley so narrow and curved that straight steps barely move along it.
    """
    damping, probe, moved = 1.0, 0.01, True
    residuals = likelihood.residuals(z)
    for _ in range(MAX_VALLEY_STEPS):
        if moved:
            weights = likelihood.weights(likelihood.sigma(residuals))
            jacobian, here = weights[:, None] * likelihood.jacobian(z), weights * residuals
            left, steepness, right = np.linalg.svd(jacobian, full_matrices=False)
        downhill = -right.T * (steepness / (steepness**2 + damping)) @ left.T
        step = downhill @ here
        if not -here @ jacobian @ step > 1e-7:
            break
        slope = (weights * likelihood.residuals(z + probe * step) - here) / probe
        trial = np.clip(z + step + downhill @ (slope - jacobian @ step) / probe, *likelihood.limits)
        there = likelihood.residuals(trial)
        if moved := bool(np.sum((weights * there) ** 2) < here @ here):
            z, residuals = trial, there
        damping = max(damping / 3, 1e-3) if moved else 2 * damping
    return z


def _starts(likelihood: Likelihood, count: int, seed: int) -> Iterator[Array]:
    random = np.random.default_rng(seed)
    size = len(likelihood.unknowns)
    for number in range(count):
        z = random.normal(0, SCATTER, size) if number else np.zeros(size)
        z = likelihood.with_matched_scales(np.clip(z, *likelihood.limits))
        if number % 2 == 0:
            yield z
        if number % 2 == 1 or number == 0:
            yield _lengthen(likelihood, z)


def _lengthen(likelihood: Likelihood, z: Array) -> Array:
    """Fit ever more of the years. A cycle fitted all at once locks on to the wrong period."""
    weights = likelihood.weights(np.full(len(likelihood.counts), ROUGH_SIGMA))
    horizon = FIRST_HORIZON
    while horizon < 2 * len(likelihood.values):
        early = weights * (likelihood.year_of < horizon)
        z = _least_squares(likelihood, z, early, tolerance=1e-3, anchor=0.5)
        horizon *= 2
    return z


def _least_squares(
    likelihood: Likelihood, start: Array, weights: Array, tolerance: float, anchor: float = 0.0
) -> Array:
    """Minimise the weighted squares. `anchor` holds what they leave open near the start."""
    from scipy.optimize import least_squares

    used = weights > 0
    anchors = anchor * np.eye(len(start))
    low, high = likelihood.limits
    start = np.clip(start, low + 1e-8, high - 1e-8)

    # SciPy sizes its first step by the starting point, so the search is for a move from zero.
    def residuals(move: Array) -> Array:
        return np.append((weights * likelihood.residuals(start + move))[used], anchors @ move)

    def jacobian(move: Array) -> Array:
        return np.vstack([(weights[:, None] * likelihood.jacobian(start + move))[used], anchors])

    stay = np.zeros(len(start))
    if not np.isfinite(np.sum(residuals(stay) ** 2)):
        return start
    limits = (low - start, high - start)
    stops = {"ftol": tolerance, "xtol": 1e-12, "max_nfev": MAX_EVALUATIONS}
    return start + least_squares(residuals, stay, jacobian, limits, **stops).x
