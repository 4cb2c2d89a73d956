"""Processes that do the app's sums, so that a slow solve stalls nothing and can be stopped."""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import cloudpickle

from ecosim.errors import EcosimError

MOST_WORKERS = 6
PATIENCE = 3.0
"""Seconds left to a job once it is unwanted; more if a new process would take longer to start."""

# Ctrl-C is the parent's to handle, also in the seconds that the worker's imports take.
_START = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from ecosim.viz.app.worker import main
main()
"""


class JobError(EcosimError):
    """A job that failed, with a message for the page."""


class Worker:
    """One process, which keeps its imports and traced years from job to job."""

    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # With the same path, it finds the modules that hold a user's laws.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "MPLBACKEND": "agg"},
        )
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._start_up = math.inf
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        born = time.monotonic()
        with self._process.stdout as pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            pickle.load(pipe)  # it is ready
            self._start_up = time.monotonic() - born
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Callable[[], Any], wanted: Callable[[], bool]) -> Any:
        """The job's result. If it is slow and no longer wanted, the process is stopped."""
        try:
            request = cloudpickle.dumps(job)
        except (TypeError, pickle.PicklingError) as error:
            raise JobError(f"this web holds something that cannot be copied: {error}.") from None
        # The listener reports a process that has gone.
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        reply, last_wanted = None, time.monotonic()
        while time.monotonic() < last_wanted + max(PATIENCE, self._start_up):
            with contextlib.suppress(queue.Empty):
                reply = self._replies.get(timeout=0.1)
                break
            if wanted():
                last_wanted = time.monotonic()
        if reply is None:
            self.stop()
            raise JobError("the calculation stopped unexpectedly. Change a value to try again.")
        result, failure = pickle.loads(reply)
        if failure:
            raise JobError(failure)
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()


class Pool:
    """Workers, started as they are needed. Leaving its `with` block stops them all."""

    def __init__(self) -> None:
        self._started: set[Worker] = set()
        self._idle: list[Worker] = []
        self._lock = threading.Lock()
        self._places = threading.Semaphore(MOST_WORKERS)
        self._open = False

    def __enter__(self) -> "Pool":
        self._open = True
        self._idle.append(self._take())  # it imports while the browser opens
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._open = False
            for worker in self._started:
                worker.stop()

    def _take(self) -> Worker:
        with self._lock:
            if not self._open:
                raise JobError("the app has been stopped.")
            self._started = {worker for worker in self._started if worker.alive}
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else Worker()
            self._started.add(worker)
            return worker

    def run(self, job: Callable[[], Any], wanted: Callable[[], bool] = lambda: True) -> Any:
        """Run a job in another process, and wait for its result."""
        with self._places:
            if not wanted():
                return None
            worker = self._take()
            try:
                return worker.run(job, wanted)
            finally:
                with self._lock:
                    self._idle.append(worker)
                    if self._open and len(self._started) == 1:
                        # A spare, so that the first two jobs to overlap need not wait for one.
                        self._idle.insert(0, Worker())
                        self._started.add(self._idle[0])


pool = Pool()
