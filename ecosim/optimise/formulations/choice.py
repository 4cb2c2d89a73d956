"""Choosing a formulation: exact derivatives if the web can be traced, and else the scheduler."""

from ecosim.errors import TraceError
from ecosim.optimise.formulations.black_box import SchedulerStates, warn_of_stepping
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.problem import Problem


def steady_states(problem: Problem) -> SteadyStates:
    """Exact steady states if the web can be traced, and otherwise those of the scheduler."""
    from ecosim.optimise.formulations.steady_nlp import TracedStates

    try:
        return TracedStates(problem)
    except TraceError as blocker:
        warn_of_stepping(blocker)
        return SchedulerStates(problem)
