"""Commands that make model files: from a starter, or from other people's tables."""

import shutil
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load, new_model_file
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import say_unwrapped, show_table
from ecosim.errors import InvalidValueError, check_choice
from ecosim.files import atomic_path, is_folder
from ecosim.formatting import plural
from ecosim.io.account import collect
from ecosim.io.assessments import web_from_assessment
from ecosim.io.assessments.inputs import is_assessment
from ecosim.io.formats import format_of
from ecosim.io.modelfile import starter_text, to_text
from ecosim.io.webs import web_from_pajek
from ecosim.progress import working
from ecosim.web import FoodWeb

commands = typer.Typer()
_CURVES = {
    "beverton-holt": "BevertonHolt",
    "ricker": "Ricker",
    "hockey-stick": "HockeyStick",
    "constant": "ConstantRecruitment",
}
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
    file = new_model_file(file, force)
    text = to_text(load(model, settings)) if model else starter_text(file.stem)
    with atomic_path(file) as scratch:
        scratch.write_text(text, encoding="utf-8")
    message = f"Wrote {file}. Edit it, and then try: ecosim compare {file}"
    deliver(Tables({}), lambda: say_unwrapped(message), as_json, None, file=file)


def _file(about: str) -> Any:
    return Option(metavar="FILE", help=about)


def _column(about: str) -> Any:
    return Option(metavar="COLUMN", help=f"Edge list: {about}")


