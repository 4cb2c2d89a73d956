"""Fitting a web to time series by maximum likelihood."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.diagnosis import Diagnosis
from ecosim.analysis.fitting.driving import driven_web
from ecosim.analysis.fitting.hindcast import Hindcast
from ecosim.analysis.fitting.likelihood import Likelihood, fitted_values
from ecosim.analysis.fitting.observations import Observations, read_observations
from ecosim.analysis.fitting.result import Fit
from ecosim.analysis.fitting.search import maximise
from ecosim.analysis.fitting.unknowns import Unknown, choose_unknowns
from ecosim.engine import Layout
from ecosim.errors import EcosimWarning, InvalidValueError, check_choice
from ecosim.laws.base import Array
from ecosim.limits import check_whole
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.foodweb import check_web

MAX_STARTS = 1000
MOST_REFINED = 200
"""The steps a year beyond which an ODE is not refined unasked: a rate may be running away."""
_FORMS = {
    "columns": "{column: series}",
    "tie": "{path: the path it equals}",
    "bounds": "{path: (low, high)}",
    "sigma": "{column: error}",
}


def fit(
    web: FoodWeb,
    data: pd.DataFrame,
    parameters: Iterable[str] | Mapping[str, float],
    *,
    columns: Mapping[str, str] | None = None,
    drive: str | Iterable[str] = (),
    tie: Mapping[str, str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    sigma: Mapping[str, float] | None = None,
    errors: str = "lognormal",
    one_step: bool = False,
    starts: int = 6,
    seed: int = 0,
) -> Fit:
    """Estimate parameters from yearly series, by maximum likelihood on exact gradients.

    Each series has independent errors of its own size: ln(observed / predicted) ~ N(0, sigma²).
    The scale of an index and the catchability behind a cpue series are always estimated too.

    Args:
        web: The model. Its year 0 is the data's first year, and its noise is left out.
        data: A `year` column or index, and a column for each series, in the web's units. Gaps are
            empty cells or missing years. Series are named `cod.biomass`, `.ssb`, `.recruits`,
            `.catch` or `.index`; `trawl.effort` or `.landings`; `cod->trawl.catch` or `.cpue`.
            The last word alone will do where it can mean only one thing.
        parameters: The paths to estimate, starting from the web's values, or `{path: start}`.
        columns: The columns to use and their series, such as `{"survey": "cod.index"}`. The
            series `"year"` marks a column of years that has another name.
        drive: `"catch"`, `"effort"` or single series of those, to force on the model and not fit.
        tie: Paths that equal another, such as `{"cod.biomass": "cod.growth.K"}`.
        bounds: `(low, high)` by path, within the parameter's own limits.
        sigma: Known errors by column. The others are estimated.
        errors: `"lognormal"`, or `"normal"` for observed - predicted ~ N(0, sigma²).
        one_step: Predict each year from the biomass and effort observed the year before, so that
            errors lie in the dynamics and not in the observations.
        starts: How many points to search from: the given one, and others scattered around it.
        seed: Scatters those points.

    Example:
        >>> web = es.catalog.gordon_schaefer()
        >>> data = es.simulate(web, years=20).biomass
        >>> found = es.fit(web, data, {"fish.growth.r": 0.2}, columns={"fish": "fish.biomass"})
        >>> found.estimates.round(4).to_dict()
        {'fish.growth.r': 0.5}
    """
    check_web(web)
    _check_mappings(columns=columns, tie=tie, bounds=bounds, sigma=sigma)
    check_choice("kind of errors", errors, ("lognormal", "normal"))
    check_whole(starts, "starts", 1, MAX_STARTS)
    check_whole(seed, "seed")
    tie, sigma, lognormal = dict(tie or {}), dict(sigma or {}), errors == "lognormal"
    observations = read_observations(web, data, dict(columns or {}), drive, positive=lognormal)
    series = observations.series
    unknowns = choose_unknowns(web, parameters, series.values(), tie, bounds or {})
    indices = [column for column in series if series[column].quantity == "index"]
    restarts = _restarts(web, observations) if one_step else []
    values = fitted_values(observations, restarts, sigma, len(unknowns) + len(indices))
    first = observations.values[restarts].iloc[0].dropna()
    web = web.with_parameters({series[column].name: value for column, value in first.items()})

    paths = [unknown.path for unknown in unknowns]
    begun = [unknown.start for unknown in unknowns]
    model = driven_web(_with_values(web, unknowns, tie), observations)
    _check_in_play([*paths, *tie, *tie.values()], model)
    layout = Layout(model)
    while True:
        hindcast = Hindcast(layout, observations, paths, tie, restarts)
        likelihood = Likelihood(hindcast, values, unknowns, indices, sigma, lognormal)
        z = maximise(likelihood, starts, seed)
        found = [
            replace(unknown, start=np.clip(unknown.value(z[k]), unknown.low, unknown.high))
            for k, unknown in enumerate(unknowns)
        ]
        # An ODE's step was chosen for the starting values, and the estimates may be faster.
        needed = Layout(_with_values(model, found, tie)).substeps
        if needed <= layout.substeps:
            break
        if layout.substeps >= MOST_REFINED:
            observations.notes.append(
                f"the estimates need {needed} steps a year, but were found with {layout.substeps}. "
                "Fit again from them, or bound the fastest rates."
            )
            break
        layout = layout.with_substeps(min(2 * needed, MOST_REFINED))
        unknowns, starts = found, 1

    result = _result(_with_values(web, found, tie), observations, hindcast, likelihood, z, seed)
    result.table["start"] = begun + [np.nan] * len(indices)
    for warning in result.warnings:
        warnings.warn(warning, EcosimWarning, stacklevel=2)
    return result


def _check_mappings(**options: object) -> None:
    for name, value in options.items():
        if value is not None and not isinstance(value, Mapping):
            raise InvalidValueError(f"{name} must be a dict, {_FORMS[name]}; got {value!r:.60}.")


def _with_values(web: FoodWeb, unknowns: list[Unknown], tie: dict[str, str]) -> FoodWeb:
    web = web.with_parameters({unknown.path: unknown.start for unknown in unknowns})
    numbers = numbers_by_path(web)
    return web.with_parameters({path: numbers[leader][0].value for path, leader in tie.items()})


def _restarts(web: FoodWeb, observations: Observations) -> list[str]:
    """The columns that give a part of the state outright, one for each such part."""
    pools = [name for name, species in web.species.items() if not species.cohorts]
    columns: dict[str, str] = {}
    for column, series in observations.series.items():
        if series.quantity == "effort" or (
            series.quantity == "biomass" and series.species in pools
        ):
            columns.setdefault(series.name, column)
    if not columns:
        raise InvalidValueError(
            "one_step starts each year from the observed state, so it needs a fitted series of a "
            "pool's biomass or a fleet's effort."
        )
    return list(columns.values())


def _check_in_play(paths: list[str], model: FoodWeb) -> None:
    numbers = numbers_by_path(model)
    for path in paths:
        if path not in numbers:
            raise InvalidValueError(
                f'"{path}" plays no part in this fit, which leaves out noise, and the limits and '
                "fleet behaviour that the driving series replace. Do not estimate it, or do not "
                "drive the model."
            )


def _result(
    web: FoodWeb,
    observations: Observations,
    hindcast: Hindcast,
    likelihood: Likelihood,
    z: Array,
    seed: int,
) -> Fit:
    diagnosis = Diagnosis(likelihood, z)
    table, correlation = diagnosis.table(), diagnosis.correlation()
    log_likelihood = likelihood.log_likelihood(diagnosis.residuals)
    aic = 2 * (len(z) + int(np.isnan(likelihood.known_sigma).sum())) - 2 * log_likelihood
    doubts = diagnosis.doubts(table)
    if failure := diagnosis.failure(list(observations.catch)):
        table[["standard_error", "low", "high"]] = correlation[:] = aic = np.nan
        table["identified"] = False
        doubts = [
            f"the fit did not converge: {failure}. These are not estimates. Check the units, or "
            "try other starting values, more starts or fewer parameters."
        ]

    values, layout = likelihood.values, hindcast.layout
    history = hindcast.history(table["estimate"].to_numpy()[: len(z) - len(likelihood.indices)])
    predicted = pd.DataFrame(likelihood.predicted(z), values.index, values.columns)
    with np.errstate(divide="ignore"):
        residuals = np.log(values / predicted) if likelihood.lognormal else values - predicted
    return Fit(
        web=web,
        table=table,
        correlation=correlation,
        series={column: series.name for column, series in observations.series.items()},
        observed=observations.values,
        predicted=predicted,
        residuals=residuals,
        sigma=pd.Series(diagnosis.sigma * likelihood.units, values.columns, name="sigma"),
        errors="lognormal" if likelihood.lognormal else "normal",
        biomass=pd.DataFrame(history.biomass, values.index, layout.species)[list(web.species)],
        final_stocks=_stocks(web, layout, history.afterwards.ravel()),
        log_likelihood=log_likelihood,
        aic=aic,
        converged=failure is None,
        warnings=(*observations.notes, *doubts),
        seed=seed,
    )


def _stocks(web: FoodWeb, layout: Layout, y: Array) -> pd.Series:
    """The stocks in a year's outputs, by the paths of their starting values."""
    labels = layout.state_labels[layout.states["numbers"]]
    stocks = dict(zip(labels, y[layout.outputs["numbers"]], strict=True))
    paths = [path for path in web.parameters().index if path in stocks]
    return pd.Series(stocks, name="value")[paths].rename_axis("path")
