"""Baltic herring and cod: Ravensbeck, Hoff & Frost (2016), equations C1-C23 and Table 1."""

from ecosim.errors import check_choice
from ecosim.laws import Berryman, Logistic, OpenAccess, PowerDamage
from ecosim.web import Fleet, FoodWeb, Species, Units

VARIANTS = ("two", "independent", "seal", "forage")
COST_FACTORS = {"high": 1.0, "low": 0.35}


def baltic(variant: str = "two", costs: str = "high", *, damage: bool = False) -> FoodWeb:
    """`herring` and `cod`, fished by the open-access fleets `passive` and `trawl`.

    `variant` is `"two"` (cod eats herring), `"independent"` (it does not), `"seal"` (a predator of
    both joins) or `"forage"` (a prey of both joins). `costs="low"` is 0.35 of `"high"`.
    `damage=True` charges society 20 V^1.2 for V passive vessels and 5 V^1.8 for V trawlers: example
    numbers, as the paper gives none. Units are tonnes, 1000 EUR and vessels.

    >>> list(es.catalog.baltic(variant="seal").species)
    ['herring', 'cod', 'seal']
    """
    check_choice("variant", variant, VARIANTS)
    check_choice("level of costs", costs, COST_FACTORS)
    check_choice("value of damage", damage, (True, False))
    web = FoodWeb("baltic", units=Units(mass="t", money="1000 EUR", effort="vessels"))

    web.add(_stock("herring", 1_500_000, a=0.3474, b=1.25e-7))
    web.add(_stock("cod", 400_000, a=0.68975, b=1.183e-6))
    if variant != "independent":
        web.add_predation("cod", "herring", Berryman(demand=0.15, support=15))
    if variant == "seal":
        web.add(_stock("seal", 19_000, a=0.15, b=7.5e-6))
        web.add_predation("seal", "herring", Berryman(demand=0.9, support=1))
        web.add_predation("seal", "cod", Berryman(demand=0.45, support=1))
    if variant == "forage":
        web.add(_stock("forage", 2_300_000, a=2, b=7.196e-7))
        web.add_predation("herring", "forage", Berryman(demand=0.3, support=30))
        web.add_predation("cod", "forage", Berryman(demand=0.2, support=30))

    for name, cost, harm in (
        ("passive", 350, PowerDamage(scale=20, exponent=1.2)),
        ("trawl", 450, PowerDamage(scale=5, exponent=1.8)),
    ):
        web.add(
            Fleet(
                name,
                effort=100,
                cost=cost * COST_FACTORS[costs],
                behaviour=OpenAccess(entry=1.5e-4),
                damage=harm if damage else None,
            )
        )
    web.add_fishing("passive", "cod", catchability=0.001, price=1.1)
    web.add_fishing("trawl", "herring", catchability=0.0008, price=0.25)
    web.add_fishing("trawl", "cod", catchability=0.0007, price=0.95)
    return web


def _stock(name: str, biomass: float, a: float, b: float) -> Species:
    # The paper writes growth as x (a - b x); the capacities in its Table 1 are rounded.
    return Species(name, biomass=biomass, growth=Logistic(r=a, K=a / b))
