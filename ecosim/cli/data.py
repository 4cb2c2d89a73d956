"""Commands that make model files: from a starter, from tables, or by fitting."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import cell, say, say_unwrapped, show_table, working
from ecosim.cli.units import with_units
from ecosim.errors import InvalidValueError, check_choice
from ecosim.files import atomic_path

if TYPE_CHECKING:
    from ecosim.web import FoodWeb

commands = typer.Typer()
importers = typer.Typer(
    rich_markup_mode=None,
    no_args_is_help=True,
    help="Make a model file from Ecopath files, edges or diets.",
)
commands.add_typer(importers, name="import")

Force = Annotated[bool, Option("--force", help="Replace the model file if it exists.")]
Target = Annotated[
    Path | None, Option(metavar="FILE", help="The model file to write; by default NAME.toml.")
]
Name = Annotated[str | None, Option(help="The web's name.")]
SpeciesTable = Annotated[Path | None, Option(metavar="FILE", help="A row for each species.")]
AgesTable = Annotated[Path | None, Option(metavar="FILE", help="A row for each age.")]


@commands.command()
def new(
    file: Annotated[Path, Argument(metavar="FILE")] = Path("my_web.toml"),
    model: Annotated[
        str | None, Option("--from", metavar="MODEL", help="Start from this model instead.")
    ] = None,
    settings: o.Settings = None,
    force: Force = False,
    as_json: o.Json = False,
) -> None:
    """Write a commented model file to start from."""
    from ecosim.io.modelfile import starter_text, to_text

    if settings and not model:
        raise InvalidValueError("--set needs --from MODEL. Edit the starter file instead.")
    file = _free(file, force)
    text = to_text(load(model, settings)) if model else starter_text(file.stem)
    with atomic_path(file) as scratch:
        scratch.write_text(text, encoding="utf-8")
    message = f"Wrote {file}. Edit it, and then try: ecosim compare {file}"
    deliver(Tables({}), lambda: say_unwrapped(message), as_json, None, file=file)


def _free(file: Path, force: bool) -> Path:
    """The path of a new model file, which must not take the place of someone's work unasked."""
    if file.is_dir():
        raise InvalidValueError(f'"{file}" is a folder. Name a file, such as my_web.toml.')
    file = file if file.suffix else file.with_suffix(".toml")
    if file.exists() and not force:
        raise InvalidValueError(f'"{file}" already exists. Choose another name, or add --force.')
    return file


@importers.command()
def ecopath(
    model: Annotated[Path, Argument(metavar="GROUPS", help="Rpath's table of groups.")],
    diet: Annotated[Path, Argument(metavar="DIET", help="Rpath's diet matrix.")],
    stanzas: Annotated[Path | None, Option(metavar="FILE", help="The table of stanzas.")] = None,
    stanza_groups: Annotated[Path | None, Option(metavar="FILE", help="Their groups.")] = None,
    prices: Annotated[
        str | None, Option(metavar="NUMBER|FILE", help="One price, or a table of group and price.")
    ] = None,
    cost_shares: Annotated[
        str | None, Option(metavar="NUMBER|FILE", help="Cost over revenue, for all or by fleet.")
    ] = None,
    vulnerability: Annotated[float | None, Option(help="Of the foraging arenas: 2.")] = None,
    name: Name = None,
    to: Target = None,
    force: Force = False,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Balance an Ecopath model, and convert it."""
    balanced = es.read_ecopath(model, diet, stanzas=stanzas, stanza_groups=stanza_groups, name=name)
    if not as_json:  # first, since it shows what is wrong with a model that will not convert
        show_table(balanced.table[["trophic_level", "biomass", "pb", "qb", "ee"]].dropna(how="all"))
    economics = {"prices": _number_or_file(prices), "cost_shares": _number_or_file(cost_shares)}
    web = balanced.to_web(**o.given(**economics, vulnerability=vulnerability))
    _save(web, balanced.tables(), to, force, as_json, out)


def _number_or_file(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@importers.command()
def edges(
    file: Annotated[Path, Argument(metavar="FILE", help="A table with a row for each link.")],
    prey: Annotated[str | None, Option(metavar="COLUMN", help="Who is eaten.")] = None,
    predator: Annotated[str | None, Option(metavar="COLUMN", help="Who eats.")] = None,
    share: Annotated[str | None, Option(metavar="COLUMN", help="The share of the diet.")] = None,
    species: SpeciesTable = None,
    ages: AgesTable = None,
    name: Name = None,
    to: Target = None,
    force: Force = False,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Convert a list of who eats whom."""
    columns = {"prey": prey, "predator": predator, "share": share}
    web = es.web_from_edges(file, **columns, species=species, ages=ages, name=name)
    _save(web, {}, to, force, as_json, out)


@importers.command()
def diet(
    file: Annotated[Path, Argument(metavar="FILE", help="A labelled diet matrix.")],
    predators: Annotated[str, Option(metavar="columns|rows", help="Where the predators are.")],
    species: SpeciesTable = None,
    ages: AgesTable = None,
    name: Name = None,
    to: Target = None,
    force: Force = False,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Convert a diet matrix."""
    web = es.web_from_diet(file, predators=predators, species=species, ages=ages, name=name)
    _save(web, {}, to, force, as_json, out)


def _save(
    web: "FoodWeb", tables: dict, to: Path | None, force: bool, as_json: bool, out: Path | None
) -> None:
    file = _free(to or (out or Path()) / f"{o.file_stem(web.name)}.toml", force)
    es.save(web, file)
    counts = {"species": len(web.species), "fleets": len(web.fleets), "links": len([*web.links()])}

    def show() -> None:
        say_unwrapped(f"\nWrote {file}: " + ", ".join(f"{n:,} {of}" for of, n in counts.items()))
        say_unwrapped(f"Try: ecosim {'compare' if web.fleets else 'run'} {file}")

    result = Tables(tables | {"parameters": web.parameter_table()}, web, drawn=web)
    deliver(result, show, as_json, out, file=file, **counts)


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
    check_choice("kind of errors", errors, ("lognormal", "normal"))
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
