"""The one meaning of time: a web in the long run, under an optimiser, and moved to a later year.

Each component says what becomes of its own part, and every analysis starts from these functions.

| | `long_run` | `planned` | `continued` |
|---|---|---|---|
| Noise | gone | gone, unless `noisy` | goes on from its last value |
| Uncertainty | gone | gone, unless `noisy` | keeps its draw; the stocks are now known |
| Shock | over, but lasting on a constant | stays, unless on a control | stays at its year |
| Time series | its last value | stays, unless on a control | stays at its years |
| Fleet | as it is, or its path's last effort | holds a given effort | goes on from its effort |
| Policy | its `in_long_run` | only its selectivity, and taxes if `taxed` | keeps its memory |
| A user's code | sees a late year | sees the year | sees the year |
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ecosim.engine.component import Plan
from ecosim.engine.components import COMPONENTS
from ecosim.engine.layout import Layout
from ecosim.engine.state import LATE_YEAR, State
from ecosim.engine.timing import instantaneous
from ecosim.engine.year import advance, run_stage, run_year
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array, is_foreign
from ecosim.laws.by_season import yearly_mean
from ecosim.web import FoodWeb, Shock
from ecosim.web.foodweb import check_web
from ecosim.web.history import History

LATER = (*range(1, 101), 365, 1000, LATE_YEAR, 9 * LATE_YEAR + 1)
"""The years after the late one in which a user's code must give the same, to have a long run."""


def long_run(web: FoodWeb) -> FoodWeb:
    """The time-invariant web that this one tends to: no noise, and every series at its last value.

    Raises `InvalidValueError` if a user's code never stops changing with the year.
    """
    check_web(web)
    stationary = _with_lasting_shocks(web)
    for kind in COMPONENTS:
        stationary = kind.in_long_run(stationary)
    stationary = stationary.copy()
    if stationary.schedule.functions or any(map(is_foreign, stationary._members.values())):
        stationary.history = replace(
            stationary.history, in_long_run=_checked_year_readers(stationary)
        )
    return stationary


def planned(
    web: FoodWeb, controls: Iterable[str] = (), *, taxed: bool = False, noisy: bool = False
) -> FoodWeb:
    """The web in which nothing overrules an optimiser's efforts, or the paths in `controls`.

    With `taxed`, taxes stay. With `noisy`, noise does, as for the replay of a plan.
    """
    check_web(web)
    plan = Plan({*controls, *(f"{name}.effort" for name in web.fleets)}, taxed, noisy)
    for kind in COMPONENTS:
        web = kind.under_plan(web, plan)
    return web


def started_at(layout: Layout, x: Array, *, with_history: bool = True) -> FoodWeb:
    """The layout's web, starting from a state vector in its own first year.

    Without `with_history`, what has no path, such as past spawners, follows from what has.
    """
    web = layout.web
    for part in layout.components:
        web = part.before_restart(web)
    state = dict(zip(layout.state_labels, x.tolist(), strict=True))
    paths = state.keys() & set(web.parameters().index)
    paths &= {label for label, slot in zip(state, layout.starting_slots, strict=True) if slot}
    web = web.with_parameters({path: state[path] for path in paths})
    rest = {label: value for label, value in state.items() if label not in paths}
    web.history = replace(web.history, state=rest if with_history else {})
    return web


def continued(state: State) -> FoodWeb:
    """The web that goes on from a state whose year has arrived, and has not begun."""
    layout, first = state.layout, state.layout.web.first_year or 0
    web = started_at(layout, layout.drivers.before_shocks(state))
    web.first_year = state.year
    past = dict(web.history.state)
    if state.year == first:  # no noise has been drawn yet, so there is none to go on from
        noise = set(layout.state_labels[layout.states["noise"]])
        for label in noise - layout.web.history.state.keys():
            past.pop(label, None)
    web.history = replace(web.history, years=web.history.years + state.year - first, state=past)
    return web


def _with_lasting_shocks(web: FoodWeb) -> FoodWeb:
    """The web with its shocks applied to state that never recovers, such as a fixed habitat."""
    shocks = [driver for driver in web.drivers.values() if isinstance(driver, Shock)]
    if not shocks or not Layout(web).drivers.on_state:
        return web
    plain = web._undriven({path for shock in shocks for path in shock.on}, Shock)
    layout, first = Layout(instantaneous(plain)), web.first_year or 0
    start, inputs = layout.start(), layout.inputs(1)[0]
    constant = layout.starting_slots > 0
    for x in (start, 0.9 * start + 0.01 * layout.scales(start)):
        constant &= advance(layout, x, inputs)[0] == x
    changed = start.copy()
    for effect in Layout(web).drivers.on_state:
        if isinstance(shock := effect.driver, Shock):
            remaining = max(shock.year + shock.duration - max(shock.year, first), 0)
            changed[layout.entries_moved_by(effect)] *= yearly_mean(shock.factor) ** remaining
    marked = np.flatnonzero(constant & (changed != start))
    return web.with_parameters({layout.state_labels[i]: changed[i] for i in marked})


def _checked_year_readers(web: FoodWeb) -> tuple[str, ...]:
    """The names of all the user's parts that may read the year. Raises unless each converges."""
    web = instantaneous(web).copy()
    web.history = History(web.history.years, web.history.state)
    layout = Layout(web)
    readers: dict[str, Callable[[State], Sequence[Any]]] = {
        name: partial(_stage_result, name, function)
        for name, function in web.schedule.functions.items()
    }
    for part in layout.components:
        readers |= part.year_readers()
    if not readers:
        return ()
    seen: dict[str, State] = {}
    x = layout.start()
    x = np.where(x == 0, layout.scales(x), x)  # at zero, a factor that varies would not show
    with np.errstate(all="ignore"):
        state = layout.arrive(layout.values, x, layout.inputs(1)[0])
        run_year(state, lambda moment, now: seen.setdefault(moment, now))
        for name, read in readers.items():
            state = seen.get(f"before_{name}") or seen["investment"].with_accounts()
            _check_limit(web, name, read, state)
    return tuple(sorted(readers))


def _stage_result(name: str, function: Callable[[State], State], state: State) -> list[Array]:
    return [run_stage(name, function, state).vector()]


def _check_limit(
    web: FoodWeb, name: str, read: Callable[[State], Sequence[Any]], state: State
) -> None:
    def result(later: int) -> Array:
        return np.hstack([0.0, *map(np.ravel, read(state.replace(years_ahead=LATE_YEAR + later)))])

    limit = result(0)
    near = 1e-5 * np.abs(limit) + 1e-5 * np.abs(result(-LATE_YEAR)) + 1e-300
    with np.errstate(invalid="ignore"):
        differs = any((np.abs(result(later) - limit) > near).any() for later in LATER)
    # Code that differs from call to call is random, not a function of the year.
    if differs and np.array_equal(result(0), limit, equal_nan=True):
        raise InvalidValueError(
            f'web "{web.name}" has no long run, because "{name}" never stops changing with the '
            "year. Simulate it, or let that settle after some year."
        )
