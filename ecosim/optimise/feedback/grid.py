"""Values on a grid of states, splines between them, and quadrature over the noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.stats import qmc

from ecosim.laws.base import Array

PADDING = 4
"""Cells added at each end by odd reflection, which makes a cubic spline a natural one."""
LEAST_STOCK = 1e-3
"""A fished stock's lowest node under cubic splines, as a share of its highest. They would ring
after the plunge of a log utility at zero."""
HEADROOM = 1.25


class Extent(NamedTuple):
    """The values that state variables were seen to take, and which are stocks, and fished ones."""

    explored: Array
    is_stock: Array
    is_fished: Array


class Grid:
    """Nodes that are evenly spaced in a level, or in the square root of a stock.

    Cubic splines are far more accurate than linear ones. But they can overshoot at a kink, so only
    with linear ones is policy iteration sure to converge.
    """

    def __init__(self, extent: Extent, points: int, *, cubic: bool) -> None:
        low, high = np.quantile(extent.explored, [0, 0.999], axis=0)
        spare, is_stock = (HEADROOM - 1) * (high - low), extent.is_stock
        high = np.where(is_stock, HEADROOM * np.where(high > 0, high, 1.0), high + spare)
        least = np.maximum(cubic * LEAST_STOCK * high, ~extent.is_fished * low / HEADROOM)
        self._is_stock, self.points, self.cubic = is_stock, points, cubic
        self._first, last = self._warped(np.where(is_stock, least, low - spare)), self._warped(high)
        self._cell = (last - self._first) / (points - 1)
        even = np.linspace(self._first, last, points)
        self.axes = list(np.where(is_stock, even**2, even).T)
        self.nodes = _combinations(self.axes)
        """Nodes by state variables, the last changing fastest."""

    def _warped(self, states: Array) -> Array:
        return np.where(self._is_stock, np.sqrt(np.maximum(states, 0)), states)

    def locate(self, states: Array) -> Array:
        """Where some states, (..., variables), lie among the cells of a spline."""
        cells = np.moveaxis((self._warped(states) - self._first) / self._cell, -1, 0)
        cells[np.isnan(cells)] = 0
        if self.cubic:
            return np.clip(cells, -1, self.points) + PADDING
        return np.clip(cells, 0, self.points - 1)

    def spline(self, values: Array) -> Array:
        """The coefficients of the spline through a value at each node."""
        values = values.reshape([self.points] * len(self.axes))
        if not self.cubic:
            return values
        padded = np.pad(values, PADDING, "reflect", reflect_type="odd")
        return ndimage.spline_filter(padded, mode="mirror")

    def interpolate(self, spline: Array, places: Array) -> Array:
        """A spline's values at some places that `locate` gave."""
        order = 3 if self.cubic else 1
        return ndimage.map_coordinates(spline, places, order=order, mode="mirror", prefilter=False)


def _combinations(axes: list[Array]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def quadrature(dimensions: int, most: int) -> tuple[Array, Array]:
    """Up to `most` points, and their weights, for the mean over independent standard normals.

    Evenly spaced points cope with kinks and thresholds, and are used if there can be enough of
    them. Otherwise it is Gauss-Hermite's rule, or in many dimensions a Sobol sequence.
    """
    if not dimensions:
        return np.zeros((1, 0)), np.ones(1)
    each = min(math.floor(most ** (1 / dimensions) + 1e-9), 41)
    if each >= 9:
        points = np.linspace(-4, 4, each)
        weights = np.exp(-(points**2) / 2)
    elif each >= 3:
        points, weights = special.roots_hermitenorm(each)
    else:
        count = math.ceil(math.log2(max(most / 2, 2 * dimensions)))
        half = special.ndtri(qmc.Sobol(dimensions, seed=0).random_base2(count))
        half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
        return np.vstack([half, -half]), np.full(2 * len(half), 0.5 / len(half))
    weights = _combinations([weights] * dimensions).prod(axis=1)
    return _combinations([points] * dimensions), weights / weights.sum()
