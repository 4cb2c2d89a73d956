"""Management strategy evaluation: several rules on several plausible webs, under shared shocks."""

from ecosim.analysis.mse.evaluating import evaluate_strategies
from ecosim.analysis.mse.result import StrategyEvaluation

__all__ = ["StrategyEvaluation", "evaluate_strategies"]
