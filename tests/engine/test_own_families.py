"""The built-in laws use no private door: a user's copy of each family does all that they do."""

from dataclasses import dataclass

import numpy as np
import pytest

import ecosim as es


@dataclass(frozen=True)
class Logistic(es.Growth):
    r: float
    K: float

    def growth(self, biomass):
        return self.r * biomass - self.r * np.square(biomass) / self.K


@dataclass(frozen=True)
class Ricker(es.Recruitment):
    alpha: float
    beta: float

    def recruits(self, spawners):
        return self.alpha * spawners / np.exp(self.beta * spawners)


@dataclass(frozen=True)
class HollingII(es.Response):
    attack: float
    handling: float

    def intake(self, prey, predator, load):
        return prey / (1 / self.attack + self.handling * prey)


@dataclass(frozen=True)
class WeightGain(es.Conversion):
    rate: float
    into = "weight"

    def gain(self, food):
        return food * self.rate


@dataclass(frozen=True)
class CobbDouglas(es.Harvest):
    effort_elasticity: float

    def pressure(self, effort, biomass, share):
        return np.power(effort, self.effort_elasticity)


@dataclass(frozen=True)
class LogisticSelectivity(es.Selectivity):
    age50: float
    width: float

    def selected(self, age):
        return 0.5 + 0.5 * np.tanh(np.log(19) * (age - self.age50) / self.width / 2)


@dataclass(frozen=True)
class LinearDemand(es.Demand):
    slope: float

    def price(self, base, landings):
        return np.clip(base - self.slope * landings, 0, np.inf)


@dataclass(frozen=True)
class OpenAccess(es.Behaviour):
    entry: float
    exit: float

    def next_effort(self, effort, profit):
        return effort + np.where(profit > 0, self.entry, self.exit) * profit


@dataclass(frozen=True)
class PowerDamage(es.Damage):
    scale: float
    exponent: float

    def damage(self, effort):
        return self.scale * effort**self.exponent


@dataclass(frozen=True)
class PowerValue(es.NonMarketValue):
    scale: float
    exponent: float

    def value(self, biomass):
        return self.scale * np.exp(self.exponent * np.log(biomass))


def mixed_web(laws):
    web = es.FoodWeb(timing="baranov")
    web.add(
        es.Species("krill", 900, laws["Logistic"](0.8, 1000), nonmarket=laws["PowerValue"](1, 0.5)),
        es.Species.from_ages(
            "cod",
            numbers=[100, 60, 40],
            weight=[0.5, 1, 2],
            increment=[0, 0.4, 0.8],
            maturity=[0, 0.5, 1],
            mortality=0.3,
            recruitment=laws["Ricker"](2, 0.004),
        ),
        es.Fleet("boats", 5, 1, laws["OpenAccess"](0.02, 0.04), damage=laws["PowerDamage"](0.1, 2)),
    )
    web.add_predation("cod", "krill", laws["HollingII"](0.001, 1), laws["WeightGain"](0.1))
    web.add_fishing(
        "boats",
        "cod",
        catchability=0.05,
        price=2,
        harvest=laws["CobbDouglas"](0.8),
        demand=laws["LinearDemand"](0.002),
        selectivity=laws["LogisticSelectivity"](1, 1),
    )
    return web


@pytest.mark.parametrize(
    "work",
    [
        lambda web: es.simulate(web, 20).table["value"],
        lambda web: es.sweep(web, {"cod.recruitment.alpha": [2, 3]}, years=20)["npv"],
        lambda web: es.SoleOwner(10, 0.05, starts=1).solve(web).run.net_value,
        lambda web: es.MEY(0.05).solve(web).shadow_prices,
        lambda web: es.equilibria(web)[0].biomass,
    ],
    ids=["simulate", "sweep", "path", "steady", "equilibria"],
)
@pytest.mark.filterwarnings("error")
def test_own_laws_give_what_the_built_in_ones_give(work):
    own, built_in = work(mixed_web(globals())), work(mixed_web(vars(es)))
    np.testing.assert_allclose(own, built_in, rtol=1e-5, equal_nan=False)
