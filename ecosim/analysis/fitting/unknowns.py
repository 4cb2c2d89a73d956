"""The numbers to estimate, and the scaled coordinates in which they are searched for."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.observations import Series, listed
from ecosim.analysis.fitting.priors import Prior
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import Array, is_number
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.paths import Number

REACH = 1e8
"""How many times larger or smaller than its start a positive estimate may become."""


@dataclass(frozen=True)
class Unknown:
    """One number to estimate. Its coordinate is 0 at the start and counts relative change."""

    path: str
    start: float
    low: float = 0.0
    high: float = math.inf
    prior: Prior | None = None
    reach: float = REACH

    @classmethod
    def scale(cls, path: str, priors: Mapping[str, Prior]) -> "Unknown":
        """An index's scale, which may be of any size."""
        return cls(path, 1.0, reach=1e100).under(priors.get(path))

    def under(self, prior: Prior | None) -> "Unknown":
        """A number that has no start of its own, with a prior, at whose median it then starts."""
        if prior is None:
            return self
        low, high = max(self.low, prior.low), min(self.high, prior.high)
        if not low < prior.median < high:
            raise InvalidValueError(
                f'the prior of "{self.path}" must have its median between {self.low:g} and '
                f"{self.high:g}; got {prior.median:g}."
            )
        return replace(self, start=prior.median, low=low, high=high, prior=prior)

    @property
    def positive(self) -> bool:
        """Whether the coordinate is a logarithm, as for every number that cannot be negative."""
        return self.low >= 0

    def value(self, coordinate: Any) -> Any:
        """The number at a coordinate, which may be a CasADi symbol."""
        if not self.positive:
            return self.start + self.slope(0) * coordinate
        symbolic = hasattr(coordinate, "exp")
        return self.start * (coordinate.exp() if symbolic else np.exp(coordinate))

    def coordinate(self, value: Array) -> Array:
        """The inverse of `value`."""
        return np.log(value / self.start) if self.positive else (value - self.start) / self.slope(0)

    def slope(self, coordinate: float) -> float:
        """The derivative of `value`."""
        return self.value(coordinate) if self.positive else abs(self.start) or 1.0

    def limits(self) -> Array:
        """The lowest and highest coordinate."""
        bounds = np.array([self.low, self.high])
        if self.positive:
            bounds = np.clip(bounds, self.start / self.reach, self.start * self.reach)
        return self.coordinate(bounds)


def values_at(unknowns: Sequence[Unknown], z: Array) -> Array:
    """The numbers at these coordinates."""
    return np.array([unknown.value(at) for unknown, at in zip(unknowns, z, strict=True)])


def prior_residuals(unknowns: Sequence[Unknown], z: Array) -> tuple[Array, Array]:
    """Each prior's residual, and its derivative by the coordinate; both 0 where there is none."""
    residuals, derivatives = np.zeros((2, len(z)))
    for k, unknown in enumerate(unknowns):
        if unknown.prior:
            nearby = np.clip(z[k] + np.array([-1e-5, 0, 1e-5]), *unknown.limits())
            less, residuals[k], more = unknown.prior.residual(unknown.value(nearby))
            derivatives[k] = (more - less) / (nearby[2] - nearby[0] or 1)
    return residuals, derivatives


def choose_unknowns(
    web: FoodWeb,
    parameters: Iterable[str] | Mapping[str, float],
    series: Iterable[Series],
    tie: Mapping[str, str],
    bounds: Mapping[str, tuple[float, float]],
    priors: Mapping[str, Prior],
) -> list[Unknown]:
    """The paths asked for, and the catchability behind each cpue series."""
    if isinstance(parameters, Mapping | pd.Series):
        web, parameters = web.with_parameters(parameters), parameters.keys()
    paths = list(dict.fromkeys(listed(parameters)))
    groups = numbers_by_path(web)
    for path in (*paths, *tie, *tie.values()):
        if path not in groups:
            raise unknown_name("parameter", path, groups, f'web "{web.name}"')
    claimed = _claim([*paths, *tie], groups)
    for path in dict.fromkeys(f"{s.subject}.catchability" for s in series if s.quantity == "cpue"):
        if len(groups[path]) == 1 and groups[path][0].path not in claimed:
            paths.append(path)
    if not paths:
        raise InvalidValueError('name the parameters to estimate, such as ["cod.growth.r"].')
    for follower, leader in tie.items():
        if leader in tie or len({number.value for number in groups[leader]}) > 1:
            raise InvalidValueError(
                f'"{follower}" cannot follow "{leader}", which is tied itself or differs by age. '
                "Tie it to one free number."
            )
    for path in bounds.keys() - set(paths):
        raise unknown_name("estimated parameter", path, paths, "bounds")
    unknowns = []
    for path in paths:
        followers = [number for other in tie if tie[other] == path for number in groups[other]]
        unknowns.append(_unknown(path, groups[path], followers, bounds.get(path), priors.get(path)))
    return unknowns


def _claim(paths: list[str], groups: Mapping[str, list[Number]]) -> set[str]:
    claimed: set[str] = set()
    for number in (number for path in paths for number in groups[path]):
        if number.path in claimed:
            raise InvalidValueError(
                f'"{number.path}" is named twice among the parameters and ties. Keep one.'
            )
        claimed.add(number.path)
    return claimed


def _unknown(
    path: str, numbers: list[Number], followers: list[Number], bounds: Any, prior: Prior | None
) -> Unknown:
    start = numbers[0].value
    if any(number.value != start for number in numbers):
        raise InvalidValueError(
            f'"{path}" differs by age. List each age, such as "{numbers[0].path}", or estimate one '
            f'value for all by giving it a start: {{"{path}": {start:g}}}.'
        )
    domains = [number.domain for number in numbers + followers]
    low = max(max(domain.at_least, domain.above) for domain in domains)
    high = min(domain.at_most for domain in domains)
    if bounds is not None:
        pair = tuple(bounds) if np.ndim(bounds) == 1 else ()
        if len(pair) != 2 or not all(map(is_number, pair)) or not pair[0] < pair[1]:
            raise InvalidValueError(f'the bounds of "{path}" must be (low, high); got {bounds!r}.')
        if max(low, pair[0]) >= min(high, pair[1]):
            raise InvalidValueError(
                f'"{path}" lies between {low:g} and {high:g}, so the bounds {pair} leave no room.'
            )
        low, high = max(low, pair[0]), min(high, pair[1])
    start = min(max(start, low), high)
    if prior:
        prior.check_start(start)
        low, high = max(low, prior.low), min(high, prior.high)
    if low >= 0 and start == 0:
        raise InvalidValueError(
            f'"{path}" starts at 0, which says nothing of its size. Give a rough value, as in '
            f'{{"{path}": 0.1}}.'
        )
    return Unknown(path, start, low, high, prior)
