"""What it costs to keep more of a stock in the sea."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecosim.display import Result
from ecosim.errors import EcosimWarning, InfeasibleError, InvalidValueError
from ecosim.formatting import format_table
from ecosim.laws.base import Domain
from ecosim.limits import check_whole
from ecosim.optimise.msy_mey import MEY
from ecosim.optimise.options import Manager
from ecosim.optimise.solution import Solution
from ecosim.web import FoodWeb, Species

MAX_POINTS = 1000
BISECTIONS = 10


@dataclass(frozen=True, repr=False)
class Frontier(Result):
    """The best value under each floor on one species' biomass.

    `table` has a row for each floor: the `value`, its `loss` against having no floor, whether it
    is `feasible` and `converged`, and each species' biomass and fleet's mean effort. `solutions`
    holds the `Solution` for each feasible floor.
    """

    web: FoodWeb
    species: str
    objective: str
    table: pd.DataFrame
    solutions: dict[float, Solution]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The frames by name, for export."""
        return {"frontier": self.table}

    def __repr__(self) -> str:
        title = f'Frontier of {self.objective} against a floor on "{self.species}"'
        return f"{title}\n{format_table(self.table)}"


def frontier(
    web: FoodWeb,
    species: str,
    *,
    floors: Iterable[float] | None = None,
    points: int = 11,
    optimiser: Manager | None = None,
) -> Frontier:
    """Maximise value under each of several floors on a species' biomass, in mass.

    By default there are `points` floors, from the biomass at the free optimum up to the most that
    any efforts allow. `optimiser` is `MEY()` by default, or any `MSY`, `MEY` or `SoleOwner`.

    >>> trade = es.frontier(es.catalog.gordon_schaefer(), "fish", floors=[600, 800])
    >>> trade.table["value"].round(3).tolist()
    [80.0, 60.0]
    """
    owner = MEY() if optimiser is None else optimiser
    if not isinstance(owner, Manager):
        raise InvalidValueError(f"optimiser must be an MSY, MEY or SoleOwner; got {owner!r}.")
    web.node(species, Species)
    check_whole(points, "points", 2, MAX_POINTS)
    if floors is not None:
        floors = list(floors) if isinstance(floors, Iterable) else [floors]
        check_whole(len(floors), "the number of floors", 1, MAX_POINTS)
        for floor in floors:
            Domain(at_least=0).check(floor, "each floor")

    free = owner.solve(web)
    if floors is None:
        floors = np.linspace(_least(free, species), _most(web, species, owner, free), points)
    levels = sorted(set(map(float, floors)))
    found = {
        floor: free if floor <= _least(free, species) else _under(floor, web, species, owner)
        for floor in levels
    }
    rows = [_row(solution, free) for solution in found.values()]
    table = pd.DataFrame(rows, index=pd.Index(levels, name="floor"), columns=list(_row(free, free)))
    solutions = {floor: solution for floor, solution in found.items() if solution}
    return Frontier(web, species, owner.objective, table, solutions)


def _under(floor: float, web: FoodWeb, species: str, owner: Manager) -> Solution | None:
    try:
        return replace(owner, min_biomass={**(owner.min_biomass or {}), species: floor}).solve(web)
    except InfeasibleError:
        return None


def _least(solution: Solution, species: str) -> float:
    """The highest floor that a solution meets."""
    return float(solution.run.biomass[species].iloc[1:].min())


def _most(web: FoodWeb, species: str, owner: Manager, free: Solution) -> float:
    """The highest floor that can be met. Fishing its predators may lift it above the unfished."""
    quick = replace(owner, starts=1, progress=None)
    low, high = _least(free, species), np.inf
    step = 0.25 * max(low, float(free.run.biomass.iloc[0].mean()))
    for _ in range(BISECTIONS + 4):
        floor = min(low + step, (low + high) / 2)
        with warnings.catch_warnings(action="ignore", category=EcosimWarning):
            solution = _under(floor, web, species, quick)
        if solution and solution.converged:
            low, step = floor, 2 * step
        else:
            high = floor
    return low


def _row(solution: Solution | None, free: Solution) -> dict[str, float]:
    if solution is None or not solution.converged:
        return {"feasible": solution is not None, "converged": False}
    return {
        "value": solution.value,
        "loss": free.value - solution.value,
        "feasible": True,
        "converged": True,
        **{f"biomass.{name}": biomass for name, biomass in solution.biomass.items()},
        **{f"effort.{name}": effort for name, effort in solution.table["effort"].items()},
    }
