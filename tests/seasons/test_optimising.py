"""The best effort in each season, against searches on closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import ecosim as es

GROWTH, PRICE, COST = (0.9, 0.3), (1.0, 1.5), 0.08


def market(**fleet):
    web = es.FoodWeb(seasons=2)
    web.add(es.Species("fish", 700, es.Logistic(es.BySeason(GROWTH), 1000)))
    web.add(es.Fleet("boats", 10, COST, cost_exponent=2, **fleet))
    web.add_fishing("boats", "fish", 0.01, es.BySeason(PRICE))
    return web


def year(stock, efforts):
    profit = 0.0
    for r, price, effort in zip(GROWTH, PRICE, efforts, strict=True):
        catch = 0.01 * effort * stock / 2
        profit += price * catch - COST * effort**2 / 2
        stock += r * stock * (1 - stock / 1000) / 2 - catch
    return stock, profit


def steady_profit(efforts):
    stock = 700
    for _ in range(150):
        stock, profit = year(stock, efforts)
    return profit


def best_of(gain, size):
    found = minimize(lambda e: -gain(e), np.full(size, 15.0), method="BFGS", jac="3-point")
    return found.x, -found.fun


@pytest.mark.parametrize(
    ("optimiser", "web", "rent"),
    [
        (es.MEY, market(), 0),
        (es.Nash, market(), 0),
        (es.MEY, market().over(["a", "b"]), 0),
        (es.MEY, market(capital=es.Capital(price=5, depreciation=0.2)), 1),
    ],
)
def test_a_steady_optimum_by_season(optimiser, web, rent):
    efforts, value = best_of(lambda e: steady_profit(e) - rent * e.mean(), 2)
    best = optimiser(by_season=True, starts=1).solve(web)
    assert best.converged
    assert best.effort_by_season["boats"].tolist() == approx(efforts, rel=1e-4)
    assert (best.value, best.effort.sum()) == approx((value, efforts.mean()), rel=1e-4)
    assert "season 1" in repr(best)


def test_without_that_option_a_fleet_keeps_its_pattern():
    (effort,), value = best_of(lambda e: steady_profit([0, 2 * e[0]]), 1)
    best = es.MEY(starts=1).solve(market(seasonality=es.BySeason([0, 2])))
    assert (best.effort["boats"], best.value) == approx((effort, value), rel=1e-5)


def test_an_owners_path_by_season():
    def npv(efforts):
        stock, first = year(700, efforts[:2])
        return first + year(stock, efforts[2:])[1] / 1.05

    efforts, value = best_of(npv, 4)
    best = es.SoleOwner(2, 0.05, by_season=True, starts=1).solve(market())
    assert best.effort_by_season["boats"].tolist() == approx(efforts, rel=1e-4)
    assert best.value == approx(value)


def test_limits_on_effort_hold_in_each_season():
    best = es.MEY(by_season=True, max_effort=12, starts=1).solve(market())
    assert best.effort_by_season["boats"].tolist() == approx([12, 12])
    with pytest.raises(es.EcosimError, match="by_season needs seasons"):
        es.MEY(by_season=True).solve(es.catalog.gordon_schaefer())
