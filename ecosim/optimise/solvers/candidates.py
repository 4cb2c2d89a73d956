"""What a local search returns, and how the results of several starts are compared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

FEASIBLE = 1e-6
"""The share by which a limit may be missed."""
SAME_VALUE = 1e-7
"""Scaled values closer than this are one optimum, found twice."""

Bounds = tuple[np.ndarray, np.ndarray]
Progress = Callable[[int, int], object] | None


class Status(Enum):
    """How a solver ended. Each value completes the sentence "The search ..."."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "reached its limit on iterations"
    STALLED = "stopped at a point that it could not show to be optimal"
    UNDEFINED = "met numbers that are not finite"


@dataclass(frozen=True)
class Candidate:
    """A point, and how the search that led to it ended.

    Attributes:
        controls: One vector, or a row for each year.
        value: The scaled objective, which is maximised.
        violation: The most by which the point misses a limit.
        status: `STALLED` also stands for a point that was only evaluated.
        state: The steady state, in formulations that have one.
        multipliers: The Lagrange multipliers of the limits, if the solver gives them.
    """

    controls: np.ndarray
    value: float
    violation: float = 0.0
    status: Status = Status.STALLED
    state: np.ndarray = field(default_factory=lambda: np.empty(0))
    multipliers: np.ndarray | None = None

    @classmethod
    def at(cls, controls: np.ndarray, outcome: np.ndarray) -> "Candidate":
        """The candidate with an `outcome`: its value, then margins that must not be negative."""
        if not np.isfinite(outcome).all():
            return cls(controls, -np.inf, np.inf, Status.UNDEFINED)
        return cls(controls, float(outcome[0]), -float(outcome[1:].min(initial=0)))

    @property
    def converged(self) -> bool:
        """Whether it is a local optimum."""
        return self.status is Status.CONVERGED

    @property
    def feasible(self) -> bool:
        """Whether it has a value, and meets the limits."""
        return bool(np.isfinite(self.value) and self.violation <= FEASIBLE)

    def beats(self, other: "Candidate") -> bool:
        """Whether it is clearly better. Of two equal points, a converged one wins."""
        if not (self.feasible and other.feasible):
            return self.feasible or (not other.feasible and self.violation < other.violation)
        tolerance = SAME_VALUE * max(1.0, abs(other.value))
        if self.converged != other.converged:
            tolerance *= -10 if self.converged else 10
        return self.value > other.value + tolerance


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
