"""What stays fixed in a steady state, and the axes along which it may be varied."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ecosim.engine import time
from ecosim.engine.components import Drivers
from ecosim.engine.timing import as_ode
from ecosim.errors import InvalidValueError, LimitError, check_choice, unknown_name
from ecosim.laws import OpenAccess
from ecosim.laws.base import Array, Domain
from ecosim.limits import check_whole
from ecosim.web import FoodWeb, TimeSeries
from ecosim.web.description import numbers_by_path

Paths = str | Iterable[str] | Mapping[str, float]
MAX_POINTS = 250_000


def long_run(web: FoodWeb, dynamics: str | None = None) -> FoodWeb:
    """The web once nothing moves it from outside: no noise, and each series at its last value."""
    if dynamics is not None:
        check_choice("dynamics", dynamics, ("map", "ode"))
    stationary = time.long_run(web)
    if dynamics != "ode":
        return stationary
    series = [driver for driver in stationary.drivers.values() if isinstance(driver, TimeSeries)]
    return as_ode(stationary).with_members(*(replace(driver, hold=True) for driver in series))


def with_equal_exit(web: FoodWeb) -> FoodWeb:
    """The web with fleets leaving at their entry rate, so that zero profit has a Jacobian."""
    rates = {
        f"{name}.behaviour.exit": fleet.behaviour.entry
        for name, fleet in web.fleets.items()
        if isinstance(fleet.behaviour, OpenAccess)
        and fleet.behaviour.entry not in (0, fleet.behaviour.exit)
    }
    return web.with_parameters(rates) if rates else web


def undriven(web: FoodWeb, prefixes: str | tuple[str, ...]) -> FoodWeb:
    """The web with no driver on the paths that begin so."""
    return web._undriven([p for d in web.drivers.values() for p in d.on if p.startswith(prefixes)])


def at_fixed_effort(web: FoodWeb, fleets: Iterable[str] | None = None) -> FoodWeb:
    """The web with these fleets, by default all, keeping their effort."""
    declared = web.fleets
    names = declared if fleets is None else fleets
    return web.with_effort({name: declared[name].effort for name in names})


def fished(web: FoodWeb, *, taxed: bool = True) -> FoodWeb:
    """The long-run web with effort set from outside: limits on fishing go, and taxes may stay."""
    stationary = time.long_run(time.planned(web, taxed=taxed))
    if not stationary.links("fishing"):
        raise InvalidValueError(f'nothing is fished in web "{web.name}". Call add_fishing first.')
    lasting = Drivers.in_long_run(web).fleets  # a series on effort ends at its last value
    return stationary.with_effort({name: fleet.effort for name, fleet in lasting.items()})


def ratios_of(names: Any, rule: str) -> dict[str, float]:
    """One name, or a list of names, as equal ratios. A mapping gives its own."""
    listed = list(names.keys() if hasattr(names, "keys") else names if is_list(names) else [names])
    if not all(isinstance(name, str) for name in listed):
        raise InvalidValueError(f"{rule}; got {names!r}.")
    return {name: names[name] if hasattr(names, "keys") else 1.0 for name in listed}


@dataclass(frozen=True, eq=False)
class Axis:
    """Parameter paths that move together: each is its ratio times the axis's value."""

    ratios: Mapping[str, float]

    @classmethod
    def of(cls, web: FoodWeb, paths: Paths) -> "Axis":
        """Read one path, a list of paths that stay equal, or a mapping from path to ratio."""
        ratios = ratios_of(paths, 'give a path, a list of paths or ratios such as {"a.cost": 2}')
        known = numbers_by_path(web)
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

    def with_equal_exit(self, web: FoodWeb) -> "Axis":
        """The axis on which fleets leave at their entry rate, whatever that is."""
        ratios = dict(self.ratios)
        for name, fleet in web.fleets.items():
            entry, leaving = f"{name}.behaviour.entry", f"{name}.behaviour.exit"
            if isinstance(fleet.behaviour, OpenAccess) and {entry, leaving} & ratios.keys():
                if entry not in ratios:
                    raise InvalidValueError(
                        f'stability is judged at the entry rate, so "{leaving}" has no effect on '
                        f'it. Vary "{entry}".'
                    )
                ratios[leaving] = ratios[entry]
        return Axis(ratios)

    def at(self, value: float) -> dict[str, float]:
        """The numbers that this value stands for, by path."""
        return {path: ratio * value for path, ratio in self.ratios.items()}


def along(web: FoodWeb, ranges: Mapping[Axis, Iterable[float]]) -> FoodWeb:
    """The web ready to be varied: an effort or variable on an axis is no longer driven.

    Raises if an end of a range is an impossible value, or if a path is named twice.
    """
    numbers = numbers_by_path(web)
    reached = [n.path for axis in ranges for path in axis.ratios for n in numbers[path]]
    for path in reached:
        if reached.count(path) > 1:
            raise InvalidValueError(f'"{path}" is varied twice. Name it once.')
    for axis, values in ranges.items():
        for value in values:
            Domain().check(value, f"each end of the range of {axis.label}")
            web.with_parameters(axis.at(value))
    web = web._undriven({f"{name}.value" for name in web.variables} & set(reached), TimeSeries)
    named = {path: numbers[path][0].value for axis in ranges for path in axis.ratios}
    efforts = {p.removesuffix(".effort"): v for p, v in named.items() if p.endswith(".effort")}
    by_patch = {
        n: v for n, v in efforts.items() if web.space and n.rpartition("@")[0] in web.fleets
    }
    return at_fixed_effort(web, efforts.keys() & web.fleets.keys()).with_effort(by_patch)


def is_list(values: Any) -> bool:
    """Whether these are several values, rather than one number or word."""
    return (
        isinstance(values, Iterable)
        and not isinstance(values, str)
        and getattr(values, "ndim", 1) > 0
    )


def axis_values(values: Any, culprit: str) -> Array:
    """Check a list of values along an axis, and put them in rising order."""
    listed = list(islice(values, MAX_POINTS + 1)) if is_list(values) else []
    if len(listed) > MAX_POINTS:
        raise LimitError(f"{culprit} has over {MAX_POINTS:,} values, the limit. Ask for fewer.")
    for value in listed:
        Domain().check(value, f"each value of {culprit}")
    if len(set(listed)) < 2:
        raise InvalidValueError(f"{culprit} needs a list of two or more values; got {values!r}.")
    return np.unique(np.array(listed, dtype=float))


def check_points(points: int, dimensions: int = 1) -> None:
    """Raise if a curve or grid has too many points to be solved in reasonable time."""
    check_whole(points, "points", least=2)
    check_whole(points**dimensions, "the number of points", least=2, most=MAX_POINTS)


def two_ranges(limits: Any, signed: Iterable[bool] = (False, False)) -> Array:
    """The (low, high) of a picture's two axes, from their tops. A `signed` axis may give both."""
    if not is_list(limits) or len(limits := list(islice(limits, 3))) != 2:
        raise InvalidValueError(f"limits must be the tops of the two axes, (x, y); got {limits!r}.")
    ranges = []
    for limit, has_sign in zip(limits, signed, strict=True):
        ends = list(islice(limit, 3)) if has_sign and is_list(limit) else [0, limit]
        if len(ends) != 2:
            raise InvalidValueError(f"a range in limits must be (low, high); got {limit!r}.")
        Domain().check(ends[0], "each of limits")
        Domain(above=ends[0]).check(ends[1], "each of limits")
        ranges.append(ends)
    return np.array(ranges, dtype=float)
