import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ecosim as es

RATE, START = "fish.growth.rate", "fish.biomass"
YEARS = np.arange(20)


def decay():
    """B = B0 (1 - rate)^t, so that a lognormal fit is a straight line through ln B."""
    web = es.FoodWeb()
    web.add(es.Species("fish", 50, es.Mortality(0.3)))
    return web


def survey(sigma=0.2, seed=1):
    return 100 * 0.9**YEARS * np.random.default_rng(seed).lognormal(0, sigma, len(YEARS))


def fit_decay(values, paths=(RATE, START), **options):
    return es.fit(decay(), pd.DataFrame({"biomass": values}), paths, starts=1, **options)


def test_everything_matches_the_regression_that_it_is():
    line = stats.linregress(YEARS, np.log(survey()))
    fit = fit_decay(survey())
    survival, start = np.exp([line.slope, line.intercept])
    assert list(fit.estimates) == pytest.approx([1 - survival, start])
    errors = [survival * line.stderr, start * line.intercept_stderr]
    assert list(fit.standard_errors) == pytest.approx(errors)
    reach = stats.t.ppf(0.975, 18) * line.intercept_stderr
    assert list(fit.table.loc[START, ["low", "high"]]) == pytest.approx(
        start * np.exp([-reach, reach])
    )
    assert fit.correlation.loc[RATE, START] == pytest.approx(
        YEARS.mean() / np.sqrt(np.mean(YEARS**2))
    )

    residuals = np.log(survey()) - line.intercept - line.slope * YEARS
    assert fit.residuals["biomass"].to_numpy() == pytest.approx(residuals, abs=1e-6)
    assert fit.sigma["biomass"] == pytest.approx(residuals.std())
    density = stats.lognorm.logpdf(survey(), residuals.std(), scale=start * survival**YEARS)
    assert fit.log_likelihood == pytest.approx(density.sum())
    assert fit.aic == pytest.approx(2 * 3 - 2 * density.sum())


def test_normal_errors_are_plain_least_squares_and_keep_zeros():
    values, shape = np.append(survey()[:-1], 0), 0.7**YEARS
    fit = fit_decay(values, [START], errors="normal")
    start = values @ shape / (shape @ shape)
    sigma = np.sqrt(np.mean((values - start * shape) ** 2))
    assert fit.estimates[START] == pytest.approx(start)
    assert fit.sigma["biomass"] == pytest.approx(sigma)
    assert fit.log_likelihood == pytest.approx(
        stats.norm.logpdf(values, start * shape, sigma).sum()
    )


@pytest.mark.filterwarnings("ignore:the model misses")
def test_a_known_sigma_sets_the_standard_error_and_is_not_counted():
    fit = fit_decay(survey(), [START], sigma={"biomass": 0.5})
    assert fit.standard_errors[START] == pytest.approx(fit.estimates[START] * 0.5 / np.sqrt(20))
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    assert fit.table.loc[START, "high"] == pytest.approx(
        fit.estimates[START] * np.exp(stats.norm.ppf(0.975) * 0.5 / np.sqrt(20))
    )


def test_series_are_weighted_by_their_own_precision():
    data = pd.DataFrame({"good": survey(0.02, seed=2), "poor": survey(0.6, seed=3)})
    web = decay().with_parameters({RATE: 0.1})
    fit = es.fit(web, data, [START], columns=dict.fromkeys(data, "fish.biomass"), starts=1)
    logs = np.log(data.div(0.9**YEARS, axis=0))
    variances = ((logs - np.log(fit.estimates[START])) ** 2).mean()
    assert np.log(fit.estimates[START]) == pytest.approx(
        np.average(logs.mean(), weights=1 / variances)
    )
    assert fit.sigma["good"] < 0.03 < 0.4 < fit.sigma["poor"]


