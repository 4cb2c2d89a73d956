"""Sustainable yield and value against effort."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import PRECISION, last_holding, peak, total, useful_range
from ecosim.analysis.steady.search import unfished_start
from ecosim.analysis.steady.setting import (
    Axis,
    Paths,
    axis_values,
    check_points,
    fished,
    is_list,
    ratios_of,
)
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import Mark, marks_table, shown_marks, steady_table
from ecosim.display import Result
from ecosim.engine.steady import attractor
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array, Domain
from ecosim.web import Fleet, FoodWeb


@dataclass(frozen=True, eq=False, repr=False)
class YieldCurve(Result):
    """Steady states against the total effort of the fleets in `mix`, which holds their shares.

    `marks` has the rows `MSY`, `MEY` and `open access` that lie in range. They are exact, and they
    are the best along this mix: with the mix free, `es.MSY` and `es.MEY` may find more.

    >>> es.yield_curve(es.catalog.gordon_schaefer()).marks["effort"].round(3).to_dict()
    {'MSY': 25.0, 'MEY': 20.0, 'open access': 40.0}
    """

    web: FoodWeb
    mix: pd.Series
    table: pd.DataFrame
    marks: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """The curve and its marks."""
        return {"yield_curve": self.table, "marks": self.marks}

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.0%} {name}" for name, share in self.mix.items())
        top = self.table["effort"].max()
        title = f'Sustainable yield of "{self.web.name}", for effort up to {top:g} ({shares})'
        if self.marks.empty:
            return f"{title}: no peak or break-even point is in range."
        columns = ["effort", "yield", "profit", "net_value", "biomass", "present", "stable"]
        columns[5:5] = [f"variables.{name}" for name in self.web.variables]
        return f"{title}:\n{shown_marks(self.marks, columns)}"


def yield_curve(
    web: FoodWeb,
    mix: Paths | None = None,
    *,
    effort: float | Iterable[float] | None = None,
    points: int = 101,
) -> YieldCurve:
    """The yield, revenue, profit and net value that each level of effort gives for ever.

    `mix` is one fleet, a list of fleets that stay equal, or the ratios in which several grow; by
    default all, as they stand. Others keep their effort. `effort` is the top of the range, or a
    list of values; by default the range runs to collapse. Taxes count, but limits on effort and
    catch do not.

    >>> curve = es.yield_curve(es.catalog.baltic(), {"passive": 1, "trawl": 1})
    >>> curve.marks.loc["MSY", ["effort.trawl", "yield"]].astype(float).round().tolist()
    [196.0, 291675.0]
    """
    return curve_to_precision(web, mix, effort, points, PRECISION)


def curve_to_precision(
    web: FoodWeb,
    mix: Paths | None,
    effort: float | Iterable[float] | None,
    points: int,
    precision: float,
) -> YieldCurve:
    """`yield_curve`, with the effort of its marks found to a relative `precision`."""
    stationary = fished(web)
    shares = _shares(stationary, mix)
    system = System(stationary, [Axis({f"{name}.effort": share for name, share in shares.items()})])
    start, profit = unfished_start(system), total(system, "profit", shares)
    check_points(points)
    if effort is None:
        effort = useful_range(
            system, start, np.zeros(1), 0, total(system, "landings", shares), profit
        )
    if not is_list(effort):
        Domain(above=0).check(effort, "effort")
        effort = np.linspace(0, effort, points)  # type: ignore[arg-type]
    p = axis_values(effort, "effort")[:, None]
    Domain(at_least=0).check(p.min(), "effort")
    z = attractor(system, start, p).values

    marks = {
        "MSY": peak(system, z, p, total(system, "landings"), precision),
        "MEY": peak(system, z, p, total(system, "net_value"), precision),
        "open access": _break_even(system, z, p, shares, precision),
    }
    table = steady_table(system, z, p, {"effort": p[:, 0]})
    mixed = pd.Series(shares, name="share").rename_axis("fleet")
    return YieldCurve(web, mixed, table, marks_table(system, marks, ["effort"]))


def _shares(web: FoodWeb, mix: Paths | None) -> dict[str, float]:
    if mix is None:
        idle = not any(fleet.effort for fleet in web.fleets.values())
        mix = {name: fleet.effort + idle for name, fleet in web.fleets.items()}
    ratios = ratios_of(mix, 'mix must be a fleet, a list of fleets or ratios such as {"a": 2}')
    for name, ratio in ratios.items():
        web.node(name, Fleet)
        Domain(at_least=0).check(ratio, f'the share of "{name}"')
    whole = sum(ratios.values())
    if not whole:
        raise InvalidValueError("mix needs at least one fleet with a share above 0.")
    return {name: ratio / whole for name, ratio in ratios.items()}


def _break_even(
    system: System, z: Array, p: Array, fleets: Mapping[str, float], precision: float
) -> Mark:
    """Where the fleets' joint profit only just pays interest on capital, short of a collapse."""
    earned, cost = total(system, "profit", fleets), total(system, "cost", fleets)
    capital = [system.web.fleets[n].capital if n in fleets else None for n in system.layout.fleets]
    interest = np.array([own.price * own.interest if own else 0.0 for own in capital])

    def profit(outputs: Mapping[str, Array]) -> Array:
        return earned(outputs) - outputs["capacity"] @ interest

    if p[0, 0] == 0:
        # Profit is zero at no effort whatever the prospects, so look at a little.
        light = p[1:2] * 1e-9
        z, p = (
            np.vstack([attractor(system, z[0], light, near=True).values, z[1:]]),
            np.vstack([light, p[1:]]),
        )
        if (profit(system.outputs(z, p)) < 0).all():
            return z[0], np.zeros(1)
    found = last_holding(system, z, p, lambda z, p: profit(system.outputs(z, p)) > 0, precision)
    if found is None:
        return None
    outputs = system.outputs(found[0][None], found[1][None])
    costs = cost(outputs) + total(system, "tax")(outputs)
    return found if profit(outputs) < max(1e-4, 50 * precision) * costs else None
