"""Steady states with capital, seasons and patches, which the analyses know only by the layout."""

from dataclasses import replace

import numpy as np
from analysis.steady.small_webs import aged, one_stock, per_recruit
from pytest import approx

import ecosim as es


def test_free_entry_ends_where_profit_pays_for_capital():
    web = es.catalog.gordon_schaefer()
    capital = es.Capital(10, 0.1, interest=0.05)
    web = web.with_members(replace(web.fleets["fleet"], cost=0.5, capital=capital))
    point = es.equilibria(web)[0]
    assert point.stable
    assert (point.biomass["fish"], point.capacity["fleet"]) == approx((200, 40))
    assert es.yield_curve(web).marks.loc["open access", "effort"] == approx(40)


def test_a_closed_season_has_a_steady_state_of_the_whole_year():
    """Half a year at F = 0.5 and half at none, each a logistic curve in closed form."""
    web = one_stock(es.Logistic(0.5, 1000), timing="continuous", effort=0.5)
    web.seasons = 2
    web = web.with_effort({"boats": es.BySeason([0.5, 0])})
    opening = 1000 * (np.exp(0.25) - 1) / (np.exp(0.25) - 0.75)
    found = es.equilibria(web)
    assert (found.dynamics, found[0].stable) == ("map", True)
    assert found[0].biomass["fish"] == approx(opening)
    assert es.yield_curve(web, effort=[0, 0.25]).table["biomass"].tolist() == approx(
        [1000, opening]
    )


def coast():
    """After Sanchirico & Wilen (1999): entry to each of two patches by its own profit."""
    web = es.catalog.gordon_schaefer()
    web = web.with_parameters({"fish.growth.K": 2000, "fish->fleet.catchability": 0.005})
    web.timing = "continuous"
    movement, grounds = {"fish": es.Diffusion(0.2)}, {"fleet": es.Grounds("entry")}
    web = web.over(["near", "far"], movement=movement, grounds=grounds)
    return web.with_parameters({"fleet@far.cost": 3})


def test_open_access_comes_to_rest_in_each_patch():
    found = es.equilibria(coast())
    assert (found[0].biomass["fish"], found[0].catch["fish"]) == approx((500, 185))
    run = es.simulate(found[0].web, 2)
    assert run.in_patch("far").biomass["fish"].tolist() == approx([300] * 3)
    assert es.equilibria(coast(), fixed_effort=True)[0].stable


def test_curves_and_portraits_of_patches_are_those_of_their_totals():
    assert es.yield_curve(coast(), points=11).marks.loc["MSY", "yield"] == approx(250)
    web = es.catalog.gordon_schaefer().over(["a", "b"], movement={"fish": es.Diffusion(0.2)})
    rests = es.phase_portrait(web, points=5).equilibria
    assert rests.loc[0, ["x", "y"]].tolist() == approx([200, 40])


def test_spawners_per_recruit_add_up_over_patches():
    web = aged(es.BevertonHolt(1000, 500)).over(["a", "b"], movement={"fish": es.Diffusion(0.2)})
    row = es.reference_points(web).table.loc["fish"]
    assert row[["yield_per_recruit", "spawners_per_recruit"]].tolist() == approx(per_recruit(0.1))
