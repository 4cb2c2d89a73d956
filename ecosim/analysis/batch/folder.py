"""The output folder: finished chunks, and a record of the work they belong to."""

import json
import zipfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.analysis.batch.chunk import Chunk
from ecosim.errors import FileFormatError, InvalidValueError
from ecosim.files import atomic_path
from ecosim.version import __version__

RECORD = "batch.json"


class Folder:
    """Chunks as NumPy archives of numbers and text. Reading one never runs code."""

    def __init__(self, path: str | PathLike[str]) -> None:
        if not isinstance(path, str | PathLike):
            raise InvalidValueError(f"out must be the path of a folder; got {path!r}.")
        self.path = Path(path)
        self.record = self._read_record()

    def _read_record(self) -> dict[str, Any]:
        file = self.path / RECORD
        if not file.exists():
            if any(self.path.glob("chunks/*.npz")):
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

    def claim(self, work: dict[str, Any], chunk_size: int) -> int:
        """Record the work, or raise if the folder holds other work. Gives its chunk size."""
        work = {"ecosim version": __version__, **work}
        if not self.record:
            self.record = {**work, "chunk_size": chunk_size}
            with atomic_path(self.path / RECORD) as scratch:
                scratch.write_text(json.dumps(self.record, indent=2), encoding="utf-8")
        for what, value in work.items():
            if self.record.get(what) != value:
                raise InvalidValueError(
                    f'"{self.path}" holds results for a different {what}, so they cannot be '
                    "resumed. Choose another folder, or empty this one."
                )
        return self.record["chunk_size"]

    def _file(self, rows: range) -> Path:
        return self.path / "chunks" / f"{rows.start:09}-{rows.stop:09}.npz"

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
        except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
            return None
