import numpy as np
import pytest
from analysis.steady.small_webs import rosenzweig_macarthur

import ecosim as es
from ecosim.errors import InvalidValueError, LimitError


def isocline(portrait, name):
    lines = portrait.isoclines
    return lines[lines["name"] == name]


def test_a_stock_and_its_fleet_have_the_textbook_isoclines():
    portrait = es.phase_portrait(es.catalog.gordon_schaefer())
    fish, fleet = isocline(portrait, "fish"), isocline(portrait, "fleet")
    assert min(len(fish), len(fleet)) > 50
    assert fish["y"].tolist() == pytest.approx((50 - fish["x"] / 20).tolist(), abs=1e-4)
    assert fleet["x"].tolist() == pytest.approx([200] * len(fleet))
    x, y, dx, dy = portrait.table.to_numpy().T
    assert dx == pytest.approx(0.5 * x * (1 - x / 1000) - 0.01 * x * y, abs=1e-9)
    assert dy == pytest.approx(0.02 * y * (0.01 * x - 2), abs=1e-9)


def test_the_path_is_the_webs_own_run_and_the_plane_holds_the_rest():
    web = es.catalog.baltic()
    portrait = es.phase_portrait(web, "cod", "herring")
    assert portrait.path["x"].tolist() == pytest.approx(
        es.simulate(web, len(portrait.path) - 1).biomass["cod"].tolist()
    )
    assert portrait.held.tolist() == pytest.approx([156.985, 197.945], abs=5e-4)
    node = portrait.equilibria[portrait.equilibria["stable"]]
    assert node[["x", "y"]].to_numpy() == pytest.approx(np.array([[318_181.8, 1_192_045.5]]))
    end = portrait.trajectories.query("trajectory == 3").iloc[-1]
    assert end["x"] == pytest.approx(318_181.8, rel=1e-3)


def test_rosenzweig_macarthur_has_a_hump_and_a_vertical_line():
    portrait = es.phase_portrait(rosenzweig_macarthur(2), limits=(2.5, 2))
    prey, predator = isocline(portrait, "prey"), isocline(portrait, "predator")
    hump = (1 + prey["x"]) * (1 - prey["x"] / 2)
    assert prey["y"].tolist() == pytest.approx(hump.tolist(), abs=1e-3)
    assert predator["x"].tolist() == pytest.approx([2 / 3] * 81, abs=1e-3)


def test_the_isoclines_of_age_structured_stocks_cross_at_their_equilibrium():
    web = es.catalog.generations()
    portrait, rest = es.phase_portrait(web), es.simulate(web, 100).biomass.loc[100].to_numpy()
    for name in web.species:
        gaps = isocline(portrait, name)[["x", "y"]] / rest - 1
        assert np.hypot(*gaps.to_numpy().T).min() < 0.03


def test_a_portrait_needs_two_things_that_change():
    with pytest.raises(InvalidValueError, match="two different things"):
        es.phase_portrait(es.catalog.young_and_old())
    with pytest.raises(InvalidValueError, match="two different things"):
        es.phase_portrait(es.catalog.baltic(), "cod", "cod")
    with pytest.raises(InvalidValueError, match="keeps its effort"):
        es.phase_portrait(es.catalog.young_and_old(), "fish", "old")
    with pytest.raises(InvalidValueError, match="limits"):
        es.phase_portrait(es.catalog.baltic(), limits=5)


def test_the_map_of_rosenzweig_macarthur_has_its_analytic_borders():
    grid = {
        "prey.growth.K": np.linspace(0.23, 8, 20),
        "predator.growth.rate": np.linspace(0.03, 0.45, 15),
    }
    table = es.stability_map(rosenzweig_macarthur(1), grid).table
    capacity, death = table["prey.growth.K"], table["predator.growth.rate"]
    prey = death / (0.5 - death)
    assert table["biomass.prey"].tolist() == pytest.approx(np.minimum(prey, capacity).tolist())
    assert table["stable"].tolist() == (capacity < 1 + 2 * prey).tolist()
    assert (table["present"] == "prey").tolist() == (capacity < prey).tolist()


def test_the_map_over_the_state_space_follows_ravensbecks_table_b1():
    stocks = {
        "herring.biomass": np.linspace(2e4, 2.7e6, 25),
        "cod.biomass": np.linspace(1e4, 6e5, 25),
    }
    fleets = ["passive.effort", "trawl.effort"]
    table = es.stability_map(es.catalog.baltic(), stocks, adjust=fleets, dynamics="ode").table
    x, y = table["herring.biomass"], table["cod.biomass"]
    trawl = (0.3474 - 1.25e-7 * x - 0.15 * y / x) / 0.0008
    passive = (0.68975 - 1.183e-6 * y - y / (15 * x) - 0.0007 * trawl) / 0.001
    xx, yy = 0.15 * y / x - 1.25e-7 * x, -1.183e-6 * y - y / (15 * x)
    root = np.emath.sqrt((xx - yy) ** 2 - 4 * 0.15 * y**2 / (15 * x**2))
    kinds = np.select(
        [(trawl < 0) | (passive < 0), (root.imag != 0) & (xx + yy < 0), xx + yy < -root.real],
        ["not found", "stable focus", "stable node"],
        "saddle",
    )
    assert table["type"].tolist() == kinds.tolist()
    assert {"saddle", "stable node", "not found"} <= set(kinds)
    found = kinds != "not found"
    assert table["trawl.effort"][found].tolist() == pytest.approx(trawl[found].tolist())


@pytest.mark.parametrize(
    ("grid", "adjust", "error", "message"),
    [
        ({"cod.growth.r": [1, 2]}, None, InvalidValueError, "exactly two"),
        ({"cod.growth.r": [1, 2], "trawl.cost": 3}, None, InvalidValueError, "two or more"),
        ({"cod.growth.r": [1, 2], ("cod.growth.r",): [1, 2]}, None, InvalidValueError, "twice"),
        ({"cod.growth.r": [1, 2], "trawl.cost": [1, 2]}, ["a", "b"], InvalidValueError, "biomass"),
        ({"cod.growth.r": range(999), "trawl.cost": range(999)}, None, LimitError, "points"),
    ],
)
def test_a_bad_grid_is_refused(grid, adjust, error, message):
    with pytest.raises(error, match=message):
        es.stability_map(es.catalog.baltic(), grid, adjust=adjust)
