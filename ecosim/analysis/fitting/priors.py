"""Prior distributions, written as residuals so that least squares can take them."""

from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array

INSIDE = 1e-12
"""How far, relatively, values are kept within the support, at whose ends the density may be 0."""


class Prior:
    """A frozen SciPy distribution of one number, in that number's own units."""

    def __init__(self, path: str, distribution: Any) -> None:
        from scipy.optimize import minimize_scalar

        self.path, self.distribution = path, distribution
        try:
            self.low, self.high = map(float, distribution.support())
            self.median = float(distribution.ppf(0.5))
            is_valid = hasattr(distribution, "dist") and distribution.pdf(self.median) > 0
        except (AttributeError, TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise InvalidValueError(
                f'the prior of "{path}" must be a frozen, continuous scipy.stats distribution, '
                f"such as stats.lognorm(0.5, scale=0.3); got {distribution!r:.60}."
            )
        peak = minimize_scalar(
            lambda level: -distribution.logpdf(distribution.ppf(level)),
            bounds=(1e-9, 1 - 1e-9),
            options={"xatol": 1e-10},
        )
        self._mode, self._peak = distribution.ppf(peak.x), -peak.fun

    def check_start(self, start: float) -> None:
        """Raise if the prior rules out the value that the search starts from."""
        if not self.low <= start <= self.high:
            raise InvalidValueError(
                f'the prior of "{self.path}" excludes its start, {start:g}: it allows only '
                f"{self.low:g} to {self.high:g}. Widen the prior, or start within it, as in "
                f'{{"{self.path}": {self.median:.3g}}}.'
            )

    def residual(self, values: Array) -> Array:
        """The signed root of twice the fall in log density from the mode: z for a normal."""
        margin = INSIDE * (np.abs(values) + abs(self.median))
        values = np.clip(values, self.low + margin, self.high - margin)
        fall = np.clip(self._peak - self.distribution.logpdf(values), 0, 1e30)
        return np.sign(values - self._mode) * np.sqrt(2 * fall)
