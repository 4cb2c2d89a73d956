"""The patches of a web: their areas, positions, habitat and neighbours."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ecosim.errors import DuplicateNameError, InvalidValueError, unknown_name
from ecosim.labels import patch_name
from ecosim.laws.base import Array, Domain, is_number
from ecosim.limits import MAX_PATCHES, check_whole

_RESERVED = re.compile(r"[.@\[\]]|->")
_POSITIVE = Domain(above=0)


@dataclass(frozen=True)
class Patches:
    """A graph of patches, as it was given.

    Attributes:
        names: In the graph's order.
        areas: In any unit.
        habitat: In any unit.
        positions: (x, y) for each patch, or nothing.
        edges: (origin, destination, distance), with the two ends as places among the names.
        directed: Whether each edge can only be crossed from its origin.
    """

    names: tuple[str, ...]
    areas: tuple[float, ...]
    habitat: tuple[float, ...]
    positions: tuple[tuple[float, ...], ...]
    edges: tuple[tuple[int, int, float], ...]
    directed: bool = False

    @classmethod
    def of(cls, graph: Any) -> "Patches":
        """From a networkx graph, or from the names of patches that lie in a row."""
        if not isinstance(graph, nx.Graph):
            graph = _row(graph)
        check_whole(len(graph), "the number of patches", 1, MAX_PATCHES)
        nodes = dict(graph.nodes(data=True))
        names = _names(nodes)
        areas, habitat = (_numbers(nodes, key) for key in ("area", "habitat"))
        positions, place = _positions(nodes), {node: i for i, node in enumerate(nodes)}
        edges = {}
        for origin, destination, distance in graph.edges(data="distance"):
            i, j = place[origin], place[destination]
            if distance is not None:
                _POSITIVE.check(distance, f'the distance from "{names[i]}" to "{names[j]}"')
            elif positions:
                distance = math.dist(positions[i], positions[j])
            if i != j:
                edges[i, j] = i, j, float(distance or 1)
        return cls(names, areas, habitat, positions, tuple(edges.values()), graph.is_directed())

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def place(self, patch: object) -> int:
        """Where a patch, given by its name or its node, stands among them."""
        if (name := patch_name(patch)) not in self._places:
            raise unknown_name("patch", name, self.names)
        return self._places[name]

    def mask(self, patches: Iterable[object]) -> Array:
        """1 for these patches, and 0 for the others."""
        return np.isin(np.arange(len(self)), [self.place(patch) for patch in patches]) * 1.0

    @cached_property
    def shares(self) -> Array:
        """Each patch's share of the area."""
        return np.array(self.areas) / math.fsum(self.areas)

    @cached_property
    def relative_habitat(self) -> Array:
        """Each patch's habitat over the mean of the whole area."""
        habitat = np.array(self.habitat)
        return habitat / (habitat @ self.shares if np.ptp(habitat) else habitat)

    @cached_property
    def crossings(self) -> tuple[Array, Array, Array]:
        """The origin, destination and distance of each way in which an edge can be crossed."""
        table = np.array(self.edges).reshape(-1, 3)
        if not self.directed:
            table = np.vstack([table, table[:, [1, 0, 2]]])
        return table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2]

    def distances_from(self, port: str) -> Array:
        """The shortest way to each patch along the edges; where there is none, a straight line."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        *ends, lengths = self.crossings
        ends = [end.astype(np.int32) for end in ends]
        graph = csr_array((lengths, tuple(ends)), shape=(len(self), len(self)))
        distances = dijkstra(graph, directed=False, indices=(start := self.place(port)))
        for place in np.flatnonzero(np.isinf(distances)):
            if not self.positions:
                raise InvalidValueError(
                    f'no edges lead from the port "{port}" to patch "{self.names[place]}". '
                    'Join them, or give every patch a "pos".'
                )
            distances[place] = math.dist(self.positions[start], self.positions[place])
        return distances

    def graph(self) -> nx.Graph:
        """A new networkx graph, whose nodes are the names."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        for place, name in enumerate(self.names):
            graph.add_node(name, area=self.areas[place], habitat=self.habitat[place])
            if self.positions:
                graph.nodes[name]["pos"] = self.positions[place]
        named = ((self.names[i], self.names[j], distance) for i, j, distance in self.edges)
        graph.add_weighted_edges_from(named, weight="distance")
        return graph


