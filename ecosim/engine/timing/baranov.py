"""Baranov's timing: instantaneous rates that compete through the year, and stay as it opens."""

from collections.abc import Sequence

import numpy as np

from ecosim.engine.arrays import possibly
from ecosim.engine.flows import Flow, total
from ecosim.engine.state import Ledger, State
from ecosim.engine.timing.base import deliver, total_loss, unless_held, with_gains, within_quotas
from ecosim.engine.timing.discrete import Simultaneous
from ecosim.laws.base import Array

QUOTA_ITERATIONS = 30
"""The exposure and a quota's season depend on each other: a fixed-point iteration."""


def average_share(rate: Array) -> Array:
    """(1 - exp(-rate)) / rate: the year's average stock as a share of its start."""
    # Near 0 the Taylor series takes over, where the ratio's derivatives would lose their digits.
    size = np.abs(rate)
    if len(size) and not possibly(size.min() < 1e-4):
        return -np.expm1(-rate) / rate
    near = size < 1e-4
    safe = np.where(near, 1.0, rate)
    return np.where(near, 1 + rate * (rate * (1 / 6) - 0.5), -np.expm1(-rate) / safe)


def _average_inflow(rate: Array, share: Array) -> Array:
    """(1 - share) / rate: the year's average stock from a unit of inflow."""
    near = np.abs(rate) < 1e-4
    series = 0.5 + rate * (rate * (1 / 24) - 1 / 6)
    return np.where(near, series, (1 - share) / np.where(near, 1.0, rate))


class Baranov(Simultaneous):
    """N' = N exp(-Z) + H. A taker with the rate z gets z N (1 - exp(-Z)) / Z."""

    instantaneous = True

    def resolve(self, state: State, claims: Sequence[Flow]) -> tuple[Array, Ledger]:
        numbers, inflow = state.numbers, total([flow.inflow for flow in claims])

        def exposure(flows: Sequence[Flow]) -> tuple[Array, Array, Array]:
            loss = total_loss(state, flows)
            share = average_share(loss)
            exposed = numbers * share
            if inflow is not None:
                exposed = exposed + inflow * _average_inflow(loss, share)
            return unless_held(state, exposed, numbers), loss, share

        flows = within_quotas(state, claims, numbers)
        for _ in range(QUOTA_ITERATIONS if state.quotas else 0):
            flows = within_quotas(state, claims, exposure(flows)[0])
        exposed, loss, share = exposure(flows)
        left = np.exp(-loss)
        after = numbers * left if inflow is None else numbers * left + inflow * share
        if state.quotas:  # whatever the iteration left over the quota stays in the sea
            allowed = [flow.within_quotas(state, exposed, tighten=True) for flow in flows]
            for flow, cut in zip(flows, allowed, strict=True):
                after = after if cut is flow else after + exposed * (flow.loss - cut.loss)  # type: ignore[operator]
            flows = allowed
        moved, gains = deliver(state, flows, exposed)
        moved["left"] = left
        if inflow is not None:
            moved["grown"] = moved.get("grown", 0.0) + inflow
        gains = total([gains, *(flow.growth for flow in flows)])
        return with_gains(state, after, gains, moved), moved
