"""Finding the maximum of the likelihood from rough starts."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecosim.analysis.fitting.likelihood import Likelihood
from ecosim.analysis.fitting.unknowns import values_at
from ecosim.errors import ConvergenceError
from ecosim.laws.base import Array

SCATTER = 0.7
"""The standard deviation of the further starts, in logs: about a factor of two."""
ROUGH_SIGMA = 0.3
CLEARLY_BETTER = 1.92
"""A rise in log-likelihood that is significant at 5%."""
FIRST_HORIZON = 4
MAX_EVALUATIONS = 200
MAX_REWEIGHTINGS = 50
MAX_VALLEY_STEPS = 3000


def maximise(
    likelihood: Likelihood, starts: int, seed: int, others: Sequence[Array]
) -> tuple[Array, list[str]]:
    """The most likely point found from the given start, the `others`, and some scattered around.

    It comes with a note if a likelier point was passed over. Yearly steps at a very high growth
    rate make a stock zigzag, which can follow the data's noise, so that must be clearly better.
    """
    centres = [np.zeros(len(likelihood.unknowns)), *others]
    found = [reweight(likelihood, z, rounds=3) for z in _starts(likelihood, centres, starts, seed)]
    scores = np.array([likelihood.log_posterior(z) for z in found])
    if not np.isfinite(scores).any():
        raise ConvergenceError(
            "the model overflows from every start, so there is nothing to fit. Choose starting "
            "values at which es.simulate runs through the observed years."
        )
    # Of equally good points on a ridge, the earliest lies nearest the user's own start.
    best, notes = np.argmax(scores >= np.nanmax(scores) - 1e-4), []
    behind = scores[best] - scores
    rivals = [k for k in np.argsort(behind) if 0.01 < behind[k] < CLEARLY_BETTER]
    if rivals and likelihood.oscillates(found[best]):
        steadier = next((k for k in rivals if not likelihood.oscillates(found[k])), None)
        if steadier is not None:
            values = zip(
                likelihood.unknowns, values_at(likelihood.unknowns, found[best]), strict=True
            )
            where = ", ".join(f"{unknown.path} {value:.4g}" for unknown, value in list(values)[:2])
            notes.append(
                f"Another maximum, at {where}, has a log-likelihood {behind[steadier]:.2g} higher. "
                "It was passed over, as the stocks there zigzag from year to year."
            )
            best = steadier
    return refine(likelihood, found[best], likelihood.limits), notes


def refine(likelihood: Likelihood, z: Array, limits: Array) -> Array:
    """The nearest maximum within these limits. Equal limits fix a coordinate."""
    return reweight(likelihood, _follow_valley(likelihood, z, limits), MAX_REWEIGHTINGS, limits)


def reweight(
    likelihood: Likelihood, z: Array, rounds: int = MAX_REWEIGHTINGS, limits: Array | None = None
) -> Array:
    """Iteratively reweighted least squares: alternate the estimates and the sigmas."""
    likeliest = likelihood.errors.likeliest
    sigma = likeliest(likelihood.residuals(z))
    for _ in range(rounds):
        z = _least_squares(likelihood, z, likelihood.weights(sigma), 1e-10, limits=limits)
        before, sigma = sigma, likeliest(likelihood.residuals(z))
        if not np.max(np.abs(np.log(sigma / before))) > 1e-6:
            break
    return z


def _follow_valley(likelihood: Likelihood, z: Array, limits: Array) -> Array:
    """Damped Gauss-Newton steps that bend with the valley (geodesic acceleration).

    A long series of heavy catches magnifies any change in the early stock a millionfold. The good
    fits then lie in a valley so narrow and curved that straight steps barely move along it.
    """
    damping, probe, moved = 1.0, 0.01, True
    residuals = likelihood.residuals(z)
    for _ in range(MAX_VALLEY_STEPS):
        if moved:
            weights = likelihood.weights(likelihood.errors.likeliest(residuals))
            jacobian, here = weights[:, None] * likelihood.jacobian(z), weights * residuals
            jacobian *= limits[0] < limits[1]
            left, singular, right = np.linalg.svd(np.nan_to_num(jacobian), full_matrices=False)
        downhill = -right.T * (singular / (singular**2 + damping)) @ left.T
        step = downhill @ here
        if not -here @ jacobian @ step > 1e-7:
            break
        slope = (weights * likelihood.residuals(z + probe * step) - here) / probe
        trial = np.clip(z + step + downhill @ (slope - jacobian @ step) / probe, *limits)
        there = likelihood.residuals(trial)
        if moved := bool(np.sum((weights * there) ** 2) < here @ here):
            z, residuals = trial, there
        damping = max(damping / 3, 1e-3) if moved else 2 * damping
    return z


def _starts(
    likelihood: Likelihood, centres: Sequence[Array], count: int, seed: int
) -> Iterator[Array]:
    def placed(z: Array) -> Array:
        return likelihood.with_matched_scales(np.clip(z, *likelihood.limits))

    for z in map(placed, centres):
        yield from (z, _lengthen(likelihood, z))
    random = np.random.default_rng(seed)
    for number in range(1, count):
        centre = centres[number % len(centres)]
        z = placed(centre + random.normal(0, SCATTER, len(centre)))
        yield _lengthen(likelihood, z) if number % 2 else z


def _lengthen(likelihood: Likelihood, z: Array) -> Array:
    """Fit ever more of the years. A cycle fitted all at once locks on to the wrong period."""
    weights = likelihood.weights(np.full(len(likelihood.errors.groups), ROUGH_SIGMA))
    horizon = FIRST_HORIZON
    while horizon < 2 * likelihood.years:
        early = weights * (likelihood.year_of < horizon)
        z = _least_squares(likelihood, z, early, tolerance=1e-3, ridge=0.5)
        horizon *= 2
    return z


def _least_squares(
    likelihood: Likelihood,
    start: Array,
    weights: Array,
    tolerance: float,
    ridge: float = 0.0,
    limits: Array | None = None,
) -> Array:
    """Weighted least squares. A `ridge` penalty keeps what they leave open near the start."""
    from scipy.optimize import least_squares

    low, high = likelihood.limits if limits is None else limits
    used, free = weights > 0, low < high
    penalty, spread = ridge * np.eye(free.sum()), np.eye(len(start))[:, free]
    start = np.clip(start, low + 1e-8 * free, high - 1e-8 * free)

    # SciPy sizes its first step by the starting point, so the search is for a move from zero.
    def residuals(move: Array) -> Array:
        weighted = weights * likelihood.residuals(start + spread @ move)
        return np.append(weighted[used], penalty @ move)

    def jacobian(move: Array) -> Array:
        weighted = weights[:, None] * likelihood.jacobian(start + spread @ move)
        return np.vstack([weighted[used][:, free], penalty])

    stay = np.zeros(free.sum())
    if not free.any() or not np.isfinite(np.sum(residuals(stay) ** 2)):
        return start
    room = ((low - start)[free], (high - start)[free])
    stops = {"ftol": tolerance, "xtol": 1e-12, "max_nfev": MAX_EVALUATIONS}
    return start + spread @ least_squares(residuals, stay, jacobian, room, **stops).x
