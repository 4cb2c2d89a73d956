"""Parameter paths: the address of every number in a web."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from ecosim.laws import ByAge, BySeason
from ecosim.laws.base import Domain, Part, domains, items
from ecosim.laws.by_age import age_label
from ecosim.laws.by_season import season_label
from ecosim.web.nodes import Species, cohort_name
from ecosim.web.variables import Variable

_AGE = re.compile(r"\[\d+(,\d+)?\](?=(\.\w+)?(\[s\d+\])?$)")
_OWNER = re.compile(r"[^.[@]*")
_SEASON = re.compile(r"\[s\d+\]$")
# Only plurals that plainly end in -s, and follow no number: not "boxes", "mass" or "1000 hooks".
_PLURAL = re.compile(r"(?<!\d )\b([a-z]{2,}(?<![isu])(?<![hisx]e))s\b")

P = TypeVar("P", bound=Part)


@dataclass(frozen=True)
class Units:
    """The names of a web's units, for tables and plots. They convert nothing.

    >>> es.FoodWeb("baltic", units=es.Units(mass="t", money="1000 EUR")).units.mass
    't'
    """

    mass: str = "mass"
    money: str = "money"
    effort: str = "effort"
    numbers: str = "numbers"

    def spell(self, unit: str) -> str:
        """Fill these names into a parameter's unit, as it is said.

        >>> es.Units(money="EUR", effort="vessels").spell("{money}/{effort}")
        'EUR/vessel'
        """
        above, slash, below = unit.partition("/")
        for key, name in vars(self).items():
            above = above.replace(f"{{{key}}}", name)
            below = below.replace(f"{{{key}}}", _PLURAL.sub(r"\1", name))
        if yearly := re.fullmatch(r"\((.+) year\)", below):
            return f"{above} per {yearly[1]} per year".removeprefix("1 ")
        return above + slash + below


def objective_unit(units: Units, objective: str | None) -> str:
    """What an objective is counted in."""
    return {"yield": units.mass, "utility": "utility"}.get(objective or "", units.money)


class Number(NamedTuple):
    """One number of a web."""

    path: str
    value: float
    domain: Domain


def numbers(part: Part, prefix: str) -> Iterator[Number]:
    """Every number in a part and in the laws and cohorts it holds."""
    declared = domains(type(part))
    if isinstance(part, Variable):
        declared = {"value": replace(declared["value"], unit=part.unit)}
    for name, value in items(part):
        path = f"{prefix}.{name}"
        if isinstance(value, Part):
            yield from numbers(value, path)
        elif isinstance(value, ByAge | BySeason):
            yield from (Number(*entry, declared[name]) for entry in _entries(value, path))
        elif name in declared and value is not None:
            yield Number(path, value, declared[name])
    if isinstance(part, Species):
        # With no lag, even the first year's recruits follow from the spawners.
        derived = part.lag == 0 and f"{cohort_name(prefix, part.ages[0])}.numbers"
        for cohort in part.cohorts:
            found = numbers(cohort, cohort_name(prefix, cohort.age))
            yield from (number for number in found if number.path != derived)


def _entries(value: Any, path: str, season: str = "") -> Iterator[tuple[str, float]]:
    """The path and the number of each age and season of a field."""
    if isinstance(value, BySeason):
        for place, each in enumerate(value.values):
            yield from _entries(each, path, season_label(place))
    elif isinstance(value, ByAge):
        yield from ((f"{path}[{age_label(a)}]{season}", v) for a, v in value.values.items())
    else:
        yield path + season, value


def _with_entries(old: Any, path: str, values: Mapping[str, Any], season: str = "") -> Any:
    new: Any
    if isinstance(old, BySeason):
        seasons = enumerate(old.values)
        new = BySeason([_with_entries(each, path, values, season_label(s)) for s, each in seasons])
    elif isinstance(old, ByAge):
        given = (values.get(*entry) for entry in _entries(old, path, season))
        new = ByAge(dict(zip(old.values, given, strict=True)), of=old.of)
    else:
        return values.get(path + season, old)
    return old if new == old else new


def with_numbers(part: P, prefix: str, values: Mapping[str, Any]) -> P:
    """The part with the numbers at these paths changed; the same object if none is in it."""
    changes: dict[str, Any] = {}
    for name, old in items(part):
        path = f"{prefix}.{name}"
        new = old
        if isinstance(old, Part):
            new = with_numbers(old, path, values)
        elif isinstance(old, ByAge | BySeason):
            new = _with_entries(old, path, values)
        elif path in values:
            new = values[path]
        if new is not old:
            changes[name] = new
    if isinstance(part, Species) and part.cohorts:
        cohorts = [with_numbers(c, cohort_name(prefix, c.age), values) for c in part.cohorts]
        if any(new is not old for new, old in zip(cohorts, part.cohorts, strict=True)):
            changes["cohorts"] = cohorts
    return replace(part, **changes) if changes else part


def owner_of(path: str) -> str:
    """How every path to a member's or link's numbers begins: `cod` for `cod[3].mortality`."""
    return _OWNER.match(path)[0]  # type: ignore[index]


def without_age(path: str) -> str:
    """The path that stands for all ages: `cod.mortality` for `cod[3].mortality`."""
    return _AGE.sub("", path, count=1)


def season_of(path: str) -> int | None:
    """The season that a path names, if it names one."""
    found = _SEASON.search(path)
    return int(found[0][2:-1]) if found else None


def paths_to(path: str) -> list[str]:
    """Every path that reaches a number: its own, those for all ages, seasons or prey.

    >>> paths_to("sprat->cod.response.vulnerability")
    ['sprat->cod.response.vulnerability', '*->cod.response.vulnerability']
    """
    if path.endswith("]") and (season := _SEASON.search(path)):
        all_year = paths_to(path[: season.start()])
        return [*(each + season[0] for each in all_year), *all_year]
    paths = [path, ageless := without_age(path)]
    if ageless.endswith(".response.vulnerability"):  # Ecosim's users set and fit it by predator
        paths.append(f"*->{ageless.partition('->')[2]}")
    return list(dict.fromkeys(paths))