def _row(names: Any) -> nx.Graph:
    if isinstance(names, str | np.ndarray | pd.DataFrame) or not isinstance(names, Iterable):
        raise InvalidValueError(
            "patches must be a networkx graph, or a list of names. For an array of habitat, use "
            f"es.grid(habitat); got {names!r:.60}."
        )
    names = [patch_name(name) for name in names]
    _names(names)
    return nx.path_graph(names)


def _names(nodes: Iterable[Any]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for name in map(patch_name, nodes):
        if _RESERVED.search(name) or not name.strip():
            raise InvalidValueError(
                f'a patch needs a name without ".", "@", brackets or "->"; got "{name}".'
            )
        if name in names:
            raise DuplicateNameError(f'two patches are named "{name}". Rename one.')
        names[name] = None
    return tuple(names)


def _given_for_all(nodes: dict[Any, dict], key: str) -> list[Any]:
    values = [data[key] for data in nodes.values() if key in data]
    if values and len(values) < len(nodes):
        lacking = next(node for node, data in nodes.items() if key not in data)
        raise InvalidValueError(
            f'patch "{patch_name(lacking)}" has no "{key}". Give it for every patch, or for none.'
        )
    return values


def _numbers(nodes: dict[Any, dict], key: str) -> tuple[float, ...]:
    values = _given_for_all(nodes, key) or [1.0] * len(nodes)
    for node, value in zip(nodes, values, strict=True):
        if not (is_number(value) and 0 < value < math.inf):
            _POSITIVE.check(value, f'the {key} of patch "{patch_name(node)}"')
    return tuple(map(float, values))


def _positions(nodes: dict[Any, dict]) -> tuple[tuple[float, ...], ...]:
    given = _given_for_all(nodes, "pos")
    if not given and all(isinstance(node, tuple) and len(node) == 2 for node in nodes):
        cells = all(is_number(index) for node in nodes for index in node)
        given = [(column, -row) for row, column in nodes] if cells else []
    try:
        positions = np.array(given, dtype=float).reshape(len(given), 2)
    except (TypeError, ValueError):
        positions = np.array([np.nan])
    if not np.isfinite(positions).all():
        raise InvalidValueError('the "pos" of each patch must be two finite numbers, (x, y).')
    return tuple(map(tuple, positions.tolist()))


def grid(habitat: Any, *, spacing: float = 1.0) -> nx.Graph:
    """Square patches from a 2-D array or table of habitat. Cells of 0 or NaN are land.

    Each cell is joined to the four beside it, `spacing` apart. Its node is `(row, column)`, from
    the top left, and its name in paths is `"row,column"`.

    >>> bay = es.grid([[1, 2, 0], [1, 3, 3]])
    >>> len(bay), bay.nodes[1, 2]["habitat"], list(bay[0, 1])
    (5, 3.0, [(0, 0), (1, 1)])
    """
    _POSITIVE.check(spacing, "grid: spacing")
    try:
        table = np.array(habitat, dtype=float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2 or (table < 0).any() or np.isinf(table).any():
        raise InvalidValueError(
            "grid needs rows of equal length, whose cells are habitat above 0, or 0 or NaN for "
            f"land; got {habitat!r:.60}."
        )
    check_whole(int((table > 0).sum()), "the number of cells that are not land", 1, MAX_PATCHES)
    graph = nx.Graph()
    for row, column in np.argwhere(table > 0).tolist():
        position = (column * float(spacing), -row * float(spacing) + 0.0)
        graph.add_node((row, column), habitat=float(table[row, column]), pos=position)
        for neighbour in ((row - 1, column), (row, column - 1)):
            if neighbour in graph:
                graph.add_edge(neighbour, (row, column))
    return graph
