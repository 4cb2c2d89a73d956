"""Commands about steady states."""

from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.errors import InvalidValueError
from ecosim.formatting import plural, without_noise
from ecosim.progress import working
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

commands = typer.Typer()
Dynamics = Annotated[
    str | None,
    Option(metavar="map|ode", help="The yearly map or the ODE; by default, the model's own."),
]


@commands.command()
def equilibria(
    model: o.Model,
    fixed_effort: Annotated[
        bool, Option("--fixed-effort", help="Hold each fleet's effort at its start.")
    ] = False,
    dynamics: Dynamics = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find equilibria and cycles, and their stability."""
    with working("Searching"):
        web = load(model, settings)
        found = es.equilibria(web, fixed_effort=fixed_effort, dynamics=dynamics)

    def show() -> None:
        count = plural(len(found), "equilibrium", "equilibria")
        kind = "ODE" if found.dynamics == "ode" else "yearly map"
        say(f"{web.name}: {count} found for the {kind}", style="bold")
        if len(found):
            table = found.table.drop(columns=["stable", "interior"])
            table = table if web.fleets else table.drop(columns=["yield", "profit"])
            table.columns = table.columns.str.replace(
                r"^leading_(?=real$|imaginary$)", "eigenvalue_", regex=True
            )
            show_table(with_units(_without_round_off(table), web))
        for cycle in found.cycles:
            show_table(cycle.table, f"There is {cycle}")
        for sentence in (found.outcome, *found.notes):
            say(f"\n{sentence}")

    deliver(found, show, as_json, out, dynamics=found.dynamics, outcome=found.outcome)


@commands.command()
def follow(
    model: o.Model,
    vary: Annotated[
        list[str],
        Option(metavar="PATH=START:STOP", help="The parameter. Join paths with + to tie them."),
    ],
    dynamics: Dynamics = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Follow an equilibrium as a parameter changes, and find its bifurcations."""
    if len(vary) > 1:
        raise InvalidValueError("give --vary once. To tie paths, write PATH+PATH=START:STOP.")
    [(path, (start, stop))] = o.spans(vary, "--vary").items()
    with working("Following"):
        web = load(model, settings)
        paths = path if path in numbers_by_path(web) else path.split("+")
        branch = es.follow_equilibrium(web, paths, start, stop, dynamics=dynamics)

    def show() -> None:
        say(f"{web.name}: the equilibrium as {path} goes from {start:g} to {stop:g}", style="bold")
        show_table(_states(_thinned(branch.table).set_index("value"), web, "type"))
        if len(branch.events):
            events = branch.events.set_index("value")
            show_table(_states(events, web, "event", "bifurcation", "detail"), "Events")

    deliver(branch, show, as_json, out)


@commands.command()
def curve(
    model: o.Model,
    mix: Annotated[
        list[str] | None,
        Option(metavar="FLEET=SHARE", help="The fleets to vary; by default all, as they stand."),
    ] = None,
    max_effort: Annotated[
        float | None, Option(help="The end of the range; by default, collapse.")
    ] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show sustainable yield and profit against effort."""
    with working("Solving"):
        web = load(model, settings)
        result = es.yield_curve(web, o.numbers(mix, "--mix") or None, effort=max_effort)

    def show() -> None:
        columns = ["effort", "yield", "profit", "net_value", "biomass"]
        columns += [f"variables.{name}" for name in web.variables]
        say(f"{web.name}: steady states along one mix of effort", style="bold")
        show_table(with_units(_thinned(result.table)[[*columns, "stable"]], web))
        show_table(with_units(_without_round_off(result.marks[columns]), web))

    deliver(result, show, as_json, out)


@commands.command("reference-points")
def reference_points(
    model: o.Model,
    fbar: Annotated[
        list[str] | None,
        Option(metavar="[STOCK=]FIRST:LAST", help="Give F as the mean over these ages."),
    ] = None,
    spr: Annotated[
        list[float] | None, Option(help="Add the F at this spawning potential, such as 0.4.")
    ] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show F and B at MSY, MEY and collapse for each stock."""
    with working("Solving"):
        web = load(model, settings)
        if fbar and len(fbar) == 1 and "=" not in fbar[0]:
            ages: Any = o.whole_span(fbar[0], "--fbar")
        else:
            ages = {s: o.whole_span(text, "--fbar") for s, text in o.pairs(fbar, "--fbar").items()}
        result = es.reference_points(web, fbar=ages or None, spr=spr or ())

    def show() -> None:
        _show_by_stock(result.table, web, f"{web.name}: reference points")
        if web.variables:
            show_table(result.variables, "Variables")
        for note in result.notes:
            say(note)

    deliver(result, show, as_json, out)


@commands.command()
def advice(
    model: o.Model,
    others: Annotated[
        str,
        Option(metavar="held|absent|responding", help="How each assessment sees other species."),
    ] = "held",
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show what single-species advice does to the whole web."""
    with working("Solving"):
        web = load(model, settings)
        result = es.single_species_advice(web, others=others)

    def show() -> None:
        _show_by_stock(result.table, web, f"{web.name}: each stock's own advice, applied together")
        say(f"\nYield lost against the web's MSY: {cell(result.yield_lost)} {web.units.mass}/year")
        for note in result.notes:
            say(f"\n{note}")

    deliver(result, show, as_json, out, yield_lost=result.yield_lost)


def _show_by_stock(table: pd.DataFrame, web: FoodWeb, title: str) -> None:
    say(title, style="bold")
    turned = with_units(table.dropna(axis=1, how="all"), web).T
    show_table(turned.rename(index=lambda heading: heading.replace("\n", " ")))


def _without_round_off(table: pd.DataFrame) -> pd.DataFrame:
    """Open access earns a profit of zero, not of 3e-11."""
    money = table.filter(["profit", "net_value"])
    return table.assign(**without_noise(money, table["yield"].max())) if money.size else table


def _thinned(table: pd.DataFrame, rows: int = 10) -> pd.DataFrame:
    last = len(table) - 1
    return (
        table.iloc[sorted({row * last // rows for row in range(rows + 1)})] if last > 0 else table
    )


def _states(table: pd.DataFrame, web: FoodWeb, *first: str) -> pd.DataFrame:
    levels = table.filter(regex=r"^(biomass|variables)\.").columns
    return with_units(table[[*first, *levels, *["yield"] * bool(web.fleets)]], web)
