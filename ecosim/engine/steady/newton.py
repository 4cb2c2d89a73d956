"""Newton's method on many systems of equations at once. Arrays have a row for each."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ecosim.laws.base import Array

UNBOUNDED = 1e12
"""A scaled unknown this large has no finite root ahead of it."""


class Status(IntEnum):
    """How an iteration ended."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    UNBOUNDED = 2
    UNDEFINED = 3
    """The equations gave NaN, their Jacobian was singular, or a step left their domain."""


class Roots(NamedTuple):
    """The `last` iterate from each start, and its `Status`."""

    last: Array
    status: Array

    @property
    def converged(self) -> Array:
        """Whether each start led to a root."""
        return self.status == Status.CONVERGED

    @property
    def values(self) -> Array:
        """The roots, with NaN where none was found."""
        return np.where(self.converged[:, None], self.last, np.nan)


def linear_solve(matrices: Array, vectors: Array) -> Array:
    """Solve many linear systems, giving NaN for those that are singular."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices).sign == 0
        return linear_solve(np.where(singular[:, None, None], np.nan, matrices), vectors)


def largest(vectors: Array) -> Array:
    """The maximum norm of each row."""
    return np.abs(vectors).max(axis=1, initial=0)


def is_exact(x: Array, residual: Array) -> Array:
    """Whether each residual is rounding error. At a huge x, a small one may be an asymptote."""
    return (largest(residual) < 1e-14) & (largest(x) < 1e6)


def iterate(
    advance: Callable[[Array, Array], tuple[Array, Array]], start: Array, max_steps: int
) -> Roots:
    """Repeat `x, converged = advance(x, rows)` on the rows of `start` that have not finished."""
    last, rows = np.array(start, dtype=float), np.arange(len(start))
    status = np.full(len(rows), Status.ITERATION_LIMIT)
    with np.errstate(all="ignore"):
        for _ in range(max_steps):
            if not len(rows):
                break
            last[rows], converged = advance(last[rows], rows)
            size = largest(last[rows])
            if (finished := converged | ~(size < UNBOUNDED)).any():
                failure = np.where(np.isnan(size), Status.UNDEFINED, Status.UNBOUNDED)
                ending = np.where(size < UNBOUNDED, Status.CONVERGED, failure)
                status[rows[finished]], rows = ending[finished], rows[~finished]
    return Roots(last, status)


def newton(
    equations: Callable[[Array, Array], tuple[Array, Array]],
    start: Array,
    update: Callable[[Array, Array], Array] = np.add,
    *,
    tolerance: float = 1e-8,
    max_steps: int = 50,
) -> Roots:
    """Solve residual(x) = 0 from each row of `start`. The unknowns should be of order 1.

    Args:
        equations: Gives the residuals and their Jacobians at `(x, rows)`, where `rows` says which
            of the starts these are.
        start: Starts by unknowns.
        update: The next x from `(x, Newton step)`. It may damp the step, or give NaN to give up.
        tolerance: The largest residual that counts as zero, once the step is below 1e-7 too.
        max_steps: The limit on iterations.

    >>> square = lambda x, rows: (x**2 - 2, 2 * x[:, :, None])
    >>> found = newton(square, np.array([[1.0], [0.0]]))
    >>> found.values.round(6).tolist(), Status(found.status[1]).name
    ([[1.414214], [nan]], 'UNDEFINED')
    """

    def advance(x: Array, rows: Array) -> tuple[Array, Array]:
        residual, jacobian = equations(x, rows)
        step = linear_solve(jacobian, -residual)
        step[is_exact(x, residual)] = 0
        return update(x, step), (largest(step) < 1e-7) & (largest(residual) < tolerance)

    return iterate(advance, start, max_steps)
