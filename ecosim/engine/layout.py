"""A web laid out as flat arrays: its components' declarations, end to end."""

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ecosim.engine.arrays import Index, blocks
from ecosim.engine.component import STEPS, Axis, Component, Output
from ecosim.engine.components import (
    COMPONENTS,
    Drivers,
    Fleets,
    Policies,
    Processes,
    Seasons,
    Stocks,
)
from ecosim.engine.components.links import link_kinds
from ecosim.engine.parameters import Parameters, Values
from ecosim.engine.stages import BUILT_IN, flows_of
from ecosim.engine.state import Ledger, State
from ecosim.engine.streams import normals
from ecosim.engine.structure import structure_of_parts
from ecosim.engine.timing import timing_of
from ecosim.errors import unknown_name, warn
from ecosim.laws.base import Array
from ecosim.web import FoodWeb
from ecosim.web.calendar import calendar_doubts

C = TypeVar("C", bound=Component)


class Layout:
    """A web as four vectors: parameters `theta`, a state `x`, a year's `inputs` and outputs `y`.

    Members are in alphabetical order, so the order of declaration changes nothing. `states` and
    `outputs` give the slices of `x` and `y`. The inputs are the year, then each series, then a
    standard normal from each random stream. Those in `drivers.drawn_once` are alike in all years.

    >>> from ecosim.engine import Layout
    >>> Layout(es.catalog.gordon_schaefer()).state_labels
    ('fish.biomass', 'fleet.effort')
    """

    def __new__(cls, web: FoodWeb | None = None) -> "Layout":
        # A subclass is found, not imported, because it imports this module.
        kinds = (kind for kind in cls.__subclasses__() if web is not None and kind.suits(web))
        return super().__new__(next(kinds, cls))

    @classmethod
    def suits(cls, web: FoodWeb) -> bool:
        """Whether `Layout(web)` is to be of this subclass, as for a web over patches."""
        return False

    def __init__(self, web: FoodWeb) -> None:
        web.check()
        for doubt in calendar_doubts(web):
            warn(doubt)
        self.web, self.timing, self.parameters = web, timing_of(web), Parameters(web.seasons)
        self.stages = tuple((name, web.schedule.functions.get(name)) for name in web.schedule.names)
        self.link_kinds = link_kinds(web)
        self._components: dict[type, Any] = {}
        for kind, build in self._builders().items():
            self._components[kind] = build(self)
        self.components = [part for part in self._components.values() if part.in_use]
        """Those that are in use."""
        self.stocks, self.fishing = self[Stocks], self[Fleets]
        self.policies, self.drivers = self[Policies], self[Drivers]
        self.seasons = self[Seasons]
        self.species, self.fleets = self.stocks.names, self.fishing.names
        self.efforts = self.fleets
        """Who holds each entry of the block "capacity": a fleet, or one such as "trawl@north"."""
        self.variables = self[Processes].variables
        self.cohorts, self.of_cohort = self.stocks.cohorts, self.stocks.of_cohort.of
        self.places = {"species": self.stocks.place, "fleet": self.fishing.place}
        self.places["variable"] = self[Processes].place
        self._join_states()
        self._join_outputs()
        self._join_inputs()
        self._join_steps()
        self.theta = np.array(self.parameters.numbers)
        self.values = Values(self.theta)
        self.foreign = self.parameters.foreign or bool(web.schedule.functions)
        """Whether a year runs a user's code, which may not give the same result twice."""
        for part in self.components:
            part.connect(self)

    def _builders(self) -> dict[type, type[Component]]:
        return {kind: kind for kind in COMPONENTS}

    @property
    def local(self) -> "Layout":
        """The layout of one patch, whose vectors the components index."""
        return self

    def reported(self, ledger: Ledger) -> Ledger:
        """A finished year's outputs, from the ledger that its stages kept."""
        return ledger

    def entries_moved_by(self, effect: Any) -> Array:
        """The entries of x on which a driver's `Effect` acts."""
        return effect.target.of

    def constant_slots(self) -> Array:
        """Which of theta a trace takes as constants, unless it is told to leave them free."""
        constant = (self.theta == 0) | (self.theta == 1)
        constant[self.starting_slots] = constant[self.carried_values.slots] = False
        return constant

    def __getitem__(self, kind: type[C]) -> C:
        return self._components[kind]

    def _join_states(self) -> None:
        self.blocks = [block for part in self._components.values() for block in part.blocks]
        self.states = blocks({block.name: len(block.labels) for block in self.blocks})
        self.filled = [name for name, at in self.states.items() if at.stop > at.start]
        """The blocks that have entries. A year spares itself the many others."""
        self.state_labels = tuple(label for block in self.blocks for label in block.labels)
        self.state_size = len(self.state_labels)
        self.starting_slots = np.zeros(self.state_size, dtype=np.intp)
        """Where in theta each entry of x starts from; 0 if its component works that out."""
        for block in self.blocks:
            if block.start:
                self.starting_slots[self.states[block.name]] = block.start.slots
        past = self.web.history.state
        places = [i for i, label in enumerate(self.state_labels) if label in past] if past else []
        self.carried = Index(places, self.state_size)
        """The entries of x that start from the web's history."""
        self.carried_values = self.parameters.unnamed([past[self.state_labels[i]] for i in places])

    def _join_outputs(self) -> None:
        whole = Axis.of("web", [self.web.name], [self.web.name])
        self.declared: dict[str, Output] = {"net_value": Output(whole)}
        for part in self._components.values():
            self.declared |= part.outputs
        self.outputs = blocks({name: output.axis.size for name, output in self.declared.items()})
        self.output_size = sum(output.axis.size for output in self.declared.values())
        self.value_terms = [name for part in self.components for name in part.value_terms]

    def _join_inputs(self) -> None:
        self._series = {k: given for part in self.components for k, given in part.series.items()}
        streams = dict.fromkeys(name for part in self.components for name in part.streams)
        self.series_places = {name: i for i, name in enumerate(self._series, 1)}
        self.stream_places = {name: i for i, name in enumerate(streams, 1 + len(self._series))}
        self.input_size = 1 + len(self._series) + len(streams)
        self.random = any(part.random for part in self.components)

    def _join_steps(self) -> None:
        parts = self.components
        self.working = {k: v for part in self._components.values() for k, v in part.working.items()}
        self.working |= {name: np.zeros(0) for name in self.states if name not in self.filled}
        self.steps: dict[str, list[Callable[..., Any]]] = {
            step: [
                getattr(part, step)
                for part in parts
                if getattr(type(part), step) is not getattr(Component, step)
            ]
            for step in STEPS
        }
        self.flows = {s: [part.flows[s] for part in parts if s in part.flows] for s in BUILT_IN}
        self.late_flows = [part.late_flows for part in parts if part.late_flows]

    @property
    def is_ode(self) -> bool:
        """Whether the stocks follow one ODE all year, so that it has their steady states."""
        yearly = self.web.schedule.functions or any(part.yearly for part in self.components)
        return self.timing.continuous and not yearly

    @cached_property
    def structure(self) -> Hashable:
        """Everything about the web's members and links but their numbers."""
        return structure_of_parts(self.web)

    @cached_property
    def state_owners(self) -> Array:
        """The name of the member that each entry of x belongs to."""
        return np.array([owner for block in self.blocks for owner in block.owners], dtype=object)

    @cached_property
    def state_kinds(self) -> Array:
        """Whether each entry of x is an "amount", a "trait" or a "level". See `Block`."""
        return np.array([block.kind for block in self.blocks for _ in block.labels], dtype=object)

    @cached_property
    def state_species(self) -> Array:
        """The species that each entry of x belongs to, or -1."""
        return np.array([self.stocks.place.get(name, -1) for name in self.state_owners], dtype=int)

    def scales(self, typical: Array) -> Array:
        """A positive size for each entry of x, as its owner declares it from a typical state."""
        return np.concatenate([b.scales(typical[self.states[b.name]]) for b in self.blocks])

    def shown_rows(self, output: str) -> list[int]:
        """Where in y an output's entries are, in the order in which tables show them."""
        axis, first = self.declared[output].axis, self.outputs[output].start
        rows = {label: row for row, label in enumerate(axis.labels(), first)}
        return [rows[label] for label in axis.shown()]

    def slots(self, path: str) -> Array:
        """Where in theta a parameter path's numbers are."""
        slots = self.parameters.slots
        if path not in slots:
            raise unknown_name("parameter", path, slots, f'web "{self.web.name}"')
        return np.array(slots[path])

    @cached_property
    def substeps(self) -> int:
        """Continuous timing's steps a year: the web's own, or enough for its fastest start."""
        return self.substeps_for(self.theta)

    def substeps_for(self, theta: Array) -> int:
        """The steps a year that the web would get with other numbers."""
        return self.web.substeps or self.timing.substeps(
            lambda: self.seasons.each(
                self.arrive(Values(theta), self.start(theta), self.inputs(1)[0])
            ),
            [partial(flows_of, stage) for stage in BUILT_IN],
        )

    def with_substeps(self, substeps: int) -> "Layout":
        """The same layout, with another number of steps a year."""
        layout = copy.copy(self)
        layout.substeps = substeps
        return layout

    def without_own_stages(self) -> "Layout":
        """The same layout, for a trial year that must not run a user's stages."""
        layout = copy.copy(self)
        layout.stages = tuple(stage for stage in self.stages if stage[1] is None)
        return layout

    def start(self, theta: Array | None = None) -> Array:
        """The state vector before the first year arrives."""
        values = self.values if theta is None else Values(theta)
        inputs = np.zeros(self.input_size)
        inputs[0] = self.web.first_year or 0
        x = self._before_start(values, inputs).after("start").vector()
        return self.carried.put(x, values[self.carried_values]) if len(self.carried) else x

    def _before_start(self, values: Values, inputs: Array) -> State:
        return self.state_of(values, values.theta[self.starting_slots], inputs, True)

    def state_of(self, values: Values, x: Array, inputs: Array, rationed: bool) -> State:
        """The blocks of a state vector, with nothing derived from them yet."""
        return State.of(self, values, x, inputs, rationed)

    def arrive(self, values: Values, x: Array, inputs: Array, rationed: bool = True) -> State:
        """The state once a new year's drivers have acted on a state vector."""
        return self.state_of(values, x, inputs, rationed).after("arrive").after("derive")

    def unpack(self, values: Values, x: Array, inputs: Array) -> State:
        """The state that a vector stands for, in a year that has already arrived."""
        return self.state_of(values, x, inputs, True).after("derive")

    def inputs(
        self, years: int, seed: int | None = None, replicates: Sequence[int] | None = None
    ) -> Array:
        """Years by inputs, and by replicates if they are given. With no seed, the noise is zero."""
        indices = np.asarray([0] if replicates is None else replicates, dtype=np.int64)
        table = np.zeros((years, self.input_size, len(indices)))
        year, before = (self.web.first_year or 0) + np.arange(years), self.web.history.years
        table[:, 0] = year[:, None]
        for name, given in self._series.items():
            table[:, self.series_places[name]] = given(year)[:, None]
        for name, place in self.stream_places.items() if seed is not None else ():
            table[:, place] = normals(seed, name, before + years, indices)[before:]  # type: ignore[arg-type]
        for name in self.drivers.drawn_once if seed is not None else ():
            table[:, self.stream_places[name]] = normals(seed, name, 1, indices)  # type: ignore[arg-type]
        return table[:, :, 0] if replicates is None else table
