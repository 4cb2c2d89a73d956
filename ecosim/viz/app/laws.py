"""Giving a species, fleet or link another law, with numbers that keep it about as it was."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ecosim import laws
from ecosim.analysis.regimes.deregulation import REINVESTED
from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws.by_season import yearly_mean
from ecosim.model import simulate
from ecosim.viz.app.editing import Item, item_of, mean_of, rounded, size_of, with_part
from ecosim.web import Fleet, FoodWeb, Species

NONE = "none"
ROLES = {
    "growth": "Growth",
    "recruitment": "Recruitment",
    "nonmarket": "Value in the sea",
    "behaviour": "Entry and exit",
    "capital": "Capital",
    "damage": "Damage",
    "response": "Functional response",
    "conversion": "Gain from food",
    "harvest": "Harvest",
    "demand": "Demand",
}
"""What the page calls each field that holds a law."""

# Each gives the intake g at N prey and P predators, partly saturated so that its shape shows.
RESPONSES: dict[str, Callable[[float, float, float], laws.Response]] = {
    "HollingI": lambda g, N, P: laws.HollingI(g / N),
    "HollingII": lambda g, N, P: laws.HollingII(2 * g / N, 0.5 / g),
    "HollingIII": lambda g, N, P: laws.HollingIII(2 * g / N**2, 0.5 / g),
    "BeddingtonDeAngelis": lambda g, N, P: laws.BeddingtonDeAngelis(3 * g / N, 1 / (3 * g), 1 / P),
    "RatioDependent": lambda g, N, P: laws.RatioDependent(2 * g * P / N, 0.5 / g),
    "ForagingArena": lambda g, N, P: laws.ForagingArena(4 * g / N, 2 * g * P / N),
}
_REFINEMENTS = 4

Makers = dict[str, Callable[[], Any]]


def law_name(law: object) -> str:
    return NONE if law is None else type(law).__name__


def choices(web: FoodWeb, item: Item) -> dict[str, Makers]:
    """For each of a part's fields, the laws that it can be given, by name."""
    by_kind = {"species": _of_species, "fleet": _of_fleet, "predation": _of_predation}
    return (by_kind | {"fishing": _of_fishing}).get(item.kind, lambda *_: {})(web, item)


def with_law(web: FoodWeb, key: str, field: str, name: str) -> FoodWeb:
    """A copy in which a part has one of its `choices`."""
    item = item_of(web, key)
    offered = choices(web, item)
    check_choice("role of a law", field, offered)
    check_choice("law", name, offered[field])
    return with_part(web, item, replace(item.part, **{field: offered[field][name]()}))


def _of_species(web: FoodWeb, item: Item) -> dict[str, Makers]:
    species: Species = item.part
    r = yearly_mean(getattr(species.growth, "r", 0.5))
    K = yearly_mean(getattr(species.growth, "K", size_of(species)))

    def worth() -> laws.PowerValue:
        paths = [f"{u}->{v}.price" for u, v, _ in web.links("fishing") if u == species.name]
        price = max((mean_of(web, path) for path in paths), default=0) or 1
        return laws.PowerValue(rounded(0.05 * price))

    growth: Makers = {
        "Logistic": lambda: laws.Logistic(r, K),
        "Gompertz": lambda: laws.Gompertz(r, K),
        "PellaTomlinson": lambda: laws.PellaTomlinson(r, K, shape=2),
        "CriticalDepensation": lambda: laws.CriticalDepensation(r, K, rounded(K / 4)),
        "Mortality": lambda: laws.Mortality(0.2),
        "Inflow": lambda: laws.Inflow(rounded(r * K), rounded(r)),
    }
    value: Makers = {NONE: lambda: None, "PowerValue": worth}
    return ({} if species.cohorts else {"growth": growth}) | {"nonmarket": value}


def _of_fleet(web: FoodWeb, item: Item) -> dict[str, Makers]:
    fleet: Fleet = item.part
    cost, effort = yearly_mean(fleet.cost) or 1, fleet.effort or 1
    entry = getattr(fleet.behaviour, "entry", rounded(REINVESTED / cost))
    return {
        "behaviour": {
            NONE: lambda: None,
            "OpenAccess": lambda: laws.OpenAccess(entry),
        },
        "capital": {
            NONE: lambda: None,
            "Capital": lambda: laws.Capital(rounded(2 * cost), depreciation=0.1, interest=0.05),
        },
        "damage": {
            NONE: lambda: None,
            "PowerDamage": lambda: laws.PowerDamage(rounded(0.05 * cost / effort), exponent=2),
        },
    }


def _of_fishing(web: FoodWeb, item: Item) -> dict[str, Makers]:
    def demand() -> laws.LinearDemand:
        most_landed = size_of(web.species[item.ends[0]]) / 8
        return laws.LinearDemand(rounded(mean_of(web, f"{item.prefix}.price") / 3 / most_landed))

    return {
        "harvest": {"Schaefer": laws.Schaefer, "CobbDouglas": laws.CobbDouglas},
        "demand": {NONE: lambda: None, "LinearDemand": demand},
    }


def _of_predation(web: FoodWeb, item: Item) -> dict[str, Makers]:
    gain = laws.WeightGain if web.species[item.ends[1]].cohorts else laws.Efficiency
    return {
        "response": {name: _matching(web, item, name) for name in RESPONSES},
        "conversion": {NONE: lambda: None, gain.__name__: lambda: gain(0.2)},
    }


def _matching(web: FoodWeb, item: Item, name: str) -> Callable[[], laws.Response]:
    """The maker of a response under which the link moves as much in the first year as now."""

    def eaten(trial: FoodWeb) -> float:
        return float(simulate(trial, 1, seed=0).flows[item.ends].iloc[0])

    def make() -> laws.Response:
        prey, predator = (web.species[end] for end in item.ends)
        if not (meal := eaten(web)) > 0:
            raise InvalidValueError(
                f'"{predator.name}" eats no "{prey.name}" in the first year, so there is nothing '
                "to match another response to."
            )
        totals = [size_of(species, item.part.measure) for species in (prey, predator)]
        intake = meal / size_of(prey) * totals[0] / totals[1]
        # Other prey, ages and timing all bend the first guess.
        for _ in range(_REFINEMENTS):
            response = RESPONSES[name](intake, *totals)
            intake *= meal / eaten(with_part(web, item, replace(item.part, response=response)))
        return response

    return make
