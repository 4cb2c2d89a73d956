"""A year's vessels as arrays, and what their effort brings in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecosim.engine import State
from ecosim.engine.components.capital import next_utilisation
from ecosim.engine.year import run_stages
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array
from ecosim.model.vessels.grounds import amounts, from_amounts, from_levels, levels, patch_count
from ecosim.model.vessels.roster import Roster

TRIAL_SHARE = 1e-6
"""Of a vessel: what tries each empty patch, since whole vessels in many would add up."""


def ratio(part: Array, whole: Array, otherwise: float | Array = 0.0) -> Array:
    """part / whole, or `otherwise` where the whole is zero."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)


@dataclass(frozen=True)
class Rates:
    """What a unit of effort brings an average vessel on each ground."""

    landings: Array
    revenue: Array
    landings_tax: Array
    effort_tax: Array
    cost: Array
    idle_cost: Array
    quota_use: Array
    """Catch that counts against each quota: quotas by grounds."""

    @classmethod
    def after(cls, state: State) -> "Rates":
        """The rates of a year whose accounts are drawn up."""
        layout, values, ledger = state.layout, state.values, state.ledger
        gear, effort = layout.fishing, ledger["effort"]
        skilled = effort * state.power
        effort_tax = layout.policies.tax(state, effort, 0 * ledger["row_catch"])
        cost = values[gear.cost] * effort ** values[gear.cost_exponent]
        if layout.seasons.in_use or layout.web.space:  # seasons and travel have their own costs
            idle = values[gear.idle_cost] * np.maximum(ledger["capacity"] - effort, 0)
            cost = ratio(ledger["cost"] - idle, state.cost_factor)
        rates = {
            "landings": ratio(ledger["landings"], skilled),
            "revenue": ratio(ledger["revenue"], skilled),
            "landings_tax": ratio(ledger["tax"] - effort_tax, skilled),
            "effort_tax": ratio(effort_tax, effort),
            "cost": ratio(cost, effort),
            "idle_cost": values[gear.idle_cost],
        }
        use = ratio(quota_catch(state), amounts(state, skilled))
        return cls(**{name: levels(state, rate) for name, rate in rates.items()}, quota_use=use)


def quota_catch(state: State) -> Array:
    """What has been caught against each quota: quotas by grounds."""
    layout = state.layout
    rows = state.ledger["row_catch"], state.ledger["row_landings"]
    caught = [layout.fishing.fleet.total(cover.counted(*rows)) for cover in state.quota_covers]
    grounds = len(layout.fleets) * patch_count(state)
    return np.reshape([amounts(state, each) for each in caught], (-1, grounds))


def trial_year(state: State) -> State:
    """The year run on from the start of fishing to its accounts, without the agents."""
    return run_stages(state, first="fishing")


class Season:
    """Every vessel of every roster as the fishing begins, with an entry each in the arrays.

    `fleet` is each vessel's ground: its fleet, or with patches, its fleet in its patch.
    """

    def __init__(self, rosters: Sequence[Roster], state: State) -> None:
        counts = [len(roster.vessels) for roster in rosters]
        self.vessels = [vessel for roster in rosters for vessel in roster.vessels]
        self.fleet, self.size, self.system, self.has_capital = (
            np.repeat([getattr(roster, field) for roster in rosters], counts)
            for field in ("place", "size", "system", "has_capital")
        )
        self.skill, self.cost_factor, self.active, utilisation = (
            np.array([getattr(vessel, field) for vessel in self.vessels], float)
            for field in ("skill", "cost_factor", "active", "utilisation")
        )
        for place in np.flatnonzero(~(np.minimum(self.skill, self.cost_factor) >= 0)):
            raise InvalidValueError(
                f"{self.vessels[place]} needs a skill and a cost_factor of at least 0; got "
                f"{self.skill[place]} and {self.cost_factor[place]}."
            )
        patches, one_vessel = patch_count(state), np.zeros(len(state.capacity))
        one_vessel[self.fleet] = self.size * (TRIAL_SHARE if patches > 1 else 1)
        self.fleet = self.fleet * patches + np.array([v._patch or 0 for v in self.vessels], int)
        self._fleets = len(one_vessel) * patches
        self._one_vessel = from_amounts(state, one_vessel.repeat(patches))
        # An empty fleet is judged by what its first vessel would be allowed.
        nonempty = state.holding(np.maximum(state.capacity, self._one_vessel))
        nonempty = state.layout.seasons.with_mean_effort(nonempty)
        self._allowed = ratio(
            state.effort, state.capacity, ratio(nonempty.effort, nonempty.capacity)
        )
        self.allowed = self.size * levels(state, self._allowed)[self.fleet] * utilisation
        """The effort that limits and lay-up would leave each vessel, if it were in the fishery."""

    def total(self, values: Array) -> Array:
        """The sum over each ground's vessels."""
        return np.bincount(self.fleet, values, self._fleets)

    def at_sea(self, state: State, effort: Array) -> State:
        """The state in which each vessel puts this effort to sea."""
        total = self.total(effort)
        return state.replace(
            effort=np.where(self._one_vessel > 0, from_amounts(state, total), state.effort),
            power=from_levels(state, ratio(self.total(effort * self.skill), total, 1)),
            cost_factor=from_levels(state, ratio(self.total(effort * self.cost_factor), total, 1)),
        )

    def with_trial_vessels(self, state: State) -> State:
        """The state with one vessel sent from each fleet in port, to learn what it would catch."""
        trial = self._one_vessel * self._allowed
        return state.replace(effort=np.where(state.effort > 0, state.effort, trial))

    def margin(self, rates: Rates) -> Array:
        """What each vessel gains by using a unit of effort, over leaving it in port."""
        earned = self.skill * (rates.revenue - rates.landings_tax)[self.fleet]
        spent = self.cost_factor * rates.cost[self.fleet] + rates.effort_tax[self.fleet]
        return earned - spent + rates.idle_cost[self.fleet]

    def lay_up(self, rates: Rates) -> None:
        """Move each vessel's utilisation by what fishing pays it, if it has capital to lay up."""
        revenue = self.skill * rates.revenue[self.fleet]
        shares = np.array([vessel.utilisation for vessel in self.vessels])
        shares = next_utilisation(shares, revenue, revenue - self.margin(rates))
        shares = np.where(self.has_capital * self.active, shares, 1.0)
        for vessel, share in zip(self.vessels, shares.tolist(), strict=True):
            vessel.utilisation = share

    def quota_use(self, rates: Rates) -> Array:
        """What a unit of each vessel's effort catches against each quota: quotas by vessels."""
        return self.skill * rates.quota_use[:, self.fleet]

    def accounts(self, rates: Rates, effort: Array) -> dict[str, Array]:
        """Each vessel's part of its fleet's accounts."""
        fleet, skilled = self.fleet, effort * self.skill
        idle = self.size * self.active - effort
        revenue = skilled * rates.revenue[fleet]
        cost = effort * self.cost_factor * rates.cost[fleet] + idle * rates.idle_cost[fleet]
        tax = skilled * rates.landings_tax[fleet] + effort * rates.effort_tax[fleet]
        return {
            "effort": effort,
            "landings": skilled * rates.landings[fleet],
            "revenue": revenue,
            "cost": cost,
            "tax": tax,
            "profit": revenue - cost - tax,
        }
