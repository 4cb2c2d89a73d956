"""What a team decides each year."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.formatting import plural
from ecosim.game.boats import MOST_ORDERED
from ecosim.game.rules import AMOUNT, fields_of
from ecosim.game.sea import Sea
from ecosim.laws.base import Array
from ecosim.limits import check_whole


@dataclass(frozen=True)
class Order:
    """One team's move. Boats that it sends nowhere are laid up.

    Attributes:
        send: The boats that go to each ground.
        buy: The boats of each fleet that it buys as the year ends. Below zero, it sells.
        bids: For each fleet, the most that it will pay for the ITQs of one boat's season. None bids
            what the boat would earn.
    """

    send: list[float]
    buy: list[float]
    bids: list[float | None]

    @classmethod
    def read(cls, given: Any, sea: Sea, owned: Array) -> "Order":
        """An order from JSON, checked against the boats that the team owns."""
        given = fields_of(given, cls, "an order")
        fleets = len(sea.fleets)
        sizes = {"send": len(sea.grounds), "buy": fleets, "bids": fleets}
        order = cls(**{"send": [], "buy": [0] * fleets, "bids": [None] * fleets} | given)
        for name, size in sizes.items():
            if not isinstance(listed := getattr(order, name), list) or len(listed) != size:
                raise InvalidValueError(f'"{name}" must be a list of {plural(size, "number")}.')
        for count in order.send:
            check_whole(count, "the number of boats sent", most=10**6)
        sent = np.bincount(sea.fleet_of, order.send)
        for i, fleet in enumerate(sea.fleets):
            if sent[i] > owned[i]:
                raise InvalidValueError(
                    f"you own {plural(int(owned[i]), 'boat')} of {fleet}, so you cannot send "
                    f"{sent[i]:.0f}. New boats fish from next year."
                )
            check_whole(order.buy[i], f"the boats of {fleet} bought", -int(owned[i]), MOST_ORDERED)
            if order.bids[i] is not None:
                AMOUNT.check(order.bids[i], f"the bid for {fleet}")
        return order


def spread(boats: int, weights: Array, first: int = 0) -> Array:
    """Whole boats in proportion to the weights, by largest remainder; evenly if all are zero.

    Ties go round from the place `first`, so that teams do not all crowd onto one ground.
    """
    weights = weights if weights.any() else np.ones(len(weights))
    exact = boats * weights / weights.sum()
    whole = np.floor(exact).astype(int)
    turns = (np.arange(len(whole)) - first) % len(whole)
    whole[np.lexsort((turns, whole - exact))[: boats - whole.sum()]] += 1
    return whole
