"""A rule's value on fresh Monte Carlo runs: those of `ensemble`, which no search has seen."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ecosim.engine.batched import REDUCTIONS, Batch, Statistic, weights_of
from ecosim.model import simulate
from ecosim.progress import working
from ecosim.web import FoodWeb

CHUNK = 1024


def statistics_of_runs(
    web: FoodWeb,
    statistics: Mapping[tuple[str, str], Statistic],
    years: int,
    discount: float,
    runs: int,
    seed: int,
) -> pd.DataFrame:
    """Runs by statistics."""
    batch, chunks = Batch(web, [], list(statistics.values())), []
    with working("Trying the rule on fresh runs", runs) as task:
        for first in range(0, runs, CHUNK):
            replicates = np.arange(first, min(first + CHUNK, runs))
            values = np.zeros((len(replicates), 0))
            chunks.append(batch.run(values, years, discount, seed, replicates)[0])
            task.advance(len(replicates))
    table = np.concatenate(chunks)
    # The scheduler takes finer steps where they are needed, or says what went wrong.
    for run in np.flatnonzero(~np.isfinite(table).all(axis=1)).tolist():
        table[run] = _stepped(web, statistics.values(), years, discount, seed, run)
    return pd.DataFrame(table, columns=pd.MultiIndex.from_tuples(statistics))


def _stepped(
    web: FoodWeb, statistics: Iterable[Statistic], years: int, discount: float, seed: int, run: int
) -> list[float]:
    result, weights, found = (
        simulate(web, years, seed, replicate=run),
        weights_of(years, discount),
        [],
    )
    for reduction, output, place in statistics:
        table = np.column_stack([getattr(result, output).to_numpy()])
        series = table.sum(axis=1) if place is None else table[:, place]
        found.append(REDUCTIONS[reduction].series(series, weights))
    return found
