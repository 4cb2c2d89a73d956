"""Exporting a result together with what made it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ecosim.errors import EcosimError, InvalidValueError
from ecosim.files import FilePath, protecting
from ecosim.io.modelfile import to_text
from ecosim.io.writing import write_tables
from ecosim.version import __version__
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web


def export(
    result: Any, path: FilePath, *, web: FoodWeb | None = None, force: bool = False
) -> list[Path]:
    """Write a result's tables, with the model, seed and version that made it. List the files.

    `x.xlsx` is one workbook. `x.csv` takes the first table, with the others beside it as
    `x-NAME.csv`. A path with no suffix is a folder. Text that starts with `=` stays text.

    The file that you name is replaced, and so is an earlier export. If any other file is in the
    way, or one that you have edited since, nothing is written unless `force` is true.

    A sweep of a web brings its model. For any other DataFrame or Series, pass that as `web`.

    >>> run = es.simulate(es.catalog.baltic(), years=10)
    >>> [file.name for file in es.export(run, "baltic.xlsx")]
    ['baltic.xlsx']
    """
    if web is not None:
        check_web(web)
    with protecting(force=force):
        return write_result(result, path, web)


def write_result(
    result: Any,
    path: FilePath,
    web: FoodWeb | None = None,
    figures: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """`export`, with the contents of any figures to go beside the tables, by file name."""
    if isinstance(result, pd.DataFrame | pd.Series):
        tables = {"table": pd.DataFrame(result)}
        name, seed = result.attrs.get("web"), result.attrs.get("seed")
        web = web or getattr(name, "web", None)  # the name on a sweep carries its web
    elif callable(getattr(result, "tables", None)):
        tables, web = dict(result.tables()), web or getattr(result, "web", None)
        name, seed = getattr(result, "name", None), getattr(result, "seed", None)
    else:
        raise InvalidValueError(
            f"export takes a result, such as a Run; got {type(result).__name__}. "
            "Use save for a FoodWeb."
        )
    notes = {
        "result": type(result).__name__,
        "model": name if web is None else web.name,
        # A spreadsheet would round a seed of more than 15 digits.
        "seed": None if seed is None else str(seed),
        "ecosim version": __version__,
    }
    for setting in ("years", "discount", "objective", "converged"):
        if isinstance(value := getattr(result, setting, None), str | int | float):
            notes[setting] = value
    model = None
    if web is not None:
        try:
            model = to_text(web)
        except EcosimError as error:
            notes["no model file"] = str(error)
            tables["model_parameters"] = web.parameter_table(by_patch=False)
    return write_tables(tables, path, notes=notes, model=model, figures=figures)
