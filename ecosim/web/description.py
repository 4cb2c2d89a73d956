"""Reading a web: its nodes, links and numbers by name."""

from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import networkx as nx
import pandas as pd

from ecosim.display import tables_html
from ecosim.errors import InvalidLinkError, check_choice, unknown_name
from ecosim.formatting import plural
from ecosim.laws.base import Part, items
from ecosim.web.drivers import Driver
from ecosim.web.history import History
from ecosim.web.links import LINKS
from ecosim.web.nodes import Fleet, Species
from ecosim.web.patch_paths import NumbersByPath, listed
from ecosim.web.paths import Number, Units, numbers, owner_of, paths_to
from ecosim.web.policies import Policy
from ecosim.web.processes import Process
from ecosim.web.schedule import Schedule
from ecosim.web.space import Space
from ecosim.web.trophic import trophic_levels
from ecosim.web.variables import Variable

N = TypeVar("N")


class Description:
    """The half of `FoodWeb` that only looks."""

    name: str
    timing: str
    substeps: int | None
    seasons: int
    first_year: int | None
    history: History
    space: Space | None
    units: Units
    graph: nx.DiGraph
    schedule: Schedule
    agents: tuple[Callable[[Any], Any], ...]
    _members: dict[str, Any]
    """What is not in the graph, by name: variables, processes, policies and drivers."""

    def __repr__(self) -> str:
        fleets, links = plural(len(self.fleets), "fleet"), plural(len(self.links()), "link")
        own = f"{plural(len(self.variables), 'variable')}, " if self.variables else ""
        seasons = f", {self.seasons} seasons" if self.seasons > 1 else ""
        own += f"{plural(len(self.space.patches), 'patch', 'patches')}, " if self.space else ""
        return (
            f"<FoodWeb {self.name!r}: {len(self.species)} species, {fleets}, {links}, {own}"
            f"{self.timing} timing{seasons}>"
        )

    def _repr_html_(self) -> str:
        parameters = self.parameter_table(by_patch=False)[["value", "unit"]]
        tables = {"parts": parts_table(self), "parameters": parameters}
        return tables_html(repr(self).strip("<>"), tables)

    def _nodes(self, kind: type[N]) -> dict[str, N]:
        nodes = self.graph._node.items()  # twice as fast as the public view
        return {name: data["node"] for name, data in nodes if isinstance(data["node"], kind)}

    @property
    def species(self) -> dict[str, Species]:
        """The species by name, in the order they were added."""
        return self._nodes(Species)

    @property
    def fleets(self) -> dict[str, Fleet]:
        """The fleets by name, in the order they were added."""
        return self._nodes(Fleet)

    @property
    def patches(self) -> nx.Graph:
        """A copy of the graph of patches, by name, with each one's area, habitat and any pos."""
        return self.space.patches.graph() if self.space else nx.Graph()

    def _of_kind(self, kind: type[N]) -> dict[str, N]:
        return {name: member for name, member in self._members.items() if isinstance(member, kind)}

    @property
    def variables(self) -> dict[str, Variable]:
        """The variables by name."""
        return self._of_kind(Variable)

    @property
    def processes(self) -> dict[str, Process]:
        """The processes by name."""
        return self._of_kind(Process)

    @property
    def policies(self) -> dict[str, Policy]:
        """The policy instruments by name."""
        return self._of_kind(Policy)

    @property
    def drivers(self) -> dict[str, Driver]:
        """The noise, time series, shocks and other drivers by name."""
        return self._of_kind(Driver)

    def node(self, name: str, *kinds: type) -> Any:
        """The species, cohort or fleet of this name, which must be of one of `kinds` if given."""
        node = self.graph.nodes[name]["node"] if name in self.graph else None
        kinds = kinds or (Part,)
        if isinstance(node, kinds):
            return node
        wanted = " or ".join("node" if kind is Part else kind.__name__.lower() for kind in kinds)
        if node is not None:
            actual = type(node).__name__.lower()
            hint = " Name its species, and give values by age." if actual == "cohort" else ""
            raise InvalidLinkError(f'"{name}" is a {actual}, but a {wanted} is needed here.{hint}')
        known = [name for kind in kinds for name in self._nodes(kind)]
        raise unknown_name(wanted, name, known, f'web "{self.name}"')

    def links(self, kind: str | None = None) -> list[tuple[str, str, Any]]:
        """Each link as (source, target, link), or only those of a `kind`.

        The kinds are `"predation"`, `"competition"`, `"fishing"`, `"habitat"` and `"recycling"`.

        >>> [(prey, predator) for prey, predator, _ in es.catalog.baltic().links("predation")]
        [('herring', 'cod')]
        """
        if kind is not None:
            check_choice("kind of link", kind, LINKS)
        place = {name: i for i, name in enumerate(self.species | self.fleets)}
        edges = [
            (source, target, targets[target])
            for source in place
            for targets in [self.graph._adj[source]]  # several times faster than the public view
            for target in sorted(targets.keys() & place.keys(), key=place.__getitem__)
        ]
        kinds = LINKS if kind is None else [kind]
        return [(u, v, data[name]) for name in kinds for u, v, data in edges if name in data]

    def _parts(self) -> Iterator[tuple[str, Part]]:
        yield from (self.species | self.fleets).items()
        yield from ((f"{source}->{target}", link) for source, target, link in self.links())
        yield from (self.variables | self.processes | self.policies | self.drivers).items()
        if self.space:
            yield from (
                (n, self.space.use(node)) for n, node in (self.species | self.fleets).items()
            )

    def _plain_numbers(self) -> list[Number]:
        return [number for prefix, part in self._parts() for number in numbers(part, prefix)]

    def _numbers(self, *, by_patch: bool = True) -> list[Number]:
        plain = self._plain_numbers()
        return listed(self, plain, in_full=by_patch) if self.space else plain

    def parameters(self, *, by_patch: bool = True) -> pd.Series:
        """Every number in the web, by path.

        Without `by_patch`, paths that name a patch are listed only where the patches differ.

        >>> float(es.catalog.baltic().parameters()["herring->cod.response.demand"])
        0.15
        """
        values = {number.path: number.value for number in self._numbers(by_patch=by_patch)}
        return pd.Series(values, name="value", dtype=float).rename_axis("path")

    def parameter_table(self, *, by_patch: bool = True) -> pd.DataFrame:
        """Every number in the web with its unit and its lowest and highest possible value."""
        rows = [
            (path, value, self.units.spell(d.unit), max(d.at_least, d.above), d.at_most)
            for path, value, d in self._numbers(by_patch=by_patch)
        ]
        return pd.DataFrame(rows, columns=["path", "value", "unit", "low", "high"]).set_index(
            "path"
        )

    def trophic_levels(self) -> pd.Series:
        """1 for a species that eats no other, else 1 + the plain mean of its prey's levels.

        >>> es.catalog.baltic("seal").trophic_levels().to_dict()
        {'herring': 1.0, 'cod': 2.0, 'seal': 2.5}
        """
        diet = {(u, v): 1.0 for u, v, data in self.graph.edges(data=True) if "predation" in data}
        return trophic_levels(list(self.species), diet)


