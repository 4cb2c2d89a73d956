"""Steady states of a traced year, from many starting points at once.

A `DynamicalSystem` scales the state and sorts it into groups that can be present or absent.
`attractor` finds the steady state that a start leads to, and `nearest_root` one of any type. They
are built on `pseudo_transient` and `newton`. Each returns `Roots`, with a `Status` for every start.
"""

from ecosim.engine.steady.newton import Roots, Status, linear_solve, newton
from ecosim.engine.steady.solvers import attractor, nearest_root, pseudo_transient
from ecosim.engine.steady.system import DynamicalSystem

__all__ = [
    "DynamicalSystem",
    "Roots",
    "Status",
    "attractor",
    "linear_solve",
    "nearest_root",
    "newton",
    "pseudo_transient",
]
