"""Default stocks and flows: a trophic pyramid in which every species' gains meet its losses."""

from collections.abc import Mapping
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.io.webs.feeding import Edge
from ecosim.web.trophic import trophic_levels

EFFICIENCY = 0.2
EATEN_SHARE = 0.5
# A cannibal's own kind, in a diet that gives no shares, beside 1 for each other prey.
CANNIBAL_WEIGHT = 0.1
# The part of its growth that a species gets from food, if that food leads back to no producer.
FOOD_OF_PRODUCERS = 0.05
_MAX_ROUNDS = 20_000


@dataclass(frozen=True)
class Pyramid:
    """A steady state. `species` has biomass, turnover, efficiency, own_production and deaths."""

    species: pd.DataFrame
    flows: dict[Edge, float]


def build_pyramid(weights: Mapping[Edge, float], given: pd.DataFrame) -> Pyramid:
    """Complete the `biomass`, `turnover` and `efficiency` that `given` leaves empty."""
    if set(weights.values()) == {1}:
        weights = {edge: CANNIBAL_WEIGHT if edge[0] == edge[1] else 1.0 for edge in weights}
    levels = trophic_levels(list(given.index), weights).to_numpy()
    prey, predator = (given.index.get_indexer([edge[end] for edge in weights]) for end in (0, 1))
    count = len(given)
    shares = np.array(list(weights.values()))
    shares /= np.bincount(predator, shares, count)[predator]
    is_producer = levels < 1.5
    shares[is_producer[predator]] *= FOOD_OF_PRODUCERS

    transfer = _transfer(prey, predator, shares, count)
    eaten_share = np.maximum(EATEN_SHARE, np.sqrt(transfer))
    efficiency = np.where(given.efficiency.isna(), transfer / eaten_share, given.efficiency)
    demand = _Demand(given.index, prey, predator, shares / efficiency[predator], eaten_share)
    turnover = np.where(given.turnover.isna(), 1 / levels, given.turnover)
    production = demand.production(given, turnover)

    flows = demand.flows(production)
    biomass = np.where(given.biomass.isna(), production / turnover, given.biomass)
    from_food = np.bincount(predator, shares, count)
    table = {
        "biomass": biomass,
        "turnover": production / biomass,
        "efficiency": efficiency,
        "own_production": np.where(is_producer, production * (1 - from_food), 0.0),
        "deaths": production - demand.eaten(production),
    }
    return Pyramid(pd.DataFrame(table, given.index), dict(zip(weights, flows, strict=True)))


def _transfer(prey: np.ndarray, predator: np.ndarray, shares: np.ndarray, count: int) -> np.ndarray:
    """The share of its food that a species passes up: a tenth, or more where a loop needs it."""
    transfer = np.full(count, EFFICIENCY * EATEN_SHARE)
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(prey.tolist(), predator.tolist(), shares, strict=True))
    for members in map(sorted, nx.strongly_connected_components(graph)):
        diet = nx.to_numpy_array(graph.subgraph(members), nodelist=members)
        recycled = np.abs(np.linalg.eigvals(diet)).max()
        transfer[members] = np.maximum(transfer[members], min(2 * recycled, (1 + recycled) / 2))
    return transfer


@dataclass(frozen=True)
class _Demand:
    """What the predators' production asks of their prey."""

    names: pd.Index
    prey: np.ndarray
    predator: np.ndarray
    food_per_production: np.ndarray
    eaten_share: np.ndarray

    def flows(self, production: np.ndarray) -> np.ndarray:
        return self.food_per_production * production[self.predator]

    def eaten(self, production: np.ndarray) -> np.ndarray:
        return np.bincount(self.prey, self.flows(production), len(self.names))

    def production(self, given: pd.DataFrame, turnover: np.ndarray) -> np.ndarray:
        """Size the unknown stocks to fit the known ones, then let every prey meet its demand."""
        unknown = given.biomass.isna().to_numpy()
        known = turnover * given.biomass.fillna(0).to_numpy()
        per_unit = self.eaten(self._raised(turnover * unknown, unknown))
        spare = self.eaten_share * known - self.eaten(self._raised(known, unknown))
        limiting = ~unknown & (per_unit > 0)
        sizes = np.maximum(spare, known / 10)[limiting] / per_unit[limiting]
        size = sizes.min() if len(sizes) else np.nan_to_num(given.biomass.min(), nan=1.0)
        can_rise = unknown | given.turnover.isna().to_numpy()
        return self._raised(known + size * turnover * unknown, can_rise)

    def _raised(self, least: np.ndarray, can_rise: np.ndarray) -> np.ndarray:
        production = least
        for _ in range(_MAX_ROUNDS):
            needed = np.maximum(least, can_rise * self.eaten(production) / self.eaten_share)
            if np.all(needed <= production * (1 + 1e-12)):
                return needed
            if (production := needed).max() > 1e100:
                break
        raise InvalidValueError(
            f'no stock of "{self.names[production.argmax()]}" can feed the loop or chain above it. '
            "Raise the efficiency of its predators, or lower their share of cannibalism."
        )
