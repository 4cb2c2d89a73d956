"""Linear movement among patches, from a rate per head along each way out of each patch.

Over a time t, densities are multiplied by exp(G t), where G is the generator of those rates. By
uniformisation that is a Poisson-weighted sum of powers of a matrix with no negative entry, so it
conserves fish and keeps them positive at any rate.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ecosim.engine.patched import Patched, flattened
from ecosim.errors import LimitError, TraceError
from ecosim.laws.base import Array

FEW_PATCHES = 200
"""Up to this many, the exponential is quicker as a dense matrix than as a series."""
MOST_DENSE_PATCHES = 1500
LONGEST_SERIES = 30.0
"""The most departures per head that one series covers."""
TAIL = 1e-12
"""The weight of the first term that a series leaves out. The others are scaled to sum to 1."""
MOST_DEPARTURES = 10_000.0
"""Departures per head in a step, where there are too many patches for a dense matrix."""
MOST_TRACED_ENTRIES = 300_000
MOST_SYMBOLIC_PRODUCTS = 2000
"""Patches³ × ages, where the rates themselves are symbols."""
SQUARINGS = 16


class Routes:
    """The ways from patch to patch.

    Args:
        origins: The patch that each leaves.
        destinations: The patch that each enters.
        areas: Each patch's share of the area.
    """

    def __init__(self, origins: Array, destinations: Array, areas: Array) -> None:
        self.origins, self.destinations, self.areas = origins, destinations, areas
        self.dilution = areas[origins] / areas[destinations]
        self.exponential = lru_cache(maxsize=64)(self._exponential)

    def __reduce__(self) -> tuple[type, tuple[Array, ...]]:
        return Routes, (self.origins, self.destinations, self.areas)

    def _summed(self, by_route: Patched, ends: Array) -> Patched:
        count = len(self.areas)
        places = (np.arange(by_route.size)[:, None] * count + ends).ravel()
        return Patched.of(np.bincount(places, by_route.ravel(), by_route.size * count), self.areas)

    def on_routes(self, values: Array) -> Patched:
        """A number for each route, as a scalar whose hidden axis is the routes."""
        return Patched(values, self.areas[self.origins], ())

    def leaving(self, rates: Patched) -> Any:
        """The rate per head of leaving each patch."""
        return self._summed(rates, self.origins)

    def arriving(self, rates: Patched, density: Any) -> Any:
        """The density that reaches each patch in a year."""
        moving = rates * self.on_routes(self.dilution) * density.at(self.origins)
        return self._summed(moving, self.destinations)

    def generator(self, rates: Array, shift: float = 0.0) -> Any:
        """The sparse matrix of the change in density, plus `shift` times the identity."""
        from scipy.sparse import csr_array

        count = len(self.areas)
        staying, own = shift - np.bincount(self.origins, rates, count), np.arange(count)
        places = (np.append(end, own).astype(np.int32) for end in (self.destinations, self.origins))
        entries = np.append(rates * self.dilution, staying)
        return csr_array((entries, tuple(places)), shape=(count, count))

    def _exponential(self, given: bytes, dense: bool) -> Any:
        """exp(G) for these rates: a dense matrix, or a function that multiplies by it."""
        rates, count = np.frombuffer(given), len(self.areas)
        fastest = np.bincount(self.origins, rates, count).max()
        if not 0 < fastest < np.inf:
            return partial(np.multiply, 1.0 + 0 * fastest) if not dense else np.eye(count)
        step = self.generator(rates / fastest, shift=1.0)
        step.data = np.maximum(step.data, 0)
        if (
            dense
            or count <= FEW_PATCHES
            or (fastest > LONGEST_SERIES and count <= MOST_DENSE_PATCHES)
        ):
            squarings = max(math.ceil(math.log2(fastest)), 0)
            matrix = _series(step, fastest / 2**squarings, 1)(np.eye(count))
            for _ in range(squarings):
                matrix = matrix @ matrix
                matrix *= self.areas / (self.areas @ matrix)  # or rounding would double each time
            return np.asfortranarray(matrix)
        if fastest > MOST_DEPARTURES:
            raise LimitError(
                f"fish leave a patch {fastest:,.0f} times a step, but over {MOST_DENSE_PATCHES:,} "
                f"patches the limit is {MOST_DEPARTURES:,.0f}. For complete mixing, use es.Pooled."
            )
        pieces = math.ceil(fastest / LONGEST_SERIES)
        return _series(step, fastest / pieces, pieces)

    def propagator(self, departures: Patched, *, traced: bool) -> Callable[[Patched], Patched]:
        """What moves each entry's densities, given its departures per head along each route."""
        table = departures.table.known() if departures.traced else departures.table
        if table is None:
            return partial(self._moved_by_symbols, departures)
        if traced:
            _check_traced(len(self.areas) ** 2)
        groups: dict[bytes, list[int]] = {}
        for row, own in enumerate(table.reshape(departures.size, -1)):
            groups.setdefault(own.tobytes(), []).append(row)
        moves = [partial(multiplied, self.exponential(own, traced)) for own in groups]
        return moves[0] if len(moves) == 1 else partial(_by_group, moves, [*groups.values()])

    def _moved_by_symbols(self, rates: Patched, density: Patched) -> Patched:
        """Scaling and squaring of exp(G) - I, in a fixed number of operations."""
        count = len(self.areas)
        if count**3 * rates.size > MOST_SYMBOLIC_PRODUCTS:
            raise TraceError(
                f"movement among {count} patches cannot be traced while its rates vary or are "
                "sought, unless the timing is continuous."
            )
        i, j, k = np.indices((count, count, count)).reshape(3, -1)

        def product(left: Any, right: Any) -> Any:
            return np.bincount(i * count + j, left[i * count + k] * right[k * count + j], count**2)

        rows, columns = np.divmod(np.arange(count**2), count)
        into, out_of = self.destinations * count + self.origins, self.origins * (count + 1)
        moved, identity = [], (rows == columns) * 1.0
        for entry in range(density.size):
            short = rates[entry].ravel() / 2**SQUARINGS
            short = short / np.maximum(np.sum(short) / count, 1)  # far beyond complete mixing
            change: Any = np.bincount(into, short * self.dilution, count**2)
            change = generator = change - np.bincount(out_of, short, count**2)
            for order in (4, 3, 2):
                change = product(generator, identity + change / order)
            change = change.iterate(lambda e: 2 * e + product(e, e), SQUARINGS)
            terms = (identity + change) * density[entry].ravel()[columns]
            moved.append(np.bincount(rows, terms, count))
        return Patched.of(np.concatenate(moved), self.areas)


