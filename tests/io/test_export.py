"""Exported results and graphs."""

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import InvalidValueError
from ecosim.io.modelfile import from_text

SEED = 2**62 + 1


@pytest.fixture
def web():
    web = es.FoodWeb("=1+1")
    web.add(es.Species("=2+2", 1000, es.Logistic(0.5, 1000)), es.Fleet("<b> & co", 5, 2))
    web.add_fishing("<b> & co", "=2+2", catchability=0.01, price=1)
    web.add(es.Noise("weather", "=2+2.growth", sigma=0.2))
    return web


def about(path, **options):
    return es.read_table(path, text="value", **options).set_index("item").value


@pytest.mark.parametrize(("target", "prefix"), [("run.csv", "run-"), ("out", "out/")])
def test_csv_files_are_enough_to_repeat_the_run(web, tmp_path, target, prefix):
    run = es.simulate(web, years=5, seed=SEED)
    files = es.export(run, tmp_path / target)
    assert set(files) == {path for path in tmp_path.rglob("*") if path.is_file()}
    notes = about(tmp_path / f"{prefix}about.csv")
    assert (notes["model"], notes["ecosim version"]) == ("=1+1", es.__version__)
    loaded = es.load(tmp_path / f"{prefix}model.toml")
    again = es.simulate(loaded, int(notes["years"]), seed=int(notes["seed"]))
    pd.testing.assert_frame_equal(again.biomass, run.biomass, check_exact=True)
    assert not any(",=" in path.read_text() for path in files if path.suffix == ".csv")


def test_a_workbook_holds_the_model_and_no_formula(web, tmp_path):
    run = es.simulate(web, years=5, seed=SEED)
    [path] = es.export(run, tmp_path / "run.xlsx")
    book = openpyxl.load_workbook(path)
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert int(about(path, sheet="about")["seed"]) == SEED
    assert list(es.read_table(path, sheet="biomass")["=2+2"]) == pytest.approx(run.biomass["=2+2"])
    text = "\n".join(line or "" for (line,) in book["model"].values)
    assert from_text(text).parameters().equals(web.parameters())


def test_a_web_with_code_is_exported_as_its_parameters(web, tmp_path):
    web.schedule.insert("storm", lambda state: state)
    es.export(es.simulate(web, years=2, seed=1), tmp_path)
    assert "storm" in about(tmp_path / "about.csv")["no model file"]
    table = es.read_table(tmp_path / "model_parameters.csv").set_index("path")
    assert table.value["=2+2.growth.K"] == 1000


def test_a_sweep_is_exported_with_its_seed_and_the_given_model(web, tmp_path):
    frame = es.sweep(web, {"=2+2.growth.r": [0.4, 0.6]}, years=2, seed=7)
    es.export(frame, tmp_path / "sweep.csv", web=web)
    assert about(tmp_path / "sweep-about.csv")[["model", "seed"]].tolist() == ["=1+1", "7"]
    assert set(es.read_table(tmp_path / "sweep.csv")["=2+2.growth.r"]) == {0.4, 0.6}
    assert es.load(tmp_path / "sweep-model.toml").parameters().equals(web.parameters())


def test_a_webs_own_graph_is_not_mistaken_for_feeding_links(web, tmp_path):
    es.write_graphml(web, tmp_path / "web.graphml")
    for graph in (web.graph, nx.read_graphml(tmp_path / "web.graphml")):
        with pytest.raises(InvalidValueError, match="comes from a FoodWeb"):
            es.web_from_graph(graph, direction="prey->predator")


def test_only_results_are_exported(web, tmp_path):
    with pytest.raises(InvalidValueError, match="Use save"):
        es.export(web, tmp_path / "web.csv")


def test_graphml_keeps_names_direction_and_numbers(web, tmp_path):
    web.add(es.Species("seal", 5, es.Mortality(0.1)))
    web.add_predation("seal", "=2+2", es.HollingI(0.01))
    web.add_competition("seal", "=2+2", 0.001)
    es.write_graphml(web, tmp_path / "web.graphml")
    graph = nx.read_graphml(tmp_path / "web.graphml")
    assert graph.nodes["seal"] == {
        "kind": "species",
        "biomass": 5,
        "trophic_level": 2,
        "growth": "Mortality",
        "growth.rate": 0.1,
    }
    assert sorted(graph.edges(data="kind")) == [
        ("=2+2", "<b> & co", "fishing"),
        ("=2+2", "seal", "competition"),
        ("=2+2", "seal", "predation"),
    ]


def test_graphml_sums_up_a_species_with_ages(tmp_path):
    web = es.catalog.cod_capelin()
    es.write_graphml(web, tmp_path / "web.graphml")
    graph = nx.read_graphml(tmp_path / "web.graphml")
    assert set(graph) == {*web.species, *web.fleets}
    cohorts = web.species["cod"].cohorts
    assert graph.nodes["cod"]["biomass"] == pytest.approx(
        sum(c.numbers * c.weight for c in cohorts)
    )


@pytest.mark.parametrize(
    ("target", "own"), [(".", "model.toml"), (".", "about.csv"), ("hake.csv", "hake-catch.csv")]
)
def test_only_earlier_results_are_replaced(web, tmp_path, target, own):
    (tmp_path / own).write_text("my work")
    with pytest.raises(InvalidValueError, match=f'would replace "{own}"'):
        es.export(es.simulate(web, years=1), tmp_path / target)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my work"]
    (tmp_path / own).unlink()
    for years in (1, 2):
        files = es.export(es.simulate(web, years), tmp_path / target)
    assert len(es.read_table(files[0])) == 3


def test_paths_may_start_at_home_and_a_slash_means_a_folder(web, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    es.save(web, "~/a.toml")
    es.write_graphml(es.load("~/a.toml"), "~/a.graphml")
    es.export(pd.Series([1.5], name="npv"), "~/r0.5/")
    assert {file.name for file in tmp_path.iterdir()} == {"a.toml", "a.graphml", "r0.5"}
    assert es.read_table("~/r0.5/table.csv").npv[0] == 1.5
    with pytest.raises(InvalidValueError, match="it is a folder"):
        es.save(web, "~")


def test_a_sweep_brings_its_own_model(web, tmp_path):
    frame = es.sweep(web, {"=2+2.growth.r": [0.4, 0.6]}, years=2)
    es.export(frame.sort_values("npv"), tmp_path / "sweep.csv")
    assert es.load(tmp_path / "sweep-model.toml").parameters().equals(web.parameters())
