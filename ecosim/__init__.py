"""Simulate, analyse and optimise fished food webs.

The public names are listed in `__init__.pyi`, and stay as they are in every later release.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import lazy_loader

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name not in __all__ and name.isidentifier() and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    return _public(name)
