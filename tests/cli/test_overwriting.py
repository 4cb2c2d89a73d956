"""No command loses a user's work."""

from pathlib import Path

import pytest

import ecosim as es
from ecosim.cli.preparing import TABLES

FIT = "fit gordon_schaefer series.csv --estimate fish.growth.r --starts 1 --out ."
COMPARE = "compare gordon_schaefer --years 2 --regime as-given"


@pytest.mark.parametrize("force", ["", "--force"])
def test_an_input_is_refused_before_the_work(ecosim, monkeypatch, force):
    es.export(es.simulate(es.catalog.gordon_schaefer(), 1), ".")
    Path("series.csv").write_text("year,fish.biomass\n0,1\n")
    monkeypatch.setattr(es, "fit", pytest.fail)
    code, _, err = ecosim(f"{FIT} {force}")
    assert code == 1 and '"series.csv", which is an input' in err
    assert Path("series.csv").read_text() == "year,fish.biomass\n0,1\n"


def test_earlier_output_that_is_now_the_input_is_not_changed(ecosim, printed):
    printed("run gordon_schaefer --years 1 --out .")
    printed("run model.toml --years 2 --out .")
    code, out, err = ecosim("run model.toml --years 3 --out . --set fish.growth.r=0.1 --json")
    assert code == 1 and "is an input" in err
    assert '"biomass"' in out
    assert len(es.read_table("catch.csv")) == 2


def test_a_lone_figure_is_replaced_until_it_is_edited(ecosim, printed):
    for _ in range(2):
        printed(COMPARE)
    [figure] = Path().iterdir()
    edited = figure.read_bytes().replace(b"Matplotlib", b"Matplotlic")
    figure.write_bytes(edited)
    code, out, err = ecosim(COMPARE)
    assert (code, out) == (1, "") and "--force" in err
    assert figure.read_bytes() == edited
    printed(COMPARE, "--force")
    assert figure.read_bytes() != edited


def test_a_report_does_not_replace_a_page_of_the_users(ecosim):
    es.save(es.catalog.gordon_schaefer(), "web.toml")
    page = Path(es.load("web.toml").name.replace(" ", "_") + "-report.html")
    page.write_text("<html>mine</html>")
    assert ecosim("report web.toml").code == 1
    assert page.read_text() == "<html>mine</html>"


@pytest.mark.parametrize(
    "line", [COMPARE, "optimise gordon_schaefer", "equilibria gordon_schaefer"]
)
def test_the_tables_checked_beforehand_are_written(printed, monkeypatch, line):
    monkeypatch.setattr("ecosim.cli.results._png", lambda *_: None)
    printed(line, "--out", ".")
    assert {file.stem for file in Path().iterdir()} >= {*TABLES[line.split()[0]].split()}


def test_every_path_may_start_at_home(ecosim, printed, monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert ecosim("new ~/keep.toml").code == 0
    Path("sea.csv").write_text("prey,predator\nalgae,krill\n")
    assert "already exists" in ecosim("import ~/sea.csv --to ~/keep.toml").err
    assert ecosim("ensemble ~/keep.toml --runs 1 --years 1 --out ~/r0.5").code == 0
    assert not Path("~").exists()
    written = {file.stem for file in Path("r0.5").iterdir()}
    assert written >= {"figure", *TABLES["ensemble"].split()}
