"""Steady-state analyses agree with long runs."""

import numpy as np
from agreement.runs import at_effort, settled
from agreement.webs import on_random_webs, random_web
from pytest import approx

import ecosim as es


def close(found, expected):
    return np.allclose(found[expected.index], expected, rtol=1e-4, atol=1e-4)


@on_random_webs
def test_a_long_run_ends_at_a_stable_equilibrium(seed):
    web = random_web(seed)
    run = settled(web)
    matches = [point for point in es.equilibria(web) if close(point.biomass, run.biomass.iloc[-1])]
    assert matches, web.name
    assert any(point.stable for point in matches), web.name
    point = next(point for point in matches if point.stable)
    assert close(point.catch, run.catch.iloc[-1]), web.name
    assert close(point.effort, run.effort.iloc[-2]), web.name
    assert close(point.profit, run.profit.iloc[-1]), web.name
    assert close(point.capacity, run.capacity.iloc[-1]), web.name
    assert close(point.variables, run.variables.iloc[-1]), web.name
    assert close(es.simulate(point.web, 3, seed=0).biomass.iloc[-1], point.biomass), web.name


@on_random_webs
def test_a_yield_curve_lies_on_long_runs(seed):
    web = random_web(seed, without=["second_fishery"])
    curve = es.yield_curve(web, effort=[6, 15]).table
    for effort, landings, value in curve[["effort", "yield", "net_value"]].to_numpy():
        run = settled(at_effort(web, {"boats": effort}))
        assert landings == approx(run.landings.iloc[-1].sum(), rel=1e-4), web.name
        assert value == approx(run.net_value.iloc[-1], rel=1e-4, abs=1e-3), web.name


@on_random_webs
def test_reference_points_lie_on_long_runs(seed):
    web = random_web(seed, without=["second_fishery"])
    points = es.reference_points(web).table.loc["fish"]
    unfished = settled(at_effort(web, {"boats": 0}))
    assert points["B_unfished"] == approx(unfished.biomass["fish"].iloc[-1], rel=1e-4), web.name
    run = settled(at_effort(web, es.MSY().solve(web).effort))
    assert points["B_msy"] == approx(run.biomass["fish"].iloc[-1], rel=1e-3), web.name
    assert points["catch_msy"] == approx(run.catch["fish"].iloc[-1], rel=1e-3), web.name
