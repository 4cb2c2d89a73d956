"""Computing a sample of a folder's saved runs again, to see whether their numbers still hold."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.folder import Folder
from ecosim.analysis.batch.jobs import Job, Simulations
from ecosim.laws.base import Array

Compute = Callable[[Sequence[int]], Chunk]
"""Computes the runs with the given numbers."""
Results = dict[str, Array]
"""One run's numbers by column. It is empty if the run failed."""

MOST_CANDIDATES = 64
ADDED_COLUMNS = ("mean_capacity.", "npv_consumer_surplus")
"""The summaries that release 0.1.0 did not keep."""
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Recheck:
    """The `finished` chunks of a folder, held against `compute` at a relative `tolerance`."""

    folder: Folder
    finished: list[range]
    job: Job
    compute: Compute
    tolerance: float

    def change(self, count: int) -> str | None:
        """The first difference in a sample of `count` runs, in words. New columns are none."""
        for run, rows, saved, fresh in self._recomputed(count):
            changed = self._differing(saved, fresh)
            if changed:  # a measure may hold a timing, or another number that never repeats
                unrepeatable = self._differing(fresh, _results(self.compute([run]), 0))
                changed = [name for name in changed if name not in unrepeatable]
            if changed and isinstance(self.job, Simulations) and len(rows) > 1:
                # Rounding may depend on the runs alongside, and chaos magnifies it.
                in_place = self._differing(saved, _results(self.compute(rows), rows.index(run)))
                changed = [name for name in changed if name in in_place]
            if changed:
                return f"run {run}: {_in_words(changed[0], saved, fresh)}"
        return None

    def identical(self, count: int) -> int:
        """The size of a sample of up to `count` runs, if all have the same results; else 0."""
        checked = 0
        for _, _, saved, fresh in self._recomputed(count):
            new = [name for name in fresh.keys() - saved if not name.startswith(ADDED_COLUMNS)]
            if not saved or new or self._differing(saved, fresh):
                return 0
            checked += 1
        return checked

    def _recomputed(self, count: int) -> Iterator[tuple[int, range, Results, Results]]:
        """Each sampled run's number, its chunk, and its saved and fresh results."""
        sound: list[tuple[int, range, Results]] = []
        failed: list[tuple[int, range, Results]] = []
        for run, rows in self._candidates():
            if chunk := self.folder.load(rows):
                saved = _results(chunk, rows.index(run))
                (sound if saved else failed).append((run, rows, saved))
            if len(sound) == count:
                break
        if sample := sorted(sound or failed[:1], key=lambda one: one[0]):
            fresh = self.compute([run for run, _, _ in sample])
            for place, (run, rows, saved) in enumerate(sample):
                yield run, rows, saved, _results(fresh, place)

    def _candidates(self) -> list[tuple[int, range]]:
        """Saved runs in a low-discrepancy order, so that the first few are well spread."""
        if not self.finished:
            return []
        found = {}
        for step in range(MOST_CANDIDATES):
            place, within = divmod((0.5 + step * GOLDEN_RATIO) % 1 * len(self.finished), 1)
            rows = self.finished[int(place)]
            found[rows[int(within * len(rows))]] = rows
        return list(found.items())

    def _differing(self, old: Results, new: Results) -> list[str]:
        if not old or not new:
            return ["error"] if old or new else []
        # A profit near zero is a difference of large numbers, and inherits their rounding.
        floor = 1e-3 * max(map(_largest, old.values()))
        return [
            name
            for name, values in old.items()
            if name not in new
            or values.shape != new[name].shape
            or not np.allclose(new[name], values, 0, self.tolerance * max(_largest(values), floor))
        ]


def _results(chunk: Chunk, row: int) -> Results:
    """A run's numbers, without the NaNs that stand for other runs' columns and years."""
    if row in chunk.errors:
        return {}
    columns = {name: c[..., row].ravel() for name, c in (chunk.summary | chunk.yearly).items()}
    return {name: c[~np.isnan(c)] for name, c in columns.items() if not np.isnan(c).all()}


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _in_words(name: str, saved: Results, fresh: Results) -> str:
    if not saved or not fresh:
        return "it now fails" if saved else "it no longer fails"
    if name not in fresh or len(saved[name]) != 1 or len(fresh[name]) != 1:
        return f"{name} has changed"
    return f"{name} was {saved[name][0]:.9g}, and is now {fresh[name][0]:.9g}"
