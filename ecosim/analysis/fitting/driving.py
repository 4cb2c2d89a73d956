"""Forcing observed catch and effort on the traced year."""

from typing import Any

from ecosim.analysis.fitting.observations import Observations
from ecosim.engine import Layout
from ecosim.laws.base import TINY
from ecosim.web import EffortTax, Fleet, FoodWeb, LandingsTax, Noise

MAX_SHARE_FISHED = 0.99
MAX_FISHING_MORTALITY = 5.0
NEWTON_STEPS = 8
"""Enough to find the highest fishing mortality to six digits, from zero."""


def driven_web(web: FoodWeb, observations: Observations) -> FoodWeb:
    """The web without its noise, at the observed effort, and with a fleet for each known catch."""
    web = web.with_effort(observations.effort)
    for name, driver in web.drivers.items():
        if isinstance(driver, Noise):
            web.remove(name)
    if observations.catch.empty and observations.effort.empty:
        return web
    # What was caught or spent already shows the effect of the limits then in force.
    for name, policy in web.policies.items():
        if not isinstance(policy, LandingsTax | EffortTax):
            web.remove(name)

    links = [(species, fleet) for species, fleet, _ in web.links("fishing")]
    watched = {s.subject for s in observations.series.values() if s.quantity == "effort"}
    needed = {fleet for species, fleet in links if species not in observations.catch}
    needed |= watched | set(observations.effort)
    for species in observations.catch:
        fleets = [fleet for caught, fleet in links if caught == species]
        idle = all(web.fleets[fleet].effort == 0 for fleet in fleets)
        # These only share out the catch, so rough prices must not drive them from the fishery.
        held = {f: 1.0 if idle else web.fleets[f].effort for f in fleets if f not in needed}
        web = web.with_effort(held)
        if not fleets or (idle and not held):
            web.add(Fleet(name := f"observed catch of {species}", effort=1))
            web.add_fishing(fleet=name, species=species, catchability=1)
    return web


def catchabilities(web: FoodWeb, species: str) -> list[str]:
    """The paths that are scaled together, each year, to take a species' observed catch."""
    return [f"{u}->{v}.catchability" for u, v, _ in web.links("fishing") if u == species]


def intensity_finder(step: Any, layout: Layout, species: list[str]) -> Any:
    """A CasADi function (x, u, values, catch) -> the factors on catchability that take the catch.

    `step` is the year, (x, u, values, factors) -> (x_next, y). Where a stock cannot supply its
    catch, the factor stops at the highest fishing rate, and the catch falls short.
    """
    import casadi as ca

    timing = layout.web.timing
    x, u, values, factors = step.sx_in()
    wanted = ca.SX.sym("catch", len(species))
    pressure = step(x, u, values, 1)[1][layout.outputs["fishing_pressure"]]
    catch = step(x, u, values, factors)[1][layout.outputs["catch"]]
    most = MAX_FISHING_MORTALITY if timing in ("baranov", "continuous") else MAX_SHARE_FISHED
    ceilings, excess = [], []
    for k, name in enumerate(species):
        cohorts = [i for i, (owner, _) in enumerate(layout.cohorts) if owner == name]
        ceilings.append(most / ca.fmax(ca.mmax(pressure[cohorts]), TINY))
        over_catch = catch[layout.species.index(name)] / wanted[k] - 1
        # Zero at whichever comes first: the whole catch, or the ceiling.
        excess.append(ca.fmax(over_catch, factors[k] / ceilings[k] - 1))
    gap = ca.vertcat(*excess)
    arguments, options = [factors, x, u, values, wanted], {"cse": True}
    inverse = ca.inv(ca.jacobian(gap, factors))
    better = ca.fmin(ca.fmax(factors - inverse @ gap, 0), ca.vertcat(*ceilings))
    newton = ca.Function("newton", arguments, [better, inverse], options)

    known = newton.mx_in()[1:]
    found = ca.MX.zeros(len(species))
    # Under simultaneous timing the catch is linear in the factor, until a stock runs out.
    for _ in range(2 if timing == "simultaneous" else NEWTON_STEPS):
        found, inverse = newton(found, *known)
    # At a root, one more step has the root's own derivative, so the others need not have any.
    fixed = {"is_diff_in": [False] * len(known), "is_diff_out": [False] * 2, "never_inline": True}
    found, inverse = ca.Function("root", known, [found, inverse], fixed)(*known)
    remainder = ca.Function("gap", arguments, [gap], options)(found, *known)
    return ca.Function("intensity", known, [found - inverse @ remainder])
