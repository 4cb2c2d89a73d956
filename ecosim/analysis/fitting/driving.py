"""Forcing observed catch and effort on the traced year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ecosim.analysis.fitting.observations import Observations
from ecosim.engine import Layout, trace
from ecosim.engine.component import Plan
from ecosim.engine.components import Policies
from ecosim.laws.base import TINY
from ecosim.web import Closure, Fleet, FoodWeb, Noise, TimeSeries, Uncertainty
from ecosim.web.paths import without_age

MAX_SHARE_FISHED = 0.99
MAX_FISHING_MORTALITY = 5.0
NEWTON_STEPS = 8
"""Enough to find the highest fishing mortality to six digits, from zero."""
MOST_INLINED = 2000
"""The operations beyond which a repeated function is called, and not written out."""


def without_chance(web: FoodWeb) -> FoodWeb:
    """The web without its noise and uncertainty."""
    paths = {path for driver in web.drivers.values() for path in driver.on}
    return web._undriven(paths, Noise | Uncertainty).copy()


def held_fleets(web: FoodWeb, observations: Observations) -> list[str]:
    """The fleets that only share out driving catches, so that their own effort means nothing."""
    links = [(species, fleet) for species, fleet, _ in web.links("fishing")]
    needed = {s.subject for s in observations.series.values() if s.quantity == "effort"}
    needed |= {fleet for species, fleet in links if species not in observations.catch}
    needed |= set(observations.effort)
    return list(dict.fromkeys(fleet for _, fleet in links if fleet not in needed))


def driven_web(web: FoodWeb, observations: Observations) -> FoodWeb:
    """The web without its noise, at the observed effort, and with a fleet for each known catch."""
    web = without_chance(web)
    if observations.catch.empty and observations.effort.empty:
        return web
    # What was caught or spent already shows the effect of the limits and shocks then in force.
    # It does not show when in the year it was taken, so closed seasons stay, as rules on gear do.
    closed = [p for p in web.policies.values() if isinstance(p, Closure) and p.seasons]
    web = Policies.under_plan(web, Plan((), taxed=True, noisy=False))
    web = web.with_members(*(p for p in closed if len(set(p.seasons or ())) < web.seasons))
    held = held_fleets(web, observations)
    given = [web.fleets[name] for name in (*held, *observations.effort)]
    web = web._undriven({f"{fleet.name}.effort" for fleet in given})
    web = web.with_members(*(replace(fleet, capital=None) for fleet in given if fleet.capital))
    web = web.with_effort({name: path.to_numpy() for name, path in observations.effort.items()})
    for species in observations.catch:
        fleets = [fleet for caught, fleet, _ in web.links("fishing") if caught == species]
        idle = all(web.fleets[fleet].effort == 0 for fleet in fleets)
        # Rough prices must not drive these from the fishery.
        efforts = {f: 1.0 if idle else web.fleets[f].effort for f in fleets if f in held}
        web = web.with_effort(efforts)
        if not fleets or (idle and not efforts):
            web.add(Fleet(name := f"observed catch of {species}", effort=1))
            web.add_fishing(fleet=name, species=species, catchability=1)
        web = _with_own_series(web, _catchabilities(web, species))
    return web


def _catchabilities(web: FoodWeb, species: str) -> list[str]:
    """The paths that are scaled together, each year, to take a species' observed catch."""
    return [f"{u}->{v}.catchability" for u, v, _ in web.links("fishing") if u == species]


def _with_own_series(web: FoodWeb, paths: list[str]) -> FoodWeb:
    """The web in which a series on these paths sets no others, so that it can be scaled too."""
    for name, series in web.drivers.items():
        mine = [path for path in series.on if without_age(path) in paths]
        if isinstance(series, TimeSeries) and 0 < len(mine) < len(series.on):
            rest = [path for path in series.on if path not in mine]
            own = replace(series, name=f"{name} {len(web.drivers)}", on=mine)
            web = web.with_members(own, replace(series, on=rest))
    return web


