"""Fixed-point iteration with Anderson (1965) acceleration."""

from collections.abc import Callable

import numpy as np

from ecosim.optimise.solvers.candidates import Status

MEMORY = 4
LONGEST_EXTRAPOLATION = 20


def fixed_point(
    step: Callable[[np.ndarray], np.ndarray], start: np.ndarray, tolerance: float, rounds: int = 60
) -> Status:
    """Call `step` until it returns its argument, to within `tolerance`. It gives NaN to give up.

    Each guess is the combination of the last few results whose residuals cancel best. Only the
    status is returned, so `step` must keep its own last result.
    """
    results: list[np.ndarray] = []
    residuals: list[np.ndarray] = []
    guess = start
    for _ in range(rounds):
        result = step(guess)
        residual = result - guess
        if not np.isfinite(residual).all():
            return Status.STALLED
        if np.abs(residual).max(initial=0) <= tolerance:
            return Status.CONVERGED
        if residuals and np.linalg.norm(residual) > np.linalg.norm(residuals[-1]):
            results, residuals = [], []
        results, residuals = [*results[-MEMORY:], result], [*residuals[-MEMORY:], residual]
        shares = np.linalg.lstsq(np.diff(residuals, axis=0).T, residual, rcond=1e-8)[0]
        correction = np.diff(results, axis=0).T @ shares
        longest = LONGEST_EXTRAPOLATION * np.abs(residual).max()
        guess = result - correction * longest / max(np.abs(correction).max(), longest)
    return Status.ITERATION_LIMIT
