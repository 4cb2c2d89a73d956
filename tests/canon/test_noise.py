"""Textbook decisions under noise, against closed forms and independent simulations."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import ecosim as es
from benchmarks import three_species


def fished_before_growing(growth, biomass, **fleets):
    web = es.FoodWeb(timing="sequential")
    web.schedule.reorder(["fishing", "recruitment", "predation", "ageing", "investment"])
    web.add(es.Species("fish", biomass, growth))
    for name, utility in fleets.items():
        web.add(es.Fleet(name, effort=0, utility=utility))
        web.add_fishing(name, "fish", catchability=1, price=1)
    return web


def reed(distribution="uniform"):
    web = fished_before_growing(es.Logistic(r=1, K=100), 100, fleet=None)
    return web.with_members(es.Noise("sea", "fish.biomass", 0.1, distribution=distribution))


def sethi():
    return reed().with_members(
        es.Noise("survey", "fish.observation", 0.5, distribution="uniform"),
        es.Noise("slippage", "fleet.implementation", 0.1, distribution="uniform"),
    )


@pytest.mark.parametrize("distribution", ["uniform", "lognormal"])
def test_constant_escapement_after_reed(distribution):
    best = es.Feedback(200, 0.05, runs=1000).solve(reed(distribution))
    assert best.converged
    assert best.method == "grid"
    for stock in (30, 55, 75, 100, 150):
        left = stock - best.policy.decide({"fish": stock})["harvest"].item()
        assert left == approx(min(stock, 47.5), rel=0.005)
    assert best.value == approx(551.25, rel=0.005)
    assert abs(best.grid_change) < 0.005 * 551.25


@pytest.mark.parametrize(("harvest", "earns"), [([0, 52.5], 427.5), ([16.15, 34], 524.1)])
def test_escapement_and_a_constant_share_earn_what_they_should_after_sethi(harvest, earns):
    tables = [[47.5, 100]], [harvest], [[1]], [2]
    rule = es.FeedbackRule("rule", ["fish.biomass"], *tables, fleets="fleet", instrument="quota")
    npv = es.ensemble(sethi().with_members(rule), 200, 2000, seed=1, discount=0.05).npv
    assert npv.mean() == approx(earns, abs=4 * npv.sem())


def test_the_best_rule_under_three_kinds_of_error_after_sethi():
    best = es.Feedback(200, 0.05, instrument="quota", iterations=60, runs=2000).solve(sethi())
    assert best.converged
    assert best.value >= 524.1


@dataclass(frozen=True)
class SquareRoot(es.Growth):
    def growth(self, biomass):
        return np.sqrt(biomass) - biomass


def test_the_great_fish_war_after_levhari_and_mirman():
    web = fished_before_growing(SquareRoot(), 1, north=es.LogUtility(), south=es.LogUtility())
    game = es.FeedbackNash(200, 0.05).solve(web)
    assert game.converged
    for stock in (0.1, 0.3125, 1):
        assert (game.policy.decide({"fish": stock})["harvest"] / stock).tolist() == approx(
            [0.34375] * 2, rel=0.01
        )
    assert game.biomass["fish"] == approx(0.3125, rel=0.01)
    with pytest.warns(es.EcosimWarning, match="no noise"):
        together = es.Feedback(200, 0.05, objective="utility").solve(web)
    assert together.policy.decide({"fish": 0.5})["effort"].sum() == approx(0.523810, rel=0.01)


def test_three_species_after_montealegre_mora():
    best = es.Feedback(200, 0, iterations=80, runs=1000).solve(three_species.web())
    returns = three_species.returns(best.policy, declining=False, runs=4000, seed=1)
    assert returns.mean() >= 70.5
    assert best.value == approx(returns.mean(), abs=5 * best.standard_error)
