"""The size and the costs of a boat, chosen so that any web makes a game."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecosim.engine import Layout
from ecosim.errors import ConvergenceError, EcosimWarning, InfeasibleError, InvalidValueError
from ecosim.game.grounds import without_boat_costs
from ecosim.laws import Capital
from ecosim.laws.base import Array
from ecosim.optimise import MEY, MSY, Solution
from ecosim.optimise.problem import Problem
from ecosim.web import Fleet, FoodWeb, Process

OWNERS_BOATS = 6
"""The boats of each fleet, for each seat, that a sole owner would keep in the long run."""
FIRST_BOATS = 3
"""Those that each team starts with."""
MOST_ORDERED = 10
"""Those that a team may buy in a year."""
PAYBACK = 3.0
"""A boat's price, in years of its operating profit in a well-run fishery."""
RESALE = 0.5
UPKEEP = 0.05
"""The yearly cost of keeping a boat, at sea or in port, as a share of its price."""


@dataclass(frozen=True)
class Gear:
    """One fleet's terms. Money is per unit of effort, and `upkeep` and `idle` are yearly.

    Attributes:
        effort: The fleet of `OWNERS_BOATS` for each seat.
        idle: What effort in port costs, beyond its upkeep.
    """

    fleet: str
    effort: float
    price: float
    resale: float
    upkeep: float
    idle: float

    def user_cost(self, discount: float) -> float:
        """The yearly cost of holding effort for good: upkeep + discount × price."""
        return self.upkeep + discount * self.price


class Boats(NamedTuple):
    """The terms for one boat of each fleet, in the engine's order."""

    effort: Array
    price: Array
    resale: Array
    upkeep: Array
    idle: Array
    yard: Array
    """The most boats that all teams together can buy in a year."""

    @classmethod
    def of(cls, gears: Sequence[Gear], seats: int) -> "Boats":
        """Boats small enough that the fishery is the same, however many teams share it."""
        size = np.array([gear.effort for gear in gears]) / (OWNERS_BOATS * seats)
        money = size * np.array([(g.price, g.resale, g.upkeep, g.idle) for g in gears]).T
        return cls._make([size, *money, np.full(len(gears), MOST_ORDERED * seats)])


@dataclass(frozen=True)
class Holding(Process):
    """Charges society `cost` a year for each unit of effort that a fleet holds."""

    fleet: str
    cost: float

    def net_value(self, state: Any) -> Any:
        return -self.cost * state.effort_of(self.fleet)


def with_holding_costs(web: FoodWeb, costs: dict[str, float]) -> FoodWeb:
    """The web in which holding effort costs this much a year, by fleet."""
    return web.with_members(*(Holding(f"boats of {f}", f, cost) for f, cost in costs.items()))


class Fitted(NamedTuple):
    """Each fleet's terms, and the taxes and quotas by species that suit the owner's long run."""

    gears: list[Gear]
    taxes: dict[str, float]
    quotas: dict[str, float]


def fit_boats(web: FoodWeb, discount: float) -> Fitted:
    """Price boats by the golden rule without them, then size them by the golden rule with them."""
    fleets, web = web.fleets, without_boat_costs(web)
    problem = Problem(web, MSY())
    trial = Solution.replay(web, problem.decided(problem.controls.light)[0], years=1).table
    light = trial["effort"]
    if not trial["revenue"].any():
        raise InvalidValueError(
            f'no catch in web "{web.name}" sells for anything, so teams have nothing to play for. '
            "Give the fishing links a price."
        )
    free = _golden_rule(web, discount, light)
    table = trial if free is None else free.table.where(_in_use(free, light), trial, axis=0)
    # A fleet that barely pays would otherwise get its boats for nothing.
    earned = np.maximum(table["profit"], 0.1 * np.maximum(table["revenue"], table["cost"]))
    earned = earned.where(earned > 0, earned.max())
    gears = [
        _gear(fleets[name], table["effort"][name], PAYBACK * earned[name] / table["effort"][name])
        for name in Layout(web).fleets
    ]
    costly = with_holding_costs(web, {gear.fleet: gear.user_cost(discount) for gear in gears})
    if (best := _golden_rule(costly, discount, light)) is None:
        return Fitted(gears, {}, {})
    used, efforts = _in_use(best, light), best.table["effort"]
    # A fleet that the owner leaves in port gets small boats, or the first would spoil the game.
    gears = [
        replace(gear, effort=efforts[gear.fleet] if used[gear.fleet] else gear.effort / 4)
        for gear in gears
    ]
    catch = best.run.catch.iloc[0]
    fished = catch.index[catch > 0]
    prices = pd.Series(best.shadow_prices, dtype=float).reindex(fished).dropna().clip(lower=0)
    return Fitted(gears, _rounded(prices), _rounded(catch[fished]))


def _gear(fleet: Fleet, effort: float, price: float) -> Gear:
    """The fleet's own `Capital` sets the terms, if it has any. Upkeep makes good its wear."""
    own = fleet.capital
    terms = own if own and own.price else Capital(price, UPKEEP, RESALE * price)
    upkeep = terms.depreciation * terms.price
    return Gear(fleet.name, effort, terms.price, terms.resale, upkeep, fleet.idle_cost)


def _golden_rule(web: FoodWeb, discount: float, light: pd.Series) -> Solution | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EcosimWarning)  # a rough answer sizes boats well enough
        try:
            found = MEY(discount, max_effort=20 * light, starts=2).solve(web)
        except (ConvergenceError, InfeasibleError, InvalidValueError):
            return None
    return found if found.converged else None


def _in_use(solution: Solution, light: pd.Series) -> pd.Series:
    landings = solution.table["landings"]
    return (landings > 1e-3 * landings.max()) & (solution.table["effort"] > 1e-6 * light)


def _rounded(amounts: Any) -> dict[str, float]:
    return {name: float(f"{amount:.3g}") for name, amount in amounts.items()}
