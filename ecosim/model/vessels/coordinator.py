"""The agent that takes all vessels through their year, and keeps their books."""

from typing import Any

import mesa
import numpy as np
import pandas as pd

from ecosim.engine import State
from ecosim.laws import Vessels
from ecosim.laws.base import Array
from ecosim.limits import check_memory
from ecosim.model.vessels.choice import berth, choose
from ecosim.model.vessels.grounds import amounts, from_amounts, levels, patch_count
from ecosim.model.vessels.market import Market
from ecosim.model.vessels.roster import Roster
from ecosim.model.vessels.season import Rates, Season, ratio, trial_year

BOOKS = "year fleet vessel active effort landings revenue cost tax profit lease income investment"


def add_vessels(model: Any) -> None:
    """Give the model the vessels of every fleet whose behaviour is `Vessels`."""
    if VesselCoordinator not in model.agent_types:
        VesselCoordinator(model)


class VesselCoordinator(mesa.Agent):
    """Before fishing it shares out quota and effort; after the accounts, vessels come and go."""

    model: Any

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self._seed = int(model.rng.integers(2**63))
        self._rosters: dict[str, Roster] = {}
        self._books: list[dict[str, Array]] = []
        self._entries = 0
        self._trades: list[tuple[int, str, float, float, float]] = []
        model.state = self._synchronise(model.state)
        model.reports |= {
            "vessels": self._vessel_table,
            "vessel_years": self._book_table,
            "quota_market": self._market_table,
        }

    def reseed(self, seed: int) -> None:
        """Draw the vessels' luck from another seed. The vessels themselves stay as they are."""
        self._seed = seed
        for roster in self._rosters.values():
            roster.reseed(seed)

    def _synchronise(self, state: State) -> State:
        fleets = state.layout.fishing.fleets
        names = [fleet.name for fleet in fleets if isinstance(fleet.behaviour, Vessels)]
        for name in self._rosters.keys() - names:
            for vessel in self._rosters.pop(name).vessels:
                vessel.remove()
        self._rosters = {
            name: self._rosters.get(name) or Roster(self.model, name, self._seed) for name in names
        }
        if state.layout.web.space:  # first, so that a new reserve takes the vessels that are in it
            state = berth(state, [r for r in self._rosters.values() if r.vessels], self.model.grid)
        for roster in self._rosters.values():
            state = roster.synchronise(state)
        if state.layout.web.space:
            state = berth(state, self._rosters.values(), self.model.grid)
        return state.layout.seasons.with_mean_effort(state)

    def before_fishing(self) -> None:
        """Send the vessels to sea, with the quota that they own or have leased."""
        state = self._synchronise(self.model.state)
        if self._rosters:
            state = state.replace(ledger=state.ledger | {"capacity": state.capacity})
            self._season = Season(list(self._rosters.values()), state)
            self._market = Market(self._season, state)
            self.model.state = self._market.state

    def investment(self) -> None:
        """Divide each fleet's accounts among its vessels, who then decide whether to be in it."""
        if not self._rosters:
            return
        state, season, market = self.model.state, self._season, self._market
        finished = levels(state, ratio(state.ledger["effort"], market.state.effort))
        effort = market.effort * finished[season.fleet]
        accounts = season.accounts(Rates.after(state), effort)
        rates, prospects = self._prospects(state)
        season.lay_up(rates)
        ends = np.cumsum([len(roster.vessels) for roster in self._rosters.values()])
        moves = []
        for roster, profits in zip(
            self._rosters.values(), np.split(prospects, ends[:-1]), strict=True
        ):
            state, invested = roster.enter_and_exit(state, profits)
            state, paid = roster.buy_back(state, profits)
            moves.append([invested, paid, np.full(len(paid), roster.depreciation(state))])
        invested, paid, depreciation = np.hstack(moves)
        self._record(state, accounts, invested, paid, depreciation * season.active)
        if state.layout.web.space:
            for roster in self._rosters.values():
                choose(state, roster, rates, amounts(state, state.ledger["effort"]))
        ledger, of_vessels = dict(state.ledger), np.isin(state.layout.fleets, [*self._rosters])
        for name, money in (("investment", invested), ("compensation", paid)):
            total = from_amounts(state, season.total(money))
            ledger[name] = np.where(of_vessels, total, ledger.get(name, 0.0))
        self.model.state = state.replace(ledger=ledger)

    def step(self) -> None:
        """Show the coming year who is in the fishery, since a run reports its effort too."""
        if self._rosters:
            state = self._synchronise(self.model.state)
            season = Season(list(self._rosters.values()), state)
            self.model.state = season.at_sea(state, season.allowed * season.active)

    def _prospects(self, state: State) -> tuple[Rates, Array]:
        """This year's rates, and each vessel's profit had it fished all it could, on paid quota."""
        season, market = self._season, self._market
        opening = season.with_trial_vessels(market.unlimited(market.state))
        if patch_count(state) > 1 or not levels(state, state.ledger["effort"])[season.fleet].all():
            state = trial_year(opening)
        rates = Rates.after(state)
        finished = levels(state, ratio(state.ledger["effort"], opening.effort))[season.fleet]
        margin = season.margin(rates) - market.prices @ season.quota_use(rates) * market.trading
        idle_cost = season.size * rates.idle_cost[season.fleet]
        return rates, market.most_effort(rates) * finished * margin - idle_cost

    def _record(
        self,
        state: State,
        accounts: dict[str, Array],
        invested: Array,
        compensation: Array,
        depreciation: Array,
    ) -> None:
        season, market = self._season, self._market
        lease = market.prices @ market.leased_out
        income = accounts["profit"] + lease - depreciation
        accounts["cost"] += invested
        accounts["tax"] -= compensation
        accounts["profit"] += compensation - invested
        for vessel, effort, earned in zip(season.vessels, accounts["effort"], income, strict=True):
            vessel.effort, vessel.income = float(effort), float(earned)
        fleet, patch = np.divmod(season.fleet, patch_count(state))
        books = {
            "year": np.full(len(income), state.year),
            "fleet": np.array(state.layout.fleets, object)[fleet],
            "vessel": np.array([vessel.number for vessel in season.vessels], int),
            "active": season.active > 0,
            **accounts,
            "lease": lease,
            "income": income,
            "investment": invested,
        }
        if state.layout.web.space:
            books["patch"] = np.array(state.layout.patches.names, object)[patch]
        owners = np.array([bool(vessel.shares) for vessel in season.vessels], bool)
        involved = books["active"] | (owners & market.trading) | (invested != 0)
        self._books.append({name: column[involved] for name, column in books.items()})
        self._entries += involved.sum() * len(books)
        check_memory(2 * self._entries, "the vessels' books", "Use fewer vessels or years.")
        for row in np.flatnonzero(market.traded):
            leased = np.maximum(-market.leased_out[row], 0).sum()
            owned = market.holdings[row] @ market.trading
            self._trades.append((state.year, market.names[row], market.prices[row], owned, leased))

    def _vessel_table(self) -> pd.DataFrame:
        rows = [
            (vessel.fleet, vessel.number, vessel.skill, vessel.cost_factor, vessel.active)
            for roster in self._rosters.values()
            for vessel in roster.vessels
        ]
        columns = ["fleet", "vessel", "skill", "cost_factor", "active"]
        return pd.DataFrame(rows, columns=columns).set_index(["fleet", "vessel"])

    def _book_table(self) -> pd.DataFrame:
        if not self._books:
            return pd.DataFrame(columns=BOOKS.split())
        names = self._books[0]
        return pd.DataFrame({n: np.concatenate([year[n] for year in self._books]) for n in names})

    def _market_table(self) -> pd.DataFrame:
        return pd.DataFrame(self._trades, columns=["year", "quota", "price", "tradable", "leased"])
