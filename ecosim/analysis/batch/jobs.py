"""The work of a chunk: simulating or optimising each of its cases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch.cases import impossible
from ecosim.analysis.batch.chunk import Chunk, join
from ecosim.analysis.batch.summaries import (
    YEARLY,
    statistics,
    summarise,
    summarise_run,
    yearly_columns,
)
from ecosim.engine.batched import Batch
from ecosim.errors import (
    ConvergenceError,
    InvalidValueError,
    SimulationError,
    TraceError,
    warn,
)
from ecosim.laws.base import Array, is_number
from ecosim.web import FoodWeb

OPTIMISER = "optimiser."
"""Begins the name of a case's column that sets a field of the optimiser."""

WIDEST_CHUNK = 2**14
"""Runs side by side: enough to outweigh the handling of a chunk."""
NARROWEST_CHUNK = 64
"""Enough to fill the vector lanes of several cores."""
RUNS_PER_OPTIMUM = 100
CHUNK_FLOATS = 2**23
CHUNK_OPERATIONS = 2 * 10**10
"""A few seconds of work, so that progress shows and little is lost to an interruption."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """Cases taken one at a time. Its fields are all that the results depend on."""

    web: FoodWeb | Callable[..., FoodWeb]
    years: int
    discount: float
    seed: int | None
    yearly: bool
    optimiser: Any = None
    measure: Callable[[Any], Any] | None = None

    def chunk_size(self, total: int) -> int:
        """Runs in a chunk: few, so that the work spreads and little is lost to an interruption."""
        return int(np.clip(total // 64, 1, 16))

    @property
    def floats_kept(self) -> int:
        """Roughly the yearly numbers kept of each run. A function's web has some, at least."""
        series = len(yearly_columns(self.web)) if isinstance(self.web, FoodWeb) else 3
        return series * (self.years + 1) if self.yearly else 1

    @property
    def floats_per_run(self) -> int:
        """Roughly the numbers held for each run of a chunk."""
        return self.floats_kept

    @property
    def uses_threads(self) -> bool:
        """Whether threads can share a chunk, so that other processes would add nothing."""
        return False

    def __call__(self, cases: pd.DataFrame, replicates: Array, threads: int = 1) -> Chunk:
        return join([self.alone(cases, row, replicates) for row in range(len(cases))])

    def alone(self, cases: pd.DataFrame, row: int, replicates: Array) -> Chunk:
        """One run's results, or its error."""
        case, options = self._split(cases, row)
        try:
            web = self._build(case)
            if self.optimiser is not None:
                return self._optimise(web, options)
            return self._simulate(web, int(replicates[row]))
        except Exception as error:  # whatever a user's law or optimiser raises fails one case only
            return Chunk.failure(error)

    def first_web(self, cases: pd.DataFrame) -> FoodWeb | None:
        """The web of the first case, if it can be built."""
        try:
            return self._build(self._split(cases, 0)[0])
        except Exception:  # it is recorded when the case runs
            return None

    def _split(self, cases: pd.DataFrame, row: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """A case's values for the web, and for the optimiser."""
        case = {key: column.iloc[row : row + 1].tolist()[0] for key, column in cases.items()}
        options = [key for key in case if self.optimiser and key.startswith(OPTIMISER)]
        return case, {key.removeprefix(OPTIMISER): case.pop(key) for key in options}

    def _build(self, case: dict[str, Any]) -> FoodWeb:
        if isinstance(self.web, FoodWeb):
            return self.web.with_parameters(case) if case else self.web
        web = self.web(**{key: value for key, value in case.items() if key.isidentifier()})
        if not isinstance(web, FoodWeb):
            raise InvalidValueError(f"the function must return a FoodWeb; got {web!r}.")
        paths = {key: value for key, value in case.items() if not key.isidentifier()}
        return web.with_parameters(paths) if paths else web

    def _simulate(self, web: FoodWeb, replicate: int) -> Chunk:
        from ecosim.model import simulate

        run = simulate(web, self.years, self.seed, replicate=replicate)
        if self.measure:
            return _measured(self.measure(run))
        return summarise_run(run, self.discount, yearly=self.yearly)

    def _optimise(self, web: FoodWeb, options: dict[str, Any]) -> Chunk:
        solution = (replace(self.optimiser, **options) if options else self.optimiser).solve(web)
        if not solution.converged:
            raise ConvergenceError("the optimiser did not converge.")
        if self.measure:
            return _measured(self.measure(solution))
        chunk = summarise_run(solution.run, 0.0, yearly=self.yearly)
        return _as_solved(chunk, np.array([solution.value], dtype=float))


def _measured(result: Any) -> Chunk:
    numbers = dict(result) if isinstance(result, Mapping | pd.Series) else {"measure": result}
    for name, value in numbers.items():
        if not (is_number(value) or isinstance(value, bool | np.bool_)):
            raise InvalidValueError(
                f'measure must return a number or a dict of numbers, but "{name}" is a '
                f"{type(value).__name__}."
            )
    return Chunk(1, {str(name): np.array([float(value)]) for name, value in numbers.items()})


def _as_solved(chunk: Chunk, value: Array) -> Chunk:
    rest = {name: column for name, column in chunk.summary.items() if not name.startswith("npv")}
    return replace(chunk, summary={"value": value, **rest})


@dataclass(frozen=True, kw_only=True)
class Simulations(Job):
    """Cases that differ only in numbers, run side by side if the web can be traced."""

    web: FoodWeb
    paths: tuple[str, ...]
    possible: Array

    def _trace(self) -> Batch:
        return self._batch_of(self.web, self.paths)

    def _batch_of(self, web: FoodWeb, paths: Sequence[str]) -> Batch:
        return Batch(web, paths, list(statistics(web).values()), YEARLY if self.yearly else ())

    @cached_property
    def _traced(self) -> Batch | str:
        try:
            return self._trace()
        except TraceError as error:
            return str(error)

    @property
    def batch(self) -> Batch | None:
        """The web's year for many runs; None if they must be stepped one by one."""
        return self._traced if isinstance(self._traced, Batch) else None

    def chunk_size(self, total: int) -> int:
        if self.batch is None:
            return super().chunk_size(total)
        in_time = CHUNK_OPERATIONS // (self.batch.operations * (self.years + 1))
        in_memory = max(CHUNK_FLOATS // self.floats_per_run, 8)
        widest = min(max(in_time, NARROWEST_CHUNK), in_memory, WIDEST_CHUNK)
        return int(np.ceil(total / np.ceil(total / widest)))

    @property
    def uses_threads(self) -> bool:
        if self.batch is None or self.optimiser is not None:
            return False
        from ecosim.engine.backends.loop import may_compile

        return may_compile()

    @property
    def floats_per_run(self) -> int:
        return self.floats_kept + (self.batch.floats_per_run(self.years) if self.batch else 0)

    def __call__(self, cases: pd.DataFrame, replicates: Array, threads: int = 1) -> Chunk:
        if self.batch is None:
            if self.optimiser is None:  # which gives a warning of its own
                slowly = f"Runs are taken one by one, slowly: {self._traced}"
                warn(slowly)
            return super().__call__(cases, replicates)
        faults = dict(impossible(self.web, cases, self.possible))
        chunk = self._side_by_side(cases, replicates, faults, threads)
        for row, fault in faults.items():
            chunk.put(row, Chunk.failure(fault))
        # A batch only shows that a run went wrong. Stepping it mends it, or says where and when.
        sound = np.isfinite(list(chunk.summary.values())).all(axis=0)
        for row in sorted(set(np.flatnonzero(~sound).tolist()) - faults.keys()):
            again = self.alone(cases, row, replicates)
            if not again.errors and not np.isfinite(list(again.summary.values())).all():
                again = Chunk.failure(SimulationError("the results are too large to add up."))
            chunk.put(row, again)
        return chunk

    def _side_by_side(
        self, cases: pd.DataFrame, replicates: Array, faults: Mapping, threads: int
    ) -> Chunk:
        values = cases.to_numpy(dtype=float, copy=True)
        values[list(faults)] = np.nan
        return self._run(values, replicates, threads)

    def _run(self, values: Array, replicates: Array, threads: int) -> Chunk:
        assert self.batch is not None
        with np.errstate(all="ignore"):
            kept = self.batch.run(values, self.years, self.discount, self.seed, replicates, threads)
            return summarise(self.web, *kept, self.years)


@dataclass(frozen=True, kw_only=True)
class ConstantEfforts(Simulations):
    """The sole owner's best constant efforts, found from the numbers alone, replayed together."""

    def _trace(self) -> Batch:
        from ecosim.engine.time import planned

        efforts = [f"{fleet}.effort" for fleet in self.web.fleets]
        return self._batch_of(planned(self.web), [*self.paths, *efforts])

    def chunk_size(self, total: int) -> int:
        if self.batch is None:
            return Job.chunk_size(self, total)
        in_time = CHUNK_OPERATIONS // (RUNS_PER_OPTIMUM * self.batch.operations * (self.years + 1))
        return int(np.clip(in_time, 8, 1024))

    def _side_by_side(
        self, cases: pd.DataFrame, replicates: Array, faults: Mapping, threads: int
    ) -> Chunk:
        from ecosim.optimise.cases import best_efforts

        valid = [row for row in range(len(cases)) if row not in faults]
        efforts = np.full((len(cases), len(self.web.fleets)), np.nan)
        try:
            best = best_efforts(self.optimiser, self.web, cases.iloc[valid].astype(float))
            efforts[valid] = best[list(self.web.fleets)]
        except Exception:  # solving them alone will say which case is at fault, and why
            pass
        chunk = self._run(np.hstack([cases.to_numpy(dtype=float), efforts]), replicates, threads)
        objective = {"net_value": "npv"}.get(self.optimiser.objective)
        return _as_solved(chunk, chunk.summary[objective or f"npv_{self.optimiser.objective}"])
