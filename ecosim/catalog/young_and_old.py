"""One stock of recruits, young adults and old adults: Skonhoft, equations 1-6, 14 and Table A1."""

from ecosim.errors import check_choice
from ecosim.laws import BevertonHolt
from ecosim.web import Fleet, FoodWeb, Species, Units


def young_and_old(selective: bool = True) -> FoodWeb:
    """The species `fish`, of ages 0, 1 and 2+, which each year spawns, is fished, then survives.

    The fleets `young` and `old` each take one age. With `selective=False`, the one fleet `uniform`
    takes both alike. The fraction fished is 0.01 × effort, at most 1. The stock starts unfished,
    and each fleet at an effort of 20. The paper discounts at 5%.

    >>> list(es.catalog.young_and_old(selective=False).fleets)
    ['uniform']
    """
    check_choice("value of selective", selective, (True, False))
    units = Units(mass="t", money="1000 EUR", numbers="1000 fish")
    web = FoodWeb("young_and_old", timing="sequential", units=units)
    web.add(
        Species.from_ages(
            "fish",
            numbers=[1315, 789, 1840],
            weight=[0, 2, 3],
            fecundity=[0, 1, 1.5],
            survival=[0.6, 0.7, 0.7],
            recruitment=BevertonHolt(alpha=1500, beta=500),
            lag=0,
        )
    )
    targets = {"young": [1], "old": [2]} if selective else {"uniform": [1, 2]}
    for fleet, ages in targets.items():
        web.add(Fleet(fleet, effort=20, cost=10))
        web.add_fishing(fleet, "fish", 0.01, price=1, selectivity=dict.fromkeys(ages, 1))
    return web
