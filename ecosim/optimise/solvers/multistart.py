"""Searching from several starts, and judging what the search found."""

import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ecosim.errors import EcosimWarning

FEASIBLE = 1e-6
"""The share by which a limit may be missed."""
SAME_VALUE = 1e-7
"""Scaled values closer than this are one optimum, found twice."""

Progress = Callable[[int, int], object] | None


@dataclass(frozen=True)
class Candidate:
    """Where one local search ended. `shortfall` is the most by which it misses a limit."""

    controls: np.ndarray
    value: float
    shortfall: float = 0.0
    converged: bool = False
    state: np.ndarray = field(default_factory=lambda: np.empty(0))
    multipliers: np.ndarray | None = None

    @property
    def feasible(self) -> bool:
        """Whether it has a value, and meets the limits."""
        return bool(np.isfinite(self.value) and self.shortfall <= FEASIBLE)

    def beats(self, other: "Candidate") -> bool:
        """Whether it is clearly better. Of two equal points, a converged one wins."""
        if not (self.feasible and other.feasible):
            return self.feasible or (not other.feasible and self.shortfall < other.shortfall)
        doubt = SAME_VALUE * max(1.0, abs(other.value))
        if self.converged != other.converged:
            doubt *= -10 if self.converged else 10
        return self.value > other.value + doubt


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    """The best candidate; the earliest of equals."""
    best, *others = candidates
    for candidate in others:
        if candidate.beats(best):
            best = candidate
    return best


def counted(total: int, progress: Progress) -> Iterable[int]:
    """Count the starts, and report each as it ends."""
    for index in range(total):
        yield index
        if progress is not None:
            progress(index + 1, total)


def fixed_point(
    step: Callable[[np.ndarray], np.ndarray], start: np.ndarray, tolerance: float, rounds: int = 60
) -> bool:
    """Call `step` until it returns what it was given, and say whether it did.

    Each guess mixes the last few results so as to cancel their errors (Anderson 1965).
    """
    results: list[np.ndarray] = []
    errors: list[np.ndarray] = []
    guess = start
    for _ in range(rounds):
        result = step(guess)
        error = result - guess
        if not np.isfinite(error).all():
            return False
        if np.abs(error).max(initial=0) <= tolerance:
            return True
        if errors and np.linalg.norm(error) > np.linalg.norm(errors[-1]):
            results, errors = [], []
        results, errors = [*results[-4:], result], [*errors[-4:], error]
        mix = np.linalg.lstsq(np.diff(errors, axis=0).T, error, rcond=1e-8)[0]
        leap = np.diff(results, axis=0).T @ mix
        longest = 20 * np.abs(error).max()
        guess = result - leap * longest / max(np.abs(leap).max(), longest)
    return False


def warn(message: str) -> None:
    """Give a warning that points at the caller of `solve`."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals["__name__"].startswith("ecosim.optimise"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EcosimWarning, stacklevel=level)
