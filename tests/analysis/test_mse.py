"""Management strategy evaluation."""

import numpy as np
import pytest
from pytest import approx

import ecosim as es

RULE = es.HarvestControlRule("hockey stick", rate=0.2, trigger=500)


def fishery(r=0.5):
    web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.r": r})
    return web.with_members(es.Noise("sea", "fish.biomass", 0.2))


@pytest.fixture(scope="module")
def result():
    webs = {"base": fishery(), "slow": fishery(0.3), "twin": fishery()}
    rules = {"rule": RULE, "effort": {"fleet": 20}, "msy": es.MSY()}
    return es.evaluate_strategies(webs, rules, years=20, runs=30, seed=3, discount=0.05)


def test_the_table_is_what_single_runs_give(result):
    web = fishery(0.3).with_effort({"fleet": 20})
    runs = [es.simulate(web, 20, seed=3, replicate=i) for i in range(30)]
    catch = np.array([run.catch["fish"] for run in runs])
    stock = np.array([run.biomass["fish"] for run in runs])
    row = result.table.loc["slow", "effort"]
    assert row["yield"] == approx(catch.mean())
    assert row["value"] == approx(np.mean([run.npv(0.05) for run in runs]))
    assert row["variability"] == approx(np.mean(abs(np.diff(catch)).sum(1) / catch[:, 1:].sum(1)))
    assert 0 < row["risk"] == approx(np.mean(stock.min(axis=1) < 250))
    assert row["green"] == 0  # F is 0.2, and Fmsy 0.15
    assert result.table.loc["base", "effort"]["green"] > 0.3


def test_shocks_are_shared_and_an_optimiser_believes_the_first_web(result):
    assert result.table.loc["base"].equals(result.table.loc["twin"])
    status = result.kobe.set_index(["web", "rule"]).sort_index()
    assert status.loc[("slow", "msy"), "F/Fmsy"].to_numpy() == approx(0.25 / 0.15, rel=1e-5)
    assert status.loc[("slow", "msy"), "B/Bmsy"].iloc[0] == approx(2, rel=1e-5)
    assert result.summary["worst_risk"].tolist() == result.table.loc["slow", "risk"].tolist()


def test_a_fits_kind_of_uncertainty_is_honoured_and_no_noise_is_noted():
    calm = es.catalog.gordon_schaefer()
    webs = {"calm": calm, "doubt": calm.with_members(es.Uncertainty("doubt", "fish.growth.r", 0.5))}
    found = es.evaluate_strategies(webs, [{"fleet": 20}], 30, 100, seed=1, limits={"fish": 400})
    assert found.table["risk"].iloc[0] == 0 < found.table["risk"].iloc[1] < 1
    assert [note[:24] for note in found.notes] == ['Web "calm" has no noise,']


@pytest.mark.parametrize(
    ("webs", "rules", "options", "words"),
    [
        ([fishery(), fishery()], [RULE], {}, "two webs are called"),
        (fishery(), [], {}, "at least one rule"),
        (fishery(), ["msy"], {}, "must be a policy"),
        (fishery(), {"few": {"trawl": 5}}, {}, 'rule "few" does not fit web'),
        (fishery(), [RULE], {"limits": {"cod": 1}}, "cod"),
    ],
)
def test_bad_input_is_refused(webs, rules, options, words):
    with pytest.raises(es.EcosimError, match=words):
        es.evaluate_strategies(webs, rules, **options)
