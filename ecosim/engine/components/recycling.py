"""Waste that feeds pools such as detritus."""

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.component import Assembly, Component
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.links import Links, places
from ecosim.engine.components.predation import Predation
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import Array


class Recycling(Component):
    """The recycling links, whose sources are the species and then the fleets."""

    def __init__(self, layout: Assembly) -> None:
        self.fleets, self.predator = layout[Fleets], layout[Predation].predator
        self.stocks = stocks = self.fleets.stocks
        links = Links(layout, stocks.names, "recycling")
        self.in_use = stocks.count_deaths = bool(links)
        if not links:
            return
        sources = {name: place for place, name in enumerate(stocks.names + self.fleets.names)}
        self.source = places(links.sources, sources)
        self.pool = Index(stocks.first[places(links.targets, stocks.place).of], stocks.size)
        self.remains = layout.parameters.column(links.parts, links, "remains")
        self.unassimilated = layout.parameters.column(links.parts, links, "unassimilated")

    def open(self, state: State) -> State:
        return state.replace(detailed=True)  # every death and meal is needed

    def receive(self, state: State, moved: Ledger) -> Array:
        """Each pool's gain, from each cohort's dead and food and each fleet's discards, in mass."""
        values, fleets, by_species = state.values, self.fleets, self.stocks.of_cohort.total
        nothing = np.zeros(self.stocks.size)
        dead = moved.get("died", nothing) * state.weight + moved.get("pool_deaths", 0.0)
        food = self.predator.total(moved["row_eaten"]) if "row_eaten" in moved else nothing
        catch = moved.get("row_catch", np.zeros(len(fleets.link)))
        discards = fleets.fleet.total(catch - moved.get("row_landings", catch))
        remains = np.concatenate([by_species(dead), discards])
        eaten = np.concatenate([by_species(food), fleets.nothing])
        return self.pool.total(
            values[self.remains] * self.source.spread(remains)
            + values[self.unassimilated] * self.source.spread(eaten)
        )
