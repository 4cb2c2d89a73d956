"""A web's equilibria."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.steady.cycles import Cycle, Fate, fate
from ecosim.analysis.steady.frames import level_columns, shown, steady_table
from ecosim.analysis.steady.search import ALL_COMBINATIONS, distance, no_axes, steady_states
from ecosim.analysis.steady.setting import at_fixed_effort, long_run, without_kinks
from ecosim.analysis.steady.stability import (
    NEUTRAL,
    eigenvalues,
    growth,
    has_flat_direction,
    jacobians,
)
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.trajectories import LEG, Stepper, web_at
from ecosim.display import Result
from ecosim.errors import check_choice
from ecosim.formatting import format_detailed
from ecosim.laws.base import Array
from ecosim.web import CatchQuota, EffortQuota, FoodWeb, HarvestControlRule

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
    _place: tuple[FoodWeb, Array] = field(kw_only=True)

    @cached_property
    def web(self) -> FoodWeb:
        """The web, starting at this equilibrium."""
        return web_at(*self._place)

    def __repr__(self) -> str:
        where = ", ".join(
            f"{n} {format_detailed(v)}" for n, v in (*self.biomass.items(), *self.effort.items())
        )
        return f"<Equilibrium: {self.type} at {where}>"


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Result, Sequence[Equilibrium]):
    """The equilibria found, fullest and stable first: a sequence, with a row of `table` for each.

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
            brief = self.table[["type", *level_columns(self.web)]].assign(eigenvalue=leading)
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
    calm = long_run(web, dynamics)
    system = System(at_fixed_effort(calm) if fixed_effort else calm, dynamics=dynamics, revive=True)
    stepper, start = Stepper(system), system.state[system.moving] / system.scale
    z = steady_states(system, stepper.run(start, LEG)[-1:])
    values = eigenvalues(system, z, no_axes(z))
    sizes, unstable = system.sizes(z), growth(system, values).max(axis=1, initial=0) > NEUTRAL
    order = np.lexsort((-sizes.sum(axis=1), unstable, (sizes == 0).sum(axis=1)))
    z, values, unstable = z[order], values[order], unstable[order]

    rows = steady_table(system, z, no_axes(z), {"interior": (system.sizes(z) > 0).all(axis=1)})
    leading = values[:, 0] if values.shape[1] else np.zeros(len(z))
    rows = rows.assign(leading_real=leading.real, leading_imaginary=leading.imag)
    columns = ["type", "stable", "interior", *level_columns(web), "yield", "profit"]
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
        return pd.Series({name: row[f"{kind}.{name}"] for name in names}, name=kind, dtype=float)

    matrix = jacobians(system, z[None], no_axes(z[None]))[0] + np.eye(len(z)) * (not system.is_ode)
    labels = [system.layout.state_labels[entry] for entry in system.moving]
    web = system.web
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
        _place=(web, system.full(z[None])[0]),
    )


def _outcome(system: System, run: Fate, z: Array, points: list[Equilibrium]) -> str:
    if run.cycle:
        return f"From its start, the web does not come to rest: it ends in {run.cycle}."
    if run.kind == "unbounded":
        return "From its start, the web grows without bound."
    gaps = distance(system, z, run.end)
    if len(z) and gaps.min() < 1e-3:
        number = int(gaps.argmin())
        point = points[number]
        lost = [name for name, biomass in point.biomass.items() if biomass == 0]
        without = f", without {', '.join(lost)}" if lost else ""
        return f"From its start, the web ends at equilibrium {number}{without}."
    if run.kind == "rest":
        return "From its start, the web comes to rest at a state that is not listed."
    return f"From its start, {run.restless} is still changing after {run.years:,} years."


def _notes(
    web: FoodWeb, system: System, points: list[Equilibrium], asked: str | None, run: Fate
) -> list[str]:
    sampled = web.timing == "continuous" and not system.is_ode and asked is None
    lopsided = without_kinks(system.web) is not system.web
    on_lines = [
        n for n, at in enumerate(points) if has_flat_direction(system, at.eigenvalues[None])
    ]
    free_to_idle = [f"{n}.effort" for n, fleet in system.web.fleets.items() if not fleet.idle_cost]
    notes = {
        "No equilibrium with every species and open fleet present was found.": bool(points)
        and not points[0].interior,
        f"These have a neutral direction, and may each stand for a whole line of equilibria: "
        f"{', '.join(map(str, on_lines))}.": bool(on_lines),
        "Under a quota, boats that lie idle at no cost never stop entering. Give the fleet an "
        "idle_cost, or pass fixed_effort=True.": run.kind == "unsettled"
        and run.restless in free_to_idle
        and any(isinstance(policy, QUOTAS) for policy in web.policies.values()),
        "Entry, quotas and added stages act once a year, so this continuous web is judged as a "
        "yearly map.": sampled,
        "Fleets enter and leave at different rates; eigenvalues use the entry rate.": lopsided,
        "In so large a web, only communities that lack one member, or that the web settles in, "
        "were searched.": len(system.groups) > ALL_COMBINATIONS,
        "Noise and shocks are left out, and time series hold their last value.": bool(web.drivers),
    }
    return [note for note, applies in notes.items() if applies]
