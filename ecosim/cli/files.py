"""Commands that make model files: from a starter, or from other people's tables."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import say_unwrapped, show_table
from ecosim.errors import InvalidValueError
from ecosim.files import atomic_path
from ecosim.io.modelfile import starter_text, to_text

commands = typer.Typer()
Force = Annotated[bool, Option("--force", help="Replace the model file if it exists.")]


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


def _file(about: str) -> Any:
    return Option(metavar="FILE", help=about)


def _column(about: str) -> Any:
    return Option(metavar="COLUMN", help=f"Edge list: {about}")


@commands.command("import")
def import_web(
    file: Annotated[
        Path, Argument(metavar="FILE", help="Ecopath's groups, an edge list, or a diet matrix.")
    ],
    diet: Annotated[Path | None, Argument(metavar="DIET", help="Ecopath's diets.")] = None,
    prices: Annotated[
        str | None, Option(metavar="NUMBER|FILE", help="Ecopath: one price, or a table by group.")
    ] = None,
    cost_shares: Annotated[
        str | None, Option(metavar="NUMBER|FILE", help="Ecopath: cost / revenue, or so by fleet.")
    ] = None,
    vulnerability: Annotated[float | None, Option(help="Ecopath: of all prey; 2.")] = None,
    stanzas: Annotated[Path | None, _file("Ecopath: the table of stanzas.")] = None,
    stanza_groups: Annotated[Path | None, _file("Ecopath: the stanzas' groups.")] = None,
    prey: Annotated[str | None, _column("who is eaten.")] = None,
    predator: Annotated[str | None, _column("who eats.")] = None,
    share: Annotated[str | None, _column("the share of the diet.")] = None,
    predators: Annotated[
        str | None, Option(metavar="columns|rows", help="Diet matrix: where the predators are.")
    ] = None,
    species: Annotated[Path | None, _file("Edge list or matrix: a row for each species.")] = None,
    ages: Annotated[Path | None, _file("Edge list or matrix: a row for each age.")] = None,
    name: Annotated[str | None, Option(help="The web's name.")] = None,
    to: Annotated[Path | None, _file("The model file to write; by default NAME.toml.")] = None,
    force: Force = False,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Make a model file from Ecopath files or other tables.

    Two files are an Ecopath model in Rpath's layout. One is an edge list, or with --predators a
    diet matrix.
    """
    economics = o.given(
        prices=_number_or_file(prices),
        cost_shares=_number_or_file(cost_shares),
        vulnerability=vulnerability,
    )
    stages = o.given(stanzas=stanzas, stanza_groups=stanza_groups)
    columns = o.given(prey=prey, predator=predator, share=share)
    traits = o.given(species=species, ages=ages)
    tables = {}
    if diet:
        o.refuse(columns | traits | o.given(predators=predators), "an Ecopath model")
        balanced = es.read_ecopath(file, diet, name=name, **stages)
        if not as_json:  # first, since it shows what is wrong with a model that will not convert
            groups = balanced.table[["trophic_level", "biomass", "pb", "qb", "ee"]]
            show_table(groups.dropna(how="all"), most=None)
        web, tables = balanced.to_web(**economics), balanced.tables()
    elif predators:
        o.refuse(economics | stages | columns, "a diet matrix")
        web = es.web_from_diet(file, predators=predators, name=name, **traits)
    else:
        o.refuse(economics | stages, "an edge list. An Ecopath model is two files")
        web = es.web_from_edges(file, name=name, **columns, **traits)

    saved = _free(to or (out or Path()) / f"{o.file_stem(web.name)}.toml", force)
    es.save(web, saved)
    counts: dict[str, Any] = {
        "species": len(web.species),
        "fleets": len(web.fleets),
        "links": len([*web.links()]),
    }

    def show() -> None:
        say_unwrapped(f"\nWrote {saved}: " + ", ".join(f"{n:,} {of}" for of, n in counts.items()))
        say_unwrapped(f"Try: ecosim {'compare' if web.fleets else 'run'} {saved}")

    result = Tables(tables | {"parameters": web.parameter_table()}, web, drawn=web)
    deliver(result, show, as_json, out, file=saved, **counts)


def _number_or_file(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
