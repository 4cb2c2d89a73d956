"""Maps of a web's patches, and their animation."""

from collections.abc import Collection, Sequence
from os import PathLike
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import FigureBase

from ecosim.errors import InvalidValueError, check_choice
from ecosim.files import atomic_path, file_to_write
from ecosim.laws.base import Array, Domain
from ecosim.model import Run
from ecosim.model.patch_runs import patches_of
from ecosim.viz.canvas import canvas, panels
from ecosim.viz.series import Names
from ecosim.viz.style import DIVERGING, PALE, label, shorten
from ecosim.web import FoodWeb, Reserve
from ecosim.web.patches import Patches

QUANTITIES = ("biomass", "effort", "catch", "ssb", "recruits", "landings", "revenue", "profit")
MOST_PANELS = 9
MOST_FRAMES = 60
MOST_NAMED = 16
"""Patches that are not a grid's are labelled if there are no more than this."""
LAND = "#CFC8BA"


def patch_centres(patches: Patches) -> Array:
    """Where each patch is drawn."""
    if patches.positions:
        return np.array(patches.positions)
    if all(abs(i - j) == 1 for i, j, _ in patches.edges):
        return np.c_[np.arange(len(patches)), np.zeros(len(patches))]
    return np.array([*nx.spring_layout(patches.graph(), weight=None, seed=0).values()])


def patch_outlines(patches: Patches, centres: Array) -> tuple[Array, bool]:
    """Each patch's corners, and whether they tile a grid. Otherwise they are discs, by area."""
    from scipy.spatial import KDTree

    gaps = KDTree(centres).query(centres, k=2)[0][:, 1]
    gap = min(gaps[np.isfinite(gaps) & (gaps > 0)], default=1.0)
    cells = (centres - centres[0]) / gap
    if patches.positions and np.allclose(cells, cells.round()) and not np.ptp(patches.shares):
        return centres[:, None] + gap / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), True
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    radii = 0.42 * gap * np.sqrt(patches.shares / patches.shares.max()).clip(0.3)
    return centres[:, None] + radii[:, None, None] * np.c_[np.cos(angles), np.sin(angles)], False


def closed_patches(web: FoodWeb, year: float = np.inf) -> set[str]:
    """The patches that are in a reserve by some year."""
    reserves = (p for p in web.policies.values() if isinstance(p, Reserve))
    return {patch for r in reserves if (r.first_year or 0) <= year for patch in r.patches}


class Map:
    """The patches on an axes, coloured between two values. Reserves are hatched."""

    def __init__(self, web: FoodWeb, ax: Axes, scale: str, low: float, high: float) -> None:
        self.patches = patches = patches_of(web)
        centres = patch_centres(patches)
        self.outlines, tiled = patch_outlines(patches, centres)
        reach = max(-low, high) or 1.0
        self.cells = PolyCollection(
            list(self.outlines), cmap=DIVERGING if low < 0 else "YlGnBu", edgecolor="white", lw=0.4
        )
        self.cells.set(array=np.zeros(len(patches)), clim=(-reach if low < 0 else 0, reach))
        self.closed = PolyCollection([], facecolor="none", edgecolor="#D55E00", hatch="//", lw=1)
        if not tiled:
            edges = [centres[[i, j]] for i, j, _ in patches.edges]
            ax.add_collection(LineCollection(edges, color=PALE, zorder=0))
            named = zip(patches.names, self.outlines[:, 30], strict=True)
            for name, (x, y) in named if len(patches) <= MOST_NAMED else ():
                ax.text(x, y, shorten(name, 14), ha="center", va="top", fontsize=8)
        ax.add_collection(self.cells)
        ax.add_collection(self.closed)
        for fleet in web.fleets.values():
            if port := web.space.use(fleet).grounds.port:  # type: ignore[union-attr]
                ax.plot(*centres[patches.place(port)], "^", color="black", mec="white", ms=9)
        ax.set(aspect="equal", xticks=[], yticks=[], facecolor=LAND if tiled else "none")
        ax.margins(0 if tiled else 0.15)
        ax.autoscale_view()
        ax.spines[:].set_visible(False)
        ax.figure.colorbar(self.cells, ax=ax, label=scale, shrink=0.8)

    def show(self, values: Array, closed: Collection[str]) -> None:
        """Colour each patch, and hatch those that are closed."""
        self.cells.set_array(values)
        self.closed.set_verts([self.outlines[self.patches.place(name)] for name in closed])


class _Layer(NamedTuple):
    name: str
    scale: str
    values: pd.DataFrame
    """Years by patches."""


