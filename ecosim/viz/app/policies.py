"""The taxes and quotas that the page offers, each starting at a level that has some effect."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecosim.model import simulate
from ecosim.web import CatchQuota, EffortQuota, EffortTax, FoodWeb, LandingsTax, Policy
from ecosim.web.description import numbers_by_path


def _round(value: float) -> float:
    return float(f"{value:.2g}") or 1.0


def _landings_tax(web: FoodWeb, name: str, species: str) -> Policy:
    numbers = numbers_by_path(web)
    fleets = [fleet for stock, fleet, _ in web.links("fishing") if stock == species]
    price = np.mean([n.value for fleet in fleets for n in numbers[f"{species}->{fleet}.price"]])
    return LandingsTax(name, rate=_round(price / 3), species=species)


def _catch_quota(web: FoodWeb, name: str, species: str) -> Policy:
    catch = simulate(web, 1, seed=0).catch[species].iloc[0]
    return CatchQuota(name, quota=_round(catch), species=species)


def _effort_tax(web: FoodWeb, name: str, fleet: str) -> Policy:
    return EffortTax(name, rate=_round(web.fleets[fleet].cost), fleets=fleet)


def _effort_quota(web: FoodWeb, name: str, fleet: str) -> Policy:
    return EffortQuota(name, quota=_round(web.fleets[fleet].effort), fleets=fleet)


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
