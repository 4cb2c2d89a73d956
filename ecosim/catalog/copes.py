"""A fishery whose price falls with its landings, after Copes (1970)."""

from ecosim.laws import LinearDemand, Logistic, OpenAccess
from ecosim.web import Fleet, FoodWeb, Species, Units


def copes() -> FoodWeb:
    """The stock of `gordon_schaefer`, sold at the price 2 - 0.016 × landings by a cheaper fleet.

    Open access earns no rent, but buyers gain. So a planner would change little, and a monopolist
    much.

    >>> es.simulate(es.catalog.copes(), years=1).welfare.loc[0, "consumers"].round(6).item()
    20.0
    """
    web = FoodWeb("copes", units=Units(mass="t", money="1000 EUR", effort="vessels"))
    web.add(Species("fish", biomass=1000, growth=Logistic(r=0.5, K=1000)))
    web.add(Fleet("fleet", effort=5, cost=1, behaviour=OpenAccess(entry=0.02)))
    web.add_fishing("fleet", "fish", catchability=0.01, price=2, demand=LinearDemand(slope=0.016))
    return web
