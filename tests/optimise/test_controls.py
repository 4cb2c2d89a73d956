"""Parameters that an optimiser chooses beside effort, and webs with variables and processes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

import ecosim as es

LAKE_DISCOUNT = np.expm1(0.03)
LOAD = {"runoff.load": (0.001, 0.5)}


@dataclass(frozen=True)
class Runoff(es.Process):
    load: float = 0.05

    def rates(self, state):
        x = state.value_of("phosphorus")
        return {"phosphorus": self.load - 0.6 * x + x**2 / (1 + x**2)}

    def net_value(self, state):
        return np.log(self.load) - state.value_of("phosphorus") ** 2


def lake(phosphorus=0.1):
    web = es.FoodWeb("lake", timing="continuous")
    web.add(es.Variable("phosphorus", phosphorus), Runoff("runoff"))
    return web


def test_the_shallow_lakes_golden_rule():
    best = es.MEY(LAKE_DISCOUNT, controls=LOAD).solve(lake())
    assert best.converged and best.controls["runoff.load"] == approx(0.101016, abs=1e-6)
    assert best.run.variables["phosphorus"].tolist() == approx([0.353432] * 11, abs=1e-6)
    assert "runoff.load" in repr(best) and "controls" in best.tables()


def test_a_path_of_loads_leads_the_lake_to_its_golden_rule():
    best = es.SoleOwner(60, LAKE_DISCOUNT, controls=LOAD, starts=1).solve(lake())
    assert best.converged and best.controls.shape == (60, 1)
    assert best.controls["runoff.load"][25] == approx(0.101016, rel=2e-3)
    assert best.run.variables["phosphorus"][25] == approx(0.353432, rel=1e-2)


def with_gear(selectivity):
    web = es.catalog.cod_capelin()
    (link,) = (link for u, _, link in web.links("fishing") if u == "cod")
    web.remove("cod_fleet")
    web.add(es.catalog.cod_capelin().fleets["cod_fleet"])
    most = max(link.catchability.values.values())
    web.add_link("cod", "cod_fleet", replace(link, catchability=most, selectivity=selectivity))
    return web


@pytest.mark.parametrize(
    ("gear", "field", "ages"),
    [
        (es.LogisticSelectivity(4), "age50", np.linspace(3, 12, 37)),
        (es.KnifeEdge(4), "age", np.arange(3, 13.0)),
    ],
)
def test_the_age_at_first_capture_is_as_good_as_the_best_of_a_sweep(gear, field, ages):
    web, path = with_gear(gear), f"cod->cod_fleet.selectivity.{field}"
    owner = es.SoleOwner(30, 0.05, "constant", max_effort=3e6, starts=2)
    best = replace(owner, controls={path: (3, 12)}).solve(web)
    swept = es.sweep(web, {path: ages}, optimiser=replace(owner, starts=1), workers=1)
    assert best.converged and best.value >= swept["value"].max() * (1 - 1e-9)
    chosen = web.with_parameters(best.controls).with_effort(best.effort)
    assert es.simulate(chosen, 30).npv(0.05) == approx(best.value, rel=1e-12)


@pytest.mark.parametrize("optimiser", [es.MEY(), es.SoleOwner(5, 0.05, max_effort=30, starts=1)])
def test_a_control_lands_on_its_bound_and_overrules_a_series(optimiser):
    web = es.catalog.gordon_schaefer()
    driven = web.with_members(es.TimeSeries("fuel", "fleet.cost", [5, 6]))
    best = replace(optimiser, controls={"fleet.cost": (1, 3)}).solve(driven)
    assert np.all(best.controls["fleet.cost"] == 1)
    assert best.value == approx(optimiser.solve(web.with_parameters({"fleet.cost": 1})).value)


@pytest.mark.parametrize(
    ("controls", "words"),
    [
        (["fleet.cost"], "bounds by path"),
        ({"fleet.cost": 3}, "bounds by path"),
        ({"fleet.cost": (3, 1)}, "upper bound"),
        ({"fleet.cost": (0, np.inf)}, "finite"),
        ({"fleet.cost": (-1, 1)}, "at least 0"),
        ({"fleet.cots": (0, 1)}, 'Did you mean "fleet.cost"'),
        ({"fleet.effort": (0, 1)}, "max_effort"),
        ({"fish.biomass": (0, 1)}, "starting stock"),
        ({"tac.quota": (0, 1)}, "best_policy"),
    ],
)
def test_bad_controls_name_the_culprit(controls, words):
    web = es.catalog.gordon_schaefer().with_members(es.CatchQuota("tac", quota=50))
    with pytest.raises(es.EcosimError, match=words):
        es.MEY(controls=controls).solve(web)


def test_a_variable_that_a_process_changes_is_no_control():
    with pytest.raises(es.InvalidValueError, match="a process changes it"):
        es.MEY(controls={"phosphorus.value": (0, 1)}).solve(lake())
