"""The yearly market in which teams lease ITQs from each other."""

from typing import NamedTuple

import numpy as np

from ecosim.game.rules import Rules
from ecosim.game.sea import Sea
from ecosim.laws.base import Array
from ecosim.model.vessels.auction import clear
from ecosim.model.vessels.season import ratio

MAX_ROUNDS = 12
TOLERANCE = 1e-6
LEAST_BID = 1e-5
"""As a share of the highest. A bid of 0 must still win quota that nobody else wants."""


class Leases(NamedTuple):
    """The effort that gets quota, by team and ground, and each species' lease price."""

    effort: Array
    prices: Array


def lease(sea: Sea, rules: Rules, effort: Array, bids: Array, idle: Array) -> Leases:
    """Give the quotas to the highest bids, at the price of the last bid that gets some.

    `effort` and `bids` are by team and ground. A bid is the most that a team will pay for the quota
    that a unit of effort needs. NaN bids what that effort gains by fishing rather than paying
    `idle` in port. Catch rates depend on who fishes, so the engine rehearses each allocation.
    """
    species = [sea.species.index(name) for name in rules.tradable]
    supply = np.array([rules.quotas[name] for name in rules.tradable], dtype=float)
    needs, margin = np.zeros((len(sea.grounds), len(species))), np.zeros(len(sea.grounds))
    granted, prices = effort, np.zeros(len(sea.species))
    for _ in range(MAX_ROUNDS):
        trial = sea.rehearse(granted.sum(axis=0))
        seen = trial.effort > 0
        needs[seen] = trial.catch[seen][:, species] / trial.effort[seen, None]
        margin[seen] = (trial.revenue - trial.cost - trial.tax)[seen] / trial.effort[seen]
        offers = np.where(np.isnan(bids), margin + idle, bids)
        before = granted
        granted, prices[species] = _auction(effort, offers, needs, supply)
        if np.allclose(granted, before, rtol=TOLERANCE, atol=0):
            break
    return Leases(granted, prices)


def _auction(effort: Array, offers: Array, needs: Array, supply: Array) -> tuple[Array, Array]:
    """Equal bids on one ground are pooled, so that they fish the same part of the season."""
    teams, grounds = np.nonzero(effort * needs.any(axis=1))
    pools, pool = np.unique([grounds, offers[teams, grounds]], axis=1, return_inverse=True)
    pool = pool.ravel()
    size, offer = np.bincount(pool, effort[teams, grounds]), pools[1]
    least = LEAST_BID * (offer.max(initial=0) or LEAST_BID)
    gains = np.where(offer < 0, offer, np.maximum(offer, least)) * size
    parts, prices = clear(gains, needs[pools[0].astype(int)].T * size, supply)
    granted = effort.copy()
    granted[teams, grounds] *= parts[pool]
    return granted, prices


def first_shares(system: str, catches: Array) -> Array:
    """Each team's share of a new ITQ, from its recent `catches` of that species."""
    if system == "history" and catches.any():
        return ratio(catches, catches.sum())
    return np.full(len(catches), 1 / len(catches))
