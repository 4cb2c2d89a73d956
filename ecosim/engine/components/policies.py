"""Policies: limits on effort and selectivity, catch quotas, taxes, and their memory."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields
from functools import cache, partial
from typing import Any

import numpy as np

from ecosim.engine.arrays import stacked
from ecosim.engine.component import Assembly, Axis, Block, Component, Output, Plan
from ecosim.engine.components.capital import Capacities
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.quotas import Cover
from ecosim.engine.components.rules import FleetQuota, Rule
from ecosim.engine.flows import enter
from ecosim.engine.forecast import at_fishing_rate
from ecosim.engine.patched import whole
from ecosim.engine.state import State
from ecosim.errors import unknown_name
from ecosim.laws.base import Array, items
from ecosim.web import BuyBack, FeedbackRule, FoodWeb, Policy, Reserve, TargetF
from ecosim.web.description import numbers_by_path
from ecosim.web.own_laws import overrides
from ecosim.web.preview import Preview

INSTRUMENTS = (
    "allowed_capacity",
    "allowed_effort",
    "allowed_catch",
    "allowed_selectivity",
    "tax",
    "bought_back",
    "allowed_discards",
)

UNLIMITED = 1e300
"""Stands for an infinite quota among the outputs, which must be finite."""


class Policies(Component):
    """A web's policies, which act in alphabetical order."""

    rule = Rule

    def __init__(self, layout: Assembly) -> None:
        self.fleets, self.capacities = layout[Fleets], layout[Capacities]
        self.all = [self.rule(policy, layout) for _, policy in sorted(layout.web.policies.items())]
        using = {
            method: [rule for rule in self.all if rule.has(method) and len(rule.fleets)]
            for method in INSTRUMENTS
        }
        self._on_capacity, self._on_effort = using["allowed_capacity"], using["allowed_effort"]
        self._on_selectivity, self._buy_backs = using["allowed_selectivity"], using["bought_back"]
        self.quotas, self.taxes = using["allowed_catch"], using["tax"]
        feedback = [(r, r.policy) for r in self.all if isinstance(r.policy, FeedbackRule)]
        for rule in (rule for rule, policy in feedback if policy.instrument == "quota"):
            self.quotas += [FleetQuota(rule, i, self.fleets) for i in range(len(rule.fleets))]
        self._on_discards = using["allowed_discards"]
        self.in_use, self.yearly = bool(self.all), bool(self.quotas or feedback)
        self._declare_quotas()
        self.streams = [name for rule in self.all for name in rule.policy.random_streams()]
        self.random = any(rule.policy.draws_at_random() for rule in self.all)
        self.memory: dict[str, dict[str, int]] = {}
        """Where each policy's numbers are in the block."""
        labels: list[str] = []
        owners: list[str] = []
        for name in (rule.policy.name for rule in self.all):
            keys = Preview(layout.web).memory_of(name)
            self.memory[name] = {key: place for place, key in enumerate(keys, len(labels))}
            labels += [f"{name}.memory.{key}" for key in keys]
            owners += [name] * len(keys)
        self.blocks = [Block("policy_memory", labels, owners, "level")]
        self._remembering = [rule for rule in self.all if self.memory[rule.policy.name]]

    def _declare_quotas(self) -> None:
        obliged = sum(rule.rows * rule.covered for rule in self._on_discards) > 0
        self.covers = tuple(
            Cover(rule.rows, True, rule.rows * obliged, rule.covered)
            if rule.policy.counts_landings()
            else Cover(rule.rows, False, rule.rows, rule.covered)
            for rule in self.quotas
        )
        self._discards_over_quota = any((c.stopping != c.rows).any() for c in self.covers)
        names = [rule.name for rule in self.quotas]
        pairs = partial(tuple, [(name, fleet) for name in names for fleet in self.fleets.names])
        axis = Axis.of("quota", names, names)
        self.outputs = {
            "quota": Output(axis, opening=True),
            "quota_used": Output(axis),
            "effort_lost": Output(Axis(("quota", "fleet"), len(pairs()), pairs, pairs)),
        }

    def _remember(self, state: State, seen: State, method: str) -> State:
        if not self._remembering:
            return state
        memory = list(state.policy_memory)
        for rule in self._remembering:
            places = self.memory[rule.policy.name]
            for key, value in rule.memory(seen, method).items():
                if key not in places:
                    raise unknown_name("key", key, places, f'the memory of "{rule.policy.name}"')
                memory[places[key]] = value
        return state.replace(policy_memory=stacked(memory))

    def start(self, state: State) -> State:
        return self._remember(state, state, "initial_memory")

    def limit_capacity(self, state: State, capacity: Array) -> Array:
        for rule in self._on_capacity:
            capacity = rule.limit_capacity(state, capacity)
        return capacity

    def limit_effort(self, state: State, effort: Array) -> Array:
        for rule in self._on_effort:
            effort = rule.limit_effort(state, effort)
        return effort

    def _selectivity(self, state: State) -> Array | None:
        if not self._on_selectivity:
            return None
        selectivity = state.values[self.fleets.selectivity]
        for rule in self._on_selectivity:
            covered = (rule.cohorts.spread(rows) for rows in (selectivity, self.fleets.ages))
            selectivity = rule.cohorts.put(
                selectivity, rule.call(state, "allowed_selectivity", *covered)
            )
        return selectivity

    def _discard(self, state: State) -> Array | None:
        if not (self._on_discards and self.fleets.any_discard):
            return None
        discard = state.values[self.fleets.discard]
        for rule in self._on_discards:
            own = rule.cohorts.spread(discard)
            allowed = np.clip(rule.call(state, "allowed_discards", own), 0, own)
            discard = rule.cohorts.put(discard, allowed)
        return discard

    def open(self, state: State) -> State:
        state = state.replace(selectivity=self._selectivity(state), discard=self._discard(state))
        if not self.quotas:
            return state
        advised = [rule.quota(state) for rule in self.quotas]
        quotas = tuple(
            rule.call(state, "adjusted_quota", quota) if rule.has("adjusted_quota") else quota
            for rule, quota in zip(self.quotas, advised, strict=True)
        )
        return state.replace(
            advised_quotas=advised,
            quotas=quotas,
            quota_covers=self.covers,
            discards_over_quota=self._discards_over_quota,
            ledger=state.ledger | {"quota": np.minimum(np.concatenate(quotas), UNLIMITED)},
        )

    def forecast(self, state: State, policy: TargetF, rate: Any) -> Any:
        """What would count against a policy's quota, were its species fished at this F."""
        cover = self.covers[[rule.name for rule in self.quotas].index(policy.name)]
        stocks = self.fleets.stocks
        cohorts = np.array([name in (policy.species or ()) for name, _ in stocks.cohorts])
        fbar: Any = policy.fbar and cohorts & [
            policy.fbar[0] <= (age or 0) <= policy.fbar[1] for _, age in stocks.cohorts
        ]
        moved = at_fishing_rate(state, rate, cohorts, fbar)
        catch: Array = moved["row_catch"]
        return whole(np.sum(cover.counted(catch, moved.get("row_landings", catch))))

    def tax(self, state: State, effort: Array, landed: Array) -> Array:
        """What each fleet pays, from its effort and each row's landings."""
        paid, seen = self.fleets.nothing, state.with_accounts()
        for rule in self.taxes:
            landings = rule.fleets.spread(self.fleets.fleet.total(landed * rule.rows))
            paid = paid + rule.fleets.total(
                rule.call(seen, "tax", rule.fleets.spread(effort), landings)
            )
        return paid

    def account(self, state: State) -> State:
        """Levy the taxes."""
        if not self.taxes:
            return state
        ledger = dict(state.ledger)
        ledger["tax"] = self.tax(state, ledger["effort"], ledger["row_landings"])
        ledger["profit"] = ledger["profit"] - ledger["tax"]
        return state.replace(ledger=ledger)

    def invest(self, state: State) -> State:
        """Buy back some of the capacity that the fleets have for next year."""
        for rule in self._buy_backs:
            held, ledger = self.capacities.held(state), dict(state.ledger)
            retired, paid = rule.buy_back(state.with_accounts(), held)
            enter(ledger, "bought_back", retired)
            enter(ledger, "compensation", paid)
            state = self.capacities.retire(state, retired).replace(ledger=ledger)
        return state

    def close(self, state: State) -> State:
        return self._remember(state, state.with_accounts(), "updated_memory")

    def _results(self, rule: Rule, state: State) -> list[Any]:
        """All that a rule decides at a state. See `Component.year_readers`."""
        results: list[Any] = [
            rule.limit_capacity(state, state.capacity),
            rule.limit_effort(state, state.capacity),
        ]
        if rule in self.quotas:
            results.append(np.minimum(rule.quota(state), UNLIMITED))
        if rule in self.taxes:
            results.append(self.tax(state, state.capacity, state.ledger["row_landings"]))
        if rule in self._on_discards and self.fleets.any_discard:
            results.append(self._discard(state))
        if rule in self._buy_backs:
            results += rule.buy_back(state, state.capacity)
        if rule in self._on_selectivity:
            results.append(self._selectivity(state))
        return [*results, *rule.memory(state, "updated_memory").values()]

    def year_readers(self) -> Mapping[str, Callable[[State], Sequence[Any]]]:
        own = [rule for rule in self.all if rule.stack.foreign and len(rule.fleets)]
        return {rule.policy.name: partial(self._results, rule) for rule in own}

    @classmethod
    def in_long_run(cls, web: FoodWeb) -> FoodWeb:
        web = _after_buy_backs(web)
        lasting = {name: policy.in_long_run() for name, policy in web.policies.items()}
        web = without_policies(web, keep=[name for name in lasting if lasting[name] is not None])
        left_out = (
            f"{name}.{field}"
            for name, policy in lasting.items()
            for field, value in (items(policy) if policy else ())
            if value is None
        )
        web = web._undriven(set(left_out))
        web._members |= {name: policy for name, policy in lasting.items() if policy is not None}
        return web

    @classmethod
    def under_plan(cls, web: FoodWeb, plan: Plan) -> FoodWeb:
        """Limits on effort and catch go. Reserves and rules on the gear stay, and so may taxes."""
        lasting = {"allowed_selectivity", *["tax"] * plan.taxed}
        kept = {
            name: _restricted(policy, lasting)
            for name, policy in web.policies.items()
            if isinstance(policy, Reserve) or any(overrides(policy, Policy, m) for m in lasting)
        }
        web = without_policies(web, keep=kept)
        web._members |= kept
        return web


