"""The cases to run: a grid, a table, or random draws."""

import hashlib
import math
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ecosim.errors import EcosimError, InvalidValueError, unknown_name, warn
from ecosim.laws import EffortPath
from ecosim.laws.base import Array, is_number
from ecosim.limits import check_memory
from ecosim.web import FoodWeb, TimeSeries
from ecosim.web.description import numbers_by_path

Cases: TypeAlias = Mapping[str, Any] | pd.DataFrame | Iterable[Mapping[str, Any]]


def table_of(cases: Cases, floats_per_case: float) -> pd.DataFrame:
    """A row for each case. A mapping gives every combination, its last key changing fastest."""
    if isinstance(cases, Mapping):
        axes = {key: _axis(key, values) for key, values in cases.items()}
        count = math.prod(map(len, axes.values()))
        check_size(count, len(axes) + floats_per_case)
        places = np.unravel_index(np.arange(count), [*map(len, axes.values()), 1])
        columns = zip(axes.items(), places, strict=False)
        table = pd.DataFrame({key: pd.Series(axis).to_numpy()[at] for (key, axis), at in columns})
    else:
        table = cases if isinstance(cases, pd.DataFrame) else _from_records(cases)
        check_size(len(table), table.shape[1] + floats_per_case)
    if table.empty:
        raise InvalidValueError('there are no cases. Give some, such as {"cod.growth.r": [1, 2]}.')
    for key in table.columns:
        if not isinstance(key, str):
            raise InvalidValueError(f"name each column of cases by its path; got {key!r}.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InvalidValueError(f'"{twice}" names two columns of the cases. Keep one.')
    return table.reset_index(drop=True)


def _axis(key: str, values: Any) -> Any:
    if hasattr(values, "rvs"):
        raise InvalidValueError(
            f'"{key}" is a distribution. Give sweep its values, or use ensemble(parameters=...).'
        )
    if (
        isinstance(values, str)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", 1) < 1
    ):
        return [values.item() if isinstance(values, np.ndarray) else values]
    if getattr(values, "ndim", 1) > 1:
        raise InvalidValueError(f'"{key}" needs a flat list of values; got a table.')
    axis = values[: sys.maxsize] if isinstance(values, range | np.ndarray) else list(values)
    if not len(axis):
        raise InvalidValueError(f'"{key}" has no values. Give at least one.')
    return axis


def _from_records(cases: Any) -> pd.DataFrame:
    records = list(cases) if isinstance(cases, Iterable) else [cases]
    for record in records:
        if not isinstance(record, Mapping):
            raise InvalidValueError(
                "cases must be {path: values}, a DataFrame with a column for each path, or a list "
                f"of dicts; got {type(cases).__name__}."
            )
        if odd := record.keys() ^ records[0].keys():
            raise InvalidValueError(
                f'some cases give "{odd.pop()}" and some do not. Give it in all.'
            )
    return pd.DataFrame(records)


def check_size(count: int, floats_per_case: float) -> None:
    """Raise if so many cases' results would not fit in memory."""
    fix = 'Ask for fewer cases or runs, or keep="summaries".'
    check_memory(count * floats_per_case, "the results of this sweep", fix)


def check_paths(web: FoodWeb, paths: Iterable[str]) -> None:
    """Raise unless each is a parameter path of the web."""
    known = numbers_by_path(web)
    for path in paths:
        if path not in known:
            raise unknown_name("parameter", path, known, f'web "{web.name}"')


def warn_if_overridden(web: FoodWeb, paths: Collection[str]) -> None:
    """Warn of each path that can have no effect, since something else sets all its numbers."""
    known = numbers_by_path(web)
    setters = [(path, f'the later "{path}"') for path in paths]
    for name, driver in web.drivers.items():
        if isinstance(driver, TimeSeries):
            setters += [(path, f'the time series "{name}"') for path in driver.on]
    for name, fleet in web.fleets.items():
        if isinstance(fleet.behaviour, EffortPath):
            setters.append((f"{name}.effort", "the fleet's effort path"))
    last = {number.path: setter for path, setter in setters for number in known[path]}
    for path, setter in setters[: len(paths)]:
        if setter not in (winners := [last[number.path] for number in known[path]]):
            message = f'"{path}" has no effect, because {winners[0]} overrides it.'
            warn(message)


def check_numbers(cases: pd.DataFrame) -> None:
    """Raise unless every value is a number. An impossible number only fails its own case."""
    for path, column in cases.items():
        for value in () if column.dtype.kind in "iuf" else column:
            if not is_number(value):
                raise InvalidValueError(f'"{path}" takes numbers; got {value!r}.')


def draws(distributions: Mapping[str, Any], runs: int, seed: int) -> pd.DataFrame:
    """A row for each run. A draw depends only on the seed, the path and the run's index."""
    columns = {}
    for path, distribution in distributions.items():
        name = int.from_bytes(hashlib.sha256(f"draws of {path}".encode()).digest()[:8])
        shares = np.random.default_rng([seed, name]).random(runs)
        inverse = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
        if inverse is None or hasattr(distribution, "freeze") or np.ndim(inverse(0.5)):
            raise InvalidValueError(
                f'"{path}" needs a scipy.stats distribution of one number, with its arguments, '
                f"such as stats.uniform(0.4, 0.2); got {distribution!r}."
            )
        columns[path] = np.asarray(inverse(shares), dtype=float)
    return pd.DataFrame(columns, index=pd.RangeIndex(runs))


def possible_range(web: FoodWeb, cases: pd.DataFrame) -> Array:
    """Two rows, low and high, between which every case is valid; NaN if that is not certain.

    Building a web for each case would take far longer than running it. Rules that join two
    numbers, such as limit <= trigger, are tried where each pair of paths is at its extremes.
    """
    groups = numbers_by_path(web) if cases.shape[1] else {}
    box = np.full((2, cases.shape[1]), np.nan)
    for i, (path, column) in enumerate(cases.items()):
        values = column.to_numpy(dtype=float)
        valid = np.isfinite(values)
        for rule in {number.domain for number in groups[path]}:
            valid &= (values >= rule.at_least) & (values > rule.above) & (values <= rule.at_most)
        if not valid.any():
            return np.full_like(box, np.nan)
        box[:, i] = values[valid].min(), values[valid].max()
    index = np.arange(cases.shape[1])
    for bit in range((len(index) - 1).bit_length() + 1 if len(index) else 0):
        for side in (index >> bit & 1, 1 - (index >> bit & 1)):
            try:
                web.with_parameters(dict(zip(cases.columns, box[side, index], strict=True)))
            except (EcosimError, ValueError):
                return np.full_like(box, np.nan)
    return box


def impossible(web: FoodWeb, cases: pd.DataFrame, box: Array) -> Iterator[tuple[int, Exception]]:
    """What is wrong with each invalid case, by position, given the `possible_range`."""
    values = cases.to_numpy(dtype=float)
    doubtful = np.flatnonzero(~((values >= box[0]) & (values <= box[1])).all(axis=1))
    verdicts: dict[tuple[float, ...], Exception | None] = {}
    for row in doubtful.tolist():
        case = tuple(values[row].tolist())
        if case not in verdicts:
            verdicts[case] = None
            try:
                web.with_parameters(dict(zip(cases.columns, case, strict=True)))
            except (EcosimError, ValueError) as error:
                verdicts[case] = error
        if fault := verdicts[case]:
            yield row, fault
