"""The Lowestoft (VPA suite) files in which ICES stock assessments keep their data.

A file has a title, a line with the sex and a code for its content, the first and last year, the
first and last age, a code for its shape, and then the numbers. A survey file has a title, a count,
and for each survey a name, years, timing, ages, and rows of effort and catch at age. An index file
has a title, the sex, and the names of a stock's files.
"""

import re
from collections import deque
from collections.abc import Callable, Collection
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, LimitError
from ecosim.files import FilePath, as_path, is_file, is_folder
from ecosim.io.account import listed, note, row_numbers, warn
from ecosim.io.formats import format_of, refuse_other_formats
from ecosim.io.numerals import parse_number
from ecosim.io.text import decode, read_bytes

MAX_BYTES = 5_000_000
MAX_FILES = 200
MAX_YEARS = 1000
MAX_AGES = 300

# By the code of a file's shape: whether it has a row for each year, and a column for each age.
_SHAPES = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


class _Lines:
    """The lines of a file that hold something, to be taken one at a time."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.title, *rest = text.split("\n")
        stripped = ((n, re.split("[#!]", line)[0].strip(" \t,;")) for n, line in enumerate(rest, 2))
        self.left = deque((number, line) for number, line in stripped if line)
        self.number = 1

    def error(self, cause: str) -> FileFormatError:
        return FileFormatError(f"{self.source}, line {self.number}: {cause}")

    def text(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends here, but {what} should follow.")
        self.number, line = self.left.popleft()
        return line

    def heading(self, what: str, count: int) -> list[float]:
        """The first numbers of a line. Remarks often follow them."""
        line = self.text(what)
        words = _words(line, count)[:count]
        if "," in words[0]:  # the first number is whole, so this comma is no decimal mark
            words = re.split(r"[\s,]+", line)[:count]
        numbers = [parse_number(word, "," if "," in word else ".") for word in words]
        if len(numbers) < count or not all(n is not None and np.isfinite(n) for n in numbers):
            raise self.error(
                f'a Lowestoft file has {what} here, but this has "{line:.40}". '
                "Read a table of years by ages with read_by_age."
            )
        return numbers  # type: ignore[return-value]

    def span(self, what: str, most: int) -> pd.Index:
        first, last = self.heading(f"the first and last {what}", 2)
        if first % 1 or last % 1 or not 0 <= first <= last:
            raise self.error(f"{first:g} to {last:g} is not a range of {what}s.")
        if last - first >= most:
            raise LimitError(f"{self.source} has more than the limit of {most:,} {what}s.")
        return pd.Index(np.arange(int(first), int(last) + 1), name=what)

    def values(self, what: str, width: int) -> list[float]:
        values = []
        for word in _words(self.text(what), width):
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
                raise self.error(f'the comma in "{word}" could start decimals or group thousands.')
            value = parse_number(word, "," if word.rfind(",") > word.rfind(".") else ".")
            if value is None or np.isinf(value):
                raise self.error(f'"{word:.40}" is not a number.')
            values.append(value)
        return values

    def block(self, height: int, width: int) -> np.ndarray:
        """Rows of numbers. A row may run over several lines, or have more ages than are used."""
        rows, cut = [], []
        for count in range(1, height + 1):
            what = f"row {count} of {height}"
            row = self.values(what, width)
            start, is_wrapped = self.number, len(row) < width
            while len(row) < width and self.left:
                row += self.values(what, width)
            if is_wrapped and len(row) != width:
                self.number = start
                raise self.error(f"expected {width} values in this row. Write NA for a gap.")
            cut += [start] * (len(row) > width)
            rows.append(row[:width])
        if cut:
            text = f"{row_numbers(cut)}: values past the last age in the heading are left out."
            warn(self.source, "left out", text)
        block = np.array(rows, dtype=float)
        if (block < 0).any():
            note(self.source, "assumed", f"negative values ({(block < 0).sum()}) are gaps.")
        return np.where(block < 0, np.nan, block)


def _words(line: str, width: int) -> list[str]:
    """Commas separate the values, unless something else does or there is only one."""
    words = re.split(r",?[\s;]+", line)
    is_listed = len(words) == 1 and (width > 1 or line.count(",") > 1)
    return [word.strip('"') for word in (line.split(",") if is_listed else words)]


def read_lowestoft(path: FilePath) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Read a stock assessment's file in the Lowestoft (ICES) format, or a folder of them.

    A file gives a table of years by ages. A survey file gives catch per effort, with a row for each
    survey and year. A folder, or an index file, gives its tables by file name without the suffix,
    such as `"cn"`. Negative values are gaps. A file may have up to 5 MB, 1,000 years and 300 ages.

    >>> file = getfixture("tmp_path") / "cn.dat"
    >>> _ = file.write_text("Catch numbers\\n1 2\\n2001 2002\\n3 4\\n1\\n90 40\\n85 45\\n")
    >>> print(es.read_lowestoft(file).loc[2002, 4])
    45.0
    """
    return read_files(path) if holds_files(as_path(path)) else read_file(path)


def is_lowestoft(path: Path) -> bool:
    """Whether a file begins as a Lowestoft file does."""
    return is_file(path) and format_of(path) == "lowestoft"


