"""Fleets' accounts and behaviour, and ecosystem services."""

from dataclasses import replace

import pytest
from pytest import approx
from random_webs import TIMINGS, one_stock

import ecosim as es


def test_the_accounts_add_up():
    web = one_stock(effort=16, harvest=es.CobbDouglas(0.5), discard=0.25)
    web = web.with_members(
        replace(web.fleets["boats"], cost=0.25, cost_exponent=1.5, damage=es.PowerDamage(0.01, 2)),
        replace(web.species["fish"], nonmarket=es.PowerValue(0.02)),
        es.LandingsTax("levy", 0.1),
    )
    run = es.simulate(web, 1)
    names = ("catch", "landings", "revenue", "cost", "tax", "profit", "damage", "nonmarket")
    found = [getattr(run, name).iloc[0, 0] for name in names]
    assert found == approx([40, 30, 30, 16, 3, 11, 2.56, 20])
    assert run.net_value[0] == approx(30 - 16 - 2.56 + 20)


def test_a_price_falls_with_all_fleets_landings():
    web = one_stock(demand=es.LinearDemand(0.002))
    web.add(es.Fleet("others", 15))
    web.add_fishing("others", "fish", 0.01, price=2)
    assert es.simulate(web, 1).revenue.loc[0].tolist() == approx([50 * (1 - 0.4), 300])


@pytest.mark.parametrize(("biomass", "effort"), [(1000, 10 + 0.1 * 80), (100, 10 - 0.5 * 10)])
def test_entry_and_exit_have_their_own_rates(biomass, effort):
    web = one_stock(biomass=biomass, effort=10, behaviour=es.OpenAccess(entry=0.1, exit=0.5))
    assert es.simulate(web, 1).effort.loc[1, "boats"] == approx(effort)


def test_effort_stops_at_zero():
    web = one_stock(biomass=10, behaviour=es.OpenAccess(entry=5))
    assert es.simulate(web, 2).effort["boats"].tolist() == [5, 0, 0]


def test_an_effort_path_is_followed_and_its_last_value_holds():
    run = es.simulate(one_stock(behaviour=es.EffortPath([10, 0, 3])), 200)
    assert run.effort["boats"].tolist() == [10, 0] + [3] * 199
    assert run.catch["fish"].tolist()[:2] == approx([100, 0])


def test_habitat_damage_shrinks_the_carrying_capacity():
    web = one_stock(effort=10)
    web.add(es.Species("eelgrass", 40, es.Logistic(0.5, 100)))
    web.add_habitat_damage("boats", "eelgrass", es.PowerDamage(0.03, 2))
    assert es.simulate(web, 100).biomass.loc[100, "eelgrass"] == approx(100 / (1 + 3))


def test_npv_discounts_from_year_zero():
    run = es.simulate(one_stock(biomass=600, effort=20), 30)
    annuity = (1 - 1.05**-30) / (1 - 1 / 1.05)
    assert (run.npv(0.05), run.npv(0.05, of="yield")) == approx((80 * annuity, 120 * annuity))


def test_effort_kept_in_port_pays_its_idle_cost():
    web = one_stock(effort=30).with_members(es.EffortQuota("days", 10))
    run = es.simulate(web.with_parameters({"boats.idle_cost": 0.5}), 1)
    assert (run.capacity.iloc[0, 0], run.effort.iloc[0, 0]) == (30, 10)
    assert run.cost.iloc[0, 0] == approx(2 * 10 + 0.5 * 20)


def test_a_given_effort_returns_after_a_shock_but_open_access_does_not():
    storm = es.Shock("storm", "boats.effort", year=1, factor=0.5, duration=2)
    for behaviour, efforts in ((None, [8, 4, 4, 8]), (es.OpenAccess(0), [8, 4, 2, 2])):
        web = one_stock(effort=8, behaviour=behaviour).with_members(storm)
        assert es.simulate(web, 3).effort["boats"].tolist() == efforts


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("quota", [1, 77, 150, 175])
def test_a_binding_quota_is_filled(timing, quota):
    web = one_stock(effort=20, timing=timing).with_members(es.CatchQuota("tac", quota))
    assert es.simulate(web, 1).catch.iloc[0, 0] == approx(quota, rel=1e-10)
