"""One self-contained HTML page about a web."""

from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ecosim.analysis.regimes import Comparison, compare
from ecosim.analysis.regimes.summary import summary
from ecosim.errors import InvalidValueError
from ecosim.files import file_to_write, write_files
from ecosim.io.provenance import signed
from ecosim.version import __version__
from ecosim.web import FoodWeb
from ecosim.web.description import parts_table


def report(result: FoodWeb | Comparison, path: str | PathLike[str], **options: Any) -> Path:
    """Write one HTML page with a web, its parameters, the comparison of regimes and its figures.

    `result` is a `FoodWeb`, which `compare` runs with these options, or a finished `Comparison`.
    The page has no scripts and needs no other file or network. Returns its path.

    >>> es.report(es.catalog.gordon_schaefer(), "report.html", regimes=["open access"]).name
    'report.html'
    """
    target = file_to_write(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InvalidValueError(f'a report is a web page, so end "{target}" in .html.')
    if isinstance(result, FoodWeb):
        result = compare(result, **options)
    elif not isinstance(result, Comparison):
        raise InvalidValueError(
            f"report takes a FoodWeb or a Comparison; got a {type(result).__name__}."
        )
    elif options:
        raise InvalidValueError(
            f"this comparison is finished. Give {', '.join(options)} to compare."
        )
    write_files({target: signed(page_text(result).encode(), ".html")})
    return target


def page_text(comparison: Comparison) -> str:
    """The report on a comparison."""
    import jinja2

    from ecosim.viz.long_run import long_run, long_run_note
    from ecosim.viz.pictures import picture

    web = comparison.web
    text = files("ecosim.viz").joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(text, autoescape=True, undefined=jinja2.StrictUndefined)
    return template.render(
        web=web,
        comparison=comparison,
        overview=picture("The regimes side by side", comparison) if comparison.runs else None,
        summary=summary(comparison),
        diagram=picture("The food web", web) if web.species else None,
        parts=parts_table(web).rename(columns=str.capitalize),
        long_run=long_run(web),
        long_run_note=long_run_note(web),
        parameters=_parameters(web),
        version=__version__,
    )


def _parameters(web: FoodWeb) -> pd.DataFrame:
    table = web.parameter_table(by_patch=False)
    values = table["value"].map("{:,.10g}".format)
    return pd.DataFrame({"Value": values, "Unit": table["unit"]})
