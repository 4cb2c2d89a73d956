"""Commands about policy: taxes, the best settings, and sensitivity analysis."""

from typing import Annotated

import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.describing import show_years
from ecosim.cli.models import load
from ecosim.cli.results import deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.formatting import plural
from ecosim.progress import working
from ecosim.web.description import numbers_by_path
from ecosim.web.paths import objective_unit

commands = typer.Typer()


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

    failure = "the taxes do not lead open access to the optimum."
    deliver(
        result, show, as_json, out, failure=failure, discount=discount, converged=result.verified
    )


@commands.command()
def policy(
    model: o.Model,
    vary: Annotated[
        list[str], Option(metavar="PATH=LOW:HIGH", help="A parameter to choose, and its range.")
    ],
    years: o.Years = 100,
    discount: o.Discount = 0.035,
    objective: Annotated[str, Option(metavar="net_value|profit|yield|tax")] = "net_value",
    runs: o.Runs = None,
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
            seed=seed or 0,
        ).solve(web)

    def show() -> None:
        unit = objective_unit(web.units, objective)
        span = plural(years, "year")
        say(f"{web.name}: NPV {cell(best.value)} ({unit}) over {span}", style="bold")
        if best.risk >= 0:
            say(f"Risk: {best.risk:.1%}")
        numbers = numbers_by_path(web)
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
    """Show how sensitive an outcome is to each parameter."""
    with working("Differentiating"):
        web = load(model, settings)
        result = es.elasticities(web, outcome, years=years, discount=discount, seed=seed)

    def show() -> None:
        say(f"{web.name}: {outcome} is {cell(result.value)} ({result.unit})", style="bold")
        say("An elasticity is its change in percent when a parameter rises by 1%.")
        show_table(result.table, most=25)

    deliver(result, show, as_json, out, outcome=outcome, value=result.value)