def holds_files(path: Path) -> bool:
    """Whether this is a folder, or an index file."""
    return is_folder(path) or (is_file(path) and format_of(path) == "lowestoft index")


def files_in(path: Path) -> list[Path]:
    """The files of a folder, or those beside an index file that it names."""
    folder = path if is_folder(path) else path.parent
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    if folder != path:
        # Indexes are written on Windows, with paths that hold only on their author's machine.
        _, *lines = (line for _, line in _open(path, "lowestoft index").left)
        names = [PureWindowsPath(line.strip('"')).name for line in lines]
        beside = {file.name.casefold(): file for file in files}
        if absent := [name for name in names if name.casefold() not in beside]:
            warn(f'"{path}"', "left out", f"files that are not in its folder: {listed(absent)}.")
        files = [beside[name] for name in dict.fromkeys(map(str.casefold, names)) if name in beside]
    if len(files) > MAX_FILES:
        raise LimitError(f'"{path}" has more than the limit of {MAX_FILES} files.')
    return files


def read_files(
    path: FilePath,
    read_elsewhere: Collection[Path] = (),
    is_needed: Callable[[Path], bool] = lambda _: True,
) -> dict[str, pd.DataFrame]:
    """Every Lowestoft file of a folder or an index, by its name without the suffix."""
    source = f'"{path}"'
    tables, others = {}, []
    for file in (file for file in files_in(as_path(path)) if file not in read_elsewhere):
        if not is_lowestoft(file):
            others.append(file)
            continue
        try:
            tables[file.name if file.stem in tables else file.stem] = read_file(file)
        except FileFormatError as error:
            if is_needed(file):
                raise
            warn(source, "left out", f"a file that cannot be read is left out: {error}")
    if not (tables or read_elsewhere):
        raise FileFormatError(f"{source} holds no Lowestoft files, such as cn.dat and sw.dat.")
    if others:
        say = warn if any(file.suffix.lower() == ".dat" for file in others) else note
        say(source, "left out", f"not Lowestoft tables: {listed(f.name for f in others)}.")
    return tables


def read_file(path: FilePath) -> pd.DataFrame:
    """One file. The table's `attrs` hold its title, and its code for what it contains."""
    lines = _open(path, "lowestoft")
    second, third = [*(line for _, line in list(lines.left)[:2]), "", ""][:2]
    if re.fullmatch(r"\d+", second) and re.search(r"[^\d\s,;.]", third):
        table = _surveys(lines)
    else:
        table = _matrix(lines)
    if lines.left:
        place = row_numbers(number for number, _ in lines.left)
        warn(lines.source, "left out", f"{place}: left out, as the heading's years end before.")
    table.attrs["title"] = lines.title.strip()
    return table


def _open(path: FilePath, kind: str) -> _Lines:
    source, data = f'"{path}"', read_bytes(path, MAX_BYTES)
    refuse_other_formats(data, source, kind)
    try:
        text = decode(data, source)
    except FileFormatError:  # an old code page can only garble the titles
        text = decode(data, source, "latin-1")
    if not text.strip():
        raise FileFormatError(f"{source} is empty.")
    return _Lines(text, source)


def _matrix(lines: _Lines) -> pd.DataFrame:
    _, code = lines.heading("the sex and a code, such as 1 2,", 2)
    years, ages = lines.span("year", MAX_YEARS), lines.span("age", MAX_AGES)
    [shape] = lines.heading("the code of its shape", 1)
    if shape not in _SHAPES:
        raise lines.error(f"the code of a file's shape is 1, 2, 3 or 5, but this has {shape:g}.")
    by_year, by_age = _SHAPES[int(shape)]
    block = lines.block(len(years) if by_year else 1, len(ages) if by_age else 1)
    span = f"years {years[0]}-{years[-1]}"
    if by_year and not by_age:
        table = pd.DataFrame(block, years, ["total"])
    else:
        table = pd.DataFrame(np.broadcast_to(block, (len(years), len(ages))).copy(), years, ages)
        span += f", ages {ages[0]}-{ages[-1]}" + ("" if by_year else ", the same in all years")
    note(lines.source, "used", f"{span}.")
    table.attrs["code"] = int(code)
    return table


def _surveys(lines: _Lines) -> pd.DataFrame:
    lines.text("the number of surveys")  # which programs ignore, so it is often wrong
    tables, timing = {}, {}
    while lines.left:
        name = lines.text("a survey's name")
        if name in tables or not re.search(r"[^\d\s,;.eE+-]", name):
            raise lines.error("expected the name of a new survey. Check the years of the last.")
        years = lines.span("year", MAX_YEARS)
        timing[name] = tuple(lines.heading("the sex, a code and the survey's timing", 4)[2:])
        if lines.left and lines.left[0][1].startswith("-"):  # an index of biomass, or of all ages
            lines.text("the ages")
            ages = pd.Index(["total"])
        else:
            ages = lines.span("age", MAX_AGES)
        block = lines.block(len(years), 1 + len(ages))
        effort = np.where(block[:, :1] > 0, block[:, :1], np.nan)
        tables[name] = pd.DataFrame(block[:, 1:] / effort, years, ages)
    note(lines.source, "used", f"catch per effort of the surveys {listed(tables)}.")
    table = pd.concat(tables, names=["survey", "year"]).rename_axis(columns="age")
    table.attrs["timing"] = timing
    return table
