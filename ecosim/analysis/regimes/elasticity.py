"""Sensitivity analysis: the elasticity of an outcome with respect to each parameter."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.display import Result
from ecosim.engine import Layout, trace
from ecosim.errors import TraceError, UnknownNameError, unknown_name, warn
from ecosim.formatting import format_detailed, format_table
from ecosim.laws.base import Array
from ecosim.limits import check_discount, check_memory, check_years
from ecosim.model import Run, simulate
from ecosim.model.run import SUMS
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.foodweb import check_web
from ecosim.web.paths import Number

UNITS = {
    "biomass": "{mass}",
    "ssb": "{mass}",
    "effort": "{effort}",
    "variables": "",
    "catch": "{mass}/year",
    "profit": "{money}/year",
}
STEP = 1e-5
"""The relative step of finite differences, for a web that cannot be traced."""


@dataclass(frozen=True, repr=False, eq=False)
class Elasticities(Result):
    """What `elasticities` found. The `outcome` has this `value`, in this `unit`.

    `table` has a row a parameter path, the largest elasticity first: its `value`, the outcome's
    `derivative` by it, and the `elasticity`.
    """

    web: FoodWeb
    outcome: str
    value: float
    unit: str
    years: int
    discount: float
    seed: int | None
    table: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """The table, by name."""
        return {"elasticities": self.table}

    def __repr__(self) -> str:
        title = f'{self.outcome} of "{self.web.name}" is {format_detailed(self.value)}'
        return f"{title}\n{format_table(self.table, max_rows=60)}"


class Outcome(NamedTuple):
    """A weighted sum over years 0..n of one output, for one species or fleet or for all."""

    output: str
    name: str | None
    weights: Array
    unit: str

    def of(self, run: Run) -> float:
        """Its value in a run."""
        frame = pd.DataFrame(getattr(run, self.output))
        yearly = frame.sum(axis=1) if self.name is None else frame[self.name]
        return float(yearly @ self.weights[: len(yearly)])


def elasticities(
    web: FoodWeb,
    outcome: str = "net_value",
    *,
    years: int = 40,
    discount: float = 0.035,
    parameters: Iterable[str] | None = None,
    seed: int | None = None,
) -> Elasticities:
    """The percentage by which an outcome of a run changes when a parameter rises by 1%.

        elasticity = (parameter / outcome) × d outcome / d parameter

    `outcome` is a present value, named as in `Run.npv`, or one such as `"final_biomass.cod"`,
    `"final_effort.trawl"`, `"mean_catch.cod"` or `"mean_profit.trawl"`. Fleets and policies respond
    as they do in `simulate`. One exact backward pass gives all the parameters, or those listed.
    A path without its age changes all ages by the same share. An outcome of zero has derivatives
    but no elasticities.

    >>> found = es.elasticities(es.catalog.gordon_schaefer(), "final_biomass.fish", years=1000)
    >>> found.table.loc[["fleet.cost", "fish->fleet.price"], "elasticity"].round(3).tolist()
    [1.0, -1.0]
    """
    check_web(web)
    check_years(years, least=1)
    check_discount(discount)
    wanted = _outcome(web, outcome, years, discount)
    groups = _groups(web, parameters)
    numbers = {number.path: number for group in groups.values() for number in group}
    run = simulate(web, years, seed)
    try:
        derivatives = _exact(run, wanted, list(numbers))
    except TraceError as blocker:
        message = f"{blocker} Finite differences are used instead, which are slower and rougher."
        warn(message)
        derivatives = {path: _difference(run, wanted, number) for path, number in numbers.items()}

    value, rows = wanted.of(run), []
    for group in groups.values():
        response = sum(derivatives[number.path] * number.value for number in group)
        size = np.mean([number.value for number in group])
        derivative = response / size if size else sum(derivatives[number.path] for number in group)
        rows.append((size, derivative, response / value if value else np.nan))
    table = pd.DataFrame(rows, pd.Index(groups, name="path"), ["value", "derivative", "elasticity"])
    table = table.sort_values("elasticity", key=abs, ascending=False, kind="stable")
    # Linear costs have an exponent that nobody chose, and its elasticity depends on the unit.
    linear = table.index.str.endswith(".cost_exponent") & (table["value"] == 1)
    table = table.iloc[np.argsort(linear.to_numpy(), kind="stable")]
    unit = web.units.spell(wanted.unit)
    return Elasticities(web, outcome, value, unit, years, discount, run.seed, table)


def _outcome(web: FoodWeb, outcome: str, years: int, discount: float) -> Outcome:
    year = np.arange(years + 1)
    during, final = 1.0 * (year < years), 1.0 * (year == years)
    present = during * (1.0 + discount) ** -year
    known = {
        name: Outcome(output, None, present, "{mass}" if name == "yield" else "{money}")
        for name, output in SUMS.items()
    }
    declared = Layout(web).declared
    for output, unit in UNITS.items():
        for name in declared[output].axis.shown():
            known[f"mean_{output}.{name}"] = Outcome(output, name, during / years, unit)
            if not unit.endswith("/year"):
                known[f"final_{output}.{name}"] = Outcome(output, name, final, unit)
    if outcome not in known:
        name, _, output = str(outcome).rpartition(".")
        turned = f"final_{output}.{name}"  # as a parameter path would have it
        if turned in known:
            raise UnknownNameError(f'no outcome "{outcome}". Did you mean "{turned}"?')
        raise unknown_name("outcome", outcome, known)
    return known[outcome]


def _groups(web: FoodWeb, parameters: Iterable[str] | None) -> dict[str, list[Number]]:
    groups = numbers_by_path(web)
    if parameters is None:
        parameters = web.parameters(by_patch=False).index
    paths = [parameters] if isinstance(parameters, str) else list(parameters)
    for path in paths:
        if path not in groups:
            raise unknown_name("parameter", path, groups, f'web "{web.name}"')
    return {path: groups[path] for path in paths}


def _exact(run: Run, outcome: Outcome, paths: list[str]) -> dict[str, float]:
    """The outcome's derivative by each path, from one pass of the adjoint."""
    import casadi as ca

    from ecosim.engine.rollout import Rollout

    year = trace(run.web, free=paths)
    layout, theta = year.layout, year.layout.theta
    check_memory(run.years * layout.state_size, "these elasticities", "Ask for fewer years.")
    rows = range(layout.output_size)[layout.outputs[outcome.output]]
    if outcome.name is not None:
        rows = rows[layout.declared[outcome.output].axis.labels().index(outcome.name) :][:1]
    inputs, slots = layout.inputs(run.years + 1, run.seed), range(len(theta))
    found = Rollout(year.step, rows).adjoint(
        layout.start(), inputs, theta, outcome.weights, by_constants=slots
    )
    numbers = year.start.sx_in(0)
    through_start = ca.jtimes(year.start(numbers), numbers, ca.SX(found.start), True)
    gradient = (
        found.constants + ca.Function("start", [numbers], [through_start])(theta).full()[:, 0]
    )
    return {path: float(gradient[layout.slots(path)].sum()) for path in paths}


def _difference(run: Run, outcome: Outcome, number: Number) -> float:
    step = STEP * (abs(number.value) or 1.0)
    low = max(number.value - step, number.domain.at_least)
    high = min(number.value + step, number.domain.at_most)
    below, above = (
        outcome.of(simulate(run.web.with_parameters({number.path: value}), run.years, run.seed))
        for value in (low, high)
    )
    return (above - below) / (high - low)
