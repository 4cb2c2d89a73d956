"""Simulate, analyse and optimise fished food webs."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ecosim.version import __version__

_PACKAGES = (
    "errors laws web engine model model.vessels optimise analysis.steady analysis.batch "
    "analysis.regimes analysis.fitting io viz"
)


def __getattr__(name: str) -> Any:
    if not name.startswith("_") and find_spec(f"ecosim.{name}"):
        return import_module(f"ecosim.{name}")
    faults = []
    for package in _PACKAGES.split() if not name.startswith("_") else ():
        try:
            module = import_module(f"ecosim.{package}")
        except Exception as error:
            faults.append(f"{package}: {error!r}")
            continue
        if name in getattr(module, "__all__", vars(module) if package == "errors" else ()):
            return getattr(module, name)
    raise AttributeError(f"ecosim has no {name!r} {faults}")
