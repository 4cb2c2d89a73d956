"""Processes that run the app's jobs, so that a slow solve stalls nothing and can be stopped."""

import asyncio
import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Awaitable, Callable
from concurrent.futures import BrokenExecutor
from importlib import import_module
from typing import Any, Self

from loky import ProcessPoolExecutor

from ecosim.errors import EcosimError, EcosimWarning

FIRST_WORKERS, MOST_WORKERS = 3, 6
"""A slider needs two workers at once, while a third may still be solving for the sole owner."""
PATIENCE = 3.0
"""Seconds left to a job once it is unwanted, as a new process takes about as long to start."""
POLL = 0.25

Unwanted = Callable[[], Awaitable[bool]]


class JobError(EcosimError):
    """A job that failed, with a message for the page."""


def _prepare(server: int) -> None:
    def end_with_server() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if (parent := os.getppid()) == server:  # on Windows, a launcher may stand between them
        threading.Thread(target=end_with_server, daemon=True).start()
    warnings.simplefilter("ignore", EcosimWarning)  # the page shows the results' own notes
    for module in ("ecosim.viz.app.play", "casadi"):
        import_module(module)


def _answer(job: Callable[[], Any]) -> tuple[Any, str]:
    try:
        return job(), ""
    except EcosimError as error:
        return None, str(error)
    except Exception as error:  # a user's own law can raise anything
        traceback.print_exc()
        return None, f"{type(error).__name__}: {error}"


class Worker:
    """One process. It has an executor to itself, since loky can only stop all of an executor's."""

    def __init__(self) -> None:
        self._executor = ProcessPoolExecutor(
            1,
            initializer=signal.signal,  # Ctrl-C is the server's to handle
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env={"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        self._prepared = self._executor.submit(_prepare, os.getpid())
        self.alive = True
        self.last_kind = ""

    async def run(self, job: Callable[[], Any], unwanted: Unwanted) -> Any:
        """The job's result. If it is slow and no longer wanted, the process is stopped."""
        try:
            future = asyncio.wrap_future(self._executor.submit(_answer, job))
            last_wanted = time.monotonic()
            while not (await asyncio.wait([future], timeout=POLL))[0]:
                if not (self._prepared.done() and await unwanted()):
                    last_wanted = time.monotonic()
                elif time.monotonic() > last_wanted + PATIENCE:
                    self.stop()
            result, failure = future.result()
        except pickle.PicklingError:
            raise JobError(
                "this web holds something that cannot be copied to another process. Keep open "
                "files, locks and connections out of its laws."
            ) from None
        except (BrokenExecutor, RuntimeError):  # the latter, once it has been shut down
            self.stop()
            raise JobError("the calculation was stopped. Change a value to try again.") from None
        if failure:
            raise JobError(failure)
        return result

    def stop(self) -> None:
        if self.alive:
            self.alive = False
            self._executor.shutdown(kill_workers=True)


class Pool:
    """Workers, started as they are needed. Leaving its `with` block stops them all."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._places = asyncio.Semaphore(MOST_WORKERS)
        self._open = False

    def __enter__(self) -> Self:
        self._open = True
        self._top_up()  # they import while the browser opens
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open = False
        for worker in (*self._idle, *self._busy):
            worker.stop()

    def _top_up(self) -> None:
        while self._open and len(self._idle) + len(self._busy) < FIRST_WORKERS:
            self._idle.append(Worker())

    def _take(self, kind: str) -> Worker:
        if not self._open:
            raise JobError("the app has been stopped.")
        if not self._idle:
            return Worker()
        # The one that last did this kind of job has its imports and its traced year.
        self._idle.sort(key=lambda worker: (worker.last_kind == kind, not worker.last_kind))
        return self._idle.pop()

    async def run(self, kind: str, job: Callable[[], Any], unwanted: Unwanted) -> Any:
        """Run a job in another process, and wait for its result."""
        async with self._places:
            self._busy.add(worker := self._take(kind))
            worker.last_kind = worker.last_kind or kind
            try:
                return await worker.run(job, unwanted)
            finally:
                self._busy.remove(worker)
                if worker.alive:
                    self._idle.append(worker)
                self._top_up()
