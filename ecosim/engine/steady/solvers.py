"""Solvers for the steady states of a `DynamicalSystem`.

They work on the change per head, and step the logarithm of each group's size, so that no stock
goes negative. `z` holds the scaled starts, and `p` the parameters that go with each.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecosim.engine.steady.newton import (
    Roots,
    Status,
    is_exact,
    iterate,
    largest,
    linear_solve,
    newton,
)
from ecosim.engine.steady.system import NEUTRAL, DynamicalSystem
from ecosim.laws.base import Array

EXTINCT = 1e-10
"""A shrinking group this small, relative to its scale, has died out."""
MAX_STEP_YEARS = 1e12
"""The longest time step in years. It is finite so that a line of equilibria is no singularity."""
MAX_TIME_STEPS = 200
REINTRODUCTIONS = 3
"""How often absent groups that could invade are let in, and the search is repeated."""


def _backward_euler(
    system: DynamicalSystem, z: Array, p: Array, years: Array | float
) -> tuple[Array, Array]:
    """The change per head, and the matrix I/dt - J for a step relative to each group's size."""
    change, by_state, _ = system.per_head(z, p)
    size = system.spread(system.sizes(z), 1.0)
    return change, np.eye(z.shape[1]) / np.reshape(years, (-1, 1, 1)) - by_state * size[:, None, :]


def _step_length(system: DynamicalSystem, z: Array, step: Array) -> Array:
    """A step's length as a share of the trust radius, which is wider for rare groups."""
    sizes, growth = system.sizes(z), system.sizes(step)
    radius = 1 + 0.5 * np.maximum(-np.log(np.maximum(sizes, EXTINCT)), 0)
    shape = z / np.maximum(system.spread(sizes, 1.0), EXTINCT**2)
    reshaping = (step - shape * system.spread(growth, 0.0)) / (1 + np.abs(shape))
    return largest(np.hstack([growth / radius, reshaping]))


def _stepped(system: DynamicalSystem, z: Array, step: Array) -> Array:
    """The state after a step: each group's shape changes linearly, and its size by a factor."""
    growth = system.spread(system.sizes(step), 0.0)
    size = system.spread(system.sizes(z), 1.0)
    return np.maximum(z * (1 - growth) + size * step, system.lower) * np.exp(growth)


def pseudo_transient(system: DynamicalSystem, z: Array, p: Array, first_step: float = 1.0) -> Roots:
    """Pseudo-transient continuation: backward Euler steps that lengthen into Newton's method.

    It follows the dynamics, so it avoids saddles. A group that dies out ends at exactly zero.
    `first_step` is in years.
    """
    years = np.full(len(z), first_step)

    def advance(z: Array, rows: Array) -> tuple[Array, Array]:
        change, matrices = _backward_euler(system, z, p[rows], years[rows])
        step = linear_solve(matrices, change)
        length, residual = _step_length(system, z, step), largest(change)
        # A negative determinant means a step so long that it would run backwards, up to a saddle.
        accepted = (length < 1) & (np.linalg.slogdet(matrices).sign > 0)
        converged = accepted & (largest(step) < 1e-7) & (residual < 1e-6) & (years[rows] > 1e6)
        converged |= is_exact(z, change)
        z[accepted] = _stepped(system, z[accepted], step[accepted])
        dying = (system.sizes(z) < EXTINCT) & (system.sizes(step) < 0) & accepted[:, None]
        z[~np.isfinite(residual)] = np.nan
        longer = np.clip(0.6 / length, 0.6, np.where(length < 0.01, 300, 8))
        shorter = np.fmin(0.25, 0.5 / length).clip(1e-3)
        years[rows] = np.minimum(years[rows] * np.where(accepted, longer, shorter), MAX_STEP_YEARS)
        return z * system.spread(~dying, 1.0), converged

    return iterate(advance, z, MAX_TIME_STEPS)


def _nearest_root(system: DynamicalSystem, z: Array, p: Array) -> Roots:
    def equations(z: Array, rows: Array) -> tuple[Array, Array]:
        change, matrices = _backward_euler(system, z, p[rows], MAX_STEP_YEARS)
        return -change, matrices

    def damped(z: Array, step: Array) -> Array:
        new = _stepped(system, z, step / np.maximum(_step_length(system, z, step), 1)[:, None])
        new[((system.sizes(new) > EXTINCT) != (system.sizes(z) > 0)).any(axis=1)] = np.nan
        return new

    return newton(equations, z, damped, tolerance=1e-6)


def _attractor(system: DynamicalSystem, z: Array, p: Array, first_step: float) -> Roots:
    result = pseudo_transient(system, z, p, first_step)
    # A group lost on the way may be able to return, and a wide cycle may hide its centre.
    rows, trial = np.arange(len(z)), result.values
    for attempt in range(REINTRODUCTIONS + 1):
        invaders = system.invasion_rates(trial, p[rows]) > NEUTRAL
        done = ~invaders.any(axis=1) & np.isfinite(trial).all(axis=1)
        result.last[rows[done]], result.status[rows[done]] = trial[done], Status.CONVERGED
        rows, trial, invaders = rows[~done], trial[~done], invaders[~done]
        if not len(rows) or attempt == REINTRODUCTIONS:
            break
        if attempt == 0:
            centre = _nearest_root(system, system.seeded(z[rows], np.ones(invaders.shape)), p[rows])
            matrices = _backward_euler(system, centre.values, p[rows], MAX_STEP_YEARS)[1]
            found = centre.converged & (np.linalg.slogdet(matrices).sign > 0)
            trial[found], invaders[found] = centre.last[found], False
        trial = pseudo_transient(system, system.seeded(trial, 1e-2 * invaders), p[rows]).values
    return result


def _in_chunks(solve: Callable[..., Roots], system: DynamicalSystem, z: Array, p: Array) -> Roots:
    z = np.broadcast_to(z, (len(p), len(system.scale)))
    found = Roots(np.empty(z.shape), np.empty(len(z), dtype=int))
    with np.errstate(all="ignore"):
        for rows in system.chunks(len(z)):
            found.last[rows], found.status[rows] = solve(system, z[rows], p[rows])
    found.status[found.converged & ~system.keeps_totals(found.last)] = Status.UNDEFINED
    return found


def nearest_root(system: DynamicalSystem, z: Array, p: Array) -> Roots:
    """By damped Newton steps, a steady state of any type with the same groups present."""
    return _in_chunks(_nearest_root, system, z, p)


def attractor(system: DynamicalSystem, z: Array, p: Array, *, near: bool = False) -> Roots:
    """The steady state that each start tends to, or cycles around. One start may serve every `p`.

    Absent groups are let in wherever they can invade. Set `near` if the starts are almost there.
    """
    return _in_chunks(partial(_attractor, first_step=1e4 if near else 1.0), system, z, p)
