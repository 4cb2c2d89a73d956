"""Webs that the optimisers' tests share."""

import ecosim as es


def one_stock(growth, timing="simultaneous", cost=2, biomass=800):
    web = es.FoodWeb("bay", timing=timing)
    web.add(es.Species("fish", biomass=biomass, growth=growth), es.Fleet("boats", 5, cost))
    web.add_fishing("boats", "fish", 0.01, price=1)
    return web
