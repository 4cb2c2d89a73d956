"""Phase portraits: the flow, isoclines and equilibria in the plane of two members of a web."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.steady.search import no_axes, richest_attractor, steady_states
from ecosim.analysis.steady.setting import check_points, long_run, two_ranges
from ecosim.analysis.steady.stability import eigenvalues, growth, is_stable, types
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import grid_points, shown
from ecosim.analysis.steady.trajectories import trajectory
from ecosim.display import Result
from ecosim.errors import InvalidValueError
from ecosim.formatting import format_detailed
from ecosim.laws.base import Array
from ecosim.web import Fleet, FoodWeb, Species, Variable

Limit = float | tuple[float, float]
YEARS = 100
SAMPLES = 1000
STARTS = ((0.05, 0.05), (0.5, 0.03), (0.97, 0.1), (0.97, 0.9), (0.5, 0.97), (0.15, 0.9))
"""Where trajectories begin, as shares of the way along the two axes."""


@dataclass(frozen=True, eq=False, repr=False)
class PhasePortrait(Result):
    """The plane of `x` and `y`: a biomass, a variable or a fleet's effort. The rest is `held`.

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
    limits: tuple[Limit, Limit] | None = None,
    points: int = 81,
    dynamics: str | None = None,
) -> PhasePortrait:
    """How two species, variables or open-access fleets move each other.

    By default they are the first two that can change. All others are held at their long-run level,
    and on the grid an age-structured stock keeps its long-run age structure. `limits` are the tops
    of the two axes, or (low, high) for a variable, and `points` the values along each. `dynamics`
    is as in `equilibria`.

    >>> portrait = es.phase_portrait(es.catalog.baltic(), "herring", "cod")
    >>> portrait.held.round().to_dict()
    {'passive': 157.0, 'trawl': 198.0}
    """
    stationary = long_run(web, dynamics)
    check_points(points, 2)
    whole = System(stationary, dynamics=dynamics, revive=True, fixed_effort=False)
    changing = [name for name in (*web.species, *web.variables) if name in whole.owners]
    changing += [name for name in web.fleets if name in whole.owners[whole.efforts[whole.moving]]]
    names, own = _names(stationary, changing, x, y), whole.own_start
    equilibrium = richest_attractor(whole, np.empty(0))
    equilibrium = equilibrium if np.isfinite(equilibrium).all() else own
    state = whole.full(whole.seeded(equilibrium, whole.means @ np.isin(whole.owners, names))[None])[
        0
    ]
    rest = set(whole.all_owners) - set(names)
    plane = System(
        stationary, dynamics=dynamics, hold=rest, state=state, revive=True, fixed_effort=False
    )

    z = steady_states(plane, plane.start[None])
    kinds = types(plane, eigenvalues(plane, z, no_axes(z)))
    rests = _table(plane, names, z, type=kinds, stable=is_stable(kinds))
    times, run = trajectory(whole, own, _years_to_reach(whole, equilibrium), SAMPLES)
    path = _table(whole, names, run, year=times)
    unit = _levels(plane, plane.start[None], names)[0]
    signed = np.isin(names, list(web.variables))
    if limits is None:
        seen = pd.concat([rests, path])[["x", "y"]].replace([np.inf, -np.inf], np.nan)
        low = 1.2 * np.fmin(seen.min().to_numpy(), 0) * signed
        high = 1.2 * np.fmax(seen.max().to_numpy(), unit)
        high = np.where(high > 0, high, np.where(low < 0, -0.2 * low, 1.0))
    else:
        low, high = two_ranges(limits, signed).T

    def states(places: Array) -> Array:
        z = np.tile(plane.start, (len(places), 1))
        for name, level, start, is_variable in zip(names, places.T, unit, signed, strict=True):
            if is_variable:
                z[:, plane.owners == name] = level[:, None] / plane.scale[plane.owners == name]
            else:
                z[:, (plane.owners == name) & plane.grouped] *= level[:, None] / start
        return z

    cells = low + (high - low) * grid_points(*[np.linspace(1e-9, 1, points)] * 2)
    z = states(cells)
    change = _levels(plane, z + plane.change(z, no_axes(z)), names) - _levels(plane, z, names)
    table = pd.DataFrame(np.hstack([cells, change]), columns=["x", "y", "dx", "dy"])
    starts = states(low + (high - low) * np.array(STARTS))
    runs = [trajectory(plane, start, YEARS, SAMPLES) for start in starts]
    trajectories = pd.concat(
        [_table(plane, names, run, year=t, trajectory=n) for n, (t, run) in enumerate(runs)],
        ignore_index=True,
    )
    others = [name for name in changing if name not in names]
    held = pd.Series(_levels(whole, equilibrium[None], others)[0], others, name="held")
    isoclines = _isoclines(names, cells, change / np.where(signed, 1, cells), points)
    return PhasePortrait(
        web, names[0], names[1], plane.dynamics, held, table, isoclines, rests, trajectories, path
    )


def _names(web: FoodWeb, changing: list[str], x: str | None, y: str | None) -> list[str]:
    for name in (x, y):
        if name is not None and web.node(name, Species, Variable, Fleet).name not in changing:
            raise InvalidValueError(
                f'fleet "{name}" keeps its effort, so it has no isocline. '
                "Give it a behaviour, such as OpenAccess."
                if name in web.fleets
                else f'"{name}" is constant or follows a time series, so it has no isocline.'
            )
    spare = iter([name for name in changing if name not in (x, y)])
    names = [name or next(spare, "") for name in (x, y)]
    if "" in names or x == y is not None:
        raise InvalidValueError(
            "a phase portrait needs two different things that change: species, variables or "
            "open-access fleets. For one alone, use es.follow_equilibrium."
        )
    return names


def _levels(system: System, z: Array, names: list[str]) -> Array:
    """The biomass of each species named, the value of each variable, or each fleet's capacity."""
    outputs, layout = system.outputs(z, no_axes(z)), system.layout
    order = (*layout.species, *layout.variables, *layout.fleets)
    efforts = system.efforts[:, None] & (system.all_owners[:, None] == np.array(layout.fleets, str))
    levels = np.hstack([outputs["biomass"], outputs["variables"], system.full(z) @ efforts])
    return levels[:, [order.index(name) for name in names]]


def _table(system: System, names: list[str], z: Array, **more: object) -> pd.DataFrame:
    return pd.DataFrame(_levels(system, z, names), columns=["x", "y"]).assign(**more)


def _years_to_reach(whole: System, equilibrium: Array) -> int:
    """Long enough for a run to close in on a stable state, where years are cheap."""
    rates = growth(whole, eigenvalues(whole, equilibrium[None], no_axes(equilibrium[None])))
    if whole.has_rates or not rates.max(initial=-1) < 0:
        return YEARS
    return int(np.clip(-4 / rates.max(initial=-1), YEARS, 10 * YEARS))


def _isoclines(names: list[str], cells: Array, per_head: Array, points: int) -> pd.DataFrame:
    from contourpy import contour_generator

    # Change per head is nearly linear, so its zero can be interpolated; but it may be vast near 0.
    bound = 3 * np.nanquantile(np.abs(per_head), 0.9, axis=0)
    per_head = np.clip(per_head, -bound, bound)
    x, y = cells.T.reshape(2, points, points)
    rows = [
        (name, piece, *place)
        for name, rates in zip(names, per_head.T, strict=True)
        for piece, line in enumerate(contour_generator(x, y, rates.reshape(x.shape)).lines(0.0))
        for place in np.asarray(line)
    ]
    return pd.DataFrame(rows, columns=["name", "piece", "x", "y"])