@commands.command("import")
def import_web(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table, a Pajek or Ecopath file, or a folder.")
    ],
    diet: Annotated[Path | None, Argument(metavar="DIET", help="Ecopath's diets.")] = None,
    prices: Annotated[
        str | None,
        Option(metavar="NUMBER|FILE", help="One price; for Ecopath, or a table by group."),
    ] = None,
    cost_shares: Annotated[
        str | None, Option(metavar="NUMBER|FILE", help="Cost / revenue; for Ecopath, or by fleet.")
    ] = None,
    vulnerability: Annotated[
        str | None,
        Option(metavar="NUMBER|FILE", help="Ecopath: of all links, or by predator or link."),
    ] = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="Ecopath: the scenario of the vulnerabilities.")
    ] = None,
    separate_stanzas: Annotated[
        bool, Option("--separate-stanzas", help="Ecopath: make each stanza a pool of its own.")
    ] = False,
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
    names: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of --species that names them.")
    ] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    reverse: Annotated[
        bool, Option("--reverse", help="Pajek: arcs run from predator to prey.")
    ] = False,
    numbers: Annotated[Path | None, _file("Assessment: stock numbers by year and age.")] = None,
    fishing_mortality: Annotated[Path | None, _file("Assessment: F by year and age.")] = None,
    terminal_f: Annotated[
        float | None, Option(help="Assessment with only catches: the last year's F, for a VPA.")
    ] = None,
    years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="Assessment: the years to average.")
    ] = None,
    recruitment: Annotated[
        str | None, Option(metavar="CURVE", help=f"Assessment: {', '.join(_CURVES)}.")
    ] = None,
    name: Annotated[str | None, Option(help="The web's name.")] = None,
    to: Annotated[Path | None, _file("The model file to write; by default NAME.toml.")] = None,
    force: Force = False,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Make a model file from other files, and say what in them was used, left out and assumed.

    One table is an edge list, or with --predators a diet matrix. Two are an Ecopath model in
    Rpath's layout. A folder is a stock assessment, or the tables of an Ecopath model.
    """
    money = o.given(prices=_number_or_file(prices), cost_shares=_number_or_file(cost_shares))
    economics = money | o.given(vulnerability=_number_or_file(vulnerability))
    stages = o.given(stanzas=stanzas, stanza_groups=stanza_groups, scenario=scenario)
    pools = o.given(separate_stanzas=separate_stanzas or None)
    columns = o.given(prey=prey, predator=predator, share=share)
    traits = o.given(species=species, ages=ages, names=names)
    layout = o.given(sheet=sheet, decimal=decimal)
    matrix, arcs = o.given(predators=predators), o.given(reverse=reverse or None)
    stock = o.given(
        numbers=numbers,
        fishing_mortality=fishing_mortality,
        terminal_f=terminal_f,
        years=years,
        recruitment=recruitment,
    )
    every = economics | stages | pools | columns | traits | layout | matrix | arcs | stock

    def allow(options: dict[str, Any], task: str) -> None:
        o.refuse(every.keys() - options.keys(), task)

    balanced, kind, advice = None, format_of(file), ""
    with working("Importing"), collect(hold_warnings=not as_json) as account:
        if not diet and is_assessment(file):
            allow(money | stock, "a stock assessment")
            web = _assessed(file, name or _stock_name(file), **money, **stock)
        elif diet or is_folder(file) or kind in ("access", "eiixml"):
            allow(economics | stages | pools, "an Ecopath model")
            balanced = es.read_ecopath(file, diet, name=name, **stages)
            if not as_json and not balanced.unbalanced.empty:  # as it may well be refused
                _show_balance(balanced)
            web = balanced.to_web(**economics, stanzas="separate" if pools else "linked")
            if web.fleets and not any(fleet.cost for fleet in web.fleets.values()):
                needed = "--prices 1 " * (prices is None and balanced.prices.empty)
                advice = f"Effort costs nothing. For EwE's default economics, import with {needed}"
                advice += "--cost-shares 0.8, or give tables of your own."
        elif kind == "lowestoft":
            raise InvalidValueError(
                f'"{file}" is one Lowestoft file of an assessment, and a model needs them all. '
                "Import their folder or index file, or read this one with es.read_lowestoft."
            )
        elif kind == "pajek":
            allow(traits | arcs, "a Pajek file")
            direction = "predator->prey" if reverse else "prey->predator"
            web = web_from_pajek(file, direction=direction, name=name, **traits)
        elif predators:
            allow(matrix | traits | layout, "a diet matrix")
            web = es.web_from_diet(file, name=name, **matrix, **traits, **layout)
        else:
            allow(columns | traits | layout, "an edge list")
            web = es.web_from_edges(file, name=name, **columns, **traits, **layout)
        saved = new_model_file(to or (out or Path()) / f"{o.file_stem(web.name)}.toml", force)
        es.save(web, saved)
        tables = balanced.tables() if balanced else {}
        if as_json or out:
            tables |= {"parameters": web.parameter_table(), "account": account.table()}

    counts: dict[str, Any] = {
        "species": len(web.species),
        "fleets": len(web.fleets),
        "links": len([*web.links()]),
    }

    def show() -> None:
        sizes = [
            f"{counts['species']:,} species",
            *(plural(counts[f"{of}s"], of) for of in ("fleet", "link")),
        ]
        say_unwrapped(f"Wrote {saved}: {', '.join(sizes)}\n")
        say_unwrapped(account.text(shutil.get_terminal_size().columns, f'"{file}"'))
        if balanced and balanced.unbalanced.empty:
            _show_balance(balanced)
        say_unwrapped(f"\n{advice}" if advice else "")
        say_unwrapped(f"Try: ecosim {'compare' if web.fleets else 'run'} {saved}")

    deliver(Tables(tables, web, drawn=web), show, as_json, out, file=saved, **counts)


def _show_balance(model: "es.Ecopath") -> None:
    """The groups that are out of balance, and then those that are landed most."""
    table = model.table.assign(excess=model.unbalanced)
    table = table.sort_values(["excess", "landings"], ascending=False, kind="stable")
    columns = ["trophic_level", "biomass", "pb", "qb", "ee", "landings"]
    show_table(table[columns], repr(model).partition("\n")[0], most=max(8, len(model.unbalanced)))


def _stock_name(path: Path) -> str:
    """That of the assessment's folder."""
    return (path.resolve() if is_folder(path) else path.resolve().parent).name


def _assessed(
    folder: Path,
    name: str,
    prices: float | str = 1.0,
    cost_shares: Any = 0.0,
    years: str | None = None,
    recruitment: str | None = None,
    **options: Any,
) -> FoodWeb:
    if recruitment is not None:
        check_choice("recruitment curve", recruitment, _CURVES)
    return web_from_assessment(
        folder,
        name=name,
        price=prices,
        cost_share=cost_shares,
        years=o.whole_span(years, "--years"),
        recruitment=getattr(es, _CURVES[recruitment]) if recruitment else None,
        **options,
    )


def _number_or_file(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
