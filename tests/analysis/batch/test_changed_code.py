"""Resuming after the user's code, or the software under it, has changed."""

import json
import sys
import time
import types
from dataclasses import dataclass, field, make_dataclass

import numpy as np
import pytest

import ecosim as es
from ecosim.analysis.batch import runner
from ecosim.analysis.batch.fingerprint import fingerprint

CASES = {"fleet.effort": [5, 10, 15, 20, 25, 30]}
LAW = """
import functools, types, numpy as np, ecosim as es
from dataclasses import dataclass
from scipy.interpolate import CubicSpline
{top}
@dataclass(frozen=True)
class Mine(es.Growth):
    r: float
    {body}
    def growth(self, biomass):
        return {factor} * self.r * biomass * (1 - biomass / 1000)
"""
HIDDEN_FACTORS = [
    ("import settings", "", "settings.FACTOR"),
    ("import settings", "", "settings.factor()"),
    ("def f():\n from settings import factor\n return factor()", "", "f()"),
    ("@functools.cache\ndef f(): return VALUE", "", "f()"),
    ("P = np.poly1d([VALUE])", "", "P(3.0)"),
    ("P = CubicSpline([0, 1, 2], [VALUE] * 3)", "", "float(P(1.0))"),
    ("C = types.SimpleNamespace(f=VALUE)", "", "C.f"),
    ("", "_F = VALUE", "self._F"),
]

pytestmark = pytest.mark.filterwarnings("error")


def interrupt(folder, lost=slice(1, None)):
    for file in sorted(folder.glob("chunks/*"))[lost]:
        file.unlink()


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*.*")}


def backdate(folder, **changes):
    record = folder / "batch.json"
    old = json.loads(record.read_text()) | {"ecosim version": "0.0.9"} | changes
    record.write_text(json.dumps(old))


def scale_results(monkeypatch, factor):
    """Stands for an upgrade that changes every number."""
    compute = runner.compute

    def scaled(*work):
        chunk = compute(*work)
        for column in (*chunk.summary.values(), *chunk.yearly.values()):
            column *= factor
        return chunk

    monkeypatch.setattr(runner, "compute", scaled)


@pytest.mark.parametrize(("top", "body", "factor"), HIDDEN_FACTORS)
def test_an_edit_that_no_fingerprint_sees_is_refused(
    fishery, tmp_path, monkeypatch, top, body, factor
):
    def run(value):
        settings = types.ModuleType("settings")
        vars(settings).update(FACTOR=value, factor=lambda: value)
        monkeypatch.setitem(sys.modules, "settings", settings)
        names = {"__name__": "__main__"}
        exec(LAW.format(top=top, body=body, factor=factor).replace("VALUE", str(value)), names)
        web = fishery.with_members(es.Species("fish", 600, names["Mine"](0.5)))
        return es.sweep(web, CASES, years=3, chunk_size=2, out=tmp_path)

    first = run(1.0)
    interrupt(tmp_path)
    saved = contents(tmp_path)
    with pytest.raises(es.InvalidValueError, match=r"different code \(run 0: npv was"):
        run(0.5)
    assert contents(tmp_path) == saved
    assert run(1.0).equals(first)


def test_a_measure_that_never_repeats_does_not_stop_a_resumption(fishery, tmp_path):
    def measure(run):
        return {"clock": time.perf_counter_ns() % 10**9, "npv": run.npv(0)}

    first = es.sweep(fishery, CASES, years=2, measure=measure, out=tmp_path)
    interrupt(tmp_path)
    assert es.sweep(fishery, CASES, years=2, measure=measure, out=tmp_path).npv.equals(first.npv)


def test_rounding_after_an_upgrade_is_allowed_for(fishery, tmp_path, monkeypatch):
    first = es.sweep(fishery, CASES, years=3, chunk_size=2, out=tmp_path)
    interrupt(tmp_path)
    backdate(tmp_path)
    scale_results(monkeypatch, 1 + 1e-12)
    resumed = es.sweep(fishery, CASES, years=3, out=tmp_path)
    assert resumed[:2].equals(first[:2])
    assert resumed.npv[2:].equals(first.npv[2:] * (1 + 1e-12))
    assert json.loads((tmp_path / "batch.json").read_text())["ecosim version"] == es.__version__


