"""Prices and costs for the fleets of an Ecopath model."""

from collections.abc import Mapping
from os import PathLike
from typing import TypeAlias

import pandas as pd

from ecosim.errors import FileFormatError, InvalidValueError, unknown_name
from ecosim.io.cells import label_key
from ecosim.io.tables import Table, TableSource, open_table
from ecosim.laws import OpenAccess
from ecosim.laws.base import Domain
from ecosim.web import Fleet

MAX_COST_SHARE = 10

ByName: TypeAlias = float | Mapping[str, float] | pd.Series | TableSource


def by_name(values: ByName, option: str, kind: str, needed: pd.Series) -> pd.Series:
    """A value for each name of `needed`, from one number, a mapping, or a two-column table."""
    if isinstance(values, str | PathLike | pd.DataFrame):
        values = _read_values(open_table(values, role=f"the table of {option}"), kind, option)
    if isinstance(values, list | tuple):
        raise InvalidValueError(f'{option} are matched by name. Give {{"{kind}": value, ...}}.')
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


def _read_values(table: Table, kind: str, option: str) -> pd.Series:
    names = table.names_column(kind)
    others = (h for h in table.header if h not in (names, "") and not table.is_text(h))
    named = table.find(option, option.removesuffix("s"))
    numeric = [named] if named else list(others)
    if len(numeric) != 1:
        raise FileFormatError(
            f"{table.source} needs the name of each {kind}, and one column of plain numbers, or "
            f'one called "{option.removesuffix("s")}".'
        )
    return pd.Series(table.amounts(numeric[0]), table.labels(names, unique=True)).dropna()


def prices_by_fleet(
    given: ByName | None, own: pd.DataFrame, landings: pd.DataFrame
) -> pd.DataFrame:
    """Group by fleet: the prices given, which all fleets share, or else the model's own."""
    if given is None:
        return own.reindex_like(landings).astype(float).fillna(0.0)
    prices = by_name(given, "prices", "group", landings.sum(axis=1) > 0)
    return pd.DataFrame(dict.fromkeys(landings.columns, prices), landings.index)


def open_access_fleets(revenue: pd.Series, cost_shares: pd.Series, entry: float) -> list[Fleet]:
    """Fleets at an effort of 1, which grows by `entry` × profit / starting revenue a year."""
    for name, share in cost_shares[cost_shares > MAX_COST_SHARE].items():
        raise InvalidValueError(
            f'cost_shares: "{name}" would cost {share:g} times its revenue. Write 80% as 0.8.'
        )
    return [
        Fleet(name, 1.0, cost_shares[name] * earned, OpenAccess(entry / earned) if earned else None)
        for name, earned in revenue.items()
    ]
