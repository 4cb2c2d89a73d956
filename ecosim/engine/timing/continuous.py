"""Continuous timing: the same flows, integrated through the year as an ODE.

The method is Ketcheson's (2008) SSPRK(10,4), a strong-stability-preserving Runge-Kutta scheme. It
is a convex combination of Euler steps, so as in those, stocks stay positive, catches stay within
quotas, and mass balances. The ODE's state is the numbers and the running total of each flow.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ecosim.engine.arrays import WITHIN_QUOTA, blocks, iterate, nonnegative
from ecosim.engine.flows import Flow, total
from ecosim.engine.state import Ledger, State
from ecosim.engine.timing.base import (
    Source,
    Timing,
    deliver,
    for_season,
    merged,
    rationed_exposure,
    restore_held,
    total_loss,
    with_gains,
    within_quotas,
)
from ecosim.laws.base import TINY, Array
from ecosim.limits import MAX_SUBSTEPS

MIN_SUBSTEPS = 8
RATE_PER_SUBSTEP = 5.0
"""A step keeps stocks positive up to a rate of 6 a step, and is stable up to nearly 14."""


def _gather(state: State, sources: Sequence[Source]) -> list[Flow]:
    return [flow for source in sources for flow in source(state)]


def _euler(state: State, sources: Sequence[Source], years: float) -> tuple[Array, Ledger]:
    """One Euler step, so short that a stock's gains need not count towards its losses."""
    numbers = state.numbers
    flows = within_quotas(state, [flow.lasting(years) for flow in _gather(state, sources)], numbers)
    loss = total_loss(state, flows)
    available = total([numbers, *(flow.growth for flow in flows), *(flow.inflow for flow in flows)])
    after = available - loss * numbers
    left, exposed = after / np.maximum(numbers, TINY), numbers
    if state.rationed:
        exposed = rationed_exposure(state, available, loss)
        available, after = nonnegative(available), nonnegative(after)
    moved, gains = deliver(state, flows, exposed)
    moved["grown"], moved["left"] = available - numbers, left
    return restore_held(state, with_gains(state, after, gains, moved), moved), moved


def _euler_with_accounts(
    state: State, sources: Sequence[Source], years: float
) -> tuple[Array, Ledger]:
    """An Euler step of the flows, and then of those that depend on its accounts."""
    numbers, moved = _euler(state, sources, years)
    # A year whose stages are reordered is integrated in parts, and only one of them has the catch.
    if not state.layout.late_flows or (state.layout.fleets and "effort" not in moved):
        return numbers, moved
    rates = {name: amount / years for name, amount in moved.items()}
    accounts = state.replace(ledger=state.ledger | rates, opening=state).after("account")
    numbers, late = _euler(accounts.replace(numbers=numbers), state.layout.late_flows, years)
    return numbers, merged(moved, late)


