"""Where chunks are computed: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd

from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.fingerprint import is_users_own
from ecosim.errors import EcosimError, EcosimWarning, InvalidValueError, SimulationError, warn
from ecosim.laws.base import Array

if TYPE_CHECKING:
    from ecosim.analysis.batch.jobs import Job

MAX_WORKERS = 256
QUEUED_PER_WORKER = 4
POLL_SECONDS = 0.5
IDLE_SECONDS = 30.0
"""Without a result for this long, a cluster is asked whether it has any workers."""
KEPT = "With out=FOLDER, finished chunks are kept, and the same call resumes."

# Neither tracing nor catching warnings is safe in threads, so threads share only its kernels.
_ONE_AT_A_TIME = threading.RLock()


def compute(job: "Job", cases: pd.DataFrame, replicates: Array, threads: int = 1) -> Chunk:
    """A chunk, with its warnings inside it so that the caller can give each just once."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcosimWarning)
        chunk = job(cases, replicates, threads)
    chunk.warnings = list(dict.fromkeys([*chunk.warnings, *(str(w.message) for w in caught)]))
    return chunk


def spare_cores() -> int:
    """The cores this process may start workers on."""
    from loky import cpu_count

    return min(cpu_count(), spare_threads())


def spare_threads() -> int:
    """The threads this process may use. Unlike `spare_cores`, it costs nothing to ask."""
    if multiprocessing.parent_process() is not None:
        return 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, MAX_WORKERS)


class Workers:
    """Local processes that compute one job's chunks."""

    def __init__(self, job: "Job", count: int) -> None:
        self._packed, self._count = _pack(job), count
        with self._explaining():
            self._executor = self._start()

    def _start(self) -> Any:
        from loky import get_reusable_executor

        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
        return get_reusable_executor(self._count, timeout=30, env=one_thread)

    @property
    def queue_length(self) -> int:
        """How many chunks to have under way."""
        return QUEUED_PER_WORKER * self._count

    def submit(self, cases: pd.DataFrame, replicates: Array) -> "Future[Chunk]":
        """Start a chunk."""
        with self._explaining():
            return self._executor.submit(_compute_packed, self._packed, cases, replicates)

    def finished(self, running: Collection["Future[Chunk]"]) -> Iterator["Future[Chunk]"]:
        """Wait for some chunks. A failure is raised after those that succeeded, to lose none."""
        with self._explaining():
            done = self._wait(running)
        failed = [future for future in done if future.cancelled() or future.exception()]
        yield from done.difference(failed)
        if failed:
            with self._explaining():
                failed[0].result()

    def compute(self, cases: pd.DataFrame, replicates: Array) -> Chunk:
        """Start a chunk and wait for it."""
        return next(self.finished([self.submit(cases, replicates)])).result()

    def _wait(self, running: Collection["Future[Chunk]"]) -> set["Future[Chunk]"]:
        return wait(running, return_when=FIRST_COMPLETED).done

    def abandon(self) -> None:
        """Stop the chunks that are under way."""
        self._executor.shutdown(wait=False, kill_workers=True)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor as error:
            raise SimulationError(
                "a worker process died, perhaps for lack of memory. Try fewer workers or a smaller "
                f"chunk_size. {KEPT}"
            ) from error


class Cluster(Workers):
    """The workers of a Dask client."""

    def __init__(self, job: "Job", client: Any) -> None:
        self._client = client
        super().__init__(job, count=1)

    def _start(self) -> Any:
        return self._client.get_executor(pure=False)

    @property
    def queue_length(self) -> int:
        """A cluster may grow or shrink."""
        with self._explaining():
            return QUEUED_PER_WORKER * max(1, self._threads())

    def _threads(self) -> int:
        self._check_connected()
        return sum(self._client.nthreads().values())

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(f"the client's status is {self._client.status!r}")

    def _wait(self, running: Collection["Future[Chunk]"]) -> set["Future[Chunk]"]:
        # A closed client may never settle its futures.
        ask_at = time.monotonic() + IDLE_SECONDS
        while not (done := wait(running, POLL_SECONDS, FIRST_COMPLETED).done):
            self._check_connected()
            if time.monotonic() > ask_at:
                ask_at += IDLE_SECONDS
                if not self._threads():
                    message = f"The Dask cluster has no workers. Waiting for some. {KEPT}"
                    warn(message)
        return done

    def abandon(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, CancelledError):  # the scheduler may just have gone
                self._executor.shutdown(wait=False)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except (EcosimError, EcosimWarning):
            raise
        except Exception as error:  # Dask raises many kinds, depending on the moment
            if isinstance(error, KilledWorker):
                fault = (
                    "each Dask worker that took one of the chunks died, perhaps for lack of "
                    "memory. Try a smaller chunk_size."
                )
            elif isinstance(error, CancelledError | OSError) or self._client.status != "running":
                fault = "the Dask cluster has gone away, or cancelled the work. Connect again."
            else:
                fault = (
                    f"the Dask cluster could not do the work ({type(error).__name__}: {error}). "
                    "Give every machine the same versions of Python and ecosim."
                )
            raise SimulationError(f"{fault} {KEPT}") from error


def _pack(job: "Job") -> bytes:
    """The job with the code of the user's own modules, which a cluster cannot import."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()):
            named = type(module) is ModuleType and module.__name__ == name
            if named and name not in registered and is_users_own(name):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(replace(job))  # a fresh copy holds no trace
        except Exception as error:
            raise InvalidValueError(
                f"this work cannot be sent to other processes ({error}). Use workers=1, or keep "
                "open files, locks and connections out of your laws and functions."
            ) from error


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> "Job":
    import cloudpickle

    return cloudpickle.loads(packed)


def _compute_packed(packed: bytes, cases: pd.DataFrame, replicates: Array) -> Chunk:
    return compute(_unpack(packed), cases, replicates)
