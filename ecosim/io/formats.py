"""Telling a file's format from its first bytes, so that the wrong reader can name the right one."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ecosim.errors import FileFormatError


class Format(NamedTuple):
    """A kind of file, how it begins, and what to do with it."""

    description: str
    signature: bytes
    advice: str


_HEAD = 8000
_AS_CSV = "Save its table as CSV."
_ECOPATH = "Read it with read_ecopath(path), or ecosim import."
_LINE = rb"[ \t,;]*(?:[#!(A-Za-z][^\r\n]*)?[\r\n]\s*"
_CODES = rb"\d\d?[ \t,;]+\d\d?" + _LINE
_SURVEY = rb"\d+[ \t,;]*[\r\n]\s*\S[^\r\n]*[\r\n]\s*"
_YEARS = rb"\d{4}[ \t,;]+\d{4}"

FORMATS = {
    "access": Format("an Access database, as Ecopath saves", rb".{4}Standard (Jet|ACE)", _ECOPATH),
    "eiixml": Format("an Ecopath model in XML", rb"\s*<.{0,300}(<EwE|<Table Name=)", _ECOPATH),
    "graphml": Format(
        "a GraphML file",
        rb"\s*<.{0,500}graphml",
        "Read it with web_from_graph(networkx.read_graphml(path), direction=...).",
    ),
    "html": Format("a web page", rb"(?i)\s*<(!doctype html|html)", "Download the raw file."),
    "xml": Format("an XML file", rb"\s*<\?xml", _AS_CSV),
    "pajek": Format(
        "a Pajek network",
        rb"(?i)(\s*%[^\r\n]*[\r\n])*\s*\*(network|vertices|partition)\s",
        "Read it with web_from_pajek(path), or ecosim import.",
    ),
    "lowestoft": Format(
        "a Lowestoft file of a stock assessment",
        rb"[^\r\n]*[\r\n]\s*(%b|%b)%b%b-?\d\d?[ \t,;]" % (_CODES, _SURVEY, _YEARS, _LINE),
        "Read it with read_lowestoft(path), or give web_from_assessment its folder.",
    ),
    "lowestoft index": Format(
        "the index of a stock assessment's Lowestoft files",
        rb"[^\r\n]*[\r\n]\s*[12][ \t]*([\r\n]+[^\r\n,;]+\.[A-Za-z]\w{0,3}[ \t]*){3}",
        "Read it with web_from_assessment(path), read_lowestoft(path), or ecosim import.",
    ),
    "model": Format(
        "an ecosim model file",
        rb"(\s*#[^\r\n]*[\r\n])*\s*format *= *\d",
        "Read it with load(path), or give it to a command as its MODEL.",
    ),
    "json": Format("a JSON file", rb'\s*(\[\s*)?\{\s*"', _AS_CSV),
    "xlsx": Format("an xlsx workbook", rb"PK\x03\x04.*(xl/|\[Content_T)", "Use read_table(path)."),
    "ods": Format("an OpenDocument workbook", rb"PK\x03\x04.{26}mimetype", "Save it as .xlsx."),
    "zip": Format("a zip archive", rb"PK\x03\x04.{22}[^\x00]\x00", "Unpack it first."),
    "xls": Format(
        "an old .xls workbook, or has a password",
        rb"\xd0\xcf\x11\xe0",
        "Save it as plain .xlsx or CSV.",
    ),
    "compressed": Format(
        "compressed, as R's .rds and .RData files and .gz files are",
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ",
        "Unpack it, or save its table from R with write.csv.",
    ),
    "r": Format("an R data file", rb"RD[XA]\d\n|X\n\x00\x00", "Save it from R with write.csv."),
    "matlab": Format("a MATLAB file", rb"MATLAB \d", _AS_CSV),
    "netcdf": Format("a NetCDF or HDF5 file", rb"CDF[\x01\x02\x05]|\x89HDF", _AS_CSV),
    "parquet": Format("a Parquet file", rb"PAR1", "Read it with pandas, and pass the DataFrame."),
    "sqlite": Format("an SQLite database", rb"SQLite format 3", _AS_CSV),
    "pdf": Format("a PDF", rb"%PDF-", _AS_CSV),
}


def format_of(data: bytes | Path) -> str | None:
    """The key in `FORMATS` of a file, or of its first bytes; None for plain text."""
    if isinstance(data, Path):
        try:
            with data.open("rb") as file:
                data = file.read(_HEAD)
        except OSError:
            return None  # its reader will say why
    head = data[:_HEAD].removeprefix(codecs.BOM_UTF8)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    return next((key for key, f in FORMATS.items() if re.match(f.signature, head, re.DOTALL)), None)


def refuse_other_formats(data: bytes | Path, source: str, *readable: str) -> str | None:
    """Return the format if it is readable or unknown. Else say what it is, and how to read it."""
    if (key := format_of(data)) is not None and key not in readable:
        raise FileFormatError(f"{source} is {FORMATS[key].description}. {FORMATS[key].advice}")
    return key
