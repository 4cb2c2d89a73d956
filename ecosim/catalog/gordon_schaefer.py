"""The textbook fishery of Gordon (1954) and Schaefer (1954)."""

from ecosim.laws import Logistic, OpenAccess
from ecosim.web import Fleet, FoodWeb, Species, Units


def gordon_schaefer() -> FoodWeb:
    """One logistic stock, `fish`, and one open-access fleet, `fleet`. The numbers are round ones.

    Open access ends at a stock of 200 t, MSY is at 500 t, and MEY at 600 t.

    >>> es.catalog.gordon_schaefer().species["fish"].growth
    Logistic(r=0.5, K=1000.0)
    """
    web = FoodWeb("gordon_schaefer", units=Units(mass="t", money="1000 EUR", effort="vessels"))
    web.add(Species("fish", biomass=1000, growth=Logistic(r=0.5, K=1000)))
    web.add(Fleet("fleet", effort=5, cost=2, behaviour=OpenAccess(entry=0.02)))
    web.add_fishing(fleet="fleet", species="fish", catchability=0.01, price=1)
    return web
