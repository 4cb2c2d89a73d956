import os
import threading
import time
from functools import partial

import pytest

import ecosim as es
from ecosim.viz.app import workers


def test_a_worker_answers_reports_failures_and_is_stopped_when_unwanted(monkeypatch):
    worker = workers.Worker()

    def run(job, wanted=True):
        return worker.run(job, lambda: wanted)

    try:
        assert run(os.getpid) != os.getpid()
        assert run(lambda: print("not a reply") or 7) == 7
        with pytest.raises(workers.JobError, match="r must be"):
            run(lambda: es.Logistic(r=float("nan"), K=1))
        with pytest.raises(workers.JobError, match="ZeroDivisionError"):
            run(lambda: 1 / 0)

        with pytest.raises(workers.JobError, match="cannot be copied"):
            run(partial(print, threading.Lock()))

        monkeypatch.setattr(workers, "PATIENCE", 0.2)
        monkeypatch.setattr(worker, "_start_up", 0)
        assert run(lambda: time.sleep(0.5) or "slow") == "slow"
        with pytest.raises(workers.JobError):
            run(partial(time.sleep, 1000), wanted=False)
        assert not worker.alive
        with pytest.raises(workers.JobError, match="stopped unexpectedly"):
            run(os.getpid)
    finally:
        worker.stop()


def test_ctrl_c_does_not_break_into_a_workers_imports(tmp_path, monkeypatch):
    interrupted = "import os, signal; signal.raise_signal(signal.SIGINT); os._exit(7)"
    (tmp_path / "ecosim.py").write_text(interrupted)
    monkeypatch.syspath_prepend(tmp_path)
    worker = workers.Worker()
    assert worker._process.wait() == 7
    worker.stop()


def test_a_closed_pool_starts_no_process():
    with pytest.raises(workers.JobError, match="has been stopped"):
        workers.Pool().run(os.getpid)
