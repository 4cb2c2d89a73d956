"""The pilchard and anchovy model against Pope's equations 16-22."""

import numpy as np
import pytest
from pytest import approx

import ecosim as es
from ecosim.catalog import pilchard_anchovy


def settled(web, pilchard, anchovy):
    web = web.with_effort({"pilchard_fleet": pilchard, "anchovy_fleet": anchovy})
    return es.simulate(web, years=500)


@pytest.mark.parametrize(
    ("case", "c", "c_hat", "fishing", "msy"),
    [
        (1, 0.000143, 0.0005, (0.2579, 0.3781), 339.27),
        (2, 0.0000143, 0.00005, (0.2240, 0.5252), 576.75),
        (3, 0.000118, 0.000266, (0.2411, 0.4737), 415.26),
        (4, -0.000118, 0.000266, (0.3026, 0.3067), 523.41),
    ],
)
def test_stocks_and_yield_at_msy(case, c, c_hat, fishing, msy):
    run = settled(pilchard_anchovy(case), *fishing)
    stocks = np.linalg.solve([[0.000143, c], [c_hat, 0.001]], np.subtract([0.43, 1.1], fishing))
    assert list(run.biomass.iloc[-1]) == approx(stocks)
    assert run.catch.iloc[-1].sum() == approx(msy, abs=0.005)


@pytest.mark.parametrize(
    ("fishing", "catch"), [((0.215, 2), [323.25, 0]), ((2, 0.55), [0, 302.50])], ids=["A", "C"]
)
def test_outside_the_mixed_region_one_stock_gives_its_own_msy(fishing, catch):
    assert list(settled(pilchard_anchovy(), *fishing).catch.iloc[-1]) == approx(catch, abs=0.005)


@pytest.mark.parametrize(
    ("fishing", "peak"), [((0.2402, 0.1201), 407.02), ((0.2376, 0.4752), 572.63)]
)
def test_yield_at_the_peaks_of_fixed_mixes(fishing, peak):
    assert settled(pilchard_anchovy(2), *fishing).catch.iloc[-1].sum() == approx(peak, abs=0.005)
