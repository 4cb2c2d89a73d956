"""The five built-in stages. Each is a pure function from state to state."""

from collections.abc import Callable

import numpy as np

from ecosim.engine.arrays import nonnegative
from ecosim.engine.continuous import integrated
from ecosim.engine.fishing import Haul
from ecosim.engine.settling import at_once, competing
from ecosim.engine.state import Claims, State
from ecosim.laws.base import TINY


def claim(state: State, process: Callable[[State], Claims]) -> State:
    """Let a process ask for its share of the stocks, when the web's timing says."""
    timing = state.layout.timing
    if timing == "continuous":
        return state.replace(processes=(*state.processes, process))
    claims = process(state)
    if "natural" in claims and "natural" in state.claims:
        claims["natural"] = claims["natural"] + state.claims["natural"]
    state = state.replace(claims=state.claims | claims)
    return settle(state) if timing == "sequential" else state


def settle(state: State) -> State:
    """Meet the waiting claims, and enter the flows in the ledger."""
    if state.processes:
        numbers, flows = integrated(state)
    elif state.claims:
        combine = competing if state.layout.timing == "baranov" else at_once
        numbers, flows = combine(state, state.claims)
    else:
        return state
    ledger = state.ledger
    for name in flows.keys() & ledger.keys():
        flows[name] = (np.minimum if name == "left" else np.add)(ledger[name], flows[name])
    return state.replace(numbers=numbers, claims={}, processes=(), ledger=ledger | flows)


def pool_growth(state: State) -> Claims:
    """What the pools' growth laws add."""
    layout, values, numbers = state.layout, state.values, state.numbers
    change, habitat = layout.stocks.pool_change, layout.gear.habitat(values, state.effort)
    claims = {"deaths": change(values, "deaths", numbers, habitat)} if layout.waste else {}
    if layout.timing != "baranov":
        return claims | {"growth": change(values, "growth", numbers, habitat)}
    # Growth is one more rate per head, apart from any supply that even an empty pool gets.
    some = np.maximum(numbers, TINY)
    supply = change(values, "growth", 0 * numbers, habitat)
    rate = (change(values, "growth", some, habitat) - supply) / some
    return claims | {"growth": supply, "growth_rate": rate}


def interactions(state: State) -> Claims:
    """What predators eat, and what hunger and competition kill."""
    layout, claims, natural = state.layout, {}, None
    if layout.diets:
        claims["hunt"], natural = layout.diets.hunt(
            state.values, state.numbers, state.weight, state.detailed
        )
    if layout.rivals:
        crowding = layout.rivals.rate(state.values, state.numbers * state.weight)
        natural = crowding if natural is None else natural + crowding
    return claims if natural is None else claims | {"natural": natural}


def harvest(state: State) -> Claims:
    """What the fleets would catch."""
    gear = state.layout.gear
    rate = gear.rate(state.values, state.effort, state.numbers, state.weight)
    if state.power is not None:
        rate = rate * gear.fleet.spread(state.power)
    return {"haul": Haul(state.effort, rate)}


def natural_death(state: State) -> Claims:
    """What cohorts lose to all other causes."""
    stocks = state.layout.stocks
    baranov = state.layout.timing == "baranov"
    return {"natural": state.values[stocks.mortality if baranov else stocks.dying]}


def recruitment(state: State) -> State:
    """Pools grow, and cohorts spawn. Their recruits join as the year turns."""
    layout, values = state.layout, state.values
    stocks = layout.stocks
    if stocks.any_aged:
        spawners = stocks.spawners(values, state.numbers, state.weight)
        parents, memory = stocks.delay(spawners, state.memory)
        recruits = stocks.recruits(values, parents, layout.gear.habitat(values, state.effort))
        state = state.replace(recruits=recruits, memory=memory)
    return claim(state, pool_growth) if stocks.any_pool else state


def predation(state: State) -> State:
    """Species eat and compete."""
    return claim(state, interactions) if state.layout.diets or state.layout.rivals else state


def fishing(state: State) -> State:
    """Fleets fish."""
    layout = state.layout
    if not layout.fleets:
        return state
    claims = harvest(state)
    if state.detailed:
        pressure = {"fishing_pressure": layout.gear.cohort.total(claims["haul"].rate)}
        state = state.replace(ledger=state.ledger | pressure)
    return claim(state, harvest if layout.timing == "continuous" else lambda _: claims)


def ageing(state: State) -> State:
    """Natural death takes its share, the claims are settled, and survivors move up an age."""
    stocks = state.layout.stocks
    if not stocks.any_aged:
        return settle(state)
    state = settle(claim(state, natural_death))
    ledger, weight = dict(state.ledger), state.weight
    if len(stocks.changing_weights):
        weight = stocks.heavier(state.values, weight, ledger.pop("fattening", None))
        weight = nonnegative(weight) if state.layout.foreign else weight
    return state.replace(numbers=stocks.older(state.numbers), weight=weight, ledger=ledger)


def investment(state: State) -> State:
    """The year's accounts are drawn up, and fleets choose next year's effort."""
    state = settle(state)
    layout, values, ledger = state.layout, state.values, state.ledger
    gear, rules = layout.gear, layout.rules
    if not layout.fleets:
        return state
    effort, landed = ledger["effort"], gear.landed(values, ledger["row_catch"])
    cost = values[gear.cost] * effort ** values[gear.cost_exponent]
    if state.cost_factor is not None:
        cost = cost * state.cost_factor
    if rules.all:
        cost = cost + values[gear.idle_cost] * nonnegative(state.capacity - effort)
    revenue = gear.revenue(values, landed)
    profit = revenue - cost
    accounts = {"landings": gear.fleet.total(landed), "revenue": revenue, "cost": cost}
    accounts |= {"rent": profit, "damage": gear.nothing, "tax": gear.nothing}
    if gear.damage:
        accounts["damage"] = gear.damage.call(values, "damage", effort)
        accounts["rent"] = profit - accounts["damage"]
    if rules.taxes:
        accounts["tax"] = rules.tax(values, effort, landed)
        profit = profit - accounts["tax"]
    accounts["profit"] = profit
    capacity = state.capacity
    if gear.behaviour:
        capacity = gear.behaviour.call(values, "next_effort", capacity, profit, default=capacity)
        capacity = rules.capacity(values, nonnegative(capacity) if state.rationed else capacity)
    return state.replace(capacity=capacity, ledger=ledger | accounts)


BUILT_IN = {
    stage.__name__: stage for stage in (recruitment, predation, fishing, ageing, investment)
}
