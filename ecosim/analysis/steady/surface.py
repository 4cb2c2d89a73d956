"""Sustainable yield and value over two efforts, or two fishing rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import peak, total, useful_range
from ecosim.analysis.steady.search import no_axes, unfished_start
from ecosim.analysis.steady.setting import Axis, check_points, fished, two_ranges
from ecosim.analysis.steady.stocks import by_fishing_rate, first_year, fished_stocks
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import Mark, grid_points, marks_table, shown_marks, steady_table
from ecosim.display import Result
from ecosim.engine import Layout
from ecosim.engine.steady import attractor
from ecosim.engine.steady.system import NEUTRAL
from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws import OpenAccess
from ecosim.laws.base import Array
from ecosim.web import Fleet, FoodWeb, Species


@dataclass(frozen=True, eq=False, repr=False)
class YieldSurface(Result):
    """Steady states over the effort of the fleets `x` and `y`, or the F of the species `x` and `y`.

    `marks` has `MSY`, `MEY` and `open access`. Over F it has `MSY`, and `attainable MSY` if
    by-catch puts that out of reach: `sector` gives the slope F_y / F_x of each fleet's fishing, and
    together they reach only what lies between the least and the greatest.

    >>> surface = es.yield_surface(es.catalog.pilchard_anchovy(case=1), points=11)
    >>> sorted(set(surface.table["present"]))
    ['anchovy', 'none', 'pilchard', 'pilchard + anchovy']
    """

    web: FoodWeb
    x: str
    y: str
    table: pd.DataFrame
    marks: pd.DataFrame
    sector: pd.Series | None

    def grid(self, column: str = "yield") -> pd.DataFrame:
        """A column of `table`, with a row for each y and a column for each x."""
        check_choice("column", column, self.table.columns)
        grid = self.table.pivot(index="y", columns="x", values=column)
        return grid.rename_axis(index=self.y, columns=self.x)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The surface and its marks, and over F the sector."""
        sector = {} if self.sector is None else {"sector": self.sector.to_frame()}
        return {"yield_surface": self.table, "marks": self.marks, **sector}

    def __repr__(self) -> str:
        quantity = "effort" if self.sector is None else "F"
        title = (
            f'Sustainable yield of "{self.web.name}" over the {quantity} of {self.x} and {self.y}'
        )
        if self.marks.empty:
            return f"{title}: no peak is in range."
        columns = ["x", "y", "yield", "profit", "net_value", "present", "stable"]
        return f"{title}:\n{shown_marks(self.marks, columns, x=self.x, y=self.y)}"


def yield_surface(
    web: FoodWeb,
    x: str | None = None,
    y: str | None = None,
    *,
    limits: tuple[float, float] | None = None,
    points: int = 51,
) -> YieldSurface:
    """What each pair of efforts yields for ever, and which species it leaves (Pope 1975).

    `x` and `y` are two fleets, by default the first two, or two species, whose F is then varied.
    Other fishing stays as it is. `limits` are the tops of the two axes, and `points` the values
    along each.

    >>> surface = es.yield_surface(es.catalog.pilchard_anchovy(case=1), points=21)
    >>> surface.marks.loc["MSY", ["x", "y"]].astype(float).round(4).tolist()
    [0.2579, 0.3781]
    """
    stationary = fished(web)
    names = _names(stationary, x, y)
    check_points(points, 2)
    over_effort = names[0] in stationary.fleets
    if over_effort:
        system = System(stationary, [Axis({f"{name}.effort": 1.0}) for name in names])
    else:
        system = System(*by_fishing_rate(stationary, names))
    start = unfished_start(system)
    tops = _tops(system, start, names) if limits is None else two_ranges(limits)[:, 1]
    p = grid_points(*(np.linspace(0, top, points) for top in tops))
    z = attractor(system, start, p).values

    marks = {"MSY": peak(system, z, p, total(system, "landings"))}
    sector, meaningless = None, []
    if over_effort:
        marks["MEY"] = peak(system, z, p, total(system, "net_value"))
        marks["open access"] = _open_access(system, names, marks["MEY"] or marks["MSY"])
    else:
        sector = _sector(stationary, names)
        marks["attainable MSY"] = _attainable(system, start, sector, marks["MSY"], tops)
        own = [f"{kind}.{name}" for name in web.fleets for kind in ("effort", "profit")]
        meaningless = ["cost", "tax", "profit", "damage", "net_value", *own]
    table = steady_table(system, z, p, {"x": p[:, 0], "y": p[:, 1]}).drop(columns=meaningless)
    marked = marks_table(system, marks, ["x", "y"]).drop(columns=meaningless)
    return YieldSurface(web, names[0], names[1], table, marked, sector)


