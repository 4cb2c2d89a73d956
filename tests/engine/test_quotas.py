"""Quotas as managers write them: discards, chokes, limits on change, banking and targets."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_webs import TIMINGS

import ecosim as es

BAN = es.LandingObligation("ban")


def mixed(*policies, timing="simultaneous", survival=None, effort=10):
    """A year's fishing meets 100 of cod, of which 20 are unwanted, and 200 of hake."""
    web = es.FoodWeb(timing=timing, substeps=2)
    web.add(*(es.Species(name, 1000, es.Logistic(0.8, 1000)) for name in ("cod", "hake")))
    web.add(es.Fleet("trawl", effort))
    web.add_fishing("trawl", "cod", 0.01, 1, discard=0.2, discard_survival=survival)
    web.add_fishing("trawl", "hake", 0.02, 1)
    return web.with_members(*policies)


def tac(quota, on="landings", species="cod", **options):
    return es.CatchQuota(species + " tac", quota, species=species, on=on, **options)


@pytest.mark.parametrize(
    ("policies", "survival", "effort", "catch", "discards", "revenue", "choke"),
    [
        ([], 0.5, 10, 90, 10, 280, ""),
        ([tac(40, "catch")], None, 4, 40, 8, 32 + 80, "cod"),
        ([tac(45, "catch")], 0.5, 5, 45, 5, 40 + 100, "cod"),
        ([tac(40)], None, 10, 100, 60, 40 + 200, ""),
        ([tac(40)], 0.5, 10, 70, 30, 40 + 200, ""),
        ([tac(40), tac(150, species="hake")], None, 7.5, 75, 35, 40 + 150, "hake"),
        ([tac(40), tac(150, "catch", "hake")], None, 7.5, 75, 35, 40 + 150, "hake"),
        ([tac(40), tac(150, species="hake"), BAN], 0.5, 4, 40, 0, 32 + 80, "cod"),
        ([es.LandingObligation("ban", exempt=0.05), tac(38)], None, 4, 40, 2, 32 + 80, "cod"),
    ],
)
def test_a_mixed_fishery(policies, survival, effort, catch, discards, revenue, choke):
    run = es.simulate(mixed(*policies, survival=survival), 1)
    found = [getattr(run, name).iloc[0, 0] for name in ("effort", "catch", "discards", "revenue")]
    assert found == approx([effort, catch, discards, revenue], abs=1e-9)
    assert run.biomass.loc[1, "cod"] == approx(1000 - catch)
    assert run.choke_species.loc[0, "trawl"] == choke


@settings(max_examples=8)
@given(
    timing=st.sampled_from(TIMINGS),
    seasons=st.sampled_from([1, 2]),
    cod=st.floats(1, 60),
    hake=st.floats(1, 150),
    banned=st.booleans(),
)
def test_landings_never_exceed_their_quota(timing, seasons, cod, hake, banned):
    web = mixed(tac(cod), tac(hake, species="hake"), *[BAN] * banned, timing=timing, survival=0.3)
    web.seasons = seasons
    run = es.simulate(web, 1)
    used = (run.catch - run.discards).loc[0] / [cod, hake]
    assert (used <= 1 + 1e-12).all()
    assert (used.max() if banned else used.min()) == approx(1, rel=1e-6)
    assert run.quota_used.loc[0].tolist() == approx((used * [cod, hake]).tolist())
    assert not banned or used[run.choke_species.loc[0, "trawl"]] == approx(1, rel=1e-6)


def test_only_dead_discards_feed_the_detritus():
    web = mixed(tac(40), survival=0.5)
    web.add(es.Species("detritus", 0))
    web.add_recycling("trawl", "detritus")
    assert es.simulate(web, 1).biomass.loc[1, "detritus"] == approx(30)


