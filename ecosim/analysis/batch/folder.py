"""The output folder: `batch.json`, which identifies the work, and `chunks/`, its finished runs."""

import json
import zipfile
import zlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.analysis.batch.chunk import Chunk
from ecosim.errors import FileFormatError, InvalidValueError
from ecosim.files import FilePath, as_path, atomic_path, is_file

RECORD = "batch.json"
DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


class Folder:
    """Chunks as NumPy archives of numbers and text. Reading one never runs code."""

    def __init__(self, path: FilePath) -> None:
        if not isinstance(path, str | PathLike):
            raise InvalidValueError(f"out must be the path of a folder; got {path!r}.")
        self.path = as_path(path or ".")
        self.record = self._read_record()

    def _read_record(self) -> dict[str, Any]:
        file = self.path / RECORD
        if not is_file(file):
            if self._names():
                raise FileFormatError(
                    f'"{self.path}" holds chunks, but no {RECORD} to say of what. '
                    "Choose another folder."
                )
            return {}
        try:
            record = json.loads(file.read_bytes())
            sound = record["chunk_size"] >= 1 and isinstance(record["chunk_size"], int)
            sound = sound and isinstance(record["seed"], int | None)
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            sound = False
        if not sound:
            raise FileFormatError(f'"{file}" is damaged. Choose another folder, or empty this one.')
        return record

    def write_record(self, record: dict[str, Any]) -> None:
        """Say what work the folder holds."""
        with atomic_path(self.path / RECORD) as scratch:
            scratch.write_text(json.dumps(record, indent=2), encoding="utf-8")
        self.record = record

    def _names(self) -> set[str]:
        try:
            return {file.name for file in self.path.glob("chunks/[!.]*.npz")}
        except OSError:  # writing there will say what is wrong with the path
            return set()

    def _file(self, rows: range) -> Path:
        return self.path / "chunks" / f"{rows.start:09}-{rows.stop:09}.npz"

    def finished(self, chunks: Iterable[range]) -> list[range]:
        """Those of the chunks that have a file."""
        names = self._names()
        return [rows for rows in chunks if self._file(rows).name in names]

    def save(self, rows: range, chunk: Chunk) -> None:
        """Write a chunk whole, or not at all."""
        labels = [list(chunk.summary), list(chunk.yearly), list(chunk.errors.items())]
        text = np.frombuffer(json.dumps([*labels, chunk.warnings]).encode(), dtype=np.uint8)
        summary = np.array(list(chunk.summary.values()))
        with atomic_path(self._file(rows)) as scratch:
            np.savez(scratch, *chunk.yearly.values(), summary=summary, labels=text)

    def load(self, rows: range) -> Chunk | None:
        """The saved chunk, or None if it is missing or damaged, and so must be computed."""
        try:
            with self._file(rows).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                summary, yearly, errors, warnings = json.loads(saved["labels"].tobytes())
                return Chunk(
                    len(rows),
                    dict(zip(summary, saved["summary"].reshape(-1, len(rows)), strict=True)),
                    {name: saved[f"arr_{i}"] for i, name in enumerate(yearly)},
                    dict(errors),
                    warnings,
                )
        except DAMAGE:
            return None
