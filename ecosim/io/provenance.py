"""Telling ecosim's own earlier output from a user's work, by checksums that travel with it.

A figure or report that stands alone holds its own checksum. The `about.csv` of an export holds
its own and those of the files beside it. Version 0.1 wrote none, so its output is recognised by
its look and its dates.
"""

import csv
import hashlib
import io
import re
import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ecosim.files import check_replaceable, is_file, write_files

_MARK = b"ecosim checksum"
_LISTED = "checksum of "
_PNG_END = 12
_PNG_AT_150_DPI = b"pHYs" + 2 * (5906).to_bytes(4)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def signed(content: bytes, suffix: str) -> bytes:
    """A PNG, HTML or CSV file with its own checksum inside."""
    checksum = _checksum(content).encode()
    if suffix == ".png":
        chunk = b"tEXt%b\0%b" % (_MARK, checksum)
        chunk = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
        return content[:-_PNG_END] + chunk + content[-_PNG_END:]
    return content + (b"%b,%b\n" if suffix == ".csv" else b"<!-- %b %b -->\n") % (_MARK, checksum)


def _is_own(content: bytes, suffix: str) -> bool:
    """Whether a figure, report or about.csv is as ecosim left it."""
    if _MARK in content:
        end = len(content) - (_PNG_END if suffix == ".png" else 0)
        return content == signed(content[: end - len(signed(b"", suffix))] + content[end:], suffix)
    if suffix == ".png":
        head = content[:300]
        return b"Matplotlib" in head and _PNG_AT_150_DPI in head and content[-8:-4] == b"IEND"
    if suffix == ".csv":
        notes = re.match(rb"(?s)\W*item,value\nresult,.*\necosim version,", content)
        return bool(notes) and _LISTED.encode() not in content
    return b"<footer>Made with ecosim " in content and content.rstrip().endswith(b"</html>")


def check_alone(file: Path) -> None:
    """Raise unless a figure or report, whose name ecosim chose, can be written there."""
    check_replaceable(file, None, partial(_is_own, suffix=file.suffix))


class Export:
    """The files that one `about.csv` accounts for, whose names ecosim chooses."""

    def __init__(self, about: Path) -> None:
        check_alone(about)
        self.about = about
        self._checksums: dict[str, str] = {}
        # The table by which an export without checksums is known, and whose date is the export's.
        self._unsigned: Path | None = None
        findings = about.with_name("findings.csv")
        if not is_file(about):
            header = b"result,published,ecosim,agrees,why\n"
            if is_file(findings) and header in findings.read_bytes()[:50]:
                self._unsigned = findings
        elif _MARK in (content := about.read_bytes()):
            rows = csv.reader(io.StringIO(content.decode("utf-8-sig", "replace"), newline=""))
            listed = (row for row in rows if len(row) == 2 and row[0].startswith(_LISTED))
            self._checksums = {item.removeprefix(_LISTED): checksum for item, checksum in listed}
        elif _is_own(content, ".csv"):
            self._unsigned = about

    def check(self, file: Path, content: bytes | None = None) -> None:
        """Raise unless this file can be written, with this content if it is known."""
        check_replaceable(file, content, partial(self._wrote, file, content))

    def write(self, contents: Mapping[Path, bytes], named: Path | None = None) -> list[Path]:
        """Write all the files, `about.csv` among them, or none. The user chose the name `named`."""
        chosen = {file: new for file, new in contents.items() if file not in (self.about, named)}
        folder = self.about.parent
        checksums = {name: old for name, old in self._checksums.items() if is_file(folder / name)}
        changed = dict(contents)
        for file, content in chosen.items():
            self.check(file, content)
            same = is_file(file) and file.read_bytes() == content
            if same and not self._wrote(file, content, content):
                del changed[file]  # the user's file stays theirs, though it equals ours
            else:
                checksums[file.name] = _checksum(content)
        rows = io.StringIO()
        csv.writer(rows, lineterminator="\n").writerows(
            (_LISTED + name, checksum) for name, checksum in checksums.items()
        )
        listing = rows.getvalue().encode("utf-8", "replace")
        changed[self.about] = signed(contents[self.about] + listing, ".csv")
        write_files(changed)
        return list(contents)

    def _wrote(self, file: Path, new: bytes | None, old: bytes) -> bool:
        if self._unsigned is None:
            return self._checksums.get(file.name) == _checksum(old)
        seconds_later = file.stat().st_mtime - self._unsigned.stat().st_mtime
        if file.suffix == ".png":  # figures were drawn after the tables were written
            return -60 < seconds_later < 600 and _is_own(old, ".png")
        alike = file.suffix != ".csv" or new is None or _first_heading(new) == _first_heading(old)
        return -60 < seconds_later < 2 and alike


def _first_heading(table: bytes) -> bytes:
    return re.split(rb"[,\n]", table.removeprefix(b"\xef\xbb\xbf"), maxsplit=1)[0]
