"""Composing a food web."""

import copy
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ecosim.errors import (
    DuplicateNameError,
    InvalidLinkError,
    InvalidValueError,
    check_choice,
    unknown_name,
    warn,
)
from ecosim.laws import (
    BySeason,
    Conversion,
    Damage,
    Demand,
    EffortPath,
    Harvest,
    Movement,
    Response,
    Schaefer,
    Selectivity,
)
from ecosim.laws.by_age import ValuesByAge
from ecosim.laws.by_season import in_season
from ecosim.limits import MAX_SEASONS, MAX_SUBSTEPS, check_whole
from ecosim.web.ages import label_ages
from ecosim.web.calendar import dated, starting_year, with_first_year
from ecosim.web.checks import (
    check_driver,
    check_policy,
    check_process,
    check_stanzas,
    multiplied_zeros,
)
from ecosim.web.description import Description, numbers_by_path
from ecosim.web.drivers import Driver, Shock, TimeSeries
from ecosim.web.history import History
from ecosim.web.links import Competition, Fishing, HabitatDamage, Link, Predation, Recycling
from ecosim.web.nodes import Fleet, Species, cohort_name
from ecosim.web.patch_paths import after_edit, set_by_patch
from ecosim.web.paths import Units, owner_of, season_of, with_numbers
from ecosim.web.policies import Policy
from ecosim.web.processes import Process
from ecosim.web.schedule import Schedule
from ecosim.web.seasons import check_named_seasons, check_values_by_season
from ecosim.web.space import Grounds
from ecosim.web.spreading import (
    check_patches,
    check_space,
    space_over,
    with_effort_in_patches,
    without_efforts_by_patch,
)
from ecosim.web.stanzas import Stanzas
from ecosim.web.variables import Variable

TIMINGS = ("simultaneous", "sequential", "baranov", "continuous")

Member = Species | Fleet | Variable | Process | Policy | Driver