def scaled_step(
    layout: Layout, paths: Sequence[str], tie: Mapping[str, str], species: Sequence[str]
) -> tuple[Any, Any]:
    """CasADi functions `start(values)` and `step(x, inputs, values, factors)` -> (next x, y).

    The values are those at `paths`, and the factors multiply the catchabilities of the `species`.
    """
    import casadi as ca

    scaled = [_catchabilities(layout.web, name) for name in species]
    free = [*paths, *tie, *(path for group in scaled for path in group)]
    year = trace(layout, free=free, for_runs=True)
    values, factors = ca.SX.sym("values", len(paths)), ca.SX.sym("factors", len(scaled))
    theta = ca.SX(layout.theta)
    for k, path in enumerate(paths):
        theta[layout.slots(path).tolist()] = values[k]
    for follower, leader in tie.items():
        theta[layout.slots(follower).tolist()] = theta[int(layout.slots(leader)[0])]
    start = ca.Function("start", [values], [ca.densify(year.start(theta))])
    x, given, _ = year.step.sx_in()
    inputs = ca.SX(given)
    for k, group in enumerate(scaled):
        theta[[int(slot) for path in group for slot in layout.slots(path)]] *= factors[k]
        for name, series in layout.web.drivers.items():
            if isinstance(series, TimeSeries) and without_age(series.on[0]) in group:
                inputs[layout.series_places[f"{name}->value"]] *= factors[k]
    results = [ca.densify(result) for result in year.step(x, inputs, theta)]
    return start, ca.Function("step", [x, given, values, factors], results)


class CatchEquation:
    """The factors on catchability that take the observed catches, by Newton's method on symbols.

    Where a stock cannot supply its catch, the factor stops at the highest fishing rate, and the
    catch falls short. What is `known` is (x, inputs, values, catch), and a `solution` holds the
    root and then the inverse Jacobian there.
    """

    def __init__(self, step: Any, layout: Layout, species: Sequence[str]) -> None:
        import casadi as ca

        x, u, values, factors = step.sx_in()
        wanted = ca.SX.sym("catch", len(species))
        pressure = step(x, u, values, 1)[1][layout.outputs["fishing_pressure"]]
        catch = step(x, u, values, factors)[1][layout.outputs["catch"]]
        most = MAX_FISHING_MORTALITY if layout.timing.instantaneous else MAX_SHARE_FISHED
        ceilings, excess = [], []
        for k, name in enumerate(species):
            cohorts = [i for i, (owner, _) in enumerate(layout.cohorts) if owner == name]
            ceilings.append(most / ca.fmax(ca.mmax(pressure[cohorts]), TINY))
            over_catch = catch[layout.species.index(name)] / wanted[k] - 1
            # Zero at whichever comes first: the whole catch, or the ceiling.
            excess.append(ca.fmax(over_catch, factors[k] / ceilings[k] - 1))
        gap = ca.vertcat(*excess)
        arguments = [factors, x, u, values, wanted]
        jacobian = ca.jacobian(gap, factors)
        inverse = ca.densify(ca.inv(jacobian))
        better = ca.fmin(ca.fmax(factors - inverse @ gap, 0), ca.vertcat(*ceilings))
        self._gap = ca.Function("gap", arguments, [gap], {"cse": True})
        options = {"cse": True, "never_inline": self._gap.n_instructions() > MOST_INLINED}
        self._newton = ca.Function("newton", arguments, [better, ca.vec(inverse)], options)
        self._count = len(species)
        # Under simultaneous timing the catch is linear in the factor, until a stock runs out.
        is_linear = not (layout.timing.instantaneous or layout.timing.in_turn)
        self._steps = 2 if is_linear and layout.web.seasons == 1 else NEWTON_STEPS

    def solve(self, *known: Any) -> Any:
        """The solution, from a start at no fishing."""
        import casadi as ca

        root = ca.SX.zeros(self._count)
        for _ in range(self._steps):
            root, inverse = self._newton(root, *known)
        return ca.vertcat(root, inverse)

    def factors(self, solution: Any, known: Sequence[Any], order: int) -> Any:
        """The root as a function of what is known, with exact derivatives up to an order.

        Each chord step from the root makes one more order exact.
        """
        root, inverse = solution[: self._count], solution[self._count :]
        for _ in range(order):
            root = root - inverse.reshape((self._count, self._count)) @ self._gap(root, *known)
        return root
