"""The ways of giving the webs and the rules of an evaluation, and what each rule does to a web."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from ecosim.analysis.regimes import PolicySolution
from ecosim.errors import ConvergenceError, DuplicateNameError, InvalidValueError
from ecosim.optimise import FeedbackSolution, Optimiser, Solution
from ecosim.optimise.decisions import with_decisions
from ecosim.web import FoodWeb, Policy
from ecosim.web.foodweb import check_web

Strategy = Callable[[FoodWeb], FoodWeb]


def _by_name(given: Any, kind: str, name_of: Callable[[Any], str]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(name), item) for name, item in given.items()]
    else:
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        pairs = [(name_of(item), item) for item in (given if is_list else [given])]
    names = [name for name, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise DuplicateNameError(
                f'two {kind}s are called "{name}". Name them in a mapping: {{"name": {kind}}}.'
            )
    if not pairs:
        raise InvalidValueError(f"give at least one {kind} to evaluate.")
    return dict(pairs)


def named_webs(webs: Any) -> dict[str, FoodWeb]:
    """The operating models by name."""
    named = _by_name(webs, "web", lambda web: getattr(web, "name", ""))
    for web in named.values():
        check_web(web)
        if not web.links("fishing"):
            raise InvalidValueError(f'web "{web.name}" has no fishing for a rule to manage.')
    return named


def _are_policies(rule: object) -> bool:
    return isinstance(rule, list | tuple) and all(isinstance(part, Policy) for part in rule)


def _name_of(rule: Any) -> str:
    if isinstance(rule, Policy):
        return rule.name
    if _are_policies(rule):
        return " + ".join(policy.name for policy in rule) or "as given"
    if isinstance(rule, FeedbackSolution):
        return rule.policy.name
    return type(rule).__name__ if isinstance(rule, Optimiser | Solution) else "given effort"


def named_strategies(rules: Any, believed: FoodWeb) -> dict[str, Strategy]:
    """Each rule as a function of a web. Optimisers are solved on the web that is believed."""
    named = _by_name(rules, "rule", _name_of)
    kinds = (Policy, Optimiser, Solution, Mapping, pd.Series, pd.DataFrame)
    for name, rule in named.items():
        if not (isinstance(rule, kinds) or _are_policies(rule)):
            raise InvalidValueError(
                f'rule "{name}" must be a policy or a list of them, efforts by fleet, an optimiser '
                f"or its solution; got {rule!r}."
            )
    return {name: _strategy(name, rule, believed) for name, rule in named.items()}


def _strategy(name: str, rule: Any, believed: FoodWeb) -> Strategy:
    if isinstance(rule, Optimiser):
        rule = rule.solve(believed)
    if isinstance(rule, Solution):
        if not rule.converged:
            raise ConvergenceError(f'the search for rule "{name}" did not converge.')
        if not isinstance(rule, FeedbackSolution | PolicySolution):
            effort, controls = rule.effort, dict(rule.controls.items())
            return lambda web: with_decisions(web.with_effort(effort), controls)
        rule = list(rule.run.web.policies.values())
    if isinstance(rule, Policy):
        rule = [rule]
    return lambda web: web.with_members(*rule) if _are_policies(rule) else web.with_effort(rule)
