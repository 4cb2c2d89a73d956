"""Prices and costs, which an Ecopath model lacks, for its fleets."""

from collections.abc import Mapping
from os import PathLike
from typing import TypeAlias

import pandas as pd

from ecosim.errors import FileFormatError, InvalidValueError, unknown_name
from ecosim.io.cells import label_key
from ecosim.io.tables import TableSource, open_table
from ecosim.laws import OpenAccess
from ecosim.laws.base import Domain
from ecosim.web import Fleet

ByName: TypeAlias = float | Mapping[str, float] | pd.Series | TableSource


def by_name(values: ByName, option: str, kind: str, needed: pd.Series) -> pd.Series:
    """A value for each name of `needed`, from one number, a mapping, or a two-column table."""
    if isinstance(values, str | PathLike | pd.DataFrame):
        table = open_table(values, role=f"the table of {option}")
        if len(table.header) != 2:
            raise FileFormatError(f"{table.source} needs two columns: a {kind} and its value.")
        labels, numbers = table.labels(table.header[0], unique=True), table.amounts(table.header[1])
        values = pd.Series(numbers, labels).dropna()
    if not isinstance(values, Mapping | pd.Series):
        values = dict.fromkeys(needed.index, values)
    known = {label_key(name): name for name in needed.index}
    found = {}
    for label, value in values.items():
        if label_key(label) not in known:
            raise unknown_name(kind, label, needed.index, "the model")
        Domain(at_least=0).check(value, f'{option}: "{label}"')
        found[known[label_key(label)]] = float(value)
    if missing := [f'"{name}"' for name in needed.index[needed] if name not in found]:
        raise InvalidValueError(f"{option} needs a value, if only 0, for {', '.join(missing)}.")
    return pd.Series(found, dtype=float).reindex(needed.index, fill_value=0.0)


def open_access_fleets(revenue: pd.Series, cost_shares: pd.Series, entry: float) -> list[Fleet]:
    """Fleets at an effort of 1, which grows by `entry` × profit / starting revenue a year."""
    return [
        Fleet(name, 1.0, cost_shares[name] * earned, OpenAccess(entry / earned) if earned else None)
        for name, earned in revenue.items()
    ]
