import asyncio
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
        return asyncio.run(worker.run(job, partial(asyncio.sleep, 0, not wanted)))

    try:
        assert run(os.getpid) != os.getpid()
        with pytest.raises(workers.JobError, match="r must be"):
            run(lambda: es.Logistic(r=float("nan"), K=1))
        with pytest.raises(workers.JobError, match="ZeroDivisionError"):
            run(lambda: 1 / 0)
        with pytest.raises(workers.JobError, match="cannot be copied"):
            run(partial(print, threading.Lock()))

        monkeypatch.setattr(workers, "PATIENCE", 0.1)
        assert run(lambda: time.sleep(0.6) or "slow") == "slow"
        with pytest.raises(workers.JobError, match="was stopped"):
            run(partial(time.sleep, 1000), wanted=False)
        assert not worker.alive
        with pytest.raises(workers.JobError, match="was stopped"):
            run(os.getpid)
    finally:
        worker.stop()


def test_a_closed_pool_starts_no_process():
    with pytest.raises(workers.JobError, match="has been stopped"):
        asyncio.run(workers.Pool().run("any", os.getpid, None))
