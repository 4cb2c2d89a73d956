"""Reading the model and diet tables of Rpath's layout."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.errors import EcosimWarning, FileFormatError, LimitError, unknown_name
from ecosim.io.cells import label_key
from ecosim.io.numerals import is_gap
from ecosim.io.tables import Table, TableSource, open_table

MAX_GROUPS = 2_000

_TYPES = {0: "consumer", 1: "producer", 2: "detritus", 3: "fleet"}
_REQUIRED = {"biomass": "Biomass", "pb": "PB", "qb": "QB", "ee": "EE"}
_OPTIONAL = {"ge": "ProdCons", "unassimilated": "Unassim", "detritus_import": "DetInput"}
_STANDARD = ["Group", "Type", "BioAcc", *_REQUIRED.values(), *_OPTIONAL.values()]
_ROUNDING = 0.005


@dataclass(frozen=True)
class Inputs:
    """An Ecopath model as it was given, with NaN for what the balance must find."""

    source: str
    groups: pd.DataFrame  # a row for each living or detritus group
    diet: pd.DataFrame  # prey by predator, as shares of the whole diet
    landings: pd.DataFrame  # group by fleet
    discards: pd.DataFrame  # group by fleet
    fate: pd.DataFrame  # group or fleet by detritus group: where its dead matter goes


def read_inputs(model: TableSource, diet: TableSource) -> Inputs:
    """Read both tables, matching every group by its label."""
    table = open_table(model, role="the model table", columns=["Group", "Type"])
    names = pd.Index(table.labels("Group", unique=True), name="group")
    if len(names) > MAX_GROUPS:
        raise LimitError(f"{table.source} has more than the limit of {MAX_GROUPS:,} groups.")
    for column in _REQUIRED.values():
        table.require(column)
    rows = pd.DataFrame(
        {name: table.amounts(column) for name, column in (_REQUIRED | _OPTIONAL).items()}, names
    ).fillna({"unassimilated": 0.0, "detritus_import": 0.0})
    rows["accumulation"] = table.numbers("BioAcc", gap=0) if table.find("BioAcc") else 0.0
    rows.insert(0, "type", _types(table))
    for index in np.flatnonzero(rows.unassimilated >= 1):
        raise table.error(index, '"Unassim" is a share of the food eaten, and must be below 1.')
    if not rows.type.isin(["consumer", "producer"]).any():
        raise FileFormatError(f"{table.source} has no living group (Type 0 or 1).")

    groups = rows[rows.type != "fleet"]
    detritus, fleets = (list(names[rows.type == kind]) for kind in ("detritus", "fleet"))
    columns = iter(_flow_columns(table, detritus, fleets))

    def block(labels: list[str]) -> pd.DataFrame:
        return pd.DataFrame({label: table.amounts(next(columns), gap=0) for label in labels}, names)

    fate, landings, discards = block(detritus), block(fleets), block(fleets)
    for index in np.flatnonzero(fate.sum(axis=1) > 1 + _ROUNDING):
        raise table.error(index, "the shares that go to detritus add up to more than 1.")
    shares = _read_diet(open_table(diet, role="the diet table"), groups.type, table.source)
    return Inputs(
        table.source,
        groups,
        shares,
        landings.loc[groups.index],
        discards.loc[groups.index],
        fate.div(fate.sum(axis=1).clip(lower=1), axis=0),
    )


def _types(table: Table) -> list[str]:
    codes = table.numbers("Type")
    for index in np.flatnonzero(~np.isin(codes, list(_TYPES))):
        raise table.error(
            index,
            '"Type" must be 0 (consumer), 1 (producer), 2 (detritus) or 3 (fleet). Split a group '
            "that both produces and eats in two.",
        )
    return [_TYPES[int(code)] for code in codes]


def _flow_columns(table: Table, detritus: list[str], fleets: list[str]) -> list[str]:
    """The headers of detritus fate, landings and discards, in that order."""
    wanted = [*detritus, *fleets, *(f"{fleet}.disc" for fleet in fleets)]
    standard = {table.find(column) for column in _STANDARD}
    extra = [h for h in table.header if h and h not in standard and not table.is_text(h)]
    found = [table.find(name) for name in wanted]
    missing = [name for name, header in zip(wanted, found, strict=True) if header is None]
    unclaimed = [header for header in extra if header not in found]
    # Discards are optional, so a column that has nothing to do with them must not stand in.
    words = ("disc", *map(label_key, fleets))
    may_be_discards = any(word in label_key(header) for header in unclaimed for word in words)
    if not missing or (all(name.endswith(".disc") for name in missing) and not may_be_discards):
        for header in unclaimed:
            _warn_of_unused(table, header, missing)
        return wanted
    # Rpath itself goes by position, so its files may label these columns freely.
    if len(extra) == len(wanted) and all(f in (None, e) for f, e in zip(found, extra, strict=True)):
        return extra
    raise FileFormatError(
        f"{unknown_name('column', missing[0], unclaimed, table.source)} The table needs one "
        'named after each detritus group and each fleet, and "FLEET.disc" for discards.'
    )


def _warn_of_unused(table: Table, header: str, missing: list[str]) -> None:
    """An optional column that is misspelt would count as zeros."""
    absent = [f'"{name}"' for name in (*_STANDARD, *missing) if table.find(name) is None]
    if absent and not all(map(is_gap, table.cells(header))):
        warnings.warn(
            f'{table.source}: the column "{header}" is not used. Rename it if it is '
            f"{' or '.join(absent)}.",
            EcosimWarning,
            stacklevel=5,
        )


def _read_diet(table: Table, types: pd.Series, model: str) -> pd.DataFrame:
    known = {label_key(name): name for name in types.index}
    corner = table.names_column("Group")
    prey = []
    for index, label in enumerate(table.labels(corner, unique=True)):
        if label_key(label) not in known and label_key(label) != "import":
            raise table.error(index, str(unknown_name("group", label, types.index, model)))
        prey.append(known.get(label_key(label), ""))
    diet = pd.DataFrame(0.0, types.index, types.index)
    for header in table.header:
        if header in (corner, "") or (label_key(header) not in known and table.is_text(header)):
            continue  # names, row numbers or remarks
        if (predator := known.get(label_key(header))) is None:
            error = unknown_name("group", header, types.index, model)
            raise FileFormatError(f"{table.source}, header: {error}")
        shares = pd.Series(table.amounts(predator, gap=0), prey)
        total = shares.sum()
        if total and types[predator] != "consumer":
            raise FileFormatError(
                f'{table.source}: "{predator}" has a diet, but its Type is {types[predator]}. '
                "Predators belong in the columns and prey in the rows."
            )
        if abs(total / 100 - 1) < 0.1:
            shares, total = shares / 100, total / 100
        if total and abs(total - 1) > _ROUNDING:
            warnings.warn(
                f'{table.source}: the diet of "{predator}" adds up to {total:.4g}, not 1. '
                "It is used as it stands.",
                EcosimWarning,
                stacklevel=4,
            )
        diet[predator] = shares.reindex(types.index, fill_value=0.0) if total else np.nan
    for consumer in types.index[types == "consumer"]:
        if table.find(consumer) is None or diet[consumer].isna().any():
            raise FileFormatError(
                f'{table.source} gives no diet for the consumer "{consumer}". Fill in its column.'
            )
    return diet.fillna(0.0)
