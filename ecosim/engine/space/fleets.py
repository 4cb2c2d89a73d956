"""Fleets over patches: one market for their catch, the cost of travel, and where they fish."""

from typing import Any

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.component import Assembly, Block
from ecosim.engine.components.capital import Capacities
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.parameters import Values
from ecosim.engine.patched import Patched, whole
from ecosim.engine.stacks import Laws
from ecosim.engine.state import State
from ecosim.laws.base import Array
from ecosim.web.spreading import efforts_by_patch


def relative(density: Any, otherwise: Any = 1.0) -> Any:
    """A density as a multiple of its mean, or `otherwise` where there is nothing in any patch."""
    total = whole(density)
    return np.where(total > 0, density / np.where(total > 0, total, 1.0), otherwise)


class OnTotals:
    """Laws whose last argument is the whole web's total, as landings are to a demand curve."""

    def __init__(self, laws: Laws) -> None:
        self.laws = laws

    def __bool__(self) -> bool:
        return bool(self.laws)

    def call(self, values: Values, method: str, *arguments: Array, default: Any = None) -> Array:
        """As `Laws.call`."""
        *others, total = arguments
        return self.laws.call(values, method, *others, whole(total), default=default)


class SpreadFleets(Fleets):
    """The fleets in every patch.

    A fleet that is not `by_patch` has one entry in the state vector, its total, and `placed`
    shares that out. For those that follow profit, the block `crowding` holds the density of effort
    as a multiple of its mean.
    """

    def __init__(self, layout: Assembly) -> None:
        super().__init__(layout)
        web, parameters, names = layout.web, layout.parameters, self.names
        space: Any = web.space
        self.areas = space.patches.shares
        self.by_patch = np.isin(np.array(names, dtype=object), [*efforts_by_patch(web)])
        grounds = [space.use(fleet).grounds for fleet in self.fleets]
        prefixes = [f"{name}.grounds" for name in names]
        self.travel_cost, self.sensitivity, self.mobility = (
            parameters.column(grounds, prefixes, field)
            for field in ("travel_cost", "sensitivity", "mobility")
        )
        self.distance = None
        if any(g.port for g in grounds):
            rows = [
                space.patches.distances_from(g.port) if g.port else 0 * self.areas for g in grounds
            ]
            self.distance = Patched(np.array(rows), self.areas, (len(names),))
        self.pattern = parameters.factors(names, "effort pattern")
        """The relative density of a fleet's effort, which it keeps even while it has none."""
        follows = np.array([space.spread_of(fleet) == "profit" for fleet in self.fleets], bool)
        self._following = Index(np.flatnonzero(follows & ~self.by_patch), len(names))
        owners = [names[place] for place in self._following.of]
        labels = [f"{name}.crowding" for name in owners]
        self.blocks = [*self.blocks, Block("crowding", labels, labels, "trait")]
        self.demand, self.utility = OnTotals(self.demand), OnTotals(self.utility)  # type: ignore[assignment]

    def _fixed(self, values: Values) -> Any:
        return relative(values[self.effort], values[self.pattern])

    def placed(self, values: Values, capacity: Any, crowding: Any) -> Any:
        """The density of each fleet's effort, with the totals among them shared out."""
        if self.by_patch.all():
            return capacity
        shares = values[self._fixed]
        if len(self._following):
            shares = self._following.put(shares, relative(crowding))
        return capacity * (np.where(self.by_patch, 1.0, shares) if self.by_patch.any() else shares)

    def travel(self, values: Values) -> Any:
        """What the way from port adds to the cost of a unit of effort."""
        return 0.0 if self.distance is None else values[self.travel_cost] * self.distance

    def consumer_surplus(self, values: Values, landed: Array) -> Array:
        surplus = super().consumer_surplus(values, whole(landed))
        return whole(surplus) * relative(self.species.total(landed))

    def next_effort(self, values: Values, held: Array, profit: Array) -> Array:
        """A fleet that shares out a total responds to its whole profit."""
        if self.by_patch.all():
            return super().next_effort(values, held, profit)
        seen = (np.where(self.by_patch, local, whole(local)) for local in (held, profit))
        return super().next_effort(values, *seen) * np.where(self.by_patch, 1.0, relative(held))

    def start(self, state: State) -> State:
        crowding = self._following.spread(state.values[self._fixed])
        return super().start(state).replace(crowding=crowding)

    def account(self, state: State) -> State:
        state = super().account(state)
        if self.distance is None:
            return state
        ledger = state.ledger
        spent = state.values[self.travel] * ledger["effort"]
        spent = spent if state.cost_factor is None else spent * state.cost_factor
        less = {name: ledger[name] - spent for name in ("profit", "rent")}
        return state.replace(ledger=ledger | less | {"cost": ledger["cost"] + spent})

    def _chosen(self, state: State) -> Any:
        """Next year's crowding: a logit choice among the patches that were fished."""
        values, ledger = state.values, state.ledger
        fished = ledger["effort"] > 0
        revenue = whole(ledger["revenue"])
        profit_per_effort = ledger["profit"] / np.where(fished, ledger["effort"], 1.0)
        profit_per_effort = profit_per_effort * (
            whole(ledger["effort"]) / np.where(revenue > 0, revenue, np.inf)
        )
        # A patch that was open, but that nobody tried, is thought to be like the rest.
        profit_per_effort = np.where(
            fished, profit_per_effort, whole(profit_per_effort * relative(ledger["effort"]))
        )
        weight = values[self.sensitivity] * profit_per_effort
        weight = np.exp(np.maximum(weight + (-weight).least(), -30))
        is_open = state.layout.policies.open_patches(state)
        choice = relative(weight * is_open) * whole(is_open) + (1 - is_open)
        now, choice, mobility = (
            relative(state.crowding),
            *map(self._following.spread, (choice, values[self.mobility])),
        )
        return now + mobility * (choice - now)

    def invest(self, state: State) -> State:
        if len(self._following):
            state = state.replace(crowding=self._chosen(state))
        return super().invest(state)


class SpreadCapacities(Capacities):
    """A fleet of given effort holds one stock of capital, which goes where its effort does."""

    def held(self, state: State) -> Array:
        if not self.given:
            return state.capacity
        shared_out = whole(state.capital) * self.given.spread(relative(state.capacity))
        return self.given.put(state.capacity, shared_out)

    def _needed(self, state: State) -> Array:
        return whole(super()._needed(state)) * relative(state.capacity)
