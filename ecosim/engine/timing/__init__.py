"""How the flows of a year combine. Only this folder knows which timing is in force."""

from dataclasses import replace

from ecosim.engine.timing.baranov import Baranov
from ecosim.engine.timing.base import Timing
from ecosim.engine.timing.continuous import Continuous
from ecosim.engine.timing.discrete import Sequential, Simultaneous
from ecosim.errors import InvalidValueError
from ecosim.web import FoodWeb

__all__ = ["Timing", "as_ode", "instantaneous", "timing_of"]

_BY_NAME = {
    kind.__name__.lower(): kind() for kind in (Simultaneous, Sequential, Baranov, Continuous)
}


def timing_of(web: FoodWeb) -> Timing:
    """The timing that a web names."""
    return _BY_NAME[web.timing]


def as_ode(web: FoodWeb) -> FoodWeb:
    """A copy whose yearly changes are read as the rates of an ODE."""
    if web.seasons > 1:
        raise InvalidValueError(
            f'web "{web.name}" has seasons, so it is no autonomous ODE. Use dynamics="map", which '
            "analyses the change over a whole year."
        )
    retimed = web.copy()
    retimed.timing = "continuous"
    retimed.check()
    return retimed


def instantaneous(web: FoodWeb) -> FoodWeb:
    """For continuous timing, the web whose yearly change is the ODE's rate; else the web itself."""
    if not timing_of(web).continuous:
        return web
    retimed = web.copy()
    retimed.timing = "simultaneous"
    retimed.space = retimed.space and replace(retimed.space, as_rates=True)
    return retimed
