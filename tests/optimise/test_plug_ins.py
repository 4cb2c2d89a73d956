"""What all optimisers share: their options, errors and solutions."""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import ecosim as es
from ecosim.optimise.solvers.ipopt import chain_solver, run_ipopt

MANAGERS = [
    es.MSY(),
    es.MEY(0.05),
    es.SoleOwner(10, 0.05, "constant"),
    es.SoleOwner(10, 0.05, starts=3),
]
ALL = [*MANAGERS, es.Nash()]


def test_a_users_optimiser_reports_the_replay():
    class Rotation(es.Optimiser):
        def solve(self, web):
            return es.Solution.replay(web, {"fleet": [10, 0]}, years=2, discount=0.1)

    best = Rotation().solve(es.catalog.gordon_schaefer())
    assert best.value == approx(0.01 * 10 * 1000 - 2 * 10)
    assert best.effort["fleet"].tolist() == [10, 0]


@pytest.mark.parametrize("optimiser", ALL, ids=repr)
def test_solving_leaves_the_web_alone_and_everything_pickles(optimiser):
    web = es.catalog.baltic()
    before, steps = web.parameters(), []
    best = replace(optimiser, progress=lambda *step: steps.append(step)).solve(web)
    assert best.web is web and web.fleets["trawl"].behaviour and web.parameters().equals(before)
    assert steps == [(done + 1, len(steps)) for done in range(len(steps))] and steps
    assert pickle.loads(pickle.dumps(optimiser)).solve(web).value == best.value
    assert pickle.loads(pickle.dumps(optimiser.solve(web))).value == best.value
    assert all(isinstance(table, pd.DataFrame) for table in best.tables().values())
    assert "baltic" in repr(best) and "trawl" in repr(best)
    assert best._repr_html_().count("<details open>") == 2


@pytest.mark.parametrize("optimiser", ALL, ids=repr)
def test_a_web_with_no_fleet_or_an_idle_one(optimiser):
    web = es.catalog.gordon_schaefer()
    web.add(es.Fleet("ferry", effort=3, cost=1))
    best = optimiser.solve(web)
    assert best.converged and not np.any(best.effort["ferry"])
    web.remove("ferry")
    web.remove("fleet")
    best = optimiser.solve(web)
    assert best.converged and best.value == 0 and best.effort.empty


@pytest.mark.parametrize("optimiser", MANAGERS, ids=repr)
@pytest.mark.parametrize(
    "limits",
    [
        {"min_biomass": {"fish": 1200}},
        {"min_biomass": {"fish": 900}, "min_effort": 20},
        {"min_effort": 30, "max_fraction": 0.1},
        {"min_effort": 30, "max_effort": 10},
        {"min_fraction": 0.5, "max_fraction": 0.1},
    ],
)
def test_limits_that_cannot_be_met(optimiser, limits):
    with pytest.raises(es.InfeasibleError, match=next(iter(limits))):
        replace(optimiser, **limits).solve(es.catalog.gordon_schaefer())


def test_stocks_that_cannot_be_kept():
    with pytest.raises(es.InfeasibleError, match="keep_stocks"):
        es.SoleOwner(20, 0.035, min_effort=300, keep_stocks=True).solve(es.catalog.baltic())


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.optimise.solvers.ipopt.MAX_ITERATIONS", 2)
    monkeypatch.setattr("ecosim.optimise.formulations.planner.MOST_SINGLE_SHOOTING_VARIABLES", 0)
    uncached = chain_solver.__wrapped__
    monkeypatch.setattr("ecosim.optimise.formulations.multiple_shooting.chain_solver", uncached)
    with pytest.warns(es.EcosimWarning, match="did not converge: the search reached its limit"):
        best = es.SoleOwner(17, 0.035, starts=1).solve(es.catalog.baltic("independent"))
    assert not best.converged and best.shadow_prices is None and "NOT CONVERGED" in repr(best)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"years": 10**9}, es.LimitError, "limit is 1,000"),
        ({"years": 0}, es.InvalidValueError, "years"),
        ({"years": 2.5}, es.InvalidValueError, "years"),
        ({"discount": -0.1}, es.InvalidValueError, "discount"),
        ({"discount": float("nan")}, es.InvalidValueError, "discount"),
        ({"effort": "paths"}, es.UnknownNameError, 'Did you mean "path"'),
        ({"objective": "profits"}, es.UnknownNameError, 'Did you mean "profit"'),
        ({"max_effort": -1}, es.InvalidValueError, "max_effort"),
        ({"max_effort": [1, 2]}, es.InvalidValueError, "max_effort"),
        ({"max_effort": {"trawl": float("nan")}}, es.InvalidValueError, 'max_effort for "trawl"'),
        ({"max_effort": {"trawler": 1}}, es.UnknownNameError, 'Did you mean "trawl"'),
        ({"max_fraction": 1.5}, es.InvalidValueError, "between 0 and 1"),
        ({"min_biomass": 5}, es.InvalidValueError, "by name"),
        ({"keep_stocks": {"hering": 1}}, es.UnknownNameError, 'Did you mean "herring"'),
        ({"keep_stocks": "yes"}, es.InvalidValueError, "keep_stocks"),
        ({"effort_ratio": {"trawl": 0}}, es.InvalidValueError, "above 0"),
        ({"starts": 0}, es.InvalidValueError, "starts"),
        ({"guess": {"trawl": -1}}, es.InvalidValueError, "guess"),
        ({"guess": 3}, es.InvalidValueError, "guess"),
        ({"progress": True}, es.InvalidValueError, "progress"),
    ],
)
def test_bad_options_name_the_culprit(options, error, words):
    with pytest.raises(error, match=words):
        es.SoleOwner(**{"years": 5, "discount": 0.05} | options).solve(es.catalog.baltic())


def test_threads_share_solvers_without_mixing_their_answers():
    def stock(cost):
        web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": cost})
        return es.MEY(starts=2).solve(web).biomass["fish"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(stock, range(2, 10))) == approx([500 + 50 * c for c in range(2, 10)])


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a POSIX timer")
def test_ctrl_c_is_not_taken_for_a_failed_start():
    x = ca.SX.sym("x", 2000)
    valley = ca.sumsqr(1 - x) + 100 * ca.sumsqr(x[1:] - x[:-1] ** 2)
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False}
    solver = ca.nlpsol("slow", "ipopt", {"x": x, "f": valley}, quiet)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            run_ipopt(solver, x0=-3)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_a_stage_of_ones_own_is_planned_for_under_many_substeps():
    web = es.catalog.gordon_schaefer()
    web.timing, web.substeps = "continuous", 300
    web.schedule.insert("restock", lambda state: state.with_biomass("fish", 1000), after="fishing")
    best = es.SoleOwner(2, 0.0, "constant", starts=1).solve(web)

    def loss(effort):  # each year is the same logistic decline, whose catch has a closed form
        rate = 0.5 - 0.01 * effort
        return 2 * effort - 0.01 * effort * 2000 * np.log1p(0.5 * np.expm1(rate) / rate)

    assert best.value == approx(-2 * minimize_scalar(loss, bounds=(60, 900)).fun, rel=1e-6)
