"""Commands that look at a model and run it."""

import inspect

import pandas as pd
import typer

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import Source, load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.formatting import plural
from ecosim.laws.base import Law
from ecosim.model import Run
from ecosim.progress import working
from ecosim.web import FoodWeb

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
        say(f"{web.name}: {web.timing} timing", style="bold")
        for name, frame in frames.items():
            if name == "parameters":
                exact = frame["value"].map("{:.7g}".format)
                show_table(frame[["unit"]].assign(value=exact)[["value", "unit"]], most=None)
            elif len(frame):
                show_table(with_units(frame, web), most=None)

    deliver(Tables(frames, web, drawn=web), show_all, as_json, out, timing=web.timing)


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
            _laws(stock),
        )
        for name, stock in web.species.items()
    ]
    fleets = [(name, fleet.effort, _laws(fleet)) for name, fleet in web.fleets.items()]
    links = [
        (f"{source}->{target}", link.kind, _laws(link)) for source, target, link in web.links()
    ]
    rules = [(name, type(rule).__name__) for name, rule in (web.policies | web.drivers).items()]
    return {
        "species": table(species, "species", "biomass", "trophic_level", "ages", "laws"),
        "fleets": table(fleets, "fleet", "effort", "laws"),
        "links": table(links, "link", "kind", "laws"),
        "rules": table(rules, "rule", "kind"),
        "parameters": web.parameter_table(),
    }


def _laws(part: object) -> str:
    return ", ".join(type(law).__name__ for law in vars(part).values() if isinstance(law, Law))


@commands.command()
def run(
    model: o.Model,
    years: o.Years = 100,
    discount: o.Discount = 0.035,
    seed: o.Seed = None,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Simulate a model, with its fleets and policies as given."""
    web = load(model, settings, noises)
    with working("Running"):
        history = es.simulate(web, years, seed=seed)
    npv = {of: history.npv(discount, of=of) for of in ("net_value", "profit", "tax")}

    def show() -> None:
        seeded = "" if history.seed is None else f", seed {history.seed}"
        say(f"{web.name}: {plural(years, 'year')}{seeded}", style="bold")
        show_years(history)
        values = ", ".join(f"{of.replace('_', ' ')} {cell(value)}" for of, value in npv.items())
        say(f"\nPresent values at {100 * discount:g}% ({web.units.money}): {values}")
        for name, year in history.extinctions.items():
            say(f"{name} dies out in year {year}.")

    facts = {"years": years, "discount": discount, "npv": npv, "extinctions": history.extinctions}
    deliver(history, show, as_json, out, **facts)


def show_years(history: Run) -> None:
    """Print stocks, effort, catch and profit in about ten of a run's years."""
    web, last = history.web, len(history.biomass) - 1
    many = len(web.species) + len(web.fleets) > MOST_COLUMNS
    step = max(1, -(-last // (3 if many else ROWS_OF_YEARS)))
    for variables in (("biomass", "effort"), ("catch", "profit")):
        frames = [getattr(history, name).add_prefix(f"{name}.") for name in variables]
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
