"""Shadow prices against closed forms, and against finite differences of the optimum."""

from dataclasses import replace

import pytest
from pytest import approx

import ecosim as es


def slope(owner, web, path, share=1e-3):
    level = web.parameters()[path]
    up, down = (owner.solve(web.with_parameters({path: level * (1 + s)})) for s in (share, -share))
    return (up.value - down.value) / (2 * share * level)


@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
def test_a_fish_in_the_sea_is_worth_its_price_less_the_cost_of_catching_it(timing):
    web = es.catalog.gordon_schaefer()
    web.timing = timing
    best = es.MEY(0.05).solve(web)
    # A fish caught this year is one fewer as next year opens.
    wait = 1.05 if timing == "simultaneous" else 1
    assert best.shadow_prices["fish"] == approx(wait * (1 - 200 / best.biomass["fish"]), rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"effort": "constant"},
        {"effort": "constant", "keep_stocks": {"cod": 480_000}},
        {"max_effort": 150, "max_change": 10, "keep_stocks": {"cod": 480_000}},
        {"max_fraction": 0.15, "min_biomass": {"herring": 1_550_000}},
    ],
)
def test_baltic_prices_are_slopes_of_the_optimum(options):
    web, owner = es.catalog.baltic(), es.SoleOwner(12, 0.035, starts=1, **options)
    best = owner.solve(web)
    assert best.shadow_prices.shape == (13, 2)
    nearby = replace(owner, guess=best.effort)
    for name in web.species:
        expected = slope(nearby, web, f"{name}.biomass", 1e-4)
        assert best.shadow_prices[name][0] == approx(expected, rel=1e-3)


def test_a_later_price_is_in_that_years_money():
    web, owner = es.catalog.baltic(), es.SoleOwner(12, 0.035, "constant")
    best = owner.solve(web)
    up, down = (
        owner.solve(web.with_members(es.Shock("gift", "cod.biomass", 5, 1 + share))).value
        for share in (1e-4, -1e-4)
    )
    expected = (up - down) / (2e-4 * best.run.biomass["cod"][5]) * 1.035**5
    assert best.shadow_prices["cod"][5] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("web", "cohort"),
    [
        (es.catalog.cod_capelin(), ("cod", 3)),
        (es.catalog.cod_capelin(), ("capelin", 2)),
        (es.catalog.young_and_old(), ("fish", 1)),
        (es.catalog.young_and_old(), ("fish", 2)),
    ],
)
def test_a_cohorts_price_is_the_slope_of_the_optimum(web, cohort):
    owner = es.SoleOwner(20, 0.05, "constant", starts=1)
    expected = slope(owner, web, "{}[{}].numbers".format(*cohort))
    assert owner.solve(web).shadow_prices_at_age[cohort][0] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("web", "path", "label"),
    [
        (es.catalog.baltic(), "herring.biomass", "herring"),
        (es.catalog.young_and_old(), "fish[2].numbers", ("fish", 2)),
    ],
)
def test_a_steady_price_is_the_slope_for_an_owner_who_starts_there(web, path, label):
    best = es.MEY(0.1).solve(web)
    prices = best.shadow_prices if isinstance(label, str) else best.shadow_prices_at_age
    owner = es.SoleOwner(200, 0.1, "constant", starts=1, guess=best.effort)
    assert prices[label] == approx(slope(owner, best.run.web, path), rel=1e-4)


def test_a_species_price_spreads_its_mass_over_the_ages():
    web, owner = es.catalog.generations(), es.SoleOwner(10, 0.05, "constant", starts=1)
    best = owner.solve(web)
    assert best.shadow_prices["prey"][0] * best.run.biomass["prey"][0] == approx(
        500 * slope(owner, web, "prey[0].numbers")
        + sum(500 * slope(owner, web, f"prey[{age}].numbers") for age in (1, 2, 3)),
        rel=1e-4,
    )
