"""Policies over patches. Each sees the totals of the patches that it covers."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ecosim.engine.component import Assembly
from ecosim.engine.components.policies import Policies
from ecosim.engine.components.rules import Rule
from ecosim.engine.patched import Patched, whole
from ecosim.engine.space.fleets import relative
from ecosim.engine.state import State
from ecosim.laws import BySeason
from ecosim.laws.base import Array
from ecosim.web import EffortTax, LandingsTax, Policy, Reserve

_ON_ROWS = ("allowed_selectivity", "allowed_discards")
_ON_AMOUNTS = ("allowed_capacity", "allowed_effort", "bought_back", "compensation")


class SpreadRule(Rule):
    """A policy whose limits and payments fall on its patches in proportion to what is in each."""

    def __init__(self, policy: Policy, layout: Assembly) -> None:
        super().__init__(policy, layout)
        patches = layout.web.space.patches  # type: ignore[union-attr]
        if policy.patches is not None:
            self.covered = Patched(patches.mask(policy.patches), patches.shares, ())

    def _shares(self, amount: Array) -> Any:
        return relative(amount * self.covered, relative(self.covered))

    def call(self, state: State, method: str, *arguments: Any) -> Array:
        call, covered = super().call, self.covered
        if method == "tax" and type(self.policy) in (LandingsTax, EffortTax):
            return call(state, method, *arguments) * covered
        if method == "tax":
            effort, landings = (whole(amount * covered) for amount in arguments)
            on_effort, in_all = (call(state, method, effort, x) for x in (0 * landings, landings))
            on_landings = (in_all - on_effort) * self._shares(arguments[1])
            return on_effort * self._shares(arguments[0]) + on_landings
        if method in _ON_AMOUNTS:
            amount, *others = arguments
            total = call(state, method, whole(amount * covered), *others)
            elsewhere = amount * (1 - covered) if method.startswith("allowed") else 0.0
            return total * self._shares(amount) + elsewhere
        result = call(state, method, *arguments)
        return np.where(covered > 0, result, arguments[0]) if method in _ON_ROWS else result

    def quota(self, state: State) -> Array:
        biomass = whole(state.ledger["biomass"] * self.covered)
        return whole(super().quota(state.replace(ledger=state.ledger | {"biomass": biomass})))

    def closed(self, state: State) -> Any:
        """For a reserve: 1 for each fleet in the patches that are closed to it now."""
        first = self.policy.first_year  # type: ignore[attr-defined]
        fleets = self.fleets.total(np.ones(len(self.fleets)))
        # Outside the seasons a `BySeason` reads as its mean, and only 1 means all year.
        is_mean = isinstance(self.policy.in_force, BySeason) and not state.in_season  # type: ignore[attr-defined]
        fleets = fleets * (state.values[self.stack.single].in_force > (0.999 if is_mean else 0.5))
        return self.covered * (fleets if first is None else fleets * (state.inputs[0] >= first))


class SpreadPolicies(Policies):
    """The policies of a web over patches. Reserves act first."""

    rule = SpreadRule

    def __init__(self, layout: Assembly) -> None:
        super().__init__(layout)
        self._reserves: list[Any] = [rule for rule in self.all if isinstance(rule.policy, Reserve)]
        given = np.array([fleet.behaviour is None for fleet in self.fleets.fleets], bool)
        self._placed_by_hand = given & self.fleets.by_patch  # type: ignore[attr-defined]

    def open_patches(
        self, state: State, displaced: str | None = None, ignoring: Collection[str] = ()
    ) -> Any:
        """1 where no reserve keeps each fleet out; or no reserve that displaces effort so."""
        is_open = np.ones(len(self.fleets.names))
        for rule in self._reserves:
            if displaced in (None, rule.policy.displaced) and rule.policy.name not in ignoring:
                is_open = is_open * (1 - rule.closed(state))
        return is_open

    def limit_capacity(self, state: State, capacity: Array) -> Array:
        if self._reserves:
            is_open, staying = self.open_patches(state), self.open_patches(state, "moved")
            staying = np.where(self._placed_by_hand, 1.0, staying)
            moving = whole(capacity * (1 - staying))
            arriving = moving * relative(capacity * is_open, relative(is_open, staying))
            # Effort that has nowhere to go, or is a share of a total, is only kept in port.
            stuck = whole(is_open) == 0
            kept: Any = np.where(self.fleets.by_patch, is_open, staying)  # type: ignore[attr-defined]
            kept = np.where(stuck, kept + 1 - staying, kept)
            capacity = capacity * kept + np.where(stuck, 0.0, arriving)
        return super().limit_capacity(state, capacity)

    def limit_effort(self, state: State, effort: Array) -> Array:
        if not self._reserves:
            return super().limit_effort(state, effort)
        is_open = self.open_patches(state)
        return super().limit_effort(state, effort * is_open) * is_open
