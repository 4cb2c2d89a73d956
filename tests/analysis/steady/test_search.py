"""Equilibria that are easy to miss, to invent or to list twice."""

import numpy as np
import pytest
from analysis.steady.small_webs import one_stock

import ecosim as es


def budworm():
    """Ludwig et al. (1978): a pest, and birds whose number is given."""
    web = es.FoodWeb("forest", timing="continuous")
    web.add(es.Species("pest", 5, es.Logistic(r=0.5, K=10)), es.Species("birds", 1))
    web.add_predation("birds", "pest", es.HollingIII(attack=1, handling=1))
    return web


@pytest.mark.parametrize("quota", [90, 100, 120, 124])
def test_a_constant_catch_has_a_threshold(quota):
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 60})
    found = es.equilibria(web.with_members(es.CatchQuota("tac", quota))).table
    gap = np.sqrt(500**2 - 2000 * quota)
    assert found["biomass.fish"].tolist() == pytest.approx([500 + gap, 500 - gap, 0])
    assert found["stable"].tolist() == [True, False, True]


@pytest.mark.parametrize("start", [0.01, 1, 500, 1e6])
def test_depensation_has_three_equilibria_wherever_it_starts(start):
    found = es.equilibria(one_stock(es.CriticalDepensation(0.1, 1000, 200), biomass=start))
    assert found.table["biomass.fish"].tolist() == pytest.approx([1000, 200, 0])


def test_a_constant_predator_is_held():
    found = es.equilibria(budworm()).table.sort_values("biomass.pest")
    roots = sorted(np.roots([-0.05, 0.5, -1.05, 0.5]))  # r (1 - x / K) (1 + x²) = x
    assert found["biomass.pest"].tolist() == pytest.approx([0, *roots])
    assert found["stable"].tolist() == [False, True, False, True]
    assert (found["biomass.birds"] == 1).all()
    with pytest.raises(es.InvalidValueError, match='"birds" is constant'):
        es.phase_portrait(budworm(), "pest", "birds")


def test_a_constant_predator_can_be_varied():
    folds = es.follow_equilibrium(budworm(), "birds.biomass", 0.1, 2).events
    pest = sorted(np.roots([-2, 10, 0, -10]), reverse=True)[:2]
    assert folds["biomass.pest"].tolist() == pytest.approx(pest, rel=1e-5)


def test_a_line_of_unstable_equilibria_is_listed_once():
    found = es.equilibria(es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 0}))
    empty_sea = found.table.query("`biomass.fish` == 0 and `effort.fleet` > 0")
    assert sorted(empty_sea["type"]) == ["degenerate", "unstable node"]
    assert any("whole line" in note for note in found.notes)


def test_a_stock_that_gains_a_little_for_ever_has_no_equilibrium():
    assert not es.equilibria(one_stock(es.Inflow(supply=0.01, loss=0)))


def test_endless_entry_under_a_quota_is_explained():
    web = es.catalog.gordon_schaefer().with_members(es.EffortQuota("days", 20))
    found = es.equilibria(web)
    assert not found.table["interior"].any()
    assert any("idle_cost" in note for note in found.notes)
    costly = es.equilibria(web.with_parameters({"fleet.idle_cost": 1}))
    assert costly[0].biomass["fish"] == pytest.approx(600)
    assert not costly.notes


def test_a_time_series_on_effort_overrides_open_access():
    web = es.catalog.gordon_schaefer().with_members(es.TimeSeries("law", "fleet.effort", [5, 10]))
    assert es.equilibria(web)[0].biomass["fish"] == pytest.approx(800)


@pytest.mark.parametrize(
    ("model", "path"), [("baltic", "cod.biomass"), ("cod_capelin", "cod[3].numbers")]
)
def test_a_time_series_on_a_stock_holds_it_as_a_simulation_does(model, path):
    web = es.catalog.MODELS[model]().with_members(es.TimeSeries("survey", path, [4e5, 3e5]))
    web = web.with_effort({name: fleet.effort for name, fleet in web.fleets.items()})
    end = es.simulate(web, 200).biomass.iloc[-1]
    assert es.equilibria(web)[0].biomass.tolist() == pytest.approx(end.tolist())
    with pytest.raises(es.InvalidValueError, match="starting value"):
        es.follow_equilibrium(web, path, 1, 2)


def test_fast_entry_destabilises_open_access_for_good():
    """The Jacobian's determinant is 0.9 + 0.8 × entry."""
    web = es.catalog.gordon_schaefer()
    events = es.follow_equilibrium(web, "fleet.behaviour.entry", 0.02, 1).events
    assert events[["event", "value"]].values.tolist() == [["stability lost", pytest.approx(0.125)]]
    grid = {"fleet.behaviour.entry": [0.1, 0.2, 2], "fleet.cost": [2, 2.01]}
    assert es.stability_map(web, grid).table["stable"].tolist() == [True, False, False] * 2
    with pytest.raises(es.InvalidValueError, match="entry rate"):
        es.follow_equilibrium(web, "fleet.behaviour.exit", 0.02, 1)


def test_a_repeated_eigenvalue_is_real():
    rule = es.HarvestControlRule("rule", 0.25, 400, 100, species="fish", delay=1)
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 60}).with_members(rule)
    point = es.equilibria(web)[0]
    assert point.eigenvalues.real.tolist() == pytest.approx([0.5, 0.5], abs=1e-6)
    assert not point.eigenvalues.imag.any()
