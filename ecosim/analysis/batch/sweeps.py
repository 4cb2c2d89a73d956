"""Running a simulation or an optimiser over many cases."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch import summaries
from ecosim.analysis.batch.cases import Cases, check_numbers, check_paths, possible_range, table_of
from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.jobs import OPTIMISER, ConstantEfforts, Job, Simulations
from ecosim.analysis.batch.runner import Runner
from ecosim.engine.batched import is_random
from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web

COPIES = 3
"""Of the results, at the peak, while the frame is put together."""


def sweep(
    web: FoodWeb | Callable[..., FoodWeb],
    cases: Cases,
    *,
    years: int | None = None,
    discount: float | None = None,
    optimiser: Any = None,
    measure: Callable[[Any], Any] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    keep: str = "summaries",
    workers: int | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    out: str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate each case for `years`, or solve it with `optimiser`. Gives a row for each case.

    `cases` is `{path: values}`, for every combination, or a table with a column for each path.
    `"optimiser.discount"` sets a field of the optimiser. If `web` is a function, plain names are
    its arguments. `runs` repeats each case, and run i of every case meets the same shocks.

    The columns are the case, its summaries (`npv`, `final_biomass.cod`, ...) and `error`, which
    is empty unless the case failed. `measure`, a function from a `Run` or `Solution` to a dict of
    numbers, replaces the summaries. `keep="runs"` gives a row for each case and year.

    Chunks of `chunk_size` runs go to `workers` local processes (by default, all cores if that
    pays) or to a Dask `client`. With a folder `out` they are saved, and the same call resumes.

    >>> web = es.catalog.gordon_schaefer()
    >>> best = es.sweep(web, {"fleet.cost": [2, 4]}, optimiser=es.MEY())
    >>> best[["fleet.cost", "value", "mean_effort.fleet"]].round(1)
       fleet.cost  value  mean_effort.fleet
    0         2.0   80.0               20.0
    1         4.0   45.0               15.0
    """
    _check_request(web, measure, keep)
    _check_task(optimiser, years=years, discount=discount, runs=runs, seed=seed)
    runner = Runner(workers, client, chunk_size, out, progress)
    known = web if isinstance(web, FoodWeb) else None
    noisy = optimiser is None and (known is None or is_random(known))
    horizon = years or getattr(optimiser, "years", 0)
    job = Job(
        web=web,
        years=int(horizon) if isinstance(horizon, int | np.integer) else 0,
        discount=float(discount or 0),
        seed=runner.choose_seed(seed, needed=noisy),
        yearly=keep == "runs",
        optimiser=optimiser,
        measure=measure,
    )
    per_run = job.floats_per_run * 2 + (summaries.summary_size(known) if known else 0) + 4
    table = table_of(cases, COPIES * (runs or 1) * per_run)
    paths = _check_columns(job, table)
    if known:
        table = table.astype(dict.fromkeys(paths, float))
        job = _fastest(job, known, table, paths)

    case, replicates = np.divmod(np.arange(len(table) * (runs or 1)), runs or 1)
    rows = table.take(case).reset_index(drop=True) if runs else table
    results, start = Chunk(len(rows)), 0
    for chunk in runner.chunks(job, rows, replicates):
        results.put(start, replace(chunk, warnings=[]))
        start += chunk.size

    labels = {"case": case, **{key: column.to_numpy() for key, column in rows.items()}}
    frame = _frame(job, labels | ({"run": replicates} if runs else {}), results)
    frame.attrs = {"swept": list(table.columns), "seed": job.seed}
    if known:
        frame.attrs |= {"web": known.name, "units": _units(known, frame, paths, optimiser)}
    return frame


def _check_request(web: Any, measure: Any, keep: str) -> None:
    if isinstance(web, FoodWeb):
        check_web(web)
    elif not callable(web):
        raise InvalidValueError(
            f"sweep takes a FoodWeb, or a function that builds one; got {web!r}."
        )
    check_choice("value of keep", keep, ("summaries", "runs"))
    if measure is not None and (not callable(measure) or keep == "runs"):
        raise InvalidValueError('measure must be a function, and does not go with keep="runs".')


