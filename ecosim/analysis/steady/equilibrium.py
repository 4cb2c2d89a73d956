"""A web's equilibria."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.steady.cycles import CHECK_EVERY, Cycle, Fate, fate
from ecosim.analysis.steady.search import ALL_COMBINATIONS, distance, no_axes, steady_states
from ecosim.analysis.steady.setting import at_fixed_effort, long_run, with_equal_exit
from ecosim.analysis.steady.stability import eigenvalues, growth, has_neutral_direction, jacobians
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import level_columns, shown, steady_table
from ecosim.analysis.steady.trajectories import Stepper
from ecosim.display import Result
from ecosim.engine import Layout
from ecosim.engine.steady.system import NEUTRAL
from ecosim.engine.time import started_at
from ecosim.engine.timing import timing_of
from ecosim.errors import check_choice
from ecosim.formatting import format_detailed
from ecosim.laws.base import Array
from ecosim.web import CatchQuota, EffortQuota, Follow, FoodWeb, HarvestControlRule

MAX_PROBES = 4
"""How many unstable equilibria are searched for a cycle around them."""
QUOTAS = (CatchQuota, EffortQuota, HarvestControlRule)
DYNAMICS = {
    "map": "Eigenvalues are those of the yearly map: stable if all lie inside the unit circle.",
    "ode": "Eigenvalues are those of the ODE, in 1/year: stable if all real parts are negative.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A state that repeats every year. It is `interior` if no species or open fleet is absent.

    `eigenvalues`, the fastest growing first, are those of `jacobian`: the derivative of next year's
    state for a yearly map, or of the rate of change for an ODE. `web` starts here.
    `capacity` is the effort that each fleet holds, of which it uses `effort`.

    >>> point = es.equilibria(es.catalog.gordon_schaefer())[0]
    >>> point.type, round(point.biomass["fish"]), round(point.effort["fleet"])
    ('stable focus', 200, 40)
    """

    type: str
    stable: bool
    interior: bool
    biomass: pd.Series
    catch: pd.Series
    effort: pd.Series
    profit: pd.Series
    eigenvalues: Array
    jacobian: pd.DataFrame
    variables: pd.Series = field(kw_only=True)
    capacity: pd.Series = field(kw_only=True)
    _place: tuple[FoodWeb, Array] = field(kw_only=True)

    @cached_property
    def web(self) -> FoodWeb:
        """The web, starting at this equilibrium."""
        web, state = self._place
        return started_at(Layout(web), state)

    def __repr__(self) -> str:
        levels = (*self.biomass.items(), *self.variables.items(), *self.effort.items())
        where = ", ".join(f"{name} {format_detailed(level)}" for name, level in levels)
        return f"<Equilibrium: {self.type} at {where}>"


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Result, Sequence[Equilibrium]):
    """The equilibria found, as a sequence and a `table`: the most species first, then the stable.

    `dynamics` is `"map"` or `"ode"`. `cycles` are the lasting oscillations found, `outcome` says
    where the web goes from its own start, and `notes` qualify the search.

    >>> list(es.equilibria(es.catalog.gordon_schaefer()).table["type"])
    ['stable focus', 'saddle', 'saddle']
    """

    web: FoodWeb
    dynamics: str
    table: pd.DataFrame
    cycles: list[Cycle]
    outcome: str
    notes: list[str]
    _points: list[Equilibrium]

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: Any) -> Any:
        return self._points[index]

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """A row for each eigenvalue of each equilibrium."""
        rows = [(n, v.real, v.imag, abs(v)) for n, at in enumerate(self) for v in at.eigenvalues]
        return pd.DataFrame(rows, columns=["equilibrium", "real", "imaginary", "modulus"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """The equilibria, their eigenvalues, and the range of any cycles."""
        tables = {"equilibria": self.table, "eigenvalues": self.eigenvalues}
        if self.cycles:
            ranges = [c.table.assign(type=c.type, period=c.period) for c in self.cycles]
            tables["cycles"] = pd.concat(dict(enumerate(ranges)), names=["cycle"])
        return tables

    def _notes(self) -> list[str]:
        return [self.outcome, *self.notes]

    def __repr__(self) -> str:
        lines = [f'No equilibrium of "{self.web.name}" was found.']
        if len(self):
            leading = [_complex(point.eigenvalues[:1]) for point in self]
            columns = ["type", *level_columns(self.web, self.table)]
            brief = self.table[columns].assign(eigenvalue=leading)
            lines = [
                f'Equilibria of "{self.web.name}", each with its leading eigenvalue:',
                shown(brief.rename_axis(None)),
                DYNAMICS[self.dynamics],
            ]
        for cycle in self.cycles:
            lines += [f"There is {cycle}:", shown(cycle.table.rename_axis(None))]
        return "\n".join([*lines, *self._notes()])


def _complex(values: Array) -> str:
    return "".join(f"{v.real:.4g}" + (f" ± {v.imag:.4g}i" if v.imag else "") for v in values)


def equilibria(
    web: FoodWeb, *, fixed_effort: bool = False, dynamics: str | None = None
) -> Equilibria:
    """Search for the states that repeat every year, stable or not, and for cycles around them.

    Fleets behave as declared, unless `fixed_effort` holds them all. Stability is that of the web's
    own dynamics: the ODE under continuous timing, and otherwise the yearly map. `dynamics="ode"`
    reads the yearly flows of biomass pools as rates, and `"map"` samples an ODE once a year.

    >>> unfished = es.catalog.baltic().with_effort({"passive": 0, "trawl": 0})
    >>> node = es.equilibria(unfished, dynamics="ode")[0]
    >>> node.type, node.biomass.round().tolist(), node.eigenvalues.real.round(4).tolist()
    ('stable node', [2506163.0, 570229.0], [-0.2804, -0.6885])
    """
    check_choice("value of fixed_effort", fixed_effort, (True, False))
    stationary = long_run(web, dynamics)
    stationary = at_fixed_effort(stationary) if fixed_effort else stationary
    system = System(stationary, dynamics=dynamics, revive=True, fixed_effort=fixed_effort)
    stepper, start = Stepper(system), system.own_start
    z = steady_states(system, stepper.run(start, CHECK_EVERY)[-1:])
    values = eigenvalues(system, z, no_axes(z))
    sizes, unstable = system.sizes(z), growth(system, values).max(axis=1, initial=0) > NEUTRAL
    members = np.isin(system.groups, [*web.species, *system.layout.efforts])
    absences = ((sizes == 0) & members).sum(axis=1)
    order = np.lexsort((-z @ system.signed, -sizes.sum(axis=1), unstable, absences))
    z, values, unstable = z[order], values[order], unstable[order]

    rows = steady_table(system, z, no_axes(z), {"interior": absences[order] == 0})
    leading = values[:, 0] if values.shape[1] else np.zeros(len(z))
    rows = rows.assign(leading_real=leading.real, leading_imaginary=leading.imag)
    columns = ["type", "stable", "interior", *level_columns(web, rows), "yield", "profit"]
    table = rows[[*columns, "leading_real", "leading_imaginary"]].rename_axis("equilibrium")
    points = [_point(system, z[n], values[n], row) for n, row in rows.iterrows()]

    swinging = unstable & ((leading.imag != 0) | (leading.real < 0))
    nudge = 1 + 1e-3 * np.cos(np.arange(z.shape[1]))
    cycles: list[Cycle] = []
    probes = (start, *(z[swinging][:MAX_PROBES] * nudge))
    runs = [fate(stepper, probe, z[table["stable"]]) for probe in probes]
    for run in runs:
        if run.cycle and not any(map(run.cycle._resembles, cycles)):
            cycles.append(run.cycle)
    outcome = _outcome(system, runs[0], z, points)
    notes = _notes(web, system, points, dynamics, runs[0])
    return Equilibria(web, system.dynamics, table, cycles, outcome, notes, points)


def _point(system: System, z: Array, values: Array, row: pd.Series) -> Equilibrium:
    def by(names: dict[str, Any], kind: str) -> pd.Series:
        found = {name: row.get(f"{kind}.{name}", row.get(f"effort.{name}")) for name in names}
        return pd.Series(found, name=kind, dtype=float)

    matrix = jacobians(system, z[None], no_axes(z[None]))[0] + np.eye(len(z)) * (not system.is_ode)
    web, labels = system.web, system.labels
    return Equilibrium(
        type=row["type"],
        stable=bool(row["stable"]),
        interior=bool(row["interior"]),
        biomass=by(web.species, "biomass"),
        catch=by(web.species, "catch"),
        effort=by(web.fleets, "effort"),
        profit=by(web.fleets, "profit"),
        eigenvalues=values,
        jacobian=pd.DataFrame(matrix * np.outer(system.scale, 1 / system.scale), labels, labels),
        variables=by(web.variables, "variables"),
        capacity=by(web.fleets, "capacity"),
        _place=(web, system.full(z[None])[0]),
    )


def _outcome(system: System, run: Fate, z: Array, points: list[Equilibrium]) -> str:
    if run.cycle:
        return f"From its start, the web does not come to rest: it ends in {run.cycle}."
    if run.kind == "unbounded":
        return "From its start, the web grows without bound."
    if run.kind == "failed":
        return f"From its start, the run fails: {run.culprit}"
    gaps = distance(system, z, run.end)
    if len(z) and gaps.min() < 1e-3:
        number = int(gaps.argmin())
        point = points[number]
        lost = [name for name, biomass in point.biomass.items() if biomass == 0]
        without = f", without {', '.join(lost)}" if lost else ""
        return f"From its start, the web ends at equilibrium {number}{without}."
    if run.kind == "steady":
        return "From its start, the web comes to rest at a state that is not listed."
    return f"From its start, {run.culprit} is still changing after {run.years:,} years."


def _notes(
    web: FoodWeb, system: System, points: list[Equilibrium], asked: str | None, run: Fate
) -> list[str]:
    sampled = timing_of(web).continuous and not system.is_ode and asked is None
    unequal_exit = with_equal_exit(system.web) is not system.web
    on_lines = [
        n for n, at in enumerate(points) if has_neutral_direction(system, at.eigenvalues[None])
    ]
    free_to_idle = [f"{n}.effort" for n, fleet in system.web.fleets.items() if not fleet.idle_cost]
    notes = {
        "No equilibrium with every species and open fleet present was found.": bool(points)
        and not points[0].interior,
        f"These have a neutral direction, and may each stand for a whole line of equilibria: "
        f"{', '.join(map(str, on_lines))}.": bool(on_lines),
        "Under a quota, boats that lie idle at no cost never stop entering. Give the fleet an "
        "idle_cost, or pass fixed_effort=True.": run.kind == "unsettled"
        and run.culprit in free_to_idle
        and any(isinstance(policy, QUOTAS) for policy in web.policies.values()),
        "Entry, quotas, added stages and the like act at set times of year, so this continuous web "
        "is judged as a yearly map.": sampled,
        "The web conserves a total, which keeps its starting value. Other starts have other "
        "equilibria.": bool(len(system.conserved)),
        "Fleets enter and leave at different rates; eigenvalues use the entry rate.": unequal_exit,
        "In so large a web, only communities that lack one member, or that the web settles in, "
        "were searched.": len(system.groups) > ALL_COMBINATIONS,
        "Noise and shocks are left out, and time series hold their last value.": any(
            not isinstance(driver, Follow) for driver in web.drivers.values()
        ),
    }
    return [note for note, applies in notes.items() if applies]
