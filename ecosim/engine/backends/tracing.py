"""The year as a CasADi function, traced once for each structure of web."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecosim.engine.backends.interrupts import interruptible
from ecosim.engine.layout import Layout
from ecosim.engine.parameters import Values
from ecosim.engine.year import advance, outputs, run_year
from ecosim.errors import TraceError
from ecosim.laws import Vessels
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

KEPT_TRACES = 64
MOST_SUBSTEPS_CHECKED = 16
MOST_SEASONS_WRITTEN_OUT = 4
"""For runs. With more, calling one season costs less than compiling each of them."""

_traces: OrderedDict[Hashable, tuple[Any, Any]] = OrderedDict()
_lock = threading.RLock()


@dataclass(frozen=True)
class TracedYear:
    """`step(x, inputs, theta)` gives the next x and the outputs; `start(theta)` gives the first x.

    Webs with equal `key` share these two CasADi functions.
    """

    layout: Layout
    step: Any
    start: Any
    key: Hashable

    def at_effort(self, x: Any, effort: Any, inputs: Any, theta: Any) -> tuple[Any, Any]:
        """`step` on CasADi's symbols, with the efforts in x replaced by these."""
        x = type(x)(x)  # a copy
        x[self.layout.states["capacity"]] = effort
        return self.step(x, inputs, theta)

    def numeric(self) -> Callable[[Array, Array], list[Array]]:
        """`step` at the layout's theta, from and to NumPy arrays."""
        from ecosim.engine.backends.evaluator import Evaluator

        step = Evaluator(self.step)
        return lambda x, inputs: step(x, inputs, self.layout.theta)


def trace(
    web: FoodWeb | Layout,
    *,
    rationed: bool = True,
    free: Iterable[str] | str = (),
    for_runs: bool = False,
    arrived: bool = False,
) -> TracedYear:
    """The web's year on symbols, checked against the same year in NumPy unless that is slow.

    Parameters that are exactly 0 or 1 become constants, unless their paths are in `free` or it is
    `"all"`. Without `rationed`, nothing keeps stocks or effort above zero, so the year is smooth.
    A trace `for_runs` suits a `Rollout` rather than a solver: continuous timing's steps are never
    written out, and a NaN from a user's law survives a maximum or minimum, as it does in NumPy.
    With `arrived`, the step starts from a state on which the year's drivers have already acted.

    >>> from ecosim.engine import trace
    >>> year = trace(es.catalog.gordon_schaefer())
    >>> theta = year.layout.theta
    >>> year.step(year.start(theta), 0, theta)[0]
    DM([950, 5.8])
    """
    layout = web if isinstance(web, Layout) else Layout(web)
    if culprit := agents_in(layout.web):
        raise TraceError(f"{culprit} cannot be traced, because Mesa agents are plain Python.")
    free = free if isinstance(free, str) else list(free)
    repeats = layout.timing.continuous or layout.web.seasons > MOST_SEASONS_WRITTEN_OUT
    style = for_runs and repeats, for_runs and layout.foreign
    key = (structure_of(layout, free), rationed, style, arrived)
    with _lock:
        # Users' code may read more than its fields, so its old trace is never taken on trust.
        if layout.foreign or key not in _traces:
            with interruptible():
                functions = _build(layout, _constants(layout, free), rationed, style, arrived)
                if key not in _traces or functions[0].serialize() != _traces[key][0].serialize():
                    if layout.foreign or not _is_long(layout):
                        _check(layout, functions[0], rationed, arrived)
                    _traces[key] = functions
        _traces.move_to_end(key)
        if len(_traces) > KEPT_TRACES:
            _traces.popitem(last=False)
        step, start = _traces[key]
    return TracedYear(layout, step, start, (key, step) if layout.foreign else key)


def structure_of(layout: Layout, free: Iterable[str] | str = ()) -> Hashable:
    """All that a trace depends on. Webs that differ only in their numbers have the same."""
    return (
        (layout.timing, layout.substeps, layout.stages),
        (space := layout.web.space) and (space.patches, space.as_rates),
        (layout.web.seasons, layout.web.schedule.every_season),
        (*layout.series_places, *layout.carried.of.tolist(), *layout.web.history.in_long_run),
        layout.web.first_year if layout.foreign else None,  # a policy's first memory may read it
        layout.structure,
        (constant := _constants(layout, free)).tobytes() + layout.theta[constant].tobytes(),
    )


def agents_in(web: FoodWeb) -> str | None:
    """The first thing in a web that needs Mesa to run, if any does."""
    for create in web.agents:
        return f"agent {getattr(create, '__name__', create)}"
    for name, fleet in web.fleets.items():
        if isinstance(fleet.behaviour, Vessels):
            return f'the vessels of fleet "{name}"'
    return None


def _constants(layout: Layout, free: Iterable[str] | str) -> Array:
    constant = layout.constant_slots()
    if free == "all":
        constant[:] = False
    else:
        for path in [free] if isinstance(free, str) else free:
            constant[layout.slots(path)] = False
    constant[:2] = True  # the defaults, which no path reaches
    return constant


def _build(
    layout: Layout, constant: Array, rationed: bool, style: tuple[bool, bool], arrived: bool
) -> tuple[Any, Any]:
    import casadi as ca

    from ecosim.engine.backends.derived_steps import with_cse
    from ecosim.engine.backends.symbols import Style, Symbolic, column, styled

    sizes = {"x": layout.state_size, "inputs": layout.input_size, "theta": len(layout.theta)}
    x, inputs, theta = (ca.SX.sym(name, size) for name, size in sizes.items())
    symbols: list[Any] = [Symbolic(vector) for vector in (x, inputs, theta)]
    folded = np.where(constant, layout.theta, symbols[2])
    with styled(Style(*style)):
        given = Values(folded), symbols[0], symbols[1]
        state = layout.unpack(*given) if arrived else layout.arrive(*given, rationed)
        after, ledger = run_year(state)
    results = after, outputs(layout, ledger)
    step = with_cse("year", [x, inputs, theta], [*map(column, results)])
    return step, ca.Function("start", [theta], [column(layout.start(folded))])


def _is_long(layout: Layout) -> bool:
    """Whether NumPy takes so long over a year that only users' code is worth checking."""
    return layout.timing.continuous and layout.substeps > MOST_SUBSTEPS_CHECKED


def _check(layout: Layout, step: Any, rationed: bool, arrived: bool) -> None:
    x, inputs = layout.start(), layout.inputs(1, seed=0)[0]
    expected = advance(layout, x, inputs, rationed=rationed)
    if arrived:
        x = layout.arrive(layout.values, x, inputs).vector()
    for ours, theirs in zip(step(x, inputs, layout.theta), expected, strict=True):
        scale = np.abs(np.concatenate([x, theirs[np.abs(theirs) < 1e30]])).max(initial=0)
        if not np.allclose(ours.full().ravel(), theirs, rtol=1e-8, atol=1e-12 * scale):
            raise TraceError(
                f'web "{layout.web.name}" gives other numbers when traced. '
                "A law or stage of yours may draw random numbers or keep state."
            )
