"""A competitive market as a linear programme."""

from typing import NamedTuple

import numpy as np

from ecosim.errors import ConvergenceError
from ecosim.laws.base import Array

PENALTY = 100.0
"""The penalty for leaving the trust region, as a multiple of the most that doing so could gain."""


class TrustRegion(NamedTuple):
    """Keeps `rows @ parts` between `low` and `high`, unless a quota forbids it."""

    rows: Array
    low: Array
    high: Array


def clear(
    gains: Array, needs: Array, supply: Array, trust_region: TrustRegion | None = None
) -> tuple[Array, Array]:
    """The part of its season that each bidder fishes, and the price of each quota.

    A full season gains a bidder `gains` and needs `needs` (quotas by bidders). A competitive market
    maximises the total gain, and its prices are the constraints' shadow prices: at those, whoever
    fishes can pay for the quota, and whoever does not, cannot.
    """
    from scipy.optimize import linprog

    profitable, prices = gains > 0, np.zeros(len(supply))
    if trust_region is None and (needs @ profitable <= supply).all():
        return profitable.astype(float), prices
    rows, low, high = trust_region or TrustRegion(needs[:0], supply[:0], supply[:0])
    table, limits = np.vstack([needs, rows, -rows]), np.concatenate([supply, high, -low])
    sizes = np.abs(table).max(axis=1)
    sizes[sizes == 0] = 1
    money = np.abs(gains).max() or 1.0
    # One more variable for each row of the trust region lets the bidders fall short of it.
    shortfalls = -np.eye(len(table))[:, len(table) - len(low) :]
    best = linprog(
        np.append(-gains / money, np.full(len(low), PENALTY)),
        np.hstack([table / sizes[:, None], shortfalls]),
        limits / sizes,
        bounds=[(0, 1)] * len(gains) + [(0, None)] * len(low),
        options={"presolve": False},
    )
    if not best.success:
        raise ConvergenceError(f"the quota market did not clear: {best.message}")
    prices = np.abs(best.ineqlin.marginals * money / sizes)[: len(supply)]
    return np.clip(best.x[: len(gains)], 0, 1), prices
