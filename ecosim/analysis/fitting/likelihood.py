"""The likelihood when all error lies in the observations, as weighted least squares."""

import math
from collections.abc import Sequence

import numpy as np

from ecosim.analysis.fitting.hindcast import Hindcast
from ecosim.analysis.fitting.observation_errors import ObservationErrors
from ecosim.analysis.fitting.unknowns import Unknown, prior_residuals, values_at
from ecosim.laws.base import TINY, Array

COLLAPSED = 1e-9
"""A prediction below this share of its observation counts as this, so that it has a logarithm."""
CATCH_SIGMA = 0.01
"""Weighs a driving catch that the stock could not supply, to lead the search to larger stocks."""


class Likelihood:
    """Residuals and their exact Jacobian, at coordinates of the web's numbers and then the scales.

    Residuals are logs of ratios, or under normal errors, differences over the series' mean. After
    those of the observations come the shortfalls of the driving catches, which are normally 0, and
    then one for each prior. `indices` are the columns that have a scale. A one-step fit gives the
    hindcast its `levels`.
    """

    def __init__(
        self,
        hindcast: Hindcast,
        errors: ObservationErrors,
        unknowns: Sequence[Unknown],
        indices: Sequence[int],
        levels: Array | None = None,
    ) -> None:
        self.hindcast, self.errors, self.unknowns = hindcast, errors, list(unknowns)
        self.indices, self.levels = list(indices), levels
        self.limits = np.array([unknown.limits() for unknown in unknowns]).T
        self.years, self.columns = errors.values.shape
        self.count = len(errors.observed)
        self._with_prior = [k for k, unknown in enumerate(unknowns) if unknown.prior]
        shortfalls = np.tile(np.arange(self.years), len(hindcast.driven))
        self.priors = slice(self.count + len(shortfalls), None)
        self.year_of = np.concatenate([errors.year_of, shortfalls, [0] * len(self._with_prior)])
        self._last: tuple[bytes, Array, Array] = (b"", np.empty(0), np.empty(0))

    def _run(self, z: Array) -> tuple[Array, Array]:
        # A search asks for the Jacobian where it has just asked for the residuals.
        if (last := self._last)[0] != z.tobytes():
            values = values_at(self.unknowns, z)[: self.hindcast.size]
            last = self._last = (z.tobytes(), *self.hindcast.run(values, self.levels))
        return last[1][:-1], last[2]

    def scales(self, z: Array) -> Array:
        """What each column's prediction is multiplied by."""
        scales = np.ones(self.columns)
        scales[self.indices] = values_at(self.unknowns, z)[self.hindcast.size :]
        return scales

    def predicted(self, z: Array) -> Array:
        """Every series in every year."""
        return self._run(z)[0][:, : self.columns] * self.scales(z)

    def residuals(self, z: Array) -> Array:
        """Observed less predicted. They are NaN where the model overflows."""
        errors, taken = self.errors, self._run(z)[0][:, self.columns :]
        predicted = self.predicted(z)[errors.year_of, errors.column_of]
        if errors.lognormal:
            misfit = -np.log(np.fmax(predicted / errors.observed, COLLAPSED))
        else:
            misfit = (errors.observed - predicted) / errors.units[errors.column_of]
        priors = prior_residuals(self.unknowns, z)[0][self._with_prior]
        return np.concatenate([misfit, np.log(np.fmax(taken.T.ravel(), TINY)), priors])

    def jacobian(self, z: Array) -> Array:
        """The residuals' derivatives, a column for each coordinate."""
        errors, (outputs, inputs) = self.errors, self._run(z)
        derivatives = np.zeros((*outputs.shape, len(z)))
        derivatives[..., : self.hindcast.size] = self._by_coordinates(z, inputs)[1][:-1]
        for k, column in enumerate(self.indices, self.hindcast.size):
            derivatives[:, column, k] = outputs[:, column]
        at = errors.year_of, errors.column_of
        scales, taken = self.scales(z)[errors.column_of], outputs[:, self.columns :].T.ravel()
        if errors.lognormal:
            is_there = scales * outputs[at] > COLLAPSED * errors.observed
            chain_factors = np.where(is_there, -1 / outputs[at], 0)
        else:
            chain_factors = -scales / errors.units[errors.column_of]
        by_taken = derivatives[:, self.columns :].swapaxes(0, 1).reshape(-1, len(z))
        rows = [
            chain_factors[:, None] * derivatives[at],
            np.where(taken > TINY, 1 / taken, 0)[:, None] * by_taken,
            np.diag(prior_residuals(self.unknowns, z)[1])[self._with_prior],
        ]
        return np.nan_to_num(np.vstack(rows), posinf=0, neginf=0)

    def _by_coordinates(
        self, z: Array, inputs: Array, *, reported: bool = False
    ) -> tuple[Array, Array]:
        size = self.hindcast.size
        values = values_at(self.unknowns, z)[:size]
        found = self.hindcast.sensitivities(values, inputs, reported=reported)
        chain_factors = [unknown.slope(z[k]) for k, unknown in enumerate(self.unknowns[:size])]
        return found.outputs, found.outputs_jacobian * chain_factors

    def reported(self, z: Array) -> tuple[Array, Array]:
        """The hindcast's `REPORTED` outputs by year, and their Jacobians by the coordinates."""
        outputs, jacobian = self._by_coordinates(z, self._run(z)[1], reported=True)
        return outputs, np.pad(jacobian, [(0, 0), (0, 0), (0, len(self.indices))])

    def oscillates(self, z: Array) -> bool:
        """Whether the stocks overshoot ever more from one year to the next."""
        values = values_at(self.unknowns, z)[: self.hindcast.size]
        return self.hindcast.oscillates(values, self._run(z)[1])

    def with_matched_scales(self, z: Array) -> Array:
        """The point with each index's scale set so that it is right on average."""
        z, predicted = z.copy(), self.predicted(z)
        for k, column in enumerate(self.indices, self.hindcast.size):
            observed = self.errors.values.iloc[:, column].mean()
            ratio = observed / (predicted[:, column].mean() + TINY)
            z[k] += math.log(ratio) if ratio > 0 else 0
        return np.clip(z, *self.limits)

    def weights(self, sigma: Array) -> Array:
        """What each residual is multiplied by, to have a variance of 1."""
        weights = np.full(len(self.year_of), 1 / CATCH_SIGMA)
        weights[: self.count], weights[self.priors] = 1 / self.errors.deviations(sigma), 1
        return weights

    def log_likelihood(self, z: Array) -> float:
        """The log density of the observations in their own units, at the likeliest sigmas."""
        residuals = self.residuals(z)
        weights = self.weights(self.errors.likeliest(residuals))
        misfit = np.sum((residuals * weights)[: self.priors.start] ** 2) / 2
        spread = np.sum(np.log(math.sqrt(2 * math.pi) / weights[: self.count]))
        return float(self.errors.log_jacobian() - misfit - spread)

    def log_posterior(self, z: Array) -> float:
        """What is maximised: the log-likelihood plus the log priors, less their peaks."""
        return self.log_likelihood(z) - np.sum(prior_residuals(self.unknowns, z)[0] ** 2) / 2
