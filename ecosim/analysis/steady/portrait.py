"""Phase portraits: the flow, isoclines and equilibria in the plane of two stocks or fleets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.steady.frames import grid_points, shown
from ecosim.analysis.steady.search import fullest, no_axes, steady_states
from ecosim.analysis.steady.setting import check_points, long_run, two_limits
from ecosim.analysis.steady.stability import eigenvalues, growth, is_stable, types
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.trajectories import trajectory
from ecosim.display import Result
from ecosim.errors import InvalidValueError
from ecosim.formatting import format_detailed
from ecosim.laws.base import Array
from ecosim.limits import check_whole
from ecosim.web import Fleet, FoodWeb, Species

YEARS = 100
SAMPLES = 1000
STARTS = ((0.05, 0.05), (0.5, 0.03), (0.97, 0.1), (0.97, 0.9), (0.5, 0.97), (0.15, 0.9))
"""Where trajectories begin, as shares of the two limits."""


@dataclass(frozen=True, eq=False, repr=False)
class PhasePortrait(Result):
    """The plane of `x` and `y`: a species' biomass or a fleet's effort. The rest is `held`.

    `table` has the change `dx`, `dy` on a grid. On the `isoclines` of a name, it does not change.
    `equilibria` and `trajectories` belong to the plane; `path` is the whole web's own run.

    >>> portrait = es.phase_portrait(es.catalog.gordon_schaefer())
    >>> portrait.equilibria.loc[0, ["x", "y"]].astype(float).round().tolist()
    [200.0, 40.0]
    """

    web: FoodWeb
    x: str
    y: str
    dynamics: str
    held: pd.Series
    table: pd.DataFrame
    isoclines: pd.DataFrame
    equilibria: pd.DataFrame
    trajectories: pd.DataFrame
    path: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """The flow and everything drawn on it."""
        names = ("isoclines", "equilibria", "trajectories", "path")
        return {"flow": self.table} | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        title = f'Phase portrait of "{self.web.name}"'
        if len(self.held):
            held = (f"{name} at {format_detailed(level)}" for name, level in self.held.items())
            title += ", holding " + ", ".join(held)
        if self.equilibria.empty:
            return f"{title}: no equilibrium was found."
        return f"{title}:\n{shown(self.equilibria.rename(columns={'x': self.x, 'y': self.y}))}"


def phase_portrait(
    web: FoodWeb,
    x: str | None = None,
    y: str | None = None,
    *,
    limits: tuple[float, float] | None = None,
    points: int = 81,
    dynamics: str | None = None,
) -> PhasePortrait:
    """How two stocks, or a stock and an open-access fleet, move each other.

    By default they are the first two that can change. All others are held at their long-run level,
    and on the grid an age-structured stock keeps its long-run age structure. `limits` are the tops
    of the two axes, and `points` the values along each. `dynamics` is as in `equilibria`.

    >>> portrait = es.phase_portrait(es.catalog.baltic(), "herring", "cod")
    >>> portrait.held.round().to_dict()
    {'passive': 157.0, 'trawl': 198.0}
    """
    calm = long_run(web, dynamics)
    check_whole(points, "points", least=2)
    check_points(points**2)
    whole = System(calm, dynamics=dynamics, revive=True)
    names = _names(whole, x, y)
    others = [name for name in whole.groups if name not in names]
    own = whole.state[whole.moving] / whole.scale
    anchor = fullest(whole, np.empty(0))
    anchor = anchor if np.isfinite(anchor).all() else own
    inside = whole.seeded(anchor, np.isin(whole.groups, names))
    state = whole.full(inside[None])[0]
    plane = System(calm, dynamics=dynamics, hold=others, state=state, revive=True)

    z = steady_states(plane, plane.start[None])
    kinds = types(plane, eigenvalues(plane, z, no_axes(z)))
    rests = _places(plane, z, names).assign(type=kinds, stable=is_stable(kinds))
    path = _timed(whole, names, *trajectory(whole, own, _years_to_reach(whole, anchor), SAMPLES))
    seen = pd.concat([rests, path.replace(np.inf, np.nan)])[["x", "y"]].max().to_numpy()
    unit = _levels(plane, plane.start[None], names)[0]
    tops = 1.2 * np.fmax(seen, unit) if limits is None else two_limits(limits)

    def states(places: Array) -> Array:
        sizes = (places / unit)[:, [names.index(name) for name in plane.groups]]
        return plane.start * plane.spread(sizes, 1.0)

    cells = grid_points(*(top * np.linspace(1e-9, 1, points) for top in tops))
    z = states(cells)
    change = _levels(plane, z + plane.change(z, no_axes(z)), names) - _levels(plane, z, names)
    table = pd.DataFrame(np.hstack([cells, change]), columns=["x", "y", "dx", "dy"])
    runs = [trajectory(plane, start, YEARS, SAMPLES) for start in states(tops * np.array(STARTS))]
    trajectories = pd.concat(
        [_timed(plane, names, *run).assign(trajectory=number) for number, run in enumerate(runs)],
        ignore_index=True,
    )
    held = pd.Series(_levels(whole, anchor[None], others)[0], others, name="held")
    isoclines = _isoclines(names, cells, change, points)
    return PhasePortrait(
        web, names[0], names[1], plane.dynamics, held, table, isoclines, rests, trajectories, path
    )


def _names(whole: System, x: str | None, y: str | None) -> list[str]:
    for name in (x, y):
        if name is not None and whole.web.node(name, Species, Fleet).name not in whole.groups:
            raise InvalidValueError(
                f'fleet "{name}" keeps its effort, so it has no isocline. '
                "Give it a behaviour, such as OpenAccess."
                if name in whole.web.fleets
                else f'"{name}" is constant or follows a time series, so it has no isocline.'
            )
    spare = iter([name for name in whole.groups if name not in (x, y)])
    names = [name or next(spare, "") for name in (x, y)]
    if "" in names or x == y is not None:
        raise InvalidValueError(
            "a phase portrait needs two different things that change: two species, or a species "
            "and an open-access fleet."
        )
    return names


def _levels(system: System, z: Array, names: list[str]) -> Array:
    """The biomass of each species named, or the effort that each fleet holds."""
    outputs, layout = system.outputs(z, no_axes(z)), system.layout
    order = (*layout.species, *layout.fleets)
    levels = np.hstack([outputs["biomass"], system.full(z)[:, layout.states["capacity"]]])
    return levels[:, [order.index(name) for name in names]]


def _places(system: System, z: Array, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(_levels(system, z, names), columns=["x", "y"])


def _timed(system: System, names: list[str], times: Array, z: Array) -> pd.DataFrame:
    return _places(system, z, names).assign(year=times)


def _years_to_reach(whole: System, anchor: Array) -> int:
    """Long enough for a run to close in on a stable state, where years are cheap."""
    rates = growth(whole, eigenvalues(whole, anchor[None], no_axes(anchor[None])))
    if whole.has_rates or not rates.max() < 0:
        return YEARS
    return int(np.clip(-4 / rates.max(), YEARS, 10 * YEARS))


def _isoclines(names: list[str], cells: Array, change: Array, points: int) -> pd.DataFrame:
    from contourpy import contour_generator

    # Change per head is nearly linear, so its zero can be interpolated; but it may be vast near 0.
    bound = 3 * np.nanquantile(np.abs(change / cells), 0.9, axis=0)
    per_head = np.clip(change / cells, -bound, bound)
    x, y = cells.T.reshape(2, points, points)
    rows = [
        (name, piece, *place)
        for name, rates in zip(names, per_head.T, strict=True)
        for piece, line in enumerate(contour_generator(x, y, rates.reshape(x.shape)).lines(0.0))
        for place in np.asarray(line)
    ]
    return pd.DataFrame(rows, columns=["name", "piece", "x", "y"])
