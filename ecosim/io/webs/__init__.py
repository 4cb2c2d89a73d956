"""Webs from edge lists, diet matrices, graphs and Pajek files, with tables of species and ages."""

from collections.abc import Iterable, Set, Sized
from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from ecosim.errors import InvalidValueError, check_choice
from ecosim.files import FilePath
from ecosim.io.tables import TableSource, open_table
from ecosim.io.webs.assemble import assemble
from ecosim.io.webs.feeding import read_edges
from ecosim.io.webs.matrix import read_matrix
from ecosim.io.webs.pajek import read_pajek
from ecosim.laws.base import Part
from ecosim.web import FoodWeb

__all__ = ["web_from_diet", "web_from_edges", "web_from_graph", "web_from_pajek"]


def web_from_edges(
    edges: TableSource | Iterable[tuple[object, ...]],
    *,
    prey: str | int | None = None,
    predator: str | int | None = None,
    share: str | int | None = None,
    species: TableSource | None = None,
    ages: TableSource | None = None,
    name: str | None = None,
    timing: str | None = None,
    names: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> FoodWeb:
    """Build a web from a list of who eats whom. With no numbers given, it starts in equilibrium.

    Args:
        edges: A file, DataFrame or list of tuples, with a row for each link.
        prey: The column of the eaten, by name or position. It may be left out if the column is
            called `prey` or `resource`.
        predator: The column of the eaters, unless it is called `predator` or `consumer`.
        share: The column of each prey's share of the diet, in any unit, unless its header
            says so, as `share`, `Diet (%)`, `%W` or `flow` do. Without one, prey count equally.
        species: A table of species, with any of `biomass`, `turnover`, `efficiency`, and a
            `growth` or `recruitment` law and its parameters.
        ages: A row for each age of the age-structured species, with `Cohort`'s fields.
        name: What to call the web. The default is the name of its file.
        timing: By default `"simultaneous"`, or `"continuous"` for pools that turn over more than
            once a year.
        names: The column of `species` that names them, where the links give only codes.
        sheet: The sheet that holds the links, in a workbook of several tables.
        decimal: `"."` or `","`, for a file that does not show which it uses.

    Example:
        >>> web = es.web_from_edges([("algae", "krill"), ("krill", "whale")], prey=0, predator=1)
        >>> web.trophic_levels().to_dict()
        {'algae': 1.0, 'krill': 2.0, 'whale': 3.0}
    """
    if isinstance(edges, nx.Graph):
        raise InvalidValueError("web_from_edges takes a table. Use web_from_graph for a graph.")
    if not isinstance(edges, str | PathLike | pd.DataFrame):
        edges = _links_frame(edges)
    named = [column for column in (prey, predator) if isinstance(column, str)]
    columns = named or ["prey", "predator"]
    table = open_table(edges, role="the edge list", columns=columns, sheet=sheet, decimal=decimal)
    feeding = read_edges(table, prey, predator, share)
    return assemble(feeding, species, ages, name or _stem(edges), timing, names)


def _links_frame(edges: object) -> pd.DataFrame:
    rows: list[Any] = list(edges) if isinstance(edges, Iterable) else [edges]
    for row in rows:
        if isinstance(row, str | Set) or not isinstance(row, Sized) or len(row) != len(rows[0]):
            raise InvalidValueError(
                "edges must be a file, a DataFrame, or tuples of one length such as "
                f'[("algae", "krill"), ("krill", "cod")]; got {row!r:.60} for a link.'
            )
    return pd.DataFrame(rows)


def web_from_diet(
    matrix: TableSource,
    *,
    predators: str,
    species: TableSource | None = None,
    ages: TableSource | None = None,
    name: str | None = None,
    timing: str | None = None,
    names: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> FoodWeb:
    """Build a web from a labelled diet matrix, whose `predators` are its "columns" or its "rows".

    Each diet is scaled to add up to 1, so shares, percentages and 0 or 1 all do. The other
    options are those of `web_from_edges`.

    >>> import pandas as pd
    >>> diet = pd.DataFrame({"krill": {"algae": 1}, "cod": {"krill": 0.9, "cod": 0.1}})
    >>> sorted(es.web_from_diet(diet, predators="columns").species)
    ['algae', 'cod', 'krill']
    """
    check_choice("place of the predators", predators, ("columns", "rows"))
    table = open_table(matrix, role="the diet matrix", sheet=sheet, decimal=decimal)
    feeding = read_matrix(table, predators)
    return assemble(feeding, species, ages, name or _stem(matrix), timing, names)


def web_from_graph(
    graph: nx.DiGraph,
    *,
    direction: str,
    share: str | None = None,
    species: TableSource | None = None,
    ages: TableSource | None = None,
    name: str | None = None,
    timing: str | None = None,
    names: str | None = None,
) -> FoodWeb:
    """Build a web from a directed graph, whose edges run "prey->predator" or "predator->prey".

    Edge attributes count as columns of an edge list, and node attributes as columns of the table
    of species, unless one is given. The other options are those of `web_from_edges`.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("cod", "sprat")])
    >>> graph.nodes["cod"]["biomass"] = 400
    >>> es.web_from_graph(graph, direction="predator->prey").species["cod"].biomass
    400.0
    """
    check_choice("direction", direction, ("prey->predator", "predator->prey"))
    if not isinstance(graph, nx.DiGraph):
        raise InvalidValueError(
            f"web_from_graph needs a networkx DiGraph, to tell who eats whom; got {graph!r:.60}."
        )
    if any(isinstance(node, Part) for _, node in graph.nodes("node")) or "ecosim" in graph.graph:
        raise InvalidValueError(
            "this graph comes from a FoodWeb, so its edges are not all feeding links. "
            "Use web.copy(), or save and load, to get the same web again."
        )
    first, second = direction.split("->")
    rows = [{**data, first: str(u), second: str(v)} for u, v, data in graph.edges(data=True)]
    table = open_table(pd.DataFrame(rows), role="the graph's edges")
    feeding = read_edges(table, "prey", "predator", share, known=map(str, graph))
    if species is None:
        nodes = [{"": str(node), **data} for node, data in graph.nodes(data=True)]
        species = pd.DataFrame(nodes)
    return assemble(feeding, species, ages, name or graph.name or "web", timing, names)


def web_from_pajek(
    path: FilePath,
    *,
    direction: str = "prey->predator",
    species: TableSource | None = None,
    ages: TableSource | None = None,
    name: str | None = None,
    timing: str | None = None,
    names: str | None = None,
) -> FoodWeb:
    """Build a web from a Pajek `.paj` or `.net` file of up to 50 MB.

    Arcs run the way biomass flows, unless `direction` is `"predator->prey"`, and their weights give
    the diets. A vector of biomasses is used unless there is a table of `species`. Input, output,
    respiration and flows into detritus are not feeding, and are left out with a warning. The other
    options are those of `web_from_edges`.

    >>> file = getfixture("tmp_path") / "bay.net"
    >>> _ = file.write_text('*Vertices 2\\n1 "algae"\\n2 "krill"\\n*Arcs\\n1 2 50\\n')
    >>> es.web_from_pajek(file).trophic_levels().to_dict()
    {'algae': 1.0, 'krill': 2.0}
    """
    check_choice("direction", direction, ("prey->predator", "predator->prey"))
    feeding, biomass = read_pajek(path, direction, with_biomass=species is None)
    species = biomass if species is None else species
    return assemble(feeding, species, ages, name or _stem(path), timing, names)


def _stem(source: TableSource) -> str:
    return "web" if isinstance(source, pd.DataFrame) else Path(source).stem
