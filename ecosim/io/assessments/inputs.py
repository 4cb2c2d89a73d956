"""Gathering an assessment's quantities, from a folder or one by one, on the same years and ages."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, InvalidValueError
from ecosim.files import FilePath, as_path, is_folder
from ecosim.io.account import listed, note, warn
from ecosim.io.assessments.by_age import read_by_age
from ecosim.io.assessments.lowestoft import holds_files, is_lowestoft, read_file, read_files
from ecosim.io.cells import label_key
from ecosim.io.formats import refuse_other_formats
from ecosim.labels import as_age, with_ages

SOURCE = "the assessment"

# What the files of SAM, the VPA suite and FLR call each quantity, and its code in the last two.
QUANTITIES: dict[str, tuple[tuple[str, ...], int | None]] = {
    "numbers": (("n", "stockn", "natage"), 28),
    "fishing_mortality": (("f", "harvest", "fatage"), 27),
    "catch_numbers": (("cn", "canum", "catchn"), 25),
    "catch_weight": (("cw", "weca", "catchwt"), 26),
    "stock_weight": (("sw", "west", "stockwt"), 4),
    "natural_mortality": (("nm", "natmor", "m"), 5),
    "maturity": (("mo", "matprop", "mat"), 6),
    "f_before_spawning": (("pf", "fprop", "harvestspwn"), 7),
    "m_before_spawning": (("pm", "mprop", "mspwn"), 8),
    "landed_fraction": (("lf",), None),
    "landed_numbers": (("ln", "lanum", "landingsn"), 2),
    "landed_weight": (("lw", "weland", "landingswt"), 3),
    "discarded_numbers": (("dn", "disnum", "discardsn"), 22),
    "discarded_weight": (("dw", "wedis", "discardswt"), 23),
}
COUNTS = ("numbers", "catch_numbers", "landed_numbers", "discarded_numbers")
_SHARES = ("maturity", "landed_fraction")
_BY_NAME = {label_key(name): q for q, (aliases, _) in QUANTITIES.items() for name in (q, *aliases)}
_BY_CODE = {code: quantity for quantity, (_, code) in QUANTITIES.items() if code}


def _named_tables(path: Path) -> dict[str, Path]:
    """A folder's CSV files and workbooks that are named after a quantity."""
    files = sorted(path.iterdir()) if is_folder(path) else []
    tables = (file for file in files if file.suffix.lower() in (".csv", ".xlsx"))
    return {file.stem: file for file in tables if label_key(file.stem) in _BY_NAME}


def is_assessment(path: Path) -> bool:
    """Whether this is a folder with an assessment's files, or their index."""
    if not is_folder(path):
        return holds_files(path)
    return bool(_named_tables(path)) or any(map(is_lowestoft, path.iterdir()))


def read_assessment(path: FilePath) -> dict[str, Any]:
    """The Lowestoft files and tables of a folder or an index, by quantity."""
    if not is_assessment(as_path(path)):
        refuse_other_formats(as_path(path), f'"{path}"', "xlsx")
        raise FileFormatError(
            f'"{path}" is not a folder or an index of Lowestoft files, nor a folder of tables such '
            "as maturity.csv. Give single files by quantity, as in catch_numbers=."
        )
    named = _named_tables(as_path(path))
    tables = read_files(path, named.values(), lambda file: _by_ending(file.stem) is not None)
    return recognise(tables | named, f'"{path}"')


def _by_ending(name: str) -> str | None:
    """A stock's name may come before a file's usual one, as in "cod-N" and "COD4CN"."""
    *stock, last = re.split(r"[\W_]", name.casefold())
    if any(word in _BY_NAME for word in stock):  # SAM's "cn_F" is the catch of the fleet F
        return None
    endings = (alias for alias in _BY_NAME if alias[1:] and label_key(name).endswith(alias))
    return _BY_NAME.get(max(endings, key=len, default=last))


