"""Fishing grounds: a fleet in a patch. Without patches, each fleet is one ground.

Vessels keep their books on plain arrays with an entry for each ground, fleet by fleet. These
functions go between those and the engine's densities.
"""

from typing import Any

import numpy as np

from ecosim.engine import State
from ecosim.engine.patched import Patched, flattened
from ecosim.laws.base import Array


def patch_count(state: State) -> int:
    """The grounds of each fleet."""
    return len(state.layout.areas) if state.layout.web.space else 1


def levels(state: State, by_fleet: Any) -> Array:
    """A rate or ratio on each ground."""
    return flattened(by_fleet, state.layout.areas) if state.layout.web.space else by_fleet


def from_levels(state: State, by_ground: Array) -> Any:
    """The inverse of `levels`."""
    return Patched.of(by_ground, state.layout.areas) if state.layout.web.space else by_ground


def _areas(state: State) -> Any:
    return np.tile(state.layout.areas, len(state.capacity)) if state.layout.web.space else 1.0


def amounts(state: State, by_fleet: Any) -> Array:
    """The effort, catch or money on each ground."""
    return levels(state, by_fleet) * _areas(state)


def from_amounts(state: State, by_ground: Array) -> Any:
    """The inverse of `amounts`."""
    return from_levels(state, by_ground / _areas(state))
