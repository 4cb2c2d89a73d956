import tracemalloc

import mesa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ecosim as es
from ecosim.analysis.batch.spread import Spread

DOUBT = {"fish.growth.r": stats.uniform(0.4, 0.2), "fleet.cost": stats.lognorm(0.2, scale=2)}


def test_without_noise_every_run_is_the_closed_form(fishery):
    result = es.ensemble(fishery, 10, 1500, seed=0, discount=0.05)
    assert result.npv.to_numpy() == pytest.approx(80 * (1 - 1.05**-10) / (1 - 1 / 1.05))
    for variable, value, rows in [("biomass", 600, 11), ("effort", 20, 11), ("catch", 120, 10)]:
        assert result.quantiles(variable).to_numpy() == pytest.approx(np.full((rows, 5), value))
        assert result.mean(variable).to_numpy() == pytest.approx(np.full((rows, 1), value))
    assert result.risk().to_dict() == {"fish": 0}


def test_risk_and_quantiles_follow_the_lognormal(fishery):
    web = fishery.with_members(es.Noise("sea", "fish.growth", sigma=0.4))
    result = es.ensemble(web, 1, 40_000, seed=1)
    next_year = stats.lognorm(0.4, loc=480, scale=120 * np.exp(-0.08))
    assert result.risk({"fish": 560})["fish"] == pytest.approx(next_year.cdf(560), abs=0.008)
    levels = [0.01, 0.5, 0.9]
    found = result.quantiles(levels=levels).loc[1, "fish"].to_numpy()
    assert next_year.cdf(found) == pytest.approx(levels, abs=0.008)


def test_collapse_counts_even_if_the_stock_recovers(fishery):
    web = fishery.with_members(es.Shock("spill", "fish.biomass", year=2, factor=0.5))
    result = es.ensemble(web, 60, 4000, seed=1, parameters={"spill.factor": stats.uniform(0, 0.4)})
    assert result.risk()["fish"] == (result.table["spill.factor"] < 0.1).mean()
    assert result.risk()["fish"] == pytest.approx(0.25, abs=0.03)
    assert result.quantiles(levels=0.05).iloc[-1, 0] == pytest.approx(600, rel=0.01)


def test_extinction_is_below_a_limit_of_zero(fishery):
    assert es.ensemble(fishery.with_effort({"fleet": 500}), 3, 2).risk({"fish": 0})["fish"] == 1


def test_draws_follow_their_distributions_independently(fishery):
    table = es.ensemble(fishery, 200, 2000, seed=1, parameters=DOUBT).table
    for path, distribution in DOUBT.items():
        assert stats.kstest(table[path], distribution.cdf).pvalue > 0.01
    assert abs(table["fish.growth.r"].corr(table["fleet.cost"])) < 0.07
    expected = 1000 * (1 - 0.2 / table["fish.growth.r"])
    np.testing.assert_allclose(table["final_biomass.fish"], expected)


def test_a_run_depends_on_the_seed_and_its_index_alone(noisy):
    whole = es.ensemble(noisy, 8, 150, seed=7, parameters=DOUBT, keep="runs")
    few = es.ensemble(noisy, 8, 70, seed=7, parameters=dict(reversed(DOUBT.items())), chunk_size=23)
    pd.testing.assert_frame_equal(few.table, whole.table[:70], check_exact=True, check_like=True)
    shorter = es.ensemble(noisy, 3, 150, seed=7, parameters=DOUBT, keep="runs")
    pd.testing.assert_frame_equal(shorter.paths(), whole.paths()[:4], check_exact=True)
    replay = whole.replay(131)
    np.testing.assert_allclose(replay.biomass["fish"], whole.paths()["fish", 131], rtol=1e-12)
    assert replay.npv(0) == pytest.approx(whole.npv[131])


def test_run_zero_is_what_simulate_gives(noisy):
    assert es.ensemble(noisy, 9, 1, seed=3).npv[0] == pytest.approx(es.simulate(noisy, 9, 3).npv(0))


def test_a_chosen_seed_is_kept(noisy):
    first = es.ensemble(noisy, 5, 3)
    assert first.table.equals(es.ensemble(noisy, 5, 3, first.seed).table)
    assert not first.table.equals(es.ensemble(noisy, 5, 3).table)


