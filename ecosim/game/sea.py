"""The game's one door to the engine: effort goes in by ground, and the ledger comes out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ecosim.engine import State
from ecosim.engine.streams import normals
from ecosim.engine.time import planned
from ecosim.engine.year import open_year, run_year
from ecosim.game.grounds import without_boat_costs
from ecosim.game.rules import Rules
from ecosim.laws.base import Array
from ecosim.model.scheduler import Scheduler, quietly
from ecosim.model.vessels.season import ratio
from ecosim.web import FoodWeb, Policy


class Ground(NamedTuple):
    """Where a boat can be sent: a fleet's gear, in a patch. With none, the area is the fleet's."""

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


class Sea:
    """A playable web, stepped by the scheduler."""

    def __init__(self, web: FoodWeb, seed: int) -> None:
        self.web = without_boat_costs(web)
        self.seed, self._scheduler = seed, Scheduler(self.web, seed)
        self._policies: list[Policy] = []
        layout = self._scheduler.layout
        self.species, self.fleets, self.efforts = layout.species, layout.fleets, layout.efforts
        patches = web.space and web.space.patches
        self.grounds = [
            Ground(f, a) for f in self.fleets for a in (patches.names if patches else [f])
        ]
        """In the order of the engine's efforts."""
        self._shares = patches.shares if patches else np.ones(1)
        self._by_patch = "_by_patch" if patches else ""
        self.areas = list(dict.fromkeys(ground.area for ground in self.grounds))
        self.fleet_of = np.array([self.fleets.index(ground.fleet) for ground in self.grounds])
        """Each ground's fleet."""
        links = [(stock, fleet) for stock, fleet, _ in web.links("fishing")]
        self.targets = {f: [stock for stock, fleet in links if fleet == f] for f in self.fleets}
        self.fished = [name for name in web.species if any(name == stock for stock, _ in links)]

    def spread_evenly(self, by_fleet: Array) -> Array:
        """Each fleet's boats or effort, shared among its grounds by their area."""
        return np.outer(by_fleet, self._shares).ravel()

    def closed(self, rules: Rules) -> Array:
        """Whether each ground lies in the reserve."""
        return np.array([ground.area in rules.reserve for ground in self.grounds])

    def govern(self, rules: Rules) -> None:
        """Put the rules' taxes and quotas in force."""
        if (policies := rules.policies()) != self._policies:
            self._scheduler.change_web(self.web.with_members(*policies), set())
            self._policies = policies

    def _biomass_by_patch(self) -> Array:
        layout = self._scheduler.layout
        with quietly():
            ledger = layout.reported(open_year(self._scheduler.state).ledger)
        return ledger["biomass" + self._by_patch].reshape(len(self.species), -1)

    def biomass(self) -> Array:
        """Each species' true mass, as this year opens."""
        return self._biomass_by_patch().sum(axis=1)

    def _errors(self, error: float, streams: Sequence[str]) -> Array:
        """This year's lognormal factors, whose mean is 1."""
        year, replicate = self._scheduler.years_run, np.zeros(1, dtype=np.int64)
        z = [normals(self.seed, f"game survey {s}", year + 1, replicate)[year, 0] for s in streams]
        return np.exp(error * np.array(z) - error**2 / 2)

    def survey(self, error: float) -> Array:
        """This year's estimate of `biomass`. It is the same for everyone, however often asked."""
        return self.biomass() * self._errors(error, self.species)

    def survey_of_grounds(self, error: float) -> Array:
        """An estimate of how dense a fleet's fish are on each ground, as a multiple of the mean."""
        biomass = self._biomass_by_patch()
        found = np.array([np.isin(self.species, self.targets[f]) @ biomass for f in self.fleets])
        found *= self._errors(error / 2, [f"in patch {n}" for n in range(len(self._shares))])
        return ratio(found / self._shares, found.sum(axis=1, keepdims=True), 1.0).ravel()

    def rehearse(self, effort: Array) -> Season:
        """What these efforts would bring this year."""
        with quietly():
            return self._season(run_year(self._at_sea(effort))[1].__getitem__)

    def fish(self, effort: Array) -> Season:
        """Run the year."""
        self._scheduler.state = self._at_sea(effort)
        self._scheduler.step()
        return self._season(lambda name: self._scheduler.last(name)[1])  # type: ignore[index]

    def continued(self) -> FoodWeb:
        """The web that goes on from this year, without the rules."""
        if not self._scheduler.years_run:
            return self.web
        return planned(self._scheduler.run().continued(), noisy=True)

    def _at_sea(self, effort: Array) -> State:
        layout, state = self._scheduler.layout, self._scheduler.state
        x = state.vector()
        x[layout.states["capacity"]] = effort
        return layout.unpack(layout.values, x, state.inputs)

    def _season(self, output: Callable[[str], Array]) -> Season:
        effort, by_link, revenue, cost, tax = (
            output(name + self._by_patch)
            for name in ("effort", "link_catch", "revenue", "cost", "tax")
        )
        catch = np.zeros((len(self.grounds), len(self.species)))
        links = self._scheduler.layout.declared["link_catch"].axis.labels()
        for (stock, fleet), mass in zip(links, by_link.reshape(len(links), -1), strict=True):
            catch[self.fleet_of == self.fleets.index(fleet), self.species.index(stock)] = mass
        return Season(effort, catch, revenue, cost, tax, float(output("net_value")[0]))
