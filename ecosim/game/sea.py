"""The game's one door to the engine: effort goes in by ground, and the ledger comes out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecosim.engine import Layout, State
from ecosim.engine.state import Ledger
from ecosim.engine.streams import normals
from ecosim.engine.time import planned
from ecosim.engine.year import open_year, run_year
from ecosim.errors import InvalidValueError
from ecosim.game.rules import Rules
from ecosim.laws.base import Array
from ecosim.model.scheduler import Scheduler, quietly
from ecosim.web import FoodWeb


class Ground(NamedTuple):
    """Where a boat can be sent. On a web with no patches, each fleet has one ground of its own."""

    fleet: str
    area: str


class Season(NamedTuple):
    """A year's ledger. Arrays are by ground, and `catch` by ground and species."""

    effort: Array
    """What was used, before the quotas ended the season."""
    catch: Array
    revenue: Array
    cost: Array
    tax: Array
    net_value: float


def playable(web: FoodWeb) -> FoodWeb:
    """The web with its effort left to the teams, and its policies to the teacher."""
    if web.agents:
        raise InvalidValueError(f'web "{web.name}" has Mesa agents, which a game cannot save.')
    web = planned(web, noisy=True)
    catching = {fleet for _, fleet, _ in web.links("fishing")}
    for name in set(web.fleets) - catching:
        web = web.copy()
        web.remove(name)
    if not web.fleets:
        raise InvalidValueError(f'no fleet fishes in web "{web.name}". Add one with add_fishing.')
    return web


def without_boat_costs(web: FoodWeb) -> FoodWeb:
    """The web whose fleets pay only for effort at sea. The game charges the teams for boats."""
    return web.with_members(*(replace(f, idle_cost=0.0, capital=None) for f in web.fleets.values()))


def grounds_of(layout: Layout) -> list[Ground]:
    """The grounds, in the order of the engine's efforts."""
    return [Ground(fleet, fleet) for fleet in layout.fleets]


class Sea:
    """A playable web, stepped by the scheduler."""

    def __init__(self, web: FoodWeb, seed: int) -> None:
        self.web = without_boat_costs(web)
        self.seed, self._scheduler, self._policies = seed, Scheduler(self.web, seed), []
        layout = self._scheduler.layout
        self.species, self.fleets, self.grounds = layout.species, layout.fleets, grounds_of(layout)
        self.efforts = layout.efforts
        """The name of each ground's effort, as `with_effort` takes it."""
        self.areas = list(dict.fromkeys(ground.area for ground in self.grounds))
        self.fleet_of = np.array([self.fleets.index(ground.fleet) for ground in self.grounds])
        """Each ground's fleet."""
        links = [(stock, fleet) for stock, fleet, _ in web.links("fishing")]
        self.targets = {f: [stock for stock, fleet in links if fleet == f] for f in self.fleets}
        self.fished = [name for name in web.species if any(name == stock for stock, _ in links)]

    def spread_evenly(self, by_fleet: Array) -> Array:
        """Each fleet's boats or effort, shared equally among its grounds."""
        return (by_fleet / np.bincount(self.fleet_of))[self.fleet_of]

    def closed(self, rules: Rules) -> Array:
        """Whether each ground lies in the reserve."""
        return np.array([ground.area in rules.reserve for ground in self.grounds])

    def govern(self, rules: Rules) -> None:
        """Put the rules' taxes and quotas in force."""
        if (policies := rules.policies()) != self._policies:
            self._scheduler.change_web(self.web.with_members(*policies), set())
            self._policies = policies

    def biomass(self) -> Array:
        """Each species' true mass, as this year opens."""
        with quietly():
            return open_year(self._scheduler.state).ledger["biomass"]

    def survey(self, error: float) -> Array:
        """This year's estimate of `biomass`: unbiased, lognormal, and the same for everyone."""
        year, replicate = self._scheduler.years_run, np.zeros(1, dtype=np.int64)
        z = [normals(self.seed, f"game survey {s}", year + 1, replicate) for s in self.species]
        return self.biomass() * np.exp(error * np.array(z)[:, year, 0] - error**2 / 2)

    def rehearse(self, effort: Array) -> Season:
        """What these efforts would bring this year."""
        with quietly():
            return self._season(run_year(self._at_sea(effort))[1])

    def fish(self, effort: Array) -> Season:
        """Run the year."""
        self._scheduler.state = self._at_sea(effort)
        self._scheduler.step()
        names = ("effort", "link_catch", "revenue", "cost", "tax", "net_value")
        return self._season({name: self._scheduler.last(name)[1] for name in names})  # type: ignore[index]

    def continued(self) -> FoodWeb:
        """The web that goes on from this year, without the rules."""
        return planned(self._scheduler.run().continued(), noisy=True)

    def _at_sea(self, effort: Array) -> State:
        layout, state = self._scheduler.layout, self._scheduler.state
        x = state.vector()
        x[layout.states["capacity"]] = effort
        return layout.unpack(layout.values, x, state.inputs)

    def _season(self, ledger: Ledger) -> Season:
        catch = np.zeros((len(self.grounds), len(self.species)))
        links = self._scheduler.layout.declared["link_catch"].axis.labels()
        for (stock, fleet), mass in zip(links, ledger["link_catch"], strict=True):
            catch[self.fleets.index(fleet), self.species.index(stock)] = mass
        money = (ledger[name] for name in ("revenue", "cost", "tax"))
        return Season(ledger["effort"], catch, *money, float(ledger["net_value"][0]))  # type: ignore[call-arg, misc]
