"""Cutting a job into chunks, and getting each computed, or read back from the output folder."""

import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import fields
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.fingerprint import fingerprint
from ecosim.analysis.batch.folder import Folder
from ecosim.analysis.batch.jobs import Job
from ecosim.analysis.batch.workers import MAX_WORKERS, Workers, compute, spare_cores
from ecosim.errors import EcosimWarning, InvalidValueError, SimulationError
from ecosim.laws.base import Array
from ecosim.limits import check_memory, check_whole
from ecosim.progress import working

PATIENCE = 1.0
"""Seconds of work in this process before other cores are considered."""
WORTH_WORKERS = 5.0
"""Seconds of remaining work that repay starting workers, which must import and trace."""
MAX_WARNINGS = 5


class Runner:
    """How one call's work is done. None of this changes its results."""

    def __init__(
        self,
        workers: int | None,
        client: Any,
        chunk_size: int | None,
        out: str | PathLike[str] | None,
        progress: bool | None,
    ) -> None:
        if workers is not None:
            check_whole(workers, "workers", 1, MAX_WORKERS)
        if chunk_size is not None:
            check_whole(chunk_size, "chunk_size", 1)
        if client is not None and not hasattr(client, "get_executor"):
            raise InvalidValueError(f"client must be a distributed.Client; got {client!r}.")
        if client is not None and workers is not None:
            raise InvalidValueError("give workers or client, not both: a cluster has its own.")
        self._workers, self._client, self._chunk_size = workers, client, chunk_size
        self._folder = None if out is None else Folder(out)
        self._progress = progress

    def choose_seed(self, seed: int | None, *, needed: bool) -> int | None:
        """The seed given; else that of the work being resumed; else a new one, if needed."""
        if seed is not None:
            check_whole(seed, "seed")
            return int(seed)
        if self._folder and self._folder.record:
            seed = self._folder.record["seed"]
        return secrets.randbits(32) if seed is None and needed else seed

    def chunks(self, job: Job, cases: pd.DataFrame, replicates: Array) -> Iterator[Chunk]:
        """The results in order, for a run of each row of `cases` as the given replicate."""
        total = len(cases)
        size = int(min(self._chunk_size or job.chunk_size(total), total))
        check_memory(size * job.floats_per_run, f"chunks of {size:,} runs", "Lower chunk_size.")
        if self._folder:
            size = self._folder.claim(_describe(job, cases, replicates), size)
        todo = deque(range(start, min(start + size, total)) for start in range(0, total, size))
        warned: set[str] = set()
        with working("Running", total, shown=self._progress) as task:
            work = _Work(job, cases, replicates, self._folder, task.advance)
            for chunk in self._share_out(work, todo):
                for message in chunk.warnings:
                    if message not in warned and len(warned) < MAX_WARNINGS:
                        warned.add(message)
                        warnings.warn(message, EcosimWarning, stacklevel=3)
                yield chunk

    def _share_out(self, work: "_Work", todo: deque[range]) -> Iterator[Chunk]:
        workers = None
        if self._client is not None or (self._workers or 1) > 1:
            workers = Workers(work.job, count=self._workers or 1, client=self._client)
        undecided, spent = self._workers is None, 0.0
        while todo and workers is None:
            rows, began = todo.popleft(), time.perf_counter()
            chunk = work.saved(rows) or work.done(rows, compute(work.job, *work.runs(rows)))
            latest = time.perf_counter() - began
            spent += latest
            yield chunk
            if undecided and spent > PATIENCE and latest * len(todo) > WORTH_WORKERS:
                undecided = False
                if (count := min(spare_cores(), len(todo))) > 1:
                    with suppress(InvalidValueError):  # what cannot be sent is finished here
                        workers = Workers(work.job, count=count)
        if workers is not None:
            yield from work.elsewhere(workers, todo)


class _Work:
    """One job's runs, and what is done with each chunk as it finishes."""

    def __init__(
        self,
        job: Job,
        cases: pd.DataFrame,
        replicates: Array,
        folder: Folder | None,
        advance: Callable[[int], None],
    ) -> None:
        self.job, self._cases, self._replicates = job, cases, replicates
        self._folder, self._advance = folder, advance

    def runs(self, rows: range) -> tuple[pd.DataFrame, Array]:
        return self._cases.iloc[rows.start : rows.stop], self._replicates[rows.start : rows.stop]

    def saved(self, rows: range) -> Chunk | None:
        chunk = self._folder.load(rows) if self._folder else None
        if chunk:
            self._advance(len(rows))
        return chunk

    def done(self, rows: range, chunk: Chunk) -> Chunk:
        if self._folder:
            self._folder.save(rows, chunk)
        self._advance(len(rows))
        return chunk

    def elsewhere(self, workers: Workers, todo: deque[range]) -> Iterator[Chunk]:
        """Only a few chunks are under way at once, so waiting results cannot fill the memory."""
        queue: deque[range] = deque()
        running: dict[Future[Chunk], range] = {}
        ready: dict[range, Chunk] = {}
        try:
            while todo or queue:
                for _ in range(min(len(todo), workers.queue_length - len(queue))):
                    queue.append(rows := todo.popleft())
                    if chunk := self.saved(rows):
                        ready[rows] = chunk
                    else:
                        running[workers.submit(*self.runs(rows))] = rows
                if queue[0] not in ready:
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        rows = running.pop(future)
                        ready[rows] = self.done(rows, future.result())
                while queue and queue[0] in ready:
                    yield ready.pop(queue.popleft())
        except BrokenExecutor as error:
            raise SimulationError(
                "a worker process died, perhaps for lack of memory. Try fewer workers or a smaller "
                "chunk_size; with out=FOLDER, finished chunks are kept."
            ) from error
        finally:
            if running:
                workers.abandon()


def _describe(job: Job, cases: pd.DataFrame, replicates: Array) -> dict[str, Any]:
    settings = {field.name: getattr(job, field.name) for field in fields(job)}
    web, seed = settings.pop("web"), settings.pop("seed")
    for derived in ("paths", "possible"):
        settings.pop(derived, None)
    return {
        # A function may read files, which only show in the web that it builds.
        "web": fingerprint([web, job.first_web(cases)] if callable(web) else web),
        "seed": seed,
        "set of cases or runs": fingerprint([cases, np.asarray(replicates, dtype=np.int64)]),
        "horizon, discount, optimiser or choice of results": fingerprint(settings),
    }
