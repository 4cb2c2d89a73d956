"""The command that compares regimes."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import ecosim as es
from ecosim.analysis.regimes import Comparison
from ecosim.analysis.regimes.regimes import default_regimes
from ecosim.analysis.regimes.summary import summary, title
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import say, show_table
from ecosim.errors import EcosimWarning
from ecosim.io.provenance import check_alone
from ecosim.progress import working

commands = typer.Typer()


@commands.command()
def compare(
    model: o.Model,
    years: o.Years = 40,
    discount: o.Discount = 0.035,
    regime: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Show only these: as-given, open-access, nash, optimal-taxes, best-constant, "
            "best-path, best-rule.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None, Option(metavar="MODEL", help="Add another model, run as it is given.")
    ] = None,
    keep_stocks: Annotated[
        bool | None,
        Option(
            "--keep-stocks/--mine-stocks",
            help="The owner must leave the starting stocks, or may leave nothing. By default it "
            "leaves the long-run optimum.",
            show_default=False,
        ),
    ] = None,
    start: o.Start = None,
    pulses: o.Pulses = False,
    max_effort: o.MaxEffort = None,
    runs: o.Runs = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    figure: Annotated[
        bool, Option(help="Save the figure as NAME-compare.png, unless --json or --out is given.")
    ] = True,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Set open access beside the sole owner."""
    wants_figure = figure and not as_json and not out
    with working("Comparing regimes") as task, warnings.catch_warnings():
        warnings.filterwarnings("ignore", '.*" has no result', EcosimWarning)  # it is in the notes
        web = load(model, settings, noises)
        beside = Path(f"{o.file_stem(web.name)}-compare.png") if wants_figure else None
        if beside:
            check_alone(beside)
        names = [o.regime_name(name) for name in regime or default_regimes(web)]
        regimes: dict[str, Any] = {name: name for name in names}
        regimes |= {other: load(other, None, noises) for other in against or ()}
        result = es.compare(
            web,
            years,
            discount,
            regimes if regime or against else None,
            keep_stocks=keep_stocks,
            pulses=pulses,
            max_effort=o.limit(max_effort, "--max-effort"),
            runs=runs,
            seed=seed,
            progress=task.update,
            start=o.regime_name(start) if start else None,
        )
    deliver(
        result,
        lambda: _show_comparison(result),
        as_json,
        out,
        figure=beside if result.runs else None,
        years=years,
        discount=discount,
        objective=result.objective,
        benchmark=result.benchmark,
        headline=result.headline,
        **verdict(result),
    )


def verdict(result: Comparison) -> dict[str, Any]:
    """Whether every regime has a result, and if not which, as `deliver` takes them."""
    failed = ", ".join(f'"{name}"' for name in result.table.index[~result.table["converged"]])
    return {"converged": not failed, "failure": f"no result for {failed}. The notes say why."}


def _show_comparison(result: Comparison) -> None:
    say(title(result), style="bold")
    say(result.headline)
    show_table(summary(result), most=None, numeric=True)
    for note in result.notes:
        say(f"\n{note}")
