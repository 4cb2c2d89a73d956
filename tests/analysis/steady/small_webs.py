"""Webs whose steady states have closed forms."""

import numpy as np

import ecosim as es

WEIGHTS = np.array([1.0, 2.0, 3.0, 4.0])
MATURITY = np.array([0.0, 0.5, 1.0, 1.0])
MORTALITY = 0.3


def one_stock(growth, *, biomass=500, timing="simultaneous", effort=0.0):
    """A pool, and a fleet whose effort is its F."""
    web = es.FoodWeb("one", timing=timing)
    web.add(es.Species("fish", biomass=biomass, growth=growth), es.Fleet("boats", effort, cost=100))
    web.add_fishing("boats", "fish", catchability=1, price=1)
    return web


def rosenzweig_macarthur(capacity, *, speed=1.0):
    """The prey rests at 2/3. The predator invades at K = 2/3, and cycles begin at K = 7/3."""
    web = es.FoodWeb("lake", timing="continuous")
    web.add(es.Species("prey", biomass=1, growth=es.Logistic(r=speed, K=capacity)))
    web.add(es.Species("predator", biomass=0.5, growth=es.Mortality(0.2 * speed)))
    web.add_predation("predator", "prey", es.HollingII(speed, 1 / speed), es.Efficiency(0.5))
    return web


def aged(recruitment, *, plus_group=True, lag=1, effort=0.1):
    """Ages 1 to 4 under Baranov timing, all fished alike by a fleet whose effort is its F."""
    web = es.FoodWeb("aged", timing="baranov")
    fish = es.Species.from_ages(
        "fish",
        first_age=1,
        numbers=[1000, 700, 500, 900],
        weight=WEIGHTS,
        maturity=MATURITY,
        mortality=MORTALITY,
        recruitment=recruitment,
        plus_group=plus_group,
        lag=lag,
    )
    web.add(fish, es.Fleet("boats", effort, cost=1000))
    web.add_fishing("boats", "fish", catchability=1, price=1)
    return web


def per_recruit(rate, plus_group=True, landed=1):
    """Yield and spawning biomass per recruit of `aged`, at the fishing rate given."""
    total = MORTALITY + rate
    survivors = np.exp(-total * np.arange(4))
    if plus_group:
        survivors[-1] /= 1 - np.exp(-total)
    caught = rate / total * (1 - np.exp(-total))
    return caught * survivors @ (WEIGHTS * landed), survivors @ (WEIGHTS * MATURITY)


def pope_biomass(c, c_hat, f_pilchard, f_anchovy):
    """Pilchard and anchovy where they settle: together if both can, else the one that lasts."""
    gain = np.array([0.43 - f_pilchard, 1.1 - f_anchovy])
    both = np.linalg.solve([[0.000143, c], [c_hat, 0.001]], gain)
    if (both > 0).all():
        return both
    pilchard, anchovy = np.maximum(gain / [0.000143, 0.001], 0)
    return np.array([0, anchovy] if gain[0] - c * anchovy <= 0 else [pilchard, 0])
