"""Following an equilibrium as a parameter changes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.steady.arc import EDGE, Arc, Character, Point
from ecosim.analysis.steady.frames import level_columns, shown, steady_table
from ecosim.analysis.steady.points import Equilibrium
from ecosim.analysis.steady.search import fullest
from ecosim.analysis.steady.setting import Axis, Paths, along, long_run
from ecosim.analysis.steady.solve import newton
from ecosim.analysis.steady.stability import eigenvalues
from ecosim.analysis.steady.system import System
from ecosim.display import Result
from ecosim.errors import ConvergenceError, InvalidValueError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

LONGEST_STEP, SHORTEST_STEP = 0.02, 1e-8
PAST_EVENT = 1e-5
"""The step after an event that leaves its borderline eigenvalue behind."""
MAX_STEPS = 3000

Mark = tuple[Array, str, str]
"""A point of the curve, with the event there, if any, and its detail."""


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Result):
    """An equilibrium along a parameter. `table` is in order along the curve, round any fold.

    `events` has a row for each `fold`, `extinction`, `invasion`, `stability lost` and
    `stability gained`, and a last row `stopped` if the curve could not be followed to its end.

    >>> branch = es.follow_equilibrium(es.catalog.gordon_schaefer(), "fleet.effort", 0, 60)
    >>> branch.events[["event", "detail", "value"]].round(4).values.tolist()
    [['extinction', 'fish', 50.0]]
    """

    web: FoodWeb
    parameter: str
    table: pd.DataFrame
    events: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        """The curve and its events."""
        return {"branch": self.table, "events": self.events}

    def __repr__(self) -> str:
        low, high = self.table["value"].agg(["min", "max"])
        title = (
            f'An equilibrium of "{self.web.name}", for {self.parameter} from {low:g} to {high:g}'
        )
        if self.events.empty:
            return f"{title}: no fold, extinction or change of stability."
        columns = ["event", "detail", "value", *level_columns(self.web)]
        return f"{title}:\n{shown(self.events[columns], index=False)}"


def follow_equilibrium(
    web: FoodWeb,
    path: Paths,
    start: float,
    stop: float,
    *,
    origin: Equilibrium | None = None,
    dynamics: str | None = None,
) -> Branch:
    """Follow an equilibrium as the number at `path` goes from `start` to `stop`.

    A list of paths keeps them all equal, and a mapping keeps them in its ratios. A fleet whose
    effort is named holds it. The curve sets out from the state that the web settles in, or from
    the one nearest `origin`. It turns back at a fold, goes on without a species that dies out, and
    takes in one that invades. `dynamics` is as in `equilibria`.

    >>> both = ["passive.effort", "trawl.effort"]
    >>> fold = es.follow_equilibrium(es.catalog.baltic(), both, 0, 400).events.iloc[0]
    >>> print(fold["event"], round(fold["value"], 2))
    fold 330.48
    """
    calm = long_run(web, dynamics)
    axis = Axis.of(calm, path)
    system = System(along(calm, {axis: (start, stop)}), [axis], dynamics=dynamics)
    if start == stop:
        raise InvalidValueError(f"start and stop must differ; both are {start:g}.")
    with np.errstate(all="ignore"):
        z = _first_state(system, start, origin)
        arc = Arc(system, start, stop, z)
        first = arc.correct(np.append(z, 0.0), arc.along) if np.isfinite(z).all() else None
        if first is None:
            raise ConvergenceError(
                f"no isolated equilibrium was found at {axis.label} = {start:g}. "
                "Start elsewhere, or pass one from es.equilibria as origin."
            )
        points, events, details = map(np.array, zip(*_walk(arc, first), strict=True))
    z, p = arc.split(points)
    table = steady_table(system, z, p, {"event": events, "detail": details, "value": p[:, 0]})
    happened = table[events != ""].reset_index(drop=True)
    return Branch(web, axis.label, table.drop(columns=["event", "detail"]), happened)


def _first_state(system: System, start: float, origin: Equilibrium | None) -> Array:
    if origin is None:
        return fullest(system, np.array([start], dtype=float))
    if not isinstance(origin, Equilibrium) or len(origin._place[1]) != len(system.state):
        raise InvalidValueError("origin must be one of this web's equilibria, from es.equilibria.")
    z = origin._place[1][system.moving] / system.scale
    return newton(system, z[None], np.array([[start]], dtype=float))[0]


def _walk(arc: Arc, point: Point) -> Iterator[Mark]:
    yield point.u, "", ""
    character: Character | None = None
    distance, seen = PAST_EVENT, set()
    for _ in range(MAX_STEPS):
        if abs(point.u[-1] - (point.tangent[-1] > 0)) < 1e-9:
            return
        new = arc.ahead(point, distance)
        straight = new and (new.tangent * point.tangent) @ arc.metric > 0.98
        if new is None or (not straight and distance > PAST_EVENT):
            distance /= 2
            if distance < SHORTEST_STEP:
                break
            continue
        dying = (arc.sizes(new.u) > 0) & (arc.sizes(new.u) < 1.5 * EDGE)
        now = arc.character(new)
        if dying.any() and distance > 100 * PAST_EVENT:
            distance /= 4  # The last step is short, so that it hides no other event.
            continue
        following: Point | None = new
        event = detail = ""
        if dying.any():
            dying |= (arc.sizes(new.u) > 0) & (arc.sizes(new.u) < 1000 * EDGE)
            following, event = arc.without(new, dying), "extinction"
            detail = ", ".join(np.array(arc.system.groups)[dying])
            new = following or new
        elif character and now != character:
            new = arc.first_change(point, new)
            following, event, detail = _event(arc, new, character)
        yield new.u, event, detail
        if event == "extinction" and now.heading < 0:
            return  # It has turned back at a fold, and ends on a boundary that it has left behind.
        if following is None:
            point = new
            break
        if event and (visit := (event, detail, *new.u.round(5))) in seen:
            return
        if event:
            seen.add(visit)
        point = following
        arc.visit(point.u[:-1])
        fresh = bool(event) or now != (character or now)
        character = None if fresh else now
        distance = PAST_EVENT if fresh else min(3 * distance, LONGEST_STEP)
    yield point.u, "stopped", "the curve could not be followed further"


def _event(arc: Arc, point: Point, before: Character) -> tuple[Point, str, str]:
    """Name what happens at a point, and choose the curve that goes on from it."""
    after = arc.character(arc.ahead(point, PAST_EVENT) or point)
    if after.heading != before.heading:
        return point, "fold", "two equilibria meet and vanish"
    for group in after.invaders - before.invaders:
        joined = arc.joined_by(point, group)
        onwards = joined and joined.tangent[-1] * before.heading > -1e-6
        return joined if joined and onwards else point, "invasion", arc.system.groups[group]
    if after.unstable == before.unstable:
        return point, "", ""
    leading = eigenvalues(arc.system, *arc.split(point.u))[0, 0]
    if leading.imag:
        frequency = abs(leading.imag if arc.system.is_ode else np.angle(leading))
        detail = f"oscillations of {2 * np.pi / frequency:.4g} years"
    elif leading.real < -0.5:
        detail = "oscillations of 2 years"
    else:
        detail = "another equilibrium crosses"
    return point, "stability lost" if after.unstable else "stability gained", detail
