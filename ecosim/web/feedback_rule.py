"""A harvest rule that is held as tables: from what is observed to each fleet's effort or quota."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.laws.base import TINY, Array, Domain
from ecosim.web.policies import Policy

YEAR = "year"
INSTRUMENTS = ("effort", "quota")
SPARE_EFFORT = 4.0, 1.25
"""Under a quota, a fleet holds a multiple of the effort that should catch it, in case the stock was
overestimated. The second is for effort with diminishing returns, which makes haste costly."""
_PATH = re.compile(r"(?P<owner>.+?)(?:\[(?P<age>\d+)\]\.numbers|\.biomass|(?P<variable>\.value))")


def owner_of(path: str) -> str:
    """The species, cohort or variable that an observed path belongs to."""
    return path.rpartition(".")[0] or path


def observe(state: Any, path: str) -> Any:
    """A state's `"cod.biomass"`, `"cod[2].numbers"`, `"nitrogen.value"` or `"year"`."""
    if path == YEAR:
        return state.year
    if not isinstance(path, str) or not (parts := _PATH.fullmatch(path)):
        raise InvalidValueError(
            'a rule can observe "SPECIES.biomass", "SPECIES[AGE].numbers", "VARIABLE.value" or '
            f'"year"; got {path!r}.'
        )
    if parts["age"]:
        return state.numbers_of(parts["owner"], int(parts["age"]))
    return (state.value_of if parts["variable"] else state.biomass_of)(parts["owner"])


def interpolation_weights(value: Any, knots: Array) -> Any:
    """Each knot's weight in linear interpolation. Beyond the ends, the end pieces go on."""
    pieces = len(knots) - 1
    lowest, highest = np.zeros(pieces), np.ones(pieces)
    lowest[0], highest[-1] = -np.inf, np.inf
    passed = np.clip((value - knots[:-1]) * (1 / np.diff(knots)), lowest, highest)
    return np.concatenate([np.ones(1), passed]) - np.concatenate([passed, np.zeros(1)])


class Gear(NamedTuple):
    """How a harvest becomes effort: min((harvest / catch per effort) ^ power, max_effort).

    The catch per effort is `catchability`, fleets by observed quantities, times those quantities.
    """

    catchability: Array
    power: Array
    max_effort: Array

    def catch_per_effort(self, seen: Sequence[Any]) -> Any:
        """By fleet. It is never quite zero."""
        return np.maximum(sum(map(np.multiply, self.catchability.T, seen)), TINY)

    def effort(self, harvest: Any, seen: Sequence[Any]) -> Any:
        """The effort that should take each fleet's harvest."""
        most = self.max_effort ** (1 / self.power)
        return np.clip(harvest / self.catch_per_effort(seen), 0, most) ** self.power

    def quota(self, effort: Any, seen: Sequence[Any]) -> Any:
        """The catch that each fleet's effort should take."""
        return effort ** (1 / self.power) * self.catch_per_effort(seen)

    def effort_under_quota(self, effort: Any) -> Any:
        """What each fleet holds in order to take the quota that this effort stands for."""
        return np.minimum(effort * np.where(self.power <= 1, *SPARE_EFFORT), self.max_effort)


def look_up(
    tables: Sequence[Any], knots: Mapping[str, Array], seen: Sequence[Any], *, additive: bool
) -> Any:
    """Each fleet's entry, interpolated from its table. All of it also runs on traced symbols."""
    weights = [
        interpolation_weights(np.clip(value, *points[[0, -1]]) if path == YEAR else value, points)
        for value, (path, points) in zip(seen, knots.items(), strict=True)
    ]
    if additive:
        weights = [np.concatenate(weights)]
    entries = []
    for table in tables:
        for along in weights[:-1]:  # each pass interpolates along the slowest axis that is left
            size = len(table) // len(along)
            table = sum(w * table[i * size : (i + 1) * size] for i, w in enumerate(along))
        entries.append(np.sum(weights[-1] * table) + np.zeros(1))
    return np.concatenate(entries)


