"""Overlapping generations of a predator and its prey: Özgün, Öztürk & Küçükşenel."""

from typing import Any

from ecosim.errors import check_choice
from ecosim.laws import (
    BeddingtonDeAngelis,
    BevertonHolt,
    CobbDouglas,
    HollingII,
    NumericalResponse,
    RatioDependent,
)
from ecosim.web import Fleet, FoodWeb, Species, Units

RESPONSES = {
    "holling": HollingII(attack=0.6, handling=1.75),
    "beddington": BeddingtonDeAngelis(attack=0.6, handling=1.75, interference=0.7),
    "ratio": RatioDependent(attack=0.6, handling=1.75),
}
EXPOSURE: Any = (0.30, 0.33, 0.37, 0)
"""The paper's shares m: how far each age, of either species, takes part in predation."""
TARGETS = {
    "young_prey": ("prey", 1),
    "old_prey": ("prey", 2),
    "young_predator": ("predator", 1),
    "old_predator": ("predator", 2),
}
"""Each fleet's species and age."""


def generations(response: str = "holling", bycatch: bool = False) -> FoodWeb:
    """`prey` and `predator`, of ages 0 to 3, which each year spawn, meet, are fished, and survive.

    `response` is `"holling"`, `"beddington"` or `"ratio"`. The fleets `young_prey`, `old_prey`,
    `young_predator` and `old_predator` each target age 1 or 2 of one species, with catchability
    0.25. With `bycatch`, each also takes the other three's targets, with catchability 0.05. Each
    starts at an effort of 1.

    >>> es.catalog.generations(response="ratio").species["prey"].ages
    (0, 1, 2, 3)
    """
    check_choice("response", response, RESPONSES)
    check_choice("value of bycatch", bycatch, (True, False))
    units = Units(mass="kg", money="EUR", numbers="fish")
    web = FoodWeb("generations", timing="sequential", units=units)

    for name, numbers, weight in (("prey", 500, [1, 2, 3, 3]), ("predator", 100, [4, 5, 6, 6])):
        web.add(
            Species.from_ages(
                name,
                numbers=numbers,
                weight=weight,
                fecundity=[0, 1, 1.5, 0],
                survival=[0.6, 0.7, 0.7, 0],
                recruitment=BevertonHolt(alpha=1500, beta=500),
                lag=1,
                plus_group=False,
            )
        )
    conversion = NumericalResponse(rate=0.8, upkeep=1, share=EXPOSURE)
    web.add_predation(
        "predator", "prey", RESPONSES[response], conversion, measure="numbers", impact=EXPOSURE
    )

    harvest = CobbDouglas(effort_elasticity=0.2, share_elasticity=0.08)
    for fleet, target in TARGETS.items():
        web.add(Fleet(fleet, effort=1, cost=0.25))
        for species in web.species if bycatch else target[:1]:
            stray = 0.05 if bycatch else 0
            catchability = {age: 0.25 if (species, age) == target else stray for age in (1, 2)}
            web.add_fishing(fleet, species, catchability, price=1, harvest=harvest)
    return web
