"""The options that the built-in optimisers share, checked as they are given."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.laws.base import Domain
from ecosim.limits import check_whole
from ecosim.optimise.base import Optimiser
from ecosim.optimise.solution import OBJECTIVES
from ecosim.progress import working

MAX_PLANNED_YEARS = 1000
MAX_STARTS = 10_000

ByName = float | Mapping[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class EffortSearch(Optimiser):
    """An optimiser that searches between bounds on effort, from several starts."""

    min_effort: ByName = 0.0
    max_effort: ByName | None = None
    starts: int | None = None
    seed: int = 0
    by_season: bool = False
    progress: Callable[[int, int], object] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        self._check_numbers("min_effort", "max_effort")
        if self.starts is not None:
            check_whole(self.starts, "starts", 1, MAX_STARTS)
        check_whole(self.seed, "seed")
        if not isinstance(self.by_season, bool | np.bool_):
            raise InvalidValueError(f"by_season is True or False; got {self.by_season!r}.")
        if self.progress is not None and not callable(self.progress):
            raise InvalidValueError(
                f"progress must be a function of (done, total); got {self.progress!r}."
            )

    def _check_numbers(self, *options: str, most: float = math.inf, named: bool = False) -> None:
        """Raise unless each option is absent, numbers by name, or (unless `named`) one number."""
        domain = Domain(at_least=0, at_most=most)
        for option in options:
            value = getattr(self, option)
            if isinstance(value, Mapping | pd.Series):
                numbers = [(f'{option} for "{name}"', number) for name, number in value.items()]
            elif named and value is not None:
                raise InvalidValueError(
                    f'{option} takes numbers by name, such as {{"name": 1.0}}; got {value!r}.'
                )
            else:
                numbers = [] if value is None else [(option, value)]
            for culprit, number in numbers:
                if not (option.startswith("max_") and np.isscalar(number) and number == math.inf):
                    domain.check(number, culprit)
            if isinstance(value, Mapping | pd.Series):
                object.__setattr__(self, option, {k: float(v) for k, v in value.items()})

    @contextmanager
    def _reporting(self) -> Iterator[Callable[[int, int], object]]:
        """What to call after each start: the user's `progress`, or else the usual display."""
        with working(f"{type(self).__name__}, searching", nested=False) as task:
            yield self.progress or task.update

    def __repr__(self) -> str:
        given = [(f, getattr(self, f.name)) for f in fields(self) if f.compare]
        given.sort(key=lambda item: item[0].kw_only is True)
        shown = ", ".join(f"{f.name}={value!r}" for f, value in given if value != f.default)
        return f"{type(self).__name__}({shown})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Manager(EffortSearch):
    """An optimiser that sets all fleets' efforts for one objective, within limits."""

    objective: str = "net_value"
    effort_ratio: Mapping[str, float] | None = None
    min_fraction: ByName | None = None
    max_fraction: ByName | None = None
    min_biomass: Mapping[str, float] | None = None
    controls: Mapping[str, tuple[float, float]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("objective", self.objective, OBJECTIVES)
        self._check_numbers("min_fraction", "max_fraction", most=1)
        self._check_numbers("effort_ratio", "min_biomass", named=True)
        if self.effort_ratio and not any(self.effort_ratio.values()):
            raise InvalidValueError("effort_ratio needs at least one share above 0.")
        if self.controls is not None:
            object.__setattr__(self, "controls", _ranges(self.controls))


def _ranges(controls: Any) -> dict[str, tuple[float, float]]:
    usage = 'controls takes bounds by path, such as {"runoff.load": (0, 1)}'
    if not isinstance(controls, Mapping):
        raise InvalidValueError(f"{usage}; got {controls!r}.")
    for path, ends in controls.items():
        pair = isinstance(ends, tuple | list | np.ndarray) and len(ends) == 2
        if not (isinstance(path, str) and pair):
            raise InvalidValueError(f"{usage}; got {ends!r} for {path!r}.")
        Domain().check(ends[0], f'the lower bound of the control "{path}"')
        Domain(at_least=ends[0]).check(ends[1], f'the upper bound of the control "{path}"')
    return {path: (float(low), float(high)) for path, (low, high) in controls.items()}


def by_name(value: Any, names: Iterable[str], default: float, kind: str, option: str) -> np.ndarray:
    """An option's number for each name, from None, one number, or numbers for some names."""
    known = list(names)
    if not isinstance(value, Mapping):
        return np.full(len(known), default if value is None else value, dtype=float)
    for name in value:
        if name not in known:
            raise unknown_name(kind, name, known, f"this web, but {option} names it")
    return np.array([value.get(name, default) for name in known], dtype=float)
