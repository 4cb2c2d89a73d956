from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import ecosim as es

OWNED = ["best constant", "best path"]


@pytest.fixture(scope="module")
def baltic():
    return es.compare(es.catalog.baltic(), years=40, discount=0.035)


@pytest.fixture
def textbook():
    return es.catalog.gordon_schaefer()


@pytest.fixture
def noisy(textbook):
    return textbook.with_members(es.Noise("sea", on="fish.growth", sigma=0.4))


def test_baltic_matches_the_independent_values(baltic):
    table = baltic.table
    assert list(table.index) == ["open access", "nash", *OWNED]
    assert table.loc["open access", "npv"] == pytest.approx(558_731.9, abs=0.05)
    assert table.loc["best constant", "npv"] == pytest.approx(674_820.7, abs=0.05)
    efforts = baltic.mean_effort
    assert efforts.loc["best constant"].tolist() == pytest.approx([100.756, 92.010], rel=1e-3)
    assert efforts.loc["nash"].tolist() == pytest.approx([114.378, 105.172], rel=1e-3)
    assert baltic.benchmark == "best path"
    assert table["rent_lost"].tolist() == list(table.loc["best path", "npv"] - table["npv"])
    assert baltic.seed is None


def test_the_default_path_rebuilds_to_the_golden_rule_without_pulses_or_mining(baltic):
    run = baltic.runs["best path"]
    golden = pd.Series({"herring": 1_893_162, "cod": 429_951})
    assert (run.biomass.iloc[20:] / golden - 1).abs().max().max() < 0.0101
    assert run.effort.diff().abs().max().max() < 10
    assert baltic.table.loc["best path", "npv"] > 674_820.7


def test_pulses_can_be_asked_for():
    options = {"pulses": True, "max_effort": 500, "keep_stocks": True}
    result = es.compare(es.catalog.baltic(), 40, 0.035, ["best path"], **options)
    assert result.table.loc["best path", "npv"] >= 1_000_000
    assert (result.final_biomass.iloc[0] >= np.array([1_500_000, 400_000]) * (1 - 1e-6)).all()


def test_pulses_have_a_stated_limit_by_default(textbook):
    web = textbook.with_parameters({"fish.biomass": 100, "fleet.cost": 0.5, "fleet.effort": 1})
    result = es.compare(web, 8, 0.05, OWNED, pulses=True)
    limit = 5 * result.mean_effort.loc["best constant", "fleet"]
    assert result.runs["best path"].effort["fleet"].max() <= limit * (1 + 1e-6)
    assert "up to 5 times" in " ".join(result.notes)


@pytest.mark.parametrize("years", [1, 5, 40])
def test_no_horizon_lets_the_owner_mine_the_stock(textbook, years):
    left = es.compare(textbook, years, 0.05).final_biomass["fish"]
    assert (left[OWNED] >= 0.99 * 567.617 - 1e-3).all()


def test_a_stock_that_cannot_be_rebuilt_in_time_does_not_make_the_owner_fail(textbook):
    result = es.compare(textbook.with_parameters({"fish.biomass": 50}), 3, 0.05)
    assert result.table["converged"].all()
    assert (result.final_biomass.loc[OWNED, "fish"] > 50).all()


def test_winning_by_mining_is_charged_at_the_shadow_price(textbook):
    web = textbook.with_parameters({"fish.biomass": 567.617})
    result = es.compare(web, 2, 0.05, {"owner": "best constant", "miner": {"fleet": 40}})
    miner, left = result.table.loc["miner"], result.final_biomass["fish"]
    shadow_price = 1.05 * (1 - 2 / (0.01 * 567.617))  # the margin on a fish caught a year before
    shortfall = left["owner"] - left["miner"]
    assert result.benchmark == "owner"
    assert miner["stock_lost"] == pytest.approx(shadow_price * shortfall / 1.05**2, rel=1e-5)
    assert miner["rent_lost"] < 0 < miner["rent_lost"] + miner["stock_lost"]
    assert any('negative for "miner"' in note for note in result.notes)


@pytest.mark.parametrize("name", es.catalog.MODELS)
def test_every_catalog_model_shows_the_tragedy(name):
    table = es.compare(es.catalog.MODELS[name]()).table
    assert table["converged"].all()
    assert table.loc["open access", "long_run_rent"] == 0 < table.loc["best path", "long_run_rent"]
    if name != "copes":  # where consumers get most of the rent that the fleet loses
        assert table.loc["open access", "rent_lost"] > 0.1 * table.loc["best path", "npv"]
    assert (table["rent_lost"] >= 0).all()


