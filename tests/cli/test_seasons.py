"""Commands on a web with seasons."""

import pytest

import ecosim as es


@pytest.fixture
def model(tmp_path):
    web = es.FoodWeb("bay", seasons=2)
    web.add(es.Species("fish", 1000, es.Logistic(0.5, 1000)), es.Fleet("boats", 10))
    web.add_fishing("boats", "fish", es.BySeason([0.01, 0]), price=1)
    es.save(web, tmp_path / "bay.toml")
    return "bay.toml"


def test_run_gives_results_by_season(model, parsed):
    tables = parsed(f"run {model} --years 1 --by-season --set fish->boats.catchability[s0]=0.02")
    assert [(row["season"], row["fish"]) for row in tables["tables"]["catch"]] == [(0, 100), (1, 0)]


def test_optimise_chooses_effort_by_season(model, parsed):
    found = parsed(f"optimise {model} --optimiser msy --by-season --starts 1")
    assert [row["boats"] > 1 for row in found["tables"]["effort_by_season"]] == [True, False]
