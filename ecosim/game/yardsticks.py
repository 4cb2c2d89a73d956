"""What else could have happened: open access, Nash and the sole owner, playing the class's game.

Each plays as one team that owns all the boats, and may own parts of boats. So it meets the same
sea, shocks and costs, and its accounts are drawn up by the same code.
"""

from collections.abc import Callable

import numpy as np

from ecosim.game.nash import nash_effort
from ecosim.game.orders import Order
from ecosim.game.owner import best_plan
from ecosim.game.play import Game
from ecosim.game.rules import Rules
from ecosim.game.sea import Sea
from ecosim.laws import OpenAccess
from ecosim.laws.base import Array

AFTERMATH = 30
"""The years after the game that the sole owner also plans for, so that it does not mine the sea."""
FOOTHOLD = 1e-3
"""The boats that stay on a ground under open access, from which entry can begin again."""


def _afresh(played: Game) -> Game:
    """The game as it began, with all its boats in one team."""
    game = Game(Sea(played.sea.web, played.sea.seed), played.boats, 1, played.discount)
    game.owned = played.years[0].owned.sum(axis=0, keepdims=True)
    return game


def _play(game: Game, send: Array, next_year: Array) -> None:
    """Send boats by ground, as far as there are any, and trade to own `next_year`'s by fleet."""
    owned, fleet_of = game.owned[0], game.sea.fleet_of
    wanted = np.bincount(fleet_of, send)
    send = send * np.where(wanted > owned, owned / np.maximum(wanted, 1e-300), 1.0)[fleet_of]
    game.play([Order(send.tolist(), (next_year - owned).tolist(), [None] * len(owned))], Rules())


def _user_cost(game: Game) -> Array:
    """The yearly cost of holding a boat for good, by ground."""
    return (game.boats.upkeep + game.discount * game.boats.price)[game.sea.fleet_of]


def _after_entry(game: Game, boats: Array) -> Array:
    """Next year's boats by ground, if profit after upkeep and interest all buys more of them."""
    fleet_of = game.sea.fleet_of
    season = game.sea.rehearse(boats * game.boats.effort[fleet_of])
    profit = season.revenue - season.cost - _user_cost(game) * boats
    return OpenAccess(entry=1).next_effort(boats, profit / game.boats.price[fleet_of])


def open_access(played: Game) -> Game:
    """Boats come to each ground for as long as they pay, and losses sell them."""
    game = _afresh(played)
    boats = game.sea.spread_evenly(game.owned[0])
    for _ in played.years:
        entered = np.maximum(_after_entry(game, boats), FOOTHOLD)
        _play(game, boats, np.bincount(game.sea.fleet_of, entered))
        boats = entered
    return game


def nash(played: Game) -> Game:
    """Boats come as under open access, but stop at the steady equilibrium of so many teams."""
    game = _afresh(played)
    size, boats = game.boats.effort[game.sea.fleet_of], game.sea.spread_evenly(game.owned[0])
    cost, teams = _user_cost(game) / size, len(played.cash)
    aim = nash_effort(game.sea.web, teams, game.discount, cost, 3 * boats * size) / size
    for _ in played.years:
        boats = np.minimum(boats, aim)
        entered = np.clip(_after_entry(game, boats), boats, aim)
        _play(game, boats, np.bincount(game.sea.fleet_of, entered))
        boats = entered
    return game


def sole_owner(played: Game) -> Game:
    """The plan of boats and effort with the greatest present value."""
    game = _afresh(played)
    plan = best_plan(game, len(played.years) + AFTERMATH)
    for year in range(len(played.years)):
        _play(game, plan.send[year], plan.next_year[year])
    return game


OPEN_ACCESS, NASH, OWNER = "Open access", "Nash", "Sole owner"
YARDSTICKS: dict[str, Callable[[Game], Game]] = {
    OPEN_ACCESS: open_access,
    NASH: nash,
    OWNER: sole_owner,
}