def test_extinctions_are_named_with_their_year():
    table = es.compare(es.catalog.baltic(costs="low"), 80, regimes=["open access"]).table
    assert table.loc["open access", "extinctions"].startswith("herring (year 70)")


@pytest.mark.parametrize("effort", [5, 0, [5, 10]])
def test_a_fleet_of_given_effort_gets_a_stated_entry_rule(textbook, effort):
    result = es.compare(textbook.with_effort({"fleet": effort}), 600, regimes=["open access"])
    assert result.final_biomass.loc["open access", "fish"] == pytest.approx(200, rel=1e-3)
    assert result.runs["open access"].web.fleets["fleet"].behaviour.entry == pytest.approx(0.05 / 2)
    assert any('no rule of entry for "fleet"' in note for note in result.notes)


def test_a_managed_web_is_shown_as_given_and_without_its_policies(textbook):
    quota = es.CatchQuota("tac", quota=60)
    web = textbook.with_members(quota, es.Shock("cut", on="tac.quota", year=5, factor=0.5))
    table = es.compare(web).table
    assert table.loc["as given", "mean_catch.fish"] < 60
    pd.testing.assert_frame_equal(table.drop("as given"), es.compare(textbook).table)


def test_without_prices_the_owner_maximises_yield(textbook):
    result = es.compare(textbook.with_parameters({"fish->fleet.price": 0}), 200, 0.0)
    assert result.objective == "yield"
    assert list(result.table.index) == ["as given", *OWNED]
    assert result.runs["best path"].catch.loc[100, "fish"] == pytest.approx(125, rel=1e-4)


def test_without_fleets_there_is_one_row(textbook):
    textbook.remove("fleet")
    result = es.compare(textbook)
    assert result.final_biomass.to_dict() == {"fish": {"as given": 1000}}
    assert "no fleets" in repr(result)


def test_every_kind_of_regime(textbook):
    tax, cap = es.EffortTax("fee", rate=4), es.LimitedEntry("cap", max_effort=15)
    regimes = {
        "policy": tax,
        "policies": [es.EffortTax("fee", rate=1), cap],
        "optimiser": es.MSY(),
        "efforts": {"fleet": 10},
        "path": pd.DataFrame({"fleet": [0, 30]}),
        "web": textbook.with_parameters({"fleet.cost": 3}),
        "built in": "optimal taxes",
    }
    result = es.compare(textbook, 500, 0.05, regimes)
    assert list(result.table.index) == list(regimes)
    expected = [600, 700, 500, 800, 400, 300, 567.617]
    assert result.final_biomass["fish"].tolist() == pytest.approx(expected, rel=1e-5)
    assert all(run.biomass.loc[0, "fish"] == 1000 for run in result.runs.values())
    assert not textbook.policies


def test_a_list_names_its_regimes(textbook):
    fee, cap = es.EffortTax("fee", rate=4), es.LimitedEntry("cap", max_effort=15)
    regimes = ["open access", fee, [fee, cap], es.MEY(), ("idle", {"fleet": 0}), textbook]
    names = ["open access", "fee", "fee + cap", "MEY", "idle", "gordon_schaefer"]
    assert list(es.compare(textbook, regimes=regimes).table.index) == names


def test_npv_is_profit_and_tax_less_damage_plus_nonmarket_value():
    web = es.catalog.baltic(damage=True)
    web = web.with_members(replace(web.species["cod"], nonmarket=es.PowerValue(0.01)))
    row = es.compare(web, 1, regimes=es.EffortTax("fee", rate=10)).table.loc["fee"]
    damage = 20 * 100**1.2 + 5 * 100**1.8
    assert list(row[["profit", "tax", "damage", "nonmarket", "npv"]]) == pytest.approx(
        [20_600 - 2_000, 2_000, damage, 4_000, 20_600 - damage + 4_000]
    )


def test_nash_on_a_taxed_web_pays_the_tax():
    web = es.catalog.baltic().with_members(es.EffortTax("fee", rate=50))
    table = es.compare(web, regimes={"taxed": es.Nash(), "free": "nash"}).table
    assert table.loc["taxed", "tax"] > table.loc["free", "tax"] == 0


@dataclass
class GivesUp(es.Optimiser):
    def solve(self, web):
        return es.Solution.replay(web, {"fleet": 20}, years=5, converged=False)


