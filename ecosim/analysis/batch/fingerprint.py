"""A digest of everything that decides a result, the code of users' laws included.

Folders store these digests, so the digest of a value that release 0.1.0 could express must not
change. Whatever was added to a class since then counts only where it is not at its default.
"""

import dataclasses
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch.released_fields import RELEASED_FIELDS
from ecosim.web import FoodWeb
from ecosim.web.schedule import Schedule

WEB_ATTRIBUTES = {"name", "units", "graph", "timing", "substeps", "schedule", "agents"}
"""Those of release 0.1.0. The first two change no result."""


def fingerprint(value: object) -> str:
    """The same text in any process for equal values, and other text for different ones."""
    digest = hashlib.sha256()
    for token in _tokens(value, {}):
        digest.update(token if isinstance(token, bytes) else token.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()


@cache
def is_users_own(module: str) -> bool:
    """Whether a module is the user's script or notebook, or beside it, rather than installed."""
    if module.partition(".")[0] in ("ecosim", *sys.stdlib_module_names):
        return False
    if module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def _tokens(value: Any, inside: dict[int, object]) -> Iterator[str | bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float | complex | range | Path):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif id(value) not in inside:
        inside[id(value)] = value
        yield "("
        for part in _parts(value):
            yield from _tokens(part, inside)
        yield ")"
        del inside[id(value)]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, FoodWeb):
        return _web_parts(value)
    if isinstance(value, Schedule):
        released = {"names": value.names, "functions": value.functions}
        return [Schedule, released | _added_attributes(value, Schedule(), set(released))]
    if isinstance(value, pd.DataFrame):
        return [(name, column) for name, column in value.items()]
    if isinstance(value, pd.Series):
        return [value.index.to_numpy(), value.to_numpy()]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, type | FunctionType | MethodType | CodeType | partial | ModuleType):
        return _code(value)
    if dataclasses.is_dataclass(value):
        return [type(value), *_field_values(value)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    ours = type(value).__module__.startswith("ecosim.") or is_users_own(type(value).__module__)
    return [type(value), getattr(value, "__dict__" if ours else "__name__", None)]


def _web_parts(web: FoodWeb) -> list[Any]:
    members = web.species | web.fleets | web.policies | web.drivers
    links = {(u, v, link.kind): link for u, v, link in web.links()}
    parts = [members, links, web.timing, web.substeps, web.schedule, web.agents]
    added = _added_attributes(web, FoodWeb(), WEB_ATTRIBUTES)
    added |= {name: rule for name, rule in web._members.items() if name not in members}
    return [*parts, added] if added else parts


def _added_attributes(value: object, blank: object, released: set[str]) -> dict[str, Any]:
    """The public attributes that came after the release, where they differ from a blank one's."""
    return {
        name: item
        for name, item in vars(value).items()
        if name not in released and not name.startswith("_")
        if not _same(item, getattr(blank, name, None))
    }


def _field_values(value: Any) -> list[Any]:
    """The values of the fields that were released or are the user's own, then any added since."""
    fields = {field.name: field for field in dataclasses.fields(value)}
    ours = [kind for kind in type(value).__mro__ if kind.__module__.startswith("ecosim.")]
    released = RELEASED_FIELDS.get(ours[0].__name__, "").split() if ours else []
    declared = getattr(ours[0], "__dataclass_fields__", {}) if ours else {}
    own = [name for name in fields if name not in declared]
    added = {
        name: getattr(value, name, None)
        for name, field in fields.items()
        if name in declared and name not in released
        if not _same(getattr(value, name, None), _default(field))
    }
    values = [getattr(value, name, None) for name in (*released, *own)]
    return [*values, added] if added else values


def _default(field: dataclasses.Field) -> object:
    factory = field.default_factory
    return field.default if factory is dataclasses.MISSING else factory()


def _same(one: object, other: object) -> bool:
    return one is other or (type(one) is type(other) and fingerprint(one) == fingerprint(other))


def _code(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType):
        return [value.__name__]
    own = is_users_own(value.__module__ or "__main__")
    if isinstance(value, type):
        # Names in underscores are mostly Python's or Mesa's bookkeeping, which changes with use.
        body = {
            name: member
            for name, member in (vars(value) if own else {}).items()
            if isinstance(member, FunctionType) or not name.startswith("_")
        }
        return [value.__name__, body, value.__bases__ if own else None]
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    if not own:
        return [value.__qualname__, closure if value.__module__.startswith("ecosim.") else None]
    used = {name: value.__globals__[name] for name in _names(value.__code__) & {*value.__globals__}}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used]


def _names(code: CodeType) -> set[str]:
    nested = (_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return set(code.co_names).union(*nested)