@dataclass(frozen=True, repr=False)
class FeedbackRule(Policy):
    """Sets each fleet's effort, up or down, from the state as the year opens. `Feedback` finds one.

    Its tables give each fleet's *harvest*: the catch that it aims at. The effort is
    min((harvest / Σ catchability × observed) ^ power, max_effort), or 0 for a negative harvest.

    Attributes:
        observes: What it reads: `"cod.biomass"`, `"cod[2].numbers"`, `"nitrogen.value"`, `"year"`.
        knots: For each of those, the rising values at which the harvest is tabulated. Between
            and beyond them the harvest is linear, except that later years count as the last.
        harvest: A row for each fleet, in alphabetical order. It runs over every combination of
            knots, the last changing fastest.
        catchability: A row for each fleet: the catch per effort from a unit of each quantity.
        max_effort: For each fleet.
        power: For each fleet; by default 1, for catch in proportion to effort.
        additive: Each row of `harvest` instead holds a curve for each quantity, and they add up.
        instrument: With `"quota"`, the harvest is also the fleet's catch quota, and the fleet holds
            four times that effort, to take it from a smaller stock than was observed; or 1.25
            times if `power` is above 1.

    This one leaves an escapement of 600:

    >>> rule = es.FeedbackRule(
    ...     "escapement", ["fish.biomass"], knots=[[600, 1000]], harvest=[[0, 400]],
    ...     catchability=[[0.01]], max_effort=[100], fleets="fleet",
    ... )
    >>> rule.decide({"fish": 800}).loc["fleet"].to_dict()
    {'effort': 25.0, 'harvest': 200.0}
    """

    observes: Sequence[str]
    knots: Sequence[Sequence[float]]
    harvest: Sequence[Sequence[float]]
    catchability: Sequence[Sequence[float]]
    max_effort: Sequence[float]
    _: KW_ONLY
    power: Sequence[float] | None = None
    additive: bool = False
    instrument: str = "effort"

    def __post_init__(self) -> None:
        super().__post_init__()
        who = self._culprit()
        check_choice("instrument", self.instrument, INSTRUMENTS)
        if self.fleets is None or self.species is not None:
            raise InvalidValueError(f"{who}: name its fleets, and no species.")
        if not isinstance(self.observes, list | tuple) or not self.observes:
            raise InvalidValueError(f"{who}: observes must list paths; got {self.observes!r}.")
        if len(set(map(str, self.observes))) < len(self.observes):
            raise InvalidValueError(f"{who} observes something twice. Keep one.")
        object.__setattr__(self, "observes", tuple(self.observes))
        fleets, count = len(self.fleets), len(self.observes)
        self._store("knots", (count, None))
        if any(len(knots) < 2 or min(np.diff(knots)) <= 0 for knots in self.knots):
            raise InvalidValueError(f"{who}: each row of knots needs two or more rising values.")
        entries = (sum if self.additive else math.prod)(map(len, self.knots))
        self._store("harvest", (fleets, entries))
        self._store("catchability", (fleets, count), Domain(at_least=0))
        self._store("max_effort", (fleets,), Domain(at_least=0))
        if self.power is not None:
            self._store("power", (fleets,), Domain(above=0))

    def _store(self, field: str, shape: tuple[Any, ...], domain: Domain = Domain()) -> None:  # noqa: B008
        """Check a field's shape and numbers, and keep it as tuples."""
        culprit = f"{self._culprit()}: {field}"

        def checked(value: Any, shape: tuple[Any, ...]) -> Any:
            if not shape:
                domain.check(value, culprit)
                return float(value)
            if not isinstance(value, list | tuple | np.ndarray):
                raise InvalidValueError(f"{culprit} needs a list where it has {value!r:.60}.")
            if shape[0] not in (None, len(value)):
                raise InvalidValueError(
                    f"{culprit} needs a list of {shape[0]} where it has one of {len(value)}."
                )
            return tuple(checked(item, shape[1:]) for item in value)

        object.__setattr__(self, field, checked(getattr(self, field), shape))

    def __repr__(self) -> str:
        return (
            f"<FeedbackRule {self.name!r}: the {self.instrument} of {', '.join(self.fleets or ())} "
            f"from {', '.join(self.observes)}>"
        )

    @cached_property
    def _arrays(self) -> tuple[Gear, Array, dict[str, Array]]:
        power = self.power or np.ones(len(self.max_effort))
        gear = Gear(*map(np.array, (self.catchability, power, self.max_effort)))
        knots = dict(zip(self.observes, map(np.array, self.knots), strict=True))
        return gear, np.array(self.harvest), knots

    def _effort(self, seen: Sequence[Any]) -> Any:
        gear, harvest, knots = self._arrays
        return gear.effort(look_up(list(harvest), knots, seen, additive=self.additive), seen)

    def _seen(self, state: Any) -> list[Any]:
        return [observe(state, path) for path in self.observes]

    def decide(self, observed: Mapping[str, float] | pd.Series) -> pd.DataFrame:
        """Each fleet's effort and harvest, given what is observed by name or by path."""
        seen = []
        for path in self.observes:
            if (key := path if path in observed else owner_of(path)) not in observed:
                raise unknown_name("observation", key, list(observed.keys()), "what was given")
            Domain().check(observed[key], f'the observed "{key}"')
            seen.append(observed[key])
        effort = self._effort(seen)
        decisions = {"effort": effort, "harvest": self._arrays[0].quota(effort, seen)}
        return pd.DataFrame(decisions, pd.Index(self.fleets, name="fleet"))

    def allowed_capacity(self, capacity: Array, state: Any) -> Array:  # type: ignore[override]
        if state.opening or state.in_season:  # it decides once, as the year opens
            return capacity
        effort = self._effort(self._seen(state))
        return self._arrays[0].effort_under_quota(effort) if self.instrument == "quota" else effort

    def fleet_quotas(self, state: Any) -> Array:
        """Each fleet's catch quota, which binds if that is the instrument."""
        seen = self._seen(state)
        return self._arrays[0].quota(self._effort(seen), seen)

    def with_years(self, offset: float) -> Self:
        """The same rule, for a web whose years are numbered `offset` higher."""
        pairs = zip(self.observes, self.knots, strict=True)
        return replace(
            self, knots=[[k + offset * (path == YEAR) for k in row] for path, row in pairs]
        )

    def in_long_run(self) -> Self:
        if YEAR not in self.observes:
            return self
        return self.with_years(-self.knots[self.observes.index(YEAR)][-1])  # all years are later
