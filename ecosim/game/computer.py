"""Computer teams. Each follows its own profit, from its own accounts, and ignores the stock."""

from typing import NamedTuple

import numpy as np

from ecosim.game.boats import MOST_ORDERED
from ecosim.game.orders import Order, spread
from ecosim.game.play import Game
from ecosim.game.rules import Rules
from ecosim.laws.base import Array


class Skipper(NamedTuple):
    """Buys while a boat earns `hurdle` times its yearly cost, with `appetite` of its profit."""

    name: str
    hurdle: float
    appetite: float


SKIPPERS = (
    Skipper("Gannet", 1.0, 0.8),
    Skipper("Puffin", 1.5, 0.6),
    Skipper("Skua", 1.2, 0.7),
    Skipper("Tern", 2.0, 0.4),
    Skipper("Fulmar", 1.5, 0.7),
)
SOLD = 0.25
"""The share of its boats that a team sells in a year when they are worth more sold."""
FOLLOWING = 0.2
"""The share of its boats that it moves in a year to the ground that paid best."""


def computer_name(seat: int) -> str:
    """The name of the computer team in a seat."""
    flock, place = divmod(seat, len(SKIPPERS))
    return f"{SKIPPERS[place].name}{f' {flock + 1}' if flock else ''} (computer)"


def computer_order(game: Game, team: int, rules: Rules) -> Order:
    """This year's move. It always keeps a boat, and sends it out, to learn what fishing pays."""
    sea, boats, skipper = game.sea, game.boats, SKIPPERS[team % len(SKIPPERS)]
    random = np.random.default_rng([sea.seed, team, len(game.years)])
    earnings = game.earnings(team)
    usual = np.array(game.standing_order(team, rules).send, dtype=float)
    send, buy = np.zeros(len(sea.grounds), dtype=int), [0] * len(sea.fleets)
    for fleet, owned in enumerate(game.owned[team].astype(int).tolist()):
        grounds = (sea.fleet_of == fleet) & ~sea.closed(rules)
        known = grounds & ~np.isnan(earnings)
        earned = np.average(earnings[known], weights=usual[known] + 1e-9) if known.any() else 0.0
        if grounds.any():
            pays = earned + boats.idle[fleet] > 0 or rules.tradable or not known.any()
            weights = _weights(usual[grounds], earnings[grounds], random)
            send[grounds] = spread(owned if pays else min(owned, 1), weights, team)
        profit = earned - boats.upkeep[fleet]
        yearly_cost = boats.upkeep[fleet] + game.discount * boats.price[fleet]
        if earned > skipper.hurdle * yearly_cost:
            wanted = skipper.appetite * profit * owned / boats.price[fleet]
            buy[fleet] = min(int(wanted + random.random()), MOST_ORDERED)
        elif profit < game.discount * boats.resale[fleet] and owned > 1:
            buy[fleet] = -min(int(SOLD * owned + random.random()), owned - 1)
    return Order(send.tolist(), list(buy), [None] * len(sea.fleets))


def _weights(usual: Array, earnings: Array, random: np.random.Generator) -> Array:
    """Shares of the boats by ground: as before, but for some that try the best, or a new one."""
    untried = np.isnan(earnings)
    exploring = untried.all() or (untried.any() and random.random() < 0.5)
    score = np.where(untried, np.inf if exploring else -np.inf, earnings)
    best = random.choice(np.flatnonzero(np.isclose(score, score.max())))
    weights = (1 - FOLLOWING) * usual / max(usual.sum(), 1)
    weights[best] += FOLLOWING
    return weights
