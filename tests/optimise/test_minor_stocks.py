"""Paths that may wipe out a minor by-catch, where the year has a kink."""

import numpy as np
import pytest
from optimise.small_webs import one_stock
from pytest import approx

import ecosim as es

# With no costs and a 10% rate, the fish alone are cut to 400, yield 120 a year, and go in the last.
FISH_ALONE = 600 + sum(120 / 1.1**year for year in range(1, 7)) + 520 / 1.1**7


def with_rays(timing="simultaneous", cost=0, biomass=1000, catchability=0.05):
    web = one_stock(es.Logistic(0.5, 1000), timing, cost, biomass)
    web.add(es.Species("ray", biomass=20, growth=es.Logistic(0.1, 20)))
    web.add_fishing("boats", "ray", catchability, price=0.5)
    return web


@pytest.mark.parametrize("timing", ["simultaneous", "sequential"])
def test_a_minor_stock_does_not_hold_the_fishery_back(timing):
    best = es.SoleOwner(8, 0.1, starts=1).solve(with_rays(timing))
    assert best.converged and best.run.extinctions["ray"] == 1
    assert best.value == approx(FISH_ALONE + 0.5 * 20, rel=1e-6)


def test_pulses_converge_after_the_minor_stock_has_gone():
    web = with_rays(cost=2, biomass=800, catchability=0.03)
    best = es.SoleOwner(20, 0.05, starts=1).solve(web)
    assert best.converged and "ray" in best.run.extinctions
    for year in best.effort.index:
        for change in (-0.5, 0.5):
            effort = best.effort.copy()
            effort.loc[year] = np.maximum(effort.loc[year] + change, 0)
            assert es.simulate(web.with_effort(effort), 20).npv(0.05) <= best.value * (1 + 1e-7)


def test_a_floor_still_protects_it():
    best = es.SoleOwner(8, 0.1, min_biomass={"ray": 2}, starts=2).solve(with_rays())
    assert best.converged and best.run.biomass["ray"].min() >= 2


def test_constant_effort_looks_past_a_peak_just_short_of_exhausting_a_stock():
    web = es.FoodWeb("bay")
    web.add(es.Fleet("boats", 5, cost=1.276))
    stocks = {
        "plaice": (373, es.Gompertz(0.351, 1000), 0.01, 1.214),
        "ray": (429, es.Gompertz(0.255, 519), 0.038, 0.246),
        "sole": (337, es.Logistic(0.543, 385), 0.009, 3.022),
    }
    for name, (biomass, growth, catchability, price) in stocks.items():
        web.add(es.Species(name, biomass, growth))
        web.add_fishing("boats", name, catchability, price)
    scan = [es.simulate(web.with_effort({"boats": e}), 15).npv(0.05) for e in range(5, 60, 4)]
    assert es.SoleOwner(15, 0.05, "constant").solve(web).value >= max(scan)
