from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vessel_webs import fishery, vessels_of

import ecosim as es
from ecosim.model.vessels.auction import clear

SYSTEMS = ["shared", "individual", "tradable"]


def three_vessels(quota, tac=15, *others):
    """Each could land 10 in the first year, at a cost of 2, 4 and 6."""
    web = fishery(effort=3, tac=tac, count=3, size=1, entry=0, quota=quota)
    model = es.Ecosystem(web.with_members(*others), seed=0)
    for vessel, cost in zip(vessels_of(model), (1, 2, 3), strict=True):
        vessel.cost_factor = cost
    model.step()
    return es.vessel_report(model.run)


def test_the_marginal_vessel_sets_the_price():
    report = three_vessels("tradable")
    assert report.quota_price["tac"][0] == pytest.approx(0.6)
    assert list(report.table["landings"]) == pytest.approx([10, 5, 0])
    assert list(report.table["lease"]) == pytest.approx([-3, 0, 3])
    assert list(report.table["income"]) == pytest.approx([5, 3, 3])
    assert report.summary["rent"].item() == pytest.approx(11)


@pytest.mark.parametrize("quota", ["shared", "individual"])
def test_without_trade_each_lands_a_third(quota):
    report = three_vessels(quota)
    assert list(report.table["income"]) == pytest.approx([4, 3, 2])
    assert report.quota_price.empty


def test_quota_that_is_not_scarce_is_free():
    report = three_vessels("tradable", tac=40)
    assert report.quota_price["tac"][0] == 0
    assert list(report.table["landings"]) == pytest.approx([10, 10, 10])


def test_a_landings_tax_comes_out_of_the_price():
    report = three_vessels("tradable", 15, es.LandingsTax("levy", 0.25))
    assert report.quota_price["tac"][0] == pytest.approx(0.35)


def test_trade_moves_quota_to_cheaper_vessels_and_raises_the_rent():
    runs = {
        quota: es.simulate(fishery(30, 110, cost_spread=0.4, quota=quota), 40, seed=2)
        for quota in SYSTEMS
    }
    cost = {quota: run.cost["fleet"] / run.effort["fleet"] for quota, run in runs.items()}
    assert runs["tradable"].catch["fish"].to_numpy() == pytest.approx(110)
    assert (cost["tradable"] < cost["individual"]).iloc[:-1].all()
    assert runs["tradable"].npv(0.05) > max(runs[quota].npv(0.05) for quota in SYSTEMS[:2])

    traded, untraded = (es.vessel_report(runs[quota]) for quota in ("tradable", "individual"))
    first = traded.table.query("year == 0").join(traded.vessels["cost_factor"], ["fleet", "vessel"])
    assert (
        first.query("lease < 0")["cost_factor"].max()
        < first.query("lease > 0")["cost_factor"].min()
    )
    assert (first["income"] >= untraded.table.query("year == 0")["income"] - 1e-9).all()
    by_fate = traded.vessels.groupby("fate")["cost_factor"].mean()
    assert by_fate["left"] > max(by_fate["stayed"], by_fate["joined"])
    assert "joined" not in set(untraded.vessels["fate"])
    assert (traded.table.query("not active")["income"] > 0).any()


def test_under_a_control_rule_the_price_settles_at_the_rent_of_a_tonne():
    web = fishery(quota="tradable").with_members(es.HarvestControlRule("rule", rate=0.15))
    report = es.vessel_report(es.simulate(web, 50, seed=0))
    # The stock settles at K (1 - rate / r) = 700, where a tonne costs 2 / (0.01 × 700).
    assert report.quota_price["rule"].iloc[-1] == pytest.approx(1 - 2 / 7, rel=1e-5)


def test_vessels_stop_when_a_falling_price_meets_their_cost():
    web = fishery(effort=40, tac=390, quota="tradable")
    web.remove_link("fish", "fleet")
    web.add_fishing("fleet", "fish", 0.01, price=1, demand=es.LinearDemand(0.004))
    # 1 - 0.004 C = 2 / 10
    assert es.simulate(web, 1, seed=0).catch["fish"][0] == pytest.approx(200, rel=1e-6)


def test_a_fleet_without_individual_quota_keeps_its_part_of_the_race():
    web = fishery(effort=15, tac=100, quota="tradable", cost_spread=0.3)
    web.add(es.Fleet("others", effort=5))
    web.add_fishing("others", "fish", 0.01)
    assert list(es.simulate(web, 1, seed=0).landings.iloc[0]) == pytest.approx([75, 25])


def test_fleets_trade_with_each_other():
    web = fishery(effort=10, tac=100, quota="tradable")
    web.add(replace(web.fleets["fleet"], name="dear", cost=5))
    web.add_fishing("dear", "fish", 0.01, price=1)
    run = es.simulate(web.with_parameters({"tac.quota": 120}), 1, seed=0)
    assert list(run.landings.iloc[0]) == pytest.approx([100, 20])
    assert es.vessel_report(run).quota_price["tac"][0] == pytest.approx(0.5)


