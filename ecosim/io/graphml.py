"""Exporting a web for graph programs such as Gephi, Cytoscape and igraph."""

from typing import Any

import networkx as nx

from ecosim.errors import InvalidValueError
from ecosim.files import FilePath, atomic_path, file_to_write
from ecosim.io.writing import NOT_XML
from ecosim.laws.base import Part
from ecosim.version import __version__
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web
from ecosim.web.paths import numbers


def write_graphml(web: FoodWeb, path: FilePath) -> None:
    """Write species, fleets, variables and links as GraphML, with edges the way biomass flows.

    Nodes and edges have a `kind`, the names of their laws, and their numbers, such as `growth.r`.
    Species also have a total `biomass` and a `trophic_level`.

    >>> import networkx as nx
    >>> es.write_graphml(es.catalog.gordon_schaefer(), "fish.graphml")
    >>> nx.read_graphml("fish.graphml").edges["fish", "fleet"]["catchability"]
    0.01
    """
    check_web(web)
    graph = nx.MultiDiGraph(name=web.name, direction="prey->predator", ecosim=__version__)
    levels = web.trophic_levels()
    for name, species in web.species.items():
        total = sum(cohort.biomass for cohort in species.cohorts)
        summary = {"biomass": float(total), "trophic_level": float(levels[name])}
        graph.add_node(name, kind="species", **summary | _attributes(species))
    for name, fleet in web.fleets.items():
        graph.add_node(name, kind="fleet", **_attributes(fleet))
    for name, variable in web.variables.items():
        graph.add_node(name, kind="variable", **_attributes(variable))
    for number, (source, target, link) in enumerate(web.links()):
        graph.add_edge(source, target, f"e{number}", kind=link.kind, **_attributes(link))
    for name in (web.name, *graph):
        if NOT_XML.search(name):
            raise InvalidValueError(f"XML cannot hold a character in {name!r}. Rename it.")
    with atomic_path(file_to_write(path)) as scratch:
        nx.write_graphml(graph, scratch)


def _attributes(part: Part) -> dict[str, Any]:
    laws = {name: type(law).__name__ for name, law in vars(part).items() if isinstance(law, Part)}
    return laws | {number.path.lstrip("."): number.value for number in numbers(part, "")}
