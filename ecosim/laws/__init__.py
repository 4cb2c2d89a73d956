"""The formulas, one family a file."""

from ecosim.laws.base import Law, parameter
from ecosim.laws.behaviour import Behaviour, EffortPath, OpenAccess
from ecosim.laws.by_age import ByAge, PerAge
from ecosim.laws.by_season import BySeason
from ecosim.laws.capital import Capital
from ecosim.laws.conversion import Conversion, Efficiency, NumericalResponse, WeightGain
from ecosim.laws.demand import Demand, IsoelasticDemand, LinearDemand
from ecosim.laws.dependence import Dependence, GaussianDependence, LinearDependence, PowerDependence
from ecosim.laws.growth import (
    CriticalDepensation,
    Gompertz,
    Growth,
    Inflow,
    Logistic,
    Migrating,
    Mortality,
    PellaTomlinson,
    Producer,
)
from ecosim.laws.harvest import CobbDouglas, Harvest, Schaefer
from ecosim.laws.movement import Connectivity, Diffusion, Movement, Pooled, Taxis
from ecosim.laws.recruitment import (
    BevertonHolt,
    ConstantRecruitment,
    HockeyStick,
    Recruitment,
    Ricker,
)
from ecosim.laws.response import (
    BalancedArena,
    BeddingtonDeAngelis,
    Berryman,
    ForagingArena,
    HollingI,
    HollingII,
    HollingIII,
    RatioDependent,
    Response,
)
from ecosim.laws.selectivity import (
    KnifeEdge,
    LengthSelectivity,
    LogisticSelectivity,
    MeshSelectivity,
    Selectivity,
)
from ecosim.laws.services import Damage, NonMarketValue, PowerDamage, PowerValue
from ecosim.laws.utility import ExponentialUtility, LogUtility, PowerUtility, Utility
from ecosim.laws.vessels import Vessels

__all__ = [
    "BalancedArena",
    "BeddingtonDeAngelis",
    "Behaviour",
    "Berryman",
    "BevertonHolt",
    "ByAge",
    "BySeason",
    "Capital",
    "CobbDouglas",
    "Connectivity",
    "ConstantRecruitment",
    "Conversion",
    "CriticalDepensation",
    "Damage",
    "Demand",
    "Dependence",
    "Diffusion",
    "Efficiency",
    "EffortPath",
    "ExponentialUtility",
    "ForagingArena",
    "GaussianDependence",
    "Gompertz",
    "Growth",
    "Harvest",
    "HockeyStick",
    "HollingI",
    "HollingII",
    "HollingIII",
    "Inflow",
    "IsoelasticDemand",
    "KnifeEdge",
    "Law",
    "LengthSelectivity",
    "LinearDemand",
    "LinearDependence",
    "LogUtility",
    "Logistic",
    "LogisticSelectivity",
    "MeshSelectivity",
    "Migrating",
    "Mortality",
    "Movement",
    "NonMarketValue",
    "NumericalResponse",
    "OpenAccess",
    "PellaTomlinson",
    "PerAge",
    "Pooled",
    "PowerDamage",
    "PowerDependence",
    "PowerUtility",
    "PowerValue",
    "Producer",
    "RatioDependent",
    "Recruitment",
    "Response",
    "Ricker",
    "Schaefer",
    "Selectivity",
    "Taxis",
    "Utility",
    "Vessels",
    "WeightGain",
    "parameter",
]
