"""Running every rule on every web."""

import secrets
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ecosim.analysis.batch import ensemble
from ecosim.analysis.mse.performance import performance, reference_levels
from ecosim.analysis.mse.result import StrategyEvaluation
from ecosim.analysis.mse.strategies import named_strategies, named_webs
from ecosim.engine.batched import is_random
from ecosim.errors import EcosimError, InvalidValueError
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.progress import working
from ecosim.web import FoodWeb


def evaluate_strategies(
    webs: FoodWeb | Iterable[FoodWeb] | Mapping[str, FoodWeb],
    rules: Iterable[Any] | Mapping[str, Any],
    years: int = 50,
    runs: int = 1000,
    seed: int | None = None,
    *,
    discount: float = 0.035,
    limits: Mapping[str, float] | None = None,
) -> StrategyEvaluation:
    """Management strategy evaluation (MSE): run each rule on each plausible web, by Monte Carlo.

    Run i meets the same shocks and errors under every rule, and on every web whose noise has the
    same name and paths. A fit's `Uncertainty` is drawn alike.

    Args:
        webs: The operating models: one, a list, or a mapping by name.
        rules: A list, or a mapping by name. A rule is a policy or a list of them, which is added to
            each web; `[]`, for the web as it is; efforts by fleet; or an optimiser or its solution.
            An optimiser is solved on the first web only, as a manager who believed that would.
        limits: The biomass by species that counts as too low. By default, half of each fished
            stock's biomass at the MSY of its own web, or failing that a tenth of its start.

    >>> web = es.catalog.gordon_schaefer().with_members(es.Noise("sea", "fish.growth", sigma=0.3))
    >>> rules = {"open access": [], "hockey stick": es.HarvestControlRule("rule", 0.2, trigger=500)}
    >>> es.evaluate_strategies(web, rules, runs=100, seed=1).summary["risk"].to_dict()
    {'open access': 1.0, 'hockey stick': 0.0}
    """
    check_years(years, least=1)
    check_whole(runs, "runs", least=1)
    check_discount(discount)
    if not (limits is None or (isinstance(limits, Mapping | pd.Series) and len(limits))):
        raise InvalidValueError(f"limits must be {{species: biomass}}; got {limits!r}.")
    limits = None if limits is None else dict(limits.items())
    for name, limit in (limits or {}).items():
        Domain(at_least=0).check(limit, f'the limit for "{name}"')
    seed = secrets.randbits(32) if seed is None else seed
    check_whole(seed, "seed")
    models = named_webs(webs)
    first = next(iter(models.values()))
    managed = {}
    strategies = named_strategies(rules, first)
    for model, web in models.items():
        for rule, strategy in strategies.items():
            try:
                managed[model, rule] = strategy(web)
            except EcosimError as error:
                raise type(error)(f'rule "{rule}" does not fit web "{model}": {error}') from None

    levels, notes, results = {}, [], {}
    for model, web in models.items():
        levels[model], doubts = reference_levels(web, limits)
        notes += [f'Web "{model}": {doubt}' for doubt in doubts]
        if not any(is_random(managed[model, rule]) for rule in strategies):
            notes.append(f'Web "{model}" has no noise, so all its runs are alike. Add an es.Noise.')
    with working("Evaluating strategies", len(managed)) as task:
        for (model, rule), web in managed.items():
            many = ensemble(web, years, runs, seed, discount=discount, keep="runs", progress=False)
            results[model, rule] = performance(many, levels[model])
            task.advance()
    if limits is None:
        notes.append("Risk is that of ever falling below half the biomass at MSY.")

    keys = ["web", "rule"]
    rows, status, last_year = zip(*results.values(), strict=True)
    kobe, last = (
        pd.concat(frames, keys=list(results), names=keys).reset_index(keys).reset_index(drop=True)
        for frames in (status, last_year)
    )
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(results, names=keys))
    reference = pd.concat(levels, names=["web"])
    return StrategyEvaluation(
        first, years, runs, discount, seed, table, kobe, last, reference, managed, notes
    )
