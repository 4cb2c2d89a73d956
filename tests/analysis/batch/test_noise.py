"""Drivers as users meet them. In a fishery at rest, profit shows each year's price exactly."""

import numpy as np
import pytest

import ecosim as es

RUNS = 20_000
CATCH, COST = 120, 40


def price_factors(web, years=6, runs=RUNS):
    profit = es.ensemble(web, years, runs, seed=1, keep="runs").paths("profit")
    return [(profit[fleet].to_numpy() + COST) / CATCH for fleet in web.fleets]


def test_noise_is_lognormal_with_mean_one_from_the_first_year(fishery):
    noise = es.Noise("market", "fish->fleet.price", sigma=0.5, autocorrelation=0.7)
    (factor,) = price_factors(fishery.with_members(noise))
    standard_error = np.sqrt(np.expm1(0.5**2) / RUNS)
    assert factor.mean(axis=1) == pytest.approx(1, abs=4 * standard_error)
    assert np.log(factor).std(axis=1) == pytest.approx(0.5, rel=0.02)
    assert np.median(factor, axis=1) == pytest.approx(np.exp(-(0.5**2) / 2), rel=0.02)


@pytest.mark.parametrize("rho", [0, 0.7, -0.5])
def test_autocorrelation_decays_geometrically(fishery, rho):
    noise = es.Noise("market", "fish->fleet.price", sigma=0.5, autocorrelation=rho)
    (factor,) = price_factors(fishery.with_members(noise))
    assert np.corrcoef(np.log(factor))[0] == pytest.approx(rho ** np.arange(6), abs=0.03)


@pytest.mark.parametrize("rho", [0, 0.6, -0.8, 1])
def test_correlation_between_species(rho):
    web = es.FoodWeb()
    for name in "ab":
        web.add(es.Species(name, 500, es.Logistic(r=0.4, K=1000)))
    web.add(es.Noise("sea", ["a.growth", "b.growth"], sigma=0.3, correlation=rho))
    growth = es.ensemble(web, 1, RUNS, seed=2, keep="runs").paths().loc[1] - 500
    assert growth["a"].mean() == pytest.approx(100, rel=0.01)
    assert np.log(growth["b"]).std() == pytest.approx(0.3, rel=0.02)
    assert np.log(growth["a"]).corr(np.log(growth["b"])) == pytest.approx(rho, abs=0.03)


def test_recruitment_noise_keeps_the_mean():
    web = es.catalog.cod_capelin()
    noisy = web.with_members(es.Noise("sea", "capelin.recruitment", sigma=0.5))
    result = es.ensemble(noisy, 1, RUNS, seed=3)
    assert result.table["final_biomass.capelin"].std() > 0
    assert result.mean().loc[1].to_numpy() == pytest.approx(
        es.simulate(web, 1).biomass.loc[1], 2e-3
    )


def test_time_series_and_shocks_arrive_in_their_years(fishery):
    web = fishery.with_members(
        es.TimeSeries("trend", "fish->fleet.price", [1, 2, 3]),
        es.Shock("boom", "fish->fleet.price", year=4, factor=2),
    )
    (factor,) = price_factors(web, runs=2)
    assert factor[:, 1] == pytest.approx([1, 2, 3, 3, 6, 3])


def test_a_control_rule_sees_the_stock_with_error(fishery):
    rule = es.HarvestControlRule("rule", rate=0.02, species="fish", error=0.3)
    catch = es.ensemble(fishery.with_members(rule), 1, RUNS, seed=4).table["mean_catch.fish"]
    assert catch.mean() == pytest.approx(0.02 * 600, rel=0.01)
    assert np.log(catch).std() == pytest.approx(0.3, rel=0.02)


def test_replicates_differ_and_so_do_seeds(noisy):
    values = [es.ensemble(noisy, 5, 300, seed).npv for seed in (0, 1)]
    assert len(np.unique(values)) == 600


def test_a_policy_or_another_noise_leaves_the_shocks_alone(fishery):
    market = fishery.with_members(es.Noise("market", "fish->fleet.price", sigma=0.5))
    managed = market.with_members(
        es.HarvestControlRule("a slack rule", rate=50, species="fish", error=0.1),
        es.Noise("a calm", "fish.growth", sigma=0),
    )
    np.testing.assert_allclose(price_factors(managed, runs=70), price_factors(market, runs=70))
