"""The `ecosim` command."""

import atexit
import gc
import io
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from ecosim.cli.commands import application
from ecosim.errors import EcosimError, EcosimWarning

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit with 1 if it fails or does not converge, and 2 if it is mistyped."""
    words = sys.argv[1:] if arguments is None else arguments
    name = next((word for word in words if not word.startswith("-")), "")
    if arguments is None:
        _collect_garbage_rarely()
    app = application([name])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may not have every name's letters
    with warnings.catch_warnings():
        warnings.simplefilter("default", EcosimWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="ecosim")
        except (EcosimError, OSError, MemoryError) as error:
            message = _explain(error).replace("force=True", "--force")
            _complain("Error", message + _flags_for(message, app, name))
            sys.exit(1)


def _collect_garbage_rarely() -> None:
    """The process is ours, and searching its imports for garbage, even as it ends, is wasted."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and not isinstance(error, EcosimError):
        return f'cannot use "{error.filename}": {error.strerror}. Choose another place.'
    return str(error) or type(error).__name__


def _flags_for(message: str, app: typer.Typer, name: str) -> str:
    """The command's own spelling of the Python keywords, such as prey=, that a message names."""
    group: Any = typer.main.get_command(app)
    command = group.commands.get(name, group)
    options = {flag: option for option in command.params for flag in option.opts}
    hints = []
    for keyword in dict.fromkeys(re.findall(r"(?<![\w.\"-])([a-z_]+)=", message)):
        flag = "--" + keyword.replace("_", "-")
        if option := options.get(flag) or options.get(flag.removesuffix("s")):
            hints.append(f"{keyword}= is {option.opts[0]} {option.metavar or ''}".strip())
    return f" Here, {' and '.join(hints)}." if hints else ""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _complain("Warning", str(message))


def _complain(kind: str, message: str) -> None:
    from ecosim.cli.terminal import complain  # which loads pandas

    complain(kind, message)