def recognise(tables: Mapping[str, Any], source: str) -> dict[str, Any]:
    """The tables by quantity: known by their names, or else their codes, or how their names end."""
    frames = {name: table for name, table in tables.items() if isinstance(table, pd.DataFrame)}
    codes = {name: table.attrs.get("code") for name, table in frames.items()}
    if len(set(codes.values()) - {None}) <= 2:  # SAM's files all have the same code
        codes = {}
    # FLR writes a file of gaps for what it does not know.
    left = [name for name in tables if name not in frames or frames[name].notna().any(axis=None)]
    found: dict[str, str] = {}

    def by_code(name: str) -> str | None:
        is_alone = list(codes.values()).count(codes.get(name)) == 1
        return _BY_CODE.get(codes[name] or 0) if is_alone else None

    for tell in (lambda name: _BY_NAME.get(label_key(name)), by_code, _by_ending):
        told = {name: tell(name) for name in left if name not in found.values()}
        for quantity in (quantity for quantity in QUANTITIES if quantity not in found):
            if len(names := [name for name in told if told[name] == quantity]) > 1:
                raise FileFormatError(
                    f"{source}: {listed(names)} could each hold {quantity}. Keep one in the folder."
                )
            if names:
                found[quantity] = names[0]
    if "catch_weight" in found:
        found.pop("discarded_weight", None)
    if found:
        note(source, "used", "; ".join(f'"{n}" as {q}' for q, n in found.items()) + ".")
    if rest := [name for name in tables if name not in found.values()]:
        note(source, "left out", f"not needed, empty, or not known by name: {listed(rest)}.")
    return {quantity: tables[name] for quantity, name in found.items()}


def as_table(given: Any) -> Any:
    """A file or DataFrame as a table of years by ages. Other values stay as they are."""
    if isinstance(given, str | PathLike):
        return read_file(given) if is_lowestoft(as_path(given)) else read_by_age(given)
    if isinstance(given, pd.DataFrame) and given.columns.name != "age":
        is_all_ages = all(isinstance(age := as_age(c), int) and age < 1000 for c in given.columns)
        return read_by_age(given.rename_axis("year") if is_all_ages else given)
    return given


def with_plus_group(given: dict[str, Any], last: int) -> dict[str, Any]:
    """Fold the ages past `last` into it, as an assessment does with its inputs.

    Numbers are added up. The rest are means weighted by the catch at age, or else those at `last`.
    """
    longer = {
        quantity: table
        for quantity, table in given.items()
        if isinstance(table, pd.DataFrame) and last in table.columns[:-1]
    }
    catch = longer.get("catch_numbers", longer.get("landed_numbers", pd.DataFrame()))
    folded = {}
    for quantity, table in longer.items():
        old = table.loc[:, last:]
        weights = catch.reindex_like(old).astype(float).where(old.notna())
        mean = ((old * weights).sum(axis=1) / weights.sum(axis=1)).fillna(old[last])
        folded[quantity] = table.loc[:, :last].copy()
        folded[quantity][last] = old.sum(axis=1, min_count=1) if quantity in COUNTS else mean
    if folded:
        text = f"the older ages of {', '.join(folded)} are folded into the plus group, {last}+."
        warn(SOURCE, "assumed", text)
    return given | folded


def on_grid(quantity: str, given: Any, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
    """A table, values by age or one number, with a value or a gap for each year and age."""
    span = f"ages {ages[0]} to {ages[-1]}"
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame([with_ages(given)] * len(years), years)
    try:
        if isinstance(given, pd.DataFrame):
            if list(given.columns) == ["total"] and quantity not in COUNTS:  # one value a year
                given = pd.DataFrame(dict.fromkeys(ages, given["total"]))
            if absent := [age for age in ages if age not in given.columns]:
                raise InvalidValueError(f"{quantity} has no age {absent[0]}. Give {span}.")
            if extra := [age for age in given.columns if age not in ages]:
                raise InvalidValueError(f"{quantity} has age {extra[0]}, but the stock has {span}.")
            table = given.reindex(index=years, columns=ages).astype(float)
        else:
            row = np.broadcast_to(np.asarray(given, float), len(ages))
            table = pd.DataFrame(np.tile(row, (len(years), 1)), years, ages)
    except InvalidValueError:
        raise
    except (TypeError, ValueError):
        raise InvalidValueError(
            f"{quantity} must be a table of years by ages, a list for {span}, or one number; "
            f"got {given!r:.60}."
        ) from None
    most = 1 + 1e-6 if quantity in _SHARES else np.finfo(float).max
    for row, column in np.argwhere(((table < 0) | (table > most)).to_numpy()):
        rule = "a share from 0 to 1" if quantity in _SHARES else "finite and at least 0"
        raise InvalidValueError(
            f"{quantity} must be {rule}, but is {table.iat[row, column]:g} at age {ages[column]} "
            f"in {years[row]}."
        )
    return table.clip(upper=1) if quantity in _SHARES else table
