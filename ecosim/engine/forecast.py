"""The short-term forecast by which managers turn a target F into a quota."""

from functools import partial
from typing import Any

import numpy as np

from ecosim.engine.patched import whole
from ecosim.engine.stages import flows_of
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import TINY, Array


def at_fishing_rate(state: State, rate: Any, cohorts: Array, fbar: Array | None) -> Ledger:
    """What an opened year would move, without quotas, if some cohorts were fished at this F.

    `cohorts` and `fbar` are masks. F is the highest of the cohorts' rates, or the mean of those in
    `fbar`. Ages and fleets keep their present proportions. If nobody fishes those cohorts, their
    fleets count equally.
    """
    layout, fleets = state.layout, state.layout.fishing
    rows = fleets.cohort.spread(cohorts)
    takers = fleets.fleet.total(1.0 * rows) > 0
    effort = np.where(whole(np.sum(state.effort * takers)) > 0, state.effort, state.effort + takers)
    state = state.replace(effort=effort, quotas=(), quota_covers=(), claims=(), ledger={})
    pressure = whole(fleets.fishing_mortality(state).pressure)
    present = np.max(pressure[cohorts]) if fbar is None else np.mean(pressure[fbar])
    gear = state.values[fleets.selectivity] if state.selectivity is None else state.selectivity
    state = state.replace(selectivity=gear * np.where(rows, rate / np.maximum(present, TINY), 1.0))
    for stage, _ in layout.stages:
        if layout.flows.get(stage):
            state = layout.timing.claim(state, partial(flows_of, stage))
    return layout.timing.apply_claims(state).ledger
