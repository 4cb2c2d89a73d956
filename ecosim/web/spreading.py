"""Spreading a web over patches, and giving its fleets effort in each."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.laws import EffortPath
from ecosim.laws.movement import Jump
from ecosim.web.calendar import starting_year
from ecosim.web.drivers import TimeSeries
from ecosim.web.nodes import Fleet, Species
from ecosim.web.own_laws import check_law
from ecosim.web.patch_paths import split_patch
from ecosim.web.patches import Patches
from ecosim.web.policies import Policy
from ecosim.web.seasons import check_values_by_season
from ecosim.web.space import Grounds, Operation, Residence, Space
from ecosim.web.stanzas import Stanzas


def space_over(web: Any, graph: Any, movement: Any, larvae: Any, grounds: Any) -> Space:
    """The `Space` that `FoodWeb.over` describes."""
    if web.space:
        raise InvalidValueError(f'web "{web.name}" has patches already. Spread the plain web.')
    patches = Patches.of(graph)
    aged = [name for name, species in web.species.items() if species.cohorts]
    movement = _by_name(web, movement, Species, web.species, "movement")
    larvae = _by_name(web, larvae, Species, aged or web.species, "larvae")
    uses: dict[str, Any] = {
        name: Residence(movement.get(name), larvae.get(name)).of(web.species[name], patches)
        for name in movement | larvae
    }
    for name, law in _by_name(web, grounds, Fleet, web.fleets, "grounds").items():
        check_law(law, Grounds, f'the grounds of "{name}"', optional=False)
        uses[name] = Operation(law)
    return Space(patches).using(uses)


def _by_name(web: Any, laws: Any, kind: type, default: Any, option: str) -> dict[str, Any]:
    """An option that is one law for all, or a mapping by name."""
    if not isinstance(laws, Mapping):
        return {} if laws is None else dict.fromkeys(default, laws)
    for name in laws:
        web.node(name, kind)
    return dict(laws)


def check_patches(web: Any, policy: Policy) -> None:
    """Raise unless the patches that a policy names exist."""
    if policy.patches is not None and not web.space:
        raise InvalidValueError(
            f'{policy._culprit()} names patches, but web "{web.name}" has none. Spread it first, '
            "with web.over(patches)."
        )
    for patch in policy.patches or ():
        web.space.patches.place(patch)


def check_space(web: Any) -> None:
    """Raise unless the web's members can live on its patches."""
    for name in (*web.species, *web.fleets, *web._members):
        if "@" in name:
            raise InvalidValueError(f'"@" names a patch in a web that has them. Rename "{name}".')
    stanzas = {n for p in web.processes.values() if isinstance(p, Stanzas) for n in p.species}
    for name, use in web.space.uses.items():
        check_values_by_season(use, name, web.seasons)
        if isinstance(use, Operation):
            if use.grounds.port is not None:
                web.space.patches.place(use.grounds.port)
        elif use.movement and name in stanzas:
            raise InvalidValueError(
                f'"{name}" is a stanza, whose ages cannot follow its fish from patch to patch. '
                "Leave it without movement, or give the species cohorts."
            )
        elif isinstance(use.movement, Jump) and (use.movement.season or 0) >= web.seasons:
            raise InvalidValueError(
                f'"{name}" moves in season {use.movement.season}, but the seasons of web '
                f'"{web.name}" are 0 to {web.seasons - 1}.'
            )


def efforts_by_patch(web: Any) -> set[str]:
    """The fleets whose effort in each patch is a state of its own, not a share of a total."""
    series = (d for d in web.drivers.values() if isinstance(d, TimeSeries))
    driven = {plain for d in series for plain, patch in map(split_patch, d.on) if patch}
    return {
        name
        for name, fleet in web.fleets.items()
        if web.space.spread_of(fleet) == "entry" or f"{name}.effort" in driven
    }


def without_efforts_by_patch(web: Any, fleets: Any) -> Any:
    """A copy in which nothing sets these fleets' effort in single patches."""
    efforts = {f"{name}.effort" for name in fleets}
    paths = {p for d in web.drivers.values() for p in d.on if split_patch(p)[0] in efforts}
    web = web._undriven(paths, TimeSeries)
    for fleet in (web.node(name, Fleet) for name in fleets):
        if web.space.use(fleet).grounds.spread == "entry":
            web.space = web.space.spreading(fleet, None)
    return web


def with_effort_in_patches(web: Any, effort: Mapping[str, Any]) -> Any:
    """A copy with given efforts, or paths of them, for names such as `"trawl@north"`."""
    fleets = [web.node(name, Fleet) for name in dict.fromkeys(split_patch(n)[0] for n in effort)]
    paths = {f"{name}.effort" for name in (*effort, *(fleet.name for fleet in fleets))}
    web = web._undriven(paths, TimeSeries)
    for fleet in fleets:
        web._put(replace(fleet, behaviour=None))
        web.space = web.space.spreading(fleet, "entry")
    first = {}
    for name, value in effort.items():
        if np.ndim(value):
            path = EffortPath(value)
            passed, values = (web.first_year or 0) - starting_year(web, path), [*path.efforts]
            label = "effort of {} in {}".format(*split_patch(name))
            web._put(TimeSeries(label, f"{name}.effort", values, first_year=path.first_year))
            if passed < 0:
                continue
            value = values[min(passed, len(values) - 1)]
        first[f"{name}.effort"] = value
    return web.with_parameters(first)
