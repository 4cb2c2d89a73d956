"""Who manages a web and how: comparisons, corrective taxes, best policies and elasticities."""

from ecosim.analysis.regimes.best_policy import BestPolicy, PolicySolution
from ecosim.analysis.regimes.comparing import compare
from ecosim.analysis.regimes.comparison import Comparison
from ecosim.analysis.regimes.elasticity import Elasticities, elasticities
from ecosim.analysis.regimes.reserves import ReserveSearch, best_reserves
from ecosim.analysis.regimes.targets import target_rule
from ecosim.analysis.regimes.taxes import Taxes, optimal_taxes

__all__ = [
    "BestPolicy",
    "Comparison",
    "Elasticities",
    "PolicySolution",
    "ReserveSearch",
    "Taxes",
    "best_reserves",
    "compare",
    "elasticities",
    "optimal_taxes",
    "target_rule",
]
