"""Timings in which each loss is a share of the stock: all at once, or stage by stage."""

from collections.abc import Sequence

import numpy as np

from ecosim.engine.arrays import nonnegative, possibly
from ecosim.engine.flows import Flow, total
from ecosim.engine.state import Ledger, State
from ecosim.engine.timing.base import (
    Timing,
    deliver,
    for_season,
    rationed_exposure,
    total_loss,
    with_resolved,
    within_quotas,
)
from ecosim.laws.base import TINY, Array


def at_once(state: State, flows: Sequence[Flow]) -> tuple[Array, Ledger]:
    """The numbers after all flows act on the same stocks, and what they moved.

    If the takers ask for more than the stock and its growth, each gets the same share.
    """
    numbers = state.numbers
    flows = within_quotas(state, flows, numbers)
    loss = total_loss(state, flows)
    asked = loss * numbers
    base = total([numbers, *(flow.growth for flow in flows), *(flow.inflow for flow in flows)])
    moved, gains = deliver(state, flows, numbers)
    available = base if gains is None else base + gains
    after = spare = available - asked
    if state.rationed and len(numbers) and possibly(short := after.min() < 0):
        # A shortage cuts its eaters' gains too, so count only on the gains that are certain.
        if gains is not None:
            _, certain = deliver(state, flows, rationed_exposure(state, base, loss))
            available = base + np.where(short, np.minimum(certain, gains), gains)
        moved, gains = deliver(state, flows, rationed_exposure(state, available, loss))
        if gains is not None:
            available = np.where(asked > available, available, base + gains)
        available = nonnegative(available)
        after = nonnegative(available - asked)
    if state.detailed:
        moved["grown"], moved["left"] = available - numbers, spare / np.maximum(numbers, TINY)
    return after, moved


class Simultaneous(Timing):
    """Every flow is worked out from the stocks as the year opens: N' = N + G + H - Z N."""

    def resolve(self, state: State, claims: Sequence[Flow]) -> tuple[Array, Ledger]:
        return at_once(state, claims)

    def after_accounts(self, state: State, accounts: State) -> State:
        flows = [flow for source in state.layout.late_flows for flow in source(accounts)]
        return with_resolved(state, *at_once(state, for_season(state, flows))) if flows else state


class Sequential(Simultaneous):
    """The same, but each stage acts on what the one before it left."""

    in_turn = True
