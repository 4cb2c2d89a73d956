"""Turning each way of naming a regime into the web that plays it out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ecosim.analysis.regimes.best_policy import PolicySolution
from ecosim.analysis.regimes.deregulation import (
    fixed_fleets,
    forced_fleets,
    has_prices,
    open_access,
)
from ecosim.analysis.regimes.findings import (
    AS_GIVEN,
    CONSTANT,
    NASH,
    OPEN_ACCESS,
    PATH,
    RULE,
    TAXES,
)
from ecosim.analysis.regimes.owner import Owner, golden_rule
from ecosim.analysis.regimes.taxes import design_taxes
from ecosim.engine.batched import is_random
from ecosim.engine.time import planned
from ecosim.errors import ConvergenceError, DuplicateNameError, InvalidValueError, check_choice
from ecosim.model import Run, simulate
from ecosim.optimise import Feedback, FeedbackSolution, Nash, Optimiser, SoleOwner, Solution
from ecosim.optimise.decisions import with_decisions
from ecosim.web import FoodWeb, Policy
from ecosim.web.own_laws import overrides

BUILT_IN = (AS_GIVEN, OPEN_ACCESS, NASH, TAXES, CONSTANT, PATH, RULE)

Efforts: TypeAlias = Mapping[str, Any] | pd.Series | pd.DataFrame
Regime: TypeAlias = (
    str | Policy | Sequence[Policy] | Optimiser | FeedbackSolution | FoodWeb | Efforts
)


class Plan(NamedTuple):
    """The web that plays a regime out, and whether a sole owner chose it.

    A path of effort ends with its horizon, so its long run is a `steady` state, if one is found.
    A `replay` is the run of the plan without noise, where its search has made one.
    """

    web: FoodWeb
    owned: bool = False
    steady: Callable[[], Solution | None] | None = None
    replay: Run | None = None

    def run(self, years: int, seed: int | None) -> Run:
        """The regime's run, which is its replay if nothing in the web is left to chance."""
        if self.replay is None or self.web.drivers or is_random(self.web):
            return simulate(self.web, years, seed)
        run = copy(self.replay)
        run.seed = seed
        return run


def default_regimes(web: FoodWeb) -> list[str]:
    """The built-in regimes that mean something on this web."""
    if not web.fleets:
        return [AS_GIVEN]
    if not has_prices(web):
        return [AS_GIVEN, CONSTANT, PATH]
    given = [AS_GIVEN] if web.policies or fixed_fleets(web) or forced_fleets(web) else []
    game = [NASH] if len(web.fleets) > 1 else []
    return [*given, OPEN_ACCESS, *game, CONSTANT, PATH]


def name_regimes(regimes: Mapping[str, Regime] | Iterable[Regime]) -> dict[str, Regime]:
    """The regimes by name, each checked before any is solved."""
    if isinstance(regimes, str | Policy | Optimiser | FeedbackSolution | FoodWeb):
        regimes = [regimes]
    if not isinstance(regimes, Iterable):
        raise InvalidValueError(f"regimes must be a list, or a mapping by name; got {regimes!r}.")
    pairs = regimes.items() if isinstance(regimes, Mapping) else map(_with_name, regimes)
    named: dict[str, Regime] = {}
    for name, regime in pairs:
        _check(name, regime)
        if str(name) in named:
            raise DuplicateNameError(
                f'two regimes are called "{name}". Name them in a mapping: {{"name": regime}}.'
            )
        named[str(name)] = regime
    if not named:
        raise InvalidValueError("regimes is empty. Name at least one, or leave it out.")
    return named


def _with_name(regime: Any) -> tuple[str, Any]:
    if isinstance(regime, str):
        return regime, regime
    if isinstance(regime, tuple) and len(regime) == 2 and isinstance(regime[0], str):
        return regime
    if isinstance(regime, Optimiser):
        return type(regime).__name__, regime
    if isinstance(regime, FeedbackSolution):
        return regime.policy.name, regime
    if isinstance(regime, Policy | FoodWeb):
        return regime.name, regime
    if _are_policies(regime):
        return " + ".join(policy.name for policy in regime), regime
    return "given effort", regime


def _are_policies(regime: object) -> bool:
    return isinstance(regime, list | tuple) and all(isinstance(p, Policy) for p in regime)


def _check(name: str, regime: object) -> None:
    kinds = (Policy, Optimiser, FeedbackSolution, FoodWeb, Mapping, pd.Series, pd.DataFrame)
    if isinstance(regime, str):
        check_choice("built-in regime", regime, BUILT_IN)
    elif not isinstance(regime, kinds) and not _are_policies(regime):
        raise InvalidValueError(
            f'regime "{name}" must be a built-in name, a policy or list of them, an optimiser, '
            f"efforts by fleet, or a web; got {regime!r}."
        )


def plan(regime: Regime, owner: Owner) -> Plan:
    """Solve a regime if it needs solving. Raises ConvergenceError if that fails."""
    web = owner.web
    if isinstance(regime, str):
        return _built_in(regime, owner)
    if isinstance(regime, FoodWeb):
        return Plan(owner.start.applied(regime))
    if isinstance(regime, Optimiser | FeedbackSolution):
        solution = regime.solve(web) if isinstance(regime, Optimiser) else regime
        if isinstance(solution, FeedbackSolution):
            return Plan(_playing(solution, web), owned=solution.payoffs is None)
        steady = None
        if isinstance(solution.effort, pd.DataFrame) and isinstance(regime, SoleOwner | Nash):
            steady = partial(golden_rule, regime, web)
        return Plan(_playing(solution, web), steady=steady)
    if isinstance(regime, Policy):
        return Plan(web.with_members(regime))
    if isinstance(regime, Sequence):
        return Plan(web.with_members(*regime))
    return Plan(web.with_effort(regime))


def _built_in(name: str, owner: Owner) -> Plan:
    web = owner.web
    if name == OPEN_ACCESS:
        return Plan(owner.start.applied(open_access(web)))
    if name == NASH:
        game = Nash(max_effort=owner.max_effort)
        return Plan(_playing(game.solve(owner.free), owner.free))
    if name == TAXES:
        return Plan(owner.start.applied(design_taxes(web, owner.discount)[2]))
    if name == AS_GIVEN:
        return Plan(web)
    if name == RULE:
        options: dict[str, Any] = {"objective": owner.objective, "max_effort": owner.max_effort}
        rule = Feedback(owner.years, owner.discount, runs=2, **options).solve(owner.free)
        return Plan(_playing(rule, owner.free), owned=True)
    best, steady = (
        (owner.constant, None) if name == CONSTANT else (owner.path, lambda: owner.long_run)
    )
    return Plan(_playing(best, owner.free), owned=True, steady=steady, replay=best.run)


def _playing(solution: Solution, web: FoodWeb) -> FoodWeb:
    """The solution's efforts and controls, or its rule, on the web's own stocks and noise."""
    if not solution.converged:
        raise ConvergenceError("the search did not converge.")
    if isinstance(solution, PolicySolution):
        return solution.run.web
    taxed = any(overrides(rule, Policy, "tax") for rule in solution.run.web.policies.values())
    if isinstance(solution, FeedbackSolution):
        return planned(web, taxed=taxed, noisy=True).with_members(solution.policy)
    controls = dict(solution.controls.items())
    free = planned(web, controls, taxed=taxed, noisy=True)
    return with_decisions(free.with_effort(solution.effort), controls)
