"""What every command does before its own work."""

import functools
from pathlib import Path
from typing import Any

from ecosim.files import as_path
from ecosim.progress import working


def prepared(command: Any) -> Any:
    """The command, with ~ expanded in its paths and its progress shown."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        given |= {name: as_path(path) for name, path in given.items() if isinstance(path, Path)}
        # A command with no result to print is a server, which never finishes.
        with working("Working", shown="as_json" in given):
            command(**given)

    return run
