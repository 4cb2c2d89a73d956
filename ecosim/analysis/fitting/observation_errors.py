"""The errors of the observations: which series share a sigma, and their yearly standard errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import Array, Domain

EXACT = 1e-6
"""The least sigma, relative to the series. Without one, a perfect match has no maximum."""

Sigma = Mapping[str, float | str] | str


class ObservationErrors:
    """Each observation's variance is its standard error² + its group's sigma².

    A group is one column, or several that share a sigma. Under normal errors, everything is
    relative to `units`, the group's mean size. Observations are listed column by column.
    """

    def __init__(
        self, values: pd.DataFrame, standard_errors: pd.DataFrame, sigma: Sigma, lognormal: bool
    ) -> None:
        self.values, self.lognormal = values, lognormal
        self.has_standard_errors = values.columns.isin(standard_errors.columns)
        given = dict.fromkeys(values, sigma) if isinstance(sigma, str) else sigma
        for column, known in given.items():
            if column not in values:
                raise unknown_name("fitted column", column, values.columns, "sigma")
            if not isinstance(known, str):
                least = Domain(at_least=0) if column in standard_errors else Domain(above=0)
                least.check(known, f'the sigma of "{column}"')
        labels = [_group(column, given) for column in values]
        self.groups = list(dict.fromkeys(labels))
        self.group_of_column = np.array([self.groups.index(label) for label in labels])
        sizes = values.abs().mean().groupby(self.group_of_column).mean().to_numpy()
        self.group_units = np.ones(len(sizes)) if lognormal else sizes
        self.units = self.group_units[self.group_of_column]
        fixed = {name: known for name, known in given.items() if not isinstance(known, str)}
        self.column_of, self.year_of = np.nonzero(values.notna().to_numpy().T)
        self.group_of = self.group_of_column[self.column_of]
        self.observed = values.to_numpy()[self.year_of, self.column_of]
        self._check_counts(np.array([group in fixed for group in self.groups]))
        self.known = np.array([fixed.get(g, np.nan) for g in self.groups]) / self.group_units
        """Each group's given sigma, or NaN."""
        yearly = standard_errors.reindex(columns=values.columns).fillna(0).to_numpy(float)
        self.yearly_variance = (yearly / self.units) ** 2
        self._variance = self.yearly_variance[self.year_of, self.column_of]

    def _check_counts(self, is_known: Array) -> None:
        counts = np.bincount(self.group_of, minlength=len(self.groups))
        for column, group in zip(self.values, self.group_of_column, strict=True):
            above = int((self.values[column].abs() > 0).sum())
            if not above or (counts[group] < 3 and not is_known[group]):
                raise InvalidValueError(
                    f'"{column}" has {above} values above 0 to fit, too few to show its error. '
                    f'Leave it out, or give that error: sigma={{"{column}": 0.2}}.'
                )

    def likeliest(self, residuals: Array) -> Array:
        """Each group's given sigma, or the most likely one for these residuals."""
        from scipy.optimize import brentq

        squares = residuals[: len(self.observed)] ** 2
        variance = np.bincount(self.group_of, squares) / np.bincount(self.group_of)
        for group in np.unique(self.group_of_column[self.has_standard_errors]):
            rows = self.group_of == group
            given = (squares[rows], self._variance[rows] + EXACT**2)
            if np.isnan(self.known[group]) and np.isfinite(variance[group]):
                rises = _score(0.0, *given) > 0
                variance[group] = brentq(_score, 0, 2 * given[0].max(), given) if rises else 0
        return np.maximum(np.where(np.isnan(self.known), np.sqrt(variance), self.known), EXACT)

    def deviations(self, sigma: Array) -> Array:
        """Each observation's standard deviation, given each group's sigma."""
        return np.sqrt(sigma[self.group_of] ** 2 + self._variance)

    def log_jacobian(self) -> float:
        """What turns a log density of the residuals into one of the data, so that AICs compare."""
        sizes = self.observed if self.lognormal else self.units[self.column_of]
        return -float(np.log(sizes).sum())


def _group(column: str, sigma: Mapping[str, float | str]) -> str:
    """The label under which a column's sigma goes. It may name a column that names another."""
    seen = [column]
    while isinstance(label := sigma.get(seen[-1]), str):
        if label in seen:
            return min(seen[seen.index(label) :])
        seen.append(label)
    return seen[-1]


def _score(extra: float, squares: Array, variance: Array) -> float:
    """Twice the derivative of the log-likelihood by the variance that is added."""
    total = variance + extra
    return float(np.sum((squares - total) / total**2))
