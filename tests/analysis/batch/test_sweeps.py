import json
import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import ecosim as es


@dataclass(frozen=True)
class Rooted(es.Growth):
    floor: float

    def growth(self, biomass):
        return np.sqrt(biomass - self.floor)


@dataclass(frozen=True)
class Branching(es.Growth):
    r: float

    def growth(self, biomass):
        return self.r * biomass * (1 - biomass / 1000) if biomass > 0 else 0 * biomass


def test_a_grid_gives_the_closed_form_with_the_last_path_fastest(fishery):
    table = es.sweep(
        fishery, {"fish.growth.r": [0.5, 1], "fleet.effort": range(0, 30, 10)}, years=300
    )
    assert table["case"].tolist() == list(range(6))
    assert table["fleet.effort"].tolist() == [0, 10, 20] * 2
    expected = 1000 * (1 - 0.01 * table["fleet.effort"] / table["fish.growth.r"])
    np.testing.assert_allclose(table["final_biomass.fish"], expected)
    assert (table["error"] == "").all()
    assert table.attrs["swept"] == ["fish.growth.r", "fleet.effort"]


def test_cod_capelin_matches_the_reference():
    cases = {"cod_fleet.effort": [500_000], "capelin_fleet.effort": 300_000}
    table = es.sweep(es.catalog.cod_capelin(), cases, years=100, discount=math.expm1(0.05))
    assert table["npv"][0] == pytest.approx(384_736_487, abs=1)
    assert table.attrs["units"]["final_biomass.cod"] == "t"


def test_every_summary_is_that_of_the_run():
    web = es.catalog.baltic().with_members(es.LandingsTax("levy", 0.1))
    web = web.with_members(
        replace(web.fleets["trawl"], damage=es.PowerDamage(5, 1.8)),
        replace(web.species["cod"], nonmarket=es.PowerValue(0.01)),
    )
    row = es.sweep(web, [{"trawl.cost": 300}], years=12, discount=0.04).iloc[0]
    run = es.simulate(web.with_parameters({"trawl.cost": 300}), 12)
    expected = {
        f"npv_{of}": run.npv(0.04, of=of)
        for of in ("profit", "tax", "damage", "nonmarket", "yield")
    }
    for name, values in {
        "start_biomass": run.biomass.iloc[0],
        "final_biomass": run.biomass.iloc[-1],
        "lowest_biomass": run.biomass[1:].min(),
        "mean_catch": run.catch.mean(),
        "final_effort": run.effort.iloc[-1],
        "mean_effort": run.effort[:-1].mean(),
        "mean_profit": run.profit.mean(),
        "mean_capacity": run.capacity[:-1].mean(),
    }.items():
        expected |= values.add_prefix(f"{name}.").to_dict()
    found = row.drop(["case", "trawl.cost", "error"]).to_dict()
    assert found == pytest.approx({"npv": run.npv(0.04), **expected})


def test_the_order_and_grouping_of_cases_change_nothing(noisy):
    cases = pd.DataFrame({"fleet.effort": np.linspace(5, 40, 9)}, index=list("abcdefghi"))
    forward = es.sweep(noisy, cases, years=9, seed=1).drop(columns="case")
    backward = es.sweep(noisy, cases[::-1], years=9, seed=1, chunk_size=2).drop(columns="case")
    assert forward.equals(backward[::-1].reset_index(drop=True))


def test_every_case_meets_the_same_shocks(noisy):
    table = es.sweep(noisy, {"fleet.cost": [2, 3]}, years=10, runs=5, seed=1)
    npv = table.pivot(index="run", columns="fleet.cost", values="npv")
    np.testing.assert_allclose(npv[2] - npv[3], 10 * 20)
    np.testing.assert_allclose(npv[2], es.ensemble(noisy, 10, 5, seed=1).npv)
    assert npv[2].nunique() == 5


def test_keeping_runs_gives_a_row_a_year_and_loses_none(fishery):
    table = es.sweep(fishery, {"fleet.effort": [20, -1, 0]}, years=2, keep="runs")
    assert table["year"].tolist() == [0, 1, 2] * 3
    nan = np.nan
    np.testing.assert_allclose(table["biomass.fish"], [600] * 3 + [nan] * 3 + [600, 720, 820.8])
    np.testing.assert_allclose(table["profit.fleet"], [80, 80, nan, nan, nan, nan, 0, 0, nan])


def test_an_optimiser_and_its_options_can_be_swept(fishery):
    table = es.sweep(fishery, {"optimiser.discount": [0, 0.05]}, optimiser=es.MEY())
    assert table["mean_effort.fleet"].tolist() == pytest.approx([20, 21.619], rel=1e-4)
    assert table["final_biomass.fish"].tolist() == pytest.approx([600, 567.617], rel=1e-5)
    assert table["converged"].all()
    assert table.attrs["units"]["value"] == "1000 EUR/year"


