"""The `ecosim` command."""

import gc
import io
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ecosim.cli import (
    batches,
    comparing,
    describing,
    files,
    fitting,
    managing,
    optimising,
    steady,
    teaching,
)
from ecosim.cli.preparing import prepared
from ecosim.cli.terminal import complain
from ecosim.errors import EcosimError, EcosimWarning
from ecosim.version import __version__

__all__ = ["main"]

# Without markup, a name such as "[red]" in a message stays text.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for group in (
    describing,
    comparing,
    managing,
    optimising,
    steady,
    batches,
    files,
    fitting,
    teaching,
):
    for registered in group.commands.registered_commands:
        registered.callback = prepared(registered.callback)
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ecosim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Simulate, analyse and optimise fished food webs. Try: ecosim compare baltic"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit with 1 if it fails or does not converge, and 2 if it is mistyped."""
    if arguments is None:
        gc.freeze()  # the process is ours, and sweeping its imports for garbage only costs time
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may not have every name's letters
    with warnings.catch_warnings():
        warnings.simplefilter("default", EcosimWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="ecosim")
        except (EcosimError, OSError, MemoryError) as error:
            message = _explain(error).replace("force=True", "--force")
            complain("Error", message + _flags_for(message, arguments or sys.argv[1:]))
            sys.exit(1)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and not isinstance(error, EcosimError):
        return f'cannot use "{error.filename}": {error.strerror}. Choose another place.'
    return str(error) or type(error).__name__


def _flags_for(message: str, arguments: Sequence[str]) -> str:
    """The command's own spelling of the Python keywords, such as prey=, that a message names."""
    group: Any = typer.main.get_command(app)
    command = group.commands.get(next(iter(arguments), ""), group)
    options = {flag: option for option in command.params for flag in option.opts}
    hints = []
    for keyword in dict.fromkeys(re.findall(r"(?<![\w.\"-])([a-z_]+)=", message)):
        flag = "--" + keyword.replace("_", "-")
        if option := options.get(flag) or options.get(flag.removesuffix("s")):
            hints.append(f"{keyword}= is {option.opts[0]} {option.metavar or ''}".strip())
    return f" Here, {' and '.join(hints)}." if hints else ""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("Warning", str(message))
