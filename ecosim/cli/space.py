"""Commands for webs over patches: maps, and the search for reserves."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import say, say_unwrapped, show_table
from ecosim.cli.units import with_units
from ecosim.formatting import plural
from ecosim.model.patch_runs import patches_of
from ecosim.progress import working

commands = typer.Typer()


@commands.command("map")
def map_patches(
    model: o.Model,
    years: o.Years = 40,
    reserve: Annotated[
        list[str] | None, Option(metavar="PATCH", help="Close a patch. Repeat it for more.")
    ] = None,
    picture: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the last year's maps, or animate a .gif or .html."),
    ] = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Simulate a model over patches, and show stocks and effort in each."""
    web = load(model, settings, noises)
    patches_of(web)
    if reserve:
        web = web.with_members(es.Reserve("--reserve", reserve))
    with working("Running"):
        run = es.simulate(web, years, seed=seed)
    names = ["biomass", *(["effort", "catch", "profit"] if web.fleets and years else [])]
    frames = {f"{name}_by_patch": run.by_patch(name) for name in names}
    year = min(frame.index[-1] for frame in frames.values())
    columns = (
        frame.loc[year].unstack(0, sort=False).add_prefix(f"{name}.")
        for name, frame in zip(names, frames.values(), strict=True)
    )
    last = pd.concat(columns, axis=1)

    def show() -> None:
        say(f"{web.name}: {plural(len(last), 'patch', 'patches')} in year {year}", style="bold")
        show_table(with_units(last, web))

    deliver(Tables({"patches": last, **frames}, web, run.seed, (run, "map")), show, as_json, out)
    if picture:
        with working("Drawing"):
            if picture.suffix.lower() in (".gif", ".html"):
                es.animate(run, picture)
            else:
                es.plot(run, "map", path=picture)
        if not as_json:
            say_unwrapped(f"Saved {picture}")


@commands.command()
def reserves(
    model: o.Model,
    years: o.Years = 40,
    discount: o.Discount = 0.035,
    regime: Annotated[str, Option(help='"open access", "as given" or "owner".')] = "open access",
    objective: Annotated[str, Option(metavar="net_value|profit|yield")] = "net_value",
    size: Annotated[
        list[int] | None, Option(help="A number of patches to close. Repeat it for more.")
    ] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find the best marine reserve of each size."""
    web = load(model, settings)
    search = es.best_reserves(
        web, years, discount, regime=regime, objective=objective, sizes=size or None
    )

    def show() -> None:
        say(f"{web.name}: the best reserves for {objective} ({regime})", style="bold")
        shown = search.table.drop(columns=["exhaustive", *["value"] * (objective == "net_value")])
        show_table(with_units(shown, web), most=None)
        if not search.table["exhaustive"].all():
            say("Some sizes had too many reserves to try them all, so a better one may exist.")

    deliver(search, show, as_json, out, best_size=search.best_size)