@pytest.mark.parametrize("objective", ["net_value", "yield"])
def test_constant_efforts_found_together_are_those_found_alone(objective):
    web = es.catalog.baltic()
    owner = es.SoleOwner(40, 0.035, effort="constant", objective=objective)
    together = es.sweep(web, {"trawl.cost": [450.0, -1, 300]}, optimiser=owner)
    alone = es.sweep(lambda: web, {"trawl.cost": [450.0, -1, 300]}, optimiser=owner)
    pd.testing.assert_frame_equal(together, alone, rtol=1e-4)
    assert together["converged"].tolist() == [True, False, True]
    if objective == "net_value":
        assert together["value"][0] == pytest.approx(674_820.7, abs=0.1)


def test_a_parameter_that_the_owner_ignores_can_be_swept():
    owner = es.SoleOwner(10, 0.05, effort="constant")
    table = es.sweep(
        es.catalog.gordon_schaefer(), {"fleet.behaviour.entry": [0.01, 0.02]}, optimiser=owner
    )
    assert table["value"][0] == pytest.approx(table["value"][1])


def test_a_function_builds_each_web_and_a_measure_picks_the_results():
    table = es.sweep(
        es.catalog.baltic,
        {"variant": ["two", "seal", "whale"], "trawl.effort": [100]},
        years=1,
        measure=lambda run: run.biomass.loc[1],
    )
    assert list(table) == ["case", "variant", "trawl.effort", "herring", "cod", "seal", "error"]
    assert table["herring"][0] == pytest.approx(1_559_850)
    assert table["seal"].notna().tolist() == [False, True, False]
    assert "whale" in table["error"][2]


def test_an_impossible_case_is_recorded_and_the_rest_go_on(fishery):
    web = fishery.with_members(es.HarvestControlRule("rule", 0.2, 400, 100, species="fish"))
    cases = {"rule.limit": [100, 500, np.nan, 300], "rule.trigger": [400, 400, 400, 350]}
    table = es.sweep(web, pd.DataFrame(cases), years=1)
    assert "must not exceed" in table["error"][1]
    assert "finite" in table["error"][2]
    np.testing.assert_allclose(table["npv"], [80, np.nan, np.nan, 80])


def test_a_nan_names_its_year_and_species(fishery):
    web = fishery.with_members(es.Species("fish", 600, Rooted(0)))
    table = es.sweep(web, {"fish.growth.floor": [0, 450]}, years=5)
    assert table["npv"].isna().tolist() == [False, True]
    assert "year 2" in table["error"][1]
    assert "fish" in table["error"][1]
    with pytest.raises(es.SimulationError, match="run 0 of seed 1"):
        es.ensemble(web.with_parameters({"fish.growth.floor": 450}), 5, 3, seed=1)


def test_an_ode_that_speeds_up_gets_the_finer_steps_it_would_get_alone():
    web = es.FoodWeb(timing="continuous")
    web.add(es.Species("fish", 1, es.Logistic(r=1, K=1000)))
    web.add(es.TimeSeries("bloom", "fish.growth.r", [1, 150]))
    table = es.sweep(web, {"fish.growth.K": [500, 1000]}, years=3)
    assert table["final_biomass.fish"].tolist() == pytest.approx([500, 1000])


def test_an_unconverged_optimum_is_not_given_as_one(fishery):
    class Quitter(es.Optimiser):
        def solve(self, web):
            return replace(es.MSY().solve(web), converged=False)

    row = es.sweep(fishery, {"fleet.cost": [2]}, optimiser=Quitter()).iloc[0]
    assert np.isnan(row["value"])
    assert not row["converged"]
    assert "did not converge" in row["error"]


def test_a_law_that_cannot_be_traced_is_stepped_with_one_warning(fishery):
    web = fishery.with_members(es.Species("fish", 600, Branching(0.5)))
    with pytest.warns(es.EcosimWarning, match="one by one") as caught:
        stepped = es.sweep(web, {"fish.growth.r": [0.3, 0.5, 0.9]}, years=6)
    assert len(caught) == 1
    pd.testing.assert_frame_equal(
        stepped, es.sweep(fishery, {"fish.growth.r": [0.3, 0.5, 0.9]}, years=6)
    )


def test_the_progress_bar_counts_the_runs(fishery, capsys):
    es.sweep(fishery, {"fleet.cost": range(7)}, years=1, chunk_size=2, progress=True)
    shown = capsys.readouterr()
    assert "7/7" in shown.err
    assert not shown.out


