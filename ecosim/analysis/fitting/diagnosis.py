"""Judging the point that the search found: is it a maximum, and how well is it pinned down?"""

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.likelihood import COLLAPSED, EXACT, Likelihood
from ecosim.laws.base import Array

FLAT = 1e-7
"""A direction this much flatter than the steepest leaves the predictions unchanged."""
UNSTABLE = 1e3
"""Predictions this sensitive come from unstable dynamics, and are no measure of what is flat."""
VAGUE = 1.0
"""A relative standard error beyond which the 95% interval spans a factor of fifty."""
POOR = 0.2
"""The relative misfit below which no series is called missed, however little it varies."""
NEGLIGIBLE_GAIN = 1e-3
"""The rise in log-likelihood that one more step may promise at a maximum."""


class Diagnosis:
    """Standard errors from the Fisher information, and the reasons to doubt the estimates."""

    def __init__(self, likelihood: Likelihood, z: Array) -> None:
        self._likelihood, self._z = likelihood, z
        self.residuals = likelihood.residuals(z)
        self.sigma = likelihood.sigma(self.residuals)
        weights = likelihood.weights(self.sigma)
        self._jacobian = weights[:, None] * likelihood.jacobian(z)
        self._weighted = weights * self.residuals
        gradient = self._jacobian.T @ self._weighted
        low, high = likelihood.limits
        self._at_limit = (z - low < 1e-5) | (high - z < 1e-5)
        self._pinned = self._at_limit & ((z - low < high - z) == (gradient > 0))

        # The likeliest sigma is too small, because the estimates have absorbed part of the error.
        count = len(likelihood.observed)
        self._freedom = count - len(z)
        estimated = np.isnan(likelihood.known_sigma)[likelihood.series_of]
        shrink = np.where(estimated, np.sqrt(self._freedom / count), 1)
        _, steepness, directions = np.linalg.svd(
            shrink[:, None] * self._jacobian[:count], full_matrices=False
        )
        steepest = min(steepness[0], UNSTABLE * weights[:count].max())
        flat = steepness <= max(FLAT * steepest, 1e-14 * steepness[0])
        spreads = directions[~flat] / steepness[~flat, None]
        self._covariance = spreads.T @ spreads
        self._on_ridge = np.linalg.norm(directions[flat], axis=0) > 1e-3
        self._errors = np.where(self._on_ridge, np.inf, np.sqrt(np.diag(self._covariance)))

    def failure(self, driven: list[str]) -> str | None:
        """Why this is not a maximum of the likelihood, if it is not."""
        likelihood = self._likelihood
        years, count = likelihood.values.index, len(likelihood.observed)
        shortfalls = self.residuals[count:].reshape(len(driven), len(years))
        for species, year in np.argwhere(np.abs(shortfalls) > 1e-4):
            return f'"{driven[species]}" cannot supply its observed catch of {years[year]}'
        gone = self.residuals[:count] > -np.log(2 * COLLAPSED)
        for row in np.flatnonzero(gone & likelihood.lognormal):
            column = likelihood.values.columns[likelihood.series_of[row]]
            return f'the model gives no "{column}" at all in {years[likelihood.year_of[row]]}'
        left, steepness, _ = np.linalg.svd(self._jacobian[:, ~self._pinned], full_matrices=False)
        # The added 1 keeps the step finite along directions that the data leave open.
        gain = np.sum((steepness * (self._weighted @ left)) ** 2 / (steepness**2 + 1)) / 2
        if not gain < NEGLIGIBLE_GAIN:
            return "the search stopped while the likelihood was still rising"
        return None

    def table(self) -> pd.DataFrame:
        """Each estimate with its standard error and 95% interval."""
        from scipy.special import stdtrit

        known = not np.isnan(self._likelihood.known_sigma).any()
        reach = stdtrit(np.inf if known else self._freedom, 0.975)
        rows = {}
        for unknown, z, error in zip(self._likelihood.unknowns, self._z, self._errors, strict=True):
            with np.errstate(over="ignore"):
                ends = unknown.value(z + np.array([0, -reach * error, reach * error]))
            estimate, low, high = np.clip(ends, unknown.low, unknown.high)
            standard_error = error * unknown.slope(z)
            # A number of either sign may well be near zero, so its start also sets its size.
            size = abs(estimate) if unknown.positive else max(abs(estimate), unknown.slope(z))
            rows[unknown.path] = {
                "estimate": estimate,
                "standard_error": standard_error,
                "low": low,
                "high": high,
                "start": unknown.start,
                "identified": bool(standard_error <= VAGUE * size),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("path")

    def correlation(self) -> pd.DataFrame:
        """The correlations of the estimates' errors; NaN for those with no finite error."""
        errors = np.where(self._on_ridge, np.nan, self._errors)
        paths = pd.Index([unknown.path for unknown in self._likelihood.unknowns], name="path")
        return pd.DataFrame(self._covariance / np.outer(errors, errors), paths, list(paths))

    def doubts(self, table: pd.DataFrame) -> list[str]:
        """What a user should know before trusting the table."""
        doubts = []
        advice = "Fix or tie some parameters, or add another series."
        if self._on_ridge.any():
            doubts.append(
                f"the data cannot identify {_quoted(table.index[self._on_ridge])}: other values "
                f"fit exactly as well. {advice}"
            )
        if (vague := ~table["identified"] & ~self._on_ridge).any():
            doubts.append(
                f"the data cannot identify {_quoted(table.index[vague])}: the standard error "
                f"exceeds the estimate. {advice}"
            )
        for path, row in table[self._at_limit & table["identified"]].iterrows():
            doubts.append(
                f'"{path}" ended on its bound, {row["estimate"]:.4g}, where its standard error '
                "is only a rough guide."
            )
        if len(missed := self._missed()):
            doubts.append(
                f"the model misses {_quoted(missed)} by far more than a flat line would. Check the "
                "units, estimate the starting stock, or drive the model by the observed catch."
            )
        exact = (self.sigma <= EXACT) & np.isnan(self._likelihood.known_sigma)
        if exact.any() and not exact.all():
            doubts.append(
                f"the fit passes exactly through {_quoted(self._likelihood.values.columns[exact])}"
                ", at the expense of the other series. Give its error with sigma=."
            )
        return doubts

    def _missed(self) -> pd.Index:
        """The series whose residuals are large, and well beyond their spread and given error."""
        likelihood = self._likelihood
        values = likelihood.values
        spread = (np.log(values) if likelihood.lognormal else values / likelihood.units).std(ddof=0)
        misfit = np.sqrt(likelihood.squares(self.residuals) / likelihood.counts)
        expected = np.fmax(spread.to_numpy(), likelihood.known_sigma)
        return values.columns[misfit > np.maximum(2 * expected, POOR)]


def _quoted(names: pd.Index) -> str:
    return ", ".join(f'"{name}"' for name in names)
