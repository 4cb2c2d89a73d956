"""Reading the webs that a function builds as one web with other numbers, which can be batched."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ecosim.web import FoodWeb
from ecosim.web.paths import numbers, with_numbers


def as_one_web(
    build: Callable[..., FoodWeb], cases: pd.DataFrame
) -> tuple[FoodWeb, pd.DataFrame] | None:
    """The first case's web, and each case as values of its paths; None if structures differ.

    `build` is called once for each distinct set of its arguments, the columns with plain names.
    """
    arguments = [key for key in cases if key.isidentifier()]
    columns = [cases[key].tolist() for key in arguments]
    first, chosen = None, []
    changes: list[dict[str, float]] = []
    places: dict[Any, int] = {}
    try:
        for row in range(len(cases)):
            values = [column[row] for column in columns]
            key = tuple((type(value), _key(value)) for value in values)
            if key not in places:
                web = build(**dict(zip(arguments, values, strict=True)))
                first = web.copy() if first is None else first
                if (changed := _changes(first, web)) is None:
                    return None
                places[key] = len(changes)
                changes.append(changed)
            chosen.append(places[key])
    except Exception:  # it is recorded when that case runs alone
        return None
    assert first is not None
    usual, varied = first.parameters(), set().union(*changes)
    paths = [path for path in usual.index if path in varied and path not in cases]
    table = pd.DataFrame(changes, columns=paths, dtype=float).fillna(usual[paths])
    table = table.take(np.array(chosen)).set_axis(cases.index)
    table = table.loc[:, (table != usual[paths]).any()]
    return first, table.join(cases.drop(columns=arguments))


def _key(value: object) -> object:
    return value if isinstance(value, str | int | float | None) else id(value)


def _changes(first: FoodWeb, other: FoodWeb) -> dict[str, float] | None:
    """Numbers that turn the first web into the other; None if none do."""

    def frame(web: FoodWeb) -> tuple:
        names = [name for name, _ in web._parts()]
        return (
            names,
            web.timing,
            web.substeps,
            web.seasons,
            web.agents,
            vars(web.schedule),
            web.space,
        )

    if frame(first) != frame(other):
        return None
    changes: dict[str, float] = {}
    for (name, mine), (_, theirs) in zip(first._parts(), other._parts(), strict=True):
        if mine != theirs:
            changes |= {number.path: number.value for number in numbers(theirs, name)}
            if with_numbers(mine, name, changes) != theirs:
                return None
    return changes
