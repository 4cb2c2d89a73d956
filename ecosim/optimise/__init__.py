"""Optimiser plug-ins: each chooses efforts for a web, and replays them through the scheduler."""

from ecosim.optimise.base import Optimiser
from ecosim.optimise.coalitions import Cooperation, cooperation
from ecosim.optimise.feedback import Feedback, FeedbackNash, FeedbackSolution
from ecosim.optimise.msy_mey import MEY, MSY
from ecosim.optimise.nash import Nash
from ecosim.optimise.pareto_frontier import Frontier, frontier
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.solution import Solution

__all__ = [
    "MEY",
    "MSY",
    "Cooperation",
    "Feedback",
    "FeedbackNash",
    "FeedbackSolution",
    "Frontier",
    "Nash",
    "Optimiser",
    "SoleOwner",
    "Solution",
    "cooperation",
    "frontier",
]
