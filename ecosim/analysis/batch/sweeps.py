"""Running a simulation or an optimiser over many cases."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch import summaries
from ecosim.analysis.batch.attrs import NameOf, units_of
from ecosim.analysis.batch.cases import (
    Cases,
    check_numbers,
    check_paths,
    check_size,
    possible_range,
    table_of,
    warn_if_overridden,
)
from ecosim.analysis.batch.chunk import Chunk
from ecosim.analysis.batch.jobs import OPTIMISER, ConstantEfforts, Job, Simulations
from ecosim.analysis.batch.runner import Runner
from ecosim.analysis.batch.variants import as_one_web
from ecosim.engine.batched import is_random
from ecosim.errors import InvalidValueError, check_choice, unknown_name, warn
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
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

    Chunks of `chunk_size` runs go to `workers` local cores (by default, all of them if that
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
    horizon = years or getattr(optimiser, "years", 0)
    job = Job(
        web=web.copy() if isinstance(web, FoodWeb) else web,
        years=int(horizon) if isinstance(horizon, int | np.integer) else 0,
        discount=float(discount or 0),
        seed=None,
        yearly=keep == "runs",
        optimiser=optimiser,
        measure=measure,
    )
    table = table_of(cases, _floats_per_case(job, runs))
    paths = _check_columns(job, table)
    table = table.astype(dict.fromkeys(paths, float))
    job, values = _fastest(job, table)
    check_size(len(table), (runs or 1) * values.shape[1] + _floats_per_case(job, runs))
    one_web = job.web if isinstance(job.web, FoodWeb) else None
    if one_web:
        warn_if_overridden(one_web, paths)
    noisy = optimiser is None and (one_web is None or is_random(one_web, values))
    job = replace(job, seed=runner.choose_seed(seed, needed=noisy))

    case, replicates = np.divmod(np.arange(len(table) * (runs or 1)), runs or 1)
    results, start = Chunk(len(case)), 0
    for chunk in runner.chunks(job, values.take(case).reset_index(drop=True), replicates):
        results.put(start, replace(chunk, warnings=[]))
        start += chunk.size
    if len(results.errors) == results.size > 1:
        warn(f"every case failed. The first: {results.errors[0]}")

    labels = {"case": case, **{key: column.to_numpy()[case] for key, column in table.items()}}
    first = one_web or job.first_web(table)
    labels |= {"run": replicates} if runs else {}
    frame = _frame(job, labels, results, (first and first.first_year) or 0)
    frame.attrs = {"swept": list(table.columns), "seed": job.seed}
    if first:
        name = first.name if callable(web) else NameOf(first)
        frame.attrs |= {"web": name, "units": units_of(first, frame, optimiser)}
    return frame


def _floats_per_case(job: Job, runs: int | None) -> int:
    summary = summaries.summary_size(job.web) if isinstance(job.web, FoodWeb) else 0
    return COPIES * (runs or 1) * (2 * job.floats_kept + summary + 4)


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
    paths = [key for key in paths if not key.isidentifier()]
    check_numbers(table[paths])
    return paths


def _fastest(job: Job, table: pd.DataFrame) -> tuple[Job, pd.DataFrame]:
    """The same job and the values of its cases, batched if they differ only in numbers."""
    owner = job.optimiser
    if job.measure or (owner is not None and not _solves_many(owner, table)):
        return job, table
    if isinstance(job.web, FoodWeb):
        web, values = job.web, table
    elif found := as_one_web(job.web, table):
        web, values = found
        check_paths(web, [key for key in table if not key.isidentifier()])
    else:
        return job, table
    values, job, kind = values.astype(float), replace(job, web=web), Simulations
    if owner is not None:
        from ecosim.engine.time import planned

        if not (web.fleets and numbers_by_path(planned(web)).keys() >= set(values)):
            return job, values
        kind, job = ConstantEfforts, replace(job, discount=owner.discount)
    return kind(**vars(job), paths=tuple(values), possible=possible_range(web, values)), values


def _solves_many(optimiser: Any, table: pd.DataFrame) -> bool:
    from ecosim.optimise import SoleOwner

    varied = any(key.startswith(OPTIMISER) for key in table)
    constant = type(optimiser) is SoleOwner and optimiser.effort == "constant"
    return constant and not (varied or optimiser.controls or optimiser.objective == "utility")


def _frame(job: Job, labels: dict[str, Any], results: Chunk, first_year: int) -> pd.DataFrame:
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
        labels["year"] = np.tile(first_year + np.arange(years), results.size)
        numbers = {name: column.T.ravel() for name, column in results.yearly.items()}
    if taken := numbers.keys() & (labels.keys() | last.keys()):
        raise InvalidValueError(
            f'"{taken.pop()}" is already a column. Give the measure another name.'
        )
    return pd.DataFrame(labels | numbers | last)
