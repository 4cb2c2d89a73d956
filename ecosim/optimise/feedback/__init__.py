"""Optimal feedback: the best rule from what is observed to effort or quota, under noise.

`fishery` turns a web into a year that takes decisions. `dynamic_programming` solves that on a grid,
and `policy_search` tunes a flexible rule on simulated runs. Either gives a `FeedbackRule`, which
`evaluation` then tries on runs that it has not seen.
"""

from ecosim.optimise.feedback.optimisers import Feedback, FeedbackNash
from ecosim.optimise.feedback.reinforcement_learning import gym_environment
from ecosim.optimise.feedback.solution import FeedbackSolution

__all__ = ["Feedback", "FeedbackNash", "FeedbackSolution", "gym_environment"]