def test_summaries_match_the_kept_runs_whatever_the_chunks(noisy):
    web = noisy.with_members(es.CatchQuota("tac", 115))
    kept = es.ensemble(web, 6, 7300, seed=1, keep="runs")
    summary, other = (es.ensemble(web, 6, 7300, seed=1, chunk_size=n) for n in (None, 777))
    for variable in ("biomass", "catch"):
        assert summary.quantiles(variable).equals(other.quantiles(variable))
        assert summary.mean(variable).equals(other.mean(variable))
        np.testing.assert_allclose(
            summary.mean(variable)["fish"], kept.paths(variable).mean(axis=1)
        )
        np.testing.assert_allclose(summary.quantiles(variable), kept.quantiles(variable), rtol=2e-3)
        assert summary.quantiles(variable, [0, 1]).equals(kept.quantiles(variable, [0, 1]))
    assert summary.quantiles("catch", 0.75).to_numpy() == pytest.approx(115, rel=1e-12)


@given(st.integers(0, 100), st.floats(0, 0.9), st.floats(0, 1))
def test_a_counted_quantile_has_about_the_right_rank(seed, extinct, level):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, 3, 4500) * (rng.random(4500) > extinct)
    spread = Spread(1, 1, 1000)
    spread.add([values[None]])
    spread.finish()
    found = spread.quantile(slice(None), level).item()
    assert (values < found).mean() - 0.004 <= level <= (values <= found).mean() + 0.004


def test_memory_does_not_grow_with_runs_times_years(noisy):
    def peak(runs):
        tracemalloc.start()
        es.ensemble(noisy, 200, runs, seed=1, chunk_size=1000, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    one_series = 8 * 200 * (8000 - 3000)
    peak(1)  # imports and tracing
    assert peak(8000) - peak(3000) < one_series / 4


class Storm(mesa.Agent):
    def fishing(self):
        self.model.species["fish"].biomass *= self.model.rng.uniform(0.5, 1)


def test_mesa_agents_get_their_own_random_numbers_in_each_run(fishery):
    fishery.add_agent(Storm)
    with pytest.warns(es.EcosimWarning, match="one by one") as caught:
        result, again = (es.ensemble(fishery, 4, 6, seed=1, chunk_size=n) for n in (1, 4))
    assert len(caught) == 2
    assert result.npv.nunique() == 6
    assert result.table.equals(again.table)


def test_tables_and_text_for_a_web_with_no_fleet(noisy):
    noisy.remove("fleet")
    result = es.ensemble(noisy, 4, 20, seed=1)
    tables = result.tables()
    assert list(tables["quantiles"]) == [
        "variable",
        "year",
        "name",
        "5%",
        "25%",
        "50%",
        "75%",
        "95%",
    ]
    assert len(tables["quantiles"]) == 5 + 4 + 4
    assert "20 runs of 4 years, seed 1" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be"),
        ({"years": 0}, "years must be"),
        ({"seed": -1}, "seed must be"),
        ({"runs": 10**12}, r"would need about [\d,.]+ GiB"),
        ({"runs": 10**7, "years": 10**5, "keep": "runs"}, 'keep="summaries"'),
        ({"keep": "all"}, "summaries"),
        ({"parameters": {"fish.growth.R": stats.uniform()}}, 'Did you mean "fish.growth.r"'),
        ({"parameters": {"fleet.cost": 3}}, "needs a scipy.stats distribution"),
        ({"parameters": {"fleet.cost": stats.norm}}, "with its arguments"),
        ({"parameters": {"fleet.cost": stats.norm(0, 1)}}, r'run \d+ drew .*"fleet.cost"'),
    ],
)
def test_bad_requests(noisy, options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.ensemble(noisy, **({"years": 5, "runs": 50, "seed": 1} | options))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda result: result.paths(), 'keep="runs"'),
        (lambda result: result.quantiles("biomas"), 'Did you mean "biomass"'),
        (lambda result: result.quantiles(levels=[95]), "between 0 and 1"),
        (lambda result: result.risk({"fsh": 1}), 'Did you mean "fish"'),
        (lambda result: result.risk(100), "species: biomass"),
        (lambda result: result.replay(5), "0 to 4"),
    ],
)
def test_bad_questions(noisy, question, message):
    with pytest.raises(es.EcosimError, match=message):
        question(es.ensemble(noisy, 2, 5, seed=1))


def test_an_ensemble_with_nothing_random_says_so(fishery, noisy):
    assert "alike" in repr(es.ensemble(fishery, 2, 3))
    assert "alike" not in repr(es.ensemble(noisy, 2, 3))
