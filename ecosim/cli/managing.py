"""Commands about who manages a web: comparisons, taxes, policies, and what outcomes hang on."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.describing import show_years
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import cell, say, show_table, working
from ecosim.cli.units import with_units
from ecosim.errors import EcosimWarning

if TYPE_CHECKING:
    from ecosim.analysis.regimes import Comparison

commands = typer.Typer()
MOST_NAMES = 15
Runs = Annotated[int | None, Option(help="Use an ensemble of this many runs, and their mean.")]
Pulses = Annotated[bool, Option("--pulses", help="Let the best path jump between extremes.")]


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
    pulses: Pulses = False,
    max_effort: o.MaxEffort = None,
    runs: Runs = None,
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
    with working("Comparing regimes") as progress, warnings.catch_warnings():
        from ecosim.analysis.regimes.regimes import default_regimes

        warnings.filterwarnings("ignore", '".*" has no result', EcosimWarning)  # it is in the notes
        web = load(model, settings, noises)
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
            progress=progress,
        )
    beside = figure and not as_json and not out and result.runs
    deliver(
        result,
        lambda: _show_comparison(result),
        as_json,
        out,
        figure=Path(f"{o.file_stem(web.name)}-compare.png") if beside else None,
        years=years,
        discount=discount,
        objective=result.objective,
        benchmark=result.benchmark,
        converged=bool(result.table["converged"].all()),
    )


def _show_comparison(result: "Comparison") -> None:
    import pandas as pd

    table, units = result.table, result.web.units
    worth = f"catch, {units.mass}" if result.objective == "yield" else units.money
    labels = {
        "npv": "NPV",
        "npv_low": "5% of runs below",
        "npv_high": "5% of runs above",
        "rent_lost": "rent lost",
        "stock_lost": "stock lost at the end",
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
    sections = {
        f"Present value ({worth})": values.mask(values.abs() < 1e-9 * values.abs().max().max(), 0),
        f"Final biomass ({units.mass})": result.final_biomass,
        f"Mean effort ({units.effort})": result.mean_effort,
        f"Mean catch ({units.mass}/year)": result.mean_catch.loc[:, result.mean_catch.max() > 0],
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
    rate = f"{100 * result.discount:g}%"
    say(f"{result.web.name}: {result.years} years, discounted at {rate}{seeded}", style="bold")
    cells = [list(row) for _, row in rows]
    show_table(
        pd.DataFrame(cells, [name for name, _ in rows], table.index, dtype=object), most=None
    )
    for note in result.notes:
        say(f"\n{note}")


def _most_varied(frame: Any) -> Any:
    variation = ((frame.max() - frame.min()) / frame.abs().max()).fillna(0)
    return frame.loc[:, variation.rank(method="first", ascending=False) <= MOST_NAMES]


@commands.command()
def taxes(
    model: o.Model,
    discount: o.Discount = 0.0,
    on: Annotated[str, Option(metavar="effort|landings", help="What is taxed.")] = "effort",
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find the taxes that lead open access to the optimum."""
    with working("Finding taxes"):
        web = load(model, settings)
        result = es.optimal_taxes(web, discount, on=on)

    def show() -> None:
        say(f"{web.name}: optimal taxes on {on}, discounted at {100 * discount:g}%", style="bold")
        show_table(with_units(result.table, web))
        verdict = "settles on" if result.verified else "does NOT settle on"
        title = f"In {len(result.run.catch):,} years, taxed open access {verdict} the optimum"
        gap = result.stocks["gap"].map("{:.3%}".format)
        show_table(with_units(result.stocks.assign(gap=gap), web), title)

    deliver(result, show, as_json, out, discount=discount, converged=result.verified)


@commands.command()
def policy(
    model: o.Model,
    vary: Annotated[
        list[str], Option(metavar="PATH=LOW:HIGH", help="A parameter to choose, and its range.")
    ],
    years: o.Years = 100,
    discount: o.Discount = 0.035,
    objective: Annotated[str, Option(metavar="net_value|profit|yield|tax")] = "net_value",
    runs: Runs = None,
    min_biomass: o.MinBiomass = None,
    max_risk: Annotated[
        float | None, Option(help="The share of runs that may breach a floor, or collapse.")
    ] = None,
    seed: o.Seed = 0,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find the best settings of a model's policies."""
    with working("Searching"):
        web = load(model, settings, noises)
        best = es.BestPolicy(
            o.spans(vary, "--vary"),
            years,
            discount,
            objective=objective,
            runs=runs,
            min_biomass=o.numbers(min_biomass, "--min-biomass") or None,
            max_risk=max_risk,
            seed=seed,
        ).solve(web)

    def show() -> None:
        unit = web.units.mass if objective == "yield" else web.units.money
        say(f"{web.name}: NPV {cell(best.value)} ({unit}) over {years} years", style="bold")
        if best.risk >= 0:
            say(f"Risk: {best.risk:.1%}")
        numbers = web.numbers_by_path()
        units = [web.units.spell(numbers[path][0].domain.unit) for path in best.parameters.index]
        show_table(best.parameters.to_frame().assign(unit=units))
        show_years(best.run)

    deliver(best, show, as_json, out, value=best.value, risk=best.risk, converged=best.converged)


@commands.command()
def elasticities(
    model: o.Model,
    outcome: Annotated[
        str, Option(help="net_value, profit, yield, tax, or such as final_biomass.cod.")
    ] = "net_value",
    years: o.Years = 40,
    discount: o.Discount = 0.035,
    seed: o.Seed = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show how much an outcome hangs on each parameter."""
    with working("Differentiating"):
        web = load(model, settings)
        result = es.elasticities(web, outcome, years=years, discount=discount, seed=seed)

    def show() -> None:
        say(f"{web.name}: {outcome} is {cell(result.value)} ({result.unit})", style="bold")
        say("An elasticity is its change in percent when a parameter rises by 1%.")
        show_table(result.table, most=25)

    deliver(result, show, as_json, out, outcome=outcome, value=result.value)
