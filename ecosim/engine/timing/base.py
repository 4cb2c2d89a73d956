"""What every timing does with the flows that stages claim: it collects them, and applies them.

In the timings' formulas, N is a cohort's numbers, Z its total loss per head, G a pool's growth, and
H the gains from food and from outside. A *held* pool is one that a time series keeps at its level.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from ecosim.engine.arrays import nonnegative
from ecosim.engine.flows import Flow, total
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import TINY, Array

Source = Callable[[State], Sequence[Flow]]
"""What gives some flows, from the state at the moment when they are wanted."""


class Timing(ABC):
    """A rule for how the flows of a year combine. Other code asks it, and never for its name."""

    instantaneous: ClassVar[bool] = False
    """Whether a loss is an instantaneous rate such as F, rather than a share of the stock."""
    continuous: ClassVar[bool] = False
    """Whether the rates change through the year."""
    in_turn: ClassVar[bool] = False
    """Whether each stage acts on what the one before it left."""

    def rate_for_share(self, share: Any) -> Any:
        """The loss per head that would by itself take this share of a cohort in a year."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(share, 1)) if self.instantaneous else share

    def claim(self, state: State, source: Source) -> State:
        """Add a stage's flows to `state.claims`. If stages act `in_turn`, apply them at once."""
        state = state.replace(claims=(*state.claims, *for_season(state, source(state))))
        return self.apply_claims(state) if self.in_turn else state

    def apply_claims(self, state: State) -> State:
        """Apply the waiting flows to the stocks, and enter what they moved in the ledger."""
        return with_resolved(state, *self.resolve(state, state.claims)) if state.claims else state

    @abstractmethod
    def resolve(self, state: State, claims: Sequence[Any]) -> tuple[Array, Ledger]:
        """Each cohort's numbers after some flows, and a ledger of what they moved."""

    @abstractmethod
    def after_accounts(self, state: State, accounts: State) -> State:
        """Apply the `late_flows`, which read the yearly rates in the ledger of `accounts`."""

    def substeps(self, states: Callable[[], Sequence[State]], sources: Sequence[Source]) -> int:
        """The steps a year that the flows need, given the first state in each season."""
        return 1


def for_season(state: State, flows: Sequence[Flow]) -> Sequence[Flow]:
    """Yearly flows, over the season that is under way."""
    years = state.season_length
    return flows if years == 1 else [flow.lasting(years) for flow in flows]


def with_resolved(state: State, numbers: Array, moved: Ledger) -> State:
    """The state with new numbers, no claims, and what was moved added to its ledger."""
    numbers = restore_held(state, numbers, moved)
    return state.replace(numbers=numbers, claims=(), ledger=merged(state.ledger, moved))


def merged(ledger: Ledger, moved: Ledger) -> Ledger:
    """Two ledgers as one. Their entries add, but the share `left` is the least of the two."""
    if ledger.keys().isdisjoint(moved):
        return ledger | moved
    both = {
        name: (np.minimum if name == "left" else np.add)(ledger[name], moved[name])
        for name in moved.keys() & ledger.keys()
    }
    return ledger | moved | both


def total_loss(state: State, flows: Sequence[Flow]) -> Array:
    """Each cohort's loss per head to all flows."""
    loss = total([flow.loss for flow in flows])
    return np.zeros(len(state.numbers)) if loss is None else loss


def within_quotas(state: State, flows: Sequence[Flow], exposed: Array) -> Sequence[Flow]:
    """The flows as the catch quotas cut them at this exposure."""
    return [flow.within_quotas(state, exposed) for flow in flows] if state.quotas else flows


def deliver(state: State, flows: Sequence[Flow], exposed: Array) -> tuple[Ledger, Any]:
    """What each taker gets at this exposure, and the numbers that cohorts gain by it, if any."""
    moved: Ledger = {}
    gains = [flow.deliver(state, exposed, moved) for flow in flows]
    if receivers := state.layout.steps["receive"]:
        state = state.replace(active_flows=flows)
        gains += [receive(state, moved) for receive in receivers]
    return moved, total(gains)


def rationed_exposure(state: State, available: Array, loss: Array) -> Array:
    """Each cohort's numbers, or fewer where `loss` × numbers would exceed what is available."""
    available, numbers = nonnegative(available), state.numbers
    exposed = np.where(loss * numbers > available, available / np.maximum(loss, TINY), numbers)
    return unless_held(state, exposed, numbers)


def with_gains(state: State, numbers: Array, gains: Array | None, moved: Ledger) -> Array:
    """The numbers with the gains added, which are entered as growth."""
    if gains is None:
        return numbers
    fed = nonnegative(numbers + gains) if state.rationed else numbers + gains
    moved["grown"] = moved.get("grown", 0.0) + (fed - numbers)
    return fed


def unless_held(state: State, values: Array, if_held: Any) -> Array:
    """A value for each cohort, with another for the pools that a time series holds."""
    if state.held is None:
        return values
    return np.where(state.held[state.layout.local.states["numbers"]], if_held, values)


def restore_held(state: State, numbers: Array, moved: Ledger) -> Array:
    """The numbers with each held pool back at its level. What that takes is entered as growth."""
    if state.held is None:
        return numbers
    if state.detailed:
        lost = total(moved.get(name) for name in ("died", "eaten", "caught", "removed"))
        nothing = np.zeros(len(numbers))
        moved["grown"] = unless_held(
            state, moved.get("grown", nothing), nothing if lost is None else lost
        )
        moved["left"] = unless_held(state, moved["left"], 1.0)
    return unless_held(state, numbers, state.numbers)