def test_in_a_mixed_fishery_only_the_choke_species_has_a_price():
    web = fishery(quota="tradable")
    web.add(es.Species("ray", 100, es.Logistic(0.2, 100)))
    web.add_fishing("fleet", "ray", 0.01)
    web.add(
        es.CatchQuota("fish tac", 150, species="fish"), es.CatchQuota("ray tac", 5, species="ray")
    )
    prices = es.vessel_report(es.simulate(web, 1, seed=0)).quota_price.iloc[0]
    assert prices.to_dict() == pytest.approx({"fish tac": 0, "ray tac": 8})


def test_cohorts_under_baranov_timing():
    web = es.catalog.cod_capelin()
    behaviour = es.Vessels(100, 1e4, 0.001, skill_spread=0.2, quota="tradable")
    web = web.with_members(
        replace(web.fleets["cod_fleet"], effort=5e5, behaviour=behaviour),
        es.CatchQuota("tac", 2e5, species="cod"),
    )
    run = es.simulate(web, 3, seed=0)
    assert run.catch["cod"].to_numpy() == pytest.approx(2e5)
    assert es.vessel_report(run).quota_price["tac"].between(1, 22.5).all()


@settings(max_examples=20)
@given(
    quota=st.sampled_from(SYSTEMS),
    timing=st.sampled_from(["simultaneous", "sequential", "baranov", "continuous"]),
    tac=st.sampled_from([0, 40, 120, 500]),
    cost=st.sampled_from([0, 2, 9, 30]),
    exponent=st.sampled_from([1, 1.2]),
    seed=st.integers(0, 99),
)
def test_the_books_balance(quota, timing, tac, cost, exponent, seed):
    web = fishery(tac=tac, count=30, size=2, quota=quota, skill_spread=0.3, cost_spread=0.3)
    web = web.with_members(es.LandingsTax("levy", 0.1), es.EffortTax("fee", 0.2))
    web = web.with_parameters(
        {"fleet.cost": cost, "fleet.idle_cost": 0.3, "fleet.cost_exponent": exponent}
    )
    web.timing, web.substeps = timing, 1
    run = es.simulate(web, 3, seed)
    books = run.reports["vessel_years"]
    totals = books.drop(columns="fleet").groupby("year").sum().reindex(range(3), fill_value=0)
    for name in ("effort", "landings", "revenue", "cost", "tax", "profit"):
        assert totals[name].to_numpy() == pytest.approx(getattr(run, name)["fleet"][:3], abs=1e-9)
    assert totals["lease"].to_numpy() == pytest.approx(0, abs=1e-5)
    assert (run.catch["fish"] <= tac).all()
    assert books["effort"].between(0, 2 * books["active"] + 1e-12).all()


@given(seed=st.integers(0, 999), quotas=st.integers(1, 3), power=st.integers(-6, 9))
def test_at_the_market_prices_nobody_would_rather_do_otherwise(seed, quotas, power):
    random = np.random.default_rng(seed)
    gains, needs = random.normal(1, 1, 30), random.random((quotas, 30)) * 10.0**power
    supply = needs.sum(axis=1) * random.uniform(0.05, 1.1, quotas)
    parts, prices = clear(gains, needs, supply)
    surplus, used = gains - prices @ needs, needs @ parts / supply
    assert parts[surplus > 1e-6] == pytest.approx(1)
    assert parts[surplus < -1e-6] == pytest.approx(0)
    assert (used < 1 + 1e-7).all()
    assert used[prices > 0] == pytest.approx(1)


def test_fleets_with_rising_costs_share_the_quota_at_equal_unit_cost():
    web = fishery(effort=20, tac=90, quota="tradable")
    web.add(replace(web.fleets["fleet"], name="dear"))
    web.add_fishing("dear", "fish", 0.01, price=1)
    costs = {"fleet.cost": 0.5, "dear.cost": 1, "fleet.cost_exponent": 2, "dear.cost_exponent": 2}
    run = es.simulate(web.with_parameters(costs), 1, seed=0)
    # 0.5 E1 = E2 and E1 + E2 = 9, so a unit of effort costs 3 and lands 10.
    assert list(run.effort.iloc[0]) == pytest.approx([6, 3], rel=1e-5)
    assert es.vessel_report(run).quota_price["tac"][0] == pytest.approx(0.7, rel=1e-5)


def test_quota_that_nobody_owns_goes_to_the_first_to_join():
    run = es.simulate(fishery(effort=0, tac=50, entry=1e3, quota="individual"), 2, seed=0)
    assert list(run.catch["fish"]) == pytest.approx([0, 50])


def test_a_market_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.model.vessels.market.MAX_ROUNDS", 1)
    with pytest.warns(es.EcosimWarning, match="did not converge in year 0"):
        es.simulate(fishery(tac=50, quota="tradable"), 1)