@pytest.mark.parametrize(
    ("cases", "options", "message"),
    [
        ({"fleet.cst": [1]}, {"years": 1}, 'Did you mean "fleet.cost"'),
        ({"fleet.cost": []}, {"years": 1}, "no values"),
        ({}, {"years": 1}, "no cases"),
        ({"fleet.cost": ["low"]}, {"years": 1}, "takes numbers"),
        ({"fleet.cost": [[1, 2]]}, {"years": 1}, "takes numbers"),
        ([{"fleet.cost": 1}, {"fleet.effort": 1}], {"years": 1}, "some do not"),
        (np.ones((2, 2)), {"years": 1}, "cases must be"),
        (pd.DataFrame([[1]]), {"years": 1}, "by its path"),
        ({"fleet.cost": range(10**6), "fleet.effort": range(10**6)}, {"years": 1}, "GiB"),
        ({"fleet.cost": range(10**20)}, {"years": 1}, "GiB"),
        ({"fleet.cost": [1]}, {}, "give years"),
        ({"fleet.cost": [1]}, {"years": 10**9}, "limit"),
        ({"fleet.cost": [1]}, {"years": 1, "workers": 0}, "workers must be"),
        ({"fleet.cost": [1]}, {"years": 1, "client": "a name"}, "distributed.Client"),
        ({"fleet.cost": [1]}, {"optimiser": es.MEY}, r"es.MEY\(\)"),
        ({"fleet.cost": [1]}, {"optimiser": es.MEY(), "discount": 0.1}, "to the optimiser"),
        ({"optimiser.discont": [1]}, {"optimiser": es.MEY()}, '"optimiser.discount"'),
    ],
)
def test_bad_requests(fishery, cases, options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.sweep(fishery, cases, **options)


def test_a_survey_error_swept_from_zero_is_random(fishery):
    web = fishery.with_members(es.HarvestControlRule("rule", 0.15, 400, 100, species="fish"))
    table = es.sweep(web, {"rule.error": [0.3]}, years=5, runs=3)
    blurred, seed = web.with_parameters({"rule.error": 0.3}), table.attrs["seed"]
    alone = [es.simulate(blurred, 5, seed, replicate=run).npv(0) for run in range(3)]
    assert table["npv"].tolist() == pytest.approx(alone)
    assert table["npv"].is_unique


def test_a_path_that_something_overrides_gets_a_warning(fishery):
    with pytest.warns(es.EcosimWarning, match='time series "fuel"'):
        driven = fishery.with_members(es.TimeSeries("fuel", "fleet.cost", [1, 2]))
        es.sweep(driven, {"fleet.cost": [1, 5]}, years=2)
    with pytest.warns(es.EcosimWarning, match="effort path"):
        es.sweep(fishery.with_effort({"fleet": [1, 2]}), {"fleet.effort": [1, 5]}, years=2)
    aged = es.catalog.young_and_old()
    with pytest.warns(es.EcosimWarning, match=r'later "fish\.survival"'):
        es.sweep(aged, {"fish[1].survival": [0.1], "fish.survival": [0.5]}, years=2)
    es.sweep(aged, {"fish.survival": [0.5], "fish[1].survival": [0.1]}, years=2)


@pytest.mark.parametrize(
    ("optimiser", "unit"),
    [
        (es.MSY(), "t/year"),
        (es.Nash(), "1000 EUR/year"),
        (es.SoleOwner(3, 0.05, effort="constant"), "1000 EUR"),
    ],
)
def test_an_optimum_has_a_unit(fishery, optimiser, unit):
    table = es.sweep(fishery, {"fleet.cost": [2]}, optimiser=optimiser)
    assert table.attrs["units"]["value"] == unit


def test_a_frame_holds_its_model_unless_it_is_joined_with_anothers(fishery):
    dear = fishery.with_parameters({"fleet.cost": 7})
    first, again, other = (
        es.sweep(web, {"fleet.effort": [1, 2]}, years=1) for web in (dear, dear, fishery)
    )
    dear.remove("fleet")
    name = pd.concat([first.head(1), again]).attrs["web"]
    assert name == "gordon_schaefer"
    assert name.web.fleets["fleet"].cost == 7
    assert "web" not in pd.concat([first, other]).attrs
    assert json.loads(json.dumps(first.attrs)) == pickle.loads(pickle.dumps(first)).attrs


def test_yearly_rows_are_in_calendar_years():
    web = es.catalog.gordon_schaefer()
    web.first_year = 1990
    table = es.sweep(web, {"fleet.cost": [2, 3]}, years=2, keep="runs")
    assert table["year"].tolist() == [1990, 1991, 1992] * 2
