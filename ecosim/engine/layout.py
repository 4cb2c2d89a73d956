"""A web laid out as flat arrays."""

import copy
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from ecosim.engine.arrays import Index, blocks
from ecosim.engine.drivers import Drivers
from ecosim.engine.fishing import Fleets
from ecosim.engine.links import Links
from ecosim.engine.parameters import Parameters, Values
from ecosim.engine.predation import Diets, Rivals
from ecosim.engine.recycling import Waste
from ecosim.engine.rules import Rules
from ecosim.engine.stocks import Stocks
from ecosim.errors import unknown_name
from ecosim.laws.base import Array
from ecosim.limits import MAX_SUBSTEPS, check_memory
from ecosim.web import FoodWeb

OUTPUTS = {
    "cohort": "numbers weight caught eaten died grown fishing_pressure left",
    "species": "biomass ssb catch recruits nonmarket",
    "fleet": "capacity effort landings revenue cost tax profit damage",
    "web": "net_value",
    "fishing link": "link_catch",
    "predation link": "link_eaten",
}
"""What a year reports, by what it has one value for."""

MIN_SUBSTEPS = 8
RATE_PER_SUBSTEP = 5.0
"""A step keeps stocks positive up to a rate of 6 a step, and is stable up to nearly 14."""


class Layout:
    """A web as three vectors: its parameters `theta`, a state `x`, and a year's outputs `y`.

    Species and fleets are in alphabetical order, so the order of declaration changes nothing.
    `states` and `outputs` give the slices of `x` and `y`.

    >>> from ecosim.engine import Layout
    >>> Layout(es.catalog.gordon_schaefer()).state_labels
    ('fish.biomass', 'fleet.effort')
    """

    def __init__(self, web: FoodWeb) -> None:
        web.check()
        self.web = web
        self.timing = web.timing
        self.stages = tuple((name, web.schedule.functions.get(name)) for name in web.schedule.names)
        species, fleets = sorted(web.species), sorted(web.fleets)
        self._predation = Links(web, species, "predation")
        self._fishing = Links(web, fleets, "fishing")
        kinds = set().union(*chain.from_iterable(map(dict.values, web.graph._pred.values())))
        habitat, rivals, waste = (
            Links(web, species if kind in kinds else [], kind)
            for kind in ("habitat", "competition", "recycling")
        )

        self._parameters = theta = Parameters()
        self.stocks = stocks = Stocks(web, theta)
        self._check_size()
        self.diets = Diets(self._predation, stocks, theta)
        self.rivals = Rivals(rivals, stocks, theta) if rivals else None
        self.gear = gear = Fleets(web, self._fishing, habitat, stocks, theta)
        self.waste = Waste(waste, gear, theta) if waste else None
        self.rules = Rules(web, gear, theta)
        self.drivers = Drivers(web, self.rules.quotas, theta)
        self.theta = np.array(theta.numbers)
        self.values = Values(self.theta)
        self.foreign = theta.foreign or bool(web.schedule.functions)
        """Whether a year runs a user's code, which may not give the same result twice."""

        self.species, self.fleets, self.cohorts = stocks.names, gear.names, stocks.cohorts
        self.of_cohort = stocks.of_cohort.of
        self.input_size, self.random = self.drivers.input_size, self.drivers.random
        self.states = blocks(
            {
                "numbers": stocks.size,
                "weight": len(stocks.changing_weights),
                "effort": len(gear.names),
                "memory": len(stocks.memory),
                "signals": len(self.drivers.signals),
            }
        )
        counts = (stocks.size, len(self.species), len(self.fleets), 1)
        sizes = zip(
            OUTPUTS.values(), (*counts, len(self._fishing), len(self._predation)), strict=True
        )
        self.outputs = blocks({name: size for names, size in sizes for name in names.split()})
        self.state_size, self.output_size = (
            self.states["signals"].stop,
            self.outputs["link_eaten"].stop,
        )
        weights = stocks.changing_weights.spread(stocks.weight.slots)
        self.starting_slots = np.concatenate([stocks.numbers.slots, weights, gear.effort.slots])
        """Where in theta the first entries of x start from."""
        self.drivers.aim(self.locate)
        self.diets.may_factor = not (self.foreign or self.drivers.on_theta)

    def _check_size(self) -> None:
        if self.stocks.any_aged:
            count = dict(zip(self.stocks.names, self.stocks.counts.tolist(), strict=True))
            pairs = sum(count[prey] * count[predator] for prey, predator in self.predation_links)
            what = f'the {pairs:,} pairs of cohorts in web "{self.web.name}"'
            check_memory(30 * pairs, what, "Use fewer ages or links.")

    @cached_property
    def predation_links(self) -> tuple[tuple[str, str], ...]:
        """The (prey, predator) of each entry of the output `link_eaten`."""
        return self._predation.ends

    @cached_property
    def fishing_links(self) -> tuple[tuple[str, str], ...]:
        """The (species, fleet) of each entry of the output `link_catch`."""
        return self._fishing.ends

    @cached_property
    def state_labels(self) -> tuple[str, ...]:
        """A name for each entry of x, which is its starting value's path where it has one."""
        stocks = self.stocks
        fields = np.where(stocks.is_pool, "biomass", "numbers")
        return (
            *(f"{label}.{field}" for label, field in zip(stocks.labels, fields, strict=True)),
            *(f"{stocks.labels[i]}.weight" for i in stocks.changing_weights.of),
            *(f"{name}.effort" for name in self.fleets),
            *(f"{self.species[i]}.spawners[-{ago}]" for i, ago in stocks.memory),
            *self.drivers.signals,
        )

    @cached_property
    def state_species(self) -> Array:
        """The species that each entry of x belongs to; -1 for effort and signals."""
        species = np.full(self.state_size, -1)
        species[self.states["numbers"]] = self.of_cohort
        species[self.states["weight"]] = self.stocks.changing_weights.spread(self.of_cohort)
        species[self.states["memory"]] = [place for place, _ in self.stocks.memory]
        return species

    @cached_property
    def substeps(self) -> int:
        """Continuous timing's steps a year: the web's own, or enough for its fastest start."""
        return self.substeps_for(self.theta)

    def substeps_for(self, theta: Array) -> int:
        """The steps a year that the web would get with other numbers."""
        from ecosim.engine.year import fastest_rate  # the year is built on this module

        if self.web.substeps is not None or self.timing != "continuous":
            return self.web.substeps or 1
        needed = np.ceil(fastest_rate(self, theta) / RATE_PER_SUBSTEP)
        return int(np.clip(needed, MIN_SUBSTEPS, MAX_SUBSTEPS))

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

    def slots(self, path: str) -> Array:
        """Where in theta a parameter path's numbers are."""
        slots = self._parameters.slots
        if path not in slots:
            raise unknown_name("parameter", path, slots, f'web "{self.web.name}"')
        return np.array(slots[path])

    def locate(self, path: str, multiplied: bool) -> tuple[Index, Index]:
        """The entries of x, and of theta, that a path stands for once a run is under way."""
        name, _, field = path.rpartition(".")
        place = self.stocks.place.get(name)
        if place is not None and field in ("biomass", "numbers", "recruitment"):
            count = 1 if field == "recruitment" else self.stocks.counts[place]
            in_x, in_theta = self.stocks.first[place] + np.arange(count), np.zeros(0)
        else:
            slots = self.slots(
                f"{path} factor" if multiplied and path in self.gear.varied else path
            )
            in_x = np.flatnonzero(np.isin(self.starting_slots, slots))
            in_theta = np.setdiff1d(slots, self.starting_slots)
        return Index(in_x, self.state_size), Index(in_theta, len(self.theta))

    def start(self, theta: Array | None = None) -> Array:
        """The state in year 0. Spawners before it are taken to be year 0's."""
        values = self.values if theta is None else Values(theta)
        stocks = self.stocks
        numbers, weight, effort = (
            values[c] for c in (stocks.numbers, stocks.weight, self.gear.effort)
        )
        spawners = stocks.spawners(values, numbers, weight)
        if stocks.any_unlagged:
            recruits = stocks.recruits(values, spawners, self.gear.habitat(values, effort))
            given = stocks.first_cohorts.spread(numbers)
            numbers = stocks.first_cohorts.put(
                numbers, np.where(stocks.unlagged > 0, recruits, given)
            )
        memory = spawners[self.state_species[self.states["memory"]]]
        signals = self.drivers.remember(None, stocks.of_cohort.total(numbers * weight))
        return np.concatenate(
            [numbers, stocks.changing_weights.spread(weight), effort, memory, signals]
        )

    def inputs(
        self, years: int, seed: int | None = None, replicates: Sequence[int] | None = None
    ) -> Array:
        """Years by inputs, and by replicates if they are given. With no seed, the noise is zero."""
        indices = np.asarray([0] if replicates is None else replicates, dtype=np.int64)
        table = self.drivers.inputs(years, seed, indices)
        return table[:, :, 0] if replicates is None else table