def test_a_quota_changes_by_at_most_a_share_but_closes_and_reopens_at_once():
    advice = es.TimeSeries("advice", "cod tac.quota", [80, 80, 10, 0, 30, 31])
    run = es.simulate(mixed(tac(1, max_change=0.2, last_quota=50), advice), 5)
    assert run.quota["cod tac"].tolist() == approx([60, 72, 57.6, 0, 30, 31])


def test_unused_quota_is_banked_and_an_excess_is_paid_back():
    web = mixed(tac(20, "catch", banking=0.25, borrowing=0.1)).with_effort({"trawl": [0, 9, 9, 0]})
    run = es.simulate(web, 4)
    assert run.quota["cod tac"].tolist() == approx([22, 27, 20, 20, 27])
    assert run.catch["cod"].tolist() == approx([0, 27, 20, 0])


def test_steady_states_batches_and_files_follow_the_rules(tmp_path):
    options = {"max_change": 0.1, "banking": 0.1, "borrowing": 0.1, "on": "landings"}
    web = mixed(es.HarvestControlRule("rule", 0.05, species="cod", delay=1, **options), BAN)
    es.save(web, tmp_path / "web.toml")
    run = es.simulate(es.load(tmp_path / "web.toml"), 150)
    stock = 1000 * (1 - 0.05 / 0.8)
    assert run.biomass["cod"].iloc[-1] == approx(stock)
    found = es.equilibria(web).table
    assert found[found["stable"]]["biomass.cod"].tolist() == approx([stock])
    table = es.sweep(web, {"rule.borrowing": [0, 0.1]}, years=150, discount=0.05, workers=1)
    assert table["npv"].iloc[0] < table["npv"].iloc[1] == approx(run.npv(0.05))


def aged():
    web = es.FoodWeb(timing="baranov")
    ages = {"numbers": [900, 100, 400], "weight": [1, 2, 3], "maturity": [0, 1, 1]}
    recruitment = es.BevertonHolt(1000, 300)
    web.add(
        es.Species.from_ages("cod", first_age=1, mortality=0.2, recruitment=recruitment, **ages)
    )
    web.add(es.Fleet("trawl", 2))
    web.add_fishing("trawl", "cod", 1, 1, selectivity=[0, 0.5, 1])
    return web


@pytest.mark.parametrize(("fbar", "top"), [(None, 0.3), ((2, 3), 0.4)])
def test_a_target_f_is_met_in_every_year(fbar, top):
    run = es.simulate(aged().with_members(es.TargetF("tac", 0.3, species="cod", fbar=fbar)), 4)
    assert run.effort["trawl"].tolist() == approx([top] * 5)


def test_f40_leaves_that_share_of_the_spawners_per_recruit(tmp_path):
    def spawners(f):
        return 2 + 3 * math.exp(-0.2 - f / 2) / (1 - math.exp(-0.2 - f))

    rule = es.target_rule(aged(), "tac", "F40%")
    assert spawners(rule.rate) / spawners(0) == approx(0.4, rel=1e-5)
    file = tmp_path / "web.toml"
    es.save(aged().with_members(rule), file)
    file.write_text(file.read_text().replace(f"rate = {rule.rate!r}", 'rate = "0.5 F40%"'))
    assert es.load(file).policies["tac"].rate == approx(rule.rate / 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tac(1, "discards"), "quota base"),
        (lambda: tac(1, banking=2), "between 0 and 1"),
        (lambda: tac(1, last_quota=2), "only with max_change"),
        (lambda: es.HarvestControlRule("tac", "Fmsy"), "es.target_rule"),
        (lambda: es.target_rule(mixed(), "tac", "Fmsy"), "Give species"),
        (lambda: es.target_rule(mixed(), "tac", "F0.1", species="cod"), "needs cohorts"),
        (lambda: es.target_rule(aged(), "tac", "Fpa"), "a target is"),
        (lambda: aged().add(es.TargetF("tac", 1, species="cod", fbar=(2, 9))), "ages 1 to 3"),
    ],
)
def test_impossible_rules_are_refused(build, message):
    with pytest.raises(es.EcosimError, match=message):
        build()
