"""The vocabulary of format 1, which reading and writing share."""

from typing import NamedTuple

from ecosim.web import Policy, Process, Variable
from ecosim.web.drivers import Driver
from ecosim.web.links import Competition, Fishing, HabitatDamage, Link, Predation, Recycling

FORMAT = 1

MEMBER_SECTIONS: dict[str, type] = {
    "variables": Variable,
    "policies": Policy,
    "processes": Process,
    "drivers": Driver,
}
"""The headings of what is not in the graph. Each may refer to those before it."""

TYPE = "type"
"""The key that names the class of a law, policy or driver."""

BY_SEASON = "by_season"
"""The only key of a number that differs among the seasons."""

BUILT_IN = "ecosim."
"""Put before a built-in class's name where a user's class has taken that name."""

_FIRST_NAMES = """
BeddingtonDeAngelis Berryman BevertonHolt CatchQuota Closure CobbDouglas ConstantRecruitment
CriticalDepensation Efficiency EffortPath EffortQuota EffortTax ForagingArena Gompertz
HarvestControlRule HockeyStick HollingI HollingII HollingIII Inflow IsoelasticDemand KnifeEdge
LandingsTax LimitedEntry LinearDemand Logistic LogisticSelectivity Mortality Noise
NumericalResponse OpenAccess PellaTomlinson PowerDamage PowerValue Producer RatioDependent
Ricker Schaefer Shock TimeSeries Vessels WeightGain
"""
FIRST_NAMES = frozenset(_FIRST_NAMES.split())
"""The classes of the first release, whose names no user's class can take."""


class LinkSection(NamedTuple):
    """How a kind of link is written: its class, and the keys that name its two ends."""

    link: type[Link]
    source: str
    target: str


LINK_SECTIONS = {
    "predation": LinkSection(Predation, "prey", "predator"),
    "competition": LinkSection(Competition, "competitor", "species"),
    "fishing": LinkSection(Fishing, "species", "fleet"),
    "habitat_damage": LinkSection(HabitatDamage, "fleet", "species"),
    "recycling": LinkSection(Recycling, "source", "into"),
}
