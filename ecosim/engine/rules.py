"""Policies at work: limits on effort, catch quotas and taxes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index, nonnegative
from ecosim.engine.fishing import Fleets
from ecosim.engine.parameters import Entries, Parameters, Values
from ecosim.engine.stacks import Stack, blocked, guarded
from ecosim.errors import SimulationError, TraceError
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb, Policy

WITHIN_QUOTA = 1 - 1e-13
"""Keeps rounding from taking a catch over its quota."""


class Rule:
    """A policy, with the fleets, species and rows of catch that it covers."""

    def __init__(self, policy: Policy, fleets: Fleets, theta: Parameters) -> None:
        self.policy = policy
        self.species = np.array([n in (policy.species or (n,)) for n in fleets.stocks.names], float)
        named = np.array([name in (policy.fleets or (name,)) for name in fleets.names], float)
        self.rows = fleets.species.spread(self.species) * fleets.fleet.spread(named)
        covered = fleets.fleet.total(self.rows) if policy.species else named
        self.fleets = Index(np.flatnonzero(covered), len(fleets.names))
        self._stack = Stack(theta, [policy], [policy.name], Entries.single(1))

    def has(self, method: str) -> bool:
        """Whether the policy has its own version of a method."""
        return getattr(type(self.policy), method) is not getattr(Policy, method)

    def number(self, values: Values, field: str) -> Any:
        """One of the policy's parameters."""
        return getattr(values[self._stack], field)[0]

    def call(self, values: Values, method: str, *arguments: Any) -> Array:
        """A method's result, as an array the size of its first argument, or of one."""
        shape = arguments[0].shape or 1
        if not self._stack.foreign:
            return getattr(values[self._stack], method)(*arguments) + np.zeros(shape)
        result = self._call_own(values, method, arguments) + np.zeros(shape)
        if not values.traced and np.isnan(result).any():
            raise SimulationError(
                f'policy "{self.policy.name}" gave nan from {method} at {arguments[0]}. '
                "Check that its formula holds there."
            )
        return guarded(method, result)

    def _call_own(self, values: Values, method: str, arguments: Sequence[Any]) -> Any:
        try:
            return getattr(values[self._stack], method)(*(+value for value in arguments))
        except (TraceError, TypeError, ValueError, AttributeError) as error:
            if values.traced:
                raise blocked(f'policy "{self.policy.name}"', error) from error
        plain = getattr(values[self._stack.separate][0], method)
        try:
            return plain(*(+value for value in arguments))
        except (TypeError, ValueError):  # it is written for one fleet at a time
            return np.vectorize(plain, otypes=[float])(*arguments)

    def limit(self, values: Values, method: str, effort: Array, *arguments: Any) -> Array:
        """Every fleet's effort, with the covered ones' passed through a method."""
        allowed = self.call(values, method, self.fleets.spread(effort), *arguments)
        return self.fleets.put(effort, allowed)


class Rules:
    """A web's policies, which act in alphabetical order."""

    def __init__(self, web: FoodWeb, fleets: Fleets, theta: Parameters) -> None:
        self.fleet = fleets.fleet
        self.all = [Rule(policy, fleets, theta) for _, policy in sorted(web.policies.items())]
        self._on_capacity, self._on_effort, self.quotas, self.taxes = (
            [rule for rule in self.all if rule.has(method) and len(rule.fleets)]
            for method in ("allowed_capacity", "allowed_effort", "allowed_catch", "tax")
        )

    def capacity(self, values: Values, capacity: Array) -> Array:
        """The effort that each fleet may hold."""
        for rule in self._on_capacity:
            capacity = rule.limit(values, "allowed_capacity", capacity)
        return capacity

    def effort(self, values: Values, effort: Array, year: Any) -> Array:
        """The effort that each fleet may use."""
        for rule in self._on_effort:
            effort = rule.limit(values, "allowed_effort", effort, year)
        return effort

    def tax(self, values: Values, effort: Array, landed: Array) -> Array:
        """What each fleet pays, from its effort and each row's landings."""
        paid = np.zeros(self.fleet.size)
        for rule in self.taxes:
            landings = rule.fleets.spread(self.fleet.total(landed * rule.rows))
            tax = rule.call(values, "tax", rule.fleets.spread(effort), landings)
            paid = paid + rule.fleets.total(tax)
        return paid

    def season(self, quotas: Sequence[Array], catch: Array) -> Array:
        """The share of the time that each fleet fishes, if all of it would bring `catch` by row.

        Each round finds the next quota to run out, and stops the fleets that catch from it.
        """
        paces = [self.fleet.total(catch * rule.rows) for rule in self.quotas]
        fishing, ended = np.ones(self.fleet.size), np.zeros(self.fleet.size)
        for _ in paces:
            ends, first = [], np.ones(1)
            for quota, pace in zip(quotas, paces, strict=True):
                left = nonnegative(quota * WITHIN_QUOTA - np.sum(pace * ended))
                going = np.sum(pace * fishing)
                ends.append(np.where(going > left, left / np.maximum(going, TINY), 1.0))
                first = np.minimum(first, ends[-1])
            for end, pace in zip(ends, paces, strict=True):
                stops = fishing * (pace > 0) * (end <= first) * (end < 1)
                fishing, ended = fishing - stops, ended + stops * first
        return fishing + ended
