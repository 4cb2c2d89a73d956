"""The command that fits a model to time series."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.progress import working

commands = typer.Typer()


@commands.command()
def fit(
    model: o.Model,
    data: Annotated[Path, Argument(metavar="DATA", help="A table with a year column.")],
    estimate: Annotated[
        list[str], Option(metavar="PATH[=START]", help="A parameter to estimate. Repeat for more.")
    ],
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=SERIES", help="Use this column as that series: Hare=hare.biomass."),
    ] = None,
    drive: Annotated[
        list[str] | None, Option(metavar="catch|effort|SERIES", help="Force this on the model.")
    ] = None,
    tie: Annotated[
        list[str] | None, Option(metavar="PATH=PATH", help="Keep one equal to the other.")
    ] = None,
    bounds: Annotated[list[str] | None, Option(metavar="PATH=LOW:HIGH")] = None,
    errors: Annotated[str, Option(metavar="lognormal|normal")] = "lognormal",
    one_step: Annotated[
        bool, Option("--one-step", help="Predict each year from the last one observed.")
    ] = False,
    starts: Annotated[int | None, Option(help="The number of searches.")] = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Estimate parameters from time series."""
    rough = [text for text in estimate if "=" in text]
    paths = [text.rpartition("=")[0].strip() or text for text in estimate]
    with working("Fitting"):
        web = load(model, [*(settings or ()), *rough])
        more: dict[str, Any] = o.given(
            columns=o.pairs(column, "--column"),
            drive=drive,
            tie=o.pairs(tie, "--tie"),
            bounds=o.spans(bounds, "--bounds"),
            starts=starts,
            seed=seed,
        )
        result = es.fit(web, es.read_table(data), paths, errors=errors, one_step=one_step, **more)

    def show() -> None:
        say(f"{web.name} fitted to {data.name}", style="bold")
        say(f"Log-likelihood {cell(result.log_likelihood)}, AIC {cell(result.aic)}")
        columns = ["estimate", "standard_error", "low", "high", "identified"]
        show_table(with_units(result.table[columns], web))
        show_table(result.sigma.rename("sigma").rename_axis("series").to_frame())
        if not out:
            say("\nAdd --out DIR to save the fitted model and the figure.")

    facts = {"log_likelihood": result.log_likelihood, "aic": result.aic, "sigma": result.sigma}
    deliver(result, show, as_json, out, **facts, converged=result.converged)
