"""Bifurcation diagrams: following an equilibrium as a parameter changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.steady.continuation import EDGE, Continuation, Point, Signature
from ecosim.analysis.steady.equilibrium import Equilibrium
from ecosim.analysis.steady.search import richest_attractor
from ecosim.analysis.steady.setting import Axis, Paths, along, long_run
from ecosim.analysis.steady.stability import eigenvalues, growth
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import level_columns, shown, steady_table
from ecosim.display import Result
from ecosim.engine.steady import nearest_root
from ecosim.errors import ConvergenceError, InvalidValueError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

LONGEST_STEP, SHORTEST_STEP = 0.02, 1e-8
PAST_EVENT = 1e-5
"""The step after an event that leaves its borderline eigenvalue behind."""
MAX_STEPS = 3000


class Event(NamedTuple):
    """What happens at a point of the curve. At most points, nothing does."""

    event: str = ""
    detail: str = ""
    bifurcation: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Branch(Result):
    """An equilibrium along a parameter. `table` is in order along the curve, round any fold.

    `events` has a row for each `fold`, `extinction`, `invasion`, `stability lost` and
    `stability gained`, and a last row `stopped` if the curve could not be followed to its end.
    Its column `bifurcation` names each: fold, transcritical, Hopf, period doubling and so on.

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
        columns = ["event", "bifurcation", "detail", "value", *level_columns(self.web, self.events)]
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
    stationary = long_run(web, dynamics)
    axis = Axis.of(stationary, path)
    varied = along(stationary, {axis: (start, stop)})
    system = System(varied, [axis], dynamics=dynamics, fixed_effort=False)
    if start == stop:
        raise InvalidValueError(f"start and stop must differ; both are {start:g}.")
    with np.errstate(all="ignore"):
        z = _first_state(system, start, origin)
        curve = Continuation(system, start, stop, z)
        first = curve.correct(np.append(z, 0.0), curve.along) if np.isfinite(z).all() else None
        if first is None:
            raise ConvergenceError(
                f"no isolated equilibrium was found at {axis.label} = {start:g}. "
                "Start elsewhere, or pass one from es.equilibria as origin."
            )
        points, found = zip(*_walk(curve, first), strict=True)
    z, p = curve.split(np.array(points))
    table, events = steady_table(system, z, p, {"value": p[:, 0]}), pd.DataFrame(found)
    events = events[["event", "detail"]].join(table).join(events["bifurcation"])
    return Branch(web, axis.label, table, events[events["event"] != ""].reset_index(drop=True))


def _first_state(system: System, start: float, origin: Equilibrium | None) -> Array:
    if origin is None:
        return richest_attractor(system, np.array([start], dtype=float))
    if not isinstance(origin, Equilibrium) or len(origin._place[1]) != len(system.state):
        raise InvalidValueError("origin must be one of this web's equilibria, from es.equilibria.")
    z = origin._place[1][system.moving] / system.scale
    return nearest_root(system, z[None], np.array([[start]], dtype=float)).values[0]


def _walk(curve: Continuation, point: Point) -> Iterator[tuple[Array, Event]]:
    """The points of the curve, with steps that adapt to its curvature and stop at each event."""
    yield point.u, Event()
    signature: Signature | None = None
    distance, seen = PAST_EVENT, set()
    for _ in range(MAX_STEPS):
        if abs(point.u[-1] - (point.tangent[-1] > 0)) < 1e-9:
            return
        new = curve.ahead(point, distance)
        straight = new and (new.tangent * point.tangent) @ curve.metric > 0.98
        if new is None or (not straight and distance > PAST_EVENT):
            distance /= 2
            if distance < SHORTEST_STEP:
                break
            continue
        dying = (curve.sizes(new.u) > 0) & (curve.sizes(new.u) < 1.5 * EDGE)
        now = curve.signature(new)
        if dying.any() and distance > 100 * PAST_EVENT:
            distance /= 4  # The last step is short, so that it hides no other event.
            continue
        following: Point | None = new
        found = Event()
        if dying.any():
            dying |= (curve.sizes(new.u) > 0) & (curve.sizes(new.u) < 1000 * EDGE)
            following = curve.without(new, dying)
            lost = ", ".join(np.array(curve.system.groups)[dying])
            found = Event("extinction", lost, "transcritical")
            new = following or new
        elif signature and now != signature:
            new = curve.first_change(point, new)
            following, found = _event(curve, new, signature)
        yield new.u, found
        if found.event == "extinction" and now.heading < 0:
            return  # It has turned back at a fold, and ends on a boundary that it has left behind.
        if following is None:
            point = new
            break
        if found.event and (visit := (*found, *new.u.round(5))) in seen:
            return
        if found.event:
            seen.add(visit)
        point = following
        curve.rescale(point.u[:-1])
        fresh = bool(found.event) or now != (signature or now)
        signature = None if fresh else now
        distance = PAST_EVENT if fresh else min(3 * distance, LONGEST_STEP)
    yield point.u, Event("stopped", "the curve could not be followed further")


def _event(curve: Continuation, point: Point, before: Signature) -> tuple[Point, Event]:
    """Choose the branch that goes on from a bifurcation, and name it."""
    system, after = curve.system, curve.signature(curve.ahead(point, PAST_EVENT) or point)
    if after.heading != before.heading:
        return point, Event("fold", "two equilibria meet and vanish", "fold")
    for group in after.invaders - before.invaders:
        joined = curve.joined_by(point, group)
        if joined and joined.tangent[-1] * before.heading > -1e-6:
            point = joined
        return point, Event("invasion", system.groups[group], "transcritical")
    if after.unstable == before.unstable:
        return point, Event()
    leading = eigenvalues(system, *curve.split(point.u))[0, 0]
    if leading.imag:
        frequency = abs(leading.imag if system.is_ode else np.angle(leading))
        detail = f"oscillations of {2 * np.pi / frequency:.4g} years"
        name = "Hopf" if system.is_ode else "Hopf (Neimark-Sacker)"
    elif leading.real < -0.5 and not system.is_ode:
        detail, name = "oscillations of 2 years", "period doubling"
    else:
        detail, name = "another equilibrium crosses", "transcritical or pitchfork"
    if abs(growth(system, leading)) > 1e-3:  # the eigenvalue jumped, as where a quota first binds
        name = "border collision"
    return point, Event("stability lost" if after.unstable else "stability gained", detail, name)
