"""Estimating a web's parameters from time series.

`estimate` checks the arguments, and `maximum` solves the `Problem` that they make. A `Hindcast`
predicts the observations. Their likelihood is a `Likelihood`, maximised by `search`, or with
process error a `StateSpace`, integrated by `laplace`. `diagnosis` judges the maximum, and `status`,
`profile`, `retrospective` and `continuing` go on from it.
"""

from ecosim.analysis.fitting.estimate import fit
from ecosim.analysis.fitting.profile import Profile
from ecosim.analysis.fitting.result import Fit
from ecosim.analysis.fitting.retrospective import Retrospective

__all__ = ["Fit", "Profile", "Retrospective", "fit"]
