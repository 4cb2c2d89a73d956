"""The policy instruments, as they act in a run."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es

TIMINGS = ["simultaneous", "sequential", "baranov", "continuous"]
ROUNDING = 1 + 1e-9


def baltic(timing="simultaneous"):
    web = es.catalog.baltic()
    web.timing = timing
    return web


def textbook(effort):
    return es.catalog.gordon_schaefer().with_effort({"fleet": effort})


def test_popes_warning_a_total_effort_quota_suits_only_one_mix():
    # Case 2 peaks at a total F of 0.7128 when fished 1:2. At 2:1, pilchard's F passes its r.
    web = es.catalog.pilchard_anchovy(case=2).with_members(es.EffortQuota("days", quota=0.7128))
    suited, other = (
        es.simulate(web.with_effort({"pilchard_fleet": p, "anchovy_fleet": a}), 200)
        for p, a in [(1, 2), (2, 1)]
    )
    assert other.effort.sum(axis=1).tolist() == pytest.approx([0.7128] * 201)
    assert suited.catch.iloc[-1].sum() == pytest.approx(572.63, abs=0.005)
    assert other.biomass.iloc[-1]["pilchard"] < 0.01


def test_popes_warning_a_total_catch_quota_destroys_a_stock_under_another_mix():
    # Case 2 can yield 572.63 with F tied 1:2, but only 407.02 with F tied 2:1.
    web = es.catalog.pilchard_anchovy(case=2).with_members(es.CatchQuota("total", quota=550))
    suited, other = (
        es.simulate(web.with_effort({"pilchard_fleet": p, "anchovy_fleet": a}), 80)
        for p, a in [(0.5, 1.0), (1.0, 0.5)]
    )
    assert suited.catch.iloc[-1].sum() == pytest.approx(550)
    assert (suited.biomass.iloc[-1] > 500).all()
    assert other.biomass.iloc[-1]["pilchard"] < 0.01


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=10)
@given(
    cod=st.floats(0, 2e5),
    total=st.floats(0, 5e5),
    passive=st.floats(0, 2000),
    trawl=st.floats(0, 2000),
)
def test_no_quota_is_ever_exceeded(timing, cod, total, passive, trawl):
    web = baltic(timing).with_effort({"passive": passive, "trawl": trawl})
    web.add(es.CatchQuota("tac", quota=cod, species="cod"), es.CatchQuota("all", quota=total))
    catch = es.simulate(web, 4).catch
    assert (catch["cod"] <= cod * ROUNDING + 1e-9).all()
    assert (catch.sum(axis=1) <= total * ROUNDING + 1e-9).all()


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_quota_that_binds_is_filled_and_a_loose_one_changes_nothing(timing):
    web = baltic(timing)
    tight, loose = (
        es.simulate(web.with_members(es.CatchQuota("tac", quota=quota, species="cod")), 5)
        for quota in (50_000, 500_000)
    )
    assert tight.catch["cod"].tolist() == pytest.approx([50_000] * 5, rel=1e-9)
    np.testing.assert_allclose(loose.biomass, es.simulate(web, 5).biomass, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "species"),
    [("young_and_old", "fish"), ("generations", "predator"), ("cod_capelin", "capelin")],
)
def test_a_quota_on_cohorts_is_in_mass(model, species):
    web = es.catalog.MODELS[model]()
    quota = es.simulate(web, 1).catch.loc[0, species] / 3
    catch = es.simulate(web.with_members(es.CatchQuota("tac", quota, species=species)), 15).catch
    assert catch.loc[0, species] == pytest.approx(quota, rel=1e-6)
    assert catch[species].max() <= quota * ROUNDING


def test_a_mixed_fleet_stops_at_its_first_exhausted_quota():
    # In a full year, trawl takes 120,000 herring and 28,000 cod, and passive 40,000 cod.
    web = baltic().with_members(
        es.CatchQuota("herring_tac", quota=30_000, species="herring"),
        es.CatchQuota("cod_tac", quota=37_000, species="cod"),
    )
    run = es.simulate(web, 1)
    assert run.effort.loc[0].to_dict() == pytest.approx({"trawl": 25, "passive": 75})
    assert run.flows.loc[0, ("cod", "trawl")] == pytest.approx(7_000)
    assert run.cost.loc[0, "trawl"] == pytest.approx(25 * 450)


def test_a_choke_species_leaves_the_other_quota_unfilled():
    web = baltic().with_members(
        es.CatchQuota("herring_tac", quota=100_000, species="herring"),
        es.CatchQuota("cod_tac", quota=34_000, species="cod"),
    )
    assert es.simulate(web, 1).catch.loc[0].tolist() == pytest.approx([60_000, 34_000])


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=5)
@given(per_mass=st.floats(-1, 1), per_effort=st.floats(-100, 100))
def test_taxes_are_transfers(timing, per_mass, per_effort):
    web = baltic(timing).with_effort({"passive": 80, "trawl": 120})
    taxes = es.LandingsTax("levy", per_mass, species="cod"), es.EffortTax("fee", per_effort)
    free, taxed = es.simulate(web, 3), es.simulate(web.with_members(*taxes), 3)
    paid = per_mass * free.catch["cod"] + per_effort * 200
    np.testing.assert_allclose(taxed.tax.sum(axis=1), paid, atol=1e-6)
    np.testing.assert_allclose(taxed.profit + taxed.tax, free.profit, atol=1e-6)
    np.testing.assert_allclose(taxed.net_value, free.net_value, atol=1e-6)


@pytest.mark.parametrize(
    ("policy", "stock"),
    [
        (es.LandingsTax("levy", rate=0.5), 2 / (0.01 * (1 - 0.5))),
        (es.EffortTax("fee", rate=1), (2 + 1) / 0.01),
        (es.EffortTax("subsidy", rate=-0.5), (2 - 0.5) / 0.01),
        (es.LimitedEntry("cap", max_effort=20), 600),
    ],
)
def test_open_access_settles_where_the_policy_leaves_it(policy, stock):
    run = es.simulate(es.catalog.gordon_schaefer().with_members(policy), 800)
    assert run.biomass.iloc[-1, 0] == pytest.approx(stock, rel=1e-4)


def test_a_quota_alone_saves_the_stock_but_idle_boats_eat_the_rent():
    web = es.catalog.gordon_schaefer().with_parameters({"fleet.idle_cost": 2})
    run = es.simulate(web.with_members(es.CatchQuota("tac", quota=120)), 500)
    assert run.biomass.iloc[-1, 0] == pytest.approx(600)
    assert (run.effort.iloc[-1, 0], run.capacity.iloc[-1, 0]) == pytest.approx((20, 120 / 2))


def test_a_closure_stops_only_the_fleets_and_years_it_covers():
    run = es.simulate(baltic().with_members(es.Closure("ban", [2, 3], species="herring")), 6)
    assert list(run.landings.index[run.landings["trawl"] == 0]) == [2, 3]
    assert (run.landings["passive"] > 0).all()


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_a_control_rule_sets_the_catch_from_the_stock_it_sees(delay):
    rule = es.HarvestControlRule("rule", rate=0.3, trigger=800, limit=200, delay=delay)
    run = es.simulate(textbook(90).with_members(rule), 15)
    seen = run.biomass["fish"].shift(delay, fill_value=1000)[:-1]
    quota = 0.3 * seen * np.clip((seen - 200) / 600, 0, 1)
    np.testing.assert_allclose(run.catch["fish"], np.minimum(quota, 0.9 * run.biomass["fish"][:-1]))


def test_a_control_rules_error_is_lognormal_and_unbiased():
    web = textbook(90).with_members(es.HarvestControlRule("rule", rate=0.1, error=0.3))
    run = es.simulate(web, 3000, seed=1)
    error = run.fishing_rate["fish"] / 0.1
    assert error.mean() == pytest.approx(1, abs=3 * 0.3 / 3000**0.5)
    assert np.log(error).std() == pytest.approx(0.3, abs=3 * 0.3 / 6000**0.5)


def test_error_and_delay_make_a_rule_riskier():
    rule = es.HarvestControlRule("rule", rate=0.3, trigger=500)
    rules = {"exact": rule, "blurred": replace(rule, error=0.3, delay=3)}
    table = es.compare(textbook(90), 50, regimes=rules, runs=200, seed=1).table
    assert table.loc["exact", "risk"] == 0 < table.loc["blurred", "risk"]


@dataclass(frozen=True)
class Escapement(es.Policy):
    leave: float

    def allowed_catch(self, biomass):
        return np.maximum(biomass - self.leave, 0)


def test_a_users_own_policy_acts_like_the_others():
    run = es.simulate(textbook(90).with_members(Escapement("spare", leave=500)), 3)
    assert run.catch["fish"].tolist() == pytest.approx([500, 0, 125], abs=1e-6)
