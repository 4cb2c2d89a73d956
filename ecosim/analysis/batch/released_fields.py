"""The fields that each class had in release 0.1.0, in order. Stored fingerprints depend on this.

Never edit a row: a field added since then counts only where it is not at its default.
"""

RELEASED_FIELDS = {
    "BeddingtonDeAngelis": "attack handling interference",
    "Berryman": "demand support",
    "BestPolicy": "parameters years discount objective runs min_biomass max_risk seed",
    "BevertonHolt": "alpha beta",
    "ByAge": "values of",
    "CatchQuota": "name fleets species quota",
    "Closure": "name fleets species years",
    "CobbDouglas": "effort_elasticity stock_elasticity share_elasticity",
    "Cohort": "age numbers weight maturity fecundity mortality survival increment",
    "Competition": "strength",
    "ConstantRecruitment": "numbers",
    "CriticalDepensation": "r K threshold",
    "Driver": "name on",
    "Efficiency": "rate",
    "EffortPath": "efforts",
    "EffortQuota": "name fleets species quota",
    "EffortTax": "name fleets species rate",
    "Fishing": "catchability price harvest demand selectivity discard",
    "Fleet": "name effort cost behaviour cost_exponent idle_cost damage",
    "ForagingArena": "attack exchange",
    "Gompertz": "r K",
    "HabitatDamage": "damage",
    "HarvestControlRule": "name fleets species rate trigger limit error delay",
    "HockeyStick": "plateau threshold",
    "HollingI": "attack",
    "HollingII": "attack handling",
    "HollingIII": "attack handling exponent",
    "Inflow": "supply loss",
    "IsoelasticDemand": "flexibility reference",
    "KnifeEdge": "age",
    "LandingsTax": "name fleets species rate",
    "LimitedEntry": "name fleets species max_effort",
    "LinearDemand": "slope",
    "Logistic": "r K",
    "LogisticSelectivity": "age50 width",
    "MEY": (
        "min_effort max_effort starts seed progress objective effort_ratio min_fraction "
        "max_fraction min_biomass discount"
    ),
    "MSY": (
        "min_effort max_effort starts seed progress objective effort_ratio min_fraction "
        "max_fraction min_biomass"
    ),
    "Mortality": "rate",
    "Named": "name",
    "Nash": "min_effort max_effort starts seed progress coalitions",
    "Noise": "name on sigma autocorrelation correlation",
    "NumericalResponse": "rate upkeep share",
    "OpenAccess": "entry exit",
    "PellaTomlinson": "r K shape",
    "Policy": "name fleets species",
    "PowerDamage": "scale exponent",
    "PowerValue": "scale exponent",
    "Predation": "response conversion measure impact",
    "Producer": "r crowding mortality",
    "RatioDependent": "attack handling",
    "Recycling": "remains unassimilated",
    "Ricker": "alpha beta",
    "Shock": "name on year factor duration",
    "SoleOwner": (
        "min_effort max_effort starts seed progress objective effort_ratio min_fraction "
        "max_fraction min_biomass years discount effort max_change keep_stocks smoothing guess"
    ),
    "Species": "name biomass growth cohorts recruitment lag plus_group nonmarket",
    "TimeSeries": "name on values",
    "Vessels": "count size entry exit skill_spread cost_spread quota",
    "WeightGain": "rate",
}