def _layers(run: Run, quantities: str | Sequence[str] | None, names: Names) -> list[_Layer]:
    shares = patches_of(run.web).shares
    wanted = [quantities] if isinstance(quantities, str) else quantities or QUANTITIES[:2]
    chosen = [names] if isinstance(names, str) else names
    layers = []
    for quantity in wanted:
        check_choice("quantity", quantity, QUANTITIES)
        frame = run.by_patch(quantity)
        scale = label(run.web, quantity) + ("\nfor a patch of mean area" if np.ptp(shares) else "")
        layers += [
            _Layer(name, scale, frame[name] / (shares * len(shares)))
            for name in (frame.columns.unique(0) if frame.size else ())
            if chosen is None or name in chosen
        ]
    for name in chosen or ():
        check_choice("name to map", name, [*run.web.species, *run.web.fleets])
    if not layers:
        raise InvalidValueError("this run has none of that to map. Choose another quantity.")
    return layers[:MOST_PANELS]


class _Atlas:
    """A map of each layer, on one colour scale through some years."""

    def __init__(self, web: FoodWeb, figure: FigureBase, layers: list[_Layer], years: Any) -> None:
        self.web, self.figure, self.layers, self.maps = web, figure, layers, []
        axes = panels(figure, len(layers), columns=2 if len(layers) in (2, 4) else 3)
        for (name, scale, values), ax in zip(layers, axes, strict=True):
            shown = values.loc[years].to_numpy()
            self.maps.append(Map(web, ax, scale, shown.min(), shown.max()))
            ax.set_title(shorten(name))

    def show(self, year: int) -> None:
        closed = closed_patches(self.web, year)
        for layer, drawn in zip(self.layers, self.maps, strict=True):
            drawn.show(layer.values.loc[year].to_numpy(), closed)
        key = " (hatched: reserve)" if closed else ""
        self.figure.suptitle(f"{shorten(self.web.name, 50)} in year {year}{key}")


def run_map(
    run: Run,
    figure: FigureBase,
    *,
    quantity: str | Sequence[str] | None = None,
    names: Names = None,
    year: int | None = None,
) -> None:
    """A map of each stock and each fleet's effort in one year; by default, the last."""
    layers = _layers(run, quantity, names)
    years = min((layer.values.index for layer in layers), key=len)
    year = int(years[-1]) if year is None else year
    if year not in years:
        raise InvalidValueError(f"this run has years {years[0]} to {years[-1]}; got {year!r}.")
    _Atlas(run.web, figure, layers, [year]).show(year)


def draw_habitat(web: FoodWeb, ax: Axes) -> None:
    """The habitat of each patch, with the ports and reserves."""
    habitat = np.array(patches_of(web).habitat)
    Map(web, ax, "Habitat", 0, habitat.max()).show(habitat, closed_patches(web))


def animate(
    run: Run,
    path: str | PathLike[str] | None = None,
    *,
    quantity: str | Sequence[str] | None = None,
    names: Names = None,
    fps: float = 5,
) -> FuncAnimation:
    """Play the maps of a run over patches, and save them if `path` is a `.gif` or `.html` file.

    `quantity` and `names` choose the maps, as for `plot(run, "map")`. A long run shows 60 of its
    years, evenly spaced. In a notebook, the result shows as a player.

    >>> run = es.simulate(es.catalog.coast(), years=1)
    >>> movie = es.animate(run, "coast.gif", names="cod")
    """
    if not isinstance(run, Run):
        raise InvalidValueError(f"animate takes a Run over patches; got a {type(run).__name__}.")
    Domain(above=0, at_most=100).check(fps, "fps")
    form = None if path is None else file_to_write(path).suffix.lower().lstrip(".")
    check_choice("format of animation", form or ("gif" if path is None else ""), ("gif", "html"))
    layers = _layers(run, quantity, names)
    years = min((layer.values.index for layer in layers), key=len)
    years = years[np.unique(np.linspace(0, len(years) - 1, MOST_FRAMES).round().astype(int))]
    with canvas() as figure:
        atlas = _Atlas(run.web, figure, layers, years)
        atlas.show(years[-1])
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the maps would shift from frame to frame
    movie = _Movie(figure, atlas.show, years.tolist(), interval=1000 / fps)
    if path is not None:
        with atomic_path(path) as scratch:
            if form == "html":
                scratch.write_text(movie.to_jshtml(), encoding="utf-8")
            else:
                movie.save(scratch, PillowWriter(fps=fps), dpi=70)  # type: ignore[arg-type]
    return movie


class _Movie(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml()
