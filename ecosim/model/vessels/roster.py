"""A fleet's vessels: who they are, and who is in the fishery."""

import math
from itertools import compress

import mesa
import numpy as np

from ecosim.engine import State
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array
from ecosim.model.vessels.vessel import Vessel


class Roster:
    """Keeps one fleet's vessels in step with its `Vessels` law and with the effort it holds."""

    def __init__(self, model: mesa.Model, name: str, seed: int) -> None:
        self.name = name
        self.vessels: list[Vessel] = []
        self._model = model
        # Streams by name give a fleet the same vessels and luck whatever else is in the web.
        self._traits, luck = np.random.SeedSequence([seed, *name.encode()]).spawn(2)
        self._luck = np.random.default_rng(luck)
        self._built = 0
        self._spreads: tuple[float, ...] = ()
        self._held = math.nan

    def reseed(self, seed: int) -> None:
        """Draw who enters and leaves from another seed."""
        self._luck = np.random.default_rng([seed, *self.name.encode()])

    def follow(self, state: State) -> State:
        """Catch up with any change to the law or the effort, and hold whole vessels' effort."""
        self.place = state.layout.fleets.index(self.name)
        law = state.layout.fishing.fleets[self.place].behaviour
        self.system = law.quota
        self.size, self._entry, self._exit, *spreads = (
            state.values.theta[state.layout.slots(f"{self.name}.behaviour.{field}")[0]]
            for field in ("size", "entry", "exit", "skill_spread", "cost_spread")
        )
        self._build(law.count, tuple(spreads))
        wanted = inside = sum(vessel.active for vessel in self.vessels)
        if (held := state.capacity[self.place]) != self._held:
            wanted = round(held / self.size)
            if wanted > law.count and math.isnan(self._held):
                raise InvalidValueError(
                    f'fleet "{self.name}" starts with effort {held:g}, but its {law.count} vessels '
                    f"of size {self.size:g} hold {law.count * self.size:g}. Raise count or size."
                )
        if (wanted := self._licensed(state, wanted)) != inside:
            for place, vessel in enumerate(sorted(self.vessels, key=lambda one: not one.active)):
                vessel.active = place < wanted
        return self._hold(state)

    def _build(self, count: int, spreads: tuple[float, ...]) -> None:
        if (count, spreads) != (self._built, self._spreads):
            self.vessels += [Vessel(self._model, self.name, n) for n in range(self._built, count)]
            sigma = np.array(spreads)
            normals = np.random.default_rng(self._traits).standard_normal((count, 2))
            traits = np.exp(sigma * normals - sigma**2 / 2).tolist()
            for vessel in self.vessels:
                if vessel.number >= count:
                    vessel.remove()
                elif vessel.number >= self._built or spreads != self._spreads:
                    vessel.skill, vessel.cost_factor = traits[vessel.number]
            self._built, self._spreads = count, spreads
        afloat = self._model.agents_by_type[Vessel]
        self.vessels = [vessel for vessel in self.vessels if vessel in afloat]

    def _licensed(self, state: State, count: int) -> int:
        """How many of this many vessels the policies let the fleet hold."""
        allowed = state.with_effort(self.name, count * self.size).capacity[self.place]
        return math.floor(allowed / self.size + 1e-9)

    def _hold(self, state: State) -> State:
        count = sum(vessel.active for vessel in self.vessels)
        state = state.with_effort(self.name, count * self.size)
        self._held = state.capacity[self.place]
        return state

    def turn_over(self, state: State, profits: Array) -> State:
        """Let each vessel join or leave on its own profit, and hold the effort of those in."""
        inside = sum(vessel.active for vessel in self.vessels)
        # Newcomers arrive in proportion to the fleet, however many others are waiting.
        entry = self._entry / self.size * max(inside, 1) / max(len(self.vessels) - inside, 1)
        luck = self._luck.random(len(self.vessels))
        moves = [
            vessel._wants_to_move(profit, entry, self._exit / self.size, draw)
            for vessel, profit, draw in zip(self.vessels, profits.tolist(), luck, strict=True)
        ]
        joining = []
        for draw, vessel in compress(zip(luck, self.vessels, strict=True), moves):
            if vessel.active:
                vessel.active, inside = False, inside - 1
            else:
                joining.append((draw, vessel.number, vessel))
        room = self._licensed(state, inside + len(joining)) - inside
        for *_, vessel in sorted(joining)[: max(room, 0)]:
            vessel.active = True
        return self._hold(state)
