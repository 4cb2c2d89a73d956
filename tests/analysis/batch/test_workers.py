import os
import subprocess
import sys
import threading
from dataclasses import dataclass

import numpy as np
import pytest

import ecosim as es
from ecosim.analysis.batch import runner

CASES = {"fish.growth.r": np.linspace(0.3, 0.9, 12)}

SCRIPT = """
import os
from dataclasses import dataclass
import ecosim as es

print("started")

@dataclass(frozen=True)
class Steady(es.Growth):
    gain: float
    def growth(self, biomass):
        return self.gain

web = es.FoodWeb()
web.add(es.Species("fish", 100, Steady(1)))
def final(run):  # a measure needs processes, where summaries would take threads
    return run.biomass["fish"].iloc[-1]

cases = {"fish.growth.gain": [1, 2, 3]}
print(es.sweep(web, cases, years=10, measure=final, workers=2, out="saved")["measure"].tolist())
"""


@dataclass(frozen=True)
class Mine(es.Growth):
    """No worker can import this module, so its code has to travel."""

    r: float

    def growth(self, biomass):
        return self.r * biomass * np.log(1000 / np.maximum(biomass, 1))


@pytest.fixture
def web(noisy):
    return noisy.with_members(es.Species("fish", 600, Mine(0.5)))


def test_threads_give_the_same_bits_and_start_no_process(web, monkeypatch):
    monkeypatch.setattr("ecosim.engine.backends.loop.STARTING_A_THREAD", 1)
    monkeypatch.setattr(runner, "Workers", None)
    here = es.ensemble(web, 10, 1300, seed=1, workers=1)
    there = es.ensemble(web, 10, 1300, seed=1, workers=2, chunk_size=97)
    assert there.table.equals(here.table)
    assert there.quantiles().equals(here.quantiles())


def test_cores_are_used_only_where_that_pays(web, monkeypatch):
    def processes(measure=lambda run: os.getpid()):
        return set(es.sweep(web, CASES, years=1, measure=measure)["measure"])

    monkeypatch.setattr(runner, "spare_cores", lambda: 2)
    monkeypatch.setattr(runner, "PATIENCE", 0)
    monkeypatch.setattr(runner, "WORTH_WORKERS", 1e6)
    assert processes() == {os.getpid()}
    monkeypatch.setattr(runner, "WORTH_WORKERS", 0)
    assert processes() > {os.getpid()}
    lock = threading.Lock()
    assert processes(lambda run: os.getpid() + lock.locked()) == {os.getpid()}
    with pytest.raises(es.InvalidValueError, match="workers=1"):
        es.sweep(web, CASES, years=1, measure=lambda run: lock.locked(), workers=2)


def test_a_local_worker_that_dies_is_reported(web):
    with pytest.raises(es.SimulationError, match="worker process died"):
        es.sweep(web, CASES, years=1, measure=lambda run: os._exit(1), workers=2)


def test_a_script_needs_no_main_guard_and_resumes_in_a_new_process(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    saved = []
    for _ in range(2):
        done = subprocess.run(
            [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True
        )
        assert (done.stdout, done.stderr) == ("started\n[110.0, 120.0, 130.0]\n", "")
        saved.append([file.stat().st_mtime_ns for file in tmp_path.glob("saved/chunks/*")])
    assert saved[0] == saved[1] != []


def test_a_notebook_sends_its_own_law_to_workers_and_shows_a_bar(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    impatient = "from ecosim import progress; progress.DELAY = progress.LOG_DELAY = 0"
    cells = [nbformat.v4.new_code_cell(source) for source in (impatient, SCRIPT)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.execute(notebook, cwd=tmp_path, kernel_name="python3")
    shown = str(notebook.cells[1].outputs)
    assert "[110.0, 120.0, 130.0]" in shown
    assert "</progress> Running: 3/3" in shown


def test_a_cluster_loses_nothing_when_a_worker_is_killed_mid_run(web, tmp_path):
    distributed = pytest.importorskip("distributed")

    class Casualty(distributed.WorkerPlugin):
        """Ends the first worker to start its third chunk, at once and with no goodbye."""

        started = 0

        def transition(self, key, start, finish, **details):
            self.started += finish == "executing"
            if self.started == 3:
                try:
                    (tmp_path / "killed").touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        before = set(client.run(os.getpid).values())
        client.register_plugin(Casualty())
        options = {"years": 20, "runs": 30, "seed": 1}
        table = es.sweep(web, CASES, client=client, chunk_size=15, out=tmp_path / "out", **options)
        assert len(before - set(client.run(os.getpid).values())) == 1
    assert table.equals(es.sweep(web, CASES, workers=1, **options))
    assert len(list(tmp_path.glob("out/chunks/*"))) == 24
