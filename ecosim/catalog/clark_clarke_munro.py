"""A fishery with irreversible investment, after Clark, Clarke & Munro (1979)."""

from ecosim.laws import Capital, Logistic, OpenAccess
from ecosim.web import Fleet, FoodWeb, Species, Units


def clark_clarke_munro() -> FoodWeb:
    """The stock of `gordon_schaefer`, fished by vessels that must be bought and cannot be sold.

    At 5% interest a vessel costs 0.5 to run and 1.5 to own. That is the textbook's 2 a year, so
    open access and the golden rule end at the same stocks as there, by other paths.

    >>> es.catalog.clark_clarke_munro().fleets["fleet"].capital.resale
    0.0
    """
    web = FoodWeb("clark_clarke_munro", units=Units(mass="t", money="1000 EUR", effort="vessels"))
    web.add(Species("fish", biomass=1000, growth=Logistic(r=0.5, K=1000)))
    capital = Capital(price=10, depreciation=0.1, interest=0.05)
    web.add(Fleet("fleet", effort=5, cost=0.5, behaviour=OpenAccess(entry=0.02), capital=capital))
    web.add_fishing("fleet", "fish", catchability=0.01, price=1)
    return web
