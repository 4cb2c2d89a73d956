"""Switching a link's functional response, keeping the first year's meal about the same."""

from collections.abc import Callable
from dataclasses import replace

from ecosim.errors import InvalidValueError
from ecosim.laws import (
    BeddingtonDeAngelis,
    ForagingArena,
    HollingI,
    HollingII,
    HollingIII,
    RatioDependent,
    Response,
)
from ecosim.model import simulate
from ecosim.web import FoodWeb, Species
from ecosim.web.links import Predation

# Each gives the intake g at N prey and P predators, partly saturated so that its shape shows.
SHAPES: dict[str, Callable[[float, float, float], Response]] = {
    "Holling I": lambda g, N, P: HollingI(g / N),
    "Holling II": lambda g, N, P: HollingII(2 * g / N, 0.5 / g),
    "Holling III": lambda g, N, P: HollingIII(2 * g / N**2, 0.5 / g),
    "Beddington-DeAngelis": lambda g, N, P: BeddingtonDeAngelis(3 * g / N, 1 / (3 * g), 1 / P),
    "Ratio-dependent": lambda g, N, P: RatioDependent(2 * g * P / N, 0.5 / g),
    "Foraging arena": lambda g, N, P: ForagingArena(4 * g / N, 2 * g * P / N),
}
_REFINEMENTS = 4


def link_of(web: FoodWeb, prey: str, predator: str) -> Predation:
    """The predation link from a prey to its predator."""
    return web.graph.edges[prey, predator][Predation.kind]


def with_response(web: FoodWeb, prey: str, predator: str, response: Response) -> FoodWeb:
    """A copy in which this link has another response."""
    changed = web.copy()
    changed.remove_link(prey, predator, Predation.kind)
    changed.add_link(prey, predator, replace(link_of(web, prey, predator), response=response))
    return changed


def reshaped(web: FoodWeb, prey: str, predator: str, shape: str) -> FoodWeb:
    """A copy in which this link has one of the `SHAPES`, and moves as much in the first year."""

    def eaten(trial: FoodWeb) -> float:
        return float(simulate(trial, 1, seed=0).flows[prey, predator].iloc[0])

    measure, meal = link_of(web, prey, predator).measure, eaten(web)
    if not meal > 0:
        raise InvalidValueError(
            f'"{predator}" eats no "{prey}" in the first year, so there is nothing to match '
            "another response to."
        )
    totals = [_total(web.species[name], measure) for name in (prey, predator)]
    intake = meal / _total(web.species[prey], "biomass") * totals[0] / totals[1]
    # Other prey, ages and timing all bend the first guess.
    for _ in range(_REFINEMENTS):
        changed = with_response(web, prey, predator, SHAPES[shape](intake, *totals))
        intake *= meal / eaten(changed)
    return changed


def _total(species: Species, measure: str) -> float:
    return species.biomass or sum(getattr(cohort, measure) for cohort in species.cohorts)
