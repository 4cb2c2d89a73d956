"""Eigenvalues of steady states, and the types they make."""

import numpy as np

from ecosim.analysis.steady.system import System
from ecosim.engine.steady.system import NEUTRAL
from ecosim.laws.base import Array

ROUNDING = 1e-6
"""An imaginary part below this is rounding, as a repeated real eigenvalue gives."""
NOT_FOUND = "not found"


def jacobians(system: System, z: Array, p: Array) -> Array:
    """The Jacobian of the change, with each absent group's columns taken as it invades alone.

    Ratio-dependent responses have no Jacobian where both species are absent; everywhere else these
    have the eigenvalues of the plain Jacobian, which is block triangular.
    """
    matrices = system.linearised(z, p)[1]
    absent = system.sizes(z) == 0
    for group in np.flatnonzero(absent.any(axis=0)).tolist():
        rows, entries = np.flatnonzero(absent[:, group]), np.flatnonzero(system.members[group])
        columns = system.invasion_columns(z[rows], p[rows], group)
        matrices[np.ix_(rows, np.arange(z.shape[1]), entries)] = columns
    return _over_a_year(system, matrices) if system.has_rates and not system.is_ode else matrices


def _over_a_year(system: System, rates: Array) -> Array:
    """From the ODE's Jacobians to those of the change over a year, in which effort stays put.

    Near a steady state, stocks follow a linear ODE through the year, and fleets then answer its
    mean. Both come from one matrix exponential, exactly.
    """
    from scipy.linalg import expm

    own = np.flatnonzero(~system.yearly)
    count = len(own)
    rates[:, own, own] = rates[:, own, own].clip(-1e4, 100)  # an absent stock's may be vast
    # The top row of blocks of its exponential is exp(J), and its first and second integrals.
    augmented = np.tile(np.eye(3 * count, k=count), (len(rates), 1, 1))
    augmented[:, :count, :count] = rates[:, own[:, None], own]
    _, once, twice = np.split(expm(np.nan_to_num(augmented))[:, :count], 3, axis=2)
    change = rates + rates[:, :, own] @ twice @ rates[:, own]
    change[:, own] = once @ rates[:, own]
    return change


def growth(system: System, eigenvalues: Array) -> Array:
    """How fast a departure along each eigenvector grows: above zero is unstable."""
    return eigenvalues.real if system.is_ode else np.abs(eigenvalues) - 1


def eigenvalues(system: System, z: Array, p: Array) -> Array:
    """The eigenvalues of the ODE or of the yearly map, the fastest growing first.

    Each conserved total adds a neutral eigenvalue that says nothing of stability, and is left out.
    """
    values = np.full(z.shape, np.nan, dtype=complex)
    for rows in system.chunks(len(z)):
        matrices = jacobians(system, z[rows], p[rows])
        sound = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(z[rows]).all(axis=1)
        values[rows][sound] = np.linalg.eigvals(matrices[sound]) + (not system.is_ode)
    if totals := len(system.conserved):
        kept = np.abs(values - (not system.is_ode)).argsort(axis=1)[:, totals:]
        values = np.take_along_axis(values, kept, axis=1)
    values.imag[np.abs(values.imag) <= ROUNDING] = 0
    order = np.lexsort((-values.imag, -growth(system, values)), axis=1)
    return np.take_along_axis(values, order, axis=1)


def has_neutral_direction(system: System, values: Array) -> Array:
    """Whether some departure stays as it is, as it does along a line of steady states."""
    return (np.abs(values - (not system.is_ode)) <= NEUTRAL).any(axis=1)


def types(system: System, values: Array) -> Array:
    """The type that each row of eigenvalues makes. The leading one tells a focus from a node."""
    if not values.shape[1]:
        return np.full(len(values), "stable node", dtype=object)
    rates = growth(system, values)
    turning = values.imag != 0
    grows, shrinks = rates > NEUTRAL, rates < -NEUTRAL
    neutral = ~grows & ~shrinks
    rules = {
        NOT_FOUND: np.isnan(rates).any(axis=1),
        "saddle": grows.any(axis=1) & shrinks.any(axis=1),
        "unstable focus": grows[:, 0] & turning[:, 0],
        "unstable node": grows[:, 0],
        "degenerate": (neutral & ~turning).any(axis=1),
        "centre": neutral[:, 0],
        "stable focus": turning[:, 0],
    }
    return np.select([*rules.values()], [*rules], "stable node").astype(object)


def is_stable(kinds: Array) -> Array:
    """Whether each type draws in all nearby states."""
    return np.isin(kinds, ["stable node", "stable focus"])
