"""The search for all of a system's steady states."""

from itertools import product

import numpy as np

from ecosim.analysis.steady.stability import eigenvalues, has_neutral_direction, types
from ecosim.analysis.steady.system import System
from ecosim.engine.steady import attractor, nearest_root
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
    return np.sum(system.absent(z) & (system.change(z, no_axes(z)) > 0), axis=1) == 0


def distance(system: System, z: Array, other: Array) -> Array:
    """The largest gap between two states' entries, relative to the size of their group."""
    size = system.spread(np.maximum(system.sizes(z), system.sizes(other)), 1 + np.abs(z))
    return (np.abs(z - other) / np.maximum(size, 1e-300)).max(axis=-1, initial=0)


def _spread_of_starts(
    system: System, communities: Array, each: int, around: Array, powers: tuple[int, int]
) -> Array:
    """So many starts in each community: at the sizes of `around`, then at multiples of them.

    The multiples are a Latin hypercube in `powers` of ten. Levels take both signs.
    """
    shuffle, count = np.random.default_rng(0).permuted, len(system.groups)
    rows = np.tile(np.linspace(*powers, each), (count + system.signed.sum(), 1))
    factors = 10 ** shuffle(rows, axis=1).T
    factors[0] = 1
    signs = shuffle(np.resize([1, 1, -1], (each, system.signed.sum())), axis=0)
    others = np.tile(system.start * ~system.grouped, (each, 1))
    others[1:, system.signed] = (signs * factors[:, count:] * around[system.signed])[1:]
    sizes = np.vstack(communities[:, None, :] * system.sizes(around) * factors[:, :count])
    return system.seeded(np.tile(others, (len(communities), 1)), sizes)


def _solved(system: System, starts: Array) -> Array:
    starts = starts[np.isfinite(starts).all(axis=1)]
    found = _distinct(system, nearest_root(system, starts, no_axes(starts)).values)
    return found[_is_steady(system, found)]


def steady_states(system: System, hints: Array) -> Array:
    """The distinct steady states found from the hints and from a fixed spread of starts.

    Of a line of steady states, only the first of each type is kept.
    """
    communities = _communities(len(system.groups))
    work = system.layout.substeps * len(communities) * (len(system.moving) + 1) ** 2
    each = int(np.clip(WORK / work, 1, MOST_STARTS))
    starts = _spread_of_starts(system, communities, each, np.ones(len(system.scale)), (-3, 3))
    attractors = attractor(system, starts[:each], no_axes(starts[:each])).values
    # A settled state has a realistic age structure, and what is left of it is a good start.
    known = _distinct(system, np.vstack([hints, attractors]))[:2]
    thinned = [point * system.spread(communities, 1.0) for point in known]
    found = _solved(system, np.vstack([hints, attractors, *thinned, starts]))
    if each > 1:
        # What was found shows each group's true scale, and a threshold may lie in a narrow band.
        largest = system.spread(system.sizes(found), np.abs(found)).max(axis=0, initial=0)
        closer = _spread_of_starts(system, communities, each, largest + (largest == 0), (-2, 1))
        found = _solved(system, np.vstack([found, closer]))

    values = eigenvalues(system, found, no_axes(found))
    kinds, flat = types(system, values), has_neutral_direction(system, values)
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


def richest_attractor(system: System, p: Array) -> Array:
    """Where the web settles from its start, or from larger stocks if that keeps more species."""
    # A stock may start far below its threshold. More boats would not help it.
    factors = np.array([[10], [1], [100], [1e4], [1e6]])
    is_stock = np.array([name in system.web.species for name in system.groups], dtype=bool)
    starts = system.start * system.spread(np.where(is_stock | (factors <= 100), factors, 1), 1.0)
    settled = attractor(system, starts, np.tile(p, (len(starts), 1))).values
    counts = np.where(np.isnan(settled).any(axis=1), -1, (system.sizes(settled) > 0).sum(axis=1))
    return settled[counts.argmax()]


def unfished_start(system: System) -> Array:
    """The steady state with every axis at zero, and a little of each group that it lacks."""
    unfished = richest_attractor(system, np.zeros(len(system.axes)))
    if np.isnan(unfished).any():
        return system.start
    return system.seeded(unfished, np.full(len(system.groups), 0.1))
