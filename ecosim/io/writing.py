"""Writing tables to CSV and xlsx, so that text stays text when a spreadsheet opens them."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, LimitError
from ecosim.files import FilePath, as_path, atomic_path, is_folder
from ecosim.io.cells import FORMULA_STARTS
from ecosim.io.provenance import Export

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Value = str | float | None


def write_tables(
    tables: Mapping[str, pd.DataFrame],
    path: FilePath,
    *,
    notes: Mapping[str, object],
    model: str | None = None,
    figures: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """Write tables, with notes on them and the text of a model file, and list the files written.

    `x.xlsx` is one workbook. `x.csv` takes the first table, with the rest beside it as
    `x-NAME.csv`. A path with no suffix is a folder of `NAME.csv`, which takes any `figures` too.
    """
    target = as_path(path)
    suffix = "" if is_folder(target) or str(path).endswith(("/", os.sep)) else target.suffix.lower()
    if suffix not in (".xlsx", ".csv", ""):
        raise InvalidValueError(
            f'cannot write tables to "{target}". End the name in .csv or .xlsx, or name a folder.'
        )
    sheets = [(name, _rows(frame)) for name, frame in tables.items()]
    sheets.append(("about", iter([["item", "value"], *map(_values, notes.items())])))
    if suffix == ".xlsx":
        _check_fits_sheets(tables)
        if model is not None:
            sheets.append(("model", (_values([line]) for line in model.split("\n"))))
        _write_workbook(sheets, target)
        return [target]

    def beside(name: str) -> Path:
        return target.with_name(f"{target.stem}-{name}") if suffix else target / name

    # The notes' name is taken first, since the next export looks for it.
    about, *paths = (beside(f"{name}.csv") for name in _safe_names(["about", *tables]))
    if suffix and paths:
        paths[0] = target
    export = Export(about)
    contents = {
        file: _encoded(_csv(rows)) for file, (_, rows) in zip([*paths, about], sheets, strict=True)
    }
    if model is not None:
        contents[beside("model.toml")] = model.encode()
    contents |= {beside(name): content for name, content in (figures or {}).items()}
    return export.write(contents, named=target)


def _encoded(text: str) -> bytes:
    # Excel reads UTF-8 as such only after a byte-order mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _rows(frame: pd.DataFrame) -> Iterator[list[Value]]:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    yield _values(
        " ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    )
    yield from map(_values, frame.itertuples(index=False, name=None))


def _values(record: Iterable[object]) -> list[Value]:
    return [_value(item.item() if isinstance(item, np.generic) else item) for item in record]


def _value(item: object) -> Value:
    if item is None or item is pd.NA or (isinstance(item, float) and math.isnan(item)):
        return None
    return item if isinstance(item, int | float) else NOT_XML.sub("\ufffd", str(item))


def _csv(rows: Iterable[list[Value]]) -> str:
    return "".join((",".join(map(_csv_cell, row)) or "NA") + "\n" for row in rows)


def _csv_cell(value: Value) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    if value.lstrip(" ").startswith(FORMULA_STARTS):
        value = "'" + value
    # Quoting also covers readers that split at semicolons or take # for a comment.
    return '"' + value.replace('"', '""') + '"' if re.search(r'[",;#|\t\r\n]', value) else value


def _safe_names(names: Iterable[str]) -> list[str]:
    """Distinct names that any file system, and Excel, will take."""
    safe: dict[str, str] = {}
    for name in names:
        stem = candidate = re.sub(r"[^\w-]+", "_", str(name))[:27] or "table"
        while candidate.casefold() in safe:
            candidate = f"{stem}_{len(safe) + 1}" if candidate == stem else candidate + "_"
        safe[candidate.casefold()] = candidate
    return list(safe.values())


def _check_fits_sheets(tables: Mapping[str, pd.DataFrame]) -> None:
    for name, frame in tables.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] + frame.index.nlevels > _SHEET_COLUMNS:
            raise LimitError(
                f'the table "{name}" is too large for a sheet of {_SHEET_ROWS:,} rows and '
                f"{_SHEET_COLUMNS:,} columns. Write it as CSV."
            )


def _write_workbook(sheets: list[tuple[str, Iterator[list[Value]]]], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Value) -> object:
        if isinstance(value, str) or (value is not None and math.isinf(value)):
            text = WriteOnlyCell(sheet, str(value))
            text.data_type = "s"  # or openpyxl would store "=..." as a formula
            return text
        return value

    with atomic_path(path) as scratch, scratch.open("wb") as file:
        workbook = Workbook(write_only=True)
        titles = _safe_names(name for name, _ in sheets)
        for title, (_, rows) in zip(titles, sheets, strict=True):
            sheet = workbook.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in rows:
                sheet.append([cell(value) for value in row])
        workbook.save(file)