@pytest.mark.parametrize("timing", ["baranov", "continuous"])
def test_derivatives_allow_for_the_fishing_rate_that_a_catch_implies(timing):
    catch = [20, 25, 15, 0]

    def log_stocks(start):
        stocks = [start]
        for taken in catch[:-1]:
            fishing = optimize.brentq(
                lambda f, share: f / (f + 0.3) * -np.expm1(-f - 0.3) - share,
                *(0, 5, (taken / stocks[-1],)),
            )
            stocks.append(stocks[-1] * np.exp(-fishing - 0.3))
        return np.log(stocks)

    web = decay()
    web.timing = timing
    data = pd.DataFrame({"biomass": np.exp(log_stocks(100)), "catch": catch})
    fit = es.fit(web, data, [START], drive="catch", sigma={"biomass": 0.1}, starts=1)
    slopes = (log_stocks(100.001) - log_stocks(99.999)) / 0.002
    assert fit.estimates[START] == pytest.approx(100)
    assert fit.standard_errors[START] == pytest.approx(0.1 / np.linalg.norm(slopes), rel=1e-5)


def test_one_step_errors_give_the_mean_yearly_change():
    fit = fit_decay(survey(), [RATE], one_step=True)
    assert fit.estimates[RATE] == pytest.approx(1 - np.exp(np.diff(np.log(survey())).mean()))
    assert fit.web.parameters()[START] == survey()[0]
    assert fit.residuals["biomass"].isna().to_list() == [True] + [False] * 19


def test_one_step_runs_on_through_a_gap():
    values = np.where(YEARS == 5, np.nan, survey())
    fit = fit_decay(values, [RATE], one_step=True)
    expected = values[4] * (1 - fit.estimates[RATE]) ** 2
    assert fit.predicted["biomass"][6] == pytest.approx(expected)


def test_a_bound_holds_and_is_reported():
    with pytest.warns(es.EcosimWarning, match=f'"{RATE}" ended on its bound, 0.15'):
        fit = fit_decay(survey(), bounds={RATE: (0.15, 0.5)})
    assert fit.converged
    assert fit.estimates[START] == pytest.approx(stats.gmean(survey() / 0.85**YEARS))


def test_an_index_alone_cannot_give_the_size_of_the_stock():
    with pytest.warns(es.EcosimWarning, match=f'cannot identify "{START}", "index.scale": other'):
        fit = es.fit(decay(), pd.DataFrame({"index": survey()}), [RATE, START])
    line = stats.linregress(YEARS, np.log(survey()))
    assert fit.table["identified"].to_list() == [True, False, False]
    assert np.isinf(fit.standard_errors[START])
    assert fit.estimates[RATE] == pytest.approx(1 - np.exp(line.slope))


def test_a_parameter_without_effect_is_not_identified():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 5})
    with pytest.warns(es.EcosimWarning, match=r'cannot identify "fleet\.cost"'):
        fit = es.fit(web, pd.DataFrame({"biomass": 900 + YEARS % 3}), ["fleet.cost"])
    assert fit.estimates["fleet.cost"] == pytest.approx(2)


def test_a_stock_far_below_its_capacity_says_little_of_it():
    web = es.FoodWeb()
    web.add(es.Species("fish", 1, es.Logistic(0.1, 1000)))
    values = 1.1**YEARS * np.random.default_rng(0).lognormal(0, 0.2, 20)
    with pytest.warns(es.EcosimWarning, match=r'cannot identify "fish\.growth\.K"'):
        fit = es.fit(web, pd.DataFrame({"biomass": values}), ["fish.growth.r", "fish.growth.K"])
    assert fit.table["identified"].to_list() == [True, False]


def test_a_catch_the_stock_cannot_supply_is_not_a_fit():
    data = pd.DataFrame({"year": 2000 + YEARS, "biomass": survey(), "catch": 80})
    with pytest.warns(es.EcosimWarning, match='not converge: "fish" cannot supply .* of 2000'):
        fit = es.fit(decay(), data, [RATE], drive="catch", starts=1)
    assert not fit.converged
    assert np.isnan(fit.aic)
    assert fit.standard_errors.isna().all()
    assert "NOT CONVERGED" in repr(fit)


def test_a_stock_that_is_gone_from_every_start_is_not_a_fit():
    web = decay().with_parameters({RATE: 5})
    with pytest.warns(es.EcosimWarning, match='not converge: the model gives no "biomass"'):
        assert not es.fit(web, pd.DataFrame({"biomass": survey()}), [START]).converged


