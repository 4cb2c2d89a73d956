"""The Baltic model against values computed from Ravensbeck et al.'s equations C1-C23."""

import pytest
from pytest import approx

import ecosim as es
from ecosim.catalog import baltic


@pytest.mark.parametrize(
    ("year", "stocks", "fleets"),
    [
        (1, [1_559_850, 411_508.9], [101.35, 101.74]),
        (10, [1_725_047.2, 403_095.8], [116.644, 126.030]),
    ],
)
def test_the_first_years_of_open_access(year, stocks, fleets):
    run = es.simulate(baltic(), years=10)
    assert list(run.biomass.loc[year]) == approx(stocks, abs=0.05)
    assert list(run.effort.loc[year]) == approx(fleets, abs=5e-4)


@pytest.mark.parametrize(
    ("variant", "third", "fleets"),
    [
        ("two", [], [156.985, 197.945]),
        ("seal", [approx(18_377.5, abs=0.05)], [143.134, 180.601]),
        ("forage", [approx(2_549_731, abs=0.5)], [185.044, 178.465]),
    ],
)
def test_open_access_ends_at_zero_profit(variant, third, fleets):
    run = es.simulate(baltic(variant), years=1500)
    herring, cod, *others = run.biomass.iloc[-1]
    assert [herring, cod] == approx([1_192_045.5, 318_181.8], abs=0.05)
    assert others == third
    assert list(run.effort.iloc[-1]) == approx(fleets, abs=5e-4)
    assert list(run.profit.iloc[-1]) == approx([0, 0], abs=1e-3)


def test_present_values_over_forty_years():
    best = baltic().with_effort({"passive": 100.756, "trawl": 92.010})
    assert es.simulate(baltic(), years=40).npv(0.035) == approx(558_731.9, abs=0.05)
    assert es.simulate(best, years=40).npv(0.035) == approx(674_820.7, abs=0.05)


@pytest.mark.parametrize(
    ("damage", "passive", "trawl", "value"),
    [(False, 99.589, 88.457, 32_820.9), (True, 94.530, 41.422, 19_711.9)],
)
def test_net_value_at_mey(damage, passive, trawl, value):
    web = baltic(damage=damage).with_effort({"passive": passive, "trawl": trawl})
    assert es.simulate(web, years=200).net_value.iloc[-1] == approx(value, abs=0.05)


def test_the_unfished_stocks():
    run = es.simulate(baltic().with_effort({"passive": 0, "trawl": 0}), years=200)
    assert list(run.biomass.iloc[-1]) == approx([2_506_163, 570_229], abs=0.5)


@pytest.mark.parametrize(("variant", "year"), [("two", 70), ("seal", 55)])
def test_low_costs_take_herring_to_zero(variant, year):
    assert es.simulate(baltic(variant, "low"), years=100).extinctions["herring"] == year


def test_low_costs_spare_stocks_that_do_not_interact():
    assert es.simulate(baltic("independent", "low"), years=500).extinctions.empty


def test_slow_entry_only_delays_the_collapse():
    slow = {"passive.behaviour.entry": 1.5e-5, "trawl.behaviour.entry": 1.5e-5}
    run = es.simulate(baltic(costs="low").with_parameters(slow), years=400)
    assert run.extinctions["herring"] == 340
