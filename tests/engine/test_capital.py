"""Capital: investment, depreciation, lay-up, resale and buy-backs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecosim as es


def fishery(effort=5, behaviour=None, biomass=1000, cost=0.5, idle_cost=0, **terms):
    capital = es.Capital(**{"price": 10, "depreciation": 0.1} | terms)
    fleet = es.Fleet("fleet", effort, cost, behaviour, capital=capital, idle_cost=idle_cost)
    web = es.catalog.gordon_schaefer().with_members(fleet)
    return web.with_parameters({"fish.biomass": biomass})


def column(run, name):
    return getattr(run, name)["fleet"].tolist()


def test_a_constant_fleet_pays_to_replace_what_wears_out():
    run = es.simulate(fishery(), 1)
    assert [column(run, name)[0] for name in ("investment", "cost", "profit")] == [5, 7.5, 42.5]
    assert run.net_value[0] == 42.5


@pytest.mark.parametrize(
    ("resale", "capacity", "investment"),
    [(0, [5, 30, 27, 24.3], [255, 0, 0]), (4, [5, 30, 10, 10], [255, -4 * 17, 10])],
)
def test_a_given_effort_is_bought_a_year_ahead_and_never_exceeds_capacity(
    resale, capacity, investment
):
    run = es.simulate(fishery(behaviour=es.EffortPath([8, 30, 10]), resale=resale), 3)
    assert column(run, "effort") == approx([5, 30, 10, 10])
    assert column(run, "capacity") == approx(capacity)
    assert column(run, "investment") == approx(investment)


def test_given_purchases_and_sales_set_the_capacity_and_idle_capacity_has_its_cost():
    web = fishery(capacity=20, purchases=3, sales=0.5, resale=2, idle_cost=0.2)
    run = es.simulate(web, 1)
    assert column(run, "capacity") == approx([20, 9 + 3])
    assert column(run, "cost") == approx([0.5 * 5 + 0.2 * 15 + 10 * 3 - 2 * 9])


@pytest.mark.parametrize(("interest", "stock"), [(0, 150), (0.05, 200)])
def test_open_access_ends_where_profit_just_pays_for_the_capital(interest, stock):
    web = fishery(behaviour=es.OpenAccess(0.02), interest=interest)
    run = es.simulate(web, 500)
    assert run.biomass["fish"].iloc[-1] == approx(stock, rel=1e-3)
    found = es.equilibria(web).table
    assert found[found["stable"]]["biomass.fish"].tolist() == approx([stock])


def test_losses_lay_boats_up_and_only_a_resale_value_sells_them():
    sunk, resold = (
        es.simulate(fishery(40, es.OpenAccess(0.1), biomass=25, resale=resale), 1)
        for resale in (0, 5)
    )
    assert column(sunk, "capacity") == approx([40, 36])
    assert column(sunk, "effort") == approx([40, 36 * 0.25 / 0.5])
    assert column(sunk, "investment") == [0]
    sold = 0.1 * (10 + 5 * 0.1 * 40)  # exit × (the loss, and the yearly cost of not selling)
    assert column(resold, "capacity") == approx([40, 36 - sold])
    assert column(resold, "investment") == approx([-5 * sold])


def test_a_buy_back_is_a_transfer_and_seeps_back_under_open_access():
    web = fishery(42.5, es.OpenAccess(0.02), biomass=150)
    run = es.simulate(web.with_members(es.BuyBack("scheme", [0], share=0.4, price=8)), 30)
    assert column(run, "capacity")[:2] == approx([42.5, 25.5])
    assert run.welfare.loc[0, ["fleets", "state"]].tolist() == approx([8 * 17, -8 * 17])
    assert run.capacity["fleet"].loc[2:].max() > 42.5


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), resale=st.sampled_from([0, 4]), biomass=st.floats(20, 1000))
def test_vessels_books_add_up_and_effort_is_within_capacity(seed, resale, biomass):
    vessels = es.Vessels(120, 0.5, 0.2, cost_spread=0.3)
    web = fishery(30, vessels, biomass, resale=resale)
    run = es.simulate(web.with_members(es.BuyBack("scheme", [2], 0.3, 6)), 5, seed=seed)
    books = es.vessel_report(run).table.groupby("year").sum(numeric_only=True)
    for name in ("cost", "tax", "profit", "investment"):
        assert books[name].tolist() == approx(column(run, name), abs=1e-9)
    assert (run.effort <= run.capacity + 1e-12).all(axis=None)
    assert column(run, "tax")[2] < 0
    assert resale or min(column(run, "investment")) >= 0


@pytest.mark.parametrize("biomass", [25, 130, 600])
def test_many_vessels_invest_and_lay_up_as_open_access_does(biomass):
    fleets = (es.OpenAccess(0.02), es.Vessels(6000, 0.02, 0.02))
    smooth, agents = (es.simulate(fishery(40, f, biomass, resale=3), 2, seed=1) for f in fleets)
    for name, error in (("capacity", 0.5), ("effort", 0.5), ("investment", 7)):
        assert column(agents, name)[:2] == approx(column(smooth, name)[:2], abs=error)


def test_a_continued_run_and_a_model_file_keep_the_capital(tmp_path):
    for web in (fishery(40, es.OpenAccess(0.1), 25), fishery(40, es.EffortPath([30, 2, 2, 50]))):
        es.save(es.simulate(web, 1).continued(), tmp_path / "web.toml")
        later = es.simulate(es.load(tmp_path / "web.toml"), 3)
        assert np.allclose(later.net_value, es.simulate(web, 4).net_value[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resale": 11}, "must not exceed price"),
        ({"depreciation": 1.5}, "between 0 and 1"),
        ({"price": -1}, "at least 0"),
        ({"sales": 0.1}, "needs purchases"),
        ({"capacity": 9, "behaviour": es.OpenAccess(1)}, "follows profit"),
    ],
)
def test_impossible_capital_is_refused(options, message):
    with pytest.raises(es.InvalidValueError, match=message):
        fishery(**options)


def test_capacity_is_a_years_effort_however_the_seasons_share_it():
    web = fishery(capacity=4)
    web.seasons = 2
    web = web.with_members(replace(web.fleets["fleet"], seasonality=es.BySeason([2, 0])))
    run = es.simulate(web, 2)
    assert column(run, "effort") == column(run, "capacity") == approx([4, 5, 5])
    assert column(run, "investment") == approx([14, 5])


@pytest.mark.parametrize("effort", [0, 5])
def test_the_owners_smooth_path_beats_a_constant_effort_even_with_no_boats_at_first(effort):
    web, options = fishery(effort), {"keep_stocks": {"fish": 560}, "starts": 1}
    constant = es.SoleOwner(20, 0.05, "constant", **options).solve(web)
    path = es.SoleOwner(20, 0.05, smoothing=1, **options).solve(web)
    assert path.converged and constant.effort["fleet"] > 20
    assert path.value > constant.value > 900


def test_the_owner_sells_a_surplus_fleet_only_if_it_has_a_resale_value():
    owner = es.SoleOwner(15, 0.05, keep_stocks=True, starts=1)
    sunk, resold = (owner.solve(fishery(200, biomass=560, resale=r)) for r in (0, 8))
    assert column(sunk.run, "capacity")[1] == approx(180)
    assert column(resold.run, "capacity")[1] < 40
