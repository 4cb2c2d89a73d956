from dataclasses import dataclass

import numpy as np
import pytest

import ecosim as es
from ecosim.analysis.batch.folder import Folder

CASES = {"fleet.effort": [5, 10, -1, 20, 25, 30]}


@pytest.fixture
def computed(monkeypatch):
    """Lists the chunks saved, and presses Ctrl-C at the third."""
    seen, save = [], Folder.save

    def watched(folder, rows, chunk):
        seen.append(rows.start)
        if len(seen) == 3:
            raise KeyboardInterrupt
        save(folder, rows, chunk)

    monkeypatch.setattr(Folder, "save", watched)
    return seen


def test_an_interrupted_sweep_resumes_with_its_seed_and_chunks(noisy, tmp_path, computed):
    with pytest.raises(KeyboardInterrupt):
        es.sweep(noisy, CASES, years=5, keep="runs", chunk_size=2, out=tmp_path)
    resumed = es.sweep(noisy, CASES, years=5, keep="runs", out=tmp_path)
    assert computed == [0, 2, 4, 4]
    assert resumed.equals(es.sweep(noisy, CASES, years=5, keep="runs", seed=resumed.attrs["seed"]))


def test_an_interrupted_ensemble_resumes(noisy, tmp_path, computed):
    with pytest.raises(KeyboardInterrupt):
        es.ensemble(noisy, 5, 30, seed=1, chunk_size=10, out=tmp_path)
    resumed = es.ensemble(noisy, 5, 30, seed=1, out=tmp_path)
    assert computed == [0, 10, 20, 20]
    assert resumed.quantiles().equals(es.ensemble(noisy, 5, 30, seed=1).quantiles())


def test_a_damaged_chunk_is_computed_again_and_no_pickle_is_read(fishery, tmp_path):
    first = es.sweep(fishery, CASES, years=5, chunk_size=2, out=tmp_path)
    cut, empty, pickled = sorted(tmp_path.glob("chunks/*"))
    cut.write_bytes(cut.read_bytes()[:200])
    empty.write_bytes(b"")
    with np.load(pickled) as saved:
        labels, summary = saved["labels"], saved["summary"]
    np.savez(pickled, labels=labels, summary=(summary + 1).astype(object))
    assert es.sweep(fishery, CASES, years=5, out=tmp_path).equals(first)


@pytest.mark.parametrize(
    ("change", "what"),
    [
        (lambda web: {"web": web.with_parameters({"fish.growth.K": 1000.0000001})}, "web"),
        (lambda web: {"web": web.with_members(es.Closure("ban", years=[2]))}, "web"),
        (lambda web: {"web": web.with_effort({"fleet": [20, 21]})}, "web"),
        (lambda web: {"seed": 2}, "seed"),
        (lambda web: {"years": 6}, "horizon"),
        (lambda web: {"cases": {"fleet.cost": CASES["fleet.effort"]}}, "set of cases"),
        (lambda web: {"runs": 2}, "set of cases"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_other_work_is_refused(noisy, tmp_path, change, what):
    request = {"web": noisy, "cases": CASES, "years": 5, "seed": 1, "out": tmp_path}
    es.sweep(**request)
    with pytest.raises(es.InvalidValueError, match=f"different {what}"):
        es.sweep(**request | change(noisy))


def test_a_law_is_known_by_its_code_and_what_the_code_reads(fishery, tmp_path):
    def run(formula, scale):
        names = {"es": es, "dataclass": dataclass, "scale": scale, "__name__": "__main__"}
        source = "@dataclass(frozen=True)\nclass Mine(es.Growth):\n r: float\n def growth(self, b):"
        exec(f"{source} return {formula}", names)
        web = fishery.with_members(es.Species("fish", 600, names["Mine"](0.1)))
        return es.sweep(web, CASES, years=2, out=tmp_path)

    assert run("scale * self.r * b", 1).equals(run("scale * self.r * b", 1))
    for edited in [("scale * self.r / b", 1), ("scale * self.r * b", 2)]:
        with pytest.raises(es.InvalidValueError, match="different web"):
            run(*edited)


def test_a_function_that_now_builds_another_web_is_refused(tmp_path):
    def build():
        cost = float((tmp_path / "cost").read_text())
        return es.catalog.gordon_schaefer().with_parameters({"fleet.cost": cost})

    (tmp_path / "cost").write_text("2")
    assert es.sweep(build, CASES, years=1, out=tmp_path).equals(
        es.sweep(build, CASES, years=1, out=tmp_path)
    )
    (tmp_path / "cost").write_text("3")
    with pytest.raises(es.InvalidValueError, match="different web"):
        es.sweep(build, CASES, years=1, out=tmp_path)


def test_species_declared_in_another_order_resume_under_their_own_names(tmp_path):
    sizes = {"a": 1, "b": 2}
    for names in ("ab", "ba"):
        web = es.FoodWeb()
        web.add(*(es.Species(name, sizes[name]) for name in names))
        assert es.ensemble(web, 1, 2, seed=1, out=tmp_path).mean().loc[1].to_dict() == sizes


def test_a_folder_without_a_sound_record_is_refused(fishery, tmp_path):
    es.sweep(fishery, CASES, years=1, out=tmp_path)
    record = tmp_path / "batch.json"
    with pytest.raises(es.InvalidValueError, match="cannot write"):
        es.sweep(fishery, CASES, years=1, out=record)
    record.write_text("[")
    with pytest.raises(es.FileFormatError, match="damaged"):
        es.sweep(fishery, CASES, years=1, out=tmp_path)
    record.unlink()
    with pytest.raises(es.FileFormatError, match="holds chunks"):
        es.sweep(fishery, CASES, years=1, out=tmp_path)
