"""Optima with known answers: extinction, variables, capital, and webs that are no plain ODE."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from optimise.small_webs import one_stock
from pytest import approx

import ecosim as es
from ecosim.optimise.formulations.steady_equations import steady_solver


@dataclass(frozen=True)
class Schooling(es.Harvest):
    """The catch is catchability × effort, whatever the stock."""

    def pressure(self, effort, biomass, share):
        return effort / biomass


def clark_1973():
    web = es.FoodWeb("whales")
    web.add(es.Species("whale", 1000, es.Logistic(0.05, 1000)), es.Fleet("boats", 5, cost=0.3))
    web.add_fishing("boats", "whale", 1, price=1, harvest=Schooling())
    return web


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")
@pytest.mark.parametrize(("discount", "stock", "price"), [(0.03, 200, 0.721), (0, 500, 0.7)])
def test_a_catch_that_does_not_depend_on_the_stock_has_a_shadow_price(discount, stock, price):
    best = es.MEY(discount).solve(clark_1973())
    assert best.converged and not best.extinct
    assert (best.biomass["whale"], best.shadow_prices["whale"]) == approx((stock, price), rel=1e-5)


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")
def test_a_stock_that_grows_slower_than_money_is_named_as_wiped_out():
    best = es.MEY(0.06, starts=1).solve(clark_1973())
    assert best.converged and best.extinct == ["whale"] and 'wipes out "whale"' in repr(best)
    assert np.isnan(best.shadow_prices["whale"])


def test_the_whales_msy_when_krill_are_not_fished():
    web = es.FoodWeb("Southern Ocean", timing="continuous")
    web.add(es.Species("krill", 0.5, es.Logistic(1, 1)), es.Fleet("whalers", 0.3))
    web.add(es.Species("whales", 0.3, es.Logistic(0.1, 1)))
    web.add_predation("whales", "krill", es.HollingI(1))
    web.add(es.Follow("food", "whales.growth.K", "krill", es.PowerDependence(1)))
    web.add_fishing("whalers", "whales", catchability=0.1)
    assert es.MSY(starts=2).solve(web).effort["whalers"] == approx(2 - np.sqrt(2), rel=1e-6)


def test_unconnected_patches_sustain_what_the_whole_does():
    best = es.MSY(starts=2).solve(es.catalog.baltic().over(["north", "south"]))
    assert best.converged and best.value == approx(300_545, abs=0.5)


def test_a_habitat_that_never_changes_is_not_chosen_unless_it_is_a_control():
    web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.K": 10})
    web.add(es.Variable("mangrove", 100))
    web.add(es.Follow("nursery", "fish.growth.K", "mangrove", es.PowerDependence(1)))
    best = es.MEY(0.05).solve(web)
    assert best.biomass["fish"] == approx(567.617, abs=1e-3)
    assert best.run.variables["mangrove"].tolist() == approx([100] * 11)
    chosen = es.MSY(controls={"mangrove.value": (50, 120)}).solve(web)
    assert (chosen.controls["mangrove.value"], chosen.value) == approx((120, 150))


@dataclass(frozen=True)
class Farm(es.Process):
    def rates(self, state):
        return {"salmon": 0.25 * state.catch_of("fish") - 0.5 * state.value_of("salmon")}

    def net_value(self, state):
        return 8 * 0.5 * state.value_of("salmon")


def test_the_golden_rule_of_feed_for_aquaculture():
    web = es.catalog.gordon_schaefer().with_parameters({"fish->fleet.price": 0})
    web.add(es.Variable("salmon", 0), Farm("farm"))
    best = es.MEY(0.05).solve(web)
    assert best.converged and best.biomass["fish"] == approx(515.6658, abs=1e-4)
    assert best.run.variables["salmon"].tolist() == approx([best.run.catch["fish"][0] / 2] * 11)


def test_the_owner_buys_capital_at_once_and_then_lets_it_wear():
    web = es.catalog.gordon_schaefer()
    web = web.with_members(replace(web.fleets["fleet"], cost=0.5, capital=es.Capital(10, 0.1)))
    assert es.MEY(0.05).solve(web).biomass["fish"] == approx(567.617, abs=1e-3)
    best = es.SoleOwner(40, 0.05, keep_stocks={"fish": 567.617}, starts=1).solve(web)
    bought = best.controls["fleet.capital.purchases"]
    assert best.converged and best.value >= 1635 and bought[0] > 20 and bought[2] == 0


@pytest.mark.filterwarnings("ignore:.*only as each year opens")
def test_a_continuous_web_with_a_stock_reset_each_year_is_solved_on_its_yearly_map():
    web = one_stock(es.Logistic(0.5, 1000), "continuous")
    web.add(es.TimeSeries("restocking", "fish.biomass", [1000]))
    best, year = es.MEY(starts=1).solve(web), es.SoleOwner(1, 0, "constant", starts=1).solve(web)
    assert best.converged and best.value == approx(year.value, rel=1e-7)


def test_a_shadow_price_is_by_the_stock_that_a_shock_leaves():
    web = es.catalog.gordon_schaefer().with_members(es.Shock("storm", "fish.biomass", 2, 0.5))
    best = es.SoleOwner(3, 0.05, "constant", min_effort=10, max_effort=10).solve(web)
    # In the last year a tenth of the stock is caught, and sold at a price of 1.
    assert best.shadow_prices["fish"][2] == approx(0.1)


def test_an_ipopt_options_file_in_the_working_folder_is_ignored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steady_solver.cache_clear()  # the file is looked for when a solver is made
    (tmp_path / "ipopt.opt").write_text("max_iter 0\noutput_file notes.txt\n")
    (tmp_path / "notes.txt").write_text("keep me")
    assert es.MEY(starts=1).solve(es.catalog.gordon_schaefer()).value == approx(80)
    assert (tmp_path / "notes.txt").read_text() == "keep me"
