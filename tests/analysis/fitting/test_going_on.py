"""Calendars, what a fit hands on, and how sure it is of that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ecosim as es

R, K = "fish.growth.r", "fish.growth.K"
CATCH = np.array([60, 95, 130, 165, 180, 170, 145, 105, 70, 50, 45, 55, 70, 85, 95, 100.0])


def schaefer(r=0.5, capacity=1000.0):
    stocks = [capacity]
    for catch in CATCH:
        stocks.append(stocks[-1] + r * stocks[-1] * (1 - stocks[-1] / capacity) - catch)
    return np.array(stocks)


def assess(seed, size=1, **options):
    cpue = 0.01 * schaefer()[:-1] * np.random.default_rng(seed).lognormal(0, 0.08, 16)
    data = pd.DataFrame({"year": 2000 + np.arange(16), "catch": size * CATCH, "cpue": cpue})
    web, options = es.catalog.gordon_schaefer(), {"starts": 1} | options
    return es.fit(web, data, [R, K], drive="catch", tie={"fish.biomass": K}, **options)


@pytest.fixture(scope="module")
def fit():
    return assess(0)


def test_starts_follow_the_scale_of_the_data(fit):
    assert list(assess(0, size=5000).estimates) == approx(fit.estimates * [1, 5e3, 2e-4], rel=1e-4)


def test_reference_points_have_the_delta_methods_intervals(fit):
    def logs(r, capacity):
        stocks = schaefer(r, capacity)
        ratios = [2 * stocks[-1] / capacity, CATCH[-1] / stocks[-2] / (r / 2)]
        return np.log([r * capacity / 4, capacity / 2, r / 2, *ratios])

    best, errors = fit.estimates[[R, K]].to_numpy(), (fit.standard_errors / fit.estimates)[[R, K]]
    slopes = np.transpose([logs(*best * np.exp(s)) - logs(*best) for s in 1e-7 * np.eye(2)]) / 1e-7
    covariance = fit.correlation.loc[[R, K], [R, K]].to_numpy() * np.outer(errors, errors)
    reach = 2.160369 * np.sqrt(np.diag(slopes @ covariance @ slopes.T))  # t, 13 degrees of freedom
    table = np.log(fit.reference_points.loc["fish"])
    assert list(table.index) == ["MSY", "Bmsy", "Fmsy", "B/Bmsy", "F/Fmsy"]
    assert table["estimate"].to_numpy() == approx(logs(*best), abs=1e-5)
    assert (table["high"] - table["estimate"]).to_numpy() == approx(reach, rel=2e-3)


def test_the_uncertainty_covers_todays_stock_about_95_times_in_100():
    """Over 4 misses in 30 would have a chance of 1.6%. benchmarks/coverage.py has harder cases."""
    web, scores = es.FoodWeb(), []
    web.add(es.Species("fish", 100, es.Mortality(0.1)))
    for seed in range(30):
        stocks = 100 * 0.9 ** np.arange(8) * np.random.default_rng(seed).lognormal(0, 0.2, 8)
        fit = es.fit(web, pd.DataFrame({"biomass": stocks}), ["fish.biomass"], starts=1)
        today = fit.continued(uncertain=True)
        error = np.log(today.species["fish"].biomass / (100 * 0.9**8))
        scores.append(error / today.drivers["estimation error"].sigma[0])
    assert (np.abs(scores) > 1.96).sum() <= 4
    assert np.std(scores) == approx(1, abs=0.35)


def test_compare_starts_today_and_meets_the_uncertainty(fit):
    today = fit.continued(uncertain=True)
    stocks = schaefer(*fit.estimates[[R, K]])
    effort = CATCH[-1] / stocks[-2] / fit.estimates["fish->fleet.catchability"]
    assert list(today.parameters()[["fish.biomass", "fleet.effort"]]) == approx(
        [stocks[-1], effort]
    )
    result = es.compare(today, 5, regimes=["open access"], runs=900, seed=1)
    drawn = result.ensembles["open access"].quantiles("biomass", [0.025, 0.975]).loc[2016]
    assert list(drawn) == approx(list(fit.intervals()["fish"].loc[2016, ["low", "high"]]), rel=0.02)
    assert any("2016" in note for note in result.notes)


def test_a_retrospective_is_the_fits_to_shorter_series(fit):
    data = fit.observed.assign(catch=CATCH).loc[:2013]
    shorter = es.fit(fit.web, data, [R, K], drive="catch", tie={"fish.biomass": K}, starts=1)
    found = fit.retrospective(2)
    assert found.biomass["fish", 2013].dropna().tolist() == approx(
        shorter.biomass["fish"], rel=1e-4
    )
    errors = [found.biomass["fish", y][y] / fit.biomass["fish"][y] - 1 for y in (2013, 2014)]
    assert found.mohns_rho["fish"] == approx(np.mean(errors))


def test_figures_show_the_intervals(fit):
    ratio = es.plot(fit, "status").axes[1]
    expected = fit.intervals("B/Bmsy")["fish"]
    assert list(ratio.lines[0].get_ydata()) == list(expected["estimate"])
    assert ratio.collections[0].get_paths()[0].vertices[:, 1].min() == expected["low"].min()
    assert len(es.plot(fit, "retrospective", peels=1).axes[0].lines) == 2
    assert es.plot(fit, "profile", of=K).axes[0].lines[0].get_ydata().max() > 3.84


def warming(first_year=None):
    """Capacity falls from 1000 to 600 in 2005, so that the stock ends at 600 (1 - 0.15 / 0.5)."""
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 15})
    capacity = pd.Series([1000.0] * 15 + [600.0] * 15, range(1990, 2020))
    web.add(es.TimeSeries("climate", K, capacity))
    web.first_year, stocks = first_year, [1000.0]
    for year in range(2000, 2029):
        stocks.append(stocks[-1] * (1.35 - 0.5 * stocks[-1] / capacity.get(year, 600)))
    return web, pd.DataFrame({"biomass": stocks}, range(2000, 2030))


@pytest.mark.parametrize(("first_year", "seen_from"), [(None, 2000), (2000, 2003)])
def test_series_are_matched_by_calendar_year_and_go_on(first_year, seen_from):
    web, data = warming(first_year)
    fit = es.fit(web, data.loc[seen_from:], {R: 0.3}, starts=1)
    assert fit.estimates[R] == approx(0.5)
    for today in (fit.continued(), fit.web.with_parameters(fit.final_stocks)):
        stocks = es.simulate(today, 3).biomass["fish"]
        assert stocks.to_dict() == approx(dict.fromkeys(range(2030, 2034), 420), rel=1e-3)


def test_data_from_before_the_webs_first_year_are_refused():
    with pytest.raises(es.InvalidValueError, match=r"web\.first_year = 2000"):
        es.fit(*warming(2010), [R])


def test_a_process_is_fitted_to_a_variable_of_either_sign():
    @dataclass(frozen=True)
    class Cooling(es.Process):
        rate: float

        def rates(self, state):
            return {"anomaly": -self.rate * (state.value_of("anomaly") + 1)}

    web = es.FoodWeb()
    web.add(es.Variable("anomaly", 1), Cooling("sea", 0.5))
    data = pd.DataFrame({"anomaly.value": 3 * 0.8 ** np.arange(10) - 1})
    fit = es.fit(web, data, ["sea.rate", "anomaly.value"], errors="normal", starts=1)
    assert list(fit.estimates) == approx([0.2, 2])
    assert fit.continued().parameters()["anomaly.value"] == approx(3 * 0.8**10 - 1)
    assert es.plot(fit).axes[0].get_ylim()[0] < 0
    assert "intervals" not in fit.tables()


def test_a_driving_catch_is_taken_under_a_series_on_catchability():
    web = es.catalog.gordon_schaefer()
    web.add(es.TimeSeries("creep", ["fish->fleet.catchability", "fleet.cost"], [0.01, 0.02]))
    data = pd.DataFrame({"biomass": schaefer()[:-1], "catch": CATCH})
    assert es.fit(web, data, {R: 0.7}, drive="catch", starts=1).estimates[R] == approx(0.5)
