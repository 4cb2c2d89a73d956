"""Starts for the search over paths, whose many local optima differ in when they fish."""

import numpy as np


def next_start(
    index: int, pulsed: float, level: np.ndarray, best: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Start number `index`, as years by controls.

    The first is the `best` path so far. The next `pulsed` are pulse fishing, at about the constant
    controls `level` on average. The rest are the best path with some years shifted.
    """
    if index == 0:
        return best
    if index <= pulsed:
        return _pulses(len(best), level, 2 + (index - 1) % 7, random)
    return _retimed(best, random)


def _pulses(years: int, level: np.ndarray, period: int, random: np.random.Generator) -> np.ndarray:
    together = random.random() < 0.5
    phase = random.integers(period, size=1 if together else level.size)
    fishing = (np.arange(years)[:, None] + phase) % period == 0
    return np.maximum(level, 0.2) * np.where(fishing, 0.8 * period, 0.02)


def _retimed(path: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The path with a stretch of it rolled by a year or two, for one control or for all."""
    years, controls = path.shape
    first, last = np.sort(random.integers(years + 1, size=2))
    which = slice(None) if random.random() < 0.6 else random.integers(controls)
    changed = path.copy()
    changed[first:last, which] = np.roll(path[first:last, which], random.choice([-2, -1, 1, 2]), 0)
    return changed
