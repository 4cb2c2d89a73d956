"""Carrying a run's state over to a changed web."""

from ecosim.engine import Layout, State
from ecosim.laws.base import Array
from ecosim.web import Fleet, Shock, TimeSeries


def hand_over(state: State, new: Layout, inputs: Array, reset: set[str]) -> Array:
    """The state as a vector of the new layout, matched by name.

    What is new, has a new starting value or is in `reset` starts afresh. A series or a shock that
    has just been added acts on the present year too.
    """
    old = state.layout
    now = dict(zip(old.state_labels, state.vector(), strict=True))
    before, after = (
        dict(zip(layout.state_labels, layout.theta[layout.starting_slots], strict=True))
        for layout in (old, new)
    )
    fleets = old.web.fleets
    reset = reset | {f"{n}.effort" for n, f in new.web.fleets.items() if _fixed(fleets.get(n), f)}
    x = new.start()
    for place, label in enumerate(new.state_labels):
        if label in now and label not in reset and before[label] == after[label]:
            x[place] = now[label]
    added = [
        effect
        for effect in new.drivers.on_state
        if (isinstance(effect.driver, TimeSeries) and effect.driver not in old.drivers.all)
        or (isinstance(effect.driver, Shock) and effect.driver.name not in old.web.drivers)
    ]
    return new.drivers.apply(added, x, new.unpack(new.values, x, inputs))


def _fixed(old: Fleet | None, new: Fleet) -> bool:
    """Whether a fleet has just been given a fixed effort, even if it is the one it started with."""
    if old is None or new is old or new.behaviour is not None:
        return False
    return old.behaviour is not None or new == old
