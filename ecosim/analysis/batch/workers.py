"""Where chunks are computed: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pandas as pd

from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.fingerprint import is_users_own
from ecosim.errors import EcosimWarning, InvalidValueError
from ecosim.laws.base import Array

if TYPE_CHECKING:
    from ecosim.analysis.batch.jobs import Job

MAX_WORKERS = 256
QUEUED_PER_WORKER = 4

# Neither tracing nor catching warnings is safe in threads, and threads would be no faster.
_ONE_AT_A_TIME = threading.RLock()


def compute(job: "Job", cases: pd.DataFrame, replicates: Array) -> Chunk:
    """A chunk, with its warnings inside it so that the caller can give each just once."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EcosimWarning)
        chunk = job(cases, replicates)
    chunk.warnings = list(dict.fromkeys([*chunk.warnings, *(str(w.message) for w in caught)]))
    return chunk


def spare_cores() -> int:
    """The cores this process may start workers on."""
    from loky import cpu_count

    nested = multiprocessing.parent_process() is not None
    return 1 if nested else min(cpu_count(), MAX_WORKERS)


class Workers:
    """Other processes that compute one job's chunks: a Dask client's, or `count` local ones."""

    def __init__(self, job: "Job", *, count: int = 1, client: Any = None) -> None:
        self._packed = _pack(job)
        self._size: Callable[[], int]
        self._local = client is None
        if self._local:
            from loky import get_reusable_executor

            # Unlike multiprocessing, loky does not run the user's script again in each worker.
            one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
            self._executor = get_reusable_executor(count, timeout=30, env=one_thread)
            self._size = lambda: count
        else:
            self._executor = client.get_executor(pure=False)
            self._size = lambda: max(1, sum(client.nthreads().values()))

    @property
    def queue_length(self) -> int:
        """How many chunks to have under way. A cluster may grow or shrink."""
        return QUEUED_PER_WORKER * self._size()

    def submit(self, cases: pd.DataFrame, replicates: Array) -> "Future[Chunk]":
        """Start a chunk."""
        return self._executor.submit(_compute_packed, self._packed, cases, replicates)

    def abandon(self) -> None:
        """Stop the chunks that are under way."""
        if self._local:
            self._executor.shutdown(wait=False, kill_workers=True)
        else:
            self._executor.shutdown(wait=False)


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
