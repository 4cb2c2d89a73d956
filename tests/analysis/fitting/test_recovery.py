from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.web.description import numbers_by_path

R, K = "fish.growth.r", "fish.growth.K"
EFFORT = [*np.linspace(2, 50, 12), *np.linspace(40, 4, 13)]


def fishery(timing="simultaneous", r=0.5, capacity=1000):
    web = es.FoodWeb(timing=timing)
    web.add(es.Species("fish", biomass=0.8 * capacity, growth=es.Logistic(r, capacity)))
    web.add(es.Fleet("fleet", effort=5, cost=2, behaviour=es.OpenAccess(0.02)))
    web.add_fishing("fleet", "fish", catchability=0.01, price=1)
    return web


def record(web, years, *names):
    run = es.simulate(web, years)
    series = {name: getattr(run, name.split(".")[1])[name.split(".")[0]] for name in names}
    return pd.DataFrame(series).iloc[:years]


def assert_recovered(web, data, paths, rel=1e-5, **options):
    truth = [numbers_by_path(web)[path][0].value for path in paths]
    rough = {path: truth[k] * (1.4, 0.7)[k % 2] for k, path in enumerate(paths)}
    fit = es.fit(web, data, rough, **{"starts": 1} | options)
    assert fit.converged
    assert list(fit.estimates[paths]) == pytest.approx(truth, rel=rel)
    return fit


@pytest.mark.parametrize("timing", ["simultaneous", "sequential", "baranov", "continuous"])
def test_driving_by_catch_under_every_timing(timing):
    web = fishery(timing)
    data = record(web.with_effort({"fleet": EFFORT}), 25, "fish.biomass", "fish.catch")
    assert_recovered(web, data, [R, K, "fish.biomass"], drive="catch")


@settings(max_examples=8)
@given(r=st.floats(0.2, 1.2), power=st.integers(-3, 9))
def test_recovery_whatever_the_unit_of_mass(r, power):
    web = fishery(r=r, capacity=10.0**power)
    data = record(web.with_effort({"fleet": EFFORT}), 25, "fish.catch", "fleet.effort")
    assert_recovered(web, data, [R, K, "fish->fleet.catchability"], drive="effort")


def test_entry_and_cost_from_effort_and_landings():
    data = record(fishery(), 30, "fleet.effort", "fleet.landings")
    assert_recovered(fishery(), data, ["fleet.behaviour.entry", "fleet.cost", "fleet.effort", R])


def test_gaps_missing_years_and_row_order_change_nothing():
    data = record(fishery(), 30, "fish.biomass", "fleet.effort")
    data.loc[[0, 3, 4, 20], "fish.biomass"] = np.nan
    data = data.drop([7, 8, 9]).sample(frac=1, random_state=1)
    table = data.assign(Year=data.index + 1980).reset_index(drop=True)
    fit = assert_recovered(fishery(), table, [R, K, "fish.biomass"])
    assert list(fit.predicted.index) == list(range(1980, 2010))
    assert fit.residuals.count().to_dict() == {"fish.biomass": 23, "fleet.effort": 27}
    assert fit.predicted.notna().all(axis=None)


def test_the_fitted_web_replays_the_prediction_and_goes_on_from_it():
    data = record(fishery(), 20, "fish.biomass")
    data *= np.random.default_rng(0).lognormal(0, 0.1, data.shape)
    web = fishery()
    fit = es.fit(web, data, [R, K, "fish.biomass"], starts=1)
    replay = es.simulate(fit.web, 20).biomass["fish"].to_numpy()
    assert fit.predicted["fish.biomass"].to_numpy() == pytest.approx(replay[:-1])
    assert fit.biomass["fish"].to_numpy() == pytest.approx(replay[:-1])
    assert fit.final_stocks.to_dict() == pytest.approx({"fish.biomass": replay[-1]})
    assert web.parameters().equals(fishery().parameters())


def test_a_known_catch_needs_no_fleet():
    data = record(fishery(), 25, "fish.biomass", "fish.catch")
    web = fishery()
    web.remove("fleet")
    assert not assert_recovered(web, data, [R, K], drive="catch").web.fleets


