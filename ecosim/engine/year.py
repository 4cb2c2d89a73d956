"""The one statement of a year: it arrives, opens, runs its stages and closes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecosim.engine.continuous import claims_now
from ecosim.engine.faults import check_year
from ecosim.engine.layout import Layout
from ecosim.engine.parameters import Values
from ecosim.engine.settling import losses
from ecosim.engine.stacks import blocked
from ecosim.engine.stages import BUILT_IN, harvest, interactions, pool_growth
from ecosim.engine.state import Ledger, State
from ecosim.errors import InvalidValueError, TraceError
from ecosim.laws.base import TINY, Array
from ecosim.web import FoodWeb

_ZERO = np.zeros(1)

Hook = Callable[[str, State], State]
"""Called with "before_" + a stage's name before it, and with the name after it."""


def unpack(layout: Layout, values: Values, x: Array, inputs: Array, rationed: bool = True) -> State:
    """The state that a vector stands for, with the parameters as this year's drivers have them."""
    where, drivers = layout.states, layout.drivers
    signals, effort = x[where["signals"]], x[where["effort"]]
    if drivers.on_theta:
        values = Values(drivers.apply(drivers.on_theta, values.theta, values, signals, inputs))
    weight, changing = values[layout.stocks.weight], layout.stocks.changing_weights
    if len(changing):
        weight = changing.put(weight, x[where["weight"]])
    numbers, memory = x[where["numbers"]], x[where["memory"]]
    return State(
        layout, values, inputs, numbers, weight, effort, effort, memory, signals, rationed, {}, {}
    )


def arrive(layout: Layout, values: Values, x: Array, inputs: Array, rationed: bool = True) -> State:
    """The state once a new year's drivers have acted on it."""
    drivers, signals = layout.drivers, layout.states["signals"]
    if drivers.noises:
        x = np.concatenate([x[: signals.start], drivers.draw(values, x[signals], inputs)])
    if drivers.on_state:
        x = drivers.apply(drivers.on_state, x, values, x[signals], inputs)
    return unpack(layout, values, x, inputs, rationed)


def open_year(state: State) -> State:
    """Measure the stocks, and let the policies set the year's limits."""
    layout, values = state.layout, state.values
    stocks = layout.stocks
    ledger = {"numbers": state.numbers, "weight": state.weight}
    if stocks.any_aged:
        each = state.numbers * state.weight
        ledger["biomass"] = stocks.of_cohort.total(each)
        if state.detailed:
            ledger["ssb"] = stocks.of_cohort.total(each * values[stocks.mature])
            ledger["recruits"] = state.numbers[stocks.first] * stocks.aged
    else:
        ledger["biomass"] = ledger["ssb"] = state.numbers
    if layout.rules.all or layout.gear.effort_factor:
        seen = (values, ledger["biomass"], state.signals, state.inputs)
        quotas = tuple(
            rule.call(values, "allowed_catch", layout.drivers.observed(rule, *seen))
            for rule in layout.rules.quotas
        )
        state = state.holding(state.capacity).replace(quotas=quotas)
    ledger["capacity"] = state.capacity
    return state.replace(ledger=ledger)


def _own_stage(name: str, function: Callable[[State], Any], state: State) -> State:
    try:
        after = function(state)
    except (TraceError, TypeError, ValueError, AttributeError, IndexError) as error:
        if state.values.traced:
            raise blocked(f'stage "{name}"', error) from error
        raise
    if not isinstance(after, State):
        raise InvalidValueError(f'stage "{name}" must return a State; got {after!r}.')
    return after


