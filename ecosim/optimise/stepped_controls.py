"""Controls whose effect comes in steps, such as a knife-edge age at first capture."""

from collections.abc import Callable

import numpy as np

from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.candidates import Candidate

SCANNED_VALUES = 129
PROBES = (0.3819, 0.7071, 0.0577)
"""Shares of a control's range at which its derivative is tried. They avoid round values."""


def best_over_steps(problem: Problem, search: Callable[[], Candidate]) -> Candidate:
    """The result of a search, once `Problem.check` has passed it.

    A control whose effect comes in steps has no gradient, so it is chosen by coordinate search: the
    search is repeated with it held at each step, one such control at a time, until no change pays.
    """
    controls = problem.controls
    ranged = np.flatnonzero(controls.is_ranged & (controls.lower < controls.upper))
    steps = {c: levels for c in ranged.tolist() if (levels := _distinct_steps(problem, c))}
    found: dict[tuple[float, ...], Candidate] = {}

    def held_at(levels: tuple[float, ...]) -> Candidate:
        if levels not in found:
            controls.lower[list(steps)] = controls.upper[list(steps)] = levels
            found[levels] = search()
        return found[levels]

    held, before = tuple(levels[len(levels) // 2] for levels in steps.values()), None
    while held != before:
        before = held
        for place, levels in enumerate(steps.values()):
            for level in levels:
                other = (*held[:place], level, *held[place + 1 :])
                if held_at(other).beats(held_at(held)):
                    held = other
    controls.lower[list(steps)] = controls.upper[list(steps)] = held
    problem.check(held_at(held))
    return found[held]


def _distinct_steps(problem: Problem, control: int) -> list[float]:
    """A value of the control on each step, if the year is a step function of it; else none."""
    controls, index = problem.controls, list(problem.controls.group).index(control)
    least, most = controls.least[index], controls.most[index]

    def years(levels: np.ndarray) -> np.ndarray:
        values = np.tile(controls.values(controls.light), (len(levels), 1))
        values[:, index] = levels
        return np.hstack(problem.first_year(values))

    for share in PROBES:
        close = least + (most - least) * np.array([share, share + 1e-6])
        if np.diff(years(close), axis=0).any():
            return []
    whole = np.arange(np.ceil(least), min(most, least + SCANNED_VALUES))  # tried first
    levels = np.concatenate([whole, np.linspace(most, least, SCANNED_VALUES)])
    distinct = np.sort(levels[np.unique(years(levels), axis=0, return_index=True)[1]])
    return ((distinct - least) / (most - least)).tolist() if len(distinct) > 1 else []
