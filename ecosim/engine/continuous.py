"""Continuous timing: the same claims, integrated through the year as an ODE.

The method is Ketcheson's (2008) ten-stage, fourth-order Runge-Kutta scheme. It only averages short
Euler steps, so what each of them keeps, it keeps: stocks stay positive, catches within their
quotas, and the books balanced.
"""

from functools import partial

import numpy as np

from ecosim.engine.arrays import blocks, iterate
from ecosim.engine.faults import check_instant
from ecosim.engine.fishing import Haul
from ecosim.engine.predation import Hunt
from ecosim.engine.rules import WITHIN_QUOTA
from ecosim.engine.settling import Flows, briefly
from ecosim.engine.state import Claims, State
from ecosim.laws.base import Array


def claims_now(state: State) -> Claims:
    """What all the year's processes ask for at this instant, in yearly rates."""
    claims: Claims = {}
    for process in state.processes:
        claims |= process(state)
    return claims


def _shortened(claims: Claims, time: float) -> Claims:
    short: Claims = {}
    for name, claim in claims.items():
        if isinstance(claim, Hunt):  # meals stay yearly, as conversion laws expect
            short[name] = claim._replace(loss=claim.loss * time, rate=claim.rate * time, time=time)
        elif isinstance(claim, Haul):
            short[name] = Haul(claim.effort * time, claim.rate * time)
        else:
            short[name] = claim * time
    return short


def integrated(state: State) -> tuple[Array, Flows]:
    """The numbers after a year, and the flows during it."""
    layout = state.layout
    cohorts = layout.stocks.size
    where = blocks(
        dict.fromkeys(("numbers", "left", "died", "grown"), cohorts)
        | {"row_catch": len(layout.gear.link), "row_eaten": len(layout.diets.link)}
        | {"effort": len(layout.fleets)}
    )
    summed = list(where)[2:]

    def caught(totals: Array) -> list[Array]:
        return [np.sum(totals[where["row_catch"]] * rule.rows) for rule in layout.rules.quotas]

    def euler(limits: list[Array], totals: Array) -> Array:
        quotas = tuple(map(np.subtract, limits, caught(totals)))
        now = state.replace(numbers=totals[where["numbers"]], quotas=quotas)
        numbers, flows = briefly(now, _shortened(claims_now(now), 1 / (6 * layout.substeps)))
        if not state.values.traced and not np.isfinite(numbers.sum()):
            check_instant(now, claims_now(now))
        left = np.minimum(totals[where["left"]], flows["left"])
        sums = [totals[where[name]] + flows.get(name, 0.0) for name in summed]
        return np.concatenate([numbers, left, *sums])

    def substep(totals: Array) -> Array:
        limits = [quota * WITHIN_QUOTA for quota in state.quotas]
        halfway = iterate(partial(euler, limits), totals, 5)
        # The last steps may pass a quota by just what brings the average below up to it.
        sofar = zip(limits, caught(totals), caught(halfway), strict=True)
        limits = [(limit - 0.04 * first - 0.36 * second) / 0.6 for limit, first, second in sofar]
        last = iterate(partial(euler, limits), 0.6 * totals + 0.4 * halfway, 5)
        mean = last + 0.04 * (totals - last) + 0.36 * (halfway - last)
        # Averaging alone would leave a trace of a stock that its takers have emptied.
        numbers = mean[where["numbers"]]
        trace = numbers * (last[where["numbers"]] == 0) if state.rationed else 0.0
        left = np.minimum(halfway[where["left"]], last[where["left"]])
        died = mean[where["died"]] + trace
        return np.concatenate([numbers - trace, left, died, mean[where["died"].stop :]])

    start = [state.numbers, np.ones(cohorts), np.zeros(where["effort"].stop - 2 * cohorts)]
    totals = iterate(substep, np.concatenate(start), layout.substeps)
    flows = {name: totals[place] for name, place in where.items()}
    flows["caught"] = layout.gear.cohort.total(flows["row_catch"])
    flows["eaten"] = layout.diets.prey.total(flows["row_eaten"])
    if fishing := claims_now(state).get("haul"):
        if not state.quotas:  # exactly, rather than as a sum of many small steps
            flows["effort"] = fishing.effort
    else:
        del flows["effort"]
    return flows.pop("numbers"), flows
