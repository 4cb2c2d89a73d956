"""The classes that a model file may name. A name is looked up here, and never imported."""

import inspect
import sys
from dataclasses import fields
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import TypeVar

from ecosim import laws, web
from ecosim.errors import DuplicateNameError, InvalidValueError, UnknownNameError, unknown_name
from ecosim.io.modelfile.schema import BUILT_IN, FIRST_NAMES, TYPE
from ecosim.laws.base import Law, Part
from ecosim.web.drivers import Driver
from ecosim.web.policies import Policy
from ecosim.web.processes import Process

ENTRY_POINTS = "ecosim.laws"

K = TypeVar("K", bound=type)

_registered: dict[str, type[Part]] = {}


def register_law(law: K) -> K:
    """Let model files name a law, policy or process of your own, by the name of its class.

    An installed package does the same with an entry point in the group `ecosim.laws`.

    >>> from dataclasses import dataclass
    >>> @es.register_law
    ... @dataclass(frozen=True)
    ... class Malthus(es.Growth):
    ...     r: float
    ...     def growth(self, biomass):
    ...         return self.r * biomass
    >>> web = es.FoodWeb()
    >>> web.add(es.Species("algae", biomass=1, growth=Malthus(r=0.1)))
    >>> es.save(web, "algae.toml")
    >>> es.load("algae.toml").species["algae"].growth
    Malthus(r=0.1)
    """
    if not _is_storable(law):
        raise InvalidValueError(
            "register_law takes the class of a law, policy or process, with its methods written; "
            f"got {law!r}."
        )
    name = law.__name__
    if any(field.name == TYPE for field in fields(law)):
        raise InvalidValueError(f'files keep the key "{TYPE}" for "{name}". Rename that field.')
    # A built-in class that came after the first release gives way, as the name may be in use.
    taken = _registered.get(name) or (_built_in()[name] if name in FIRST_NAMES else law)
    # A notebook cell that is run again makes a new class in the same module.
    if taken.__module__ != law.__module__:
        raise DuplicateNameError(
            f'"{name}" already names a class of {taken.__module__}. Rename yours.'
        )
    _registered[name] = law
    return law


def find_class(name: str, family: type) -> type[Part]:
    """The built-in, registered or installed class of this name, which must be of the family."""
    kind = (
        _built_in().get(name.removeprefix(BUILT_IN))
        if name.startswith(BUILT_IN)
        else _look_up(name)
    )
    if kind is None:
        known = [n for n, k in (_built_in() | _registered).items() if issubclass(k, family)]
        raise UnknownNameError(
            f"{unknown_name(f'{family.__name__} type', name, known)} "
            "A class of your own needs es.register_law before the file is loaded."
        )
    if not issubclass(kind, family):
        raise InvalidValueError(f"{name} is not a {family.__name__} type.")
    return kind


def class_name(kind: type) -> str:
    """The name by which a file will find this class again."""
    found = _look_up(kind.__name__)
    if found is not kind and kind is _built_in().get(kind.__name__):
        return BUILT_IN + kind.__name__
    if found is None or found.__module__ != kind.__module__:
        raise InvalidValueError(
            f"{kind.__name__} is not registered, so the file could not be loaded. "
            f"Call es.register_law({kind.__name__}) first."
        )
    return kind.__name__


def _look_up(name: str) -> type[Part] | None:
    if kind := _registered.get(name) or (name in FIRST_NAMES and _built_in()[name]):
        return kind
    if name not in _built_in():  # its package may only just have been installed
        _installed.cache_clear()
    for entry in _installed(tuple(sys.path)):
        if entry.attr == name:
            try:
                return register_law(entry.load())
            except Exception as error:  # another package's code can fail in any way
                raise InvalidValueError(
                    f'the installed law "{entry.value}" failed to load: {error}'
                ) from error
    return _built_in().get(name)


@cache
def _installed(search_path: tuple[str, ...]) -> EntryPoints:
    """Finding these reads every package's metadata, which is too slow to do for each link."""
    return entry_points(group=ENTRY_POINTS)


@cache
def _built_in() -> dict[str, type[Part]]:
    public = (getattr(module, name) for module in (laws, web) for name in module.__all__)
    return {kind.__name__: kind for kind in public if _is_storable(kind)}


def _is_storable(kind: object) -> bool:
    return (
        isinstance(kind, type)
        and issubclass(kind, Law | Policy | Process | Driver)
        and kind not in (Law, Policy, Process, Driver)
        and not inspect.isabstract(kind)
    )
