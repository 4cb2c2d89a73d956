"""Which numbers of a web an optimiser chooses, where they lie, and the web once they are chosen."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine import Layout
from ecosim.engine.component import Decision
from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.optimise.patches import closed_efforts
from ecosim.optimise.seasonal_effort import seasonal_decisions, with_seasonality
from ecosim.web import FoodWeb, TimeSeries
from ecosim.web.checks import is_starting_value
from ecosim.web.description import numbers_by_path

Ranges = Mapping[str, tuple[float, float]]


class Slots(NamedTuple):
    """The entries of the state vector, and of theta, that a decision sets in every year."""

    state: tuple[int, ...]
    theta: tuple[int, ...]

    @classmethod
    def of(cls, layout: Layout, path: str) -> "Slots":
        """The slots of a path."""
        slots = layout.slots(path)
        state = np.flatnonzero(np.isin(layout.starting_slots, slots))
        return cls(
            tuple(state.tolist()), tuple(np.setdiff1d(slots, layout.starting_slots).tolist())
        )


def decisions_of(layout: Layout, ranges: Ranges, by_season: bool = False) -> list[Decision]:
    """Each fleet's effort, what the components declare, and the parameters that the user names.

    A fleet whose effort a component declares in parts, as by season, has only those.
    """
    declared = [decision for part in layout.components for decision in part.decisions]
    declared += seasonal_decisions(layout.web) if by_season else []
    in_parts = {decision.fleet for decision in declared if decision.is_effort}
    holders = [(name, name.partition("@")[0]) for name in layout.efforts]
    efforts = [Decision(f"{n}.effort", f, is_effort=True) for n, f in holders if f not in in_parts]
    closed = {f"{name}.effort" for name in closed_efforts(layout)}
    efforts = [d._replace(high=0.0) if d.path in closed else d for d in efforts]
    decisions = {decision.path: decision for decision in (*efforts, *declared)}
    for path, (low, high) in sorted(ranges.items()):
        decisions[path] = decisions.get(path, Decision(path))._replace(low=low, high=high)
    return list(decisions.values())


def check_controls(web: FoodWeb, ranges: Ranges) -> None:
    """Raise unless an optimiser can choose each of these parameters anywhere in its range."""
    if not ranges:
        return
    managed = planned(web, ranges)
    numbers = numbers_by_path(managed)
    taken: dict[str, str] = {}
    for path, bounds in ranges.items():
        if path not in numbers:
            if path not in numbers_by_path(web):
                raise unknown_name("parameter", path, numbers, f'web "{web.name}"')
            raise InvalidValueError(
                f'"{path}" cannot be a control: optimisers set effort themselves, so they drop '
                "policies, noise and fleets' behaviour. To tune a policy, use es.best_policy."
            )
        if effort_holder(web, path):
            raise InvalidValueError(
                f'"{path}" is always chosen. Bound it with min_effort and max_effort, not controls.'
            )
        if path.rpartition(".")[0] not in web.variables and is_starting_value(web, path):
            raise InvalidValueError(
                f'"{path}" is a starting stock, so it cannot be a control. To add fish, write a '
                "Process, and control its rate."
            )
        for number in numbers[path]:
            for bound in bounds:
                number.domain.check(bound, f'each bound of the control "{path}"')
            if (other := taken.setdefault(number.path, path)) != path:
                raise InvalidValueError(f'the controls "{other}" and "{path}" overlap. Drop one.')


def effort_holder(web: FoodWeb, path: str) -> str | None:
    """The name under which `with_effort` takes this path, if it is an effort."""
    name, _, field = path.rpartition(".")
    return name if field == "effort" and name.partition("@")[0] in web.fleets else None


def with_decisions(web: FoodWeb, values: Mapping[str, Any]) -> FoodWeb:
    """A copy in which each path has one value from now on, or a value for each year."""
    efforts = {path: name for path in values if (name := effort_holder(web, path))}
    web = web.with_effort({name: values[path] for path, name in efforts.items()})
    others = {path: value for path, value in values.items() if path not in efforts}
    if not others:
        return web
    web = with_seasonality(web, others)
    if not any(map(np.ndim, others.values())):
        changed = web.with_parameters(others)
        if _same_past(web, changed, others):
            return changed
    return web.with_members(
        *(
            TimeSeries(f"control {i}", path, np.ravel(v))
            for i, (path, v) in enumerate(others.items())
        )
    )


def _same_past(web: FoodWeb, changed: FoodWeb, paths: Iterable[str]) -> bool:
    """Whether new parameters leave what is derived for the start, such as past spawners."""
    layout = Layout(web)
    same = layout.start() == Layout(changed).start()
    same[[entry for path in paths for entry in Slots.of(layout, path).state]] = True
    return bool(same.all())
