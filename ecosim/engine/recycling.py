"""Waste that feeds pools such as detritus."""

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.fishing import Fleets
from ecosim.engine.links import Links, places
from ecosim.engine.parameters import Parameters, Values
from ecosim.laws.base import Array


class Waste:
    """The recycling links, whose sources are the species and then the fleets."""

    def __init__(self, links: Links, fleets: Fleets, theta: Parameters) -> None:
        stocks = fleets.stocks
        sources = {name: place for place, name in enumerate(stocks.names + fleets.names)}
        self.of_cohort = stocks.of_cohort
        self.source = places(links.sources, sources)
        self.pool = Index(stocks.first[places(links.targets, stocks.place).of], stocks.size)
        self.remains = theta.column(links.parts, links, "remains")
        self.unassimilated = theta.column(links.parts, links, "unassimilated")

    def inflow(self, values: Values, dead: Array, food: Array, discards: Array) -> Array:
        """Each pool's gain, from each cohort's dead and food and each fleet's discards, in mass."""
        remains = np.concatenate([self.of_cohort.total(dead), discards])
        eaten = np.concatenate([self.of_cohort.total(food), np.zeros(len(discards))])
        return self.pool.total(
            values[self.remains] * self.source.spread(remains)
            + values[self.unassimilated] * self.source.spread(eaten)
        )
