"""Textbook models with their own state, against closed forms and independent solvers."""

from dataclasses import dataclass

import numpy as np
from pytest import approx

import ecosim as es


def digits(expected, places):
    """Equal to the last decimal place shown."""
    return approx(expected, abs=0.5 * 10.0**-places)


def test_krill_and_whales_after_may():
    web = es.FoodWeb("Southern Ocean", timing="continuous")
    web.add(es.Species("krill", 0.5, es.Logistic(1, 1)))
    web.add(es.Species("whales", 0.3, es.Logistic(0.1, 1)))
    web.add_predation("whales", "krill", es.HollingI(1))
    web.add(es.Follow("food", "whales.growth.K", "krill", es.PowerDependence(1)))
    web.add(es.Fleet("trawlers", 0.2), es.Fleet("whalers", 0.3))
    web.add_fishing("trawlers", "krill", catchability=1)
    web.add_fishing("whalers", "whales", catchability=0.1)
    point = es.equilibria(web)[0]
    assert point.stable
    assert point.biomass.tolist() == digits([0.470588, 0.329412], 6)
    whaling = es.yield_curve(web.with_effort({"trawlers": 0}), "whalers")
    assert whaling.marks.loc["MSY", "effort"] == digits(2 - np.sqrt(2), 6)


def test_mutualists_exceed_their_carrying_capacity():
    web = es.FoodWeb("reef")
    web.add(*(es.Species(name, 1000, es.Logistic(0.5, 1000)) for name in ("coral", "grazer")))
    web.add(es.Mutualism("cleaning", ["coral", "grazer"], strength=1e-4))
    point = es.equilibria(web)[0]
    assert point.stable
    assert point.biomass.tolist() == approx([1250, 1250])
    assert es.simulate(web, 100).biomass.iloc[-1].tolist() == approx([1250, 1250])


def test_mangroves_support_a_fishery_after_barbier():
    web = es.catalog.gordon_schaefer()
    web.add(es.Variable("mangrove", 100))
    web.add(es.Follow("nursery", "fish.growth.K", "mangrove", es.PowerDependence(100)))
    for area, catch in ((100, 80), (80, 75)):
        point = es.equilibria(web.with_parameters({"mangrove.value": area}))[0]
        assert (point.type, point.variables["mangrove"]) == ("stable focus", area)
        assert point.catch["fish"] == approx(catch)
    branch = es.follow_equilibrium(web, "mangrove.value", 100, 80).table
    assert branch["yield"].tolist() == approx((100 - 2000 / branch["value"]).tolist())


@dataclass(frozen=True)
class Phosphorus(es.Process):
    load: float
    loss: float

    def rates(self, state):
        x = state.value_of("phosphorus")
        return {"phosphorus": self.load - self.loss * x + x**2 / (1 + x**2)}

    def net_value(self, state):
        return np.log(self.load) - state.value_of("phosphorus") ** 2


def lake(loss):
    web = es.FoodWeb("lake", timing="continuous")
    web.add(es.Variable("phosphorus", 0.1), Phosphorus("runoff", 0.05, loss))
    return web


def test_a_shallow_lake_has_two_folds():
    events = es.follow_equilibrium(lake(0.52), "runoff.load", 0.001, 0.12).events
    assert events["bifurcation"].tolist() == ["fold", "fold"]
    assert events["value"].tolist() == digits([0.0735328, 0.0195997], 7)


def test_the_best_load_on_a_shallow_lake():
    best = es.MEY(np.expm1(0.03), controls={"runoff.load": (0.001, 0.5)}).solve(lake(0.6))
    assert best.converged
    assert best.controls["runoff.load"] == digits(0.101016, 6)
    assert best.run.variables["phosphorus"].iloc[0] == digits(0.353432, 6)


@dataclass(frozen=True)
class Farm(es.Process):
    price: float

    def rates(self, state):
        return {"salmon": 0.25 * state.landings_of("fleet") - 0.5 * state.value_of("salmon")}

    def net_value(self, state):
        return self.price * 0.5 * state.value_of("salmon")


def test_landings_that_feed_a_farm():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 20})
    web = web.with_parameters({"fish->fleet.price": 0})
    web.add(es.Variable("salmon", 0), Farm("farm", price=8))
    assert es.MEY(0.05).solve(web).biomass["fish"] == digits(515.6658, 4)
    point = es.equilibria(web.with_members(es.CatchQuota("tac", 10)))[0]
    assert point.variables["salmon"] == approx(5)


def test_growth_follows_a_warming_sea():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 20})
    web = web.with_parameters({"fish.biomass": 600})
    web.add(es.Variable("temperature", 10))
    web.add(es.TimeSeries("warming", "temperature.value", 10 + 0.1 * np.arange(31)))
    web.add(es.Follow("niche", "fish.growth.r", "temperature", es.GaussianDependence(10, 4)))
    assert es.simulate(web, 30).biomass.loc[30, "fish"] == digits(416.8084, 4)


def test_a_food_chain_is_chaotic_after_hastings_and_powell():
    web = es.FoodWeb("chain", timing="continuous")
    web.add(es.Species("plant", 0.8, es.Logistic(1, 1)))
    web.add(es.Species("grazer", 0.2, es.Mortality(0.4)), es.Species("top", 8, es.Mortality(0.01)))
    web.add_predation("grazer", "plant", es.HollingII(5, 0.6), es.Efficiency(1))
    web.add_predation("top", "grazer", es.HollingII(0.1, 20), es.Efficiency(1))
    found = es.equilibria(web)
    chaos = found.cycles[0]
    assert chaos.type == "chaos"
    assert chaos.lyapunov_exponent == approx(0.006, rel=0.5)
    assert "Lyapunov exponent" in found.outcome


def test_reference_points_after_beverton_and_holt():
    ages = np.arange(1, 16)
    weight, mature = 10 * (1 - np.exp(-0.2 * ages)) ** 3, 1.0 * (ages >= 5)
    survivors = np.exp(-0.2 * (ages - 1)) / np.where(ages == 15, 1 - np.exp(-0.2), 1)
    steepness, unfished = 0.7, 1000 * survivors @ (weight * mature)
    recruitment = es.BevertonHolt(
        1000 * 4 * steepness / (5 * steepness - 1), unfished * (1 - steepness) / (5 * steepness - 1)
    )
    life = {"weight": weight, "maturity": mature, "mortality": 0.2, "recruitment": recruitment}
    web = es.FoodWeb("plaice", timing="baranov")
    web.add(es.Species.from_ages("fish", first_age=1, numbers=1000 * survivors, **life))
    web.add(es.Fleet("boats", 0.1))
    web.add_fishing("boats", "fish", catchability=1, selectivity=1.0 * (ages >= 3))
    row = es.reference_points(web).table.loc["fish"]
    assert row[["F_max", "F_01", "F_msy"]].tolist() == digits([0.283592, 0.154855, 0.140706], 6)
    assert row["catch_msy"] == digits(632.160, 3)
