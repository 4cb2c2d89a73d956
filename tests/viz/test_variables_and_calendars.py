import pytest

import ecosim as es


@pytest.fixture
def reef():
    web = es.catalog.gordon_schaefer()
    web.first_year = 2000
    web.add(es.Variable("coral", 100, unit="ha"), es.Variable("sand", 0))
    web.add(es.Transfer("erosion", source="fish", sink="sand", rate=0.01))
    web.add(es.Follow("shelter", "fish.growth.K", "coral", es.PowerDependence(100)))
    return web


def test_a_run_shows_each_variable_with_its_unit(reef, draw, texts):
    run = es.simulate(reef, 5)
    for kind in ("overview", "variables"):
        assert {"coral (ha)", "sand"} <= texts(draw(run, kind))


def test_the_diagram_has_variables_and_a_calendar_year(reef, draw, texts):
    run = es.simulate(reef, 5)
    shown = texts(draw(run, "web"))
    assert {"coral", "transfer", "sets a parameter", "Flow in year 2004 (t/year)"} <= shown
    with pytest.raises(es.InvalidValueError, match="years 2000 to 2004; got 3"):
        draw(run, "web", year=3)


def test_batches_keep_variables(reef, draw, texts):
    ensemble = es.ensemble(reef, years=1, runs=2, seed=0)
    assert ensemble.mean("variables")["sand"].to_dict() == {2000: 0, 2001: 10}
    assert "coral (ha)" in texts(draw(ensemble))
    swept = es.sweep(reef, {"erosion.rate": [0.01, 0.02]}, years=1)
    assert swept["final_variables.sand"].tolist() == [10, 20]


@pytest.mark.parametrize("kind", ["web", "changes"])
def test_figures_of_species_refuse_a_web_of_variables(kind, draw):
    web = es.FoodWeb("lake")
    web.add(es.Variable("nitrogen", 1))
    with pytest.raises(es.InvalidValueError, match="no species"):
        draw(es.simulate(web, 2), kind)
