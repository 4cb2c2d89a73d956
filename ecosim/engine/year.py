"""The one statement of a year: it opens, runs its stages and closes.

Before that it *arrives*: `Layout.arrive` applies the year's drivers to the state vector.

In a web with seasons, they all pass in one stage, which is "ageing" unless the stages are
reordered. Each season runs the built-in stages in turn, and any of a user's that ask for that.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ecosim.engine.layout import Layout
from ecosim.engine.parameters import Values
from ecosim.engine.stacks import LawError, untraceable
from ecosim.engine.stages import BUILT_IN
from ecosim.engine.state import Ledger, State
from ecosim.errors import InvalidValueError, SimulationError, TraceError
from ecosim.laws.base import Array

_ZERO = np.zeros(1)

Hook = Callable[[str, State], State]
"""Called with "before_" + a stage's name before it, and with the name after it."""


def open_year(state: State) -> State:
    """Measure the stocks, and let the policies set the year's limits."""
    state = state.after("open")
    return state.replace(opening=state)


def run_stage(
    name: str, function: Callable[[State], Any] | None, state: State, hook: Hook | None = None
) -> State:
    """Run a built-in stage or a user's. One that only agents act in has no function."""
    try:
        if name not in BUILT_IN:
            return _own_stage(name, function, state) if function else state
        seasons = state.layout.seasons
        if not seasons.in_use or state.in_season:
            return BUILT_IN[name](state)
        if name == seasons.run_in:
            return seasons.run(state, partial(_run_season, hook=hook)).after("age")
        return state.after("invest") if name == "investment" else state
    except LawError as error:
        raise error.during(name, state.year) from None


def run_stages(state: State, hook: Hook | None = None, first: str | None = None) -> State:
    """Run a year's stages, or those from the `first` on."""
    stages, seasons = state.layout.stages, state.layout.seasons
    if first:
        stages = stages[[name for name, _ in stages].index(first) :]
    for name, function in stages:
        if not (seasons.in_use and name in seasons.every_season):
            state = _hooked(name, function, state, hook)
    return state


def _run_season(state: State, hook: Hook | None) -> State:
    for name, function in state.layout.stages:
        if name in BUILT_IN:
            state = run_stage(name, function, state)
        elif name in state.layout.seasons.every_season:
            state = _hooked(name, function, state, hook)
    return state


def _hooked(name: str, function: Any, state: State, hook: Hook | None) -> State:
    if not hook:
        return run_stage(name, function, state)
    return hook(name, run_stage(name, function, hook(f"before_{name}", state), hook))


def _own_stage(name: str, function: Callable[[State], Any], state: State) -> State:
    try:
        after = function(state.seen_by(name))
    except (TraceError, TypeError, ValueError, AttributeError, IndexError) as error:
        if state.values.traced:
            raise untraceable(f'stage "{name}"', error) from error
        raise
    if not isinstance(after, State):
        raise InvalidValueError(f'stage "{name}" must return a State; got {after!r}.')
    return after.replace(years_ahead=0)


def close_year(state: State) -> tuple[Array, Ledger]:
    """The next state vector, and the year's outputs."""
    state = state.after("close")
    return state.vector(), completed(state.layout, state.ledger, detailed=state.detailed)


def completed(layout: Layout, entries: Ledger, *, detailed: bool = True) -> Ledger:
    """A ledger with its net value and, if `detailed`, zeros for the outputs that it lacks."""
    ledger = dict(entries)
    ledger["net_value"] = _ZERO + sum(
        ledger[name].sum() for name in layout.value_terms if name in ledger
    )
    if detailed:
        for name in layout.outputs.keys() - ledger.keys():
            ledger[name] = np.zeros(layout.declared[name].axis.size)
    return layout.reported(ledger)


def outputs(layout: Layout, ledger: Ledger) -> Array:
    """A detailed year's ledger as the vector y."""
    return np.concatenate([ledger[name] for name in layout.outputs])


def _run(state: State, hook: Hook | None) -> tuple[Array, Ledger]:
    return close_year(run_stages(open_year(state), hook))


def run_year(state: State, hook: Hook | None = None) -> tuple[Array, Ledger]:
    """The next state vector, and the ledger, of a year that has arrived."""
    x, ledger = _run(state, hook)
    if not state.values.traced:
        total = x.sum() + ledger["net_value"][0]
        if state.layout.foreign:  # only a user's code can spoil an output and leave those whole
            total += sum(np.sum(ledger.get(name, 0)) for name in ("tax", "catch", "link_eaten"))
        if not math.isfinite(total):
            _explain(state, x, ledger)
    return x, ledger


def _explain(state: State, x: Array, ledger: Ledger) -> NoReturn:
    """Raise for a year that gave a NaN or an infinity, naming the law that began it if one did."""
    layout = state.layout
    try:
        checked = Values(state.values.undriven, checked=True)
        _run(layout.unpack(checked, state.vector(), state.inputs), None)
    except LawError as error:
        raise error.during(None, state.year) from None
    found = [(f'"{label}"', value) for label, value in zip(layout.state_labels, x, strict=True)]
    for name, output in layout.declared.items():
        entries = zip(output.axis.labels(), ledger.get(name, ()), strict=False)
        found += [(f'the {name} of "{label}"', value) for label, value in entries]
    culprit, value = next((f for f in found if not np.isfinite(f[1])), ("a total", np.inf))
    raise SimulationError(
        f"in year {state.year}, {culprit} became {value}. Check what limits growth, and any stage "
        "or agent of your own."
    )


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
        x, ledger = run_year(layout.arrive(values, x, inputs, rationed))
    return x, outputs(layout, ledger)
