"""Figures, the report and the app. Matplotlib and Solara are imported only when one is made."""

from ecosim.viz.dispatch import plot

__all__ = ["plot"]
