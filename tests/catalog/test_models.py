"""What holds for every model of the catalog."""

import numpy as np
import pytest

import ecosim as es
from ecosim import catalog
from ecosim.errors import InvalidValueError, UnknownNameError


@pytest.mark.parametrize("name", catalog.MODELS)
def test_a_model_runs_as_it_comes_and_keeps_its_species(name):
    web = catalog.MODELS[name]()
    run = es.simulate(web, years=60)
    assert web.name == name
    assert (run.biomass > 0).all(axis=None)
    assert (run.landings > 0).all(axis=None)


@pytest.mark.parametrize("name", catalog.MODELS)
def test_changing_a_model_leaves_the_next_one_alone(name):
    before = catalog.MODELS[name]().parameters()
    web = catalog.MODELS[name]()
    web.remove(next(iter(web.fleets)))
    assert catalog.MODELS[name]().parameters().equals(before)


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("baltic", {"variant": "seals"}, UnknownNameError, 'Did you mean "seal"'),
        ("baltic", {"costs": 0.35}, UnknownNameError, 'Choose from "high", "low"'),
        ("baltic", {"damage": "yes"}, UnknownNameError, "damage"),
        ("pilchard_anchovy", {"case": 5}, UnknownNameError, 'case "5"'),
        ("young_and_old", {"selective": "no"}, UnknownNameError, "selective"),
        ("generations", {"response": "Holling II"}, UnknownNameError, 'mean "holling"'),
        ("generations", {"bycatch": 0.05}, UnknownNameError, "bycatch"),
        ("cod_capelin", {"scenario": 0}, UnknownNameError, 'scenario "0"'),
        ("cod_capelin", {"predation": -1}, InvalidValueError, "predation must be at least 0"),
        ("cod_capelin", {"predation": "1"}, InvalidValueError, "predation must be a finite"),
        ("cod_capelin", {"conversion": 50}, InvalidValueError, "conversion must be between"),
    ],
)
def test_a_bad_option_is_named(name, options, error, message):
    with pytest.raises(error, match=message):
        catalog.MODELS[name](**options)


def test_gordon_schaefer_open_access_spends_the_rent():
    run = es.simulate(catalog.gordon_schaefer(), years=600)
    assert run.biomass["fish"].iloc[-1] == pytest.approx(200)
    assert run.effort["fleet"].iloc[-1] == pytest.approx(40)


@pytest.mark.parametrize(
    ("effort", "stock", "catch", "profit"), [(25, 500, 125, 75), (20, 600, 120, 80)]
)
def test_gordon_schaefer_at_msy_and_mey(effort, stock, catch, profit):
    run = es.simulate(catalog.gordon_schaefer().with_effort({"fleet": effort}), years=100)
    last = [frame.iloc[-1, 0] for frame in (run.biomass, run.catch, run.profit)]
    np.testing.assert_allclose(last, [stock, catch, profit])
