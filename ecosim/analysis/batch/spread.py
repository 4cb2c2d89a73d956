"""Means and quantiles over any number of runs, in memory that does not grow with them."""

from collections.abc import Sequence

import numpy as np

from ecosim.laws.base import Array

BLOCK = 1000
"""Up to this many runs are held, so their quantiles are exact."""
EDGES = 128


class Spread:
    """The distribution over runs of each cell of a table of (series, year).

    Runs are held until there are more than `capacity`. From then on they are counted into bins,
    whose edges are ranks of the first runs, closer together in the tails. Runs must be added in
    order; how they are grouped makes no difference.
    """

    def __init__(self, series: int, years: int, capacity: int) -> None:
        self._held = np.empty((series, years, capacity))
        self._waiting = 0
        self._counted = 0

    def add(self, columns: Sequence[Array]) -> None:
        """Add runs, given an array of years by runs for each series."""
        start, capacity = 0, self._held.shape[-1]
        while remaining := columns[0].shape[-1] - start:
            if self._waiting == capacity:
                self._count()
            taken = min(remaining, capacity - self._waiting)
            for held, column in zip(self._held, columns, strict=True):
                held[:, self._waiting : self._waiting + taken] = column[:, start : start + taken]
            self._waiting += taken
            start += taken

    def finish(self) -> None:
        """Call once, after the last run."""
        if self._counted:
            self._count()
            self._held = self._held[..., :0].copy()
        else:
            self._held = self._held[..., : self._waiting]

    def _count(self) -> None:
        block = self._held[..., : self._waiting]
        block.sort()
        if not self._counted:
            self._lay_bins(block)
        self._total += block.sum(axis=-1)
        np.minimum(self._edges[..., 0], block[..., 0], out=self._edges[..., 0])
        np.maximum(self._edges[..., -1], block[..., -1], out=self._edges[..., -1])
        for values, edges, counts in zip(block, self._edges[..., 1:], self._up_to, strict=True):
            counts[:, 1:] += [
                row.searchsorted(bins, "right") for row, bins in zip(values, edges, strict=True)
            ]
        self._counted += self._waiting
        self._waiting = 0

    def _lay_bins(self, block: Array) -> None:
        last = block.shape[-1] - 1
        ranks = np.unique(np.round(last * np.sin(np.linspace(0, np.pi / 2, EDGES)) ** 2))
        # The outer edges move out to the least and greatest value of all runs.
        self._edges = block[..., [0, *ranks.astype(int), last]]
        # Many runs may share a value, such as a quota. It gets a bin of no width to itself.
        inner = self._edges[..., 1:-1]
        shared = inner[..., :-1] == inner[..., 1:]
        inner[..., :-1][shared] = np.nextafter(inner[..., :-1][shared], -np.inf)
        self._up_to = np.zeros(self._edges.shape, dtype=np.int64)
        self._total = np.zeros(block.shape[:-1])

    def runs(self, series: slice) -> Array:
        """Every run, if all are held."""
        return self._held[series]

    def mean(self, series: slice) -> Array:
        """An array of series by years."""
        if self._counted:
            return self._total[series] / self._counted
        return self._held[series].mean(axis=-1)

    def quantile(self, series: slice, level: float) -> Array:
        """An array of series by years."""
        if not self._counted:
            return np.quantile(self._held[series], level, axis=-1)
        edges, up_to = self._edges[series], self._up_to[series]
        rank = level * self._counted
        upper = np.maximum((up_to < rank).sum(axis=-1, keepdims=True), 1)
        if level == 1:
            upper[...] = edges.shape[-1] - 1
        low, high, before, after = (
            np.take_along_axis(table, at, axis=-1)[..., 0]
            for table in (edges, up_to)
            for at in (upper - 1, upper)
        )
        share = np.where(after > before, (rank - before) / np.maximum(after - before, 1), level)
        value = np.where(np.nextafter(low, np.inf) >= high, high, low + share * (high - low))
        return np.clip(value, edges[..., 0], edges[..., -1])
