"""Finding steady states from many starting points at once.

Steps change the logarithm of each group's size, so that no stock goes negative.
"""

import numpy as np

from ecosim.analysis.steady.stability import NEUTRAL, invasion_rates
from ecosim.analysis.steady.system import System
from ecosim.laws.base import Array

GONE = 1e-10
"""A shrinking group this small, relative to its start, has died out."""
UNBOUNDED = 1e12
LONGEST = 1e12
"""The longest step in years. It is finite so that a line of equilibria is no singularity."""
RELAXATION_STEPS = 200
NEWTON_STEPS = 50
REINTRODUCTIONS = 3


def linear_solve(matrices: Array, vectors: Array) -> Array:
    """Solve many linear systems, giving NaN for those that are singular."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices).sign == 0
        return linear_solve(np.where(singular[:, None, None], np.nan, matrices), vectors)


def _implicit_step(system: System, z: Array, p: Array, years: Array) -> tuple[Array, Array, Array]:
    """A backward Euler step, its matrix, and the residual. Steps are relative to group size."""
    change, by_state, _ = system.per_head(z, p)
    size = system.spread(system.sizes(z), 1.0)
    matrices = np.eye(z.shape[1]) / years[:, None, None] - by_state * size[:, None, :]
    return linear_solve(matrices, change), matrices, np.abs(change).max(axis=1, initial=0)


def stride(system: System, z: Array, step: Array) -> Array:
    """A step's length as a share of the longest to be trusted. Rare groups may move faster."""
    sizes, growth = system.sizes(z), system.sizes(step)
    room = 1 + 0.5 * np.maximum(-np.log(np.maximum(sizes, GONE)), 0)
    shape = z / np.maximum(system.spread(sizes, 1.0), GONE**2)
    reshaping = np.abs(step - shape * system.spread(growth, 0.0)) / (1 + np.abs(shape))
    return np.hstack([np.abs(growth) / room, reshaping]).max(axis=1, initial=0)


def moved(system: System, z: Array, step: Array) -> Array:
    """The state after a step: each group's shape changes in proportion, its size by a factor."""
    growth = system.spread(system.sizes(step), 0.0)
    size = system.spread(system.sizes(z), 1.0)
    return np.maximum(z * (1 - growth) + size * step, 0) * np.exp(growth)


def _at_rest(z: Array, residual: Array) -> Array:
    # A group that gains the same amount every year also gains nothing per head, once it is vast.
    return (residual < 1e-14) & (z < 1e6).all(axis=1)


def _arrived(step: Array, residual: Array, years: Array) -> Array:
    return (np.abs(step).max(axis=1, initial=0) < 1e-7) & (residual < 1e-6) & (years > 1e6)


def _relax(system: System, z: Array, p: Array, first_step: float) -> Array:
    """Follow the dynamics in ever longer implicit steps, which end as Newton's method."""
    z, result = z.copy(), np.full(z.shape, np.nan)
    rows, years = np.arange(len(z)), np.full(len(z), first_step)
    for _ in range(RELAXATION_STEPS):
        if not len(rows):
            break
        step, matrices, residual = _implicit_step(system, z, p[rows], years)
        length = stride(system, z, step)
        # A negative determinant means a step so long that it would run backwards, up to a saddle.
        sound = (length < 1) & (np.linalg.slogdet(matrices).sign > 0)
        arrived = (sound & _arrived(step, residual, years)) | _at_rest(z, residual)
        z[sound] = moved(system, z[sound], step[sound])
        dying = (system.sizes(z) < GONE) & (system.sizes(step) < 0) & sound[:, None]
        z *= system.spread(~dying, 1.0)
        longer = np.clip(0.6 / length, 0.6, np.where(length < 0.01, 300, 8))
        shorter = np.fmin(0.25, 0.5 / length).clip(1e-3)
        years = np.minimum(years * np.where(sound, longer, shorter), LONGEST)
        result[rows[arrived]] = z[arrived]
        going = ~arrived & np.isfinite(residual) & (z < UNBOUNDED).all(axis=1)
        rows, z, years = rows[going], z[going], years[going]
    return result


def _newton(system: System, z: Array, p: Array) -> Array:
    result, rows = np.full(z.shape, np.nan), np.arange(len(z))
    present = system.sizes(z) > 0
    for _ in range(NEWTON_STEPS):
        if not len(rows):
            break
        years = np.full(len(rows), LONGEST)
        step, _, residual = _implicit_step(system, z, p[rows], years)
        step[_at_rest(z, residual)] = 0
        arrived = _arrived(step, residual, years)
        z = moved(system, z, step / np.maximum(stride(system, z, step), 1)[:, None])
        sound = ((system.sizes(z) > GONE) == present[rows]).all(axis=1)
        sound &= (z < UNBOUNDED).all(axis=1)
        result[rows[arrived & sound]] = z[arrived & sound]
        rows, z = rows[sound & ~arrived], z[sound & ~arrived]
    return result


def newton(system: System, z: Array, p: Array) -> Array:
    """From each start, a steady state of any type with the same groups present, or NaN."""
    with np.errstate(all="ignore"):
        return np.vstack([_newton(system, z[rows], p[rows]) for rows in system.chunks(len(z))])


def settle(system: System, z: Array, p: Array, *, near: bool = False) -> Array:
    """From each start, the steady state that the web tends to or cycles around, or NaN.

    Groups that cannot persist end at exactly zero. Set `near` if the starts are almost there.
    """
    z = np.broadcast_to(z, (len(p), len(system.moving)))
    with np.errstate(all="ignore"):
        parts = [_settle(system, z[rows], p[rows], near) for rows in system.chunks(len(z))]
    return np.vstack(parts)


def _settle(system: System, z: Array, p: Array, near: bool) -> Array:
    result = _relax(system, z, p, 1e4 if near else 1.0)
    # A group lost on the way may be able to return, and a wide cycle may hide its centre.
    rows, trial = np.arange(len(z)), result
    for attempt in range(REINTRODUCTIONS + 1):
        invaders = invasion_rates(system, trial, p[rows]) > NEUTRAL
        closed = ~invaders.any(axis=1) & np.isfinite(trial).all(axis=1)
        result[rows[closed]] = trial[closed]
        rows, trial, invaders = rows[~closed], trial[~closed], invaders[~closed]
        if not len(rows) or attempt == REINTRODUCTIONS:
            break
        if attempt == 0:
            centre = _newton(system, system.seeded(z[rows], np.ones(invaders.shape)), p[rows])
            matrices = _implicit_step(system, centre, p[rows], np.full(len(rows), LONGEST))[1]
            found = np.isfinite(centre).all(axis=1) & (np.linalg.slogdet(matrices).sign > 0)
            trial[found], invaders[found] = centre[found], False
        trial = _relax(system, system.seeded(trial, 1e-2 * invaders), p[rows], 1.0)
    return result
