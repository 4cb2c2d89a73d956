"""An invented coast, for questions of space."""

from ecosim.laws import (
    Diffusion,
    Efficiency,
    HollingII,
    Logistic,
    OpenAccess,
    Taxis,
)
from ecosim.web import Fleet, FoodWeb, Grounds, Reserve, Species, Units, grid

HABITAT = [
    [0, 1, 2, 4],
    [0, 1, 3, 4],
    [1, 1, 2, 1],
]
"""Land is 0. The reef is in the north-east."""
PORT = (2, 0)
REEF = [(0, 3), (1, 2), (1, 3)]


def coast(reserve: bool = False) -> FoodWeb:
    """`cod` and their prey `sprat` on ten patches, fished by open-access `boats` from a port.

    The numbers are invented. The patches are 10 km squares, named by row and column. The port is
    at "2,0", and a reef lies in the north-east. Sprat drift, and cod seek good habitat. With
    `reserve`, the three best patches of the reef are closed. Mass is in t, money in 1000 EUR.

    >>> es.catalog.coast(reserve=True).policies["reef"].patches
    ('0,3', '1,2', '1,3')
    """
    web = FoodWeb("coast", timing="baranov", units=Units("t", "1000 EUR", "vessels"))
    web.add(Species("sprat", biomass=15_000, growth=Logistic(r=0.9, K=20_000)))
    web.add(Species("cod", biomass=3000, growth=Logistic(r=0.3, K=4000)))
    web.add_predation("cod", "sprat", HollingII(attack=8e-5, handling=0.2), Efficiency(rate=0.12))
    web.add(Fleet("boats", effort=20, cost=15, behaviour=OpenAccess(entry=0.004)))
    web.add_fishing("boats", "cod", catchability=0.01, price=2.5)
    web = web.over(
        grid(HABITAT, spacing=10),
        movement={"sprat": Diffusion(rate=0.5), "cod": Taxis(rate=0.2, strength=0.5)},
        grounds=Grounds(port=PORT, travel_cost=0.2),
    )
    if reserve:
        web.add(Reserve("reef", REEF))
    return web
