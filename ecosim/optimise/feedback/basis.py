"""The family of rules that policy search tunes: a smooth curve for each observed quantity, summed.

It holds constant effort, constant escapement and escapements that depend on the other stocks.
"""

import numpy as np
from scipy.linalg import block_diag

from ecosim.laws.base import Array
from ecosim.web.feedback_rule import YEAR, interpolation_weights

STOCK_KNOTS = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 3 / 2])
"""As shares of a large stock."""
YEAR_KNOTS = 5
RIDGE = 0.002
"""Added to each variance, so that shapes which the runs cannot tell apart change slowly."""


def knots_for(path: str, explored: Array) -> Array:
    """Where a curve is tabulated, given some values that its quantity takes."""
    low, high = explored.min(), explored.max()
    if path == YEAR:
        return np.linspace(low, max(high, low + 1), min(YEAR_KNOTS, max(int(high - low), 1) + 1))
    if path.endswith(".value"):
        return np.linspace(low, high if high > low else low + 1, 7)
    return STOCK_KNOTS * (np.quantile(explored, 0.9) or high or 1.0)


def _shapes(path: str, knots: Array) -> Array:
    """Knots by the shapes that a curve is made of."""
    if path == YEAR:
        return np.eye(len(knots))[:, 1:]
    if path.endswith(".value"):
        return np.linspace(-1, 1, len(knots))[:, None] ** [1, 2, 3]
    return np.column_stack([STOCK_KNOTS, *(STOCK_KNOTS / (STOCK_KNOTS + h) for h in (0.1, 0.5))])


def whitened_basis(knots: dict[str, Array], visited: Array) -> Array:
    """Tables, a column each, whose rules are about orthonormal over some visited observations.

    A step of one size in any of them then changes the harvest about as much, which is what a
    gradient method needs.
    """
    shapes = block_diag(*(_shapes(path, points) for path, points in knots.items()))
    weights = np.hstack(
        [
            [interpolation_weights(value, points) for value in values.clip(points[0], points[-1])]
            for values, points in zip(visited.T, knots.values(), strict=True)
        ]
    )
    constant = 1.0 * (np.arange(len(shapes)) < len(next(iter(knots.values()))))
    centred = shapes - np.outer(constant, (weights @ shapes).mean(axis=0))
    features = weights @ centred
    variances, directions = np.linalg.eigh(features.T @ features / len(features))
    return np.column_stack([constant, centred @ directions / np.sqrt(variances + RIDGE)])
