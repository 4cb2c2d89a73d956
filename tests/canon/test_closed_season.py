"""A logistic stock that is fished for the first half of each year."""

from pytest import approx

import ecosim as es

STOCK, CATCH = 531.857, 124.838


def closed_season():
    web = es.FoodWeb("closed season", timing="continuous", seasons=2)
    web.add(es.Species("fish", 1000, es.Logistic(r=0.5, K=1000)), es.Fleet("fleet", effort=50))
    web.add_fishing("fleet", "fish", catchability=0.01, price=1)
    web.add(es.Closure("ban", seasons=[1]))
    return web


def test_a_long_run_settles_on_the_yearly_cycle():
    run = es.simulate(closed_season(), 100)
    assert run.biomass["fish"].iloc[-1] == approx(STOCK, abs=5e-4)
    assert run.by_season.catch["fish"][99].tolist() == approx([CATCH, 0], abs=5e-4)


def test_the_steady_state_is_that_of_the_whole_year():
    (point,) = [point for point in es.equilibria(closed_season()) if point.stable]
    assert (point.biomass["fish"], point.catch["fish"]) == approx((STOCK, CATCH), abs=5e-4)
