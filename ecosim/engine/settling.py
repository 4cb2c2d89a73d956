"""How the claims on a stock combine: all at once, or as competing instantaneous rates.

Every loss is a rate per head. Settling finds each cohort's exposure, the numbers that those rates
act on, and each taker then gets its rate × the exposure.
"""

from typing import Any

import numpy as np

from ecosim.engine.arrays import nonnegative, possibly
from ecosim.engine.state import Claims, State
from ecosim.laws.base import TINY, Array

Flows = dict[str, Any]

QUOTA_ROUNDS = 30
"""Baranov's exposure and a quota's season depend on each other, and are found by turns."""


def losses(state: State, claims: Claims, season: Array | None = None) -> tuple[Array, Any]:
    """Each cohort's total rate of loss, and the fishing rate by row."""
    layout = state.layout
    rate, fishing = claims.get("natural"), None
    if hunt := claims.get("hunt"):
        rate = hunt.loss if rate is None else rate + hunt.loss
    if haul := claims.get("haul"):
        fishing = haul.rate if season is None else haul.rate * layout.gear.fleet.spread(season)
        caught = layout.gear.cohort.total(fishing)
        rate = caught if rate is None else rate + caught
    return np.zeros(layout.stocks.size) if rate is None else rate, fishing


def _season(state: State, claims: Claims, exposed: Array) -> Array | None:
    if not state.quotas or "haul" not in claims:
        return None
    catch = claims["haul"].rate * state.layout.gear.cohort.spread(exposed * state.weight)
    return state.layout.rules.season(state.quotas, catch)


def _takings(state: State, claims: Claims, fishing: Any, exposed: Array) -> tuple[Flows, Any]:
    """What each taker gets, and the numbers that each cohort gains by it, if any."""
    layout, values, weight = state.layout, state.values, state.weight
    diets, gear = layout.diets, layout.gear
    flows: Flows = {}
    gains = None
    hunt = claims.get("hunt")
    if fishing is not None:
        flows["row_catch"] = fishing * gear.cohort.spread(exposed * weight)
    if state.detailed:
        if "natural" in claims:
            flows["died"] = claims["natural"] * exposed
        if fishing is not None:
            flows["caught"] = gear.cohort.total(fishing) * exposed
        if hunt:
            flows["eaten"] = hunt.loss * exposed
            flows["row_eaten"] = hunt.rate * diets.prey.spread(exposed * weight)
    if hunt and diets.conversion:
        breeding, fattening = diets.gains(values, hunt, exposed, weight)
        if fattening is not None:
            flows["fattening"] = fattening
        if breeding is not None:
            gains = breeding * state.numbers
    if layout.waste:
        nothing = np.zeros(layout.stocks.size)
        dead = flows.get("died", nothing) * weight + claims.get("deaths", 0.0)
        food = diets.predator.total(flows["row_eaten"]) if hunt else nothing
        catch = flows.get("row_catch", np.zeros(len(gear.link)))
        waste = layout.waste.inflow(
            values, dead, food, gear.fleet.total(catch * values[gear.discard])
        )
        gains = waste if gains is None else gains + waste
    return flows, gains


def _exposure(numbers: Array, available: Array, rate: Array) -> Array:
    """The numbers, or fewer if the takers must share what is available."""
    available = nonnegative(available)
    return np.where(rate * numbers > available, available / np.maximum(rate, TINY), numbers)


def _finish(flows: Flows, claims: Claims, season: Array | None) -> Flows:
    if haul := claims.get("haul"):
        flows["effort"] = haul.effort if season is None else haul.effort * season
    return flows


def at_once(state: State, claims: Claims) -> tuple[Array, Flows]:
    """The numbers after all claims act on the same stocks, and the flows.

    If the takers ask for more than the stock and its growth, each gets the same share.
    """
    numbers = state.numbers
    season = _season(state, claims, numbers)
    rate, fishing = losses(state, claims, season)
    asked = rate * numbers
    base = numbers + claims["growth"] if "growth" in claims else numbers
    flows, gains = _takings(state, claims, fishing, numbers)
    available = base if gains is None else base + gains
    after = available - asked
    spare = after
    if state.rationed and possibly(short := after.min() < 0):
        # A shortage cuts its eaters' gains too, so count only on the gains that are certain.
        if gains is not None:
            _, certain = _takings(state, claims, fishing, _exposure(numbers, base, rate))
            available = base + np.where(short, np.minimum(certain, gains), gains)
        flows, gains = _takings(state, claims, fishing, _exposure(numbers, available, rate))
        if gains is not None:
            available = np.where(asked > available, available, base + gains)
        available = nonnegative(available)
        after = nonnegative(available - asked)
    if state.detailed:
        flows["grown"], flows["left"] = available - numbers, spare / np.maximum(numbers, TINY)
    return after, _finish(flows, claims, season)


def briefly(state: State, claims: Claims) -> tuple[Array, Flows]:
    """As `at_once`, for a moment so short that its gains need not count towards its losses."""
    numbers = state.numbers
    season = _season(state, claims, numbers)
    rate, fishing = losses(state, claims, season)
    available = numbers + claims["growth"] if "growth" in claims else numbers
    after = available - rate * numbers
    left, exposed = after / np.maximum(numbers, TINY), numbers
    if state.rationed:
        exposed = _exposure(numbers, available, rate)
        available, after = nonnegative(available), nonnegative(after)
    flows, gains = _takings(state, claims, fishing, exposed)
    flows["grown"], flows["left"] = available - numbers, left
    return _with_gains(state, after, gains, flows), _finish(flows, claims, season)


def _with_gains(state: State, after: Array, gains: Array | None, flows: Flows) -> Array:
    if gains is None:
        return after
    fed = nonnegative(after + gains) if state.rationed else after + gains
    flows["grown"] = flows.get("grown", 0.0) + (fed - after)
    return fed


def _average_share(rate: Array) -> Array:
    """(1 - exp(-rate)) / rate: the year's average stock as a share of its start."""
    # Near 0 the series takes over, where the ratio's derivatives would lose their digits.
    size = np.abs(rate)
    if not possibly(size.min() < 1e-4):
        return -np.expm1(-rate) / rate
    near = size < 1e-4
    safe = np.where(near, 1.0, rate)
    return np.where(near, 1 + rate * (rate * (1 / 6) - 0.5), -np.expm1(-safe) / safe)


def competing(state: State, claims: Claims) -> tuple[Array, Flows]:
    """The numbers after a year of constant rates (Baranov), and the flows."""
    numbers, growth = state.numbers, claims.get("growth_rate")

    def exposure(season: Array | None) -> tuple[Array, Array, Any]:
        rate, fishing = losses(state, claims, season)
        net = rate if growth is None else rate - growth
        return numbers * _average_share(net), net, fishing

    season = _season(state, claims, numbers)
    for _ in range(0 if season is None else QUOTA_ROUNDS):
        season = _season(state, claims, exposure(season)[0])
    exposed, net, fishing = exposure(season)
    left = np.exp(-net)
    after = numbers * left
    if season is not None:  # whatever the rounds left over the quota stays in the sea
        season = np.minimum(season, _season(state, claims, exposed))  # type: ignore[arg-type]
        allowed = losses(state, claims, season)[1]
        after = after + exposed * state.layout.gear.cohort.total(fishing - allowed)
        fishing = allowed
    flows, gains = _takings(state, claims, fishing, exposed)
    flows["left"] = left
    if growth is not None:
        flows["grown"] = growth * exposed
        gains = claims["growth"] if gains is None else gains + claims["growth"]
    return _with_gains(state, after, gains, flows), _finish(flows, claims, season)