def _names(web: FoodWeb, x: str | None, y: str | None) -> list[str]:
    if x is None and y is None:
        names = list(web.fleets if len(web.fleets) > 1 else fished_stocks(web))[:2]
        if len(names) < 2:
            raise InvalidValueError(
                f'web "{web.name}" has one fleet and one fished stock. Use es.yield_curve.'
            )
        return names
    if x is None or y is None or x == y:
        raise InvalidValueError("x and y must be two different fleets, or two different species.")
    web.node(y, type(web.node(x, Fleet, Species)))
    return [x, y]


def _tops(system: System, start: Array, names: list[str]) -> Array:
    """Each axis's range, widened for as long as fishing along the other lets its stock last."""
    outputs = ("landings", "profit") if names[0] in system.web.fleets else ("stock_landings",)
    measures = [[total(system, output, [name]) for output in outputs] for name in names]
    tops = np.zeros(2)
    for _ in range(6):
        bases = tops * (1 - np.eye(2))
        wider = np.array([useful_range(system, start, bases[i], i, *measures[i]) for i in range(2)])
        if (wider <= tops).all():
            break
        tops = np.maximum(tops, wider)
    return tops


def _open_access(system: System, fleets: list[str], origin: Mark) -> Mark:
    """Where entry and exit leave neither fleet a profit. The rate of entry does not matter."""
    if origin is None:
        return None
    z, p = origin
    outputs = system.outputs(z[None], p[None])
    revenue, web = outputs["revenue"].sum(), system.web
    if revenue <= 0 or not p.any() or not all(web.fleets[name].cost for name in fleets):
        return None
    efforts = np.where(p > 0, p, p.max() / 100)
    entering = [
        replace(web.fleets[name], effort=effort, behaviour=OpenAccess(0.1 * effort / revenue))
        for name, effort in zip(fleets, efforts.tolist(), strict=True)
    ]
    places = [system.layout.state_labels.index(f"{name}.effort") for name in fleets]
    state = system.full(z[None])[0]
    state[places] = efforts
    web = web.with_members(*entering)
    if Layout(web).state_labels != system.layout.state_labels:  # entry has state of its own
        return None
    opened = System(web, dynamics=system.dynamics, state=state, revive=True)
    rest = attractor(opened, opened.start, no_axes(z[None])).values
    # A collapse that the stocks could undo once the fleets had left is no equilibrium to mark.
    if np.isnan(rest).any() or (opened.invasion_rates(rest, no_axes(rest)) > NEUTRAL).any():
        return None
    state = opened.full(rest)[0]
    return state[system.moving] / system.scale, state[places]


def _sector(web: FoodWeb, stocks: list[str]) -> pd.Series:
    slopes = {}
    for name, fleet in web.fleets.items():
        alone = dict.fromkeys(web.fleets, 0.0) | {name: fleet.effort or 1.0}
        across, up = first_year(web.with_effort(alone))["F"][stocks]
        if across or up:
            slopes[name] = up / across if across else np.inf
    return pd.Series(slopes, name="slope").rename_axis("fleet")


def _attainable(system: System, start: Array, sector: pd.Series, best: Mark, tops: Array) -> Mark:
    """The greatest yield on the sector's two edges, if the free peak lies outside it."""
    angles = np.arctan([sector.min(), sector.max()])
    if best is None or angles[0] <= np.arctan2(best[1][1], best[1][0]) <= angles[1]:
        return None
    found = []
    for angle in angles:
        heading = np.array([np.cos(angle), np.sin(angle)]).round(15)
        ratios = [axis.at(share) for axis, share in zip(system.axes, heading, strict=True)]
        edge = System(system.web, [Axis(ratios[0] | ratios[1])])
        p = np.linspace(0, np.hypot(*tops), 101)[:, None]
        if top := peak(edge, attractor(edge, start, p).values, p, total(edge, "landings")):
            found.append((top[0], top[1] * heading))
    landings = total(system, "landings")
    return max(
        found, key=lambda at: landings(system.outputs(*map(np.atleast_2d, at))), default=None
    )
