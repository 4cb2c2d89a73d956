"""Optimal feedback: both methods, limits on risk, games, and the rule as an ordinary policy."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

import ecosim as es

QUICK = {"runs": 400, "iterations": 40}


def noisy(sigma=0.2):
    return es.catalog.gordon_schaefer().with_members(es.Noise("sea", "fish.biomass", sigma))


def mean_npv(web, years=60, runs=400):
    return es.ensemble(web, years, runs, seed=0, discount=0.05).npv.mean()


@pytest.fixture(scope="module")
def best():
    return es.Feedback(60, 0.05, runs=400).solve(noisy())


def test_the_value_is_that_of_the_saved_rule_on_the_users_own_web(best, tmp_path):
    es.save(noisy().with_members(best.policy), tmp_path / "managed.toml")
    npv = es.ensemble(es.load(tmp_path / "managed.toml"), 60, 400, seed=0, discount=0.05).npv
    assert (best.value, best.standard_error) == approx((npv.mean(), npv.sem()))
    assert "standard error" in repr(best)
    assert {"summary", "rule"} <= best.tables().keys()


def test_with_little_noise_the_rule_steers_to_the_golden_rule():
    web = noisy(0.02).with_effort({"fleet": 0}).with_parameters({"fleet.cost": 0})
    web.add(es.Feedback(200, 0.05, runs=2).solve(web).policy)
    (stable,) = (point for point in es.equilibria(web) if point.stable)
    assert stable.biomass["fish"] == approx(450, rel=0.005)  # where r (1 - 2 B / K) is 5%


def test_policy_search_comes_near_dynamic_programming(best):
    tuned = es.Feedback(60, 0.05, method="tuned", **QUICK).solve(noisy())
    assert (tuned.method, best.method) == ("tuned", "grid")
    assert 0.98 * best.value < tuned.value < 1.002 * best.value


def test_the_owner_in_compare_reacts_to_noise(best):
    regimes = {"constant": "best constant", "rule": best, "policy": best.policy}
    regimes |= {"optimiser": es.Feedback(60, 0.05, runs=2), "best rule": "best rule"}
    result = es.compare(noisy(), 60, 0.05, regimes, runs=400, seed=0)
    assert result.table["npv"].iloc[1:].tolist() == approx([best.value] * 4)
    assert result.table.loc["constant", "rent_lost"] > 0.05 * best.value


def test_two_stocks_on_a_grid_are_worth_what_each_is_alone():
    def fishery(*names):
        web = es.FoodWeb(timing="baranov")
        for name in names:
            web.add(es.Species(name, 800, es.Logistic(0.5, 1000)), es.Fleet(f"on {name}", 5, 2))
            web.add_fishing(f"on {name}", name, 0.01, 1)
            web.add(es.Noise(f"sea of {name}", f"{name}.biomass", 0.15))
        return web

    solve = es.Feedback(40, 0.05, runs=200, grid=25).solve
    both = solve(fishery("a", "b"))
    assert both.converged
    assert both.value == approx(solve(fishery("a")).value + solve(fishery("b")).value, rel=0.005)


def test_a_limit_on_risk_is_met_and_used(best):
    safe = es.Feedback(60, 0.05, min_biomass={"fish": 300}, max_risk=0.1, **QUICK).solve(noisy())
    risks = [
        es.ensemble(s.run.web, 60, 4000, seed=5).risk({"fish": 300}).item() for s in (best, safe)
    ]
    assert safe.converged
    assert risks[0] > 0.2
    assert 0.07 < risks[1] < 0.115
    with pytest.raises(es.InfeasibleError, match="Raise max_risk"):
        es.Feedback(60, 0.05, min_biomass={"fish": 900}, max_risk=0.1, iterations=2).solve(noisy())


@pytest.mark.parametrize("method", ["grid", "tuned"])
def test_a_rule_keeps_clear_of_a_collapse(best, method):
    web = noisy().with_members(es.Collapse("end", 380, penalty=500))
    careful = es.Feedback(60, 0.05, method=method, **QUICK).solve(web)
    assert careful.value > 1.15 * mean_npv(web.with_members(best.policy))
    assert careful.value > max(mean_npv(web.with_effort({"fleet": e})) for e in (5, 10, 15))
    assert 0 < careful.risk < 1


def test_a_jump_in_a_users_own_code_is_seen():
    def ruin(state):
        stock = state.biomass_of("fish")
        return state.with_biomass("fish", np.where(stock < 520, 0, stock))

    web = noisy(0.1)
    web.schedule.insert("ruin", ruin)
    on_grid, tuned = (es.Feedback(60, 0.05, method=m, **QUICK).solve(web) for m in (None, "tuned"))
    assert tuned.value > 0.96 * on_grid.value > 0.96 * mean_npv(web.with_effort({"fleet": 15}))


def test_uncertain_parameters_are_drawn_once_for_each_run():
    known = noisy(0.05).with_parameters({"fleet.cost": 0})
    web = known.with_members(es.Uncertainty("doubt", "fish.growth.K", 0.5))
    found = es.Feedback(60, 0.05, **QUICK).solve(web)
    assert "parameters are uncertain" in " ".join(found.notes)
    certain = es.Feedback(60, 0.05, runs=2).solve(known)
    assert found.value > mean_npv(web.with_members(certain.policy))


def test_a_rule_pays_for_the_capital_that_it_needs():
    web = noisy(0.1)
    web = web.with_members(replace(web.fleets["fleet"], cost=0.5, capital=es.Capital(10, 0.1)))
    found = es.Feedback(60, 0.05, **QUICK).solve(web)
    assert found.value == approx(mean_npv(web.with_members(found.policy)))
    assert found.run.investment.sum(axis=None) > 0
    fixed = es.SoleOwner(60, 0.05, "constant", starts=1).solve(web).effort
    assert found.value > mean_npv(
        es.Solution.replay(web, fixed, years=1).run.web.with_members(web.drivers["sea"])
    )


def rivals(count, **options):
    web = noisy(0.1)
    web = web.with_members(replace(web.fleets["fleet"], **options))
    for number in range(1, count):
        web.add(replace(web.fleets["fleet"], name=f"rival {number}"))
        web.add_fishing(f"rival {number}", "fish", 0.01, 1)
    return web


def test_no_fleet_gains_by_leaving_the_feedback_nash_equilibrium():
    game = es.FeedbackNash(100, 0.05, runs=100).solve(rivals(3, cost=0.3, cost_exponent=2))
    assert game.converged
    assert game.payoffs.sum() == approx(game.value)
    for factor in (0.85, 1.15):
        harvest = np.array(game.policy.harvest) * [[factor], [1], [1]]
        web = game.run.web.with_members(replace(game.policy, harvest=harvest))
        profit = es.ensemble(web, 100, 100, seed=0).mean("profit")["fleet"]
        assert profit @ 1.05 ** -np.arange(100) < game.payoffs["fleet"]


def test_a_game_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.optimise.feedback.dynamic_programming.ITERATIONS", 1)
    game = es.FeedbackNash(100, 0.05, runs=2).solve(rivals(2))
    assert not game.converged
    assert "did not settle" in repr(game)


@dataclass(frozen=True)
class Branching(es.Growth):
    def growth(self, biomass):
        return 0.1 * biomass if biomass < 500 else 0.0


@pytest.mark.parametrize(
    ("options", "member", "words"),
    [
        ({"grid": 10**6}, None, "too large.*grid=30000 or less"),
        ({"method": "grid"}, es.Noise("survey", "fish.observation", 0.2), "observed with error"),
        ({"grid": 20}, es.Noise("sea", "fish.growth", 0.2, autocorrelation=0.5), "cannot observe"),
        ({"observe": ["year"]}, None, "must observe a stock"),
        ({"observe": ["cod.biomass"]}, None, "cod"),
        ({"max_effort": {"trawl": 5}}, None, "trawl"),
        ({"max_effort": -1}, None, "max_effort"),
        ({"instrument": "tax"}, None, "instrument"),
        ({}, es.Species("fish", 1000, Branching()), "BestPolicy"),
    ],
)
def test_what_cannot_be_solved_is_refused(options, member, words):
    with pytest.raises(es.EcosimError, match=words):
        es.Feedback(20, 0.05, **options).solve(noisy().with_members(*filter(None, [member])))
