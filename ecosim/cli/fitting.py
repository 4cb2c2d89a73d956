"""The command that fits a model to time series."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Argument, Option

import ecosim as es
from ecosim.analysis.fitting.continuing import with_calendar
from ecosim.cli import fit_options
from ecosim.cli import options as o
from ecosim.cli.continuing import Continued, save_continued
from ecosim.cli.models import load, new_model_file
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
    process_sigma: Annotated[
        list[str] | None,
        Option(metavar="[SPECIES=]SIGMA|free|tied", help="Add process error: a state-space fit."),
    ] = None,
    sigma: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=SIGMA|shared", help="A known error, or a label for those that share."
        ),
    ] = None,
    standard_errors: Annotated[
        list[str] | None,
        Option(metavar="FILE|COLUMN=ERRORS", help="Yearly errors: a table like DATA, or a column."),
    ] = None,
    prior: Annotated[
        list[str] | None,
        Option(
            metavar="PATH=NAME:A,B",
            help=f"A prior: {'; '.join(map(':'.join, fit_options.PRIORS.items()))}.",
        ),
    ] = None,
    profile: Annotated[
        list[str] | None, Option(metavar="PATH", help="Add this estimate's profile likelihood.")
    ] = None,
    retrospective: Annotated[
        int | None, Option(metavar="YEARS", min=1, help="Fit again without the last 1 to YEARS.")
    ] = None,
    continued: Continued = None,
    uncertain: Annotated[
        bool, Option("--uncertain", help="Give that model the fit's uncertainty, for ensembles.")
    ] = False,
    starts: Annotated[int | None, Option(help="The number of searches.")] = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
    force: o.Force = False,
) -> None:
    """Estimate parameters from time series."""
    rough = [text for text in estimate if "=" in text]
    paths = [text.rpartition("=")[0].strip() or text for text in estimate]
    columns = o.pairs(column, "--column")
    if each:
        alone = o.given(profile=profile, retrospective=retrospective, continued=continued)
        o.refuse(o.given(stock=stock) | alone, "--each")
    if uncertain and not continued:
        raise InvalidValueError("--uncertain needs --continued FILE, the model to put it in.")
    continued = continued and new_model_file(continued, force)
    error_file, error_columns = fit_options.standard_errors(standard_errors)
    web = load(model, [*(settings or ()), *rough])
    joining = o.given(stock=stock, by=by, standard_errors=error_file)
    table = _read(data, columns, joining, o.given(sheet=sheet, decimal=decimal))
    attached = table.attrs.get("standard_errors", {})
    more: dict[str, Any] = o.given(
        columns=columns,
        drive=drive,
        tie=o.pairs(tie, "--tie"),
        bounds=o.spans(bounds, "--bounds"),
        process_sigma=fit_options.sigmas(process_sigma, "--process-sigma"),
        sigma=fit_options.sigmas(sigma, "--sigma"),
        standard_errors=error_columns and attached | error_columns,
        priors=fit_options.priors(prior),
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
        today = result.continued(uncertain=uncertain) if continued and result.converged else None
        checks = _checks(result, profile or [], retrospective) if result.converged else {}
    title = f"{web.name} fitted to {stock or ', '.join(file.name for file in data)}"
    try:
        _report(result, title, checks, as_json, out, offer_continued=not continued)
    finally:
        if today and continued:
            save_continued(today, continued, quietly=as_json)
    return None


def _checks(fit: "es.Fit", profiles: list[str], peels: int | None) -> dict[str, Any]:
    """The profiles and retrospective analysis that were asked for, by the stem of their files."""
    checks: dict[str, Any] = {
        f"profile_{number}" if len(profiles) > 1 else "profile": fit.profile(path)
        for number, path in enumerate(profiles, 1)
    }
    return checks | ({"retrospective": fit.retrospective(peels)} if peels else {})


def _report(
    fit: "es.Fit",
    title: str,
    checks: dict[str, Any],
    as_json: bool,
    out: Path | None,
    *,
    offer_continued: bool,
) -> None:
    first, last = map(int, fit.observed.index[[0, -1]])
    fit = replace(fit, web=with_calendar(fit.web, first))  # so that the saved model tells its year
    frames = fit.tables()
    views = {f"{name}.png": (check, name.partition("_")[0]) for name, check in checks.items()}
    if "reference_points" in frames:
        views["status.png"] = (fit, "status")
    intervals = {}
    for name, check in checks.items():
        if isinstance(check, es.Profile):
            frames[name] = check.table
            intervals[check.path] = {
                "estimate": check.estimate,
                "low": check.low,
                "high": check.high,
            }
        else:
            frames[name], frames["mohns_rho"] = check.biomass, check.mohns_rho.to_frame()
    if intervals:
        frames["profile_intervals"] = pd.DataFrame(intervals).T.rename_axis("profiled")

    def show() -> None:
        say(title, style="bold")
        say(f"Log-likelihood {cell(fit.log_likelihood)}, AIC {cell(fit.aic)}")
        show_table(with_units(fit.table[_SHOWN], fit.web))
        show_table(fit.sigma.rename("sigma").rename_axis("series").to_frame())
        for name in ("process_sigma", "reference_points", "profile_intervals", "mohns_rho"):
            if name in frames:
                show_table(frames[name])
        say()
        if "reference_points" in frames:
            say(f"B/Bmsy is as {last + 1} opens, and F/Fmsy in {last}. Intervals are of 95%.")
        for note in (note for result in (fit, *checks.values()) for note in result.notes):
            say(note)
        if out:
            say(f"model.toml starts from the stocks of year {first}, the fit's first.")
        else:
            say("Add --out DIR to save the fitted model and the figure.")
        if offer_continued and fit.converged:
            say(f"To go on from the stocks of {last + 1}, add --continued FILE.")

    facts = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "sigma": fit.sigma}
    result = Tables(frames, fit.web, fit.seed, drawn=fit) if checks else fit
    deliver(result, show, as_json, out, views=views, **facts, converged=fit.converged)


def _read(
    files: list[Path], columns: dict[str, str], joining: dict[str, Any], layout: dict[str, Any]
) -> pd.DataFrame:
    """The files' series by year. A column that is said to hold the years leaves `columns`."""
    year = next((name for name, series in columns.items() if series.lower() == "year"), None)
    try:
        table = read_series(*files, year=year, **joining, **layout)
    except NoYearsError:
        if len(files) > 1 or joining:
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
