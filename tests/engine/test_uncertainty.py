import numpy as np
import pytest
from pytest import approx

import ecosim as es
from ecosim.io.modelfile import from_text, to_text

RATE, START = "fish.growth.rate", "fish.biomass"


def decay(*drivers):
    web = es.FoodWeb()
    web.add(es.Species("fish", 100, es.Mortality(0.1)), *drivers)
    return web


def doubt(correlation=-0.8, **options):
    matrix = [[1, correlation], [correlation, 1]]
    return es.Uncertainty("doubt", [START, RATE], [0.3, 0.2], correlation=matrix, **options)


def stocks(web):
    return es.ensemble(web, 3, 4000, seed=1, keep="runs", progress=False).paths()["fish"].to_numpy()


@pytest.mark.parametrize("correlation", [-0.8, 1])
def test_each_run_draws_once_with_the_given_covariance(correlation):
    runs = stocks(decay(doubt(correlation)))
    rates = 1 - runs[1:] / runs[:-1]
    assert rates[2] == approx(rates[0])
    errors = np.log([runs[0] / 100, rates[0] / 0.1])
    assert errors.mean(axis=1) == approx([0, 0], abs=0.015)
    assert errors.std(axis=1) == approx([0.3, 0.2], rel=0.04)
    assert np.corrcoef(errors)[0, 1] == approx(correlation, abs=0.02)


def test_an_additive_error_is_in_the_paths_own_units():
    assert stocks(decay(doubt(additive=START)))[0].std() == approx(0.3, rel=0.04)


def test_noise_without_bias_correction_has_a_median_of_one():
    runs = stocks(decay(es.Noise("sea", START, 0.5, bias_correction=False)))
    assert np.log(runs[1] / 90).mean() == approx(0, abs=0.03)


def test_a_saved_and_a_continued_run_keep_their_draws():
    web = from_text(to_text(decay(doubt())))
    whole = es.simulate(decay(doubt()), 6, seed=3).biomass["fish"]
    rest = es.simulate(es.simulate(web, 2, seed=3).continued(), 4, seed=3).biomass["fish"]
    assert rest.tolist() == approx(whole.iloc[2:].tolist())


def test_compare_meets_the_draws_and_optimisers_plan_on_the_medians():
    web = es.catalog.gordon_schaefer().with_members(es.Uncertainty("doubt", "fish.growth.K", 0.2))
    assert es.MSY().solve(web).value == approx(125)
    table = es.compare(web, 10, regimes=["open access", "best constant"], runs=50, seed=1).table
    assert (table["npv_high"] > 1.2 * table["npv_low"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": [1, 2, 3]}, "has 2 paths"),
        ({"sigma": -1}, "at least 0"),
        ({"correlation": [[1, 2], [2, 1]]}, "semi-definite"),
        ({"additive": "fish"}, 'no path "fish"'),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.Uncertainty("doubt", [START, RATE], **{"sigma": 0.1} | options)