@pytest.mark.parametrize(
    "failing", [GivesUp(), es.SoleOwner(5, 0.05, keep_stocks={"fish": 2000})], ids=repr
)
def test_a_regime_that_fails_has_no_numbers(textbook, failing):
    with pytest.warns(es.EcosimWarning, match='"bad" has no result'):
        result = es.compare(textbook, regimes={"bad": failing, "good": "open access"})
    assert result.table["converged"].tolist() == [False, True]
    assert result.table.loc["bad"].drop(["converged", "extinctions"]).isna().all()
    assert list(result.runs) == [result.benchmark] == ["good"]
    assert '"bad" has no result' in repr(result)


def test_a_comparison_in_which_everything_fails_still_reads(textbook):
    with pytest.warns(es.EcosimWarning):
        result = es.compare(textbook, regimes=[GivesUp()])
    assert result.benchmark is None
    assert not result.tables()["comparison"]["converged"].any()


@pytest.mark.parametrize("runs", [None, 30])
def test_regimes_meet_the_same_shocks_and_the_seed_repeats_them(textbook, noisy, runs):
    regimes = {"calm": textbook, "a": "open access", "b": es.EffortTax("none", rate=0)}
    first = es.compare(noisy, regimes=regimes, runs=runs)
    npv = first.table["npv"]
    assert npv["a"] == pytest.approx(npv["b"], rel=1e-12)
    assert npv["a"] != npv["calm"]
    again = es.compare(noisy, regimes=regimes, runs=runs, seed=first.seed)
    pd.testing.assert_frame_equal(again.table, first.table)


def test_an_ensembles_row_is_the_mean_of_its_runs(noisy):
    result = es.compare(noisy, 30, 0.05, {"hard": {"fleet": 44}, "mey": es.MEY()}, runs=20, seed=3)
    runs = [es.simulate(noisy.with_effort({"fleet": 44}), 30, 3, replicate=i) for i in range(20)]
    hard, mey = result.table.loc["hard"], result.table.loc["mey"]
    assert hard["npv"] == pytest.approx(np.mean([run.npv(0.05) for run in runs]))
    assert 0 < hard["risk"] == np.mean([run.biomass["fish"].min() < 100 for run in runs]) < 1
    assert mey["npv_low"] < mey["npv"] < mey["npv_high"], "the optimiser's effort meets noise too"


def test_an_untraceable_web_is_compared_with_one_warning(textbook):
    def guard(state):
        return state if state.biomass_of("fish") >= 0 else None

    textbook.schedule.insert("guard", guard)
    with pytest.warns(es.EcosimWarning, match="stepping") as caught:
        result = es.compare(textbook, 1, 0.05, OWNED, max_effort=10, keep_stocks=False)
    assert len(caught) == 1
    assert result.table["npv"].tolist() == pytest.approx([80, 80], rel=1e-4)


def test_progress_counts_the_regimes(textbook):
    calls = []
    es.compare(textbook, regimes=["as given", "open access"], progress=lambda *c: calls.append(c))
    assert calls == [(0, 2), (1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regimes": ["open acess"]}, 'Did you mean "open access"'),
        ({"regimes": {"odd": 3}}, 'regime "odd" must be'),
        ({"regimes": []}, "empty"),
        ({"regimes": [es.MEY(), es.MEY(0.1)]}, 'two regimes are called "MEY"'),
        ({"regimes": [{"flet": 3}]}, 'Did you mean "fleet"'),
        ({"years": 10**9}, "limit"),
        ({"years": 5000}, "limit"),
        ({"discount": -0.1}, "discount"),
        ({"runs": 0}, "runs"),
        ({"max_effort": -1}, "max_effort"),
    ],
)
def test_bad_requests_name_the_culprit(textbook, options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.compare(textbook, **options)


def test_a_series_on_effort_binds_only_the_web_as_given():
    plain = es.catalog.gordon_schaefer()
    web = plain.with_members(es.TimeSeries("history", "fleet.effort", [5, 10, 45]))
    npv = es.compare(web, 40, 0.05).table["npv"]
    assert npv["as given"] == pytest.approx(537.77, abs=0.01)
    assert npv["best constant"] >= 1618
    assert npv["open access"] == pytest.approx(es.simulate(plain, 40).npv(0.05))


def test_a_shock_on_effort_does_not_multiply_the_owners_plan():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 20})
    web.add(es.Shock("boom", "fleet.effort", year=10, factor=2, duration=20))
    table = es.compare(web, 30, 0.05).table
    assert table.loc["best path", "final_biomass.fish"] >= 0.99 * 567.617 - 0.01
    assert table.loc["open access", "mean_effort.fleet"] < 60  # nor does it compound
