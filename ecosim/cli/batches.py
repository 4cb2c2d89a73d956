"""Commands that run a model many times."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from typer import Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import Source, load
from ecosim.cli.optimising import OPTIMISERS, build_optimiser
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import say, show_table
from ecosim.cli.units import with_units
from ecosim.errors import EcosimError, InvalidValueError, check_choice
from ecosim.formatting import plural
from ecosim.limits import check_memory
from ecosim.web.description import numbers_by_path

commands = typer.Typer()
CONNECT_SECONDS = 10
Workers = Annotated[int | None, Option(help="Local processes; by default, all cores if it pays.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler: tcp://HOST:PORT.")
]


@commands.command()
def ensemble(
    model: o.Model,
    years: o.Years = 50,
    runs: int = 1000,
    seed: o.Seed = None,
    discount: o.Discount = 0.035,
    noises: o.Noises = None,
    draw: Annotated[
        list[str] | None,
        Option(metavar="PATH=LOW:HIGH", help="Draw a parameter evenly from a range, for each run."),
    ] = None,
    below: Annotated[
        list[str] | None,
        Option(metavar="SPECIES=MASS", help="The limit for risk; by default a tenth of the start."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Run a model many times under uncertainty."""
    web = load(model, settings, noises)
    limits = o.numbers(below, "--below") or None
    for name in limits or ():
        web.node(name, es.Species)
    parameters = {path: _uniform(path, *span) for path, span in o.spans(draw, "--draw").items()}
    with _client(scheduler) as client:
        result = es.ensemble(
            web,
            years,
            runs,
            seed,
            discount=discount,
            parameters=parameters,
            workers=workers,
            client=client,
        )
    risk = result.risk(limits)

    def show() -> None:
        size = f"{plural(runs, 'run')} of {plural(years, 'year')}"
        say(f"{web.name}: {size}, seed {result.seed}", style="bold")
        wanted = ("npv", "final_biomass", "final_variables", "mean_catch", "mean_effort")
        table = result.table[[name for name in result.table if name.partition(".")[0] in wanted]]
        spread = with_units(table, web).describe(percentiles=[0.05, 0.5, 0.95]).T
        spread.index = spread.index.str.replace("\n", " ").str.replace("npv", "NPV", n=1)
        show_table(spread[["mean", "5%", "50%", "95%"]])
        title = "Runs below " + ("the limit" if limits else "a tenth of the starting biomass")
        if web.species:
            show_table(risk.map("{:.1%}".format).to_frame(), title)
        if runs > 1 and (result.table.nunique() == 1).all():
            say("\nNothing in this model is uncertain. Add --noise or --draw.")

    tables = Tables(result.tables() | {"risk": risk.to_frame()}, web, result.seed, drawn=result)
    deliver(tables, show, as_json, out, years=years, runs=runs, discount=discount)


def _uniform(path: str, low: float, high: float) -> Any:
    from scipy.stats import uniform

    if low >= high:
        raise InvalidValueError(f"--draw {path} needs LOW below HIGH; got {low:g}:{high:g}.")
    return uniform(low, high - low)


@commands.command()
def sweep(
    model: o.Model,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="PATH=VALUES",
            help="A parameter or catalog option, and 1,2,5 or START:STOP:COUNT. Repeat for a grid.",
        ),
    ] = None,
    cases: Annotated[
        Path | None, Option(metavar="FILE", help="A table with a column for each path.")
    ] = None,
    optimiser: Annotated[
        str | None, Option(metavar=OPTIMISERS, help="Optimise each case, instead of simulating.")
    ] = None,
    years: Annotated[int | None, Option(help="The horizon: 40.")] = None,
    discount: Annotated[
        float | None, o.discount_option("The yearly rate: 0.035, or 0 for mey.")
    ] = None,
    runs: Annotated[int | None, Option(help="Replicates of each case.")] = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", file_okay=False, help="Save there, and resume if interrupted."),
    ] = None,
) -> None:
    """Simulate or optimise over a grid or table of cases."""
    source = Source(model, settings, noises)
    web = source()
    if bool(vary) == bool(cases):
        raise InvalidValueError("give either --vary PATH=VALUES or --cases FILE.")
    grid = {name: _values(source, name, text) for name, text in o.pairs(vary, "--vary").items()}
    table = es.read_table(cases) if cases else grid
    known = [*numbers_by_path(web), *source.defaults, *["optimiser.discount"] * bool(optimiser)]
    for name in table:
        check_choice("parameter", name, known)
    task: dict[str, Any]
    if optimiser:
        optimiser = optimiser.lower()
        task = {"optimiser": build_optimiser(optimiser, years=years, discount=discount)}
    else:
        task = {"years": 40, "discount": 0.035} | o.given(years=years, discount=discount)
    with _client(scheduler) as client:
        frame = es.sweep(
            source if source.defaults.keys() & set(table) else web,
            table,
            **task,
            runs=runs,
            seed=seed,
            workers=workers,
            client=client,
            out=out and out / "chunks",
        )
    failed = frame[frame["error"] != ""]

    def show() -> None:
        say(f"{web.name}: {plural(frame['case'].nunique(), 'case')}", style="bold")
        wanted = ("npv", "value", "run", "final_biomass", "final_variables", "mean_effort")
        columns = [name for name in frame if name.partition(".")[0] in wanted]
        summary = frame.set_index("case")[[*frame.attrs["swept"], *columns]]
        units = web.parameter_table()["unit"].to_dict()
        if optimiser:
            worth = web.units.mass if optimiser == "msy" else web.units.money
            units["value"] = worth if optimiser in ("constant", "path") else f"{worth}/year"
        show_table(with_units(summary, web, **units), most=30)
        if len(failed):
            show_table(failed.set_index("case")[["error"]], f"{len(failed):,} failed", most=5)

    drawn = frame if len(table.keys()) <= 2 and len(failed) < len(frame) else None
    tables = Tables({"sweep": frame}, web, frame.attrs["seed"], drawn)
    reason = next(iter(failed["error"]), "")
    failure = f"{len(failed):,} of {plural(len(frame), 'case')} failed. The first: {reason}"
    deliver(tables, show, as_json, out, failure=failure, failed=len(failed), converged=failed.empty)


def _values(source: Source, name: str, text: str) -> list[Any]:
    culprit = f"each value of --vary {name}"
    texts = [part.strip() for part in text.split(",")]
    if ":" in text:
        parts = [o.number(part, culprit) for part in text.split(":")]
        if len(parts) != 3 or parts[2] < 1 or not parts[2].is_integer():
            raise InvalidValueError(f'a range is START:STOP:COUNT, such as 0:1:11; got "{text}".')
        check_memory(100 * parts[2], f"a sweep of {parts[2]:,.0f} cases", "Ask for fewer.")
        texts = [f"{value:.15g}" for value in np.linspace(parts[0], parts[1], int(parts[2]))]
    if name in source.defaults:
        return [source.option(name, part) for part in texts]
    return [o.number(part, culprit) for part in texts]


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise EcosimError('--scheduler needs ecosim[cluster]: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EcosimError(f'no Dask scheduler answers at "{address}": {error}') from None
    with client:
        yield client
