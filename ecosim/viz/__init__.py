"""Figures, the report and the app. Matplotlib and Solara are imported only when one is made."""

from ecosim.viz.dispatch import plot
from ecosim.viz.reporting import report

__all__ = ["plot", "report"]
