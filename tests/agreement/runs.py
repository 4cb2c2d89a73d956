"""What the analyses are held against: plain runs, prepared without the engine's own shortcuts."""

from dataclasses import replace

import numpy as np
from hypothesis import assume

import ecosim as es

LONG = 500


def quiet(web):
    """The web with every source of chance turned down to zero."""
    paths = [path for path in web.parameters().index if path.endswith((".sigma", ".error"))]
    doubts = [replace(d, sigma=0) for d in web.drivers.values() if isinstance(d, es.Uncertainty)]
    return web.with_parameters(dict.fromkeys(paths, 0)).with_members(*doubts)


def at_effort(web, effort):
    """The web at a given effort, with no limit on it, or on the catch, and no driver on either."""
    given, web = web.drivers, quiet(web).with_effort(effort)
    for name, driver in web.drivers.items():
        if name in given and any(path.endswith(".effort") for path in driver.on):
            web.remove(name)
    for name, policy in web.policies.items():
        on_gear = type(policy).allowed_selectivity is not es.Policy.allowed_selectivity
        if not (on_gear or isinstance(policy, es.Reserve)):
            web.remove(name)
    return web


def as_planned(web, plan, effort):
    """The web at these efforts, holding, buying and selling the boats that a plan does."""
    given = at_effort(web, effort)
    for path, yearly in plan.controls.items():
        name, _, field = path.split(".")
        fleet, held = given.fleets[name], plan.run.capacity[name].iloc[0]
        capital = replace(fleet.capital, capacity=held, **{"purchases": 0, field: 0})
        series = es.TimeSeries(f"{name} {field}", path, list(yearly))
        given = given.with_members(replace(fleet, capital=capital), series)
    return given


def settled(web):
    """A run that is long enough to have come to rest. Webs that still move are skipped."""
    run = es.simulate(quiet(web), LONG, seed=0)
    for frame in (run.biomass, run.capacity, run.variables):
        assume(np.allclose(frame.iloc[-30:], frame.iloc[-1], rtol=1e-7, atol=1e-7))
    return run
