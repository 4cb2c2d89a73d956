"""The taxes and quotas that the page offers, each starting at a level that has some effect."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecosim.laws.by_season import yearly_mean
from ecosim.model import Run, simulate
from ecosim.viz.long_run import unowned
from ecosim.web import CatchQuota, EffortQuota, EffortTax, FoodWeb, LandingsTax, Policy
from ecosim.web.description import numbers_by_path


def _round(value: float) -> float:
    return float(f"{value:.2g}") or 1.0


def _open_access(web: FoodWeb) -> Run:
    """Quotas start under this run's means, so that their sliders reach from none to no limit."""
    return simulate(unowned(web), 40, seed=0)


def _landings_tax(web: FoodWeb, name: str, species: str) -> Policy:
    numbers = numbers_by_path(web)
    fleets = [fleet for stock, fleet, _ in web.links("fishing") if stock == species]
    price = np.mean([n.value for fleet in fleets for n in numbers[f"{species}->{fleet}.price"]])
    return LandingsTax(name, rate=_round(price / 3), species=species)


def _catch_quota(web: FoodWeb, name: str, species: str) -> Policy:
    catch = _open_access(web).catch[species].mean()
    return CatchQuota(name, quota=_round(0.75 * catch), species=species)


def _effort_tax(web: FoodWeb, name: str, fleet: str) -> Policy:
    boats = web.fleets[fleet]
    earned = simulate(web, 1, seed=0).revenue[fleet].iloc[0] / (boats.effort or 1)
    return EffortTax(name, rate=_round(yearly_mean(boats.cost) or earned / 3), fleets=fleet)


def _effort_quota(web: FoodWeb, name: str, fleet: str) -> Policy:
    effort = _open_access(web).effort[fleet].mean()
    return EffortQuota(name, quota=_round(effort / 2), fleets=fleet)


def offers(web: FoodWeb) -> dict[str, Callable[[], Policy]]:
    """The policies that can still be added, by name."""
    fished = dict.fromkeys(stock for stock, _, _ in web.links("fishing"))
    found: dict[str, Callable[[], Policy]] = {}
    for kind, make, targets in (
        ("Landings tax", _landings_tax, fished),
        ("Catch quota", _catch_quota, fished),
        ("Effort tax", _effort_tax, web.fleets),
        ("Effort quota", _effort_quota, web.fleets),
    ):
        for target in targets:
            if (name := f"{kind} on {target}") not in web.policies:
                found[name] = partial(make, web, name, target)
    return found
