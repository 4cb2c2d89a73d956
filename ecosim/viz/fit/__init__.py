"""Figures of a fit. The first that is registered, the overview, is the default."""

from ecosim.viz.fit import observations, status

__all__ = ["observations", "status"]
