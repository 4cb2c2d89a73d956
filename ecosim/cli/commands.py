"""The table of commands. Only the one that is run is imported, so that `--help` is quick."""

import time
from collections.abc import Collection
from importlib import import_module
from typing import Annotated

import typer

from ecosim.version import __version__

COMMANDS = {
    "list": ("describing", "List the catalog's models and their options."),
    "show": ("describing", "Show a model's members, links and parameter paths."),
    "run": ("describing", "Simulate a model, with its fleets and policies as given."),
    "compare": ("comparing", "Set open access beside the sole owner."),
    "taxes": ("managing", "Find the taxes that lead open access to the optimum."),
    "policy": ("managing", "Find the best settings of a model's policies."),
    "elasticities": ("managing", "Show how sensitive an outcome is to each parameter."),
    "map": ("space", "Show stocks and effort in each patch, and draw maps."),
    "reserves": ("space", "Find the best marine reserve of each size."),
    "optimise": ("optimising", "Find MSY, MEY, the Nash point or the sole owner's plan."),
    "feedback": ("strategies", "Find the best harvest rule under noise."),
    "mse": ("strategies", "Test harvest rules by management strategy evaluation."),
    "frontier": ("optimising", "Show what each floor under a stock costs."),
    "cooperation": ("optimising", "Show what fleets gain together, and which coalitions hold."),
    "equilibria": ("steady", "Find equilibria and cycles, and their stability."),
    "follow": ("steady", "Follow an equilibrium as a parameter changes."),
    "curve": ("steady", "Show sustainable yield and profit against effort."),
    "reference-points": ("steady", "Show F and B at MSY, MEY and collapse for each stock."),
    "advice": ("steady", "Show what single-species advice does to the whole web."),
    "ensemble": ("batches", "Run a model many times under uncertainty."),
    "sweep": ("batches", "Simulate or optimise over a grid or table of cases."),
    "new": ("files", "Write a commented model file to start from."),
    "import": ("files", "Make a model file from Ecopath, an assessment or tables."),
    "fit": ("fitting", "Estimate parameters from time series."),
    "reproduce": ("teaching", "Recompute the published results, beside the papers'."),
    "report": ("teaching", "Write one HTML page on a model and its regimes."),
    "app": ("teaching", "Explore a model in the browser."),
    "game": ("playing", "Run the commons game for a class, or play it alone."),
}
"""Each command's module in this folder, and its line in the help, in the order of the help."""


def application(wanted: Collection[str] = COMMANDS) -> typer.Typer:
    """The `ecosim` command. Commands that are not `wanted` are only listed."""
    # Without markup, a name such as "[red]" in a message stays text.
    app = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_options)
    began = time.monotonic()  # the imports are part of the wait
    for name, (module, summary) in COMMANDS.items():
        if name in wanted:
            from ecosim.cli.preparing import prepared

            found = import_module(f"ecosim.cli.{module}").commands.registered_commands
            (command,) = (c for c in found if name == (c.name or name_of(c.callback)))
            run = prepared(command.callback, summary.rstrip("."), began)
            app.command(name, short_help=summary)(run)
        else:
            app.command(name, short_help=summary)(lambda: None)
    return app


def name_of(function: object) -> str:
    """The name that a function has as a command."""
    return getattr(function, "__name__", "").replace("_", "-")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ecosim {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Simulate, analyse and optimise fished food webs. Try: ecosim compare baltic"""
