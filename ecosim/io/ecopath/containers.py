"""The two files in which Ecopath with Ecosim keeps the same tables: XML and Access databases."""

import csv
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.errors import FileFormatError
from ecosim.io.account import warn
from ecosim.io.cells import MAX_CELLS, Cell, tidy, too_many_cells
from ecosim.io.tables import Table
from ecosim.io.text import check_size, read_bytes

MAX_XML_BYTES = 50_000_000
MAX_DATABASE_BYTES = 200_000_000

_SAVE_AGAIN = "Open it in Ecopath with Ecosim, and export it again as .eiixml."


@dataclass(frozen=True)
class Container:
    """A file of named tables, each of which is read only when asked for."""

    source: str
    sizes: Mapping[str, int]
    """The number of rows in each table."""
    read: Callable[[str], tuple[list[str], list[list[Cell]]]]
    """A table's header and rows."""
    title: str = ""

    def table(self, name: str) -> Table | None:
        """The table of this name, if it has rows."""
        if not self.sizes.get(name):
            return None
        header, rows = self.read(name)
        table = Table(f"{self.source}, table {name}", header, [*enumerate(rows, 1)], decimal=".")
        for index, row in enumerate(rows):
            if len(row) != len(header):
                cause = f"{len(row)} cells for {len(header)} columns. {_SAVE_AGAIN}"
                raise table.error(index, cause)
        return table


def open_eiixml(path: Path) -> Container:
    """Each `Table` element names its columns, and holds a `Row` of CSV text for each record."""
    from defusedxml import DefusedXmlException, ElementTree

    source = f'"{path}"'
    data = read_bytes(path, MAX_XML_BYTES)
    if data.count(b"<") + data.count(b",") > 2 * MAX_CELLS:
        raise too_many_cells(source)
    try:
        root = ElementTree.fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise FileFormatError(
            f"{source} declares a DTD or XML entities, which Ecopath never writes and which are "
            f"not safe to expand. {_SAVE_AGAIN}"
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise FileFormatError(f"{source} is not whole XML ({error}). {_SAVE_AGAIN}") from None
    elements = {element.get("Name", ""): element for element in root.iter("Table")}

    def read(name: str) -> tuple[list[str], list[list[Cell]]]:
        columns = elements[name].get("Columns", "").split(",")
        lines = ((row.text or "").replace("\n", " ") for row in elements[name])
        try:
            rows = [next(csv.reader([line]), []) for line in lines]
        except csv.Error as error:
            raise FileFormatError(f"{source}, table {name}: {error}. {_SAVE_AGAIN}") from None
        header = [column.partition(":")[0].strip() for column in columns]
        return header, [[tidy(cell) for cell in row] for row in rows]

    sizes = {name: len(element) for name, element in elements.items()}
    return Container(source, sizes, read, root.get("Name", ""))


def open_access(path: Path) -> Container:
    """An .ewemdb or .eweaccdb file."""
    from access_parser import AccessParser

    source = f'"{path}"'
    check_size(path.stat().st_size, MAX_DATABASE_BYTES, source)
    logging.getLogger("access_parser").setLevel(logging.CRITICAL)  # it logs whole binary pages

    def damaged(cause: object) -> FileFormatError:
        return FileFormatError(
            f"{source} is a damaged or encrypted Access database ({cause!s:.80}). {_SAVE_AGAIN}"
        )

    # access-parser has no error of its own: a damaged page can raise anything.
    try:
        database = AccessParser(str(path))
        tables = {name: database.get_table(name) for name in database.catalog if name[:4] != "MSys"}
        sizes = {name: table.table_header.number_of_rows for name, table in tables.items()}
    except Exception as error:
        raise damaged(error) from error

    def read(name: str) -> tuple[list[str], list[list[Cell]]]:
        if sizes[name] * len(tables[name].columns) > MAX_CELLS:
            raise too_many_cells(source)
        try:
            columns = tables[name].parse()
            rows = [[_cell(value) for value in row] for row in zip(*columns.values(), strict=True)]
        except Exception as error:
            raise damaged(f"table {name}: {error}") from error
        if len(rows) < sizes[name]:
            raise damaged(f"table {name} has lost {sizes[name] - len(rows):,} rows")
        if len(rows) > sizes[name]:
            text = f"table {name} should have {sizes[name]:,} rows, but has {len(rows):,}."
            warn(source, "check", f"{text} {_SAVE_AGAIN}")
        return list(columns), rows

    return Container(source, sizes, read)


def _cell(value: Any) -> Cell:
    if isinstance(value, float):  # in single precision, where 0.2 would become 0.20000000298
        return float(str(np.float32(value))) if abs(value) < 1e38 else value
    if isinstance(value, int):
        return float(value)
    return "" if value is None else tidy(str(value))