def close_year(state: State) -> tuple[Array, Ledger]:
    """Let the recruits in, and give the next state vector and the year's outputs."""
    layout, values, ledger = state.layout, state.values, dict(state.ledger)
    stocks, gear = layout.stocks, layout.gear
    numbers, signals, recruits = state.numbers, state.signals, state.recruits
    if stocks.any_unlagged:
        spawners = stocks.spawners(values, numbers, state.weight)
        prompt = stocks.recruits(values, spawners, gear.habitat(values, state.effort))
        recruits = np.where(stocks.unlagged > 0, prompt, recruits)  # type: ignore[arg-type]
    if recruits is not None:
        numbers = numbers + stocks.first_cohorts.total(recruits)
    if len(signals):
        signals = layout.drivers.remember(signals, ledger["biomass"])
    net_value = 0.0
    if layout.fleets:
        ledger["catch"] = gear.species.total(ledger["row_catch"])
        net_value = ledger["rent"].sum()
    if stocks.nonmarket:
        ledger["nonmarket"] = stocks.nonmarket.call(values, "value", ledger["biomass"])
        net_value = net_value + ledger["nonmarket"].sum()
    ledger["net_value"] = _ZERO + net_value
    if state.detailed:
        ledger["link_catch"] = gear.link.total(ledger.pop("row_catch", _ZERO[:0]))
        ledger["link_eaten"] = layout.diets.link.total(ledger.pop("row_eaten", _ZERO[:0]))
        for name in layout.outputs.keys() - ledger.keys():
            ledger[name] = np.zeros(layout.outputs[name].stop - layout.outputs[name].start)
    return state.replace(numbers=numbers, signals=signals).vector(), ledger


def outputs(layout: Layout, ledger: Ledger) -> Array:
    """A detailed year's ledger as the vector y."""
    return np.concatenate([ledger[name] for name in layout.outputs])


def run_year(state: State, hook: Hook | None = None) -> tuple[Array, Ledger]:
    """The next state vector, and the ledger, of a year that has arrived."""
    state = open_year(state)
    trail = [("opening", state)]
    for name, function in state.layout.stages:
        if hook:
            state = hook(f"before_{name}", state)
        if name in BUILT_IN:
            state = BUILT_IN[name](state)
        elif function:
            state = _own_stage(name, function, state)
        if hook:
            state = hook(name, state)
        trail.append((name, state))
    x, ledger = close_year(state)
    if not state.values.traced:
        check_year(trail, x, ledger)
    return x, ledger


def advance(
    layout: Layout, x: Array, inputs: Array, theta: Array | None = None, *, rationed: bool = True
) -> tuple[Array, Array]:
    """One year in NumPy, without Mesa's agents: the next state vector, and the outputs.

    >>> from ecosim.engine import Layout, advance
    >>> layout = Layout(es.catalog.gordon_schaefer())
    >>> advance(layout, layout.start(), layout.inputs(1)[0])[0]
    array([950. ,   5.8])
    """
    values = layout.values if theta is None else Values(theta)
    with np.errstate(all="ignore"):
        x, ledger = run_year(arrive(layout, values, x, inputs, rationed))
    return x, outputs(layout, ledger)


def instantaneous(web: FoodWeb) -> FoodWeb:
    """For continuous timing, the web whose yearly change is the ODE's rate; else the web itself."""
    if web.timing != "continuous":
        return web
    twin = web.copy()
    twin.timing = "simultaneous"
    return twin


def fastest_rate(layout: Layout, theta: Array) -> float:
    """The fastest yearly rate per head in a web of pools as it starts."""
    state = arrive(layout, Values(theta), layout.start(theta), layout.inputs(1)[0])
    state = state.replace(processes=(pool_growth, interactions, harvest))
    nudge = 1e-3
    with np.errstate(all="ignore"):
        claims = claims_now(state)
        more = pool_growth(state.replace(numbers=state.numbers * (1 + nudge)))["growth"]
        slope = np.abs(more - claims["growth"]) / np.maximum(nudge * state.numbers, TINY)
        rates = losses(state, claims)[0] + slope
    # Anything faster is a stock with nothing to live on, which is gone within the first step.
    return float(rates[(state.numbers > 0) & (rates < 1e9)].max(initial=0))
