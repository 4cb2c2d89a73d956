"""A web's year on flat arrays, in NumPy or traced."""

from ecosim.engine.layout import Layout as Layout
from ecosim.engine.state import State
from ecosim.engine.tracing import TracedYear as TracedYear
from ecosim.engine.tracing import trace as trace
from ecosim.engine.year import advance as advance
from ecosim.engine.year import instantaneous as instantaneous

__all__ = ["State"]
