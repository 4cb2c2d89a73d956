"""The command that fits a model to time series."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Argument, Option

import ecosim as es
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.errors import EcosimError, InvalidValueError
from ecosim.io.account import listed
from ecosim.io.series import read_series
from ecosim.io.years import NoYearsError
from ecosim.progress import working

commands = typer.Typer()
_SHOWN = ["estimate", "standard_error", "low", "high", "identified"]


@commands.command()
def fit(
    model: o.Model,
    data: Annotated[
        list[Path], Argument(metavar="DATA...", help="Tables with a year column, which are joined.")
    ],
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
    stock: Annotated[str | None, Option(help="The stock to fit, in tables of many.")] = None,
    each: Annotated[bool, Option("--each", help="Fit every stock, one by one.")] = False,
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of stocks, if it cannot be told.")
    ] = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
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
    rough = [text for text in estimate if "=" in text]
    paths = [text.rpartition("=")[0].strip() or text for text in estimate]
    columns = o.pairs(column, "--column")
    if each:
        o.refuse(o.given(stock=stock), "--each")
    web = load(model, [*(settings or ()), *rough])
    table = _read(data, columns, o.given(stock=stock, by=by), o.given(sheet=sheet, decimal=decimal))
    more: dict[str, Any] = o.given(
        columns=columns,
        drive=drive,
        tie=o.pairs(tie, "--tie"),
        bounds=o.spans(bounds, "--bounds"),
        starts=starts,
        seed=seed,
    )

    def fitted(series: pd.DataFrame) -> "es.Fit":
        return es.fit(web, series, paths, errors=errors, one_step=one_step, **more)

    if table.index.nlevels > 1:
        if each:
            return _fit_each(table, fitted, as_json, out)
        raise InvalidValueError(
            f"the data hold the stocks {listed(table.index.unique('stock'))}. "
            "Pick one with --stock NAME, or fit them all with --each."
        )
    if each:
        raise InvalidValueError("--each needs a table of many stocks. Name their column with --by.")
    with working("Fitting"):
        result = fitted(table)

    def show() -> None:
        say(f"{web.name} fitted to {stock or ', '.join(file.name for file in data)}", style="bold")
        say(f"Log-likelihood {cell(result.log_likelihood)}, AIC {cell(result.aic)}")
        show_table(with_units(result.table[_SHOWN], web))
        show_table(result.sigma.rename("sigma").rename_axis("series").to_frame())
        if not out:
            say("\nAdd --out DIR to save the fitted model and the figure.")

    facts = {"log_likelihood": result.log_likelihood, "aic": result.aic, "sigma": result.sigma}
    deliver(result, show, as_json, out, **facts, converged=result.converged)
    return None


def _read(
    files: list[Path], columns: dict[str, str], stocks: dict[str, str], layout: dict[str, Any]
) -> pd.DataFrame:
    """The files' series by year. A column that is said to hold the years leaves `columns`."""
    year = next((name for name, series in columns.items() if series.lower() == "year"), None)
    try:
        table = read_series(*files, year=year, **stocks, **layout)
    except NoYearsError:
        if len(files) > 1 or stocks:
            raise
        return es.read_table(files[0], **layout)  # its rows are then the years
    columns.pop(year or "", None)
    return table


def _fit_each(
    table: pd.DataFrame,
    fitted: Callable[[pd.DataFrame], "es.Fit"],
    as_json: bool,
    out: Path | None,
) -> None:
    """Fit every stock. One that fails is reported, and does not stop the rest."""
    stocks, estimates, summary = table.index.unique("stock"), {}, {}
    with working("Fitting", len(stocks)) as task:
        for stock in stocks:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    fit = fitted(table.loc[stock].dropna(how="all").dropna(axis=1, how="all"))
                except EcosimError as error:
                    summary[stock] = {"converged": False, "notes": str(error)}
                else:
                    estimates[stock] = fit.table
                    notes = " ".join(str(warning.message) for warning in caught)
                    summary[stock] = {"converged": fit.converged, "aic": fit.aic, "notes": notes}
            task.advance()
    frames = {"stocks": pd.DataFrame.from_dict(summary, orient="index").rename_axis("stock")}
    if estimates:
        frames = {"estimates": pd.concat(estimates, names=["stock"])} | frames

    def show() -> None:
        if estimates:
            show_table(frames["estimates"][_SHOWN])
        show_table(frames["stocks"])

    failed = [stock for stock, row in summary.items() if not row["converged"]]
    failure = f"no converged fit for {listed(failed)}."
    deliver(Tables(frames), show, as_json, out, failure=failure, converged=not failed)
