"""The search for all of a system's steady states."""

from itertools import product

import numpy as np

from ecosim.analysis.steady.solve import newton, settle
from ecosim.analysis.steady.stability import eigenvalues, has_flat_direction, types
from ecosim.analysis.steady.system import System
from ecosim.laws.base import Array

ALL_COMBINATIONS = 7
"""With up to this many groups, every combination of them is searched."""
WORK = 200_000
"""Starting points times the square of the number of states, roughly."""
MOST_STARTS = 48
SAME = 1e-5


def no_axes(z: Array) -> Array:
    """The axis values of these points in a system that has no axes."""
    return np.empty((len(z), 0))


def _communities(count: int) -> Array:
    if count <= ALL_COMBINATIONS:
        return np.array(list(product((1.0, 0.0), repeat=count)))
    return np.vstack([np.ones(count), 1 - np.eye(count), np.zeros(count)])


def _is_steady(system: System, z: Array) -> Array:
    """Whether each absent group stays so, which one with an inflow does not."""
    absent = system.spread(system.sizes(z), 1.0) == 0
    return ~(absent & (system.change(z, no_axes(z)) > 0)).any(axis=1)


def distance(system: System, z: Array, other: Array) -> Array:
    """The largest gap between two states' entries, relative to the size of their group."""
    size = system.spread(np.maximum(system.sizes(z), system.sizes(other)), 1.0)
    return (np.abs(z - other) / np.maximum(size, 1e-300)).max(axis=-1, initial=0)


def _spread_of_starts(
    system: System, communities: Array, each: int, sizes: Array, powers: tuple[int, int]
) -> Array:
    """Starts in each community: at `sizes`, then at multiples evenly spread over powers of ten."""
    shuffle = np.random.default_rng(0).permuted
    exponents = shuffle(np.tile(np.linspace(*powers, each), (len(sizes), 1)), axis=1).T
    exponents[0] = 0
    spread = np.vstack(communities[:, None, :] * sizes * 10**exponents)
    return system.seeded(system.start * ~system.grouped, spread)


def _solved(system: System, starts: Array) -> Array:
    starts = starts[np.isfinite(starts).all(axis=1)]
    found = _distinct(system, newton(system, starts, no_axes(starts)))
    return found[_is_steady(system, found)]


def steady_states(system: System, hints: Array) -> Array:
    """The distinct steady states found from the hints and from a fixed spread of starts.

    Of a line of steady states, only the first of each type is kept.
    """
    communities = _communities(len(system.groups))
    work = system.layout.substeps * len(communities) * (len(system.moving) + 1) ** 2
    each = int(np.clip(WORK / work, 1, MOST_STARTS))
    starts = _spread_of_starts(system, communities, each, np.ones(len(system.groups)), (-3, 3))
    attractors = settle(system, starts[:each], no_axes(starts[:each]))
    # A settled state has a realistic age structure, and what is left of it is a good start.
    known = _distinct(system, np.vstack([hints, attractors]))[:2]
    thinned = [point * system.spread(communities, 1.0) for point in known]
    found = _solved(system, np.vstack([hints, attractors, *thinned, starts]))
    if each > 1:
        # What was found shows each group's true scale, and a threshold may lie in a narrow band.
        largest = system.sizes(found).max(axis=0, initial=0)
        closer = _spread_of_starts(system, communities, each, largest + (largest == 0), (-2, 1))
        found = _solved(system, np.vstack([found, closer]))

    values = eigenvalues(system, found, no_axes(found))
    kinds, flat = types(system, values), has_flat_direction(system, values)
    first: dict[object, int] = {}
    for row, present in enumerate(system.sizes(found) > 0):
        first.setdefault((kinds[row], *present) if flat[row] else row, row)
    return found[list(first.values())]


def _distinct(system: System, z: Array) -> Array:
    rest, kept = z[np.isfinite(z).all(axis=1)], []
    while len(rest):
        kept.append(rest[0])
        rest = rest[distance(system, rest, rest[0]) > SAME]
    return np.array(kept).reshape(len(kept), z.shape[1])


def fullest(system: System, p: Array) -> Array:
    """Where the web settles from its start, or from more plenty if that keeps more species."""
    # A stock may start far below its threshold. More boats would not help it.
    factors = np.array([[10], [1], [100], [1e4], [1e6]])
    is_stock = np.array([name in system.web.species for name in system.groups], dtype=bool)
    starts = system.start * system.spread(np.where(is_stock | (factors <= 100), factors, 1), 1.0)
    settled = settle(system, starts, np.tile(p, (len(starts), 1)))
    counts = np.where(np.isnan(settled).any(axis=1), -1, (system.sizes(settled) > 0).sum(axis=1))
    return settled[counts.argmax()]


def from_plenty(system: System) -> Array:
    """A start for `settle` that finds the states reached as the axes rise slowly from zero."""
    unfished = fullest(system, np.zeros(len(system.axes)))
    if np.isnan(unfished).any():
        return system.start
    return system.seeded(unfished, np.full(len(system.groups), 0.1))
