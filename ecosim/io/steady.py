"""Laws that reproduce given flows at given stocks, so that a web starts in equilibrium."""

from ecosim.laws import ForagingArena, Growth, Mortality, Producer

VULNERABILITY = 2.0


def arena_for(flow: float, prey: float, predator: float, vulnerability: float) -> ForagingArena:
    """The link that carries this flow, and at most `vulnerability` times it from the same prey."""
    exchange = vulnerability * flow / prey
    return ForagingArena(attack=2 * exchange / ((vulnerability - 1) * predator), exchange=exchange)


def growth_for(biomass: float, production: float, deaths: float) -> Growth:
    """Growth with these yearly flows, where `production` is what does not come from prey.

    Production per unit of biomass doubles as the stock nears zero, as in Rpath.
    """
    if production == 0:
        return Mortality(rate=deaths / biomass)
    return Producer(r=2 * production / biomass, crowding=1 / biomass, mortality=deaths / biomass)
