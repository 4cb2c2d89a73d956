"""Steady optima on bounds, kinks and extinctions."""

import numpy as np
import pytest
from optimise.small_webs import one_stock
from pytest import approx
from scipy.optimize import minimize_scalar

import ecosim as es


def test_a_bound_on_the_fraction_fished_is_a_share_even_where_rates_compete():
    best = es.MSY(max_fraction=0.1).solve(one_stock(es.Logistic(0.5, 1000), "continuous"))
    assert 0.01 * best.effort["boats"] == approx(-np.log(0.9))


@pytest.mark.parametrize(
    ("options", "effort"),
    [({"max_effort": 10}, 10), ({"min_effort": 30}, 30), ({"min_effort": 7, "max_effort": 7}, 7)],
)
def test_effort_lands_exactly_on_its_bound(options, effort):
    best = es.MSY(**options).solve(es.catalog.gordon_schaefer())
    assert best.effort["fleet"] == effort
    assert best.value == approx(10 * effort * (1 - effort / 50))


def test_an_unprofitable_fishery_is_closed():
    best = es.MEY().solve(one_stock(es.Logistic(0.5, 1000), cost=12))
    assert best.converged and best.effort["boats"] == 0 and best.value == 0


def test_msy_under_critical_depensation_is_the_top_of_the_growth_curve():
    law = es.CriticalDepensation(r=0.2, K=1000, threshold=200)
    top = minimize_scalar(lambda stock: -law.growth(stock), bounds=(200, 1000))
    best = es.MSY().solve(one_stock(law))
    assert (best.value, best.biomass["fish"]) == approx((-top.fun, top.x), rel=1e-6)


@pytest.mark.parametrize("start", [1, 150, 200, 200.1])
def test_a_depleted_start_hides_no_steady_state_but_is_warned_of(start):
    law = es.CriticalDepensation(r=0.2, K=1000, threshold=200)
    top = minimize_scalar(lambda stock: -law.growth(stock), bounds=(200, 1000))
    web = one_stock(law, biomass=start)
    with pytest.warns(es.EcosimWarning, match='"fish" would die out'):
        best = es.MSY(starts=2).solve(web)
    assert best.converged and best.value == approx(-top.fun, rel=1e-6)
    assert es.simulate(web.with_effort(best.effort), 100).biomass["fish"].iloc[-1] < 1e-3


def test_an_empty_sea_is_not_fished():
    best = es.MSY().solve(one_stock(es.Logistic(0.5, 1000), biomass=0))
    assert best.converged and best.effort["boats"] == 0


def predator_and_prey(predators=50):
    web = one_stock(es.Logistic(0.5, 1000), "continuous")
    web.add(es.Species("shark", biomass=predators, growth=es.Mortality(0.1)))
    web.add_predation("shark", "fish", es.HollingI(0.004), es.Efficiency(0.1))
    return web


def test_a_predator_that_could_invade_is_not_wished_away():
    # Sharks hold the fish at 250, and starve only once fishing takes all the growth left there.
    best = es.MSY().solve(predator_and_prey())
    assert (best.value, best.effort["boats"]) == approx((93.75, 37.5), rel=1e-4)


def test_a_species_that_starts_at_zero_is_as_good_as_removed():
    best = es.MSY().solve(predator_and_prey(predators=0))
    assert best.value == approx(125) and best.biomass["shark"] == 0


@pytest.mark.parametrize("catchability", [0.03, 0.08])
def test_by_catch_may_be_wiped_out_unless_it_has_a_floor(catchability):
    web = one_stock(es.Logistic(0.5, 1000))
    web.add(es.Species("skate", biomass=10, growth=es.Logistic(0.1, 10)))
    web.add_fishing("boats", "skate", catchability)
    best = es.MSY().solve(web)
    assert best.converged and best.value == approx(125) and best.biomass["skate"] == 0
    spared = es.MSY(min_biomass={"skate": 5}).solve(web)
    assert spared.effort["boats"] == approx(0.05 / catchability, rel=1e-6)


def test_an_absent_by_catch_sets_no_limit_under_sequential_timing():
    web = one_stock(es.Logistic(0.5, 1000), "sequential")
    web.add(es.Species("skate", biomass=10, growth=es.Logistic(0.1, 10)))
    web.add_fishing("boats", "skate", 0.08)
    # MSY takes 125 of 625, so an effort of 20, though 12.5 would already take every skate.
    best = es.MSY().solve(web)
    assert best.converged and (best.value, best.effort["boats"]) == approx((125, 20))


def test_an_optimum_on_the_kink_of_a_hockey_stick():
    web = es.FoodWeb("kink", timing="sequential")
    stock = {"numbers": [100, 100], "weight": [1, 1], "maturity": 1, "survival": [1, 0]}
    recruitment = es.HockeyStick(plateau=100, threshold=150)
    web.add(es.Species.from_ages("fish", first_age=1, recruitment=recruitment, **stock))
    web.add(es.Fleet("boats", 1))
    web.add_fishing("boats", "fish", [1, 0], price=1)
    # Spawners are 100 (2 - f), so recruitment holds up to f = 0.5 and collapses beyond.
    best = es.MSY().solve(web)
    assert best.converged and best.value == approx(50, rel=1e-4)


def test_an_unstable_optimum_is_reported_as_such():
    with pytest.warns(es.EcosimWarning, match="unstable at fixed effort"):
        best = es.MSY(max_effort=10).solve(one_stock(es.Logistic(2.4, 1000)))
    assert not best.stable and best.biomass["fish"] == approx(1000 * (1 - 0.1 / 2.4))


def test_effort_that_always_pays_is_flagged():
    with pytest.warns(es.EcosimWarning, match='"cod_fleet" always pays'):
        es.MSY().solve(es.catalog.cod_capelin())


def test_the_steady_state_takes_a_time_series_at_its_last_value_and_ignores_the_rest():
    web = es.catalog.gordon_schaefer().with_members(
        es.TimeSeries("fuel", on="fleet.cost", values=[1, 4]),
        es.Shock("storm", on="fish.biomass", year=0, factor=0.5),
        es.Noise("weather", on="fish.growth", sigma=0.3),
        es.CatchQuota("tac", quota=1),
    )
    assert es.MEY().solve(web).run.biomass["fish"].tolist() == approx([700] * 11)
