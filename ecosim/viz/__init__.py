"""Figures, the report and the app. Matplotlib is imported only when a figure is made."""

from ecosim.viz.dispatch import plot
from ecosim.viz.reporting import report

__all__ = ["plot", "report"]
