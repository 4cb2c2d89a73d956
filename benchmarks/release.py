"""Release 0.1.0 as a baseline. It is taken from git's history, and run in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

COMMIT = "7ded707"
NAME = "release 0.1.0"
CURRENT = Path(__file__).resolve().parent.parent


@cache
def _unpacked() -> tempfile.TemporaryDirectory:
    command = ["git", "archive", COMMIT, "ecosim"]
    archive = subprocess.run(command, cwd=CURRENT, capture_output=True, check=True).stdout
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder.name], check=True)
    return folder


def released() -> Path:
    """The folder that holds the release's package."""
    return Path(_unpacked().name)


def python(tree: Path, *arguments: str | Path, folder: Path | None = None) -> tuple[float, str]:
    """Run Python with the `ecosim` in `tree`. Gives the wall time, and what it printed."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=folder or scratch,
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        spent = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"{arguments} failed in {tree}:\n{done.stderr}")
    return spent, done.stdout


def measured(tree: Path, script: str) -> Any:
    """What a script prints as JSON on its last line, with the `ecosim` in `tree`."""
    return json.loads(python(tree, "-c", script)[1].splitlines()[-1])
