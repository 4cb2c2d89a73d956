"""A stock that decays is a random walk in logs, whose likelihood and smoother are known exactly."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import ecosim as es

RATE, START = "fish.growth.rate", "fish.biomass"
YEARS = np.arange(16)
WALK = np.minimum.outer(np.arange(17), np.arange(17)) + 1.0
"""The covariance of the summed process errors, today included, over sigma²."""


def decay():
    web = es.FoodWeb()
    web.add(es.Species("fish", 100, es.Mortality(0.15)))
    return web


def survey(process=0.2, seed=5):
    random = np.random.default_rng(seed)
    logs = np.cumsum(random.normal(0, process, 16)) + random.normal(0, 0.15, 16)
    return pd.DataFrame({"biomass": 100 * 0.9**YEARS * np.exp(logs)}, 2000 + YEARS)


def log_density(data, rate, process, observation):
    mean = np.log(100 * (1 - rate) ** YEARS)
    covariance = process**2 * WALK[:-1, :-1] + np.diag(observation**2 + 0 * YEARS)
    logs = np.log(data["biomass"].to_numpy())
    return stats.multivariate_normal.logpdf(logs, mean, covariance) - logs.sum()


def best(function, start):
    options = {"xatol": 1e-8, "fatol": 1e-12}
    return optimize.minimize(
        lambda p: -function(*p), start, method="Nelder-Mead", options=options
    ).x


@pytest.fixture(scope="module")
def known_sigmas():
    return es.fit(decay(), survey(), [RATE], process_sigma=0.2, sigma={"biomass": 0.15}, starts=1)


def test_free_sigmas_maximise_the_exact_likelihood():
    fit = es.fit(decay(), survey(), [RATE], process_sigma="free", starts=1)
    expected = best(lambda *p: log_density(survey(), *p), [0.1, 0.2, 0.15])
    assert list(fit.estimates[[RATE, "fish.process_sigma", "biomass.sigma"]]) == approx(
        expected, rel=1e-4
    )
    assert fit.log_likelihood == approx(log_density(survey(), *expected))
    assert fit.aic == approx(6 - 2 * fit.log_likelihood)


def test_a_tied_sigma_with_yearly_errors_and_a_prior():
    errors, prior = np.linspace(0.02, 0.2, 16), stats.beta(4, 20)
    data, options = survey().assign(se=errors), {"standard_errors": {"biomass": "se"}, "starts": 1}
    fit = es.fit(decay(), data, [RATE], process_sigma="tied", priors={RATE: prior}, **options)

    def posterior(rate, sigma):
        return log_density(data, rate, sigma, np.hypot(sigma, errors)) + prior.logpdf(rate)

    found = [fit.estimates[RATE], fit.process_sigma["fish"]]
    assert found == approx(best(posterior, [0.1, 0.2]), rel=1e-4)
    assert fit.sigma["biomass"] == fit.process_sigma["fish"]


def universal_kriging():
    """The mean and covariance of ln biomass, when the trend is estimated by least squares."""
    years, logs = np.arange(17), np.log(survey()["biomass"].to_numpy() / 100)
    inverse = np.linalg.inv(0.04 * WALK[:-1, :-1] + 0.15**2 * np.eye(16))
    variance = 1 / (YEARS @ inverse @ YEARS)
    trend, gain = variance * YEARS @ inverse @ logs, 0.04 * WALK[:, :-1] @ inverse
    by_trend = years - gain @ YEARS
    covariance = 0.04 * WALK - gain @ (0.04 * WALK[:-1]) + variance * np.outer(by_trend, by_trend)
    return (
        np.log(100) + trend * years + gain @ (logs - trend * YEARS),
        covariance,
        by_trend,
        variance,
    )


def test_the_stock_and_its_intervals_are_the_smoothers(known_sigmas):
    mean, covariance, *_ = universal_kriging()
    found = np.log(known_sigmas.intervals()["fish"])
    assert list(found.index) == list(range(2000, 2017))
    assert found["estimate"].to_numpy() == approx(mean, rel=1e-6)
    assert list(found["high"] - mean) == approx(1.96 * np.sqrt(np.diag(covariance)), rel=1e-3)
    steps = np.diff(mean[:-1]) - np.log(1 - known_sigmas.estimates[RATE])
    assert known_sigmas.process_errors["fish"].iloc[1:].to_numpy() == approx(steps, abs=1e-5)


def test_ensembles_draw_todays_stock_the_rate_and_later_process_errors(known_sigmas):
    mean, covariance, by_trend, variance = universal_kriging()
    web = pickle.loads(pickle.dumps(known_sigmas)).continued(uncertain=True)
    doubt = web.drivers["estimation error"]
    assert doubt.on == (RATE, START)
    assert doubt.correlation[0][1] == approx(
        -by_trend[-1] * np.sqrt(variance / covariance[-1, -1]), rel=1e-3
    )
    runs = es.ensemble(web, 1, 3000, seed=1, keep="runs", progress=False).paths()["fish"]
    assert np.log(runs.loc[2016]).mean() == approx(mean[-1], abs=0.02)
    assert np.log(runs.loc[2016]).std() == approx(np.sqrt(covariance[-1, -1]), rel=0.05)
    assert np.log(runs.loc[2017] / runs.loc[2016]).std() == approx(
        np.sqrt(0.04 + variance), rel=0.1
    )


def test_a_profile_is_the_exact_deviance(known_sigmas):
    profile = known_sigmas.profile(RATE, [0.05, 0.2])
    heights = np.array([log_density(survey(), rate, 0.2, 0.15) for rate in profile.table.index])
    assert profile.table["deviance"].to_numpy() == approx(2 * (heights.max() - heights), abs=1e-6)


def test_only_the_process_error_that_collapses_is_dropped():
    web = decay()
    web.add(es.Species("crab", 100, es.Mortality(0.1)))
    zigzag = 100 * 0.9**YEARS * np.exp(0.1 * (-1) ** YEARS)
    data = survey().add_prefix("fish.").assign(**{"crab.biomass": zigzag})
    with pytest.warns(es.EcosimWarning, match='process error of "crab" collapsed to zero'):
        fit = es.fit(web, data, [RATE], process_sigma="free", starts=1)
    process = best(lambda *p: log_density(survey(), *p), [0.1, 0.2, 0.15])[1]
    assert fit.process_sigma.to_dict() == approx({"fish": process, "crab": 0}, rel=1e-4)
    assert fit.sigma["crab.biomass"] == approx(0.1)


def test_recruitment_errors_match_the_laplace_approximation_written_out():
    """Two ages under Baranov timing and a known catch, with a differenced, dense Hessian."""
    catch, observed = [20, 35, 25, 30, 15], np.array([150, 190, 120, 160, 140.0])

    def joint(logs, alpha):
        old, forecast, total = 60.0, 100.0, 0.0
        for young, taken, seen in zip(np.exp(logs), catch, observed, strict=True):
            total -= stats.norm._logpdf(np.log(young / forecast) / 0.4) - np.log(0.4)
            total -= stats.norm._logpdf(np.log(seen / (young + old)) / 0.1) - np.log(0.1 * seen)
            fishing = optimize.brentq(
                lambda f, share: f / (f + 0.5) * -np.expm1(-f - 0.5) - share,
                *(1e-9, 5, (taken / (young + old),), 1e-15),
            )
            old, forecast = (young + old) * np.exp(-fishing - 0.5), alpha * old / (20 + old)
        return total

    def marginal(alpha):
        mode = optimize.minimize(joint, np.full(5, 4.5), (alpha,), jac="3-point", tol=1e-9)
        steps = 1e-3 * np.eye(5)
        signs = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
        hessian = [
            [
                sum(s * t * joint(mode.x + s * a + t * b, alpha) for s, t in signs) / 4e-6
                for a in steps
            ]
            for b in steps
        ]
        return -mode.fun - np.linalg.slogdet(np.array(hessian) / (2 * np.pi))[1] / 2

    web = es.FoodWeb(timing="baranov")
    ages = {"numbers": [100, 60], "weight": 1, "maturity": [0, 1], "mortality": 0.5, "lag": 1}
    web.add(es.Species.from_ages("cod", first_age=1, recruitment=es.BevertonHolt(100, 20), **ages))
    data = pd.DataFrame({"biomass": observed, "catch": catch})
    options = {"drive": "catch", "sigma": {"biomass": 0.1}, "starts": 1}
    fit = es.fit(web, data, ["cod.recruitment.alpha"], process_sigma=0.4, **options)
    less, at, more = (marginal(fit.estimates.item() * np.exp(step)) for step in (-0.01, 0, 0.01))
    information = (2 * at - less - more) / 1e-4
    assert fit.log_likelihood == approx(at, abs=1e-5)
    assert (more - less) / 0.02 / information == approx(0, abs=1e-4)
    assert (fit.standard_errors / fit.estimates).item() == approx(information**-0.5, rel=1e-2)
    assert fit.continued(uncertain=True).drivers["process error of cod"].on == ("cod.recruitment",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process_sigma": -0.1}, "at least 0"),
        ({"process_sigma": "fre"}, 'Did you mean "free"'),
        ({"process_sigma": {"cod": 0.1}}, 'no species "cod"'),
        ({"process_sigma": 0.1, "one_step": True}, "Choose one"),
        ({"process_sigma": "tied", "errors": "normal"}, "cannot be tied"),
        ({"priors": {RATE: stats.uniform(0.2, 0.1)}}, "excludes its start, 0.15"),
        ({"priors": {RATE: stats.norm}}, "frozen"),
        ({"priors": {RATE: stats.poisson(1)}}, "continuous"),
        ({"priors": {RATE: stats.norm(0, -1)}}, "frozen"),
        ({"priors": {START: stats.norm(100, 1)}}, "no estimated parameter"),
        ({"standard_errors": {"biomass": "se"}}, 'no column "se"'),
        ({"standard_errors": {"biomass": "biomass"}, "columns": {"biomass": "biomass"}}, "Divide"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.fit(decay(), survey(), [RATE], **options)
