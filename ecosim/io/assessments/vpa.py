"""Numbers and fishing mortality at age from catch at age, by Baranov's catch equation.

Arrays have a row for each year and a column for each age.
"""

from collections.abc import Callable

import numpy as np

from ecosim.errors import ConvergenceError
from ecosim.laws.base import TINY, Array

HIGHEST_F = 20.0
PATTERN_YEARS = 3
_MAX_ITERATIONS = 500


def caught_share(f: Array, m: Array) -> Array:
    """The share of the fish alive as a year opens that are caught: F / Z × (1 - exp(-Z))."""
    z = np.maximum(f + m, TINY)
    return -f / z * np.expm1(-z)


def _solve(rising: Callable[[Array], Array], target: Array) -> Array:
    """Bisect, element by element, for the F at which a rising function meets its target."""
    low, high = np.zeros_like(target), np.full_like(target, HIGHEST_F)
    for _ in range(55):
        middle = (low + high) / 2
        is_below = rising(middle) < target
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.where(np.isnan(target), np.nan, low)


def mortality_from_catch(numbers: Array, catch: Array, m: Array) -> Array:
    """The F that takes this catch from these numbers."""
    return _solve(lambda f: caught_share(f, m), catch / np.maximum(numbers, TINY))


def virtual_population(
    catch: Array, m: Array, terminal_f: float | Array, plus_group: bool
) -> tuple[Array, Array]:
    """Numbers and F, worked back along each cohort from the last year's F (Gulland 1965).

    The oldest true age and the plus group have the F of the age before them. If `terminal_f` is one
    number, it is that of the most fished age, and the pattern by age is iterated until it is the
    mean of the three years before.
    """
    if np.ndim(terminal_f):
        return _back_calculate(catch, m, np.asarray(terminal_f), plus_group)
    recent = slice(-PATTERN_YEARS - 1, None)  # earlier years have no bearing on the pattern
    pattern = np.ones(catch.shape[1])
    for _ in range(_MAX_ITERATIONS):
        _, f = _back_calculate(catch[recent], m[recent], terminal_f * pattern, plus_group)
        mean, old = f[:-1].mean(axis=0), pattern
        pattern = mean / mean.max()
        if np.allclose(pattern, old, rtol=1e-8, atol=0):
            return _back_calculate(catch, m, terminal_f * pattern, plus_group)
    raise ConvergenceError("the last year's pattern of F did not settle. Give terminal_f by age.")


def _back_calculate(catch: Array, m: Array, last_f: Array, plus_group: bool) -> tuple[Array, Array]:
    numbers, f = np.empty_like(catch), np.empty_like(catch)
    oldest = catch.shape[1] - 1 - plus_group
    for year in reversed(range(len(catch))):
        if year == len(catch) - 1:
            f[year] = last_f
            numbers[year] = catch[year] / np.maximum(caught_share(last_f, m[year]), TINY)
            continue
        survivors, natural = numbers[year + 1, 1 : oldest + 1], m[year, :oldest]
        f[year, :oldest] = _solve(
            lambda rate, m=natural: caught_share(rate, m) * np.exp(rate + m),  # type: ignore[misc]
            catch[year, :oldest] / np.maximum(survivors, TINY),
        )
        f[year, oldest:] = f[year, oldest - 1]
        numbers[year] = catch[year] / np.maximum(caught_share(f[year], m[year]), TINY)
        numbers[year, :oldest] = survivors * np.exp(f[year, :oldest] + natural)
    return numbers, f
