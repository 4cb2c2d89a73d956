"""Individual quota: who owns it, who fishes it, and at what price it is leased."""

import numpy as np

from ecosim.engine import State
from ecosim.engine.patched import whole
from ecosim.errors import warn
from ecosim.laws.base import Array
from ecosim.model.vessels.auction import TrustRegion, clear
from ecosim.model.vessels.grounds import from_levels, levels, patch_count
from ecosim.model.vessels.season import Rates, Season, quota_catch, ratio, trial_year

MAX_ROUNDS = 200
TOLERANCE = 1e-8
"""The change in each fleet's effort, as a share of its capacity, at which the search ends."""
REGRET = 1e-4
"""The share of their revenue that vessels may still stand to gain once the search ends."""


class Market:
    """One year's allocation of the catch quotas that vessels own.

    Arrays have a row for each of the web's quotas, and a column for each vessel.
    """

    def __init__(self, season: Season, state: State) -> None:
        self._season = season
        layout = state.layout
        self.names = [rule.policy.name for rule in layout.policies.quotas]
        quotas = np.ravel([whole(quota) for quota in state.quotas])
        covers = [layout.fishing.fleet.total(c.rows) * c.patches for c in layout.policies.covers]
        grounds = len(layout.fleets) * patch_count(state)
        self._covers = np.reshape([levels(state, c) for c in covers], (-1, grounds)) > 0
        self._covers &= np.isfinite(quotas)[:, None]
        bound = self._covers[:, season.fleet] & (season.system != "shared")
        self.owned, self.choosing = bound.any(axis=1), bound.any(axis=0)
        """Which quotas vessels own, and which vessels need some of those to fish."""
        self._bound = bound
        self.trading = self.choosing & (season.system == "tradable")
        self.traded = bound[:, self.trading].any(axis=1)
        self.prices, self._granted = np.zeros(len(quotas)), self.owned
        self.holdings, self.leased_out = np.zeros(bound.shape), np.zeros(bound.shape)
        self.effort = season.allowed * season.active
        if self.owned.any():
            state, self._supply = self._set_aside(state, np.where(self.owned, quotas, 0))
            self._find_equilibrium(state)
        self.state = season.at_sea(state, self.effort)
        """The state in which to fish."""

    def unlimited(self, state: State) -> State:
        """The state without the quotas that vessels own, as they keep within those themselves."""
        quotas = zip(state.quotas, self.owned, strict=True)
        return state.replace(quotas=tuple(q + np.inf if owned else q for q, owned in quotas))

    def _set_aside(self, state: State, quotas: Array) -> tuple[State, Array]:
        """Fleets without individual quota keep what they would catch if all raced for it."""
        season = self._season
        choosers = (
            season.total(self.choosing).reshape(-1, patches := patch_count(state)).sum(axis=1)
        )
        racing = self._covers[self.owned].any(axis=0) & (choosers == 0).repeat(patches)
        if not racing.any():
            return state, quotas
        race = trial_year(season.at_sea(state, self.effort))
        kept = np.where(racing, levels(state, ratio(race.ledger["effort"], state.effort)), 1)
        self.effort = self.effort * kept[season.fleet]
        left = np.maximum(quotas - quota_catch(race) @ racing, 0)
        return state.replace(effort=state.effort * from_levels(state, kept)), left

    def _find_equilibrium(self, state: State) -> None:
        """Catch rates, prices and costs depend on total effort, so find it and them by turns."""
        season = self._season
        capacity = season.total(season.size * season.active * season.skill)
        radius, before = np.ones(len(capacity)), np.zeros(len(capacity))
        for _ in range(MAX_ROUNDS):
            trial = season.with_trial_vessels(season.at_sea(self.unlimited(state), self.effort))
            rates = Rates.after(trial_year(trial))
            plan = self._plan(rates, np.where(radius < 1, radius * capacity, np.inf))
            change = ratio(season.total((plan - self.effort) * season.skill), capacity)
            self.effort = plan
            if converged := np.abs(change).max() < TOLERANCE:
                break
            # Vessels rush in and out together, so a fleet that turns back takes shorter steps.
            shorter = np.maximum(np.abs(change) / 2, TOLERANCE / 2)
            radius, before = np.where(change * before < 0, shorter, 1.2 * radius), change
        if (radius < 1).any():  # prices must come from a market in which everyone is free to move
            regret = (self._plan(rates, np.inf * radius) - plan) @ season.margin(rates)
            converged = regret <= REGRET * (plan * season.skill) @ rates.revenue[season.fleet]
        if not converged:
            warn(
                f"vessels' effort and the price of quota did not converge in year {state.year}, so "
                "that year's leases are approximate. The quota still holds."
            )
        unused = self.holdings - season.quota_use(rates) * plan
        self.leased_out = unused * self.trading * self._bound

    def _plan(self, rates: Rates, radius: Array) -> Array:
        """The effort each vessel chooses at these rates, if its fleet moves at most `radius`."""
        season = self._season
        shares = self._shares(rates)
        self.holdings, self._granted = shares * self._supply[:, None], shares.any(axis=1)
        most = self.most_effort(rates) * season.active * self.choosing
        bids = most > 0
        needs = season.quota_use(rates) * self._bound * self.trading * most
        trust_region = None
        if len(held := np.intersect1d(np.flatnonzero(np.isfinite(radius)), season.fleet[bids])):
            rows = (season.fleet == held[:, None]) * season.skill * most
            now = season.total(self.effort * season.skill)
            trust_region = TrustRegion(rows[:, bids], (now - radius)[held], (now + radius)[held])
        gains, supply = season.margin(rates) * most, self.holdings @ self.trading
        parts, self.prices = clear(gains[bids], needs[:, bids], supply, trust_region)
        most[bids] *= parts
        return np.where(self.choosing, most, self.effort)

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

    def most_effort(self, rates: Rates) -> Array:
        """The most effort that each vessel may use: without trade, what its own quota lasts for."""
        use = self._season.quota_use(rates) * self._bound * ~self.trading
        lasts = ratio(self.holdings, use, np.inf)[self._granted].min(axis=0, initial=np.inf)
        return np.minimum(self._season.allowed, lasts)
