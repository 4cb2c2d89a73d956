"""The capacity that fleets hold: what it costs to buy and to keep idle, and how it changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import Index, nonnegative
from ecosim.engine.component import Assembly, Block, Component, Decision, Output, Plan
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.parameters import Column, Values
from ecosim.engine.state import State
from ecosim.laws import Capital, EffortPath, Vessels
from ecosim.laws.base import TINY, Array
from ecosim.web import FeedbackRule, Fleet, FoodWeb, TimeSeries
from ecosim.web.calendar import starting_year

SHORTFALL = 0.5
"""Worn capital is no longer replaced once profit falls short of its yearly cost by this share.

A sharper cut-off, with the year's delay, would by itself make open access cycle for ever.
"""
LEAST_UTILISATION = 0.01
"""The share of a laid-up fleet that stays at sea, and so learns when fishing pays again."""
SLACK = 1e-7
"""Leaves solvers room inside the limit on effort, when a fleet starts with no capacity."""


class Terms(NamedTuple):
    """The numbers of `Capital`, for some fleets or vessels. Without capital they are zero."""

    price: Array
    depreciation: Array
    resale: Array
    interest: Array

    def yearly_cost(self, price: Array) -> Array:
        """Interest and depreciation on a unit of capacity that is worth this price."""
        return price * (self.interest + self.depreciation)

    def next_capacity(
        self, held: Array, profit: Array, respond: Callable[[Array, Array], Array]
    ) -> Array:
        """Next year's capacity under free entry. `respond` is a `Behaviour.next_effort`."""
        left, cost = (1 - self.depreciation) * held, self.yearly_cost(self.price) * held
        # Replacement tapers off smoothly, so that the equilibrium is not on a kink.
        short = np.clip((cost - profit) / np.maximum(SHORTFALL * cost, TINY), 0, 1)
        buying = respond(held, profit - cost) - (held - left) * short**2
        selling = respond(left, profit - self.yearly_cost(self.resale) * held)
        return np.maximum(buying, np.where(self.resale > 0, np.minimum(selling, left), left))


def next_utilisation(share: Array, revenue: Array, avoidable_cost: Array) -> Array:
    """The share of capacity at sea moves by the ratio of revenue to what laying up would save."""
    ratio = revenue / np.where(avoidable_cost > 0, avoidable_cost, 1.0)
    return np.where(avoidable_cost > 0, np.clip(share * ratio, LEAST_UTILISATION, 1), 1.0)


def _effort_series(web: FoodWeb, fleet: Fleet) -> list[tuple[int, Array]]:
    """The first year and values of each series that sets a fleet's effort, in the order of use."""
    series = [
        (starting_year(web, driver), np.array(driver.values))
        for _, driver in sorted(web.drivers.items())
        if isinstance(driver, TimeSeries) and f"{fleet.name}.effort" in driver.on
    ]
    if isinstance(path := fleet.behaviour, EffortPath):
        series.insert(0, (starting_year(web, path), np.array(path.efforts)))
    return series


def _next_effort(series: list[tuple[int, Array]], years: Array) -> Array:
    """The effort that the series ask for in the year after each, or -1 before any has begun."""
    effort = np.full(len(years), -1.0)
    for first, values in series:
        effort = np.where(years + 1 >= first, values.take(years + 1 - first, mode="clip"), effort)
    return effort


