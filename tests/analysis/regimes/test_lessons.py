"""A comparison teaches the true lesson: its start, its long run, and what it says."""

from dataclasses import replace

import pytest

import ecosim as es

FREE, OWNER = "open access", "best constant"


@pytest.fixture
def textbook():
    return es.catalog.gordon_schaefer()


def rent(effort):
    """Gordon-Schaefer's steady rent."""
    return 10 * effort * (1 - effort / 50) - 2 * effort


def test_from_open_access_the_textbook_tax_is_best(textbook):
    taxes = {str(rate): es.EffortTax("fee", rate) for rate in (1, 2, 4, 5)}
    result = es.compare(textbook, regimes={FREE: FREE, **taxes}, start="open access")
    assert result.table["npv"].idxmax() == "4"
    assert result.table.at[FREE, "npv"] == pytest.approx(0, abs=1e-4)
    efforts = [40 - 5 * rate for rate in (0, 1, 2, 4, 5)]
    assert result.table["long_run_rent"].tolist() == pytest.approx([*map(rent, efforts)], rel=1e-5)
    for run in result.runs.values():
        assert [run.biomass.iat[0, 0], run.effort.iat[0, 0]] == pytest.approx([200, 40])


def test_every_kind_of_regime_starts_there(textbook):
    given = textbook.with_effort({"fleet": 10})
    regimes = {"given": "as given", FREE: FREE, "web": textbook, "plan": es.MEY(), OWNER: OWNER}
    runs = es.compare(given, 3, regimes=regimes, start="open access").runs
    assert [run.biomass.iat[0, 0] for run in runs.values()] == pytest.approx([200] * 5)
    assert [run.effort.iat[0, 0] for run in runs.values()][:4] == pytest.approx([10, 40, 40, 20])


def test_the_owner_inherits_the_boats_of_open_access(textbook):
    fleet = replace(textbook.fleets["fleet"], cost=1, capital=es.Capital(10, 0.1))
    result = es.compare(textbook.with_members(fleet), 2, regimes=[es.MEY()], start="open access")
    assert result.runs["MEY"].capacity.iat[0, 0] == pytest.approx(40)


def test_a_web_with_cohorts_starts_at_rest():
    run = es.compare(es.catalog.cod_capelin(), 5, regimes=[FREE], start="open access").runs[FREE]
    assert run.biomass.iloc[-1].tolist() == pytest.approx(run.biomass.iloc[0].tolist(), rel=1e-5)


def test_a_start_that_cannot_be_is_refused(textbook):
    with pytest.raises(es.UnknownNameError, match='Did you mean "open access"'):
        es.compare(textbook, start="open acess")
    with pytest.raises(es.InvalidValueError, match="no open-access equilibrium"):
        es.compare(textbook.with_parameters({"fish->fleet.price": 0}), start="open access")


def test_the_headline_gives_the_value_lost_and_the_long_run(textbook):
    result = es.compare(textbook, 40, 0.05)
    golden = 567.617
    assert result.table.at[FREE, "long_run_rent"] == 0
    assert result.table.at["best path", "long_run_rent"] == pytest.approx(
        rent(50 * (1 - golden / 1000)), rel=1e-5
    )
    assert result.long_run_biomass.loc[[FREE, "best path"], "fish"].tolist() == pytest.approx(
        [200, golden], rel=1e-5
    )
    assert "over 40 years at 5%. In the long run no rent is left, and fish is at 35%" in (
        result.headline
    )
    assert "sole owner" in repr(result)
    assert "e-0" not in repr(result)


def test_a_collapse_after_the_horizon_is_in_the_headline():
    result = es.compare(es.catalog.baltic(costs="low"), 20, regimes=[FREE, OWNER])
    assert result.table.at[FREE, "extinctions"] == ""
    assert "herring and cod die out" in result.headline


def test_consumers_share_in_the_value(textbook):
    textbook.remove_link("fish", "fleet")
    textbook.add_fishing("fleet", "fish", 0.01, price=2, demand=es.LinearDemand(0.008))
    for runs in (None, 2):
        row = es.compare(textbook, 1, regimes=[FREE], runs=runs).table.loc[FREE]
        assert row["consumer_surplus"] == pytest.approx(0.008 * 50**2 / 2)
        assert row["npv"] == pytest.approx(row["profit"] + row["consumer_surplus"])


@pytest.mark.parametrize("runs", [None, 2])
def test_idle_boats_are_shown_and_named(textbook, runs):
    web = textbook.with_parameters({"fleet.effort": 40})
    result = es.compare(web, 1, regimes=[es.CatchQuota("tac", 100)], runs=runs)
    assert [result.mean_effort.iat[0, 0], result.mean_capacity.iat[0, 0]] == pytest.approx([10, 40])
    assert "Mean idle capacity" in repr(result)
    assert any("30 vessels lie idle" in note for note in result.notes)


def test_surprising_rankings_are_explained(textbook):
    baltic = " ".join(es.compare(es.catalog.baltic(), 15).notes)
    assert "constant effort, because over 15 years it pays to run the stocks down" in baltic
    assert "Nash is worth less than open access, because its fleets give up early profit" in baltic
    slow = textbook.with_parameters({"fleet.behaviour.entry": 1e-3})
    assert "fishing too little" in " ".join(es.compare(slow, 20, regimes=[FREE, OWNER]).notes)
    assert "fishing too little" not in " ".join(es.compare(textbook, 100).notes)
