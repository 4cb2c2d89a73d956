"""The sole owner's constant efforts and paths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecosim as es
from ecosim.optimise.cases import best_efforts

BARENTS_DISCOUNT = np.expm1(0.05)


def test_baltic_best_constant_effort():
    best = es.SoleOwner(40, 0.035, effort="constant").solve(es.catalog.baltic())
    assert best.converged and not best.steady
    assert best.effort[["passive", "trawl"]].tolist() == approx([100.756, 92.010], rel=1e-5)
    assert best.value == approx(674_820.7, abs=0.05)


def test_baltic_best_path_pulses_and_keeps_its_limits():
    web = es.catalog.baltic()
    best = es.SoleOwner(40, 0.035, max_effort=500, keep_stocks=True).solve(web)
    assert best.converged and best.value >= 1_003_976
    assert best.effort.shape == (40, 2)
    assert (best.effort.min(axis=None), best.effort.max(axis=None)) == (0, 500)
    assert (best.biomass >= best.run.biomass.iloc[0]).all()
    assert es.simulate(web.with_effort(best.effort), 40).npv(0.035) == best.value


@pytest.mark.parametrize(
    ("case", "efforts", "value"),
    [
        ((1, 0, 0), (478_240, 359_440), 404_705_500),
        ((2, 0, 0), (332_990, 359_440), 396_489_000),
        ((1, 1, 0.5), (501_320, 351_180), 385_545_800),
        ((1, 3, 0), (526_580, 347_770), 347_423_700),
        ((2, 3, 0), (385_500, 355_200), 349_675_900),
        ((3, 2, 0.3), (536_100, 341_250), 355_276_800),
        ((4, 2, 0.3), (390_980, 349_080), 357_253_400),
        ((5, 4, 0), (621_970, 307_180), 496_393_500),
        ((6, 4, 0), (434_220, 335_190), 489_280_600),
        ((7, 1, 0.7), (534_300, 429_320), 439_840_800),
        ((8, 1, 0.7), (384_620, 427_690), 440_886_300),
    ],
)
def test_cod_capelin(case, efforts, value):
    owner = es.SoleOwner(100, BARENTS_DISCOUNT, effort="constant")
    best = owner.solve(es.catalog.cod_capelin(*case))
    assert best.effort[["cod_fleet", "capelin_fleet"]].tolist() == approx(efforts, rel=1e-3)
    assert best.value == approx(value, abs=50)


@pytest.mark.parametrize("timing", ["simultaneous", "sequential"])
def test_free_fishing_takes_the_most_rapid_approach(timing):
    # With no costs the best path leaves the same escapement every year, where growth earns the
    # discount rate, and takes everything in the last (Clark 1976).
    web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 0})
    web.timing = timing
    best = es.SoleOwner(12, 0.1, starts=1).solve(web)
    assert best.converged
    assert best.run.biomass["fish"].tolist() == approx([1000, *[400] * 11, 0], abs=1e-2)


@pytest.mark.parametrize(
    "web",
    [
        es.catalog.baltic(),
        es.catalog.pilchard_anchovy(3),
        es.catalog.young_and_old(),
        es.catalog.generations(),
        es.catalog.cod_capelin(),
    ],
    ids=lambda web: web.name,
)
def test_no_small_change_improves_a_path(web):
    best = es.SoleOwner(8, 0.05, max_fraction=0.8, starts=1).solve(web)
    constant = es.SoleOwner(8, 0.05, "constant", max_fraction=0.8).solve(web)
    assert best.converged and best.value > constant.value
    # Less effort always keeps within the limit.
    for year in (0, 3, 7):
        for fleet in web.fleets:
            effort = best.effort.copy()
            effort.loc[year, fleet] *= 0.98
            assert es.simulate(web.with_effort(effort), 8).npv(0.05) <= best.value * (1 + 1e-7)


@settings(max_examples=10)
@given(most=st.floats(60, 400), change=st.floats(1, 50), floor=st.floats(2e5, 4.2e5))
def test_a_path_keeps_its_limits_and_beats_constant_effort(most, change, floor):
    limits = {"max_effort": most, "min_biomass": {"cod": floor}, "keep_stocks": True, "starts": 1}
    web = es.catalog.baltic()
    path = es.SoleOwner(15, 0.035, max_change=change, **limits).solve(web)
    assert path.converged
    assert path.effort.max(axis=None) <= most
    assert path.effort.diff().abs().max(axis=None) <= change * (1 + 1e-9)
    assert path.run.biomass["cod"].iloc[1:].min() >= floor
    assert (path.biomass >= path.run.biomass.iloc[0]).all()
    assert path.value >= es.SoleOwner(15, 0.035, "constant", **limits).solve(web).value


def test_no_change_allowed_is_constant_effort():
    best = es.SoleOwner(40, 0.035, max_change=0).solve(es.catalog.baltic())
    assert best.effort.shape == (40, 2) and best.value == approx(674_820.7, abs=0.05)


def test_one_fleet_may_be_held_steady_while_the_other_moves():
    best = es.SoleOwner(15, 0.035, max_change={"trawl": 0}, max_effort=300, starts=1)
    swing = best.solve(es.catalog.baltic()).effort.diff().abs().max()
    assert swing["trawl"] < 1e-4 and swing["passive"] > 50


def test_smoothing_trades_value_for_a_calmer_path():
    owners = (es.SoleOwner(30, 0.035, keep_stocks=True, smoothing=s, starts=1) for s in (1, 30))
    loose, calm = (owner.solve(es.catalog.baltic()) for owner in owners)
    assert calm.value < loose.value
    assert calm.effort.diff().abs().max(axis=None) < loose.effort.diff().abs().max(axis=None) < 40


def test_tied_fleets_keep_their_ratio_along_a_path():
    owner = es.SoleOwner(
        10, 0.035, effort_ratio={"passive": 2, "trawl": 1}, max_effort=300, starts=2
    )
    effort = owner.solve(es.catalog.baltic()).effort
    assert effort["passive"].tolist() == approx((2 * effort["trawl"]).tolist())
    assert effort["passive"].max() == 300


@pytest.mark.parametrize("effort", ["constant", "path"])
def test_keeping_an_unfished_stock_means_not_fishing(effort):
    best = es.SoleOwner(5, 0.05, effort, keep_stocks=True).solve(es.catalog.gordon_schaefer())
    assert best.converged and best.value == approx(0, abs=0.01)


def test_the_owner_foresees_a_shock():
    web = es.catalog.gordon_schaefer().with_members(es.Shock("boom", "fish->fleet.price", 6, 5))
    assert es.SoleOwner(12, 0.05, starts=3).solve(web).effort["fleet"].idxmax() == 6


def test_the_search_is_reproducible_and_ignores_the_order_of_declaration():
    web = es.catalog.baltic()
    turned = es.FoodWeb(web.name)
    turned.add(*reversed([*web.species.values(), *web.fleets.values()]))
    for link in reversed(list(web.links())):
        turned.add_link(*link)
    owner = es.SoleOwner(20, 0.035, max_effort=500, starts=6, seed=3)
    first, second = owner.solve(web).effort, owner.solve(turned).effort
    assert list(second) == ["trawl", "passive"]
    pd.testing.assert_frame_equal(first, second[first.columns], check_exact=True)


def test_a_guess_is_never_made_worse():
    web, limits = es.catalog.baltic(), {"max_effort": 500, "keep_stocks": True}
    good = es.SoleOwner(20, 0.035, starts=10, **limits).solve(web)
    again = es.SoleOwner(20, 0.035, starts=1, guess=good.effort, **limits).solve(web)
    assert again.converged and again.value >= good.value * (1 - 1e-6)


def stiff_chain():
    web = es.FoodWeb("chain", timing="continuous")
    web.add(es.Species("algae", biomass=50, growth=es.Logistic(r=120, K=100)))
    web.add(es.Species("fish", biomass=200, growth=es.Logistic(r=0.2, K=300)))
    web.add_predation("fish", "algae", es.HollingI(0.2), es.Efficiency(0.03))
    web.add(es.Fleet("boats", 1, cost=40))
    web.add_fishing("boats", "fish", 1, price=1)
    return web


def test_a_stiff_web_gives_what_a_scan_of_simulations_gives():
    web = stiff_chain()
    best = es.SoleOwner(10, 0.05, "constant").solve(web)
    for factor in (0.998, 1.002):
        assert es.simulate(web.with_effort(best.effort * factor), 10).npv(0.05) < best.value
    path = es.SoleOwner(10, 0.05, keep_stocks={"fish": 200}, max_effort=2).solve(web)
    assert path.converged and path.biomass["fish"] == approx(200, rel=1e-6)


def test_a_web_whose_predators_alone_empty_a_stock():
    web = es.catalog.gordon_schaefer()
    web.add(es.Species("sprat", 10, es.Logistic(0.1, 10)), es.Species("seal", 5, es.Mortality(0)))
    web.add_predation("seal", "sprat", es.HollingI(0.5))
    for effort in ("constant", "path"):
        owner = es.SoleOwner(10, 0.05, effort, max_effort=30, starts=1)
        best = owner.solve(web)
        assert best.converged
        assert best.value == approx(owner.solve(es.catalog.gordon_schaefer()).value, rel=1e-6)


@pytest.mark.parametrize("starts", [1, None])
def test_many_cases_on_one_trace_match_solving_each(starts):
    web, owner = es.catalog.baltic(), es.SoleOwner(40, 0.035, "constant", starts=starts)
    cases = pd.DataFrame({"trawl.cost": [450, 400, 5000, 0], "cod.biomass": [4e5, 2e5, 4e5, 1e5]})
    found = best_efforts(owner, web, cases)
    assert found["converged"].all() and found["trawl"][2] == 0
    for row, case in cases.iterrows():
        alone = owner.solve(web.with_parameters(case)).effort
        assert found.loc[row, alone.index].tolist() == approx(alone.tolist(), rel=1e-4)
    pd.testing.assert_frame_equal(
        best_efforts(owner, web, cases[::-1])[::-1], found, check_exact=True
    )


@pytest.mark.parametrize(("years", "value"), [(1, 800), (2, 800)])
def test_a_short_horizon_mines_the_stock(years, value):
    best = es.SoleOwner(years, 0.05, starts=8).solve(es.catalog.gordon_schaefer())
    assert best.converged and best.value == approx(value)


def test_a_stock_that_grows_slower_than_money_is_wiped_out():
    web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.r": 0.01, "fleet.cost": 0})
    best = es.SoleOwner(40, 0.05, smoothing=1, starts=1).solve(web)
    assert best.converged and best.value == approx(1000)
    assert es.MEY(0.05, starts=2).solve(web).biomass["fish"] == 0
