"""Distributions of noise, collapse, and errors of observation and implementation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import ecosim as es

ESCAPEMENT = es.FeedbackRule(
    "rule", ["fish.biomass"], [[600, 1000]], [[0, 400]], [[0.01]], [100], fleets="fleet"
)


def fishery(*members, effort=100):
    return es.catalog.gordon_schaefer().with_effort({"fleet": effort}).with_members(*members)


def first_catches(web):
    return es.ensemble(web, 1, 400, seed=1).table["mean_catch.fish"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"sigma": 0.2, "distribution": "uniform"}, stats.uniform(800, 400)),
        ({"sigma": 0.2, "distribution": "normal"}, stats.norm(1000, 200)),
        ({"sigma": 50, "distribution": "uniform", "additive": True}, stats.uniform(950, 100)),
    ],
)
def test_noise_has_its_distribution(options, expected):
    web = fishery(es.Noise("sea", "fish.biomass", **options), effort=0)
    stocks = es.ensemble(web, 1, 1000, seed=1).table["final_biomass.fish"]
    assert stats.kstest(stocks, expected.cdf).pvalue > 0.01


def test_a_collapse_is_paid_once_and_lasts_though_the_stock_recovers():
    run = es.simulate(fishery(es.Collapse("end", 300, penalty=1000), effort=60), 30)
    assert run.survival["end"].tolist() == [1, 1] + [0] * 29
    assert run.npv(0) == pytest.approx(480 + 120 - 1000)
    assert run.biomass["fish"].iloc[-1] > 990


def test_a_blurred_collapse_weights_value_by_survival():
    run = es.simulate(fishery(es.Collapse("end", 500, penalty=10, width=0.5), effort=10), 1)
    assert run.npv(0) == pytest.approx(0.8 * 80 - 0.2 * 10)  # 1 / (1 + 0.5²) survives


@dataclass(frozen=True)
class OwnRule(es.Policy):
    def allowed_effort(self, effort, year, state):
        return state.biomass_of("fish") / 100


@pytest.mark.parametrize(
    ("rule", "caught"),
    [
        (es.HarvestControlRule("rule", rate=0.1), 80),
        (OwnRule("rule"), 80),
        (ESCAPEMENT, 250),
        (replace(ESCAPEMENT, instrument="quota"), 200),
    ],
)
def test_any_rule_sees_the_error_of_observation(rule, caught):
    run = es.simulate(fishery(rule, es.Shock("bias", "fish.observation", 0, 0.8)), 1)
    assert run.catch["fish"][0] == pytest.approx(caught)
    assert run.biomass["fish"][0] == 1000


@pytest.mark.parametrize(
    "rule",
    [
        es.CatchQuota("rule", 400),
        es.EffortQuota("rule", 40),
        ESCAPEMENT,
        replace(ESCAPEMENT, instrument="quota"),
    ],
)
def test_any_rule_is_implemented_with_error(rule):
    slip = es.Noise("slip", "fleet.implementation", 0.1, distribution="uniform")
    assert (
        stats.kstest(first_catches(fishery(rule, slip)), stats.uniform(360, 80).cdf).pvalue > 0.01
    )


@pytest.mark.parametrize("instrument", ["effort", "quota"])
def test_a_feedback_rule_raises_effort_and_is_saved_as_data(instrument, tmp_path):
    web = es.catalog.gordon_schaefer().with_members(replace(ESCAPEMENT, instrument=instrument))
    es.save(web, tmp_path / "web.toml")
    web = es.load(tmp_path / "web.toml")
    assert es.simulate(web, 1).effort["fleet"][0] == pytest.approx(40)
    # B - 600 = 0.5 B (1 - B / 1000)
    steady = es.equilibria(web).table["biomass.fish"]
    assert steady.max() == pytest.approx(-500 + np.sqrt(1_450_000))


def test_a_rule_that_reads_the_year_follows_the_calendar_and_ends_on_its_last():
    tables = [[0, 1000], [0, 10]], [[0, 200, 0, -50]], [[0.01, 0]], [100]
    rule = es.FeedbackRule("rule", ["fish.biomass", "year"], *tables, fleets="fleet", additive=True)
    run = es.simulate(fishery(rule).with_calendar(2000), 15)
    expected = 0.2 * run.biomass["fish"] - 5 * np.minimum(np.arange(16), 10)
    np.testing.assert_allclose(run.catch["fish"], expected.iloc[:-1])
    assert rule.in_long_run().decide({"fish": 1000, "year": 0})["harvest"].item() == 150


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"harvest": [[0]]}, "harvest needs a list of 2"),
        ({"knots": [[5, 1]]}, "rising"),
        ({"max_effort": [np.nan]}, "finite"),
        ({"observes": ["fsh.biomass"]}, "fsh"),
        ({"observes": ["fish"]}, "can observe"),
        ({"fleets": None}, "name its fleets"),
    ],
)
def test_a_faulty_rule_is_refused(changes, words):
    with pytest.raises(es.EcosimError, match=words):
        fishery(replace(ESCAPEMENT, **changes))
