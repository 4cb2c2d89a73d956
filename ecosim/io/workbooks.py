"""The cells of an xlsx workbook, which is measured before it is parsed."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ecosim.errors import EcosimError, FileFormatError
from ecosim.io.formats import refuse_other_formats
from ecosim.io.text import check_size


class Size(NamedTuple):
    """What a scan of a workbook's XML shows."""

    cells: int
    has_formulas: bool


@contextmanager
def workbook_errors(source: str) -> Iterator[None]:
    """Turn the errors of zip, XML and openpyxl's own parts into one that a user can act on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            yield
    except EcosimError:
        raise
    except Exception as error:
        raise FileFormatError(
            f"{source} is not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from error


def measure(data: bytes, source: str, max_bytes: int, max_cells: int) -> Size:
    """Count cells by their tags, which is far faster than parsing. Stops past `max_cells`."""
    cells, has_formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        check_size(sum(m.file_size for m in members), max_bytes, f"{source}, once unpacked,")
        if not any(member.filename.startswith("xl/") for member in members):
            refuse_other_formats(data, source, "xlsx")
        for member in (m for m in members if "worksheets/" in m.filename):
            with archive.open(member) as xml:
                chunk = b""
                while cells <= max_cells and (more := xml.read(2**22)):
                    chunk = chunk[-2:] + more  # a tag may lie across two reads
                    cells += sum(map(chunk.count, (b"<c ", b"<c>", b":c ")))
                    has_formulas |= any(tag in chunk for tag in (b"<f>", b"<f ", b":f>", b":f "))
    return Size(cells, has_formulas)


def worksheets(data: bytes, has_formulas: bool) -> Iterator[tuple[str, bool, Iterator[list[Any]]]]:
    """Each sheet's title, whether it is visible, and its rows of values."""
    from openpyxl import load_workbook

    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    for sheet in values.worksheets:
        rows = _rows(sheet, formulas[sheet.title] if formulas else None)
        yield sheet.title, sheet.sheet_state == "visible", rows


def _rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    # Some programs record the wrong size, which would cut the table short.
    values.reset_dimensions()
    if formulas is None:
        yield from map(list, values.iter_rows(values_only=True))
        return
    formulas.reset_dimensions()
    for row, written in zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        # A formula that was never calculated is kept as text, so it is not taken for a gap.
        yield [
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(row, written, strict=True)
        ]
