"""Checking what a web's parts say about its seasons."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Part, items
from ecosim.laws.by_season import BySeason, yearly_mean
from ecosim.web.nodes import Cohort, Species, cohort_name
from ecosim.web.policies import Closure
from ecosim.web.variables import Variable

P = TypeVar("P", bound=Part)

_STARTING_FIELDS = {Species: "biomass", Cohort: "numbers", Variable: "value"}


def seasonal_fields(part: Part, prefix: str) -> Iterator[tuple[str, Part, BySeason]]:
    """Each `BySeason` in a part, its laws and its cohorts, with its path and what holds it."""
    for name, value in vars(part).items():
        if isinstance(value, BySeason):
            yield f"{prefix}.{name}", part, value
        elif isinstance(value, Part):
            yield from seasonal_fields(value, f"{prefix}.{name}")
    for cohort in part.cohorts if isinstance(part, Species) else ():
        yield from seasonal_fields(cohort, cohort_name(prefix, cohort.age))


def check_values_by_season(part: Part, prefix: str, seasons: int) -> None:
    """Raise unless each `BySeason` is on a parameter, and has a value for each season."""
    for path, holder, value in seasonal_fields(part, prefix):
        field = path.rpartition(".")[2]
        value._check_count(seasons, f"{prefix}.effort" if field == "seasonality" else path)
        if field == _STARTING_FIELDS.get(type(holder)):
            raise starting_value_by_season(path)


def starting_value_by_season(path: str) -> InvalidValueError:
    """The error for a `BySeason` on a part of the state."""
    return InvalidValueError(
        f'"{path}" is only where the run starts, so it cannot be by season. Give one number, and '
        "put BySeason on a rate that changes it."
    )


def check_named_seasons(member: Any, seasons: int) -> None:
    """Raise if a species or closure names a season that the web lacks."""
    last = 0
    if isinstance(member, Species):
        last = member.spawning_season
    elif isinstance(member, Closure):
        last = max(member.seasons or (0,))
    if last >= seasons:
        have = "only season 0" if seasons == 1 else f"seasons 0 to {seasons - 1}"
        raise InvalidValueError(
            f"{member._culprit()} names season {last}, but the web has {have}. Count seasons "
            "from 0, and give their number as FoodWeb(seasons=...)."
        )


def in_first_season(part: P) -> P:
    """A part with the numbers of season 0, so that its methods can be tried outside a run."""
    return _without_seasons(part, lambda value: value.values[0])


def over_the_year(part: P) -> P:
    """A part with each number's mean over the seasons. None of them may be by age."""
    return _without_seasons(part, yearly_mean)


def _without_seasons(part: P, choose: Callable[[BySeason], Any]) -> P:
    changes = {}
    for name, old in items(part):
        new = choose(old) if isinstance(old, BySeason) else old
        new = _without_seasons(old, choose) if isinstance(old, Part) else new
        if new is not old:
            changes[name] = new
    return replace(part, **changes) if changes else part
