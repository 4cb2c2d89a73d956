"""Cutting a job into chunks, and getting each computed, or read back from the output folder."""

import secrets
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import pandas as pd

from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.folder import Folder
from ecosim.analysis.batch.jobs import Job
from ecosim.analysis.batch.resuming import Plan, claim
from ecosim.analysis.batch.workers import (
    MAX_WORKERS,
    Cluster,
    Workers,
    compute,
    spare_cores,
    spare_threads,
)
from ecosim.errors import InvalidValueError, warn
from ecosim.files import FilePath
from ecosim.laws.base import Array
from ecosim.limits import check_memory, check_whole
from ecosim.memory import memory_limit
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
        out: FilePath | None,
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
        size = int(min(self._chunk_size or self._usual_size(job, total), total))
        check_memory(size * job.floats_per_run, f"chunks of {size:,} runs", "Lower chunk_size.")
        cluster = None if self._client is None else Cluster(job, self._client)

        def recompute(runs: Sequence[int]) -> Chunk:
            some = cases.iloc[list(runs)], replicates[list(runs)]
            # The user's code may read files that only the cluster has.
            return cluster.compute(*some) if cluster else compute(job, *some)

        if self._folder:
            plan = claim(self._folder, job, cases, replicates, size, recompute)
        else:
            plan = Plan.of(total, size)
        warned: set[str] = set()
        with working("Running", total, shown=self._progress) as task:
            work = _Work(job, cases, replicates, self._folder, task.advance)
            if plan.may_compute:
                chunks = self._share_out(work, deque(plan.chunks), cluster)
            else:
                chunks = (work.saved(rows) or Chunk.left_out(len(rows)) for rows in plan.chunks)
            for chunk in chunks:
                for message in chunk.warnings:
                    if message not in warned and len(warned) < MAX_WARNINGS:
                        warned.add(message)
                        warn(message)
                if plan.columns:
                    chunk.summary = {k: v for k, v in chunk.summary.items() if k in plan.columns}
                yield chunk

    def _usual_size(self, job: Job, total: int) -> int:
        """The job's own choice, or fewer runs if the workers' chunks would strain the memory."""
        room = memory_limit().size // 4 // (self._workers or 1)
        return min(job.chunk_size(total), max(1, room // (8 * max(1, job.floats_per_run))))

    def _share_out(
        self, work: "_Work", todo: deque[range], workers: Workers | None
    ) -> Iterator[Chunk]:
        if self._workers is not None and self._workers > 1 and not work.job.uses_threads:
            workers = Workers(work.job, self._workers)
        undecided, spent, threads = self._workers is None, 0.0, self._workers or spare_threads()
        while todo and workers is None:
            rows, began = todo.popleft(), time.perf_counter()
            if (chunk := work.saved(rows)) is None:
                chunk = work.done(rows, compute(work.job, *work.runs(rows), threads))
            latest = time.perf_counter() - began
            spent += latest
            yield chunk
            if undecided and spent > PATIENCE and latest * len(todo) > WORTH_WORKERS:
                undecided = False
                if (count := min(spare_cores(), len(todo))) > 1 and not work.job.uses_threads:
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
                    for future in workers.finished(running):
                        rows = running.pop(future)
                        ready[rows] = self.done(rows, future.result())
                while queue and queue[0] in ready:
                    yield ready.pop(queue.popleft())
        finally:
            if running:
                workers.abandon()
