"""The description of a food web: nodes, links, variables, processes, policies and drivers."""

from ecosim.web.collapse import Collapse
from ecosim.web.drivers import Follow, Noise, Shock, TimeSeries, Uncertainty
from ecosim.web.feedback_rule import FeedbackRule
from ecosim.web.foodweb import FoodWeb
from ecosim.web.nodes import Cohort, Fleet, Species
from ecosim.web.patches import grid
from ecosim.web.paths import Units
from ecosim.web.policies import (
    BuyBack,
    Closure,
    EffortQuota,
    EffortTax,
    LandingsTax,
    LimitedEntry,
    Policy,
)
from ecosim.web.processes import Mutualism, Process, Transfer
from ecosim.web.quotas import CatchQuota, HarvestControlRule, LandingObligation, TargetF
from ecosim.web.reserves import Reserve
from ecosim.web.space import Grounds
from ecosim.web.stanzas import Stanzas
from ecosim.web.variables import Variable

__all__ = [
    "BuyBack",
    "CatchQuota",
    "Closure",
    "Cohort",
    "Collapse",
    "EffortQuota",
    "EffortTax",
    "FeedbackRule",
    "Fleet",
    "Follow",
    "FoodWeb",
    "Grounds",
    "HarvestControlRule",
    "LandingObligation",
    "LandingsTax",
    "LimitedEntry",
    "Mutualism",
    "Noise",
    "Policy",
    "Process",
    "Reserve",
    "Shock",
    "Species",
    "Stanzas",
    "TargetF",
    "TimeSeries",
    "Transfer",
    "Uncertainty",
    "Units",
    "Variable",
    "grid",
]
