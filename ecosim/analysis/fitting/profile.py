"""The profile likelihood of one parameter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.fitting import search
from ecosim.analysis.fitting.maximum import Maximum
from ecosim.analysis.fitting.state_space import StateSpace
from ecosim.analysis.fitting.unknowns import Unknown, values_at
from ecosim.display import Result
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import Array, Domain
from ecosim.web import FoodWeb

CHI_SQUARED_95 = 3.841459
FAR_ENOUGH = 6.0
"""The deviance at which a profile stops."""
MOST_STEPS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Result):
    """The best fit at each value of one parameter, from `Fit.profile`.

    Attributes:
        web: The fitted web.
        path: The parameter.
        table: By its value: the `deviance`, which is twice the fall in log-likelihood (priors
            included) from the maximum, and the other estimates.
        estimate: Its value at the maximum.
        low: Where the deviance passes 3.84, below the estimate; NaN if it never does.
        high: The same above it. The two are the 95% likelihood-ratio interval.
        notes: Anything amiss.
    """

    web: FoodWeb
    path: str
    table: pd.DataFrame
    estimate: float
    low: float
    high: float
    notes: list[str]


def profile(maximum: Maximum, web: FoodWeb, path: str, values: Iterable[float] | None) -> Profile:
    """Walk outwards from the estimate, starting each fit from the one before."""
    model, best = maximum.model, maximum.diagnosis.precision.z
    paths = [unknown.path for unknown in model.unknowns]
    if path not in paths:
        raise unknown_name("estimated parameter", path, paths, "this fit")
    place = paths.index(path)
    if values is None:
        step = min(0.4 * maximum.diagnosis.precision.errors[place] or np.inf, 0.25)
        away = step * np.arange(1, MOST_STEPS + 1)
        wanted = np.clip(best[place] + np.append(-away, away), *model.limits[:, place])
    else:
        wanted = _coordinates(model.unknowns[place], values)
    wanted, stop = np.unique(wanted), FAR_ENOUGH if values is None else np.inf
    with np.errstate(all="ignore"):
        sides = [
            [(best, 0.0), *_walk(maximum, place, side, stop)]
            for side in (wanted[wanted < best[place]][::-1], wanted[wanted > best[place]])
        ]
    points = [*sides[0][:0:-1], *sides[1]]
    table = pd.DataFrame([values_at(model.unknowns, z) for z, _ in points], columns=paths)
    table.insert(0, "deviance", [deviance for _, deviance in points])
    low, high = (float(model.unknowns[place].value(_crossing(side, place))) for side in sides)
    notes = [
        f"The deviance stays below 3.84 at all the {name} values tried, so the interval is open."
        for name, end in (("lower", low), ("higher", high))
        if np.isnan(end)
    ]
    if table["deviance"].min() < -0.01:
        better = table.loc[table["deviance"].idxmin(), path]
        notes.append(
            f"The fit is better at {better:.4g} than at the estimate. Fit again from there."
        )
    return Profile(web, path, table.set_index(path), maximum.values[place], low, high, notes)


def _coordinates(unknown: Unknown, values: Iterable[float]) -> Array:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise InvalidValueError(f"values must be a list of numbers; got {values!r}.")
    numbers = list(values)
    above = 0 if unknown.positive else -np.inf
    for value in numbers:
        allowed = Domain(at_least=unknown.low, above=above, at_most=unknown.high)
        allowed.check(value, f'a value of "{unknown.path}"')
    return unknown.coordinate(np.array(numbers, dtype=float))


def _walk(maximum: Maximum, place: int, side: Array, stop: float) -> Iterator[tuple[Array, float]]:
    model, z = maximum.model, maximum.diagnosis.precision.z
    spreads, peak = maximum.diagnosis.precision.spreads, model.log_posterior(z)
    # The others start where their regression on this coordinate puts them, if that is better.
    slope = np.nan_to_num(spreads.T @ spreads[:, place] / np.sum(spreads[:, place] ** 2))
    for coordinate in side:
        limits = model.limits.copy()
        limits[:, place] = coordinate
        guesses = [np.clip(z + k * slope * (coordinate - z[place]), *limits) for k in (0, 1)]
        start = max(
            guesses, key=lambda guess: np.nan_to_num(model.log_posterior(guess), nan=-np.inf)
        )
        if isinstance(model, StateSpace):
            z = model.maximise(start, limits)
        else:
            z = search.refine(model, start, limits)
        if not np.isfinite(deviance := 2 * (peak - model.log_posterior(z))):
            break
        yield z, deviance
        if deviance > stop:
            break
    model.log_posterior(maximum.diagnosis.precision.z)


def _crossing(side: list[tuple[Array, float]], place: int) -> float:
    """The coordinate at which the deviance passes 3.84. Its root is nearly linear."""
    for k, (_, deviance) in enumerate(side):
        if deviance > CHI_SQUARED_95:
            roots = np.sqrt([max(side[k - 1][1], 0), deviance])
            ends = [side[k - 1][0][place], side[k][0][place]]
            return float(np.interp(np.sqrt(CHI_SQUARED_95), roots, ends))
    return np.nan
