"""Judging the point that a search found: is it a maximum, and what are its errors?"""

from dataclasses import dataclass, field

import numpy as np

from ecosim.analysis.fitting.likelihood import COLLAPSED, Likelihood
from ecosim.analysis.fitting.observation_errors import EXACT, ObservationErrors
from ecosim.analysis.fitting.precision import Precision, pinned, quoted
from ecosim.analysis.fitting.state_space import StateSpace
from ecosim.analysis.fitting.unknowns import prior_residuals, values_at
from ecosim.laws.base import Array

FLAT = 1e-7
"""A direction this much flatter than the steepest leaves the predictions unchanged."""
UNSTABLE = 1e3
"""Predictions this sensitive come from unstable dynamics, and are no measure of what is flat."""
LEAST_INFORMATION = 1e-2
"""Below this, a differenced Hessian cannot tell a direction from a flat one."""
POOR = 0.2
"""The relative misfit below which no series is called missed, however little it varies."""
NEGLIGIBLE_GAIN = 1e-3
"""The rise in log-likelihood that one more step may promise at a maximum."""
VANISHED = 5e-3
"""A state-space fit's sigma below this has fallen to zero."""
RISING = "the search stopped while the likelihood was still rising"


@dataclass(frozen=True)
class Diagnosis:
    """What is known of the point that a search ended at, whichever the likelihood.

    Attributes:
        precision: The point and its errors.
        log_likelihood: Of the data alone, without priors.
        parameters: How many were estimated, sigmas included.
        sigma: Each column's, relative to its units.
        outputs: The hindcast's `REPORTED` outputs, for each year and today.
        jacobian: Their derivatives by the coordinates.
        covariance: Their covariances if the estimates were exact, which process error gives.
        failure: Why this is not a maximum, if it is not.
        doubts: What else a user should know.
        process_sigma: By species.
    """

    precision: Precision
    log_likelihood: float
    parameters: int
    sigma: Array
    outputs: Array
    jacobian: Array
    covariance: Array | None
    failure: str | None
    doubts: list[str]
    process_sigma: dict[str, float] = field(default_factory=dict)


def _student(errors: ObservationErrors, estimates: int) -> tuple[float, float]:
    """The 97.5% quantile of t, and how far the likeliest sigmas fall short of the true ones."""
    from scipy.special import stdtrit

    count = len(errors.observed)
    if not np.isnan(errors.known).any():
        return stdtrit(np.inf, 0.975), 1.0
    return stdtrit(count - estimates, 0.975), np.sqrt(1 - estimates / count)


def diagnose_least_squares(likelihood: Likelihood, z: Array) -> Diagnosis:
    """Errors from the Fisher information, and the reasons to doubt the estimates."""
    errors, count, residuals = likelihood.errors, likelihood.count, likelihood.residuals(z)
    sigma = errors.likeliest(residuals)
    weights = likelihood.weights(sigma)
    jacobian = weights[:, None] * likelihood.jacobian(z)
    # The likeliest sigma is too small, because the estimates have absorbed part of the error.
    reach, shortfall = _student(errors, len(z))
    shrink = np.where(np.isnan(errors.known)[errors.group_of], shortfall, 1)
    rows = np.vstack([shrink[:, None] * jacobian[:count], jacobian[likelihood.priors]])
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    largest = min(singular[0], UNSTABLE * weights[:count].max())
    flat = singular <= max(FLAT * largest, 1e-14 * singular[0])
    spreads = directions[~flat] / singular[~flat, None]
    precision = Precision(likelihood.unknowns, z, spreads, directions[flat], reach)
    failure = _impossible(likelihood, residuals)
    if (
        not failure
        and not _gain(jacobian, weights * residuals, z, likelihood.limits) < NEGLIGIBLE_GAIN
    ):
        failure = RISING
    outputs, derivatives = likelihood.reported(z)
    return Diagnosis(
        precision=precision,
        log_likelihood=likelihood.log_likelihood(z),
        parameters=len(z) + int(np.isnan(errors.known).sum()),
        sigma=sigma[errors.group_of_column],
        outputs=outputs,
        jacobian=derivatives,
        covariance=None,
        failure=failure,
        doubts=[*precision.doubts(), *_misfits(errors, residuals[:count], sigma)],
    )


def _gain(jacobian: Array, residuals: Array, z: Array, limits: Array) -> float:
    """The rise in log-likelihood that one more Gauss-Newton step promises."""
    free = ~pinned(z, jacobian.T @ residuals, limits)
    left, singular, _ = np.linalg.svd(jacobian[:, free], full_matrices=False)
    # The added 1 keeps the step finite along directions that the data leave open.
    return float(np.sum((singular * (residuals @ left)) ** 2 / (singular**2 + 1)) / 2)


def _impossible(likelihood: Likelihood, residuals: Array) -> str | None:
    """An observation that the model cannot give at all, if there is one."""
    errors, count = likelihood.errors, likelihood.count
    taken = residuals[count : likelihood.priors.start].reshape(-1, likelihood.years)
    if shortfall := _shortfall(likelihood, taken):
        return shortfall
    for row in np.flatnonzero((residuals[:count] > -np.log(2 * COLLAPSED)) & errors.lognormal):
        column, year = errors.values.columns[errors.column_of[row]], errors.year_of[row]
        return f'the model gives no "{column}" at all in {errors.values.index[year]}'
    return None


