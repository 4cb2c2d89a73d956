"""Very stiff webs, which are searched on implicit steps and confirmed by their replay."""

from functools import partial

import casadi as ca
import numpy as np
import pytest
from pytest import approx

import ecosim as es
from ecosim.engine import Layout, advance, trace
from ecosim.optimise.formulations import planner
from ecosim.optimise.formulations.implicit_shooting import ImplicitShooting
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.local import finite_differences
from ecosim.optimise.solvers.radau import Radau


def plankton_chain():
    web = es.FoodWeb("chain", timing="continuous", substeps=150)
    web.add(es.Species("algae", biomass=50, growth=es.Logistic(r=700, K=100)))
    web.add(es.Species("fish", biomass=200, growth=es.Logistic(r=0.2, K=300)))
    web.add_predation("fish", "algae", es.HollingI(1.0), es.Efficiency(0.006))
    web.add(es.Fleet("boats", 1, cost=40))
    web.add_fishing("boats", "fish", 1, price=1)
    return web


def logistic_fishery():
    x, effort, r = ca.SX.sym("x"), ca.SX.sym("effort"), ca.SX.sym("r")
    results = [x + r * x * (1 - x) - effort * x, ca.vertcat(effort * x, x)]
    return ca.Function("year", [x, effort, r], results)


@pytest.mark.parametrize(("r", "tolerance"), [(0.5, 1e-6), (9.0, 2e-2)])
def test_implicit_years_follow_the_logistic_curve(r, tolerance):
    ode = Radau(logistic_fishery(), 1, (0,), (1,), np.array([r]), np.ones(1), np.array([True]))
    catch, stock = ode.run(np.array([0.01]), np.full((6, 1), 0.2))[1].T
    net, years = r - 0.2, np.arange(7)
    crowding = 1 + 0.01 * r / net * np.expm1(net * years)
    assert stock == approx((0.01 * np.exp(net * years) / crowding)[:-1], rel=tolerance)
    assert catch == approx(0.2 / r * np.diff(np.log(crowding)), rel=tolerance)


@pytest.mark.parametrize("r", [0.5, 9.0])  # the faster one needs its first year halved
def test_the_adjoint_is_the_gradient_of_the_run(r):
    ode = Radau(logistic_fishery(), 1, (0,), (1,), np.array([r]), np.ones(1), np.array([True]))
    random = np.random.default_rng(0)
    point, weights = np.append(0.01, random.uniform(0, 1, 4)), random.normal(size=(4, 2))

    def total(at):
        return np.sum(weights * ode.run(at[:1], at[1:, None])[1])

    slopes = [(total(point + step) - total(point - step)) / 2e-6 for step in 1e-6 * np.eye(5)]
    total(point)
    by_effort, by_state = ode.adjoint(weights[None])
    assert np.append(by_state[0, 0], by_effort) == approx(slopes, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("effort", ["constant", "path"])
def test_implicit_steps_give_the_plan_that_full_runs_give(effort, monkeypatch):
    web, owner = plankton_chain(), es.SoleOwner(6, 0.05, effort, keep_stocks=True, smoothing=1)
    chosen = planner.Planner(Problem(web, owner), replay=print).shooting
    assert isinstance(chosen, ImplicitShooting)
    quick = owner.solve(web)
    monkeypatch.setattr(planner, "VERY_STIFF", np.inf)
    full = owner.solve(web)
    assert quick.converged and full.converged
    assert quick.value == approx(full.value, rel=2e-6)
    assert quick.biomass["fish"] >= 200 * (1 - 1e-6)
    assert quick.shadow_prices["fish"].to_numpy() == approx(full.shadow_prices["fish"], rel=1e-3)


def test_full_runs_take_over_if_the_implicit_steps_are_wrong(monkeypatch):
    web = plankton_chain()
    owner = es.SoleOwner(3, 0.05, "constant", starts=1)
    expected = owner.solve(web)
    run = Radau.run
    monkeypatch.setattr(Radau, "run", lambda ode, x, efforts: run(ode, x / 2, efforts))
    assert owner.solve(web).value == approx(expected.value, rel=1e-6)


def test_steps_traced_in_groups_give_the_same_year():
    layout = Layout(plankton_chain())
    arguments = layout.start(), layout.inputs(1)[0]
    traced = trace(layout, for_runs=True).numeric()(*arguments)
    assert np.hstack(traced) == approx(np.hstack(advance(layout, *arguments)), rel=1e-11)


def test_differences_side_by_side_are_those_made_one_by_one():
    web = plankton_chain()
    for name, cost in (("nets", 30), ("traps", 50)):
        web.add(es.Fleet(name, 1, cost=cost))
        web.add_fishing(name, "fish", 0.5, price=1)
    search = planner.Planner(Problem(web, es.SoleOwner(4, 0.05, "constant", keep_stocks=True)))
    shooting, horizon, rows = search.shooting, search.smooth, np.arange(3)
    controls = np.array([0.1, 0.2, 0.3])
    outcome = partial(shooting.outcome, horizon)
    expected = finite_differences(outcome, horizon.bounds, controls, rows)
    assert shooting.exact_jacobian(horizon, (3,))(controls, rows) == approx(expected, abs=1e-6)
