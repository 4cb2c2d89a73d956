"""Everything about a web's parts but their numbers, in a form that can be a key."""

from collections.abc import Hashable
from typing import Any

from ecosim.engine.stacks import hashable
from ecosim.laws import ByAge, BySeason, EffortPath
from ecosim.laws.base import Part, domains, settings
from ecosim.web import FoodWeb, Shock, TimeSeries

INPUT_FIELDS = {
    (EffortPath, "efforts"),
    (EffortPath, "first_year"),
    (TimeSeries, "values"),
    (TimeSeries, "first_year"),
    (Shock, "year"),
    (Shock, "duration"),
}
"""Fields that reach the year as inputs, so that changing them needs no new trace."""


def structure_of_parts(web: FoodWeb) -> Hashable:
    """The same for any two webs whose members and links differ only in numbers or in order."""
    parts = sorted(web._parts(), key=lambda named: (named[0], type(named[1]).__name__))
    return tuple([(prefix, _structure(part)) for prefix, part in parts])


def _structure(value: Any) -> Hashable:
    if value is None:
        return None
    if isinstance(value, Part):
        kind = type(value)
        form: list[Hashable] = [kind]
        for name in domains(kind):
            number = getattr(value, name)
            form.append(float if type(number) is float else _structure(number))
        for name in settings(kind):
            if (kind, name) not in INPUT_FIELDS:
                form.append(_structure(getattr(value, name)))
        return tuple(form)
    if isinstance(value, tuple):
        return tuple([_structure(item) for item in value])
    if isinstance(value, ByAge):
        return value.of
    if isinstance(value, BySeason):
        return tuple([getattr(each, "of", float) for each in value.values])
    return hashable(value)
