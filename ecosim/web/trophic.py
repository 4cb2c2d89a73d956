"""Trophic levels from who eats whom."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
import pandas as pd


def trophic_levels(species: list[str], diet: Mapping[tuple[str, str], float]) -> pd.Series:
    """1 + the mean level of a species' prey, weighted by `diet[prey, predator]`.

    Eating one's own kind is left out. A loop that nothing outside feeds has no base to count
    from, so its members are at level 1.
    """
    graph = nx.DiGraph()
    graph.add_nodes_from(species)
    graph.add_weighted_edges_from((u, v, w) for (u, v), w in diet.items() if u != v and w > 0)
    loops = nx.condensation(graph)
    for loop, sources in loops.in_degree:
        if not sources:
            graph.remove_edges_from(list(graph.in_edges(loops.nodes[loop]["members"])))
    eats = nx.to_numpy_array(graph, nodelist=species).T
    totals = eats.sum(axis=1, keepdims=True)
    shares = eats / np.where(totals > 0, totals, 1)
    levels = np.linalg.solve(np.eye(len(species)) - shares, np.ones(len(species)))
    return pd.Series(levels, index=pd.Index(species, name="species"), name="trophic_level")
