import numpy as np
import pytest
from analysis.steady.small_webs import aged, one_stock, per_recruit, rosenzweig_macarthur
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import ecosim as es
from ecosim.errors import ConvergenceError, InvalidValueError, UnknownNameError

BOTH = ["passive.effort", "trawl.effort"]


def events(branch):
    return list(branch.events[["event", "value"]].itertuples(index=False, name=None))


def test_the_baltic_node_meets_the_saddle_at_a_fold_and_the_curve_returns_along_it():
    branch = es.follow_equilibrium(es.catalog.baltic(), BOTH, 0, 400)
    assert events(branch) == [("fold", pytest.approx(330.48, abs=0.005))]
    ends = branch.table.iloc[[0, -1]]
    assert ends["biomass.herring"].tolist() == pytest.approx([2_506_163, 216_683], abs=0.5)
    assert ends["type"].tolist() == ["stable node", "saddle"]


@settings(max_examples=8)
@given(attack=st.floats(0.5, 3), handling=st.floats(0.3, 1.5), death=st.floats(0.05, 0.25))
def test_rosenzweig_macarthur_loses_stability_at_its_analytic_capacity(attack, handling, death):
    web = rosenzweig_macarthur(1).with_parameters(
        {
            "prey->predator.response.attack": attack,
            "prey->predator.response.handling": handling,
            "predator.growth.rate": death,
        }
    )
    prey = death / (attack * (0.5 - death * handling))
    hopf = 1 / (attack * handling) + 2 * prey
    assert events(es.follow_equilibrium(web, "prey.growth.K", prey / 2, 3 * hopf)) == [
        ("invasion", pytest.approx(prey, rel=1e-5)),
        ("stability lost", pytest.approx(hopf, rel=1e-5)),
    ]


def test_the_same_curve_backwards_has_the_opposite_events():
    branch = es.follow_equilibrium(rosenzweig_macarthur(1), "prey.growth.K", 5, 0.1)
    assert events(branch) == [
        ("stability gained", pytest.approx(7 / 3)),
        ("extinction", pytest.approx(2 / 3)),
    ]
    assert branch.events["detail"].tolist() == ["oscillations of 21.46 years", "predator"]
    assert branch.events["bifurcation"].tolist() == ["Hopf", "transcritical"]
    assert branch.table.iloc[-1][["value", "biomass.prey"]].tolist() == pytest.approx([0.1, 0.1])


def test_a_yearly_map_flips_where_its_ode_does_not():
    web = one_stock(es.Logistic(0.5, 1000))
    flip = es.follow_equilibrium(web, "fish.growth.r", 0.5, 3)
    assert events(flip) == [("stability lost", pytest.approx(2))]
    assert es.follow_equilibrium(web, "fish.growth.r", 0.5, 3, dynamics="ode").events.empty


def test_one_competitor_invades_and_the_other_dies_out_on_popes_lines():
    branch = es.follow_equilibrium(es.catalog.pilchard_anchovy(1), "pilchard_fleet.effort", 0, 1)
    assert events(branch) == [
        ("invasion", pytest.approx(0.43 - 0.000143 * 0.8 / 0.0005)),
        ("extinction", pytest.approx(0.43 - 0.000143 * 0.8 / 0.001)),
    ]


@pytest.mark.parametrize("law", [es.BevertonHolt(1000, 1500), es.HockeyStick(1000, 1500)])
def test_cohorts_die_out_where_a_recruit_no_longer_replaces_itself(law):
    crash = brentq(lambda rate: per_recruit(rate)[1] - 1.5, 0, 5)
    branch = es.follow_equilibrium(aged(law, lag=2), "boats.effort", 0, 2)
    assert events(branch) == [("extinction", pytest.approx(crash))]


def test_cohorts_return_at_the_same_rate():
    crash = brentq(lambda rate: per_recruit(rate)[1] - 1.5, 0, 5)
    branch = es.follow_equilibrium(aged(es.BevertonHolt(1000, 1500)), "boats.effort", 2, 0)
    assert events(branch) == [("invasion", pytest.approx(crash))]


def test_a_tax_drives_an_open_access_fleet_out():
    web = es.catalog.gordon_schaefer().with_members(es.EffortTax("fee", rate=0))
    branch = es.follow_equilibrium(web, "fee.rate", 0, 10)
    assert events(branch) == [("extinction", pytest.approx(8))]
    stock = np.minimum(100 * (2 + branch.table["value"]), 1000)
    assert branch.table["biomass.fish"].tolist() == pytest.approx(stock.tolist())


def test_paths_can_be_tied_in_a_ratio():
    tied = {"fleet.effort": 2, "fish.growth.K": 100}
    table = es.follow_equilibrium(es.catalog.gordon_schaefer(), tied, 1, 20).table
    stock = 100 * table["value"] * (1 - 0.02 * table["value"] / 0.5)
    assert table["biomass.fish"].tolist() == pytest.approx(stock.tolist())


def test_an_unstable_equilibrium_can_be_the_origin():
    web = es.catalog.baltic().with_effort({"passive": 0, "trawl": 0})
    table = es.follow_equilibrium(web, BOTH, 0, 100, origin=es.equilibria(web)[1]).table
    assert set(table["type"]) == {"saddle"}
    assert table["biomass.herring"][0] == pytest.approx(216_683, abs=0.5)


@pytest.mark.parametrize(
    ("path", "start", "stop", "error", "message"),
    [
        ("fish.growth.k", 1, 2, UnknownNameError, "fish.growth.K"),
        ("fish.biomass", 1, 2, InvalidValueError, "starting value"),
        ("fish.growth.K", 0, 2, InvalidValueError, "above 0"),
        ("fish.growth.K", 2, 2, InvalidValueError, "must differ"),
        ("fish.growth.K", 2, np.nan, InvalidValueError, "finite"),
        ([], 1, 2, InvalidValueError, "at least one"),
    ],
)
def test_a_bad_path_or_range_is_refused(path, start, stop, error, message):
    with pytest.raises(error, match=message):
        es.follow_equilibrium(es.catalog.gordon_schaefer(), path, start, stop)


def test_no_equilibrium_to_follow_is_an_error():
    with pytest.raises(ConvergenceError, match="no isolated equilibrium"):
        es.follow_equilibrium(one_stock(es.Inflow(5, 0)), "fish.growth.supply", 1, 2)
