import mesa
import numpy as np
import pandas as pd
import pytest
from vessel_webs import fishery, vessels_of

import ecosim as es
from ecosim.model.vessels.report import gini


def test_many_identical_vessels_approach_the_open_access_fleet():
    whole = es.simulate(es.catalog.gordon_schaefer(), 30).effort["fleet"]

    def gap(founders, seed):
        web = fishery(effort=5, count=15 * founders, size=5 / founders)
        return np.sqrt(np.mean((es.simulate(web, 30, seed).effort["fleet"] / whole - 1) ** 2))

    # The scatter of n independent decisions is of the order 1 / √n.
    few, many = np.mean([gap(5, seed) for seed in range(4)]), gap(400, seed=0)
    assert many < 2 / np.sqrt(400) < few


@pytest.mark.parametrize(("cost", "change"), [(2, 0.02 * 160), (15, -0.05 * 100)])
def test_vessels_enter_and_leave_at_the_fleets_rates(cost, change):
    web = fishery(count=6000, size=0.01, exit=0.05).with_parameters({"fleet.cost": cost})
    effort = es.simulate(web, 1, seed=0).effort["fleet"]
    assert effort[1] - effort[0] == pytest.approx(change, abs=3 * np.sqrt(abs(change) * 0.01))


def test_skilled_and_cheap_vessels_stay_and_keep_a_rent():
    run = es.simulate(fishery(skill_spread=0.3, cost_spread=0.3, entry=0.1), 150, seed=1)
    vessels = es.vessel_report(run).vessels
    advantage = vessels["skill"] / vessels["cost_factor"]
    inside = vessels["fate"].isin(["stayed", "joined"])
    assert advantage[inside].quantile(0.1) > advantage[~inside].quantile(0.9)
    assert run.profit["fleet"].iloc[-20:].min() > 0


def test_each_vessel_earns_by_its_own_skill_and_cost():
    web = fishery(skill_spread=0.3, cost_spread=0.3)
    web.add(es.LandingsTax("levy", 0.1), es.EffortTax("fee", 0.5))
    report = es.vessel_report(es.simulate(web, 1, seed=1))
    own = report.table.join(report.vessels[["skill", "cost_factor"]], on=["fleet", "vessel"])
    expected = 0.5 * (0.9 * 10 * own["skill"] - 2 * own["cost_factor"] - 0.5)
    assert own["profit"].to_numpy() == pytest.approx(expected.to_numpy())


def test_traits_have_mean_one_and_the_given_spread():
    web = fishery(count=5000, skill_spread=0.4, cost_spread=0.2)
    traits = es.simulate(web, 0, seed=0).reports["vessels"][["skill", "cost_factor"]]
    assert list(traits.mean()) == pytest.approx([1, 1], rel=0.02)
    assert list(np.log(traits).std()) == pytest.approx([0.4, 0.2], rel=0.04)


def test_a_seed_repeats_a_run_however_it_is_stepped():
    web = fishery(skill_spread=0.2)
    run = es.simulate(web, 10)
    model = es.Ecosystem(web, run.seed)
    for _ in range(10):
        model.step()
    pd.testing.assert_frame_equal(model.run.reports["vessel_years"], run.reports["vessel_years"])
    assert not es.simulate(web, 10, run.seed, replicate=1).effort.equals(run.effort)


def test_another_fleet_does_not_change_who_the_vessels_are():
    web = fishery(skill_spread=0.2)
    crowded = web.with_members(es.Fleet("another", behaviour=es.Vessels(10, 1, 0.02)))
    alone, together = (es.simulate(w, 10, seed=3).reports["vessels"] for w in (web, crowded))
    assert together.loc["fleet"].equals(alone.loc["fleet"])


def test_an_empty_fishery_is_entered():
    run = es.simulate(fishery(effort=0, entry=1e3), 1, seed=0)
    assert run.effort["fleet"].to_list() == [0, 100]


def test_limited_entry_and_closures_hold():
    web = fishery().with_members(es.LimitedEntry("licences", 22.2), es.Closure("ban", [3]))
    run = es.simulate(web, 10, seed=0)
    summary = es.vessel_report(run).summary.xs("fleet", level="fleet")
    assert summary["active"].max() == 44
    assert summary["fishing"][3] == 0
    assert list(run.capacity["fleet"].iloc[:-1]) == list(0.5 * summary["active"])


def test_changes_between_steps_take_effect():
    model = es.Ecosystem(fishery(entry=0), seed=0)
    assert all(isinstance(vessel, mesa.Agent) for vessel in vessels_of(model))
    model.fleets["fleet"].effort = 1
    model.step()
    first, second = [vessel for vessel in vessels_of(model) if vessel.active]
    assert first.income == pytest.approx(0.5 * (10 - 2))

    first.skill = 3
    second.remove()
    stock = model.species["fish"].biomass
    model.step()
    assert model.run.catch["fish"][1] == pytest.approx(0.01 * 0.5 * 3 * stock)

    model.set_parameters({"fleet.behaviour.cost_spread": 0.3, "fleet.behaviour.entry": 1})
    model.step()
    assert np.log([vessel.cost_factor for vessel in vessels_of(model)]).std() > 0.2
    assert model.fleets["fleet"].effort > 0.5


def test_vessels_can_replace_a_fleet_during_a_run_and_give_way_again():
    model = es.Ecosystem(es.catalog.gordon_schaefer(), seed=0)
    model.step()
    model.web = fishery()
    model.step()
    assert len(vessels_of(model)) == 200
    model.web = model.web.with_effort({"fleet": 7})
    model.step()
    assert not vessels_of(model)
    assert model.run.effort["fleet"][2] == 7
    assert es.vessel_report(model.run).summary["active"].to_list() == [0, 40, 0]


def test_a_shock_to_effort_removes_vessels():
    web = fishery(entry=0).with_members(es.Shock("buyback", "fleet.effort", year=2, factor=0.5))
    report = es.vessel_report(es.simulate(web, 4, seed=0))
    assert report.summary["active"].to_list() == [40, 40, 20, 20]
    assert report.vessels["fate"].value_counts().to_dict() == {
        "never joined": 160,
        "stayed": 20,
        "left": 20,
    }


@pytest.mark.parametrize(
    ("incomes", "expected"),
    [([3, 3, 3], 0), ([0, 0, 0, 8], 0.75), ([1, 2, 3], 2 / 9), ([-5, 4], 0.5)],
)
def test_gini(incomes, expected):
    assert gini(pd.Series(incomes)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 2.5}, "count must be a whole number"),
        ({"count": 10**7}, "the limit is"),
        ({"size": 0}, "size must be above 0"),
        ({"quota": "tradeable"}, 'Did you mean "tradable"'),
        ({"count": 10}, "starts with effort 20, but its 10 vessels"),
    ],
)
def test_bad_vessels(options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.simulate(fishery(**options), 1)


def test_a_report_needs_vessels():
    with pytest.raises(es.InvalidValueError, match=r"es\.Vessels"):
        es.vessel_report(es.simulate(es.catalog.gordon_schaefer(), 3))


def test_vessels_round_trip_through_a_model_file(tmp_path):
    web = fishery(tac=100, quota="tradable", cost_spread=0.3)
    es.save(web, tmp_path / "web.toml")
    before, after = (es.simulate(w, 5, seed=1) for w in (web, es.load(tmp_path / "web.toml")))
    assert after.reports["vessel_years"].equals(before.reports["vessel_years"])
