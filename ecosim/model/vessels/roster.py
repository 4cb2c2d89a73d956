"""A fleet's vessels: who they are, and who is in the fishery."""

import math

import mesa
import numpy as np

from ecosim.engine import State
from ecosim.engine.components.capital import Capacities, Terms
from ecosim.engine.patched import whole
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
        self._traits, luck, choices = np.random.SeedSequence([seed, *name.encode()]).spawn(3)
        self.choices = np.random.default_rng(choices)
        """What picks the patches."""
        self._luck = np.random.default_rng(luck)
        self._built = 0
        self._spreads: tuple[float, ...] = ()
        self._held = math.nan

    def reseed(self, seed: int) -> None:
        """Draw who enters and leaves from another seed."""
        self._luck = np.random.default_rng([seed, *self.name.encode()])
        self.choices = np.random.default_rng([seed, *self.name.encode(), 1])

    def synchronise(self, state: State) -> State:
        """Catch up with any change to the law or the effort, and hold whole vessels' effort."""
        self.place = state.layout.fleets.index(self.name)
        fleet = state.layout.fishing.fleets[self.place]
        law = fleet.behaviour
        self.system, self.has_capital = law.quota, fleet.capital is not None
        self.size, self._entry, self._exit, *spreads = (
            whole(state.values.theta[state.layout.local.slots(f"{self.name}.behaviour.{field}")[0]])
            for field in ("size", "entry", "exit", "skill_spread", "cost_spread")
        )
        self._build(law.count, tuple(spreads))
        wanted = inside = sum(vessel.active for vessel in self.vessels)
        if not math.isclose(held := state.effort_of(self.name), self._held, rel_tol=1e-12):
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
        allowed = state.with_effort(self.name, count * self.size).effort_of(self.name)
        return math.floor(allowed / self.size + 1e-9)

    def _hold(self, state: State) -> State:
        count = sum(vessel.active for vessel in self.vessels)
        state = state.with_effort(self.name, count * self.size)
        self._held = state.effort_of(self.name)
        return state

    def enter_and_exit(self, state: State, profits: Array) -> tuple[State, Array]:
        """Let each vessel join or leave on its own profit. Also give what each one invests."""
        terms = Terms(*(whole(column)[self.place] for column in self._terms(state)))
        before = np.array([vessel.active for vessel in self.vessels], bool)
        draws = self._luck.random(len(self.vessels))
        staying = before & (draws >= self._exit_probability(terms, profits))
        # Newcomers arrive in proportion to the fleet, however many others are waiting.
        entry = self._entry / self.size * max(before.sum(), 1) / max((~before).sum(), 1)
        excess = profits - terms.yearly_cost(terms.price) * self.size
        joining = np.flatnonzero(~before & (draws < entry * excess))
        room = self._licensed(state, staying.sum() + len(joining)) - staying.sum()
        after = staying.copy()
        after[joining[np.argsort(draws[joining], kind="stable")][: max(room, 0)]] = True
        for vessel, active in zip(self.vessels, after.tolist(), strict=True):
            vessel.active = active
        worn = draws < terms.depreciation  # so these are the first to leave
        bought, sold = after & (worn | ~before), before & ~after & ~worn
        return self._hold(state), self.size * (terms.price * bought - terms.resale * sold)

    def _terms(self, state: State) -> Terms:
        return state.values[state.layout[Capacities].terms]

    def _exit_probability(self, terms: Terms, profits: Array) -> Array:
        """The share of its capacity that a fleet of vessels like each one would shed."""

        def respond(held: Array, profit: Array) -> Array:
            return held + self._exit * np.minimum(profit, 0)

        size = np.full(len(profits), self.size)
        kept = (
            terms.next_capacity(size, profits, respond)
            if self.has_capital
            else respond(size, profits)
        )
        return 1 - kept / size

    def depreciation(self, state: State) -> float:
        """What a year's wear costs one vessel."""
        terms = self._terms(state)
        return whole(terms.price * terms.depreciation)[self.place] * self.size

    def buy_back(self, state: State, profits: Array) -> tuple[State, Array]:
        """Retire the least profitable vessels, as policies ask. Also give what each is paid."""
        paid = np.zeros(len(self.vessels))
        if not (capacity := whole(state.ledger.get("bought_back", state.capacity * 0))[self.place]):
            return state, paid
        active = [place for place in np.argsort(profits) if self.vessels[place].active]
        for place in active[: round(capacity / self.size)]:
            self.vessels[place].active = False
            paid[place] = whole(state.ledger["compensation"])[self.place] * self.size / capacity
        return self._hold(state), paid
