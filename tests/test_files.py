"""The one rule for writing files."""

import os
import stat
from pathlib import Path

import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import InvalidValueError
from ecosim.reproduce import reproduce

WEB = es.catalog.gordon_schaefer()
WRITERS = {
    "a.toml": lambda path: es.save(WEB, path),
    "a.graphml": lambda path: es.write_graphml(WEB, path),
    "a.csv": lambda path: es.export(pd.Series([1.0]), path),
    "a.xlsx": lambda path: es.export(pd.Series([1.0]), path),
    "a.png": lambda path: es.plot(WEB, path=path),
}
posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes, and links need rights")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))


def export(years, **options):
    return es.export(es.simulate(WEB, years), "out", **options)


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@posix
@pytest.mark.parametrize("name", WRITERS)
def test_a_named_file_is_replaced_through_a_link_and_keeps_its_mode(name):
    real = Path("real")
    real.write_text("old")
    real.chmod(0o600)
    Path(name).symlink_to(real)
    WRITERS[name](f"~/{name}")
    assert Path(name).is_symlink() and not Path("~").exists()
    assert real.read_bytes() != b"old"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


@pytest.mark.parametrize("name", WRITERS)
def test_a_read_only_file_is_refused(name):
    Path(name).write_text("old")
    Path(name).chmod(0o444)
    with pytest.raises(InvalidValueError, match="read-only"):
        WRITERS[name](name)
    assert contents() == {Path(name): b"old"}


@posix
def test_a_pipe_is_not_replaced():
    os.mkfifo("a.toml")
    with pytest.raises(InvalidValueError, match="not an ordinary file"):
        es.save(WEB, "a.toml")


@pytest.mark.parametrize("name", ["catch.csv", "model.toml", "about.csv"])
def test_an_edited_export_is_replaced_only_by_force(name):
    export(1)
    with Path("out", name).open("a") as file:
        file.write("# mine\n")
    before = contents()
    with pytest.raises(InvalidValueError, match=f'would replace "{name}".*force=True'):
        export(2)
    assert contents() == before
    export(2, force=True)
    export(3)
    assert len(es.read_table("out/catch.csv")) == 3


def test_exports_of_different_results_share_a_folder():
    export(1)
    es.export(pd.Series([1.0]), "out")
    Path("out").rename("moved")
    es.export(es.simulate(WEB, 2), "moved")
    assert len(es.read_table("moved/catch.csv")) == 2


def test_a_users_file_stays_theirs_though_it_equals_ours():
    es.save(WEB, "out/model.toml")
    export(1)
    with pytest.raises(InvalidValueError, match=r"model\.toml"):
        es.export(es.simulate(es.catalog.baltic(), 1), "out")


@pytest.mark.parametrize(
    ("catch", "seconds_later", "replaced"),
    [("year,fish\n0,1\n", 0, True), ("year,fish\n0,1\n", 30, False), ("boat,t\na,1\n", 0, False)],
)
def test_an_export_without_checksums_is_known_by_its_dates(catch, seconds_later, replaced):
    Path("out").mkdir()
    Path("out/about.csv").write_bytes(b"item,value\nresult,Run\nseed,\necosim version,0.1.0\n")
    Path("out/catch.csv").write_text(catch)
    os.utime("out/about.csv", (1e9, 1e9))
    os.utime("out/catch.csv", (1e9, 1e9 + seconds_later))
    if replaced:
        export(2)
    else:
        with pytest.raises(InvalidValueError, match=r"catch\.csv"):
            export(2)
    assert (Path("out/catch.csv").read_text() != catch) == replaced


def test_reproduce_looks_before_it_computes(monkeypatch):
    monkeypatch.setattr("ecosim.reproduce.reproduction.Reproduction", pytest.fail)
    Path("pope").mkdir()
    Path("pope/findings.csv").write_text("mine")
    with pytest.raises(InvalidValueError, match=r"findings\.csv"):
        reproduce("pope", out="~")
