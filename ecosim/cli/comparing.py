"""The command that compares regimes."""

import re
import warnings
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

import ecosim as es
from ecosim.analysis.regimes import Comparison
from ecosim.analysis.regimes.regimes import NASH, default_regimes
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import say, show_table
from ecosim.errors import EcosimWarning
from ecosim.formatting import plural, without_noise
from ecosim.io.provenance import check_alone
from ecosim.progress import working

commands = typer.Typer()
MOST_NAMES = 15
HEADINGS = {NASH: "Nash"}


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
            "best-path.",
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
        warnings.filterwarnings("ignore", '".*" has no result', EcosimWarning)  # it is in the notes
        web = load(model, settings, noises)
        beside = Path(f"{o.file_stem(web.name)}-compare.png") if wants_figure else None
        if beside:
            check_alone(beside)
        names = [re.sub("[-_]", " ", name.lower()) for name in regime or default_regimes(web)]
        regimes: dict[str, Any] = {name: name for name in names}
        regimes |= {other: load(other, None, noises) for other in against or ()}
        result = es.compare(
            web,
            years,
            discount,
            regimes,
            keep_stocks=keep_stocks,
            pulses=pulses,
            max_effort=o.limit(max_effort, "--max-effort"),
            runs=runs,
            seed=seed,
            progress=task.update,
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
        **verdict(result),
    )


def verdict(result: Comparison) -> dict[str, Any]:
    """Whether every regime has a result, and if not which, as `deliver` takes them."""
    failed = ", ".join(f'"{name}"' for name in result.table.index[~result.table["converged"]])
    return {"converged": not failed, "failure": f"no result for {failed}. The notes say why."}


def _show_comparison(result: Comparison) -> None:
    table, units = result.table, result.web.units
    worth = f"catch, {units.mass}" if result.objective == "yield" else units.money
    labels = {
        "npv": "NPV",
        "npv_low": "5% of runs below",
        "npv_high": "5% of runs above",
        "rent_lost": "rent lost",
        "stock_lost": "stock lost",
    }
    parts = {
        "profit": "private profit",
        "tax": "tax revenue",
        "damage": "damage",
        "nonmarket": "non-market value",
    }
    present = [part for part in parts if part in table and table[part].abs().max() > 0]
    if present != ["profit"]:  # otherwise NPV is the profit
        labels |= {part: parts[part] for part in present}
    if len(table) == 1:
        del labels["rent_lost"], labels["stock_lost"]
    values = table[[column for column in labels if column in table]].rename(columns=labels)
    caught = result.mean_catch.loc[:, result.mean_catch.max() > 0]
    sections = {
        f"Present value ({worth})": without_noise(values),
        f"Final biomass ({units.mass})": result.final_biomass,
        f"Mean effort ({units.effort})": result.mean_effort.apply(without_noise),
        f"Mean catch ({units.mass}/year)": caught.apply(without_noise),
    }
    rows: list[tuple[str, Any]] = []
    for title, frame in sections.items():
        if frame.size:
            rows.append((title, [""] * len(table)))
        rows += [(f"  {name}", column) for name, column in _most_varied(frame).items()]
        if frame.shape[1] > MOST_NAMES:
            rows.append((f"  and {frame.shape[1] - MOST_NAMES} that vary less", [""] * len(table)))
    if "risk" in table:
        rows.append(("Risk of collapse", table["risk"].map("{:.1%}".format, na_action="ignore")))
    rows.append(("Extinctions", table["extinctions"].replace("", "none").where(table["converged"])))
    if not table["converged"].all():
        rows.append(("Converged", table["converged"]))

    seeded = "" if result.seed is None else f", seed {result.seed}"
    years, rate = plural(result.years, "year"), f"{100 * result.discount:g}%"
    say(f"{result.web.name}: {years}, discounted at {rate}{seeded}", style="bold")
    cells = [list(row) for _, row in rows]
    headings = [HEADINGS.get(name, name) for name in table.index]
    show_table(pd.DataFrame(cells, [name for name, _ in rows], headings, dtype=object), most=None)
    for note in result.notes:
        say(f"\n{note}")


def _most_varied(frame: pd.DataFrame) -> pd.DataFrame:
    variation = ((frame.max() - frame.min()) / frame.abs().max()).fillna(0)
    return frame.loc[:, variation.rank(method="first", ascending=False) <= MOST_NAMES]
