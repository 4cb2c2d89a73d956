"""Making a web fit to play on, with somewhere to choose to fish."""

from dataclasses import replace

from ecosim.engine.time import planned
from ecosim.errors import EcosimError, InvalidValueError, LimitError
from ecosim.laws import Diffusion
from ecosim.limits import check_whole
from ecosim.model import simulate
from ecosim.web import FoodWeb, Reserve

AREAS = {
    2: ["west", "east"],
    3: ["west", "middle", "east"],
    4: ["far west", "west", "east", "far east"],
}
MIXING = 0.3
"""The rate of diffusion between the areas that the game draws on a web with no patches."""
MAX_GROUNDS = 60
"""The most pairs of a fleet and an area, each of which is a row on a phone."""


def playable(web: FoodWeb, areas: int = 1) -> FoodWeb:
    """The web with its effort left to the teams, and its policies to the teacher.

    A web with no patches is cut into equal `areas` in a row. Fished evenly, it is the same web.
    """
    check_whole(areas, "the number of areas", 1, max(AREAS))
    if web.agents:
        raise InvalidValueError(f'web "{web.name}" has Mesa agents, which a game cannot save.')
    web = planned(web, noisy=True).copy()
    catching = {fleet for _, fleet, _ in web.links("fishing")}
    reserves = [name for name, policy in web.policies.items() if isinstance(policy, Reserve)]
    for name in [*reserves, *web.fleets.keys() - catching]:
        web.remove(name)
    if not web.fleets:
        raise InvalidValueError(f'no fleet fishes in web "{web.name}". Add one with add_fishing.')
    if areas > 1:
        if web.space:
            raise InvalidValueError(f'web "{web.name}" has patches of its own. Leave out --areas.')
        web = web.over(AREAS[areas], Diffusion(MIXING))
    if (grounds := len(web.fleets) * len(web.patches if web.space else [0])) > MAX_GROUNDS:
        raise LimitError(
            f'teams would have {grounds:,} grounds to choose from in web "{web.name}", but the '
            f"limit is {MAX_GROUNDS}. Use fewer patches or fleets."
        )
    return web.with_effort_by_patch()


def usual_areas(web: FoodWeb) -> int:
    """Three, unless the web has its own patches, is too large for more, or cannot be spread."""
    if web.space or len(web.fleets) > 4 or len(web.species) > 10:
        return 1
    try:
        simulate(playable(web, 3), 1, seed=0)
    except EcosimError:
        return 1
    return 3


def without_boat_costs(web: FoodWeb) -> FoodWeb:
    """The web whose fleets pay only for effort at sea. The game charges the teams for boats."""
    return web.with_members(*(replace(f, idle_cost=0.0, capital=None) for f in web.fleets.values()))
