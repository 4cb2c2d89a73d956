"""Sweeps over the webs that a function builds."""

import pandas as pd
import pytest

import ecosim as es
from ecosim.catalog.cod_capelin import DISCOUNT


def one_by_one(build, cases, years):
    return [es.simulate(build(**case), years).npv(0) for case in cases]


def test_webs_that_differ_in_numbers_are_built_once_each_and_run_together(monkeypatch):
    built = []

    def build(costs):
        built.append(costs)
        return es.catalog.baltic(costs=costs)

    expected = [
        es.simulate(es.catalog.baltic(costs=costs).with_parameters({"trawl.cost": cost}), 9).npv(0)
        for costs in ("high", "low")
        for cost in (200, 300)
    ]
    monkeypatch.delattr("ecosim.model.simulate")
    table = es.sweep(build, {"costs": ["high", "low"], "trawl.cost": [200, 300]}, years=9)
    assert table["npv"].tolist() == pytest.approx(expected)
    assert list(table)[:4] == ["case", "costs", "trawl.cost", "npv"]
    assert built == ["high", "low"]
    assert table.attrs["seed"] is None
    assert table.attrs["units"]["npv"] == "1000 EUR"


def test_the_catalogs_options_give_the_published_optima():
    cases = pd.DataFrame(
        [(1, 0, 0), (3, 2, 0.3), (8, 1, 0.7)], columns=["scenario", "predation", "conversion"]
    )
    owner = es.SoleOwner(100, DISCOUNT, effort="constant", starts=1)
    table = es.sweep(es.catalog.cod_capelin, cases, optimiser=owner)
    assert table["value"].tolist() == pytest.approx([404_705_500, 355_276_800, 440_886_300], abs=60)


def storm(share):
    return lambda state: state.with_biomass("fish", share * state.biomass_of("fish"))


def with_stage(x):
    web = es.catalog.gordon_schaefer()
    web.schedule.insert("storm", storm(1 / x), before="fishing")
    return web


def with_timing(x):
    web = es.catalog.gordon_schaefer()
    web.timing = ("simultaneous", "baranov")[x - 1]
    return web


def with_member(make):
    return lambda x: es.catalog.gordon_schaefer().with_members(make(x))


@pytest.mark.parametrize(
    "build",
    [
        with_stage,
        with_timing,
        with_member(lambda x: es.TimeSeries("fuel", "fleet.cost", [1, x])),
        with_member(lambda x: es.Shock("spill", "fish.biomass", year=x, factor=0.5)),
        with_member(lambda x: es.Species("fish", 900, (es.Logistic, es.Gompertz)[x - 1](1, 999))),
    ],
)
def test_a_difference_that_is_no_number_is_kept(build):
    expected = one_by_one(build, [{"x": 1}, {"x": 2}], 5)
    assert expected[0] != pytest.approx(expected[1])
    assert es.sweep(build, {"x": [1, 2]}, years=5)["npv"].tolist() == pytest.approx(expected)


def test_a_misspelt_path_does_not_pass_in_silence():
    with pytest.raises(es.UnknownNameError, match=r"trawl\.cost"):
        es.sweep(es.catalog.baltic, {"costs": ["high", "low"], "trawl.cots": [1]}, years=1)
    with pytest.warns(es.EcosimWarning, match=r"every case failed.*trawl\.cost"):
        es.sweep(es.catalog.baltic, {"variant": ["two", "seal"], "trawl.cots": [1]}, years=1)