class Continuous(Timing):
    """dN/dt = G + H - Z N, over a year. Its claims are sources, evaluated at every instant."""

    instantaneous = continuous = True

    def claim(self, state: State, source: Source) -> State:
        return state.replace(claims=(*state.claims, source))

    def after_accounts(self, state: State, accounts: State) -> State:
        return state

    def resolve(self, state: State, claims: Sequence[Source]) -> tuple[Array, Ledger]:
        substeps = -(-state.layout.substeps // round(1 / state.season_length))
        cohorts, years = len(state.numbers), state.season_length / (6 * substeps)
        sizes = {
            name: len(amount)
            for name, amount in _euler_with_accounts(state, claims, years)[1].items()
        }
        summed = sorted(sizes.keys() - {"left", "died"})
        where = blocks(
            dict.fromkeys(("numbers", "left", "died"), cohorts) | {n: sizes[n] for n in summed}
        )

        def quota_used(totals: Array) -> Array:
            return (
                totals[where["quota_used"]]
                if "quota_used" in where
                else np.zeros(len(state.quotas))
            )

        def euler(limits: list[Array], totals: Array) -> Array:
            so_far = {name: totals[place] for name, place in where.items()}
            quotas = tuple(map(np.subtract, limits, quota_used(totals)))
            now = state.replace(numbers=so_far["numbers"], quotas=quotas)
            for catch_up in state.layout.steps["at_instant"]:
                now = catch_up(now, so_far)
            numbers, moved = _euler_with_accounts(now, claims, years)
            sums = [so_far[name] + moved.get(name, 0.0) for name in ("died", *summed)]
            return np.concatenate([numbers, np.minimum(so_far["left"], moved["left"]), *sums])

        def substep(totals: Array) -> Array:
            limits = [quota * WITHIN_QUOTA for quota in state.quotas]
            halfway = iterate(partial(euler, limits), totals, 5)
            # The last steps may pass a quota by just what brings the average below up to it.
            used = zip(limits, quota_used(totals), quota_used(halfway), strict=True)
            limits = [(limit - 0.04 * first - 0.36 * second) / 0.6 for limit, first, second in used]
            last = iterate(partial(euler, limits), 0.6 * totals + 0.4 * halfway, 5)
            mean = last + 0.04 * (totals - last) + 0.36 * (halfway - last)
            # Averaging alone would leave a residue of a stock that its takers have emptied.
            numbers = mean[where["numbers"]]
            residue = numbers * (last[where["numbers"]] == 0) if state.rationed else 0.0
            if "removed" in where:  # but what a process moves must arrive, a step later
                residue = residue * (last[where["removed"]] == totals[where["removed"]])
            left = np.minimum(halfway[where["left"]], last[where["left"]])
            died = mean[where["died"]] + residue
            return np.concatenate([numbers - residue, left, died, mean[where["died"].stop :]])

        start = [state.numbers, np.ones(cohorts), np.zeros(cohorts + sum(map(sizes.get, summed)))]  # type: ignore[arg-type]
        totals = iterate(substep, np.concatenate(start), substeps)
        moved = {name: totals[place] for name, place in where.items()}
        for flow in for_season(state, _gather(state, claims)):
            moved |= flow.exact_totals(state)
        return moved.pop("numbers"), moved

    def substeps(self, states: Callable[[], Sequence[State]], sources: Sequence[Source]) -> int:
        with np.errstate(all="ignore"):
            fastest = max(_fastest_rate(state, sources) for state in states())
        count = int(np.clip(np.ceil(fastest / RATE_PER_SUBSTEP), MIN_SUBSTEPS, MAX_SUBSTEPS))
        # A large count is rounded up, so that it can be traced in groups and similar webs share it.
        return count if count <= 100 else count + -count % (10 if count <= 500 else 50)


def _fastest_rate(state: State, sources: Sequence[Source]) -> float:
    """The fastest yearly rate per head of a stock, or per unit of a variable."""

    def rates(state: State) -> tuple[Array, Array, Array]:
        flows = _gather(state, sources)
        added = total([0 * state.numbers, *(f.growth for f in flows), *(f.inflow for f in flows)])
        change = deliver(state, flows, state.numbers)[0].get("variable_change", 0.0)
        return total_loss(state, flows), added, change

    loss, added, change = rates(state)
    step = 1e-3 * state.numbers
    difference = np.abs(rates(state.replace(numbers=state.numbers + step))[1] - added)
    fastest = (loss + difference / np.maximum(step, TINY))[state.numbers > 0]
    if len(state.variables):
        step = 1e-3 * np.where(state.variables == 0, 1, np.abs(state.variables))
        difference = np.abs(rates(state.replace(variables=state.variables + step))[2] - change)
        fastest = np.append(fastest, np.ravel(difference / step))
    # Anything faster is a stock with nothing to live on, which is gone within the first step.
    return float(fastest[fastest < 1e9].max(initial=0))
