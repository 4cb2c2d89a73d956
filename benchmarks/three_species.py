"""The three-species benchmark of Montealegre-Mora et al. (2023): as a web, and in plain NumPy."""

from dataclasses import dataclass

import numpy as np

import ecosim as es

YEARS = 200


@dataclass(frozen=True)
class Interactions(es.Process):
    """Competition and predation. Noise on `x`, `y` and `z` is in proportion to each stock."""

    x: float = 0
    y: float = 0
    z: float = 0

    def rates(self, state):
        X, Y, Z = (state.biomass_of(name) for name in "XYZ")
        return {
            "X": X * (self.x - 0.1 * Y - 0.30 * Z * X / (0.09 + X * X)),
            "Y": Y * (self.y - 0.1 * X - 0.33 * Z * Y / (0.09 + Y * Y)),
            "Z": Z * (self.z + 0.1 * (X + 1.1 * Y)),
        }


def growth_rates(declining):
    return np.maximum(1 - np.arange(YEARS) / YEARS, 0.5 if declining else 1)


def web(declining=False):
    sea = es.FoodWeb("three species", timing="sequential")
    sea.schedule.reorder(["fishing", "recruitment", "predation", "ageing", "investment"])
    for name in "XY":
        sea.add(es.Species(name, 0.5, es.Logistic(r=1, K=1)), es.Fleet(f"on {name}", effort=0))
        sea.add_fishing(f"on {name}", name, catchability=1, price=1)
    sea.add(es.Species("Z", 0.7, es.Mortality(0.1)), Interactions("links"))
    sea.add(es.Noise("weather", ["links.x", "links.y", "links.z"], sigma=0.1, additive=True))
    stocks = ["X.biomass", "Y.biomass", "Z.biomass"]
    sea.add(es.Uncertainty("start", stocks, sigma=0.02, additive=stocks))
    sea.add(es.Collapse("collapse", below=0.05))
    sea.add(es.TimeSeries("fine", "collapse.penalty", 100 / np.arange(YEARS).clip(1)))
    if declining:
        sea.add(es.TimeSeries("decline", "X.growth.r", growth_rates(declining)))
    return sea


def returns(rule, declining, runs, seed):
    """Each run's return under a tuned rule, from the paper's equations and the rule's tables."""
    rng = np.random.default_rng(seed)
    X, Y, Z = np.array([[0.5], [0.5], [0.7]]) + 0.02 * rng.standard_normal((3, runs))
    total, going = np.zeros(runs), np.ones(runs, bool)
    ends = np.cumsum([len(knots) for knots in rule.knots])[:-1]
    for t, r in enumerate(growth_rates(declining)):
        seen = {"X.biomass": X, "Y.biomass": Y, "Z.biomass": Z, "year": t}
        levels = [seen[path] for path in rule.observes]
        aims = [sum(map(_curve, levels, rule.knots, np.split(row, ends))) for row in rule.harvest]
        catches = np.clip(aims, 0, [X, Y])
        total += going * catches.sum(axis=0)
        X, Y = [X, Y] - catches
        noise = 0.1 * rng.standard_normal((3, runs)) * [X, Y, Z]
        X, Y, Z = noise + np.array(
            [
                X + r * X * (1 - X) - 0.3 * Z * X**2 / (0.09 + X**2) - 0.1 * X * Y,
                Y + Y * (1 - Y) - 0.33 * Z * Y**2 / (0.09 + Y**2) - 0.1 * X * Y,
                Z + Z * (0.1 * (X + 1.1 * Y) - 0.1),
            ]
        )
        ending = going & (np.min([X, Y, Z], axis=0) <= 0.05)
        total -= ending * 100 / (t + 1)
        going &= ~ending
        X, Y, Z = np.where(going, [X, Y, Z], 0.5)
    return total


def _curve(level, knots, values):
    """Linear between the knots, and beyond the last."""
    slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
    return np.interp(level, knots, values) + slope * np.maximum(level - knots[-1], 0)
