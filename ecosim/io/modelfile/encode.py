"""A web as plain data, taken from the fields of its dataclasses."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from itertools import groupby
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.io.modelfile.registry import class_name
from ecosim.io.modelfile.schema import BY_SEASON, FORMAT, LINK_SECTIONS, MEMBER_SECTIONS, TYPE
from ecosim.io.modelfile.syntax import Section
from ecosim.laws import ByAge, BySeason, Law
from ecosim.laws.base import Part
from ecosim.web import Cohort, Fleet, FoodWeb, Species, Units, Variable
from ecosim.web.history import History
from ecosim.web.links import Link
from ecosim.web.schedule import STAGES
from ecosim.web.space import Space

_SECTION_OF = {section.link: name for name, section in LINK_SECTIONS.items()}


def encode_web(web: FoodWeb) -> dict[str, Any]:
    """Everything in a web, or an error that names what a file cannot hold."""
    _check_no_code(web)
    document: dict[str, Any] = {"format": FORMAT, "name": str(web.name), "timing": web.timing}
    for option in ("substeps", "first_year"):
        if getattr(web, option) is not None:
            document[option] = int(getattr(web, option))
    if web.seasons > 1:
        document["seasons"] = int(web.seasons)
    if web.schedule.names != STAGES:
        document["stages"] = list(web.schedule.names)
    if web.schedule.every_season:
        document["every_season"] = list(web.schedule.every_season)
    if units := {k: name for k, name in asdict(web.units).items() if name != getattr(Units, k)}:
        document["units"] = Section(units)
    document |= _members({"species": web.species, "fleets": web.fleets})
    for source, target, link in web.links():
        path = f"{source}->{target}"
        if (name := _SECTION_OF.get(type(link))) is None:
            raise _refusal(path, f"files have no {type(link).__name__} links.")
        ends = {LINK_SECTIONS[name].target: target, LINK_SECTIONS[name].source: source}
        document.setdefault(name, []).append(Section(ends | _fields(link, path)))
    document |= _members({heading: getattr(web, heading) for heading in MEMBER_SECTIONS})
    if web.space:
        document["patches"] = _patches(web, web.space)
    if (past := web.history) != History():
        state = Section(sorted(past.state.items()))
        table = {"years": past.years, "in_long_run": list(past.in_long_run), "state": state}
        document["history"] = Section((name, value) for name, value in table.items() if value)
    return document


def _patches(web: FoodWeb, space: Space) -> Section:
    """A column for each trait in which the patches differ, then what lives on them."""
    patches, names = space.patches, space.patches.names
    table = Section(names=list(names))
    for key, column in (("area", patches.areas), ("habitat", patches.habitat)):
        table |= {key: list(column)} if set(column) != {1} else {}
    table |= {"pos": list(map(list, patches.positions))} if patches.positions else {}
    table["edges"] = [[names[i], names[j], distance] for i, j, distance in patches.edges]
    table |= {"directed": True} if patches.directed else {}
    for heading in ("species", "fleets"):
        uses = {n: space.uses[n] for n in getattr(web, heading) if n in space.uses}
        parts = {n: _fields(getattr(use, "grounds", use), n) for n, use in uses.items()}
        table |= {heading: Section({n: Section(p) for n, p in parts.items()})} if parts else {}
    if space.by_patch:
        table["values"] = Section((path, list(row)) for path, row in sorted(space.by_patch.items()))
    return table


def _check_no_code(web: FoodWeb) -> None:
    code = [f'the function of stage "{name}"' for name in web.schedule.functions]
    code += [f"the agent {getattr(agent, '__name__', agent)}" for agent in web.agents]
    if code:
        raise _refusal(
            web.name,
            f"a model file holds no code, such as {' or '.join(code)}. Save the web before "
            "adding code, and add it again after loading.",
        )


def _refusal(path: str, reason: object) -> InvalidValueError:
    return InvalidValueError(f'cannot save "{path}": {reason}')


def _members(groups: dict[str, Mapping[str, Part]]) -> dict[str, Section]:
    return {
        heading: Section({name: Section(_part(member, name)) for name, member in members.items()})
        for heading, members in groups.items()
        if members
    }


def _part(part: Part, path: str) -> dict[str, Any]:
    if type(part) in (Species, Fleet, Cohort, Variable):
        return _fields(part, path)
    if isinstance(part, Species | Fleet | Cohort | Variable):
        raise _refusal(path, f"files cannot hold the subclass {type(part).__name__}.")
    try:
        name = class_name(type(part))
    except InvalidValueError as error:
        raise _refusal(path, error) from None
    return {TYPE: name} | _fields(part, path)


def _fields(part: Part, path: str) -> dict[str, Any]:
    """A law shows all its parameters; other parts show those that differ from the default."""
    table = {}
    for field in fields(part):
        value = getattr(part, field.name)
        is_default = type(value) is type(field.default) and value == field.default
        if not field.init or (is_default and (value is None or not isinstance(part, Law))):
            continue
        if isinstance(part, Species) and field.name == "cohorts":
            table[field.name] = _cohorts([_part(cohort, path) for cohort in value])
        elif field.name != "name" or isinstance(part, Law):
            table[field.name] = _value(value, f"{path}.{field.name}")
    if isinstance(part, Link) and part.kind == "fishing":
        return _without_axes(table)
    return table


def _value(value: Any, path: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Part):
        return _part(value, path)
    if isinstance(value, ByAge):
        return {"of": value.of, "values": _by_age(value)}
    if isinstance(value, BySeason):
        return {BY_SEASON: _value(value.values, path)}
    if isinstance(value, tuple | list):
        return [_value(item, path) for item in value]
    if type(value) in (str, bool, int, float):
        return value
    raise _refusal(
        path, f"a field must hold numbers, text, laws or tuples of these; got {value!r:.60}."
    )


def _by_age(value: ByAge) -> list[Any]:
    if value.of != "pair":
        return value._numbers()
    rows = groupby(value.values.items(), key=lambda item: item[0][0])
    return [[number for _, number in row] for _, row in rows]


def _without_axes(value: Any) -> Any:
    """Only the fished species has ages, so a bare list will do."""
    if isinstance(value, list):
        return list(map(_without_axes, value))
    if not isinstance(value, dict):
        return value
    if value.keys() == {"of", "values"}:
        return value["values"]
    return {name: _without_axes(item) for name, item in value.items()}


def _cohorts(rows: list[dict[str, Any]]) -> Section | list[dict[str, Any]]:
    """A column for each field, unless the ages differ in which fields they give."""
    if any(row.keys() != rows[0].keys() for row in rows):
        return rows
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return Section(
        (name, values[0] if values.count(values[0]) == len(values) and name != "age" else values)
        for name, values in columns.items()
    )
