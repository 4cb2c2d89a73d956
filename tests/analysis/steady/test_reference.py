import numpy as np
import pytest
from analysis.steady.small_webs import aged, one_stock, per_recruit, rosenzweig_macarthur
from scipy.optimize import brentq

import ecosim as es
from ecosim.errors import UnknownNameError


def test_gordon_schaefer():
    row = es.reference_points(es.catalog.gordon_schaefer()).table.loc["fish"]
    expected = {"F": 0.05, "B": 1000, "B_unfished": 1000, "F_collapse": 0.5}
    expected |= {"F_msy": 0.25, "B_msy": 500, "catch_msy": 125}
    expected |= {"F_mey": 0.2, "B_mey": 600, "catch_mey": 120}
    assert row.to_dict() == pytest.approx(expected, rel=1e-5)


def test_the_baltic():
    table = es.reference_points(es.catalog.baltic()).table
    assert table["B_unfished"].tolist() == pytest.approx([2_506_163, 570_229], abs=0.5)
    assert table["B_msy"].tolist() == pytest.approx([1_396_178, 219_277], rel=1e-5)
    assert table["B_mey"].tolist() == pytest.approx([1_945_397, 433_956], rel=1e-5)
    assert table.loc["cod", "F_msy"] == pytest.approx(0.28922 + 0.0007 * 186.65, rel=1e-4)
    assert table.loc["cod", "F_collapse"] == pytest.approx(0.68975)


@pytest.mark.parametrize("plus_group", [True, False])
def test_per_recruit_points_match_their_closed_forms(plus_group):
    def slope(rate):
        return per_recruit(rate + 1e-20j, plus_group)[0].imag / 1e-20

    points = es.reference_points(aged(es.BevertonHolt(1000, 500), plus_group=plus_group))
    row, curve = points.table.loc["fish"], points.per_recruit
    columns = ["yield_per_recruit", "spawners_per_recruit"]
    expected = np.array([per_recruit(rate, plus_group) for rate in curve["F"]])
    assert curve[columns].to_numpy() == pytest.approx(expected)
    assert row[columns].tolist() == pytest.approx(per_recruit(0.1, plus_group))
    assert row["F_01"] == pytest.approx(brentq(lambda f: slope(f) - slope(0) / 10, 0, 3), rel=1e-5)
    assert row["F_max"] == pytest.approx(brentq(slope, 0, 3), rel=1e-5)
    crash = brentq(lambda rate: per_recruit(rate, plus_group)[1] - 0.5, 0, 5)
    assert row["F_collapse"] == pytest.approx(crash, rel=1e-5)


def test_spawners_are_counted_by_fecundity_where_it_is_given():
    points = es.reference_points(es.catalog.young_and_old(selective=False))
    assert points.per_recruit["spawners_per_recruit"][0] == pytest.approx(0.6 + 1.5 * 0.42 / 0.3)
    assert np.isnan(points.table.loc["fish", "F_collapse"])  # they spawn before they are caught


def test_a_depensatory_stock_collapses_at_its_fold_wherever_it_starts():
    web = one_stock(es.CriticalDepensation(0.1, K=1000, threshold=200), biomass=100)
    row = es.reference_points(web).table.loc["fish"]
    assert row["F_collapse"] == pytest.approx(0.1 * (600 / 200 - 1) * (1 - 600 / 1000), rel=1e-5)
    assert row["B_msy"] == pytest.approx(400 + np.sqrt(400**2 - 200_000 / 3), rel=1e-5)


def test_a_gompertz_stock_never_collapses():
    table = es.reference_points(one_stock(es.Gompertz(0.5, 1000), timing="continuous")).table
    assert table.loc["fish", "F_msy"] == pytest.approx(0.5, rel=1e-5)
    assert np.isnan(table.loc["fish", "F_collapse"])


def test_ignoring_a_web_with_no_links_costs_nothing():
    advice = es.single_species_advice(es.catalog.baltic("independent"))
    assert advice.table["F_applied"].tolist() == pytest.approx([0.3474 / 2, 0.68975 / 2])
    assert advice.yield_lost == pytest.approx(0, abs=0.01)


def test_advice_that_ignores_strong_competition_wipes_out_a_stock():
    advice = es.single_species_advice(es.catalog.pilchard_anchovy(1), others="absent")
    assert advice.table["catch_promised"].tolist() == pytest.approx([323.25, 302.50], abs=0.005)
    assert advice.table["catch_delivered"].tolist() == pytest.approx([323.25, 0], abs=0.005)
    assert advice.yield_lost == pytest.approx(339.27 - 323.25, abs=0.01)
    assert "wipes out anchovy" in repr(advice)


def test_held_neighbours_act_as_a_constant_mortality():
    advice = es.single_species_advice(es.catalog.pilchard_anchovy(3))
    pilchard, anchovy = 0.43 / 0.000143 / 2, 1.1 / 0.001 / 2
    rates = [(0.43 - 0.000118 * anchovy) / 2, (1.1 - 0.000266 * pilchard) / 2]
    assert advice.effort.tolist() == pytest.approx(rates)


def test_one_fleet_cannot_follow_two_pieces_of_advice():
    web = es.catalog.baltic("independent")
    web.remove("passive")
    advice = es.single_species_advice(web)
    shares = np.array([0.0008 / 0.1737, 0.0007 / 0.344875])
    assert advice.effort["trawl"] == pytest.approx(shares.sum() / (shares @ shares))


def test_a_predator_limited_only_by_its_prey_is_assessed_with_the_prey_responding():
    web = rosenzweig_macarthur(2)
    web.add(es.Fleet("boats"))
    web.add_fishing("boats", "predator", catchability=1)
    advice = es.single_species_advice(web)
    assert advice.table.loc["predator", "others"] == "responding"
    # The catch is (1 - N / 2) (0.3 N - 0.2), which peaks at N = 4/3.
    assert advice.table.loc["predator", "catch_promised"] == pytest.approx(1 / 15)


def test_an_unknown_treatment_is_refused():
    with pytest.raises(UnknownNameError, match="held"):
        es.single_species_advice(es.catalog.baltic(), others="hold")


def test_yield_per_recruit_that_rises_until_all_are_caught_has_no_peak():
    table = es.reference_points(es.catalog.generations()).table
    assert table[["F_01", "F_max"]].isna().all(axis=None)


def test_advice_can_leave_out_a_species_that_follows_a_time_series():
    web = es.catalog.baltic("seal").with_members(es.TimeSeries("count", "seal.biomass", [1e4]))
    advice = es.single_species_advice(web, others="absent")
    assert advice.table["F_advised"].tolist() == pytest.approx([0.3474 / 2, 0.68975 / 2], rel=1e-4)