class _PlainNumbersByPath(Mapping[str, list[Number]]):
    """Lists a member's or link's numbers only once one of its paths is looked up."""

    def __init__(self, web: Description) -> None:
        self._parts = list(web._parts())
        self._by_owner: dict[str, list[tuple[str, Part]]] = {}
        for named in self._parts:
            self._by_owner.setdefault(owner_of(named[0]), []).append(named)
        self._listed: dict[str, dict[str, list[Number]]] = {}

    @cached_property
    def _all(self) -> dict[str, list[Number]]:
        return _grouped(self._parts)

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, path: str) -> list[Number]:
        if not isinstance(path, str) or path.startswith("*"):
            return self._all[path]
        if (owner := owner_of(path)) not in self._listed:
            self._listed[owner] = _grouped(self._by_owner.get(owner, ()))
        return self._listed[owner][path]

    def items(self) -> ItemsView[str, list[Number]]:
        return self._all.items()


def _grouped(parts: Iterable[tuple[str, Part]]) -> dict[str, list[Number]]:
    groups: dict[str, list[Number]] = {}
    for number in (number for prefix, part in parts for number in numbers(part, prefix)):
        for path in paths_to(number.path):
            groups.setdefault(path, []).append(number)
    return groups


def numbers_by_path(web: Description) -> Mapping[str, list[Number]]:
    """The numbers that each path reaches: one, or all ages for a path without its age."""
    return NumbersByPath(web, web._plain_numbers()) if web.space else _PlainNumbersByPath(web)


def parts_table(web: Description) -> pd.DataFrame:
    """Every member and link of a web, with its kind and the names of its laws."""
    rows = [
        (name, "species" + (f", ages {ages[0]} to {ages[-1]}" if ages else ""), law_names(species))
        for name, species in web.species.items()
        for ages in [species.ages]
    ]
    rows += [(name, "fleet", law_names(fleet)) for name, fleet in web.fleets.items()]
    rows += [(f"{u}->{v}", link.kind, law_names(link)) for u, v, link in web.links()]
    rows += [(name, type(part).__name__, law_names(part)) for name, part in web._members.items()]
    if web.space:
        rows += [(name, "among patches", law_names(use)) for name, use in web.space.uses.items()]
    return pd.DataFrame(rows, columns=["name", "kind", "laws"]).set_index("name")


def law_names(part: Part) -> str:
    """The classes of a part's laws, as text."""
    return ", ".join(type(law).__name__ for _, law in items(part) if isinstance(law, Part))
