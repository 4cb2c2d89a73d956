"""Commands for the classroom: the papers, the report and the app."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.comparing import verdict
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver, print_json
from ecosim.cli.terminal import say, say_unwrapped, show_table
from ecosim.files import file_to_write
from ecosim.io.provenance import check_alone
from ecosim.progress import working
from ecosim.reproduce import PAPERS, Reproduction
from ecosim.reproduce import reproduce as recompute
from ecosim.viz.app import serve

commands = typer.Typer()


@commands.command()
def reproduce(
    paper: Annotated[
        str | None,
        Argument(metavar="PAPER", help="pope, skonhoft, ozgun, ravensbeck or bang; or all five."),
    ] = None,
    as_json: o.Json = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", file_okay=False, help="Save each paper's tables and figures there."),
    ] = None,
) -> None:
    """Recompute the published results, beside the papers'."""
    results = []
    for key in [paper] if paper else PAPERS:
        with working(f"Reproducing {key}"):
            results.append(recompute(key, out=out))
        if not as_json:
            _show_findings(results[-1])
    files = [file for result in results for file in result.files]
    if as_json:
        findings = Tables({result.paper: result.table for result in results})
        print_json(findings, papers={r.paper: r.citation for r in results}, files=files)
    elif out:
        say_unwrapped(f"Saved {len(files)} files in {out}")


def _show_findings(result: Reproduction) -> None:
    table = result.table
    reasons = {why: n for n, why in enumerate(table["why"][~table["agrees"]].unique(), 1)}
    verdicts = [f"no ({reasons[why]})" if why in reasons else "yes" for why in table["why"]]
    say(result.citation, style="bold")
    show_table(table.drop(columns="why").assign(agrees=verdicts), most=None)
    for why, number in reasons.items():
        say(f"\n({number}) {why}")
    say(f"\n{table['agrees'].sum()} of {len(table)} results agree.\n")


@commands.command()
def report(
    model: o.Model,
    years: o.Years = 40,
    discount: o.Discount = 0.035,
    start: o.Start = None,
    pulses: o.Pulses = False,
    runs: o.Runs = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for NAME-report.html, or a file's name.")
    ] = Path(),
) -> None:
    """Write one HTML page on a model and its regimes."""
    with working("Comparing regimes") as task:
        web = load(model, settings, noises)
        if out.suffix.lower() in (".html", ".htm"):
            file = file_to_write(out)
        else:
            check_alone(file := out / f"{o.file_stem(web.name)}-report.html")
        options = {"pulses": pulses, "runs": runs, "seed": seed, "progress": task.update}
        begin = o.regime_name(start) if start else None
        comparison = es.compare(web, years, discount, start=begin, **options)  # type: ignore[arg-type]
    with working("Writing"):
        es.report(comparison, file)
    summary = Tables({"comparison": comparison.table}, web, comparison.seed)
    saved = f"Saved {file}"
    deliver(summary, lambda: say_unwrapped(saved), as_json, None, file=file, **verdict(comparison))


@commands.command()
def app(
    model: Annotated[str | None, Argument(metavar="MODEL", help=o.MODEL_HELP)] = None,
    port: Annotated[int, Option(min=0, max=65535, help="On this machine; 0 picks one.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
    settings: o.Settings = None,
) -> None:
    """Explore a model in the browser."""
    web = load(model or "baltic", settings) if model or settings else None
    serve(web, port=port, open_browser=browser)
