import math
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from agreement.webs import on_random_webs, random_web
from pytest import approx

import ecosim as es
from ecosim.analysis.regimes import reserves


def line(*members, grounds=None, **fishing):
    """Patches a, b and c hold 100, 200 and 300 fish, and an effort of 2 each takes 6% of them."""
    web = es.FoodWeb()
    web.add(es.Species("fish", 600), es.Fleet("boats", effort=6, cost=1))
    web.add_fishing("boats", "fish", 0.01, 1, **fishing)
    web = web.over(["a", "b", "c"], grounds=grounds).with_members(*members)
    return web.with_parameters({"fish@a.biomass": 100, "fish@c.biomass": 300})


def by_patch(web, frame, year=0):
    return es.simulate(web, year + 1, seed=1).by_patch(frame).iloc[year].tolist()


@on_random_webs
def test_patches_that_are_alike_add_up_to_the_plain_web(seed):
    web, graph = random_web(seed, without=["patches"]), nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 2, 2: 4}, "area")
    movement = {name: es.Diffusion(0.3) for name in web.species.keys() - {"fry", "spawners"}}
    plain = es.simulate(web, 3, seed=1).table
    spread = es.simulate(web.over(graph, movement), 3, seed=1).table
    pd.testing.assert_frame_equal(spread, plain, rtol=1e-7, atol=1e-8, obj=web.name)


@pytest.mark.parametrize("name", ["baltic", "cod_capelin", "pilchard_anchovy", "young_and_old"])
def test_one_patch_gives_exactly_the_plain_numbers(name):
    web = es.catalog.MODELS[name]()
    one = es.simulate(web.over(["sea"], es.Diffusion(1)), 5)
    pd.testing.assert_frame_equal(one.table, es.simulate(web, 5).table, check_exact=True)


def test_a_demand_curve_sees_all_landings():
    assert by_patch(line(demand=es.LinearDemand(0.01)), "revenue") == approx(
        0.64 * np.r_[6, 12, 18]
    )


@pytest.mark.parametrize(
    ("policy", "frame", "expected"),
    [
        (es.CatchQuota("q", 18), "catch", [3, 6, 9]),
        (es.CatchQuota("q", 15, patches=["b", "c"]), "catch", [6, 6, 9]),
        (es.HarvestControlRule("q", 0.01, patches="c"), "catch", [6, 12, 3]),
        (es.LimitedEntry("q", 3), "effort", [1, 1, 1]),
        (es.EffortQuota("q", 1, patches=["a", "b"]), "effort", [0.5, 0.5, 2]),
        (es.LandingsTax("t", 0.5, patches="b"), "tax", [0, 6, 0]),
        (es.Reserve("r", "c"), "effort", [3, 3, 0]),
        (es.Reserve("r", "c", displaced="removed"), "effort", [2, 2, 0]),
        (es.Reserve("r", "c", first_year=1), "effort", [2, 2, 2]),
        (es.Reserve("r", ["a", "b", "c"]), "effort", [0, 0, 0]),
        (es.Shock("s", "fish@b.biomass", 0, 0.5), "biomass", [100, 100, 300]),
        (es.Shock("s", "fish.biomass", 0, 0.5), "biomass", [50, 100, 150]),
        (es.TimeSeries("s", "boats@b.effort", [5]), "effort", [2, 5, 2]),
    ],
)
def test_policies_and_drivers_cover_their_patches(policy, frame, expected):
    assert by_patch(line(policy), frame) == approx(expected)


@pytest.mark.parametrize(("displaced", "effort"), [("moved", 3), ("removed", 2)])
def test_a_later_reserve_displaces_effort_once(displaced, effort):
    web = line(es.Reserve("r", "c", first_year=1, displaced=displaced))
    assert by_patch(web, "effort", year=3) == approx([effort, effort, 0])


def test_a_landing_obligation_holds_only_in_its_patches():
    web = es.FoodWeb("mixed")
    web.add(es.Fleet("fleet", effort=10, cost=1))
    for name in ("cod", "sole"):
        web.add(es.Species(name, biomass=1000, growth=es.Logistic(0.5, 1000)))
        web.add_fishing("fleet", name, catchability=0.01, price=1, discard=0.4)
    web = web.over(["a", "b"]).with_members(es.LandingObligation("ban", patches=["a"]))
    # Each patch catches 50 of each stock, and without the ban lands 60% of that.
    assert es.simulate(web, 1).by_patch("landings").iloc[0].tolist() == approx([100, 60])
    # Cod's quota lasts half the year. Then the fleet must stop in "a", and discards cod in "b".
    web.add(es.CatchQuota("quota", 40, species="cod", on="landings"))
    assert es.simulate(web, 1).by_patch("landings").iloc[0].tolist() == approx([50, 45])


def test_a_reserve_may_close_for_some_seasons():
    web = line()
    web.seasons = 4
    web.add(es.Reserve("r", "c", in_force=es.BySeason([1, 1, 1, 0])))
    assert by_patch(web, "effort") == approx([2, 2, 0.5])


def test_a_reserve_may_close_to_one_fleet():
    web = line(es.Fleet("divers", 3), es.Reserve("r", "a", fleets="boats"))
    assert by_patch(web, "effort") == approx([0, 3, 3, 1, 1, 1])


