"""What a user of release 0.1.0 might write: a law of each family, policies, stages and agents.

The stored batch folders hold fingerprints of this code, so add to it but do not edit it.
"""

from dataclasses import dataclass

import mesa
import numpy as np

import ecosim as es


@es.register_law
@dataclass(frozen=True)
class OwnGrowth(es.Growth):
    r: float
    K: float

    def growth(self, biomass):
        return self.r * biomass * (1 - np.sqrt(biomass / self.K))


@es.register_law
@dataclass(frozen=True)
class OwnBranchingGrowth(es.Growth):
    """Its Python `if` cannot be traced."""

    r: float

    def growth(self, biomass):
        if np.all(biomass > 500):
            return self.r * (1000 - biomass)
        return self.r * biomass


@es.register_law
@dataclass(frozen=True)
class OwnRecruitment(es.Recruitment):
    alpha: float
    half: float

    def recruits(self, spawners):
        return self.alpha * spawners / (1 + (spawners / self.half) ** 1.5)


@es.register_law
@dataclass(frozen=True)
class OwnResponse(es.Response):
    attack: float = es.parameter("1/year", default=0.004)

    def intake(self, prey, predator, load):
        return self.attack * prey / (predator**0.25 + load)

    def load(self, prey, predator):
        return 0.1 * self.attack * prey


@es.register_law
@dataclass(frozen=True)
class OwnConversion(es.Conversion):
    most: float
    into = "weight"

    def gain(self, food):
        return self.most * food / (1 + food)


@es.register_law
@dataclass(frozen=True)
class OwnHarvest(es.Harvest):
    room: float

    def pressure(self, effort, biomass, share):
        return effort / (1 + effort / self.room) * (0.5 + share)


@es.register_law
@dataclass(frozen=True)
class OwnSelectivity(es.Selectivity):
    peak: float

    def selected(self, age):
        return np.exp(-((age - self.peak) ** 2) / 4)


@es.register_law
@dataclass(frozen=True)
class OwnDemand(es.Demand):
    glut: float

    def price(self, base, landings):
        return base * np.exp(-landings / self.glut)


@es.register_law
@dataclass(frozen=True)
class OwnBehaviour(es.Behaviour):
    speed: float

    def next_effort(self, effort, profit):
        return effort * (1 + self.speed * np.tanh(profit / 50))


@es.register_law
@dataclass(frozen=True)
class OwnDamage(es.Damage):
    scale: float

    def damage(self, effort):
        return self.scale * np.log1p(effort)


@es.register_law
@dataclass(frozen=True)
class OwnValue(es.NonMarketValue):
    scale: float

    def value(self, biomass):
        return self.scale * biomass / (100 + biomass)


@es.register_law
@dataclass(frozen=True)
class OwnPolicy(es.Policy):
    rate: float

    def allowed_capacity(self, capacity):
        return np.minimum(capacity, 14)

    def allowed_effort(self, effort, year):
        return effort * np.where(year >= 4, 0.7, 1.0)

    def allowed_catch(self, biomass):
        return self.rate * biomass

    def tax(self, effort, landings):
        return 0.001 * landings**2 + 0.1 * effort


def storm(state):
    return state.with_biomass("sprat", 0.9 * state.biomass_of("sprat"))


def stocking(state):
    return state.with_numbers("cod", 1, state.numbers_of("cod", 1) + 2 * state.year)


def buy_back(state):
    return state.with_effort("trawl", 0.95 * state.effort_of("trawl"))


class Poacher(mesa.Agent):
    def ageing(self):
        self.model.species["sprat"].biomass *= 0.97


class Angler(mesa.Agent):
    """Draws from both of the model's generators."""

    def fishing(self):
        luck = self.random.random() + self.model.rng.random()
        self.model.species["sprat"].biomass -= 5 * luck


class Inspector(mesa.Agent):
    def before_fishing(self):
        trawl = self.model.fleets["trawl"]
        trawl.effort = min(trawl.effort, 11)

    def step(self):
        if self.model.fleets["trawl"].profit > 0:
            self.model.set_parameters({"trawl.cost": 2 + 0.1 * self.model.year})


def spread_of_catch(run):
    return {"spread": run.catch["fish"].std(), "last": run.catch["fish"].iloc[-1]}
