"""Drivers and processes over patches. They act in every patch, unless a path names one."""

from typing import Any

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.components.drivers import Drivers, Effect
from ecosim.engine.components.processes import Processes
from ecosim.engine.patched import Patched, from_patches
from ecosim.engine.state import State
from ecosim.web.patch_paths import is_amount, split_patch


class SpreadDrivers(Drivers):
    """The drivers of a web over patches. A `Follow` reads the level in each patch."""

    def _locate(self, layout: Any, driver: Any, path: str) -> tuple[Index, Index]:
        return super()._locate(layout, driver, split_patch(path)[0])

    def apply(self, effects: list[Effect], vector: Any, state: Any) -> Any:
        if not (effects and effects[0].on_state):
            return super().apply(effects, vector, state)
        moved = super().apply(effects, state.with_vector(vector).local_vector(), state)
        return state.with_local_vector(moved).vector()

    def _moved(self, effect: Effect, old: Any, state: State, drawn: Any) -> Any:
        web, (path, patch) = state.layout.web, split_patch(effect.path)
        if patch is None:
            return super()._moved(effect, old, state, drawn)
        patches = web.space.patches
        here = np.arange(len(patches)) == patches.place(patch)
        area = patches.shares[here][0] if is_amount(web, path) else 1.0
        new = super()._moved(effect, old * area, state, drawn) / area
        return np.where(Patched(here, patches.shares, ()), new, old)

    def _level(self, source: str, state: State) -> Any:
        return super()._level(source, state.replace(is_local=True))


class SpreadProcesses(Processes):
    """The processes of a web over patches. Like laws, they see densities in each."""

    def _call(self, name: str, method: str, state: Any) -> dict[Any, Any]:
        call = super()._call
        if not state.values.checked:
            try:
                return call(name, method, state.replace(is_local=True))
            except (TypeError, ValueError, AttributeError):
                if state.values.traced:
                    raise
        areas = state.layout.areas  # it has Python branches, or its numbers are being checked
        each = [call(name, method, state.in_patch(patch)) for patch in range(len(areas))]
        keys = dict.fromkeys(key for result in each for key in result)
        return {key: from_patches([result.get(key, 0.0) for result in each], areas) for key in keys}
