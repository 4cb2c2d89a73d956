"""Simulate, analyse and optimise fished food webs.

The public names are listed in `__init__.pyi`, and stay as they are in every later release. Each is
imported on first use.
"""

import re
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_STUB = __loader__.get_data(f"{__path__[0]}/__init__.pyi").decode()
_HOMES = {name: home for home, name in re.findall(r"^from (\S+) import \(?\s*(\w+)", _STUB, re.M)}
_importing: list[str] = []

__all__ = sorted(_HOMES)


def _import(module: str) -> ModuleType:
    _importing.append(module)
    try:
        return import_module(module, __name__)
    finally:
        _importing.remove(module)


class _Package(ModuleType):
    """Looks as if everything were imported already: to `ecosim.errors`, `dir` and `vars`."""

    def __getattr__(self, name: str) -> object:
        if _HOMES.get(name, ".") != ".":
            return globals().setdefault(name, getattr(_import(_HOMES[name]), name))
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return _import(f".{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        return list(__all__)

    def __reduce__(self) -> tuple[object, ...]:
        return import_module, (__name__,)  # a user's function that names `es` goes to workers

    @property
    def __dict__(self) -> dict[str, object]:
        for name in () if _importing else __all__:  # a library may inspect the stack as it loads
            getattr(self, name)
        return globals()


sys.modules[__name__].__class__ = _Package
