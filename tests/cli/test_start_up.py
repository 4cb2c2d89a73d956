import pkgutil
import subprocess
import sys
from importlib import import_module

from ecosim import cli
from ecosim.cli.commands import COMMANDS, name_of


def test_the_table_has_every_command():
    modules = (module.name for module in pkgutil.iter_modules(cli.__path__))
    written = {
        command.name or name_of(command.callback): name
        for name in modules
        if (group := getattr(import_module(f"ecosim.cli.{name}"), "commands", None))
        for command in group.registered_commands
    }
    assert written == {name: module for name, (module, _) in COMMANDS.items()}


def test_the_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "ecosim", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reference-points" in result.stdout
    assert "typer" in result.stderr
    assert "numpy" not in result.stderr
