"""Stocks over patches: their habitat, their movement, and the dispersal of their larvae."""

from functools import partial
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index, nonnegative
from ecosim.engine.component import Assembly
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Flow, enter, total
from ecosim.engine.parameters import Entries, Values
from ecosim.engine.patched import Patched, plain_if_uniform, whole
from ecosim.engine.space.transport import Routes, everywhere, multiplied
from ecosim.engine.stacks import Stack
from ecosim.engine.state import Ledger, State
from ecosim.engine.timing import timing_of
from ecosim.laws.base import Array
from ecosim.laws.movement import Connectivity, Jump


class Mover:
    """One law of movement, for some rows of a vector: a species' cohorts, or its spawners."""

    def __init__(self, stocks: "SpreadStocks", layout: Assembly, place: int, role: str) -> None:
        self.stocks, self.place, self.patches = stocks, place, stocks.patches
        self.law = law = getattr(stocks.residences[place], role)
        count = stocks.counts[place] if role == "movement" else 1
        first, size = (
            (stocks.first[place], stocks.size) if role == "movement" else (place, len(stocks.names))
        )
        self.rows = Index(first + np.arange(count), size)
        entries = Entries.of(np.ones(1, np.intp), np.array([count]))
        self.stack = Stack(layout.parameters, [law], [f"{stocks.names[place]}.{role}"], entries)
        self._years = 1 / layout.web.seasons if role == "movement" else 1.0
        self.jumps = isinstance(law, Jump)
        origins, destinations, _ = self.patches.crossings
        self.routes = Routes(origins, destinations, self.patches.shares)
        if isinstance(law, Connectivity):
            moves = [(*map(self.patches.place, e[:2]), e[2]) for e in law.matrix if e[0] != e[1]]
            origins, destinations, shares = np.reshape(moves, (-1, 3)).T
            routes = Routes(origins.astype(int), destinations.astype(int), self.patches.shares)
            # Rounding may have left a row's sum just over 1.
            shares = shares / np.maximum(np.bincount(routes.origins, shares), 1)[routes.origins]
            self._jump = routes.generator(shares, shift=1.0)
            self._jump.data = np.maximum(self._jump.data, 0)

    def rates(self, values: Values) -> Any:
        """The yearly rate per head along each route. It keeps an even density even."""
        routes, theta = self.routes, values.theta
        habitat = everywhere(values[self.stocks.quality][self.place : self.place + 1], routes.areas)
        here, there = (
            habitat.at(end) + np.zeros(self.stack.size)
            for end in (routes.origins, routes.destinations)
        )
        distance = routes.on_routes(self.patches.crossings[2]) + np.zeros(self.stack.size)
        at_origins = Values(theta.at(routes.origins), checked=values.checked, season=values.season)  # type: ignore[attr-defined]
        rates = self.stack.call(at_origins, "leaving", [here, there, distance])
        return nonnegative(rates) * routes.on_routes((1 + 1 / routes.dilution) / 2)

    def _propagator(self, values: Values) -> Any:
        return self.routes.propagator(values[self.rates] * self._years, traced=values.traced)

    def moved(self, values: Values, density: Any, due: Any = 1.0) -> Any:
        """The densities of its rows after a step, in which a yearly jump may be `due`."""
        density = everywhere(density, self.routes.areas)
        if not self.jumps:
            return values[self._propagator](density)
        movers = density * (values[self.stack].share * due)
        landed = multiplied(self._jump, movers) if hasattr(self, "_jump") else whole(movers)
        return density - movers + landed


class Migration(Flow):
    """Movement as a part of an ODE."""

    def __init__(self, movers: list[Mover], values: Values) -> None:
        self.rates = [(mover, values[mover.rates]) for mover in movers]
        self.loss = total(m.rows.total(m.routes.leaving(rates)) for m, rates in self.rates)

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> Any:
        if state.detailed:
            enter(moved, "removed", self.loss * exposed)
        exposed = everywhere(exposed, state.layout.areas)
        arriving = (
            m.rows.total(m.routes.arriving(r, m.rows.spread(exposed))) for m, r in self.rates
        )
        return self.years * sum(arriving)


class SpreadStocks(Stocks):
    """The stocks in every patch."""

    def __init__(self, layout: Assembly) -> None:
        super().__init__(layout)
        web, parameters = layout.web, layout.parameters
        space: Any = web.space
        self.patches = space.patches
        self.residences = [space.use(species) for species in self.species]
        self._suitability = parameters.column(self.residences, self.names, "suitability")
        first_slot = len(parameters.numbers)
        movers, larvae = (
            [
                Mover(self, layout, i, role)
                for i, r in enumerate(self.residences)
                if getattr(r, role)
            ]
            for role in ("movement", "larvae")
        )
        moving_slots = np.append(
            self._suitability.slots, range(first_slot, len(parameters.numbers))
        )
        movers, self._larvae = (
            [m for m in group if len(self.patches) > 1 and (m.jumps or self.patches.edges)]
            for group in (movers, larvae)
        )
        as_rates = space.as_rates or timing_of(web).continuous
        flowing = [mover for mover in movers if as_rates and not mover.jumps]
        self._movers = [mover for mover in movers if mover not in flowing]
        self.yearly = any(mover.jumps for mover in movers)
        exponentiated = any(not mover.jumps for mover in (*self._movers, *self._larvae))
        self.exponentiated_slots = (
            moving_slots.astype(np.intp) if exponentiated else np.zeros(0, np.intp)
        )
        """The parameters behind a matrix exponential, which is far cheaper on numbers."""
        if flowing:
            self._migration = partial(Migration, flowing)
            self.flows = {**self.flows, "ageing": self._migrate}

    def _migrate(self, state: State) -> list[Flow]:
        return [state.values[self._migration]]

    def quality(self, values: Values) -> Any:
        """Each species' habitat, as a multiple of the plain web's."""
        habitat = Patched(self.patches.relative_habitat, self.patches.shares, ())
        return values[self._suitability] * plain_if_uniform(habitat)

    def _habitat(self, state: State) -> Array | None:
        left, quality = super()._habitat(state), state.values[self.quality]
        return quality if left is None else quality * left

    def recruits(self, values: Values, spawners: Array, habitat: Array | None) -> Array:
        """Larvae disperse before they compete, so each patch's law sees those that reach it."""
        for mover in self._larvae:
            spawners = mover.rows.put(spawners, mover.moved(values, mover.rows.spread(spawners)))
        return super().recruits(values, spawners, habitat)

    def after_flows(self, state: State) -> State:
        """Move the survivors, who take their weight with them."""
        for mover in self._movers:
            rows, before = mover.rows, mover.rows.spread(state.numbers)
            season = getattr(mover.law, "season", None)
            due = state.season == (state.layout.web.seasons - 1 if season is None else season)
            move = partial(mover.moved, state.values, due=due)
            after = move(before)
            state = state.replace(numbers=rows.put(state.numbers, after))
            if rows.of[0] in self.changing_weights.of:
                mix = partial(_mixed, move, rows, before, after)
                weight, ledger = mix(state.weight), state.ledger
                fat = {"fattening": mix(ledger["fattening"])} if "fattening" in ledger else {}
                changing = self.changing_weights.spread(weight)
                state = state.replace(weight=weight, changing_weight=changing, ledger=ledger | fat)
        return state


def _mixed(move: Any, rows: Index, before: Array, after: Array, trait: Array) -> Array:
    """A mean per fish, such as weight, once the fish have moved."""
    own = rows.spread(trait)
    mean = move(before * own) / np.where(after > 0, after, 1.0)
    return rows.put(trait, np.where(after > 0, mean, own))
