"""Competition: mortality in proportion to a competitor's biomass."""

from ecosim.engine.component import Assembly, Component
from ecosim.engine.components.links import Links, places
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Deaths, Flow
from ecosim.engine.state import State


class Competition(Component):
    """The competition links."""

    def __init__(self, layout: Assembly) -> None:
        stocks = layout[Stocks]
        links = Links(layout, stocks.names, "competition")
        self.in_use, self.flows = bool(links), {"predation": self._crowding}
        self.of_cohort = stocks.of_cohort
        self.competitor = places(links.sources, stocks.place)
        self.harmed = places(links.targets, stocks.place)
        self.strength = layout.parameters.column(links.parts, links, "strength")

    def _crowding(self, state: State) -> list[Flow]:
        competitors = self.competitor.spread(self.of_cohort.total(state.numbers * state.weight))
        loss = self.harmed.total(state.values[self.strength] * competitors)
        return [Deaths(self.of_cohort.spread(loss))]
