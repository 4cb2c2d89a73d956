"""What stays fixed in a steady state, and the axes along which it may be varied."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.laws import EffortPath, OpenAccess
from ecosim.laws.base import Array, Domain
from ecosim.limits import check_whole
from ecosim.optimise.managed import managed
from ecosim.web import Closure, FoodWeb, HarvestControlRule, TimeSeries
from ecosim.web.links import Fishing
from ecosim.web.paths import without_age

Paths = str | Iterable[str] | Mapping[str, float]
MAX_POINTS = 250_000


def long_run(web: FoodWeb, dynamics: str | None = None) -> FoodWeb:
    """The web once nothing moves it from outside: no noise, and each series at its last value."""
    if not isinstance(web, FoodWeb):
        raise InvalidValueError(f"expected a FoodWeb; got {type(web).__name__}.")
    if not web.species:
        raise InvalidValueError(f'web "{web.name}" has no species. Add one first.')
    check_choice("dynamics", dynamics, (None, "map", "ode"))
    calm = web.copy()
    for name, rule in (web.drivers | web.policies).items():
        if isinstance(rule, HarvestControlRule):
            calm = calm.with_members(replace(rule, error=0.0))
        elif isinstance(rule, Closure) or name in web.drivers:
            calm.remove(name)
    for series in web.drivers.values():
        if isinstance(series, TimeSeries):
            paths = calm.numbers_by_path().keys() & series.on
            calm = calm.with_parameters(dict.fromkeys(paths, list(series.values)[-1]))
    for name, fleet in calm.fleets.items():
        if isinstance(fleet.behaviour, EffortPath):
            calm = calm.with_effort({name: list(fleet.behaviour.efforts)[-1]})
    if dynamics == "ode":
        calm.timing = "continuous"
        calm.check()
    return calm


def without_kinks(web: FoodWeb) -> FoodWeb:
    """Fleets that leave at their entry rate: a kink at zero profit would leave no Jacobian."""
    rates = {
        f"{name}.behaviour.exit": fleet.behaviour.entry
        for name, fleet in web.fleets.items()
        if isinstance(fleet.behaviour, OpenAccess)
        and fleet.behaviour.entry not in (0, fleet.behaviour.exit)
    }
    return web.with_parameters(rates) if rates else web


def at_fixed_effort(web: FoodWeb, fleets: Iterable[str] | None = None) -> FoodWeb:
    """The web with these fleets, by default all, keeping their effort."""
    declared = web.fleets
    names = declared if fleets is None else fleets
    return web.with_effort({name: declared[name].effort for name in names})


def fished(web: FoodWeb, *, taxed: bool = True) -> FoodWeb:
    """The long-run web with effort set from outside: limits on fishing go, and taxes may stay."""
    calm = managed(long_run(web), taxed=taxed)
    if not any(calm.links(Fishing)):
        raise InvalidValueError(f'nothing is fished in web "{web.name}". Call add_fishing first.')
    return calm


@dataclass(frozen=True, eq=False)
class Axis:
    """Parameter paths that move together: each is its ratio times the axis's value."""

    ratios: Mapping[str, float]

    @classmethod
    def of(cls, web: FoodWeb, paths: Paths) -> "Axis":
        """Read one path, a list of paths that stay equal, or a mapping from path to ratio."""
        listed = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
        ratios: dict[Any, float] = (
            dict(paths.items()) if hasattr(paths, "items") else dict.fromkeys(listed, 1.0)
        )
        known = web.numbers_by_path()
        for path, ratio in ratios.items():
            if path not in known:
                raise unknown_name("parameter", path, known, f'the long run of web "{web.name}"')
            Domain().check(ratio, f'the ratio for "{path}"')
        if not any(ratios.values()):
            raise InvalidValueError("name at least one parameter path, with a ratio other than 0.")
        return cls(ratios)

    @property
    def label(self) -> str:
        """The path, or the paths that are tied."""
        terms = [p if ratio == 1 else f"{p} / {ratio:g}" for p, ratio in self.ratios.items()]
        return " = ".join(terms)

    def at(self, value: float) -> dict[str, float]:
        """The numbers that this value stands for, by path."""
        return {path: ratio * value for path, ratio in self.ratios.items()}


def along(web: FoodWeb, ranges: Mapping[Axis, Iterable[float]]) -> FoodWeb:
    """The web ready to be varied: fleets whose effort is on an axis hold it.

    Raises if an end of a range is an impossible value, or if a path could have no effect.
    """
    numbers = web.numbers_by_path()
    reached = [n.path for axis in ranges for path in axis.ratios for n in numbers[path]]
    for path in reached:
        if reached.count(path) > 1:
            raise InvalidValueError(f'"{path}" is varied twice. Name it once.')
        owner, _, field = without_age(path).rpartition(".")
        if owner in web.species and field in ("biomass", "numbers"):
            raise InvalidValueError(
                f'"{path}" is only a starting value, so no equilibrium depends on it. '
                "Vary a rate, a price or an effort."
            )
    for axis, values in ranges.items():
        for value in values:
            Domain().check(value, f"each end of the range of {axis.label}")
            web.with_parameters(axis.at(value))
    return at_fixed_effort(web, [name for name in web.fleets if f"{name}.effort" in reached])


def axis_values(values: object, culprit: str) -> Array:
    """Check a list of values along an axis, and put them in rising order."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    for value in listed:
        Domain().check(value, f"each value of {culprit}")
    if len(set(listed)) < 2:
        raise InvalidValueError(f"{culprit} needs a list of two or more values; got {values!r}.")
    return np.unique(np.array(listed, dtype=float))


def check_points(count: int) -> None:
    """Raise if a curve or grid has too many points to be solved in reasonable time."""
    check_whole(count, "the number of points", least=2, most=MAX_POINTS)


def two_limits(limits: Any) -> Array:
    """Check the tops of a picture's two axes."""
    if np.shape(limits) != (2,):
        raise InvalidValueError(f"limits must be the tops of the two axes, (x, y); got {limits!r}.")
    for limit in limits:
        Domain(above=0).check(limit, "each of limits")
    return np.array(limits, dtype=float)
