"""Optimiser plug-ins: each chooses efforts for a web, and replays them through the scheduler."""

from ecosim.optimise.base import Optimiser
from ecosim.optimise.nash import Nash
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.solution import Solution
from ecosim.optimise.sustainable import MEY, MSY
from ecosim.optimise.trade_off import Frontier, frontier

__all__ = ["MEY", "MSY", "Frontier", "Nash", "Optimiser", "SoleOwner", "Solution", "frontier"]
