"""The type of equilibrium over two parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.steady.search import richest_attractor
from ecosim.analysis.steady.setting import Axis, along, axis_values, check_points, long_run
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import grid_points, steady_table
from ecosim.display import Result
from ecosim.engine.steady import attractor, newton
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap(Result):
    """The equilibrium in each cell of a grid over the parameters `x` and `y`.

    >>> grid = {"fish.growth.r": [0.5, 2.5], "fleet.effort": [10, 80]}
    >>> es.stability_map(es.catalog.gordon_schaefer(), grid).types.loc[10].tolist()
    ['stable node', 'unstable node']
    """

    web: FoodWeb
    x: str
    y: str
    table: pd.DataFrame

    @property
    def types(self) -> pd.DataFrame:
        """The types, with a row for each y and a column for each x."""
        return self.table.pivot(index=self.y, columns=self.x, values="type")

    def tables(self) -> dict[str, pd.DataFrame]:
        """The one table."""
        return {"stability_map": self.table}

    def __repr__(self) -> str:
        keys = ["present", "type"] if self.web.species else ["type"]
        counts = self.table.groupby(keys).size().rename("cells").to_frame()
        return f'Equilibria of "{self.web.name}" over {self.x} and {self.y}:\n{counts}'


def stability_map(
    web: FoodWeb,
    grid: Mapping[Any, Iterable[float]],
    *,
    adjust: Sequence[str] | None = None,
    dynamics: str | None = None,
) -> StabilityMap:
    """Classify the equilibrium that the web settles in, or cycles around, over two parameters.

    `grid` maps two paths, or tuples of tied paths, to their values. With `adjust`, the grid is over
    two pools or variables instead, and the two paths in `adjust` are solved for to make each point
    an equilibrium: that maps the types over the state space. `dynamics` is as in `equilibria`.

    >>> stocks = {"herring.biomass": [3e5, 1.5e6], "cod.biomass": [2e5, 4e5]}
    >>> fleets = ["passive.effort", "trawl.effort"]
    >>> es.stability_map(es.catalog.baltic(), stocks, adjust=fleets).types.loc[4e5].tolist()
    ['saddle', 'stable node']
    """
    stationary = long_run(web, dynamics)
    if not isinstance(grid, Mapping) or len(grid) != 2:
        raise InvalidValueError("grid must map exactly two parameter paths to lists of values.")
    axes = [Axis.of(stationary, paths) for paths in grid]
    x, y = (axis.label for axis in axes)
    values = [axis_values(given, name) for given, name in zip(grid.values(), (x, y), strict=True)]
    check_points(len(values[0]) * len(values[1]))
    cells = grid_points(*values)
    first = {x: cells[:, 0], y: cells[:, 1]}
    if adjust is None:
        ends = {axis: along_it[[0, -1]] for axis, along_it in zip(axes, values, strict=True)}
        system = System(along(stationary, ends), axes, dynamics=dynamics, fixed_effort=False)
        middle = richest_attractor(system, np.median(cells, axis=0))
        start = middle if (system.sizes(middle) > 0).all() else system.start
        z, p = attractor(system, start, cells).values, cells
    else:
        system, z, p = _pinned(stationary, (x, y), cells, adjust, dynamics)
        first |= dict(zip(adjust, p.T, strict=True))
    return StabilityMap(web, x, y, steady_table(system, z, p, first))


def _pinned(
    web: FoodWeb, stocks: Sequence[str], cells: Array, adjust: Sequence[str], dynamics: str | None
) -> tuple[System, Array, Array]:
    """The states and values of `adjust` at which the two stocks rest at each cell."""
    if isinstance(adjust, str) or len(adjust) != 2:
        raise InvalidValueError(f"adjust must be a list of two parameter paths; got {adjust!r}.")
    pools = [f"{name}.biomass" for name, species in web.species.items() if not species.cohorts]
    allowed = [*pools, *(f"{name}.value" for name in web.variables)]
    if not set(stocks) <= set(allowed) or (cells[:, np.isin(stocks, pools)] <= 0).any():
        raise InvalidValueError(
            f"with adjust, the grid must give two of {', '.join(allowed)}, each biomass above 0."
        )
    axes = [Axis.of(web, path) for path in adjust]
    varied = along(web, dict.fromkeys(axes, ()))
    system = System(varied, axes, dynamics=dynamics, revive=True, fixed_effort=False)
    for constant in set(stocks) - set(system.labels):
        raise InvalidValueError(f'nothing changes "{constant}", so map it without adjust.')
    pinned = [system.labels.index(stock) for stock in stocks]
    groups = numbers_by_path(web)
    numbers = [groups[path][0] for path in adjust]
    z = np.tile(system.seeded(system.start, np.ones(len(system.groups))), (len(cells), 1))
    z[:, pinned] = cells / system.scale[pinned]
    p = np.tile([number.value for number in numbers], (len(cells), 1))
    for rows in system.chunks(len(cells)):
        z[rows], p[rows] = _solve_pinned(system, z[rows], p[rows], pinned)
    for column, (_, _, domain) in zip(p.T, numbers, strict=True):
        z[(column < max(domain.at_least, domain.above)) | (column > domain.at_most)] = np.nan
    p[np.isnan(z).any(axis=1)] = np.nan
    return system, z, p


def _solve_pinned(system: System, z: Array, p: Array, pinned: list[int]) -> tuple[Array, Array]:
    """Newton's method, with the axis values as unknowns in place of the pinned entries."""
    is_pinned, unit = np.isin(np.arange(z.shape[1]), pinned), np.abs(p[0]) + (p[0] == 0)

    def split(unknowns: Array, rows: Array | slice) -> tuple[Array, Array]:
        return np.where(is_pinned, z[rows], unknowns), unknowns[:, pinned] * unit

    def equations(unknowns: Array, rows: Array) -> tuple[Array, Array]:
        change, matrices, by_axis = system.per_head(*split(unknowns, rows))
        matrices[:, :, pinned] = by_axis * unit
        return change, matrices

    def update(unknowns: Array, step: Array) -> Array:
        least = np.where(is_pinned | system.signed, -np.inf, unknowns / 10)
        return np.maximum(unknowns + step, least)

    start = z.copy()
    start[:, pinned] = p / unit
    roots = newton(equations, start, update)
    z, p = split(roots.values, slice(None))
    return np.where(roots.converged[:, None], z, np.nan), p
