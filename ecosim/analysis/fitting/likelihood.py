"""The likelihood of the observations: independent errors, with one sigma for each series."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.hindcast import Hindcast
from ecosim.analysis.fitting.observations import Observations
from ecosim.analysis.fitting.unknowns import Unknown
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import TINY, Array, Domain

COLLAPSED = 1e-9
"""A prediction below this share of its observation counts as this, so that it has a logarithm."""
EXACT = 1e-6
"""The least sigma, relative to the series. Without one, a perfect match has no maximum."""
CATCH_SIGMA = 0.01
"""Weighs a driving catch that the stock could not supply, to lead the search to larger stocks."""


def fitted_values(
    observations: Observations, restarts: list[str], sigma: Mapping[str, float], unknowns: int
) -> pd.DataFrame:
    """The observations that the model has to predict, checked to be enough."""
    values = observations.values.copy()
    # A one-step fit starts from each series' first value, so it does not predict that.
    for column in restarts:
        values.loc[values[column].first_valid_index(), column] = np.nan
    for column, known in sigma.items():
        if column not in values:
            raise unknown_name("fitted column", column, values.columns, "sigma")
        Domain(above=0).check(known, f'the sigma of "{column}"')
    for column, count in values.count().items():
        if count < (1 if column in sigma else 3) or values[column].max() == 0:
            raise InvalidValueError(
                f'"{column}" has {(values[column] > 0).sum()} values above 0 to fit, too few to '
                f'show its error. Leave it out, or give that error: sigma={{"{column}": 0.2}}.'
            )
    if (total := values.count().sum()) <= unknowns:
        raise InvalidValueError(
            f"{total} observations cannot give {unknowns} estimates. Estimate fewer parameters."
        )
    return values


class Likelihood:
    """Residuals and their exact Jacobian, at coordinates of the unknowns and then index scales.

    Residuals are logs of ratios, or under normal errors, differences over the series' mean. After
    those of the observations come the shortfalls of the driving catches, which are normally 0.
    """

    def __init__(
        self,
        hindcast: Hindcast,
        values: pd.DataFrame,
        unknowns: list[Unknown],
        indices: list[str],
        sigma: Mapping[str, float],
        lognormal: bool,
    ) -> None:
        import casadi as ca

        self.values, self.lognormal = values, lognormal
        self.unknowns = unknowns + [Unknown(f"{column}.scale", 1.0) for column in indices]
        self.limits = np.array([unknown.limits() for unknown in self.unknowns]).T
        self.limits[:, len(unknowns) :] = [[-np.inf], [np.inf]]
        self.units = np.ones(values.shape[1]) if lognormal else values.mean().to_numpy()
        self.known_sigma = np.array([sigma.get(column, np.nan) for column in values]) / self.units
        self.indices = [values.columns.get_loc(column) for column in indices]
        self.series_of, years = np.nonzero(values.notna().to_numpy().T)
        self.counts = np.bincount(self.series_of)
        self.observed = values.to_numpy()[years, self.series_of]

        z = ca.MX.sym("z", len(self.unknowns))
        numbers = [unknown.value(z[k]) for k, unknown in enumerate(self.unknowns)]
        table, taken = hindcast.predict(ca.vertcat(*numbers[: len(unknowns)]))
        for column, scale in zip(self.indices, numbers[len(unknowns) :], strict=True):
            table[:, column] = table[:, column] * scale
        predicted = ca.vec(table)[(self.series_of * len(values) + years).tolist()]
        if lognormal:
            errors = -ca.log(ca.fmax(predicted / self.observed, COLLAPSED))
        else:
            errors = (self.observed - predicted) / self.units[self.series_of]
        residuals = ca.vertcat(errors, ca.log(ca.fmax(ca.vec(taken), TINY)))
        self.year_of = np.concatenate([years, np.arange(taken.numel()) % len(values)])
        self._predicted = ca.Function("predicted", [z], [table])
        self._residuals = ca.Function("residuals", [z], [residuals])
        self._jacobian = ca.Function("jacobian", [z], [ca.jacobian(residuals, z)])

    def predicted(self, z: Array) -> Array:
        """Every series in every year."""
        return self._predicted(z).full()

    def residuals(self, z: Array) -> Array:
        """Observed less predicted. They are NaN where the model overflows."""
        return self._residuals(z).full().ravel()

    def jacobian(self, z: Array) -> Array:
        """The residuals' derivatives, a column for each coordinate."""
        return np.nan_to_num(self._jacobian(z).full(), posinf=0, neginf=0)

    def with_matched_scales(self, z: Array) -> Array:
        """The point with each index's scale set so that it is right on average."""
        z, predicted = z.copy(), self.predicted(z)
        for k, column in enumerate(self.indices, len(z) - len(self.indices)):
            ratio = self.values.iloc[:, column].mean() / (predicted[:, column].mean() + TINY)
            z[k] += math.log(ratio) if ratio > 0 else 0
        return z

    def squares(self, residuals: Array) -> Array:
        """Each series' sum of squared residuals."""
        return np.bincount(self.series_of, residuals[: len(self.observed)] ** 2)

    def sigma(self, residuals: Array) -> Array:
        """Each series' given sigma, or the most likely one: its root mean square residual."""
        likeliest = np.maximum(np.sqrt(self.squares(residuals) / self.counts), EXACT)
        return np.where(np.isnan(self.known_sigma), likeliest, self.known_sigma)

    def weights(self, sigma: Array) -> Array:
        """What each residual is multiplied by, to have a variance of 1."""
        shortfalls = np.full(len(self.year_of) - len(self.observed), CATCH_SIGMA)
        return 1 / np.concatenate([sigma[self.series_of], shortfalls])

    def log_likelihood(self, residuals: Array) -> float:
        """The log density of the observations, in their own units, so that AICs compare."""
        sigma = self.sigma(residuals)
        spread = (sigma * self.units)[self.series_of] * (self.observed if self.lognormal else 1)
        misfit = np.sum((residuals * self.weights(sigma)) ** 2) / 2
        return float(-misfit - np.sum(np.log(spread * math.sqrt(2 * math.pi))))
