"""Commands that run one optimiser."""

import inspect
from typing import Annotated, Any

import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.describing import show_years
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.errors import check_choice
from ecosim.optimise import Optimiser, Solution
from ecosim.progress import working
from ecosim.web.paths import objective_unit

commands = typer.Typer()
OPTIMISERS = "msy|mey|nash|constant|path"
PLANNED: dict[str, Any] = {"years": 40, "discount": 0.035}


def build_optimiser(name: str, **options: Any) -> Optimiser:
    """The optimiser of this name, with those of its options that were given."""
    name, options = name.lower(), o.given(**options)
    check_choice("optimiser", name, OPTIMISERS.split("|"))
    kind = {"msy": es.MSY, "mey": es.MEY, "nash": es.Nash}.get(name, es.SoleOwner)
    o.refuse(options.keys() - inspect.signature(kind).parameters.keys(), name)
    return kind(**PLANNED | options, effort=name) if kind is es.SoleOwner else kind(**options)


@commands.command()
def optimise(
    model: o.Model,
    optimiser: Annotated[
        str,
        Option(
            metavar=OPTIMISERS,
            help="A steady state, or the sole owner's constant effort or path.",
        ),
    ] = "mey",
    years: Annotated[int | None, Option(help="The horizon of constant and path: 40.")] = None,
    discount: Annotated[
        float | None, o.discount_option("The yearly rate: 0 for mey, 0.035 for constant and path.")
    ] = None,
    objective: Annotated[str | None, Option(metavar="net_value|profit|yield")] = None,
    max_effort: o.MaxEffort = None,
    max_change: Annotated[
        list[str] | None, Option(metavar="[FLEET=]EFFORT", help="The most that a year may change.")
    ] = None,
    smoothing: Annotated[
        float | None, Option(help="Discourage pulses; 1 gives a gradual path.")
    ] = None,
    keep_stocks: Annotated[
        bool, Option("--keep-stocks", help="No stock may end below its start.")
    ] = False,
    min_biomass: o.MinBiomass = None,
    max_fraction: Annotated[
        list[str] | None, Option(metavar="[SPECIES=]SHARE", help="The most fished in a year.")
    ] = None,
    effort_ratio: Annotated[
        list[str] | None, Option(metavar="FLEET=SHARE", help="Tie efforts in a ratio.")
    ] = None,
    control: Annotated[
        list[str] | None,
        Option(metavar="PATH=LOW:HIGH", help="Choose this parameter too, between two bounds."),
    ] = None,
    by_season: Annotated[
        bool, Option("--by-season", help="Choose the effort in each season.")
    ] = False,
    starts: Annotated[int | None, Option(help="The number of searches; 1 is quickest.")] = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find MSY, MEY, the Nash point or the sole owner's plan."""
    with working("Optimising") as task:
        web = load(model, settings)
        chosen = build_optimiser(
            optimiser,
            years=years,
            discount=discount,
            objective=objective,
            max_effort=o.limit(max_effort, "--max-effort"),
            max_change=o.limit(max_change, "--max-change"),
            smoothing=smoothing,
            keep_stocks=keep_stocks or None,
            min_biomass=o.numbers(min_biomass, "--min-biomass"),
            max_fraction=o.limit(max_fraction, "--max-fraction"),
            effort_ratio=o.numbers(effort_ratio, "--effort-ratio"),
            controls=o.spans(control, "--control"),
            by_season=by_season or None,
            starts=starts,
            seed=seed,
            progress=task.update,
        )
        best = chosen.solve(web)
    facts: dict[str, Any] = {
        "optimiser": repr(chosen),
        "objective": best.objective,
        "value": best.value,
    }
    if best.controls.size:
        facts["controls"] = {path: values.tolist() for path, values in dict(best.controls).items()}
    deliver(best, lambda: _show(best, chosen), as_json, out, **facts, converged=best.converged)


def _show(best: Solution, optimiser: Optimiser) -> None:
    web = best.web
    say(f"{web.name}: {optimiser!r}", style="bold")
    if not best.converged:
        say("The search did not converge. These numbers are NOT an optimum.")
    unit = objective_unit(web.units, best.objective)
    what = best.objective.replace("_", " ")
    if best.steady:
        say(f"Steady {what}: {cell(best.value)} ({unit}/year)")
    else:
        say(f"Present value of {what}: {cell(best.value)} ({unit})")
    for note in best.notes:
        say(note)
    if web.fleets:
        show_table(with_units(best.table, web), "" if best.steady else "An average year")
    for table in best._levels():
        if table.size:
            show_table(table)
    stocks = best.biomass.rename("biomass").rename_axis("species").to_frame()
    if not best.steady:
        show_years(best.run)
        return
    if not web.species:
        return
    stocks = with_units(stocks.assign(catch=best.run.catch.iloc[0]), web)
    if best.shadow_prices is not None:
        stocks[f"shadow price\n({unit}/{web.units.mass})"] = best.shadow_prices
    show_table(stocks)


@commands.command()
def frontier(
    model: o.Model,
    species: Annotated[str, typer.Argument(metavar="SPECIES", help="The stock to protect.")],
    points: int = 11,
    discount: o.Discount = 0.0,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show what each floor under a stock costs."""
    with working("Optimising"):
        web = load(model, settings)
        result = es.frontier(web, species, points=points, optimiser=es.MEY(discount))

    def show() -> None:
        table = result.table.rename_axis(f"floor\n({web.units.mass})")
        yearly = f"{web.units.money}/year"
        say(f"{web.name}: the best steady state with a floor under {species}", style="bold")
        show_table(with_units(table, web, value=yearly, loss=yearly))

    solved = result.table["converged"]
    failure = f"no optimum was found under {(~solved).sum()} of the {len(solved)} floors."
    deliver(result, show, as_json, out, failure=failure, converged=bool(solved.all()))


@commands.command()
def cooperation(
    model: o.Model,
    discount: o.Discount = 0.0,
    years: Annotated[
        int | None, Option(help="Play paths over this horizon, not steady states.")
    ] = None,
    max_effort: o.MaxEffort = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show what fleets gain together, and which coalitions hold."""
    web = load(model, settings)
    result = es.cooperation(web, discount, years, max_effort=o.limit(max_effort, "--max-effort"))

    def show() -> None:
        unit = web.units.money + ("" if years else "/year")
        what = f"present values over {years} years" if years else "profit in the steady state"
        say(f"{web.name}: {what}, at {100 * discount:g}% ({unit})", style="bold")
        for table in result.tables().values():
            show_table(table.rename(columns=lambda name: name.replace("_", " ")))
        say("\n" + " ".join(result.notes))

    deliver(result, show, as_json, out, discount=discount, years=years)