@pytest.mark.parametrize("keep", ["summaries", "runs"])
@pytest.mark.parametrize("finished", [2, 6])
def test_after_a_correction_a_sweep_is_read_but_not_added_to(
    fishery, tmp_path, monkeypatch, finished, keep
):
    first = es.sweep(fishery, CASES, years=3, keep=keep, chunk_size=1, out=tmp_path)
    interrupt(tmp_path, slice(finished, None))
    backdate(tmp_path)
    saved = contents(tmp_path)
    scale_results(monkeypatch, 1.000001)
    with pytest.warns(es.EcosimWarning, match=f"0.0.9.*other numbers.*{finished} of 6") as caught:
        read = es.sweep(fishery, CASES, years=3, keep=keep, out=tmp_path)
    assert caught[0].filename == __file__
    kept = first["case"] < finished
    assert read[kept].equals(first[kept])
    assert read["error"].str.startswith("not computed").tolist() == (~kept).tolist()
    assert contents(tmp_path) == saved


def test_after_a_correction_an_ensemble_has_its_finished_runs(noisy, tmp_path, monkeypatch):
    first = es.ensemble(noisy, 3, 6, seed=1, keep="runs", chunk_size=2, out=tmp_path)
    interrupt(tmp_path, slice(1, 2))
    backdate(tmp_path)
    scale_results(monkeypatch, 2)
    with pytest.warns(es.EcosimWarning, match="4 of 6 runs"):
        read = es.ensemble(noisy, 3, 6, keep="runs", out=tmp_path)
    paths = first.paths()["fish"][[0, 1, 4, 5]]
    assert read.table.equals(first.table.loc[[0, 1, 4, 5]])
    assert read.paths()["fish"].equals(paths)
    np.testing.assert_allclose(read.mean()["fish"], paths.mean(axis=1))
    np.testing.assert_allclose(read.replay(5).biomass["fish"], paths[5])


def test_a_fingerprint_that_an_upgrade_changed_is_settled_by_recomputing(fishery, tmp_path):
    request = {"web": fishery, "cases": CASES, "years": 3, "out": tmp_path}
    first = es.sweep(**request, chunk_size=2)
    interrupt(tmp_path, slice(2, None))
    backdate(tmp_path, web="of another Python")
    for other in (
        {"web": fishery.with_parameters({"fleet.cost": 2.001})},
        {"web": fishery.with_members(es.Species("bystander", 1))},
        {"cases": {"fleet.effort": [5, 10, 15, 20, 25, 31]}},
        {"keep": "runs"},
        {"years": 4},
    ):
        with pytest.raises(es.InvalidValueError, match="different"):
            es.sweep(**request | other)
    with pytest.warns(es.EcosimWarning, match="a sample of 4 gave the same numbers"):
        assert es.sweep(**request).equals(first)
    assert es.sweep(**request).equals(first)


def test_what_is_added_to_a_class_changes_a_fingerprint_only_where_it_is_used(fishery):
    added = [("shape", float, field(default=1.0)), ("r", float, 0.0), ("K", float, 0.0)]
    later = make_dataclass("Logistic", added)
    later.__module__ = es.Logistic.__module__
    released = fingerprint(es.Logistic(0.5, 10.0))
    assert fingerprint(later(r=0.5, K=10.0)) == released != fingerprint(later(2.0, 0.5, 10.0))

    @dataclass(frozen=True)
    class Mine(es.Logistic):
        shape: float = 1.0

    assert fingerprint(Mine(0.5, 10.0)) != fingerprint(Mine(0.5, 10.0, 2.0))
    web = fishery.copy()
    web.novelty = None
    assert fingerprint(web) == fingerprint(fishery)
    web.novelty = 1990
    assert fingerprint(web) != fingerprint(fishery)


def test_a_folder_may_be_in_the_home_folder(fishery, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    es.sweep(fishery, CASES, years=1, out="~/study")
    with pytest.raises(es.InvalidValueError, match="different"):
        es.sweep(fishery, CASES, years=2, out="~/study")
    assert (tmp_path / "study" / "batch.json").is_file()