def _check_task(optimiser: Any, *, years: Any, discount: Any, runs: Any, seed: Any) -> None:
    if optimiser is None:
        if years is None:
            raise InvalidValueError("give years, to simulate each case, or an optimiser.")
        check_years(years, least=1)
        check_discount(0 if discount is None else discount)
        check_whole(1 if runs is None else runs, "runs", 1)
    elif isinstance(optimiser, type) or not hasattr(optimiser, "solve"):
        raise InvalidValueError(f"optimiser must be one such as es.MEY(); got {optimiser!r}.")
    elif (years, discount, runs, seed) != (None,) * 4:
        raise InvalidValueError(
            "give years, discount, runs and seed to the optimiser, not to sweep."
        )


def _check_columns(job: Job, table: pd.DataFrame) -> list[str]:
    """Raise for a column that would fail every case. Gives those that are parameter paths."""
    options = [key for key in table if job.optimiser and key.startswith(OPTIMISER)]
    offered = fields(job.optimiser) if is_dataclass(job.optimiser) else ()
    for key in options:
        check_choice("option", key, [OPTIMISER + field.name for field in offered])
    paths = [key for key in table if key not in options]
    if isinstance(job.web, FoodWeb):
        check_paths(job.web, paths)
        check_numbers(table[paths])
        return paths
    accepted = inspect.signature(job.web).parameters
    if all(argument.kind is not argument.VAR_KEYWORD for argument in accepted.values()):
        for key in paths:
            if key.isidentifier() and key not in accepted:
                raise unknown_name("argument", key, accepted, "the function that builds the web")
    return [key for key in paths if not key.isidentifier()]


def _fastest(job: Job, web: FoodWeb, table: pd.DataFrame, paths: list[str]) -> Job:
    """The same job, batched if its cases differ only in numbers."""
    if job.measure or len(paths) < table.shape[1]:
        return job
    kind = Simulations
    if job.optimiser is not None:
        from ecosim.optimise import SoleOwner
        from ecosim.optimise.managed import managed

        owner = job.optimiser
        if type(owner) is not SoleOwner or owner.effort != "constant" or not web.fleets:
            return job
        if not managed(web).numbers_by_path().keys() >= set(paths):
            return job
        kind, job = ConstantEfforts, replace(job, discount=owner.discount)
    return kind(**vars(job), paths=tuple(paths), possible=possible_range(web, table))


def _frame(job: Job, labels: dict[str, Any], results: Chunk) -> pd.DataFrame:
    errors = np.full(results.size, "", dtype=object)
    errors[list(results.errors)] = list(results.errors.values())
    numbers, last = results.summary, {"error": errors}
    if job.optimiser is not None:
        last = {"converged": errors == "", **last}
    if not numbers and not job.measure:  # every case failed
        numbers = {"value" if job.optimiser else "npv": np.full(results.size, np.nan)}
    if job.yearly:
        years = max(map(len, results.yearly.values()), default=1)
        labels, last = ({k: np.repeat(v, years) for k, v in d.items()} for d in (labels, last))
        labels["year"] = np.tile(np.arange(years), results.size)
        numbers = {name: column.T.ravel() for name, column in results.yearly.items()}
    if taken := numbers.keys() & (labels.keys() | last.keys()):
        raise InvalidValueError(
            f'"{taken.pop()}" is already a column. Give the measure another name.'
        )
    return pd.DataFrame(labels | numbers | last)


def _units(web: FoodWeb, frame: pd.DataFrame, paths: list[str], optimiser: Any) -> dict[str, str]:
    groups = web.numbers_by_path()
    units = {column: summaries.unit(web, column) for column in frame}
    units |= {path: web.units.spell(groups[path][0].domain.unit) for path in paths}
    if "value" in frame and hasattr(optimiser, "objective"):
        amount = web.units.mass if optimiser.objective == "yield" else web.units.money
        units["value"] = amount if hasattr(optimiser, "years") else f"{amount}/year"
    return {column: unit for column, unit in units.items() if unit}
