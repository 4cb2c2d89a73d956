"""The results of some consecutive runs: the unit that is computed, sent and saved."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ecosim.laws.base import Array


@dataclass
class Chunk:
    """Columns of numbers whose last axis is the run; `yearly` ones also have a row a year."""

    size: int
    summary: dict[str, Array] = field(default_factory=dict)
    yearly: dict[str, Array] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    skipped: bool = False

    @classmethod
    def failure(cls, error: Exception) -> "Chunk":
        """One run that raised."""
        return cls(1, errors={0: f"{type(error).__name__}: {error}"})

    @classmethod
    def left_out(cls, size: int) -> "Chunk":
        """Runs that are missing from a folder whose saved runs can no longer be matched."""
        reason = "not computed: it would not match the runs that the folder holds."
        return cls(size, errors=dict.fromkeys(range(size), reason), skipped=True)

    def put(self, start: int, part: "Chunk") -> None:
        """Overwrite the runs from `start` on. Numbers that `part` lacks become NaN."""
        runs = slice(start, start + part.size)
        for mine, theirs in ((self.summary, part.summary), (self.yearly, part.yearly)):
            for name in mine.keys() - theirs.keys():
                mine[name][..., runs] = np.nan
            for name, column in theirs.items():
                if name not in mine:
                    mine[name] = np.full((*column.shape[:-1], self.size), np.nan)
                if column.ndim == 2:
                    years = max(len(mine[name]), len(column))
                    mine[name], column = padded(mine[name], years), padded(column, years)
                mine[name][..., runs] = column
        self.errors |= {start + run: error for run, error in part.errors.items()}
        self.warnings += part.warnings


def padded(column: Array, years: int) -> Array:
    """A yearly column with NaN for the years it does not reach."""
    missing = years - len(column)
    return np.pad(column, ((0, missing), (0, 0)), constant_values=np.nan) if missing else column


def join(parts: Sequence[Chunk]) -> Chunk:
    """The runs of all the parts, in order."""
    whole, start = Chunk(sum(part.size for part in parts)), 0
    for part in parts:
        whole.put(start, part)
        start += part.size
    return whole
