"""Where each name goes in a food-web diagram, so that no two overlap."""

import networkx as nx
import numpy as np
import pandas as pd

_SWEEPS = 12
_SMALL = 20


def order(heights: pd.Series, links: list[tuple[str, str]]) -> pd.Series:
    """A place from 0 to 1 across the diagram for each node, near the nodes it is linked to."""
    graph = nx.Graph(links)
    graph.add_nodes_from(heights.index)
    linked = nx.to_numpy_array(graph, nodelist=list(heights.index)) + 0.5 * np.eye(len(heights))
    bands = (2 * heights).round().rank(method="dense")
    sizes = bands.map(bands.value_counts())
    across = pd.Series(np.arange(len(heights), dtype=float), heights.index)
    for _ in range(_SWEEPS):
        places = (across.groupby(bands).rank(method="first") - 0.5) / sizes
        across[:] = linked @ places.to_numpy() / linked.sum(axis=1)
    return _clear_links(places, heights, links) if len(heights) <= _SMALL else places


def _clear_links(places: pd.Series, heights: pd.Series, links: list[tuple[str, str]]) -> pd.Series:
    """Nudge each node aside from the links that would pass behind it, and from its neighbours."""
    home, y = places.to_numpy(), heights.to_numpy()
    start, end = (heights.index.get_indexer([link[i] for link in links]) for i in (0, 1))
    rise = y[end] - y[start]
    along = (y[:, None] - y[start]) / np.where(rise == 0, np.inf, rise)
    passing = (along > 0) & (along < 1)
    beside = (abs(y[:, None] - y) < 0.4) & ~np.eye(len(y), dtype=bool)

    def clutter(x: np.ndarray) -> float:
        to_link = abs(x[:, None] - x[start] - along * (x[end] - x[start]))[passing]
        to_node = abs(x[:, None] - x)[beside]
        near = np.clip(0.22 - np.concatenate([to_link, to_node]), 0, None)
        return float(20 * (near**2).sum() + ((x - home) ** 2).sum())

    x = home.copy()
    for node in list(range(len(x))) * 3:
        trials = np.tile(x, (18, 1))
        trials[1:, node] = np.linspace(0.1, 0.9, 17)
        x = min(trials, key=clutter)
    return pd.Series(x, places.index)


def separate(
    wanted: pd.Series, heights: pd.Series, breadth: pd.Series, depth: pd.Series, room: float
) -> pd.Series:
    """Move boxes across until none overlaps, widening the room if need be. All is in inches.

    A box takes `breadth` across the levels and `depth` along them.
    """
    names = wanted.sort_values(kind="stable").index
    place, height, wide, deep = (x[names].to_numpy() for x in (wanted, heights, breadth, depth))
    clash = abs(height[:, None] - height) < (deep[:, None] + deep) / 2
    gaps = np.where(clash, (wide[:, None] + wide) / 2, -np.inf)

    def pushed(start: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        moved = start.copy()
        for i in range(1, len(moved)):
            moved[i] = max(moved[i], (moved[:i] + gaps[i, :i]).max())
        return moved

    room = max(room, (pushed(wide / 2, gaps) + wide / 2).max())
    last = room - pushed(wide[::-1] / 2, gaps[::-1, ::-1])[::-1]
    return pd.Series(pushed(np.clip(place * room, wide / 2, last), gaps), names)[wanted.index]
