"""Checking a law as it joins a web, so that a user's own class fails early and clearly."""

import dataclasses
import inspect
from functools import cache
from typing import Any

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Part, domains, is_foreign, items


def check_law(law: object, family: type, culprit: str, *, optional: bool = True) -> None:
    """Raise unless a law is an instance of the family, and one that the engine can call."""
    if law is None and optional:
        return
    if not isinstance(law, family):
        example = next(iter(family.__subclasses__()), family).__name__
        raise InvalidValueError(
            f"{culprit} must be a {family.__name__} law, such as {example}(...); got {law!r}."
        )
    if isinstance(law, Part) and is_foreign(law):
        kind: Any = type(law)
        if fault := _fault(kind, family):
            raise InvalidValueError(f"{culprit}: {fault}")
        Part.__post_init__(law)  # its own __post_init__ may have left these checks out
        for name, inner in items(law):
            if isinstance(inner, Part):
                check_law(inner, Part, f"{culprit}.{name}")


@cache
def _fault(kind: type, family: Any) -> str | None:
    for base in kind.__mro__:
        if issubclass(base, Part) and "__dataclass_fields__" not in vars(base):
            declared = [note for note in inspect.get_annotations(base).items() if note[0] != "into"]
            if "__init__" in vars(base) or any("ClassVar" not in str(note) for note in declared):
                return (
                    f"put @dataclass(frozen=True) above class {base.__name__}, and declare its "
                    "parameters as fields, without __init__."
                )
    for field in dataclasses.fields(kind):
        if not field.init and field.name in domains(kind):
            return f"{kind.__name__}.{field.name} would go stale. Make it a @property."
    for method in getattr(family, "__abstractmethods__", ()):
        wanted = list(inspect.signature(getattr(family, method)).parameters)
        try:
            inspect.signature(getattr(kind, method)).bind(*wanted)
        except TypeError:
            return f"{kind.__name__}.{method} must take ({', '.join(wanted)})."
    return None


def overrides(part: object, family: type, method: str) -> bool:
    """Whether a part has its own version of one of its family's optional methods."""
    own = getattr(type(part), method)
    return callable(own) and own is not getattr(family, method)