class FoodWeb(Description):
    """Species and fleets in a networkx graph, whose edges point the way biomass flows.

    `timing` says how a year's losses combine: `"simultaneous"`, `"sequential"`, `"baranov"` or
    `"continuous"`. `substeps` is continuous timing's steps a year, by default chosen from the
    fastest rate in the starting state. `first_year` gives the web a calendar; without one, years
    count from 0. `seasons` divides each year into equal steps, numbered from 0, among which any
    parameter can differ: see `BySeason`. Read `graph` freely, and change it through the methods.

    >>> web = es.FoodWeb("bay")
    >>> web.add(es.Species("fish", biomass=1000, growth=es.Logistic(r=0.5, K=1000)))
    >>> web.add(es.Fleet("boats", effort=5, cost=2))
    >>> web.add_fishing(fleet="boats", species="fish", catchability=0.01, price=1)
    >>> web
    <FoodWeb 'bay': 1 species, 1 fleet, 1 link, simultaneous timing>
    """

    def __init__(
        self,
        name: str = "web",
        *,
        timing: str = "simultaneous",
        substeps: int | None = None,
        units: Units | None = None,
        first_year: int | None = None,
        seasons: int = 1,
    ) -> None:
        self.name = name
        self.timing = timing
        self.substeps = substeps
        self.seasons = seasons
        self.first_year = first_year
        self.history = History()
        self.space = None
        self.units = units or Units()
        self.graph = nx.DiGraph()
        self.schedule = Schedule()
        self.agents = ()
        self._members = {}
        self._revision = 0
        self._shares_graph = False
        self.check()

    def check(self) -> None:
        """Raise if the timing does not suit the web, or a policy or driver has lost its aim."""
        check_choice("timing", self.timing, TIMINGS)
        check_whole(self.seasons, "seasons", 1, MAX_SEASONS)
        if self.substeps is not None:
            check_whole(self.substeps, "substeps", 1, MAX_SUBSTEPS)
        if self.first_year is not None:
            check_whole(self.first_year, "first_year", most=10**7)
        for member in (*self.species.values(), *self._members.values()):
            self._check(member)
        if self.space:
            check_space(self)

    def _check(self, member: Member) -> None:
        check_named_seasons(member, self.seasons)
        if isinstance(member, Policy):
            check_policy(self, member)
            check_patches(self, member)
        elif isinstance(member, Driver):
            check_driver(self, member)
        elif isinstance(member, Stanzas):
            # Analyses read the rates of a continuous web from a copy with simultaneous timing.
            is_new = member.name not in self._members
            check_stanzas(
                self, member, ("continuous",) if is_new else ("continuous", "simultaneous")
            )
        elif isinstance(member, Process):
            check_process(self, member)
        elif isinstance(member, Species) and member.cohorts and self.timing == "continuous":
            raise InvalidValueError(
                f'"{member.name}" has cohorts, which age once a year, so it is not an ODE. '
                'Use timing="baranov" for losses that compete through the year.'
            )

    def add(self, *members: Member) -> None:
        """Add species, fleets, variables, processes, policies or drivers, each of its own name."""
        for member in members:
            self._add(member)

    def _add(self, member: Member, *, stored: bool = False) -> None:
        """Add one member. One that was `stored` in a file may be pointless, and must still open."""
        if not isinstance(member, Member):
            raise InvalidValueError(
                f"add takes a Species, Fleet, Variable, process, policy or driver; got {member!r}."
            )
        ages = member.ages if isinstance(member, Species) else ()
        for name in (member.name, *(cohort_name(member.name, age) for age in ages)):
            if name in self.graph or name in self._members:
                raise DuplicateNameError(
                    f'web "{self.name}" already has a "{name}". Choose another name.'
                )
        member = label_ages(member, member.name, {})
        self._check(member)
        for fault in check_process(self, member) if isinstance(member, Process) else ():
            raise InvalidValueError(
                f"{fault} as the web starts. Check that its formula holds there."
            )
        for doubt in multiplied_zeros(self, member) if isinstance(member, Driver) else ():
            if not (stored or isinstance(member, Shock)):
                raise InvalidValueError(doubt)
            warn(doubt)
        self._put(member)

    def _will_change(self) -> None:
        self._revision += 1
        if self._shares_graph:
            self.graph, self._shares_graph = self.graph.copy(), False

    def _put(self, member: Any) -> None:
        check_values_by_season(member, member.name, self.seasons)
        self._will_change()
        if not isinstance(member, Species | Fleet):
            self._members[member.name] = member
            return
        self.graph.add_node(member.name, node=member)
        cohorts = {cohort_name(member.name, c.age): c for c in getattr(member, "cohorts", ())}
        for name, cohort in cohorts.items():
            self.graph.add_node(name, node=label_ages(cohort, name, {}), species=member.name)
        self.graph.add_edges_from(pairwise([member.name, *cohorts]), ageing=True)

    def add_link(self, source: str, target: str, link: Link) -> None:
        """Put a link, such as one from `links()`, on the edge from source to target."""
        ends = self.node(source, *link.ends[0]), self.node(target, *link.ends[1])
        path = f"{source}->{target}"
        if link.kind in self.graph.get_edge_data(source, target, {}):
            raise DuplicateNameError(
                f'"{path}" already has a {link.kind} link. Change it with with_parameters, '
                "or call remove_link first."
            )
        link = link.between(*ends, path)
        check_values_by_season(link, path, self.seasons)
        self._will_change()
        self.graph.add_edge(source, target, **{link.kind: link})

    def _link(self, source: str, target: str, kind: type[Link], *fields: Any) -> None:
        try:
            link = kind(*fields)
        except InvalidValueError as error:
            raise InvalidValueError(f'"{source}->{target}" {error}') from None
        self.add_link(source, target, link)

    def add_predation(
        self,
        predator: str,
        prey: str,
        response: Response,
        conversion: Conversion | None = None,
        *,
        measure: str = "biomass",
        impact: ValuesByAge | None = None,
    ) -> None:
        """Let a predator eat a prey, or its own kind. With no conversion it gains nothing.

        `measure="numbers"` has the response count age-structured species by the head. `impact`,
        one number or one for each prey age, scales the prey's loss but not the predator's meal.
        """
        self._link(prey, predator, Predation, response, conversion, measure, impact)

    def add_competition(self, species: str, competitor: str, strength: float) -> None:
        """Let `species` lose strength × its biomass × the competitor's a year. It is one-way."""
        self._link(competitor, species, Competition, strength)

    def add_fishing(
        self,
        fleet: str,
        species: str,
        catchability: ValuesByAge,
        price: ValuesByAge = 0.0,
        *,
        harvest: Harvest | None = None,
        demand: Demand | None = None,
        selectivity: Selectivity | ValuesByAge | None = None,
        discard: ValuesByAge | None = None,
        discard_survival: ValuesByAge | None = None,
        catch_weight: ValuesByAge | None = None,
    ) -> None:
        """Let a fleet catch a species, at the rate catchability × selectivity × effort.

        `harvest` replaces that Schaefer form, and `demand` lets the price fall with landings.
        `selectivity` is a curve, a list by age, or a mapping such as `{2: 1.0}` that targets some
        ages. `discard` is the share of the haul that is thrown back, and `discard_survival` the
        share of that which lives, and so is not counted as catch. `catch_weight` is the weight of
        a fish in the catch, where that is not its weight in the stock. Any number may be by age.
        """
        harvest = harvest or Schaefer()
        fields = catchability, price, harvest, demand, selectivity, discard
        self._link(species, fleet, Fishing, *fields, catch_weight, discard_survival)

    def add_habitat_damage(self, fleet: str, species: str, damage: Damage) -> None:
        """Let effort shrink a species' habitat to h = 1 / (1 + Σ damage) of its size.

        Growth becomes h G(B / h), and recruitment h R(S / h): a damage of 1 halves the capacity.
        """
        self._link(fleet, species, HabitatDamage, damage)

    def add_recycling(
        self, source: str, into: str, *, remains: float = 1.0, unassimilated: float = 0.0
    ) -> None:
        """Feed a pool, such as detritus, with the waste of a species or fleet.

        It gets the share `remains` of a species' natural deaths or a fleet's discards, and the
        share `unassimilated` of all that the species eats.
        """
        self._link(source, into, Recycling, remains, unassimilated)

    def add_agent(self, create: Callable[[Any], Any]) -> None:
        """Have every run call `create(model)`, usually a `mesa.Agent` class, as it starts."""
        if not callable(create):
            raise InvalidValueError(f"add_agent takes a mesa.Agent class; got {create!r}.")
        self.agents = (*self.agents, create)

    def remove(self, name: str) -> None:
        """Remove a species or fleet with its links, or any other member."""
        trial = self.copy()
        if trial._members.pop(name, None) is None:
            ages = getattr(self.node(name, Species, Fleet), "ages", ())
            trial.graph.remove_nodes_from([name, *(cohort_name(name, age) for age in ages)])
        self._become(trial, f'"{name}"')

    def remove_link(self, source: str, target: str, kind: str | None = None) -> None:
        """Remove the links on an edge, or only the one of a `kind`, such as `"predation"`."""
        kinds = [link.kind for *ends, link in self.links() if ends == [source, target]]
        if not kinds:
            edges = {f"{u}->{v}" for u, v, _ in self.links()}
            raise unknown_name("link", f"{source}->{target}", edges, f'web "{self.name}"')
        trial = self.copy()
        if kind is not None:
            check_choice("kind of link", kind, kinds)
            del trial.graph.edges[source, target][kind]
        if kind is None or len(kinds) == 1:
            trial.graph.remove_edge(source, target)
        self._become(trial, f'"{source}->{target}"')

    def _become(self, trial: "FoodWeb", removed: str) -> None:
        for name, rule in trial._members.items():
            try:
                trial._check(rule)
            except LookupError:
                raise InvalidLinkError(f'"{name}" acts on {removed}. Remove it first.') from None
        self.space = self.space and after_edit(self, trial)
        self.graph, self._members = trial.graph, trial._members
        self._revision += 1

    def copy(self) -> "FoodWeb":
        """A web that can be changed without changing this one."""
        web = self._clone()
        web.graph, web._shares_graph = self.graph.copy(), False
        return web

    __copy__ = copy

    def _snapshot(self) -> "FoodWeb":
        """A copy that shares the graph, which is slow to copy, until either web changes."""
        self._shares_graph = True
        return self._clone()

    def _clone(self) -> "FoodWeb":
        web = object.__new__(type(self))
        vars(web).update(vars(self))
        web.schedule = copy.copy(self.schedule)
        web._members = dict(self._members)
        return web

    def with_members(self, *members: Member) -> "FoodWeb":
        """A copy with these added, each replacing any of its name and kind, links kept.

        >>> list(es.catalog.baltic().with_members(es.EffortTax("fee", rate=50)).policies)
        ['fee']
        """
        web = self.copy()
        for member in members:
            name = getattr(member, "name", None)
            if name not in web.graph:
                web._members.pop(name, None)  # type: ignore[arg-type]
                web.add(member)
            elif getattr(web.node(member.name, type(member)), "ages", ()) != getattr(
                member, "ages", ()
            ):
                raise InvalidValueError(f'the new "{name}" has other ages. Remove the old first.')
            else:
                web._put(label_ages(member, member.name, {}))
        web.space = self.space and after_edit(self, web)
        web.check()
        return web

    def over(
        self,
        patches: Any,
        movement: Movement | Mapping[str, Movement] | None = None,
        *,
        larvae: Movement | Mapping[str, Movement] | None = None,
        grounds: Grounds | Mapping[str, Grounds] | None = None,
    ) -> "FoodWeb":
        """A copy that is spread over patches: a networkx graph, a `grid`, or names in a row.

        A node may have an `area`, a `habitat` and a `pos`, and an edge a `distance`. Laws see the
        stocks and effort in a patch over its share of the area, so patches that are all alike add
        up to the plain web. Habitat, relative to its mean, scales each patch's carrying capacity
        and recruitment. Paths such as `"cod@north.growth.K"` set a number in one patch.

        `movement` moves the fish, and `larvae` the spawn of age-structured species, which otherwise
        recruit at home. `grounds` says where fleets fish. Each is a law by name, or one for all.

        >>> web = es.catalog.gordon_schaefer().over(["north", "south"], {"fish": es.Diffusion(0.2)})
        >>> es.simulate(web, years=1).in_patch("north").biomass["fish"].round(6).tolist()
        [500.0, 475.0]
        """
        web = self.copy()
        web.space = space_over(self, patches, movement, larvae, grounds)
        web.check()
        return web

    def with_parameters(self, values: Mapping[str, float | BySeason] | pd.Series) -> "FoodWeb":
        """A copy with the numbers at these paths changed.

        A path without its age, season or patch sets them all. A value may be a `BySeason`.

        A fit's `final_stocks` know their year, so they also move the web's series and shocks on.

        >>> es.catalog.baltic().with_parameters({"trawl.cost": 300}).fleets["trawl"].cost
        300.0
        """
        groups = numbers_by_path(self)
        changes: dict[str, float | BySeason] = {}
        for path, value in values.items():
            if path not in groups:
                raise unknown_name("parameter", path, groups, f'web "{self.name}"')
            if isinstance(value, BySeason):
                value._check_count(self.seasons, path)
            for number in groups[path]:
                for each in value.values if isinstance(value, BySeason) else (value,):
                    number.domain.check(each, f'"{path}"')
                season = season_of(number.path)
                changes[number.path] = value if season is None else in_season(value, season)
        web = self.copy()
        if self.space:
            web.space, changes = set_by_patch(self, changes)
        owners = set(map(owner_of, changes))
        for name, member in (self.species | self.fleets | self._members).items():
            if owner_of(name) in owners:
                web._put(with_numbers(member, name, changes))
        for source, target, link in self.links():
            if owner_of(prefix := f"{source}->{target}") in owners:
                web.graph.edges[source, target][link.kind] = with_numbers(link, prefix, changes)
        if (year := getattr(values, "attrs", {}).get("first_year")) is not None:
            for member in (web.fleets | web._members).values():
                web._put(with_first_year(web, member))
            web.first_year = year
        web.check()
        return web

    def with_effort(self, effort: Mapping[str, Any] | pd.Series | pd.DataFrame) -> "FoodWeb":
        """A copy whose named fleets hold a given effort: one number, or one for each year.

        It replaces their behaviour, and any time series on their effort. A `BySeason` also replaces
        their seasonal pattern, which otherwise stays. Over patches, a total keeps its shares, and
        a name such as `"trawl@north"` gives the effort in one patch.

        >>> es.catalog.baltic().with_effort({"trawl": 80}).fleets["trawl"].behaviour is None
        True
        """
        if self.space and (local := {n: v for n, v in effort.items() if "@" in str(n)}):
            totals = {name: value for name, value in effort.items() if name not in local}
            return with_effort_in_patches(self.with_effort(totals), local)
        fleets = []
        for name, value in effort.items():
            fleet, path = self.node(name, Fleet), EffortPath(value) if np.ndim(value) else None
            if path:
                passed, efforts = (
                    (self.first_year or 0) - starting_year(self, path),
                    [*path.efforts],
                )
                value = fleet.effort if passed < 0 else efforts[min(passed, len(efforts) - 1)]
            fleets.append(replace(fleet, effort=value, behaviour=path))
        paths = {f"{fleet.name}.effort" for fleet in fleets}
        web = without_efforts_by_patch(self, [f.name for f in fleets]) if self.space else self
        return web._undriven(paths, TimeSeries).with_members(*fleets)

    def with_effort_by_patch(self) -> "FoodWeb":
        """The web in which the effort in each patch is separate, for a plan to choose."""
        if not self.space:
            return self
        web = self._snapshot()
        for fleet in self.fleets.values():
            web.space = web.space.spreading(fleet, "entry")  # type: ignore[union-attr]
        return web

    def with_calendar(self, first_year: int) -> "FoodWeb":
        """A copy that starts in a calendar year. Years that were counted from 0 move with it.

        >>> web = es.catalog.baltic().with_members(es.Closure("rest", years=[2]))
        >>> web.with_calendar(2020).policies["rest"].years
        (2022,)
        """
        check_whole(first_year, "first_year")
        web, shift = self.copy(), int(first_year) - (self.first_year or 0)
        for member in (self.fleets | self._members).values():
            web._put(dated(member, shift))
        web.first_year = int(first_year)
        return web

    def _undriven(self, paths: Container[str], kinds: Any = Driver) -> "FoodWeb":
        """A copy in which no driver of these kinds acts on these paths."""
        web = self._snapshot()
        for name, driver in self._of_kind(kinds).items():
            if not (kept := [path for path in driver.on if path not in paths]):
                del web._members[name]
            elif len(kept) < len(driver.on):
                web._members[name] = driver._only(kept)
        return web


def check_web(web: object) -> None:
    """Raise unless this is a web with something in it."""
    if not isinstance(web, FoodWeb):
        raise InvalidValueError(f"a FoodWeb is needed, such as es.catalog.baltic(); got {web!r}.")
    if not (web.species or web.variables):
        raise InvalidValueError(f'web "{web.name}" has no species. Add one with web.add.')
