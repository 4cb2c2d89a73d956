"""A parameter that takes one value in each season of the year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.laws.by_age import ByAge


@dataclass(frozen=True)
class BySeason:
    """One value for each of a web's `seasons`, wherever a parameter takes a number.

    Values keep the parameter's unit, so a rate is per year in every season. Each has its own path,
    such as `"fish.growth.r[s0]"` for the first. Where a number may be by age, so may each value.

    >>> web = es.FoodWeb("bay", seasons=2)
    >>> web.add(es.Species("fish", 500, es.Logistic(r=es.BySeason([0.8, 0.2]), K=1000)))
    >>> web.parameters().filter(like="growth.r").to_dict()
    {'fish.growth.r[s0]': 0.8, 'fish.growth.r[s1]': 0.2}
    """

    values: Any

    def __post_init__(self) -> None:
        given = self.values
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping | pd.DataFrame)
        values = tuple(given) if listed else ()
        if not values or any(isinstance(value, BySeason) for value in values):
            raise InvalidValueError(
                f"BySeason needs a list with a value for each season; got {given!r:.60}."
            )
        object.__setattr__(self, "values", values)

    def _check_count(self, seasons: int, path: str) -> None:
        if (count := len(self.values)) != seasons:
            raise InvalidValueError(
                f'"{path}" has {count} value{"s" * (count != 1)} by season, but the web has '
                f"{seasons} season{'s' * (seasons != 1)}. Give one value for each season, or "
                f"build the web with seasons={count}."
            )


def season_label(season: int) -> str:
    """The end of the path of one season's value."""
    return f"[s{season}]"


def in_season(value: Any, season: int) -> Any:
    """A parameter's value in one season, whether or not it differs among them."""
    return value.values[season] if isinstance(value, BySeason) else value


def each_season(value: Any) -> Any:
    """A parameter as an array by season, or of one number, for checks that compare it."""
    return np.array(value.values if isinstance(value, BySeason) else [value])


def yearly_mean(value: Any) -> float:
    """A parameter's mean over the seasons."""
    return float(each_season(value).mean())


def seasons_outermost(value: ByAge) -> ByAge | BySeason:
    """Values by age, of which some are by season, as a `BySeason` of values by age."""
    counts = {len(number.values) for number in value._numbers() if isinstance(number, BySeason)}
    if not counts:
        return value
    if len(counts) > 1:
        raise InvalidValueError(f"the ages differ in their number of seasons: {sorted(counts)}.")

    def picked(values: Any, season: int) -> Any:
        if isinstance(values, dict):
            return {age: in_season(number, season) for age, number in values.items()}
        if isinstance(values, tuple):
            return [picked(row, season) for row in values]
        return in_season(values, season)

    return BySeason([ByAge(picked(value.values, s), value.of) for s in range(counts.pop())])
