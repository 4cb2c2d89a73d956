"""A game, year by year: the teams' orders go to the engine, and its ledger to their accounts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecosim.game.boats import FIRST_BOATS, Boats
from ecosim.game.orders import Order, spread
from ecosim.game.quota_market import first_shares, lease
from ecosim.game.rules import Rules
from ecosim.game.sea import Sea
from ecosim.laws.base import Array
from ecosim.model.vessels.season import ratio

QUALIFYING_YEARS = 3
"""The catches of this many years decide the shares of an ITQ that is given out by history."""


@dataclass(frozen=True)
class Year:
    """A year that has been played. Arrays have a row for each team.

    Attributes:
        owned: Boats by fleet, as the year opened.
        ordered: Boats by ground, whether or not it was closed.
        sent: Those that sailed, and `fished` the same in whole seasons, as far as quotas allowed.
        catch: Mass by species.
        earned: Revenue - running cost - tax - the value of the ITQs used, by ground.
        money: Each line of the accounts, with income above zero. They sum to the change in cash.
        lease_prices: Money per mass, for each species.
        net_value: Society's gain: the engine's, less all that boats cost.
    """

    rules: Rules
    owned: Array
    ordered: Array
    sent: Array
    fished: Array
    catch: Array
    earned: Array
    money: dict[str, Array]
    lease_prices: Array
    net_value: float


class Game:
    """Teams that share a sea. Cash earns, and debt costs, interest at the `discount` rate."""

    def __init__(
        self, sea: Sea, boats: Boats, teams: int, discount: float, survey_error: float = 0.0
    ) -> None:
        self.sea, self.boats, self.discount, self._error = sea, boats, discount, survey_error
        self.owned = np.full((teams, len(sea.fleets)), float(FIRST_BOATS))
        self.cash = np.zeros(teams)
        self.years: list[Year] = []
        self.biomass, self.surveys = [sea.biomass()], [sea.survey(survey_error)]
        self._size = boats.effort[sea.fleet_of]
        self._shares: dict[tuple[str, str], Array] = {}
        even = sea.spread_evenly(self.owned.sum(axis=0))
        trial = sea.rehearse(even * self._size)
        self.prospects = (trial.revenue - trial.cost) / even
        """What a boat earns on each ground in the first year, if all boats go to sea."""
        self.densities = sea.survey_of_grounds(survey_error)

    @property
    def wealth(self) -> Array:
        """Each team's cash, and what its boats would sell for."""
        return self.cash + self.owned @ self.boats.resale

    def npv(self) -> float:
        """Society's gain so far, discounted to the first year."""
        return sum(y.net_value / (1 + self.discount) ** t for t, y in enumerate(self.years))

    def shares(self, rules: Rules) -> dict[str, Array]:
        """Each team's share of each ITQ. Shares last for as long as the ITQ and its system do."""
        recent = [year.catch for year in self.years[-QUALIFYING_YEARS:]]
        catches = sum(recent, np.zeros((len(self.cash), len(self.sea.species))))
        return {
            name: self._shares.get(
                (rules.system, name),
                first_shares(rules.system, catches[:, self.sea.species.index(name)]),
            )
            for name in rules.tradable
        }

    def standing_order(self, team: int, rules: Rules) -> Order:
        """What a team does if it says nothing: the same as last year, with new boats at sea."""
        sea, last = self.sea, self.years[-1] if self.years else None
        send, is_open = np.zeros(len(sea.grounds), dtype=int), ~sea.closed(rules)
        for fleet, owned in enumerate(self.owned[team]):
            mine = sea.fleet_of == fleet
            before = last.ordered[team] if last else np.zeros(len(send))
            laid_up = last.owned[team, fleet] - before[mine].sum() if last else 0
            if last and sea.closed(last.rules)[mine].all():
                laid_up = 0  # they had no choice
            if (grounds := mine & is_open).any():
                boats = int(max(owned - laid_up, 0))
                newcomers = max(boats - before[grounds].sum(), 0) / grounds.sum()
                send[grounds] = spread(boats, before[grounds] + newcomers, team + len(self.years))
        return Order(send.tolist(), [0] * len(sea.fleets), [None] * len(sea.fleets))

    def play(self, orders: Sequence[Order], rules: Rules) -> None:
        """Run a year, on an order from each team."""
        sea, boats, size = self.sea, self.boats, self._size
        ordered = np.array([order.send for order in orders], dtype=float)
        sent = ordered * ~sea.closed(rules)
        bought = np.array([order.buy for order in orders], dtype=float)
        effort, prices, shares = sent * size, np.zeros(len(sea.species)), self.shares(rules)
        sea.govern(rules)
        if shares:
            bids = np.array([order.bids for order in orders], dtype=float) / boats.effort
            idle = (boats.idle / boats.effort)[sea.fleet_of]
            effort, prices = lease(sea, rules, effort, bids[:, sea.fleet_of], idle)
        season = sea.fish(effort.sum(axis=0))

        part = ratio(effort, effort.sum(axis=0))  # boats on one ground fare alike
        catch, fished = part @ season.catch, part * season.effort / size
        owed = np.zeros(catch.shape)
        for name, share in shares.items():
            place = sea.species.index(name)
            owed[:, place] = share * catch[:, place].sum()
        in_port = self.owned @ boats.idle - fished @ boats.idle[sea.fleet_of]
        money = {
            "sales": part @ season.revenue,
            "running": -part @ season.cost,
            "tax": -part @ season.tax,
            "leases": (owed - catch) @ prices,
            "upkeep": -self.owned @ boats.upkeep - in_port,
            "boats": np.maximum(-bought, 0) @ boats.resale - np.maximum(bought, 0) @ boats.price,
            "interest": self.discount * self.cash,
        }
        earned = part * (season.revenue - season.cost - season.tax - season.catch @ prices)
        value = season.net_value + float(np.sum(money["upkeep"] + money["boats"]))
        self.years.append(
            Year(rules, self.owned, ordered, sent, fished, catch, earned, money, prices, value)
        )
        self.owned, self.cash = self.owned + bought, self.cash + sum(money.values())
        self._shares = {(rules.system, name): share for name, share in shares.items()}
        self.biomass.append(sea.biomass())
        self.surveys.append(sea.survey(self._error))
        self.densities = sea.survey_of_grounds(self._error)

    def earnings(self, team: int) -> Array:
        """What one of a team's boats earned on each ground last year; NaN where it sent none."""
        if not self.years:
            return self.prospects
        last = self.years[-1]
        return ratio(last.earned[team], last.sent[team], np.nan)
