"""A year of biomass pools, against hand calculations and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from random_webs import TIMINGS, one_stock

import ecosim as es


def pools(timing="simultaneous", **biomass):
    web = es.FoodWeb(timing=timing)
    web.add(*(es.Species(name, start) for name, start in biomass.items()))
    return web


def after_a_year(web):
    return es.simulate(web, 1).biomass.loc[1].to_dict()


@pytest.mark.parametrize(
    ("timing", "stock", "catch"),
    [
        ("simultaneous", 500 + 125 - 100, 100),
        ("sequential", 625 * 0.8, 125),
        ("baranov", 500 * math.exp(0.05), 0.2 * 500 * math.expm1(0.05) / 0.05),
    ],
)
def test_each_timing_combines_growth_and_fishing_its_own_way(timing, stock, catch):
    run = es.simulate(one_stock(biomass=500, effort=20, timing=timing), 1)
    assert (run.biomass.loc[1, "fish"], run.catch.loc[0, "fish"]) == approx((stock, catch))


def test_continuous_timing_converges_at_fourth_order():
    r, capacity, start = 2.0 - 0.05, 1000 * (1 - 0.05 / 2.0), 100
    exact = capacity / (1 + (capacity / start - 1) * math.exp(-r))
    catch = 0.05 * capacity / r * math.log(1 + start / capacity * math.expm1(r))
    errors = []
    for substeps in (8, 16, 32):
        web = one_stock(es.Logistic(2, 1000), start, timing="continuous", substeps=substeps)
        run = es.simulate(web, 1)
        errors.append([run.biomass.loc[1, "fish"] - exact, run.catch.loc[0, "fish"] - catch])
    assert np.log2(np.divide(errors[:-1], errors[1:])) == approx(np.full((2, 2), 4), abs=0.2)


def test_lotka_volterra_keeps_its_constant_of_motion():
    web = es.FoodWeb(timing="continuous")
    web.add(
        es.Species("hare", 30, es.Logistic(0.6, 1e15)), es.Species("lynx", 4, es.Mortality(0.8))
    )
    web.add_predation("lynx", "hare", es.HollingI(0.03), es.Efficiency(0.8))
    hare, lynx = es.simulate(web, 50).biomass.T.to_numpy()
    constant = 0.024 * hare - 0.8 * np.log(hare) + 0.03 * lynx - 0.6 * np.log(lynx)
    assert np.ptp(constant) < 1e-5


def test_rates_that_outrun_the_first_steps_get_finer_ones():
    web = one_stock(es.Inflow(supply=1000, loss=1), timing="continuous")
    run = es.simulate(web.with_effort({"boats": [0, 40_000]}), 3)
    assert run.biomass.loc[3, "fish"] == approx(1000 / 401)
    assert run.extinctions.empty


def test_a_predator_shares_one_denominator_among_its_prey():
    web = pools(a=100, b=200, p=10)
    web.add_predation("p", "a", es.HollingII(0.01, 1), es.Efficiency(0.5))
    web.add_predation("p", "b", es.HollingII(0.02, 0.5), es.Efficiency(0.1))
    # The denominator is 1 + 1 + 2, so a predator eats 1/4 of a and 4/4 of b.
    assert after_a_year(web) == approx({"a": 97.5, "b": 190, "p": 10 + 1.25 + 1})


def test_berryman_sums_the_support_of_all_prey():
    web = pools(a=100, b=200, p=50)
    web.add_predation("p", "a", es.Berryman(demand=0.1, support=3))
    web.add_predation("p", "b", es.Berryman(demand=0.2, support=1))
    assert after_a_year(web) == approx({"a": 95, "b": 190, "p": 50 - 2500 / 500})


def test_cannibalism_and_loops():
    web = pools(a=100, b=50)
    web.add_predation("a", "a", es.HollingI(0.001), es.Efficiency(0.3))
    web.add_predation("a", "b", es.HollingI(0.002), es.Efficiency(0.5))
    web.add_predation("b", "a", es.HollingI(0.004), es.Efficiency(0.1))
    assert after_a_year(web) == approx({"a": 100 - 10 + 3 + 5 - 20, "b": 50 - 10 + 2})


def test_competition_is_one_way():
    web = pools(a=100, b=50)
    web.add_competition("a", "b", 0.002)
    assert after_a_year(web) == approx({"a": 90, "b": 50})


def test_takers_who_ask_too_much_get_equal_shares_and_gain_only_from_those():
    web = one_stock(biomass=500, effort=150)
    web.add(es.Species("seal", 10))
    web.add_predation("seal", "fish", es.HollingI(0.1), es.Efficiency(0.1))
    run = es.simulate(web, 3)
    # The stock and its growth are 625; the boats ask for 750 and the seals for 500.
    assert run.flows.loc[0].to_dict() == approx({("fish", "seal"): 250, ("fish", "boats"): 375})
    assert run.revenue.loc[0, "boats"] == approx(375)
    assert run.biomass.loc[1].to_dict() == approx({"fish": 0, "seal": 35}, abs=0)
    assert run.extinctions.to_dict() == {"fish": 1}


def test_a_consumer_can_lose_more_than_its_stock_if_it_eats_enough():
    web = pools(plant=1000, grazer=100, hunter=10)
    web.add_predation("grazer", "plant", es.HollingI(0.004), es.Efficiency(0.5))
    web.add_predation("hunter", "grazer", es.HollingI(0.15), es.Efficiency(0.1))
    assert after_a_year(web) == approx({"plant": 600, "grazer": 100 + 200 - 150, "hunter": 25})


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("law", [es.RatioDependent(0.5, 1), es.HollingII(0.01, 1)])
def test_a_species_at_zero_is_as_good_as_removed(timing, law):
    web = one_stock(timing=timing)
    web.add(es.Species("ghost", 0, es.Gompertz(1, 100)), es.Species("seal", 10, es.Mortality(0.1)))
    for predator, prey in [
        ("ghost", "fish"),
        ("seal", "ghost"),
        ("seal", "fish"),
        ("ghost", "ghost"),
    ]:
        web.add_predation(predator, prey, law, es.Efficiency(0.2))
    haunted = es.simulate(web, 20).biomass
    web.remove("ghost")
    assert (haunted.pop("ghost") == 0).all()
    np.testing.assert_allclose(haunted, es.simulate(web, 20).biomass, rtol=1e-12)


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_web_needs_no_fleet_and_a_fleet_needs_no_stock(timing):
    web = es.FoodWeb(timing=timing)
    web.add(es.Species("fish", 10, es.Logistic(0.5, 100)))
    assert es.simulate(web, 80).biomass.loc[80, "fish"] == approx(100)
    web.add(es.Fleet("idle", effort=10, cost=2, behaviour=es.OpenAccess(0.25)))
    assert es.simulate(web, 2).effort["idle"].tolist() == [10, 5, 2.5]


def test_waste_feeds_detritus():
    web = one_stock(es.Mortality(0.1), discard=0.4)
    web.add(es.Species("detritus", 0), es.Species("seal", 10))
    web.add_predation("seal", "fish", es.HollingI(0.001))
    web.add_recycling("fish", "detritus", remains=0.5)
    web.add_recycling("seal", "detritus", unassimilated=0.2)
    web.add_recycling("boats", "detritus")
    assert after_a_year(web)["detritus"] == approx(0.5 * 100 + 0.2 * 10 + 0.4 * 50)


@pytest.mark.parametrize("law", [es.HollingII, es.HollingIII, es.RatioDependent, es.ForagingArena])
@pytest.mark.parametrize("timing", ["simultaneous", "baranov"])
def test_a_large_web_follows_the_same_formulas(law, timing):
    rng = np.random.default_rng(0)
    size = 60
    start, attack = rng.uniform(1, 2, size), rng.uniform(0, 0.003, (size, size))
    web = pools(timing, **{f"s{i}": biomass for i, biomass in enumerate(start)})
    for (j, i), a in np.ndenumerate(attack):
        web.add_predation(f"s{j}", f"s{i}", law(a, 2), es.Efficiency(0.3))
    prey, predator = start[None, :], start[:, None]
    found = {es.HollingIII: attack * prey**2, es.RatioDependent: attack * prey / predator}
    found = found.get(law, attack * prey)
    intake = found / (1 + 2 * found.sum(axis=1, keepdims=True))
    if law is es.ForagingArena:
        intake = found * 2 / (4 + attack * predator)
    eaten = intake * predator
    if timing == "baranov":
        rate = eaten.sum(axis=0) / start
        eaten *= -np.expm1(-rate) / rate
    run = es.simulate(web, 1)
    np.testing.assert_allclose(run.biomass.loc[1], start - eaten.sum(0) + 0.3 * eaten.sum(1))
    np.testing.assert_allclose(run.flows.loc[0], eaten.T.ravel())