def test_the_three_ways_of_spreading_effort():
    def second_year(spread, behaviour):
        grounds = es.Grounds(spread, port="a", travel_cost=0.5, mobility=1, sensitivity=1)
        return by_patch(line(es.Fleet("boats", 6, 1, behaviour), grounds=grounds), "effort", 1)

    profit, entry = np.array([6 - 2, 12 - 3, 18 - 4]), es.OpenAccess(0.1)
    assert second_year("entry", entry) == approx(2 + 0.1 * profit)
    assert second_year("fixed", entry) == approx([2.9] * 3)
    odds = np.exp(profit / 2 / 6)
    assert second_year("profit", None) == approx(6 * odds / odds.sum())


def test_a_process_is_local_and_a_stage_sees_totals():
    @dataclass(frozen=True)
    class Crowding(es.Process):
        def rates(self, state):
            return {"fish": -30 if math.floor(state.biomass_of("fish")) > 700 else 0}

    def restock(state):
        return state.with_biomass("fish@a", state.biomass_of("fish") / 10)

    web = line(Crowding("crowding")).with_effort({"boats": 0})
    web.schedule.insert("restock", restock, after="ageing")
    assert by_patch(web, "biomass", 1) == approx([59, 200, 290])


def test_vessels_sit_on_a_mesa_space_and_leave_a_reserve():
    boats = es.Fleet("boats", 6, 1, es.Vessels(12, 1, entry=0))
    grounds = es.Grounds(sensitivity=100, mobility=1)
    model = es.Ecosystem(line(boats, es.Reserve("r", "c", first_year=2), grounds=grounds), seed=1)
    counts = []
    for _ in range(3):
        counts.append([len(model.grid[name].agents) for name in "abc"])
        model.step()
    assert counts[:2] == [[2, 2, 2], [0, 0, 6]]
    assert (counts[2][2], sum(counts[2])) == (0, 6)
    assert model.run.by_patch("effort").iloc[:3].to_numpy() == approx(np.array(counts))
    books = es.vessel_report(model.run).table.groupby("year")["profit"].sum()
    assert books.tolist() == approx(model.run.profit["boats"].tolist())


def test_vessels_in_one_patch_trade_quota_as_in_the_plain_web():
    vessels = es.Vessels(30, 1, 0.02, cost_spread=0.3, quota="tradable")
    web = es.catalog.gordon_schaefer().with_members(
        es.Fleet("fleet", 12, 2, vessels), es.CatchQuota("tac", 80)
    )
    plain, one = (es.vessel_report(es.simulate(w, 3, seed=1)) for w in (web, web.over(["sea"])))
    pd.testing.assert_frame_equal(one.table.drop(columns="patch"), plain.table)


def test_the_search_matches_an_exhaustive_one_on_ten_patches(monkeypatch):
    web = es.catalog.coast()
    pairs = {
        pair: es.simulate(web.with_members(es.Reserve("r", pair)), 8).npv(0.05)
        for pair in combinations(web.patches, 2)
    }
    for most in (1000, 0):  # the second is the local search
        monkeypatch.setitem(reserves.MOST_TRIED, "open access", most)
        search = es.best_reserves(web, 8, 0.05, sizes=[2])
        assert search.reserves[2].patches == max(pairs, key=pairs.get)
        assert search.table.loc[2, ["value", "area"]].tolist() == approx([max(pairs.values()), 0.2])


def test_an_owner_gives_up_the_dearest_patch_and_keeps_out_of_it():
    web = es.catalog.gordon_schaefer().over(
        ["a", "b", "c"], grounds=es.Grounds(port="a", travel_cost=1)
    )
    search = es.best_reserves(web, 10, regime="owner", sizes=[0, 1])
    assert search.reserves[1].patches == ("c",)
    assert search.best_size == 0
    best = es.MEY(starts=1).solve(web.with_members(search.reserves[1]))
    # Without movement, each patch is a third of a Gordon-Schaefer fishery with its own cost.
    assert best.effort.tolist() == approx([20 / 3, 17.5 / 3, 0], abs=1e-5)
    assert best.shadow_prices["fish"] > 0


def test_compare_takes_a_reserve_as_a_regime():
    web, reef = es.catalog.coast(), es.catalog.coast(reserve=True)
    table = es.compare(web, 10, 0.05, ["as given", reef.policies["reef"]]).table
    assert table.loc["reef", "npv"] == approx(es.simulate(reef, 10).npv(0.05))


def test_a_hand_written_file_gives_a_grid_and_numbers_by_patch(tmp_path):
    file = tmp_path / "bay.toml"
    file.write_text(
        """format = 1
        species.fish = { biomass = 80, growth = { type = "Logistic", r = 0.5, K = 100 } }
        [patches]
        grid = [[1, 0], [1, 2]]
        species.fish.movement = { type = "Connectivity", matrix = [["0,0", "1,1", 0.5]] }
        values = { "fish@1,1.growth.r" = 0 }
        """
    )
    web = es.load(file)
    assert by_patch(web, "biomass", 1) == approx([11, 22, 51])
    es.save(web, file)
    assert es.load(file).space == web.space


def test_maps_show_each_patchs_own_numbers(tmp_path):
    run = es.simulate(line(es.Reserve("r", "c")), 1)
    ax = es.plot(run, "map", quantity="catch", path=tmp_path / "map.png").axes[0]
    assert ax.collections[1].get_array().tolist() == approx([9, 18, 0])
    assert len(ax.collections[2].get_paths()) == 1


def test_a_plan_by_patch_gives_the_effort_asked_and_not_the_boats_held():
    fleet = es.Fleet("fleet", effort=10, cost=2, capital=es.Capital(1, depreciation=0.1))
    web = es.catalog.gordon_schaefer().with_members(fleet).over(["a", "b"])
    asked = {"fleet@a": [5, 1], "fleet@b": [5, 0]}
    assert es.Solution.replay(web, asked, years=2).effort.to_dict("list") == asked
