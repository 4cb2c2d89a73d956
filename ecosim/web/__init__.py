"""The description of a food web: nodes, links, policies, drivers and parameter paths."""

from ecosim.web.drivers import Noise, Shock, TimeSeries
from ecosim.web.foodweb import FoodWeb
from ecosim.web.nodes import Cohort, Fleet, Species
from ecosim.web.paths import Units
from ecosim.web.policies import (
    CatchQuota,
    Closure,
    EffortQuota,
    EffortTax,
    HarvestControlRule,
    LandingsTax,
    LimitedEntry,
    Policy,
)

__all__ = [
    "CatchQuota",
    "Closure",
    "Cohort",
    "EffortQuota",
    "EffortTax",
    "Fleet",
    "FoodWeb",
    "HarvestControlRule",
    "LandingsTax",
    "LimitedEntry",
    "Noise",
    "Policy",
    "Shock",
    "Species",
    "TimeSeries",
    "Units",
]
