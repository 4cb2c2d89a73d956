"""Steady states of webs with variables and processes, and of rules that change with time."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from analysis.steady.small_webs import aged, one_stock, per_recruit
from pytest import approx

import ecosim as es


@dataclass(frozen=True)
class Spring(es.Process):
    """x' = y and y' = push + x - x³ - friction y: two wells, with a saddle between them."""

    friction: float = 1.0
    push: float = es.parameter(default=0.0, at_least=-np.inf)

    def rates(self, state):
        x, y = state.value_of("x"), state.value_of("y")
        return {"x": y, "y": self.push + x - x**3 - self.friction * y}


def wells():
    web = es.FoodWeb("wells", timing="continuous")
    web.add(es.Variable("x", -0.5), es.Variable("y", 0), Spring("spring"))
    return web


@dataclass(frozen=True)
class Uptake(es.Process):
    """A closed cycle, in which algae persist only while there is more nutrient than `deaths`."""

    deaths: float

    def rates(self, state):
        growth = (state.value_of("nutrient") - self.deaths) * state.biomass_of("algae")
        return {("nutrient", "algae"): growth}


@dataclass(frozen=True)
class Farm(es.Process):
    def rates(self, state):
        return {"farm": 0.25 * state.catch_of("fish") - 0.5 * state.value_of("farm")}

    def net_value(self, state):
        return state.value_of("farm")


def farmed():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 10})
    return web.with_members(es.Variable("farm", 0), Farm("feeding"))


def test_variables_alone_have_equilibria_of_either_sign():
    found = es.equilibria(wells())
    assert found.table["variables.x"].tolist() == approx([1, -1, 0], abs=1e-9)
    assert found.table["type"].tolist() == ["stable focus", "stable focus", "saddle"]
    assert found.outcome.endswith("equilibrium 1.")
    assert es.simulate(found[1].web, 3).variables["x"].tolist() == approx([-1] * 4)
    es.plot(found)


def test_a_branch_of_variables_passes_through_zero_and_round_two_folds():
    branch, fold = es.follow_equilibrium(wells(), "spring.push", -1, 1), 2 / np.sqrt(27)
    assert branch.events["bifurcation"].tolist() == ["fold", "fold"]
    assert branch.events["value"].tolist() == approx([fold, -fold])
    es.plot(branch)


def test_a_portrait_of_variables_covers_negative_values():
    portrait = es.phase_portrait(wells(), points=61)
    line = portrait.isoclines.query("name == 'y'")
    assert line["y"].tolist() == approx((line["x"] - line["x"] ** 3).tolist(), abs=0.02)
    assert portrait.path["x"].iloc[-1] == approx(-1)
    assert portrait.table["x"].min() < -1
    es.plot(portrait)


def test_a_map_of_variables_tells_foci_from_nodes():
    result = es.stability_map(wells(), {"spring.friction": [2.8, 2.9], "spring.push": [0, 1e-6]})
    assert result.table["type"].tolist() == ["stable focus", "stable node"] * 2  # at the root of 8
    es.plot(result)


def test_a_conserved_total_picks_the_equilibrium_and_does_not_spoil_its_stability():
    web = es.FoodWeb("flask", timing="continuous")
    web.add(es.Species("algae", 1), es.Variable("nutrient", 4), Uptake("uptake", 2))
    found = es.equilibria(web)
    assert found.table[["biomass.algae", "variables.nutrient"]].to_numpy() == approx(
        np.array([[3, 2], [0, 5]])
    )
    assert [point.eigenvalues.tolist() for point in found] == [approx([-3]), approx([3])]
    branch = es.follow_equilibrium(web, "uptake.deaths", 1, 7)
    assert branch.events[["bifurcation", "value"]].values.tolist() == [["transcritical", approx(5)]]
    es.plot(branch)


def test_a_web_in_which_nothing_changes_rests_at_its_start():
    web = es.FoodWeb().with_members(es.Variable("reef", -3))
    assert [point.variables["reef"] for point in es.equilibria(web)] == [-3]


def test_curves_and_reference_points_show_variables_and_the_value_of_processes():
    curve = es.yield_curve(farmed(), points=11)
    table = curve.table
    assert table["variables.farm"].tolist() == approx((table["yield"] / 2).tolist())
    assert table["process_value.feeding"].tolist() == approx((table["yield"] / 2).tolist())
    assert curve.marks.loc["MEY", "effort"] == approx(25 * (1 - 2 / 15))
    assert len(es.plot(curve).axes) == 4
    farm = es.reference_points(farmed()).variables.loc["farm"]
    assert farm[["unfished", "msy"]].tolist() == approx([0, 62.5], abs=1e-4)


def test_advice_can_leave_out_a_species_that_a_process_names():
    web = farmed().with_members(es.Species("kelp", 1000, es.Logistic(0.5, 1000)))
    web.add(es.Mutualism("shelter", ["fish", "kelp"], 1e-4))
    assert es.single_species_advice(web, others="absent").table["F_advised"]["fish"] == approx(0.25)


def test_a_variable_that_a_series_sets_can_be_varied():
    web = one_stock(es.Logistic(0.5, 1000), effort=0.2).with_members(es.Variable("warmth", 1))
    web.add(es.TimeSeries("trend", "warmth.value", [1, 0.8]))
    web.add(es.Follow("niche", "fish.growth.r", "warmth", es.PowerDependence(1)))
    assert es.equilibria(web)[0].biomass["fish"] == approx(500)
    assert es.follow_equilibrium(web, "warmth.value", 1, 0.1).events["value"][0] == approx(0.4)


def test_an_empty_pool_that_fills_by_way_of_another_is_not_held_empty():
    web = one_stock(es.Logistic(0.5, 1000))
    web.add(es.Species("bay", 0), es.Species("lagoon", 0, es.Mortality(0.5)))
    web.add(es.Transfer("drift", "fish", "bay", 0.1), es.Transfer("tide", "bay", "lagoon", 0.2))
    assert es.yield_curve(web, effort=[0, 0.1]).table["biomass.lagoon"].tolist() == approx(
        [160, 120]
    )


def test_one_species_with_no_fleet_can_be_followed():
    web = es.FoodWeb().with_members(es.Species("fish", 500, es.Logistic(0.5, 1000)))
    events = es.follow_equilibrium(web, "fish.growth.r", 0.5, 3).events
    assert events[["bifurcation", "value"]].values.tolist() == [["period doubling", approx(2)]]


def test_capacity_is_shown_where_it_differs_from_effort():
    web = es.catalog.gordon_schaefer().with_parameters({"fleet.idle_cost": 1})
    assert "capacity.fleet" not in es.equilibria(web).table
    found = es.equilibria(web.with_members(es.EffortQuota("days", 20)))
    assert found.table.loc[0, ["effort.fleet", "capacity.fleet"]].tolist() == approx([20, 100])
    assert found[0].capacity["fleet"] == approx(100)


def test_a_stage_that_sets_effort_is_part_of_the_equilibrium():
    web = one_stock(es.Logistic(0.5, 1000), effort=0.1)
    web.schedule.insert("rule", lambda s: s.with_effort("boats", s.biomass_of("fish") / 2000))
    assert es.equilibria(web)[0].biomass["fish"] == approx(500)
    assert es.equilibria(web, fixed_effort=True)[0].biomass["fish"] == approx(800)


def test_a_law_that_gives_nan_is_named():
    @dataclass(frozen=True)
    class PerBoat(es.OpenAccess):
        def next_effort(self, effort, profit):
            return np.maximum(effort + profit / effort, 0) * (effort / effort)

    web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 20})
    web = web.with_members(replace(web.fleets["fleet"], behaviour=PerBoat(1)))
    assert "PerBoat" in es.equilibria(web).outcome


@pytest.mark.parametrize("r", [2.3, 3.0])
def test_the_logistic_map_has_its_lyapunov_exponents(r):
    (cycle,) = es.equilibria(one_stock(es.Logistic(r - 1e-9, 1000), biomass=123)).cycles
    expected = np.log(2) if r == 3 else np.log(abs(5 - r**2)) / 2
    assert cycle.lyapunov_exponent == approx(expected, abs=0.02)


def test_yield_per_recruit_and_advice_count_only_what_is_landed():
    web = aged(es.ConstantRecruitment(1000))
    link = replace(web.links("fishing")[0][2], discard=[1, 0.8, 0, 0])
    web.remove_link("fish", "boats")
    web.add_link("fish", "boats", link)
    row = es.reference_points(web).table.loc["fish"]
    assert row["F_max"] == approx(row["F_msy"], rel=1e-4)
    landed = per_recruit(0.1, landed=[0, 0.2, 1, 1])[0]
    assert row["yield_per_recruit"] == approx(landed)
    assert row["landings_msy"] == approx(1000 * per_recruit(row["F_max"], landed=[0, 0.2, 1, 1])[0])
    advice = es.single_species_advice(web)
    assert advice.table["F_advised"]["fish"] == approx(row["F_msy"], rel=1e-4)


def test_the_starting_rate_and_stock_are_those_of_the_first_year():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": [40, 20, 5]})
    web.add(es.TimeSeries("gear", "fish->fleet.catchability", [0.01, 0.02]))
    web.add(es.Shock("spill", "fish.biomass", 0, 0.5))
    assert es.reference_points(web).table.loc["fish", ["F", "B"]].tolist() == approx([0.4, 500])


def test_other_fleets_keep_the_last_effort_of_their_path():
    web = es.catalog.baltic().with_effort({"passive": [10, 50]})
    assert es.yield_curve(web, "trawl", effort=[0, 9]).table["effort.passive"].tolist() == [50, 50]


def test_reference_points_with_a_variable_that_only_the_catch_keeps_up():
    @dataclass(frozen=True)
    class Farm(es.Process):
        def rates(self, state):
            return {"farm": 0.25 * state.catch_of("fish") - 0.5 * state.value_of("farm")}

    web = es.FoodWeb(timing="continuous")
    web.add(es.Species("fish", 700, es.Logistic(r=0.5, K=1000)), es.Fleet("fleet", 10, cost=2))
    web.add_fishing("fleet", "fish", catchability=0.01, price=1)
    web.add(es.Variable("farm", 10), Farm("feeding"))
    points = es.reference_points(web)
    assert points.table.at["fish", "catch_msy"] == pytest.approx(125)
    assert points.variables.at["farm", "msy"] == pytest.approx(62.5, rel=1e-5)
