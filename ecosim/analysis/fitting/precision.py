"""How well the estimates are pinned down: standard errors, intervals and the delta method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.unknowns import Unknown
from ecosim.laws.base import Array

VAGUE = 1.0
"""A relative standard error beyond which the 95% interval spans a factor of fifty."""
ON_BOUND = 1e-5


@dataclass(frozen=True)
class Precision:
    """The coordinates `z` of the estimates, and their errors.

    Attributes:
        unknowns: What the coordinates stand for.
        z: The coordinates.
        spreads: Rows whose outer products add up to the covariance.
        flat: Rows that span the directions in which the fit does not change.
        reach: The standard errors from an estimate to each end of its 95% interval.
    """

    unknowns: Sequence[Unknown]
    z: Array
    spreads: Array
    flat: Array
    reach: float

    def variance(self, jacobian: Array, threshold: float = 1e-2) -> Array:
        """That of logarithms with these derivatives; infinite if they move along a ridge."""
        on_ridge = np.linalg.norm(jacobian @ self.flat.T, axis=-1) > threshold
        return np.where(on_ridge, np.inf, np.sum((jacobian @ self.spreads.T) ** 2, axis=-1))

    def interval(self, estimate: Array, variance: Array) -> dict[str, Array]:
        """Positive estimates and their 95% intervals, given the variances of their logarithms."""
        with np.errstate(all="ignore"):
            factor = np.exp(self.reach * np.sqrt(variance))
            return {"estimate": estimate, "low": estimate / factor, "high": estimate * factor}

    @property
    def errors(self) -> Array:
        """The coordinates' standard errors."""
        return np.sqrt(self.variance(np.eye(len(self.z)), threshold=1e-3))

    def table(self) -> pd.DataFrame:
        """Each estimate with its standard error and 95% interval."""
        rows = {}
        for unknown, z, error in zip(self.unknowns, self.z, self.errors, strict=True):
            with np.errstate(over="ignore"):
                ends = unknown.value(z + np.array([0, -self.reach * error, self.reach * error]))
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
        errors = np.where(np.isinf(self.errors) | (self.errors == 0), np.nan, self.errors)
        paths = pd.Index([unknown.path for unknown in self.unknowns], name="path")
        covariance = self.spreads.T @ self.spreads
        return pd.DataFrame(covariance / np.outer(errors, errors), paths, list(paths))

    def doubts(self) -> list[str]:
        """What a user should know before trusting the table."""
        doubts, table, on_ridge = [], self.table(), np.isinf(self.errors)
        advice = "Fix or tie some parameters, give priors, or add another series."
        if on_ridge.any():
            doubts.append(
                f"the data cannot identify {quoted(table.index[on_ridge])}: other values "
                f"fit exactly as well. {advice}"
            )
        if (vague := ~table["identified"] & ~on_ridge).any():
            doubts.append(
                f"the data cannot identify {quoted(table.index[vague])}: the standard error "
                f"exceeds the estimate. {advice}"
            )
        low, high = np.array([unknown.limits() for unknown in self.unknowns]).T
        at_limit = (np.minimum(self.z - low, high - self.z) < ON_BOUND) & (self.errors > 0)
        for path, row in table[at_limit & table["identified"]].iterrows():
            doubts.append(
                f'"{path}" ended on its bound, {row["estimate"]:.4g}, where its standard error '
                "is only a rough guide."
            )
        return doubts


def pinned(z: Array, gradient: Array, limits: Array) -> Array:
    """Which coordinates a limit keeps from going further downhill."""
    low, high = limits
    return np.where(gradient > 0, z - low, high - z) < ON_BOUND


def quoted(names: Iterable[str]) -> str:
    """Names for a message."""
    return ", ".join(f'"{name}"' for name in names)