def _after_buy_backs(web: FoodWeb) -> FoodWeb:
    """A fleet that keeps its effort never makes up for what is bought from it."""
    for policy in (policy for policy in web.policies.values() if isinstance(policy, BuyBack)):
        times = sum(year >= (web.first_year or 0) for year in policy.years)
        takers = {
            fleet for stock, fleet, _ in web.links("fishing") if stock in (policy.species or ())
        }
        efforts = {
            f"{name}.effort": fleet.effort * (1 - policy.share) ** times
            for name, fleet in web.fleets.items()
            if not fleet.behaviour
            and name in (policy.fleets or [name])
            and (name in takers or not policy.species)
        }
        web = web.with_parameters(efforts)
    return web


def without_policies(web: FoodWeb, keep: Collection[str] = ()) -> FoodWeb:
    """A copy with no policies but those named, nor the drivers that act on the others."""
    dropped = [name for name in web.policies if name not in keep]
    paths = numbers_by_path(web) if dropped and web.drivers else ()
    free = web._undriven(
        {path for path in paths if path.startswith(tuple(f"{n}." for n in dropped))}
    )
    for name in dropped:
        del free._members[name]
    return free


def _restricted(policy: Policy, instruments: Collection[str]) -> Policy:
    """A policy that uses only some of its instruments."""
    unused = tuple(m for m in INSTRUMENTS if m not in instruments and overrides(policy, Policy, m))
    if not unused:
        return policy
    given = {field.name: getattr(policy, field.name) for field in fields(policy) if field.init}
    kind: Any = type(policy)
    return _subclass(kind, unused)(**given)


@cache
def _subclass(kind: Any, unused: tuple[str, ...]) -> Any:
    defaults = {method: getattr(Policy, method) for method in unused}
    return type(kind.__name__, (kind,), {"__module__": kind.__module__, **defaults})
