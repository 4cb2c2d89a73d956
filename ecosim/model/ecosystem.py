"""A web as a Mesa model."""

import copy
import itertools
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import mesa
import numpy as np
import pandas as pd
from mesa.discrete_space import Network

from ecosim.engine import State
from ecosim.engine.patched import whole
from ecosim.errors import InvalidValueError
from ecosim.laws import Vessels
from ecosim.model.agents import FleetAgent, NodeAgent, SpeciesAgent
from ecosim.model.run import Run
from ecosim.model.scheduler import Scheduler
from ecosim.model.vessels import VesselCoordinator, add_vessels
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.foodweb import check_web
from ecosim.web.schedule import Schedule


class _IdCounters(WeakKeyDictionary):
    """A counter of agents for each model, which does not keep the model alive."""

    def __getitem__(self, model: mesa.Model) -> Any:
        return self.setdefault(model, itertools.count(1))


if hasattr(mesa.Agent, "_ids"):  # Mesa 3.3 would hold every model that ever had an agent
    mesa.Agent._ids = _IdCounters(mesa.Agent._ids)


class Ecosystem(mesa.Model):
    """A `mesa.Model` that steps a web a year at a time.

    `species` and `fleets` hold its agents by name. Between steps, set their `biomass`, `numbers`
    or `effort`, call `set_parameters`, or change `web`, which is the model's own copy. A web
    over patches also has `grid`, a Mesa `Network` with a cell for each patch, by name.

    Your own `mesa.Agent` joins a stage by having a method of that name, which runs after the
    stage's own work; `before_fishing` and the like run before it, and `step` after the last stage.
    `datacollector` gathers each year's biomass and effort. One put in its place is yours to call.

    >>> model = es.Ecosystem(es.catalog.gordon_schaefer())
    >>> model.step()
    >>> model.year, model.species["fish"].biomass, model.fleets["fleet"].profit
    (1, 950.0, 40.0)
    """

    def __init__(self, web: FoodWeb, seed: int | None = None, *, replicate: int = 0) -> None:
        check_web(web)
        self._scheduler = Scheduler(web, seed, replicate)
        entropy = np.random.SeedSequence([self._scheduler.fix_seed(), replicate])
        super().__init__(rng=(seed := int(entropy.generate_state(1)[0])))
        self._seed = seed  # which Mesa 3.3 forgets, and needs for rewinding
        self.web = web.copy()
        self.reports: dict[str, Callable[[], pd.DataFrame]] = {}
        """Functions whose frames are added to `run.reports`."""
        self._species: dict[str, SpeciesAgent] = {}
        self._fleets: dict[str, FleetAgent] = {}
        self._during: State | None = None
        self._seen = self._version()
        self._created: tuple[Callable[[Any], Any], ...] = ()
        self._match_agents()
        reporters = {
            f"{field}.{name}": partial(_report, kind, name, field)
            for kind, field in (("species", "biomass"), ("fleets", "effort"))
            for name in getattr(self, kind)
        }
        self.datacollector = self._collector = mesa.DataCollector(reporters)
        self._collector.collect(self)

    def reset_rng(self, rng: Any = None) -> None:
        """Seed Mesa's `rng`, the web's noise and the vessels' luck. With no seed, rewind."""
        if rng is None:
            self.rng.bit_generator.state = self._rng
        else:
            super().reset_rng(rng)
            whole = isinstance(rng, int | np.integer)
            self._reseed(int(rng if whole else copy.deepcopy(self.rng).integers(2**32)))

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Seed Mesa's `random`, the web's noise and the vessels' luck. With no seed, rewind."""
        self._seed = self._seed if seed is None else seed
        self.random.seed(self._seed)
        if seed is not None:
            self._reseed(
                abs(seed) if isinstance(seed, int) else copy.copy(self.random).getrandbits(32)
            )

    def _reseed(self, seed: int) -> None:
        self._scheduler.reseed(seed)
        for fleet_manager in self.agents_by_type.get(VesselCoordinator, ()):
            fleet_manager.reseed(seed)

    def _version(self) -> Hashable:
        web = self.web
        steps = web.timing, web.substeps, web.seasons, web.schedule.names
        return web, web._revision, steps, web.first_year, web.agents

    def _follow_web(self, reset: frozenset[str] = frozenset()) -> None:
        if self._during is None and self._seen != self._version():
            check_web(self.web)
            self._scheduler.change_web(self.web, set(reset))
            self._seen = self._version()
            self._match_agents()

    def _match_agents(self) -> None:
        species, fleets = self.web.species, self.web.fleets
        if self.web.space and not hasattr(self, "grid"):
            self.grid = Network(self.web.patches, random=self.random)
        for name, agent in list(self._species.items()):
            if name not in species or tuple(agent.cohorts) != species[name].ages:
                self._species.pop(name).remove()
        for name in self._fleets.keys() - fleets.keys():
            self._fleets.pop(name).remove()
        for name in [name for name in species if name not in self._species]:
            self._species[name] = SpeciesAgent(self, name, species[name].ages)
        for name in [name for name in fleets if name not in self._fleets]:
            self._fleets[name] = FleetAgent(self, name)
        if any(isinstance(fleet.behaviour, Vessels) for fleet in fleets.values()):
            add_vessels(self)
        new, self._created = self.web.agents[len(self._created) :], self.web.agents
        for create in new:
            create(self)

    @property
    def species(self) -> dict[str, SpeciesAgent]:
        """The species' agents, by name."""
        self._follow_web()
        return dict(self._species)

    @property
    def fleets(self) -> dict[str, FleetAgent]:
        """The fleets' agents, by name."""
        self._follow_web()
        return dict(self._fleets)

    @property
    def schedule(self) -> Schedule:
        """The stages of a year, which can be added to and reordered between steps."""
        return self.web.schedule

    @property
    def year(self) -> int:
        """The year that is under way, or about to be."""
        return (self.web.first_year or 0) + self._scheduler.years_run

    @property
    def state(self) -> State:
        """The state now, which can be replaced."""
        self._follow_web()
        return self._during or self._scheduler.state

    @state.setter
    def state(self, state: State) -> None:
        if self._during:
            self._during = state
        else:
            # Parameters follow the state as the year opens, which it has yet to do.
            self._scheduler.state = state.layout.drivers.at_instant(state, {})

    @property
    def run(self) -> Run:
        """The record so far, which later steps do not change."""
        self._follow_web()
        run = self._scheduler.run()
        run.reports = {name: report() for name, report in self.reports.items()}
        return run

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Change numbers by path from now on. A starting value's path sets the present value."""
        if self._during:
            raise InvalidValueError(
                "parameters cannot change in the middle of a year. Set them in an agent's step "
                "method, or between steps."
            )
        self.web = self.web.with_parameters(values)
        groups = numbers_by_path(self.web)
        paths = [path for path, _ in values.items()]
        self._follow_web(frozenset(number.path for path in paths for number in groups[path]))

    def step(self) -> None:
        """Run one year."""
        self._follow_web()
        if self._own_agents():
            try:
                self._scheduler.step(hook=self._let_agents_act)
            finally:
                self._during = None
            self._call_agents("step")
        else:
            self._scheduler.step()
        if self.datacollector is self._collector:
            self._collector.collect(self)

    def _own_agents(self) -> list[mesa.Agent]:
        if all(issubclass(kind, NodeAgent) for kind in self.agent_types):
            return []
        return [agent for agent in self.agents if not isinstance(agent, NodeAgent)]

    def _let_agents_act(self, method: str, state: State) -> State:
        self._during = state
        if any(hasattr(kind, method) for kind in self.agent_types):
            self._call_agents(method)
        return self._during

    def _call_agents(self, method: str) -> None:
        for agent in self._own_agents():
            # An agent that another has just removed does not act, as in Mesa.
            if callable(act := getattr(agent, method, None)) and agent in self.agents:
                act()

    def _latest(self, output: str, name: str) -> float:
        found = self._scheduler.last(output)
        if self._during and output in self._during.ledger:
            found = self._during.layout, self._during.ledger[output]
        if found is None:
            return 0.0
        layout, values = found[0], whole(found[1])
        place = (layout.stocks.place | layout.fishing.place).get(name)
        return 0.0 if place is None else float(values[place])


def _report(kind: str, name: str, field: str, model: Ecosystem) -> float:
    return getattr(getattr(model, f"_{kind}").get(name), field, 0.0)
