"""Individual quota: who owns it, who fishes it, and at what price it is leased."""

import numpy as np

from ecosim.engine import State
from ecosim.errors import ConvergenceError
from ecosim.laws.base import Array
from ecosim.model.vessels.season import Rates, Season, quota_catch, ratio, rehearse

MAX_ROUNDS = 100
SETTLED = 1e-9
"""The relative change in each fleet's effort below which the market has settled."""


def clear(gains: Array, needs: Array, supply: Array) -> tuple[Array, Array]:
    """The part of its season that each bidder fishes, and the price of each quota.

    A full season gains a bidder `gains` and needs `needs` (quotas by bidders). A competitive market
    maximises the total gain, and its prices are the constraints' shadow prices: at those, whoever
    fishes can pay for the quota, and whoever does not, cannot.
    """
    from scipy.optimize import linprog

    keen = gains > 0
    demand = needs[:, keen].sum(axis=1)
    scarce = demand > supply
    parts, prices = keen.astype(float), np.zeros(len(supply))
    if scarce.any():
        money, mass = gains.max(), demand[scarce] / keen.sum()
        rows, limits = needs[scarce][:, keen] / mass[:, None], supply[scarce] / mass
        best = linprog(
            -gains[keen] / money, rows, limits, bounds=(0, 1), options={"presolve": False}
        )
        if not best.success:
            raise ConvergenceError(f"the quota market did not clear: {best.message}")
        parts[keen] = np.clip(best.x, 0, 1)
        prices[scarce] = np.abs(best.ineqlin.marginals) * money / mass
    return parts, prices


class Market:
    """One year's allocation of the catch quotas that vessels own.

    Arrays have a row for each of the web's quotas, and a column for each vessel.
    """

    def __init__(self, season: Season, state: State) -> None:
        self._season = season
        layout = state.layout
        self.names = [rule.policy.name for rule in layout.rules.quotas]
        quotas = np.ravel(state.quotas)
        covers = [layout.gear.fleet.total(rule.rows) > 0 for rule in layout.rules.quotas]
        self._covers = np.array(covers, bool).reshape(len(quotas), len(layout.fleets))
        self._covers &= np.isfinite(quotas)[:, None]
        bound = self._covers[:, season.fleet] & (season.system != "shared")
        self.owned, self.choosing = bound.any(axis=1), bound.any(axis=0)
        """Which quotas vessels own, and which vessels need some of those to fish."""
        self._bound = bound
        self.trading = self.choosing & (season.system == "tradable")
        self.traded = bound[:, self.trading].any(axis=1)
        self.prices = np.zeros(len(quotas))
        self.holdings, self.leased_out = np.zeros(bound.shape), np.zeros(bound.shape)
        self.effort = season.allowed * season.active
        if self.owned.any():
            state, self._supply = self._set_aside(state, np.where(self.owned, quotas, 0))
            self._settle(state)
        self.state = season.at_sea(state, self.effort)
        """The state in which to fish."""

    def unlimited(self, state: State) -> State:
        """The state without the quotas that vessels own, as they keep within those themselves."""
        quotas = zip(state.quotas, self.owned, strict=True)
        return state.replace(quotas=tuple(q + np.inf if owned else q for q, owned in quotas))

    def _set_aside(self, state: State, quotas: Array) -> tuple[State, Array]:
        """Fleets without individual quota keep what they would catch if all raced for it."""
        season = self._season
        racing = self._covers[self.owned].any(axis=0) & (season.total(self.choosing) == 0)
        if not racing.any():
            return state, quotas
        race = rehearse(season.at_sea(state, self.effort))
        kept = np.where(racing, ratio(race.ledger["effort"], state.effort), 1)
        self.effort = self.effort * kept[season.fleet]
        left = np.maximum(quotas - quota_catch(race) @ racing, 0)
        return state.replace(effort=state.effort * kept), left

    def _settle(self, state: State) -> None:
        """Catch rates, prices and costs depend on total effort, so find it and them by turns."""
        season, pace, before = self._season, 1.0, np.zeros(len(state.effort))
        capacity = season.total(season.size * season.active * season.skill)
        for _ in range(MAX_ROUNDS):
            trial = season.with_scouts(season.at_sea(self.unlimited(state), self.effort))
            rates = Rates.after(rehearse(trial))
            move = self._plan(rates) - self.effort
            change = ratio(season.total(move * season.skill), capacity)
            if change @ before < -0.5 * before @ before or (pace < 1 and change @ before < 0):
                pace /= 2
            self.effort, before = self.effort + pace * move, change
            if np.abs(pace * change).max() < SETTLED:
                break
        unused = self.holdings - season.quota_use(rates) * self.effort
        self.leased_out = unused * self.trading * self._bound

    def _plan(self, rates: Rates) -> Array:
        """The effort that each vessel would choose at these rates."""
        season = self._season
        self.holdings = self._shares(rates) * self._supply[:, None]
        margin = season.margin(rates)
        plan = np.where(
            self.choosing, self.reach(rates) * season.active * (margin > 0), self.effort
        )
        needs = (season.quota_use(rates) * self._bound * plan)[:, self.trading]
        parts, self.prices = clear(
            (margin * plan)[self.trading], needs, self.holdings @ self.trading
        )
        plan[self.trading] *= parts
        return plan

    def _shares(self, rates: Rates) -> Array:
        """Each vessel's share. A quota that nobody owns yet goes to those then in the fishery."""
        season, shares = self._season, np.zeros(self._bound.shape)
        for row in np.flatnonzero(self.owned):
            name, bound = self.names[row], self._bound[row]
            shares[row] = bound * [vessel.shares.get(name, 0.0) for vessel in season.vessels]
            if not shares[row].any():
                shares[row] = (
                    bound * season.active * season.size * rates.quota_use[row, season.fleet]
                )
                for place in np.flatnonzero(shares[row]):
                    season.vessels[place].shares[name] = shares[row, place] / shares[row].sum()
        return ratio(shares, shares.sum(axis=1, keepdims=True))

    def reach(self, rates: Rates) -> Array:
        """The most effort that each vessel may use: without trade, what its own quota lasts for."""
        use = self._season.quota_use(rates) * self._bound * ~self.trading
        lasts = ratio(self.holdings, use, np.inf).min(axis=0, initial=np.inf)
        return np.minimum(self._season.allowed, lasts)
