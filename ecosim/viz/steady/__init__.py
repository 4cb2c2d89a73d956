"""Figures of steady states. Importing this registers them with `plot`."""

from ecosim.viz.steady import advice, curves, dynamics, surfaces

__all__ = ["advice", "curves", "dynamics", "surfaces"]