def _shortfall(likelihood: Likelihood, log_taken: Array) -> str | None:
    driven, years = likelihood.hindcast.driven, likelihood.errors.values.index
    for species, year in np.argwhere(np.abs(log_taken) > 1e-4):
        return f'"{driven[species]}" cannot supply its observed catch of {years[year]}'
    return None


def _misfits(errors: ObservationErrors, residuals: Array, sigma: Array) -> list[str]:
    """Warnings of series that are missed by far more than their spread, or met exactly."""
    values, doubts = errors.values, []
    spread = (np.log(values) if errors.lognormal else values / errors.units).std(ddof=0)
    counts = np.bincount(errors.column_of)
    misfit = np.sqrt(np.bincount(errors.column_of, residuals**2) / counts)
    given = np.bincount(errors.column_of, errors.deviations(np.nan_to_num(errors.known))) / counts
    if (missed := misfit > np.maximum(2 * np.fmax(spread.to_numpy(), given), POOR)).any():
        doubts.append(
            f"the model misses {quoted(values.columns[missed])} by far more than a flat line "
            "would. Check the units, estimate the starting stock, or drive the model by the "
            "observed catch."
        )
    exact = ((sigma <= EXACT) & np.isnan(errors.known))[errors.group_of_column]
    exact &= ~errors.has_standard_errors
    if exact.any() and not exact.all():
        doubts.append(
            f"the fit passes exactly through {quoted(values.columns[exact])}, at the expense of "
            "the other series. Give its error with sigma=."
        )
    return doubts


def diagnose_state_space(model: StateSpace, z: Array) -> Diagnosis:
    """Errors from the Hessian of the marginal likelihood, once Newton's method has used it."""
    errors, first_sigma = model.errors, len(model.plain.unknowns)
    free = np.ones(len(z), dtype=bool)
    free[first_sigma:] = ~vanished(model, z)
    hessian = model.hessian(z, free)
    is_smooth = np.isfinite(hessian).all()
    z, gain = _polish(model, z, free, hessian) if is_smooth else (z, np.inf)
    information, axes = np.linalg.eigh(np.nan_to_num(hessian))
    directions, flat = axes.T @ np.eye(len(z))[free], information < LEAST_INFORMATION
    spreads = directions[~flat] / np.sqrt(information[~flat, None])
    reach, shortfall = _student(errors, first_sigma)
    precision = Precision(model.unknowns, z, spreads, directions[flat], reach / shortfall)

    values, mode = values_at(model.unknowns, z), model.mode(z)
    by_column, by_species = model.sigmas(values)
    taken = model.hindcast.run(values[: model.hindcast.size], np.exp(mode.latent))[0]
    failure = _shortfall(model.plain, np.log(taken[:-1, len(by_column) :].T))
    doubts = precision.doubts()
    exact = (np.array(by_column) < VANISHED) & np.isnan(errors.known)[errors.group_of_column]
    if (exact := exact & ~errors.has_standard_errors).any():
        doubts.append(
            f"the observation error of {quoted(errors.values.columns[exact])} fell to zero, so all "
            "its variation is taken for process error. Give it with sigma=, or tie the two."
        )
    outputs, jacobian, covariance = model.reported(z)
    priors = prior_residuals(model.unknowns, z)[0]
    return Diagnosis(
        precision=precision,
        log_likelihood=model.log_posterior(z) + priors @ priors / 2,
        parameters=len(z),
        sigma=np.array(by_column),
        outputs=outputs,
        jacobian=jacobian,
        covariance=covariance,
        failure=failure or (None if gain < NEGLIGIBLE_GAIN else RISING),
        doubts=doubts,
        process_sigma=dict(zip(model.process, map(float, by_species), strict=True)),
    )


def vanished(model: StateSpace, z: Array) -> Array:
    """Which of the estimated sigmas have fallen to zero."""
    first, errors = len(model.plain.unknowns), model.errors
    units = np.ones(len(z) - first)
    units[: np.isnan(errors.known).sum()] = errors.group_units[np.isnan(errors.known)]
    has_prior = np.array([unknown.prior is not None for unknown in model.unknowns[first:]], bool)
    return (values_at(model.unknowns, z)[first:] / units < VANISHED) & ~has_prior


def _polish(model: StateSpace, z: Array, free: Array, hessian: Array) -> tuple[Array, float]:
    """A few Newton steps, and the rise that one more promises: infinite at a saddle."""
    for _ in range(4):
        value, gradient = model.objective(z)
        moving = free & ~pinned(z, gradient, model.limits)
        information, axes = np.linalg.eigh(hessian[np.ix_(moving[free], moving[free])])
        along_axes, step = gradient[moving] @ axes, np.zeros(len(z))
        step[moving] = -axes @ (along_axes / np.maximum(information, 1))
        gain = np.inf if (information < -1).any() else -gradient @ step / 2
        trial = np.clip(z + step, *model.limits)
        if gain < 1e-13 or not model.objective(trial)[0] < value:
            break
        z = trial
    return z, float(gain)