def _by_group(moves: list[Any], groups: list[list[int]], density: Patched) -> Any:
    parts = [move(density[np.array(rows)]) for move, rows in zip(moves, groups, strict=True)]
    return np.concatenate(parts)[np.argsort(np.concatenate(groups))]


def _series(step: Any, departures: float, times: int) -> Callable[[Array], Array]:
    """What multiplies by the Poisson-weighted sum of a matrix's powers, several times."""
    weights = [math.exp(-departures)]
    while weights[-1] * departures / len(weights) > TAIL or len(weights) < departures + 1:
        weights.append(weights[-1] * departures / len(weights))
    factors = [step * (departures / power) for power in range(len(weights) - 1, 0, -1)]
    return partial(_horner, factors, weights[0] / math.fsum(weights), times)


def _horner(factors: list[Any], first_weight: float, times: int, columns: Array) -> Array:
    for _ in range(times):
        columns = given = np.multiply(columns, first_weight, order="C")
        for factor in factors:
            columns = factor @ columns
            columns += given
    return columns


def _check_traced(entries: int) -> None:
    if entries > MOST_TRACED_ENTRIES:
        raise TraceError("its movement joins too many patches and ages to be traced.")


def multiplied(matrix: Any, density: Patched) -> Patched:
    """Each entry's densities, multiplied by a matrix or by a function that stands for one."""
    areas = density.areas
    if not density.traced:
        if isinstance(matrix, np.ndarray):
            return Patched(density.table @ matrix.T, areas, density.shape)
        columns = matrix(density.table.T) if callable(matrix) else matrix @ density.table.T
        return Patched(np.ascontiguousarray(columns.T), areas, density.shape)
    from scipy.sparse import coo_array

    if isinstance(matrix, np.ndarray):
        matrix = np.where(matrix < 1e-16, 0.0, matrix)
    entries = coo_array(matrix)
    _check_traced(entries.nnz * density.size)
    first = np.arange(density.size)[:, None] * len(areas)
    terms = np.tile(entries.data, density.size) * density.ravel()[(first + entries.col).ravel()]
    return Patched.of(
        np.bincount((first + entries.row).ravel(), terms, first.size * len(areas)), areas
    )


def everywhere(value: Any, areas: Array) -> Any:
    """A value as a `Patched`, even if it is the same in every patch."""
    if isinstance(value, Patched):
        return value
    return Patched.of(flattened(value, areas), areas, np.shape(value))
