"""Projected Newton's method on many small problems at once, so that their runs are batched."""

from collections.abc import Callable

import numpy as np

from ecosim.engine.steady.newton import Roots, iterate
from ecosim.optimise.solvers.candidates import Bounds

DIFFERENCE = 1e-4
CLOSE = 1e-3
"""Newton's method converges quadratically, so a step of this share leaves a far smaller error."""
HALVINGS = 12
MAX_STEPS = 40


def projected_newton(
    values: Callable[[np.ndarray, np.ndarray], np.ndarray], starts: np.ndarray, bounds: Bounds
) -> Roots:
    """Maximise from each row of `starts` (Bertsekas 1982), with derivatives by differences.

    `values(points, rows)` takes problems by points by controls, where `rows` says which problems
    these are, and gives problems by points. A problem whose line search fails ends as NaN.
    """
    lower, upper = bounds
    size = starts.shape[1]
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    stencil = np.vstack([axes, -axes, axes[first] + axes[second]])
    current = values(starts[:, None], np.arange(len(starts)))[:, 0]

    def derivatives(x: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        h = DIFFERENCE * np.maximum(x, 0.1)
        centre, at_centre = np.maximum(x, h), current[rows]  # controls below 0 have no meaning
        if (moved := (centre != x).any(axis=1)).any():
            at_centre[moved] = values(centre[moved, None], rows[moved])[:, 0]
        rise = values(centre[:, None] + h[:, None] * stencil, rows) - at_centre[:, None]
        up, down, both = np.split(rise, [size, 2 * size], axis=1)
        hessian = (up + down)[:, None] * axes
        hessian[:, first, second] = hessian[:, second, first] = both - up[:, first] - up[:, second]
        return (up - down) / (2 * h), hessian / (h[:, None] * h[:, :, None])

    def advance(x: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient, hessian = derivatives(x, rows)
        free = ~((x <= lower) & (gradient < 0) | (x >= upper) & (gradient > 0) | (lower == upper))
        reduced = np.where(free[:, None] & free[:, :, None], np.nan_to_num(-hessian), axes)
        curvatures, vectors = np.linalg.eigh(reduced)
        # Taking each curvature as positive makes the step lead uphill everywhere.
        along = np.sum(vectors * (gradient * free)[:, :, None], axis=1)
        step = np.sum(vectors * (along / np.maximum(np.abs(curvatures), 1e-9))[:, None], axis=2)
        length = np.abs(step / np.maximum(x, 0.1)).max(axis=1)
        converged = (length < CLOSE) & (curvatures[:, 0] > 0)
        step *= 2 / np.maximum(length, 2)[:, None]
        new, waiting = (x + step).clip(lower, upper), np.flatnonzero(~converged)
        for _ in range(HALVINGS):
            if not len(waiting):
                break
            tried = values(new[waiting, None], rows[waiting])[:, 0]
            higher = tried > current[rows[waiting]]
            current[rows[waiting[higher]]], waiting = tried[higher], waiting[~higher]
            step /= 2
            new[waiting] = (x + step)[waiting].clip(lower, upper)
        new[waiting] = np.nan
        return new, converged

    return iterate(advance, starts, MAX_STEPS)
