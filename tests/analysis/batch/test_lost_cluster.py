"""A Dask cluster that goes away gives a clear error, and the finished chunks are kept."""

from concurrent.futures import Future

import pytest

import ecosim as es
from ecosim.analysis.batch import workers
from ecosim.analysis.batch.folder import Folder

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))

CASES = {"fleet.effort": list(range(1, 13))}


@pytest.fixture
def client(tmp_path):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}),
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, timeout=1, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "end",
    [
        lambda client: client.close(),
        lambda client: client.cluster.close(),
        lambda client: client.cluster.sync(client.cluster.scheduler.close),
    ],
    ids=["client", "cluster", "scheduler"],
)
def test_a_cluster_that_goes_away_is_reported(fishery, client, tmp_path, monkeypatch, end):
    request = {"years": 3, "chunk_size": 1, "out": tmp_path / "out"}
    save, saved = Folder.save, []

    def save_and_end(folder, rows, chunk):
        save(folder, rows, chunk)
        saved.append(rows)
        if len(saved) == 2:
            end(client)

    monkeypatch.setattr(Folder, "save", save_and_end)
    for _ in range(2):  # the second call finds it gone from the start
        with pytest.raises(es.SimulationError, match=r"gone away.*chunks are kept"):
            es.sweep(fishery, CASES, client=client, **request)
    assert 2 <= len(saved) < 12
    resumed = es.sweep(fishery, CASES, **request)
    assert len(saved) == 12
    assert resumed.equals(es.sweep(fishery, CASES, years=3))


class FailingClient:
    """Computes chunks at once, but the first fails."""

    status = "running"

    def __init__(self, error):
        self.errors = [error]

    def get_executor(self, pure):
        return self

    def nthreads(self):
        return {"worker": 1}

    def shutdown(self, wait):
        pass

    def submit(self, function, *arguments):
        future = Future()
        if self.errors:
            future.set_exception(self.errors.pop())
        else:
            future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (distributed.KilledWorker("chunk", None, 3), "died, perhaps for lack of memory"),
        (ModuleNotFoundError("No module named 'ecosim'"), "No module named.*same versions"),
    ],
    ids=["killed", "not installed"],
)
def test_chunks_that_finish_beside_a_failure_are_kept(fishery, tmp_path, error, message):
    with pytest.raises(es.SimulationError, match=message):
        es.sweep(fishery, CASES, years=3, client=FailingClient(error), chunk_size=1, out=tmp_path)
    assert len(list(tmp_path.glob("chunks/*"))) == workers.QUEUED_PER_WORKER - 1


@pytest.mark.filterwarnings("error::ecosim.EcosimWarning")
def test_a_cluster_without_workers_is_named_as_the_reason_for_waiting(fishery, client, monkeypatch):
    monkeypatch.setattr(workers, "IDLE_SECONDS", 0)
    monkeypatch.setattr(workers, "POLL_SECONDS", 0.01)
    client.cluster.sync(client.cluster.workers[0].close)
    with pytest.raises(es.EcosimWarning, match="no workers"):
        es.sweep(fishery, CASES, years=3, client=client)
