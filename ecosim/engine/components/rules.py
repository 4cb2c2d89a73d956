"""One policy on flat arrays: what it covers, and the calls of its methods."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.component import Assembly
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.management_errors import observed
from ecosim.engine.parameters import Entries
from ecosim.engine.stacks import Stack, untraceable, without_negatives
from ecosim.engine.state import State
from ecosim.errors import SimulationError, TraceError
from ecosim.laws.base import Array
from ecosim.web import Policy
from ecosim.web.own_laws import overrides
from ecosim.web.processes import numbers_by_key


@cache
def _takes_state(function: Callable[..., Any]) -> bool:
    return "state" in inspect.signature(function).parameters


class Rule:
    """A policy, with the fleets, species and rows of catch that it covers."""

    covered: Any = 1.0
    """1 in the patches where it holds."""

    def __init__(self, policy: Policy, layout: Assembly) -> None:
        self.policy, self.name, fleets = policy, policy.name, layout[Fleets]
        self.species = np.array([n in (policy.species or (n,)) for n in fleets.stocks.names], float)
        named = np.array([name in (policy.fleets or (name,)) for name in fleets.names], float)
        self.rows = fleets.species.spread(self.species) * fleets.fleet.spread(named)
        covered = fleets.fleet.total(self.rows) if policy.species else named
        self.fleets = Index(np.flatnonzero(covered), len(fleets.names))
        self.cohorts = Index(np.flatnonzero(self.rows), len(self.rows))
        self.stack = Stack(layout.parameters, [policy], [policy.name], Entries.single(1))

    def has(self, method: str) -> bool:
        """Whether the policy has its own version of a method."""
        return overrides(self.policy, Policy, method)

    def invoke(self, state: State, method: str, *arguments: Any) -> Any:
        """A method's result, with this year's numbers in the policy's fields."""
        function = getattr(state.values[self.stack.single], method)
        if _takes_state(getattr(type(self.policy), method)):
            seen = state if method == "tax" else observed(state)
            function = partial(function, state=seen.seen_by(self.policy.name))
        if not self.stack.foreign:
            return function(*arguments)
        try:
            return function(*(+value for value in arguments))
        except (TraceError, TypeError, ValueError, AttributeError) as error:
            if state.values.traced:
                raise untraceable(f'policy "{self.policy.name}"', error) from error
            if not arguments:
                raise
        return np.vectorize(function, otypes=[float])(*arguments)  # it takes one fleet at a time

    def call(self, state: State, method: str, *arguments: Any) -> Array:
        """A method's result, as an array the size of its first argument, or of one."""
        result = self.invoke(state, method, *arguments) + np.zeros(arguments[0].shape or 1)
        if not self.stack.foreign:
            return result
        if not state.values.traced and np.isnan(result).any():
            raise SimulationError(
                f'policy "{self.policy.name}" gave nan from {method} at {arguments[0]}. '
                "Check that its formula holds there."
            )
        return without_negatives(method, result)

    def limit_capacity(self, state: State, capacity: Array) -> Array:
        """Every fleet's capacity, with the covered ones' limited."""
        return self.fleets.put(
            capacity, self.call(state, "allowed_capacity", self.fleets.spread(capacity))
        )

    def limit_effort(self, state: State, effort: Array) -> Array:
        """Every fleet's effort, with the covered ones' limited."""
        covered = self.fleets.spread(effort)
        return self.fleets.put(
            effort, self.call(state, "allowed_effort", covered, self._year(state))
        )

    def _year(self, state: State) -> Any:
        return state.inputs[0] + state.seen_by(self.policy.name).years_ahead

    def buy_back(self, state: State, held: Array) -> tuple[Array, Array]:
        """The capacity that it retires from every fleet, and what it pays each for that."""
        held = self.fleets.spread(held)
        retired = np.clip(self.call(state, "bought_back", held, self._year(state)), 0, held)
        paid = self.call(state, "compensation", retired)
        return self.fleets.total(retired), self.fleets.total(paid)

    def quota(self, state: State) -> Array:
        """This year's catch quota."""
        biomass = np.sum(observed(state).ledger["biomass"] * self.species)
        if self.has("observed_biomass"):
            biomass = self.call(state, "observed_biomass", biomass)[0]
        return self.call(state, "allowed_catch", biomass)

    def memory(self, state: State, method: str) -> dict[str, Any]:
        """The numbers that the policy starts with, or changes."""
        return numbers_by_key(self.invoke(state, method), f'policy "{self.policy.name}": {method}')


class FleetQuota(Rule):
    """One fleet's part of a feedback rule that sets a catch quota for each."""

    def __init__(self, rule: Rule, place: int, fleets: Fleets) -> None:
        vars(self).update(vars(rule))
        self.name = f"{rule.name}: {fleets.names[rule.fleets.of[place]]}"
        self.place, self.rows = place, rule.rows * (fleets.fleet.of == rule.fleets.of[place])

    def quota(self, state: State) -> Array:
        return self.invoke(state, "fleet_quotas")[[self.place]]