def test_driving_catch_overrides_rough_economics_limits_and_noise():
    data = record(fishery(), 25, "fish.biomass", "fish.catch")
    web = fishery().with_parameters({"fleet.cost": 1e4, "fleet.effort": 0})
    web.add(es.CatchQuota("tac", 1), es.Noise("weather", "fish.growth", sigma=0.5))
    assert list(assert_recovered(web, data, [R, K], drive="catch").web.policies) == ["tac"]


def test_cpue_sets_the_catchability_also_after_a_year_without_catch():
    effort = [0 if year == 6 else value for year, value in enumerate(EFFORT)]
    data = record(fishery().with_effort({"fleet": effort}), 25, "fish.biomass", "fish.catch")
    data["cpue"] = 0.004 * data.pop("fish.biomass")
    fit = assert_recovered(fishery(), data, [R, K], drive="catch")
    assert fit.web.parameters()["fish->fleet.catchability"] == pytest.approx(0.004)


def test_two_indices_have_their_own_scales():
    data = record(fishery(), 25, "fish.biomass", "fish.catch")
    data = data.assign(spring=3e-7 * data["fish.biomass"], autumn=40 * data["fish.biomass"])
    columns = {"spring": "fish.index", "autumn": "fish.index", "fish.catch": "fish.catch"}
    fit = assert_recovered(fishery(), data, [R, K], columns=columns, drive="catch")
    assert list(fit.estimates[["spring.scale", "autumn.scale"]]) == pytest.approx([3e-7, 40])


@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
def test_two_species_that_share_a_fleet(timing):
    web = es.catalog.baltic()
    web.timing, web.substeps = timing, 1
    names = [f"{name}.{series}" for name in web.species for series in ("biomass", "catch")]
    paths = ["herring.growth.r", "cod.growth.K", "herring->cod.response.demand", "cod.biomass"]
    assert_recovered(web, record(web, 25, *names), paths, drive="catch")


def test_cohorts_from_spawners_and_recruits():
    web = es.FoodWeb(timing="baranov")
    ages = {"numbers": [900, 500, 300, 400], "weight": [0.5, 1, 2, 3], "maturity": [0, 0.3, 1, 1]}
    recruitment = es.BevertonHolt(1000, 300)
    web.add(
        es.Species.from_ages("cod", first_age=1, mortality=0.2, recruitment=recruitment, **ages)
    )
    web.add(es.Fleet("trawl", effort=10))
    web.add_fishing("trawl", "cod", catchability=0.03, selectivity=[0.1, 0.5, 1, 1])
    history = web.with_effort({"trawl": EFFORT})
    data = record(history, 25, "cod.ssb", "cod.recruits", "cod.catch")
    paths = ["cod.recruitment.alpha", "cod.mortality", "cod[2].numbers"]
    fit = assert_recovered(web, data, paths, drive="catch")
    last = es.simulate(history, 25).numbers.iloc[-1]
    assert fit.final_stocks.to_numpy() == pytest.approx(last.to_numpy(), rel=1e-4)


def test_a_users_law_with_a_parameter_that_changes_sign():
    @dataclass(frozen=True)
    class Trend(es.Growth):
        rate: float

        def growth(self, biomass):
            return self.rate * biomass

    web = es.FoodWeb()
    web.add(es.Species("fish", 100, Trend(0)))
    data = pd.DataFrame({"biomass": 100 * 0.9 ** np.arange(10)})
    assert es.fit(web, data, "fish.growth.rate").estimates.iloc[0] == pytest.approx(-0.1)


def test_an_ode_gets_finer_steps_when_the_estimates_are_faster_than_the_start():
    web = es.FoodWeb(timing="continuous")
    web.add(es.Species("plankton", 1, es.Inflow(supply=100, loss=1)))
    data = pd.DataFrame({"biomass": [1, 0.5, 0.5, 0.5]})
    fit = es.fit(web, data, ["plankton.growth.loss"], starts=1)
    assert fit.estimates.item() == pytest.approx(200, rel=1e-4)
    assert fit.table["start"].item() == 1


def test_an_ecopath_predators_vulnerability(public_data):
    folder = public_data / "ecopath" / "anchovy-bay"
    web = es.read_ecopath(folder / "model.csv", folder / "diet.csv").to_web()
    web = web.with_effort({name: 2 * fleet.effort for name, fleet in web.fleets.items()})
    path = "*->cod.response.vulnerability"
    web = web.with_parameters({path: 4})
    assert_recovered(web, record(web, 6, "cod.biomass"), [path], rel=1e-4)