@pytest.mark.filterwarnings("ignore::ecosim.errors.EcosimWarning")
@pytest.mark.parametrize(("sigma", "missed"), [({}, True), ({"biomass": 1}, False)])
def test_a_model_far_worse_than_a_flat_line_and_the_given_error_says_so(sigma, missed):
    # The stock falls by 30% a year, and the data hold still: the misfit is 0.357 × √(35 / 12).
    fit = fit_decay([100.0] * 6, [START], sigma=sigma)
    assert any('misses "biomass"' in warning for warning in fit.warnings) == missed


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.analysis.fitting.search.MAX_EVALUATIONS", 1)
    monkeypatch.setattr("ecosim.analysis.fitting.search.MAX_VALLEY_STEPS", 0)
    with pytest.warns(es.EcosimWarning, match="still rising"):
        assert not fit_decay(survey()).converged


def test_tables_and_repr():
    fit = fit_decay(survey())
    assert all(isinstance(table, pd.DataFrame) for table in fit.tables().values())
    assert fit.tables()["summary"]["aic"].item() == fit.aic
    assert "20 observations, years 0 to 19" in repr(fit)


def test_series_that_share_a_sigma_count_equally():
    data = pd.DataFrame({"good": survey(0.02, seed=2), "poor": survey(0.6, seed=3)})
    web, columns = decay().with_parameters({RATE: 0.1}), dict.fromkeys(data, "fish.biomass")
    logs = np.log(data.div(0.9**YEARS, axis=0)).to_numpy()
    for sigma in ("shared", {"poor": "good"}):
        fit = es.fit(web, data, [START], columns=columns, sigma=sigma, starts=1)
        assert np.log(fit.estimates[START]) == pytest.approx(logs.mean())
        assert list(fit.sigma) == pytest.approx([logs.std()] * 2)
        assert fit.aic == pytest.approx(4 - 2 * fit.log_likelihood)


def test_yearly_standard_errors_weigh_the_years_and_sigma_adds_to_them():
    errors, logs = np.linspace(0.05, 0.2, 20), np.log(survey() / 0.9**YEARS)
    tables = [pd.DataFrame({"year": YEARS, "biomass": v}) for v in (survey(), errors)]
    data = es.read_series(tables[0], standard_errors=tables[1])
    web = decay().with_parameters({RATE: 0.1})
    fit = es.fit(web, data, [START], sigma={"biomass": 0}, starts=1)
    assert np.log(fit.estimates[START]) == pytest.approx(np.average(logs, weights=errors**-2))
    errors = errors / 2
    fit = es.fit(web, data.assign(**{"biomass se": errors}), [START], starts=1)
    expected = optimize.minimize(
        lambda p: -stats.norm.logpdf(logs, p[0], np.hypot(p[1], errors)).sum(), [4.6, 0.2], tol=1e-9
    ).x
    assert [np.log(fit.estimates[START]), fit.sigma.item()] == pytest.approx(expected, rel=1e-4)


def test_a_normal_prior_is_conjugate_and_a_uniform_one_is_a_bound():
    shape, options = 0.7**YEARS, {"errors": "normal", "sigma": {"biomass": 40}}
    fit = fit_decay(survey(), [START], priors={START: stats.norm(60, 10)}, **options)
    precision = shape @ shape / 40**2 + 1 / 10**2
    assert fit.estimates[START] == pytest.approx(
        (survey() @ shape / 40**2 + 0.6) / precision, rel=1e-5
    )
    assert fit.standard_errors[START] == pytest.approx(precision**-0.5, rel=1e-4)
    with pytest.warns(es.EcosimWarning, match="ended on its bound, 0.15"):
        fit_decay(survey(), priors={RATE: stats.uniform(0.15, 0.3)})


def test_a_profile_gives_the_likelihood_ratio_interval_of_a_regression():
    line = stats.linregress(YEARS, np.log(survey()))
    reach = line.intercept_stderr * np.sqrt(18 * np.expm1(stats.chi2.ppf(0.95, 1) / 20))
    profile = fit_decay(survey()).profile(START)
    expected = np.exp(line.intercept + np.array([-reach, reach]))
    assert [profile.low, profile.high] == pytest.approx(expected, rel=1e-3)
