"""Commands that look at a model and run it."""

import inspect
from typing import Annotated

import pandas as pd
import typer

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.continuing import Continued, save_continued
from ecosim.cli.models import Source, load, new_model_file
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.formatting import plural
from ecosim.model import Run
from ecosim.progress import working
from ecosim.web import FoodWeb
from ecosim.web.description import law_names

commands = typer.Typer()
ROWS_OF_YEARS = 10
MOST_COLUMNS = 12


@commands.command("list")
def list_models(as_json: o.Json = False) -> None:
    """List the catalog's models and their options."""
    rows = []
    for name, build in es.catalog.MODELS.items():
        about = " ".join((inspect.getdoc(build) or "").split(">>>")[0].replace("`", "").split())
        defaults = Source(name).defaults.items()
        listed = ",".join(f"{key}={str(option.default).lower()}" for key, option in defaults)
        rows.append({"model": name, "options": listed, "description": about})

    def show() -> None:
        for row in rows:
            say(":".join(filter(None, (row["model"], row["options"]))), style="bold")
            say(row["description"] + "\n")
        say("Options are shown at their defaults. Try: ecosim compare baltic:costs=low")

    deliver(Tables({"models": pd.DataFrame(rows)}), show, as_json, None)


@commands.command()
def show(
    model: o.Model, settings: o.Settings = None, as_json: o.Json = False, out: o.Out = None
) -> None:
    """Show a model's members, links and parameter paths."""
    web = load(model, settings)
    frames = _describe(web)

    def show_all() -> None:
        seasons = f", {web.seasons} seasons" if web.seasons > 1 else ""
        calendar = "" if web.first_year is None else f", from year {web.first_year}"
        say(f"{web.name}: {web.timing} timing{seasons}{calendar}", style="bold")
        for name, frame in frames.items():
            if name == "parameters":
                exact = frame["value"].map("{:.7g}".format)
                show_table(frame[["unit"]].assign(value=exact)[["value", "unit"]], most=None)
            elif len(frame):
                show_table(with_units(frame, web), most=None)

    tables = Tables(frames, web, drawn=web if web.species else None)
    deliver(tables, show_all, as_json, out, timing=web.timing)


def _patches(web: FoodWeb) -> pd.DataFrame:
    graph = web.patches
    rows = {name: (d["area"], d["habitat"], graph.degree(name)) for name, d in graph.nodes.items()}
    columns = ["area", "habitat", "neighbours"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="patch"), columns)


def _describe(web: FoodWeb) -> dict[str, pd.DataFrame]:
    def table(rows: list[tuple], *columns: str) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=list(columns)).set_index(columns[0])

    levels = web.trophic_levels()
    species = [
        (
            name,
            sum(cohort.biomass for cohort in stock.cohorts) if stock.cohorts else stock.biomass,
            levels[name],
            f"{stock.ages[0]}-{stock.ages[-1]}{'+' * stock.plus_group}" if stock.ages else "pool",
            law_names(stock),
        )
        for name, stock in web.species.items()
    ]
    fleets = [(name, fleet.effort, law_names(fleet)) for name, fleet in web.fleets.items()]
    links = [
        (f"{source}->{target}", link.kind, law_names(link)) for source, target, link in web.links()
    ]
    variables = [(name, level.value, level.unit) for name, level in web.variables.items()]
    acting = web.processes | web.policies | web.drivers
    rules = [(name, type(rule).__name__) for name, rule in acting.items()]
    return {
        "species": table(species, "species", "biomass", "trophic_level", "ages", "laws"),
        "fleets": table(fleets, "fleet", "effort", "laws"),
        "links": table(links, "link", "kind", "laws"),
        **({"variables": table(variables, "variable", "value", "unit")} if variables else {}),
        **({"patches": _patches(web)} if web.space else {}),
        "rules": table(rules, "rule", "kind"),
        "parameters": web.parameter_table(by_patch=False),
    }


@commands.command()
def run(
    model: o.Model,
    years: o.Years = 100,
    discount: o.Discount = 0.035,
    seed: o.Seed = None,
    noises: o.Noises = None,
    by_season: Annotated[
        bool, typer.Option("--by-season", help="Give the tables and figure for each season.")
    ] = False,
    continued: Continued = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
    force: o.Force = False,
) -> None:
    """Simulate a model, with its fleets and policies as given."""
    continued = continued and new_model_file(continued, force)
    web = load(model, settings, noises)
    with working("Running"):
        history = es.simulate(web, years, seed=seed)
    npv = {of: history.npv(discount, of=of) for of in ("net_value", "profit", "tax")}
    others = ("consumer_surplus", "damage", "nonmarket", "process_value")
    npv |= {of: value for of in others if (value := history.npv(discount, of=of))}

    def show() -> None:
        seeded = "" if history.seed is None else f", seed {history.seed}"
        say(f"{web.name}: {plural(years, 'year')}{seeded}", style="bold")
        (show_seasons if by_season else show_years)(history)
        values = ", ".join(f"{of.replace('_', ' ')} {cell(value)}" for of, value in npv.items())
        say(f"\nPresent values at {100 * discount:g}% ({web.units.money}): {values}")
        for fleet, chokes in history.choke_species.items():
            for species, count in chokes[chokes != ""].value_counts().items():
                say(f"The quota on {species} stops {fleet} in {plural(count, 'year')}.")
        for name, year in history.extinctions.items():
            say(f"{name} dies out in year {year}.")

    facts = {"years": years, "discount": discount, "npv": npv, "extinctions": history.extinctions}
    deliver(history.by_season if by_season else history, show, as_json, out, **facts)
    if continued:
        save_continued(history.continued(), continued, quietly=as_json)


def show_seasons(history: Run) -> None:
    """Print the same as `show_years`, for each season of a run's last year."""
    for variables in (("biomass", "variables", "effort"), ("catch", "profit")):
        frames = [getattr(history.by_season, name).add_prefix(f"{name}.") for name in variables]
        table = with_units(pd.concat(frames, axis=1).tail(history.web.seasons), history.web)
        if table.size:
            show_table(table.rename(columns=lambda name: name.replace("/year", "")), most=None)


def show_years(history: Run) -> None:
    """Print stocks, variables, effort, catch and profit in about ten of a run's years."""
    web, last = history.web, len(history.biomass) - 1
    many = len(web.species) + len(web.fleets) + len(web.variables) > MOST_COLUMNS
    step = max(1, -(-last // (3 if many else ROWS_OF_YEARS)))
    for variables in (("biomass", "variables", "effort"), ("catch", "profit")):
        frames = [getattr(history, name).add_prefix(f"{name}.") for name in variables]
        if "effort" in variables:
            idle = (history.capacity > 1.001 * history.effort).any()
            frames.append(history.capacity.loc[:, idle].add_prefix("capacity."))
        table = with_units(pd.concat(frames, axis=1), web)
        table = (
            table.iloc[sorted({*range(0, len(table), step), len(table) - 1})]
            if len(table)
            else table
        )
        if many:
            table = table.T.rename(index=lambda name: name.replace("\n", " "))
            table = table.add_prefix("year ")
        if table.size:
            show_table(table, most=200)