class Capacities(Component):
    """Each fleet with `Capital` has one number more than its entry in the block `capacity`.

    - `entering` fleets follow profit. That entry is their capital, and the block `utilisation` is
      the share of it at sea.
    - `given` fleets have their effort set from outside. That entry is the effort asked of them, and
      the block `capital` is what they own. A constant effort with just enough capital needs none.
    - `Vessels` buy, sell and lay up as agents.

    The ledger's `investment` joins the fleets' costs as the year closes.
    """

    def __init__(self, layout: Assembly) -> None:
        web, self.fleets = layout.web, layout[Fleets]
        names, capitals = self.fleets.names, [fleet.capital for fleet in self.fleets.fleets]
        owners = [f for f in self.fleets.fleets if f.capital]
        investors = [f for f in owners if not isinstance(f.behaviour, Vessels)]
        series = {fleet.name: _effort_series(web, fleet) for fleet in investors}
        ruled = {name for rule in web._of_kind(FeedbackRule).values() for name in rule.fleets or ()}
        entering = [
            f.name for f in investors if f.behaviour and not (series[f.name] or f.name in ruled)
        ]
        scheduled = [f.name for f in investors if f.capital.purchases is not None]
        given = [
            f.name
            for f in investors
            if series[f.name] or f.name in {*scheduled, *ruled} or f.capital.capacity is not None
        ]
        self.entering, self.given = (
            Index([self.fleets.place[name] for name in some], len(names))
            for some in (entering, given)
        )
        # Masks: has capital; has it and is not `Vessels`; has its purchases stated or optimised.
        self._owning, self._investing, self._scheduled = (
            np.array([name in some for name in names], bool)
            for some in ({fleet.name for fleet in owners}, series, scheduled)
        )
        self._series = [f"{name}.effort next year" if series.get(name) else None for name in names]
        self.series = {
            key: partial(_next_effort, series[name])
            for key, name in zip(self._series, names, strict=True)
            if key
        }
        column = partial(layout.parameters.column, capitals, [f"{n}.capital" for n in names])
        self._terms = [column(field) for field in Terms._fields]
        self._purchases, self._sales = column("purchases"), column("sales")
        start = Column(self.given.spread(column("capacity").slots))
        self._start_stated = start.slots > 0

        self.any_capital = bool(owners)
        self.in_use = bool(owners or (web.policies and names))
        self.blocks = [
            Block("utilisation", [f"{name}.utilisation" for name in entering], entering, "trait"),
            Block("capital", [f"{n}.capital.capacity" for n in given], given, "amount", start),
        ]
        self.outputs = {"investment": Output(self.fleets.axis, listed=self.any_capital)}
        if scheduled:
            self.outputs["spare_capacity"] = Output(self.fleets.axis)
            self.constraints = ["spare_capacity"]

    def connect(self, layout: Any) -> None:
        if not self.constraints:
            return
        decisions = []
        typical = layout.values[self._typical_effort]
        for place in np.flatnonzero(self._scheduled):
            fleet = self.fleets.fleets[place]
            path = f"{fleet.name}.capital"
            decisions.append(Decision(f"{path}.purchases", fleet.name, typical=typical[place]))
            if fleet.capital.sales is not None:
                decisions.append(Decision(f"{path}.sales", fleet.name, high=1.0))
        self.decisions = decisions

    def _typical_effort(self, values: Values) -> Array:
        """The effort that fishes a fleet's average cohort at a yearly rate of about a quarter."""
        fleet = self.fleets.fleet
        total = fleet.total(values[self.fleets.catchability])
        return np.where(total > 0, fleet.total(np.ones(len(fleet))) / (4 * total + TINY), 1.0)

    def terms(self, values: Values) -> Terms:
        """Every fleet's terms. A driver cannot take the resale value above the price."""
        price, depreciation, resale, interest = (values[column] for column in self._terms)
        return Terms(price, depreciation, np.where(resale > price, price, resale), interest)

    def held(self, state: State) -> Array:
        """The capacity that each fleet holds."""
        return self.given.put(state.capacity, state.capital) if self.given else state.capacity

    def _with_held(self, state: State, held: Array) -> State:
        """The state in which each fleet holds this capacity. A given effort stays as it is."""
        if not self.given:
            return state.replace(capacity=held)
        capacity = self.given.put(held, self.given.spread(state.capacity))
        return state.replace(capacity=capacity, capital=self.given.spread(held))

    def retire(self, state: State, retired: Array) -> State:
        """The state without this capacity. A given effort shrinks by the same share."""
        kept = 1 - retired / np.maximum(self.held(state), TINY)
        capital = state.capital * self.given.spread(kept)
        return state.replace(capacity=state.capacity * kept, capital=capital)

    def start(self, state: State) -> State:
        if self.given:
            effort = self.given.spread(state.capacity)
            state = state.replace(capital=np.where(self._start_stated, state.capital, effort))
        return state.replace(utilisation=np.ones(len(self.entering)))

    def limit_effort(self, state: State, effort: Array) -> Array:
        if self.entering:
            effort = self.entering.put(effort, self.entering.spread(effort) * state.utilisation)
        # An optimiser that chooses the purchases has this limit as a smooth constraint.
        limited = self._owning & (state.rationed | ~self._scheduled)
        if limited.any() and (self.given or self.fleets.varied):
            effort = np.where(limited, np.minimum(effort, self.held(state)), effort)
        return effort

    def open(self, state: State) -> State:
        if not self.given:
            return state
        entries = {"capacity": self.held(state)}
        if self.constraints:
            spare = (entries["capacity"] - state.capacity) / state.values[self._typical_effort]
            entries["spare_capacity"] = np.where(self._scheduled, spare + SLACK, 1.0)
        return state.replace(ledger=state.ledger | entries)

    def account(self, state: State) -> State:
        """Charge for the capacity that is laid up, or that policies keep in port."""
        ledger, idle = state.ledger, self.held(state) - state.ledger["effort"]
        if state.rationed or not self.constraints:
            idle = nonnegative(idle)
        if not state.layout.policies.in_use:  # then only chance keeps other fleets in port
            idle = idle * self._owning
        cost = state.values[self.fleets.idle_cost] * idle
        paid = {name: ledger[name] - cost for name in ("profit", "rent")}
        return state.replace(ledger=ledger | paid | {"cost": ledger["cost"] + cost})

    def _needed(self, state: State) -> Array:
        """The capacity that next year's given effort needs."""
        needed = state.capacity
        for place, key in enumerate(self._series):
            if key:
                asked = state.input(key)
                needed = np.where((np.arange(len(needed)) == place) * (asked >= 0), asked, needed)
        return needed

    def _lay_up(self, state: State, held: Array) -> State:
        ledger, entering = state.ledger, self.entering
        avoidable = ledger["cost"] + ledger["tax"] - state.values[self.fleets.idle_cost] * held
        revenue, avoidable = entering.spread(ledger["revenue"]), entering.spread(avoidable)
        return state.replace(utilisation=next_utilisation(state.utilisation, revenue, avoidable))

    def invest(self, state: State) -> State:
        if not self._investing.any():
            return state
        values, held = state.values, self.held(state)
        terms = values[self.terms]
        left, wanted = (1 - terms.depreciation) * held, self._needed(state)
        if self.given:
            kept = np.where(terms.resale > 0, wanted, np.maximum(wanted, left))
            wanted = self.given.put(wanted, self.given.spread(kept))
        if self.entering:
            respond = partial(self.fleets.next_effort, values)
            chosen = terms.next_capacity(held, state.ledger["profit"], respond)
            wanted = self.entering.put(wanted, self.entering.spread(chosen))
            state = self._lay_up(state, held)
        wanted = nonnegative(wanted) if state.rationed else wanted
        sold = np.where(self._scheduled, values[self._sales] * left, nonnegative(left - wanted))
        wanted = np.where(self._scheduled, left - sold + values[self._purchases], wanted)
        if state.layout.policies.in_use:  # a licence limit stops purchases, but forces no sale
            wanted = np.maximum(state.allowed_capacity(wanted), left - sold)
        investment = terms.price * (wanted - left + sold) - terms.resale * sold
        state = self._with_held(state, np.where(self._investing, wanted, held))
        return state.replace(ledger=state.ledger | {"investment": investment * self._investing})

    @classmethod
    def in_long_run(cls, web: FoodWeb) -> FoodWeb:
        """A fleet that buys what it needs ends up with just that."""
        return _with_capital(
            web, lambda _, old: replace(old, capacity=None) if old.purchases is None else old
        )

    @classmethod
    def under_plan(cls, web: FoodWeb, plan: Plan) -> FoodWeb:
        """Each fleet starts with what it holds, whatever effort it is given."""

        def planned(fleet: Fleet, old: Capital) -> Capital:
            purchases, sales = (
                0.0 if f"{fleet.name}.capital.{field}" in plan.controls else None
                for field in ("purchases", "sales")
            )
            capacity = fleet.effort if old.capacity is None else old.capacity
            return replace(old, capacity=capacity, purchases=purchases, sales=sales)

        chosen = ("purchases", "sales")
        paths = {f"{name}.capital.{field}" for name in web.fleets for field in chosen}
        return _with_capital(web._undriven(paths), planned)


def _with_capital(web: FoodWeb, change: Callable[[Fleet, Capital], Capital]) -> FoodWeb:
    owners = [replace(f, capital=change(f, f.capital)) for f in web.fleets.values() if f.capital]
    if not owners:
        return web
    gone = {f"{f.name}.capital.capacity" for f in owners if f.capital.capacity is None}  # type: ignore[union-attr]
    return web._undriven(gone).with_members(*owners)


def investment_paths(web: FoodWeb) -> list[str]:
    """The paths that `planned` takes as controls, for an owner to choose investment by year."""
    return [
        f"{name}.capital.{field}"
        for name, fleet in web.fleets.items()
        if fleet.capital
        for field in ["purchases", *["sales"] * (fleet.capital.resale > 0)]
    ]


def rented(web: FoodWeb, discount: float) -> FoodWeb:
    """The web in which capacity costs price × (discount + depreciation) in the year of its use.

    That is the user cost of capital, so its discounted steady states are those of the real web.
    """

    def at_user_cost(_: Fleet, old: Capital) -> Capital:
        rate = discount + old.depreciation
        return Capital(old.price * max(rate, 1), min(rate, 1))

    return _with_capital(web, at_user_cost)
