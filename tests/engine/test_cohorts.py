"""A year of age-structured and mixed webs, against hand calculations and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import ecosim as es

DISCRETE = ("simultaneous", "sequential", "baranov")


def cod(name="cod", **changes):
    fields = {
        "numbers": [100, 50, 20],
        "weight": [1, 2, 5],
        "maturity": [0, 0.5, 1],
        "survival": 1.0,
        "first_age": 1,
        "recruitment": es.ConstantRecruitment(100),
    }
    return es.Species.from_ages(name, **(fields | changes))


def web_of(*members, timing="simultaneous"):
    web = es.FoodWeb(timing=timing)
    web.add(*members)
    return web


@pytest.mark.parametrize("timing", DISCRETE)
@pytest.mark.parametrize("plus_group", [True, False])
@pytest.mark.parametrize("lag", [0, 1, 3])
def test_the_unfished_age_structure(timing, plus_group, lag):
    law = es.BevertonHolt(1000, 300)
    species = cod(survival=[0.5, 0.6, 0.7], plus_group=plus_group, lag=lag, recruitment=law)
    per_recruit = np.array([1, 0.5, 0.3 / (1 - 0.7 * plus_group)])
    spawners = per_recruit @ [0, 1, 5]
    recruits = 1000 - 300 / spawners
    run = es.simulate(web_of(species, timing=timing), 200)
    assert run.numbers.loc[200, "cod"].tolist() == approx(recruits * per_recruit)
    assert run.ssb.loc[200, "cod"] == approx(recruits * spawners)


@pytest.mark.parametrize("lag", [0, 1, 2, 4])
def test_recruits_follow_the_spawners_of_lag_years_before(lag):
    run = es.simulate(web_of(cod(lag=lag, survival=0.8, recruitment=es.Ricker(2, 0.001))), 8)
    for year in range(0 if lag == 0 else 1, 8):
        spawners = run.ssb.loc[max(year - lag, 0), "cod"]
        assert run.recruits.loc[year, "cod"] == approx(2 * spawners * math.exp(-0.001 * spawners))


def test_fecundity_weights_numbers_not_biomass():
    species = cod(maturity=None, fecundity=[0, 1, 1.5], recruitment=es.HockeyStick(1000, 1000))
    assert es.simulate(web_of(species), 1).numbers.loc[1, ("cod", 1)] == approx(50 + 30)


@pytest.mark.parametrize(
    ("timing", "caught", "died"),
    [
        ("simultaneous", 0.3, 0.2),
        ("sequential", 0.3, 0.7 * 0.2),
        (
            "baranov",
            *(
                r / (0.3 - math.log(0.8)) * (1 - 0.8 * math.exp(-0.3))
                for r in (0.3, -math.log(0.8))
            ),
        ),
    ],
)
def test_each_timing_splits_deaths_its_own_way(timing, caught, died):
    web = web_of(cod(survival=0.8), es.Fleet("boats", 3), timing=timing)
    web.add_fishing("boats", "cod", 0.1, price=[0, 1, 2])
    run = es.simulate(web, 1)
    numbers = np.array([100, 50, 20])
    assert run.catch_at_age.loc[0].tolist() == approx(caught * numbers)
    assert run.mortality.loc[0, "natural"].tolist() == approx(died * numbers)
    assert run.catch.loc[0, "cod"] == approx(caught * 300)
    assert run.revenue.loc[0, "boats"] == approx(caught * (100 + 200))


@pytest.mark.parametrize(
    ("selectivity", "shares"),
    [
        ([0, 0.5, 1], [0, 0.5, 1]),
        ({2: 1.0}, [0, 1, 0]),
        (es.KnifeEdge(2), [0, 1, 1]),
        (es.LogisticSelectivity(2, 1), [0.05, 0.5, 0.95]),
    ],
)
def test_selectivity(selectivity, shares):
    web = web_of(cod(), es.Fleet("boats", 1))
    web.add_fishing("boats", "cod", 0.1, selectivity=selectivity)
    assert es.simulate(web, 1).catch_at_age.loc[0].tolist() == approx(
        np.multiply([10, 5, 2], shares)
    )


@pytest.mark.parametrize(
    ("attack", "rates"),
    [
        (es.ByAge([0, 1e-3, 2e-3], of="predator"), [0.09] * 3),
        (es.ByAge([1e-3, 0, 2e-3], of="prey"), [0.17, 0, 0.34]),
        (es.ByAge([[0, 0, 0], [1e-3, 0, 0], [1e-3, 2e-3, 0]]), [0.07, 0.04, 0]),
    ],
)
def test_coefficients_by_predator_age_prey_age_or_pair(attack, rates):
    web = web_of(cod(), cod("sprat"))
    web.add_predation("cod", "sprat", es.HollingI(attack), measure="numbers")
    eaten = es.simulate(web, 1).mortality.loc[0, "predation"]["sprat"]
    assert eaten.tolist() == approx(np.multiply([100, 50, 20], rates))


@pytest.mark.parametrize(("measure", "total"), [("numbers", 170), ("biomass", 300)])
def test_a_response_acts_on_totals_in_its_measure(measure, total):
    web = web_of(cod(), cod("sprat"))
    web.add_predation("cod", "sprat", es.BeddingtonDeAngelis(0.002, 3, 0.01), measure=measure)
    share = 0.002 * total / (1 + 0.006 * total + 0.01 * total)
    assert es.simulate(web, 1).flows.iloc[0, 0] == approx(share * 300)


def test_cohorts_eat_a_pool_and_grow_heavier():
    web = web_of(cod(increment=[0.9, 0.1, 0.2]), es.Species("krill", 1000))
    web.add_predation("cod", "krill", es.HollingI(1e-3), es.WeightGain(0.5))
    run = es.simulate(web, 1)
    # Each fish eats its own weight.
    assert run.biomass.loc[1, "krill"] == approx(700)
    assert run.weight.loc[1].tolist() == approx([0.9, 1 + 0.5 + 0.1, 2 + 1 + 0.2])


def test_food_can_become_numbers():
    web = web_of(cod(), es.Species("krill", 1000))
    web.add_predation(
        "cod", "krill", es.HollingI(1e-3), es.NumericalResponse(0.3, 0.1), measure="numbers"
    )
    assert es.simulate(web, 1).numbers.loc[1].tolist() == approx([100, 120, 84])


def test_a_pool_eats_cohorts_and_gains_their_mass():
    web = web_of(cod(), es.Species("seal", 10))
    web.add_predation("seal", "cod", es.HollingI([0.02, 0.01, 0]), es.Efficiency(0.1))
    assert es.simulate(web, 1).biomass.loc[1, "seal"] == approx(10 + 0.1 * (20 + 10))


def test_a_species_with_recruits_on_the_way_is_not_extinct():
    species = cod(lag=3, recruitment=es.BevertonHolt(100, 10))
    web = web_of(species, es.Fleet("boats"))
    web.add_fishing("boats", "cod", 1)
    assert es.simulate(web.with_effort({"boats": [1, 0]}), 9).extinctions.empty
    # The spawners of year 0 give the recruits of year 3, which are caught that year.
    assert es.simulate(web.with_effort({"boats": 1}), 9).extinctions.to_dict() == {"cod": 4}
