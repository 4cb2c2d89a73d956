"""Estimating a web's parameters from time series."""

from ecosim.analysis.fitting.estimate import fit
from ecosim.analysis.fitting.result import Fit

__all__ = ["Fit", "fit"]
