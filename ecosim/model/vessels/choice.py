"""Where vessels fish: their choice of patch, and their place on Mesa's discrete space."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ecosim.engine import State
from ecosim.engine.patched import whole
from ecosim.laws.base import Array
from ecosim.model.vessels.grounds import amounts, from_amounts, levels, patch_count
from ecosim.model.vessels.roster import Roster
from ecosim.model.vessels.season import Rates


def _own(state: State, roster: Roster, by_ground: Array) -> Array:
    return by_ground.reshape(-1, patch_count(state))[roster.place]


def _open(state: State, roster: Roster, displaced: str | None = None) -> Array:
    return _own(state, roster, levels(state, state.layout.policies.open_patches(state, displaced)))


def _share_out(weights: Array, count: int) -> Array:
    """A patch for each of some vessels, so that any number of the first follow the weights."""
    # This is the Sainte-Laguë method of apportionment.
    turns = np.ceil(count * weights / weights.sum()).astype(int) + (weights > 0)
    patches = np.repeat(np.arange(len(weights)), turns)
    turn = np.arange(len(patches)) - np.repeat(np.cumsum(turns) - turns, turns)
    return patches[np.argsort((turn + 0.5) / weights[patches], kind="stable")[:count]]


def berth(state: State, rosters: Collection[Roster], grid: Any) -> State:
    """Give new vessels a patch, take vessels out of reserves, and hold their effort where they are.

    Displaced vessels go where the fleet's other vessels are, or leave if the reserve removes them.
    """
    capacity = amounts(state, state.capacity).reshape(-1, patch_count(state))
    for roster in rosters:
        is_open, stays = _open(state, roster), _open(state, roster, "removed")
        if not is_open.any():
            is_open = stays = np.ones(len(is_open))
        for vessel in roster.vessels:
            vessel.active &= vessel._patch is None or bool(stays[vessel._patch])
        adrift = [v for v in roster.vessels if v._patch is None or not is_open[v._patch]]
        weights = capacity[roster.place] * is_open
        weights = weights if weights.any() else state.layout.areas * is_open
        adrift.sort(key=lambda vessel: not vessel.active)
        for vessel, patch in zip(adrift, _share_out(weights, len(adrift)).tolist(), strict=True):
            vessel._patch = patch
        names = state.layout.patches.names
        for vessel in roster.vessels:
            cell = grid[names[vessel._patch]] if vessel.active else None
            if cell is not vessel.cell:
                vessel.cell = cell
        at_sea: Any = [vessel._patch for vessel in roster.vessels if vessel.active]
        capacity[roster.place] = roster.size * np.bincount(at_sea, minlength=len(names))
    held = from_amounts(state, capacity.ravel())
    return state.holding(held).replace(capacity=held)


def choose(state: State, roster: Roster, rates: Rates, effort: Array) -> None:
    """Let some vessels pick next year's patch, by a logit on their own profit from each.

    `effort` is this year's on each ground. Vessels outside the fishery pick where they would go.
    """
    gear, is_open = state.layout.fishing, _open(state, roster)
    sensitivity, mobility = (
        whole(state.values[column])[roster.place] for column in (gear.sensitivity, gear.mobility)
    )
    revenue, landings_tax, cost, effort_tax, effort = (
        _own(state, roster, by_ground)
        for by_ground in (rates.revenue, rates.landings_tax, rates.cost, rates.effort_tax, effort)
    )
    weights = state.layout.areas * is_open
    if not weights.any():
        return
    scale = np.average(revenue, weights=effort if effort.any() else weights) or np.inf
    moving = roster.choices.random(len(roster.vessels)) < mobility
    for vessel, moves in zip(roster.vessels, moving, strict=True):
        if moves or not vessel.active:
            profit = (
                vessel.skill * (revenue - landings_tax) - vessel.cost_factor * cost - effort_tax
            )
            appeal = np.where(weights > 0, sensitivity * profit / scale, -np.inf)
            odds = np.cumsum(weights * np.exp(appeal - appeal.max()))
            vessel._patch = int(np.searchsorted(odds, roster.choices.random() * odds[-1], "right"))
