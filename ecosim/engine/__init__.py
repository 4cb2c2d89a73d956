"""A web's year on flat arrays, in NumPy or traced."""

from ecosim.engine.backends.tracing import TracedYear as TracedYear
from ecosim.engine.backends.tracing import trace as trace
from ecosim.engine.layout import Layout as Layout
from ecosim.engine.space import SpreadLayout as SpreadLayout  # so that Layout(web) finds it
from ecosim.engine.state import State
from ecosim.engine.timing import instantaneous as instantaneous
from ecosim.engine.year import advance as advance

__all__ = ["State"]
