"""Gathering an assessment's quantities, from a folder or one by one, on the same years and ages."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, InvalidValueError
from ecosim.files import FilePath, as_path, is_folder
from ecosim.io.account import listed, note
from ecosim.io.assessments.by_age import read_by_age
from ecosim.io.assessments.lowestoft import is_lowestoft, read_file, read_folder
from ecosim.io.cells import label_key
from ecosim.labels import as_age, with_ages

# What the files of SAM, the VPA suite and FLR call each quantity, and its code in the VPA suite.
QUANTITIES: dict[str, tuple[tuple[str, ...], int | None]] = {
    "numbers": (("n", "stockn", "natage"), None),
    "fishing_mortality": (("f", "harvest", "fatage"), None),
    "catch_numbers": (("cn", "canum", "catchn"), 2),
    "catch_weight": (("cw", "weca", "catchwt"), 3),
    "stock_weight": (("sw", "west", "stockwt"), 4),
    "natural_mortality": (("nm", "natmor", "m"), 5),
    "maturity": (("mo", "matprop", "mat"), 6),
    "f_before_spawning": (("pf", "fprop", "harvestspwn"), 7),
    "m_before_spawning": (("pm", "mprop", "mspwn"), 8),
    "landed_fraction": (("lf",), None),
    "landed_weight": (("lw", "landingswt"), None),
}
_SHARES = ("maturity", "landed_fraction")
_KNOWN = {label_key(name) for q, (aliases, _) in QUANTITIES.items() for name in (q, *aliases)}


def _named_tables(folder: Path) -> dict[str, Path]:
    """The CSV files and workbooks that are named after a quantity."""
    files = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in (".csv", ".xlsx"))
    return {file.stem: file for file in files if label_key(file.stem) in _KNOWN}


def is_assessment(folder: Path) -> bool:
    """Whether this is a folder with an assessment's files."""
    return is_folder(folder) and any([*_named_tables(folder), *map(is_lowestoft, folder.iterdir())])


def read_assessment(folder: FilePath) -> dict[str, Any]:
    """A folder's Lowestoft files and tables, by quantity."""
    if not is_assessment(as_path(folder)):
        raise FileFormatError(
            f'"{folder}" is not a folder of Lowestoft files, or of tables such as maturity.csv. '
            "Give single files by quantity, as in catch_numbers=."
        )
    named = _named_tables(as_path(folder))
    return recognise(read_folder(folder, read_elsewhere=named.values()) | named, f'"{folder}"')


def recognise(tables: Mapping[str, Any], source: str) -> dict[str, Any]:
    """The tables by quantity: known by their names, or else by their codes."""
    codes = {name: getattr(table, "attrs", {}).get("code") for name, table in tables.items()}
    unknown = [name for name in tables if label_key(name) not in _KNOWN]
    has_codes = len(set(codes.values()) - {None}) > 2  # SAM's files all have the same code
    found = {}
    for quantity, (aliases, code) in QUANTITIES.items():
        names = [name for name in tables if label_key(name) in (*aliases, label_key(quantity))]
        coded = [name for name in unknown if has_codes and code and codes[name] == code]
        # A stock's name may come before a file's usual one.
        ending = [n for n in unknown if label_key(n).endswith(tuple(a for a in aliases if a[1:]))]
        if len(names := names or (coded if len(coded) == 1 else ending or coded)) > 1:
            raise FileFormatError(
                f"{source}: {listed(names)} could each hold {quantity}. Keep one in the folder."
            )
        if names:
            found[quantity] = names[0]
    if found:
        note(source, "used", "; ".join(f'"{n}" as {q}' for q, n in found.items()) + ".")
    if rest := [name for name in tables if name not in found.values()]:
        note(source, "left out", f"not needed, or not known by name: {listed(rest)}.")
    return {quantity: tables[name] for quantity, name in found.items()}


def as_table(given: Any) -> Any:
    """A file or DataFrame as a table of years by ages. Other values stay as they are."""
    if isinstance(given, str | PathLike):
        return read_file(given) if is_lowestoft(as_path(given)) else read_by_age(given)
    if isinstance(given, pd.DataFrame) and given.columns.name != "age":
        is_all_ages = all(isinstance(age := as_age(c), int) and age < 1000 for c in given.columns)
        return read_by_age(given.rename_axis("year") if is_all_ages else given)
    return given


def on_grid(quantity: str, given: Any, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
    """A table, values by age or one number, with a value or a gap for each year and age."""
    span = f"ages {ages[0]} to {ages[-1]}"
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame([with_ages(given)] * len(years), years)
    try:
        if isinstance(given, pd.DataFrame):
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
