"""Fitting a web to time series by maximum likelihood."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ecosim.analysis.fitting.maximum import Problem, solve
from ecosim.analysis.fitting.observations import Observations, read_observations
from ecosim.analysis.fitting.priors import Prior
from ecosim.analysis.fitting.result import Fit, result_of
from ecosim.analysis.fitting.unknowns import choose_unknowns
from ecosim.errors import InvalidValueError, check_choice, warn
from ecosim.laws.behaviour import is_calendar_year
from ecosim.limits import check_whole
from ecosim.web import FoodWeb
from ecosim.web.calendar import named_years
from ecosim.web.foodweb import check_web

MAX_STARTS = 1000
_FORMS = {
    "columns": "{column: series}",
    "tie": "{path: the path it equals}",
    "bounds": "{path: (low, high)}",
    "sigma": '{column: error}, or "shared"',
    "standard_errors": "{column: the column of its errors}",
    "priors": "{path: a scipy.stats distribution}",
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
    sigma: Mapping[str, float | str] | str | None = None,
    errors: str = "lognormal",
    one_step: bool = False,
    starts: int = 6,
    seed: int = 0,
    process_sigma: float | str | Mapping[str, float | str] | None = None,
    priors: Mapping[str, Any] | None = None,
    standard_errors: Mapping[str, str] | None = None,
) -> Fit:
    """Estimate parameters from yearly series, by maximum likelihood on exact gradients.

    Each series has independent errors of its own size: ln(observed / predicted) ~ N(0, sigma²).
    The scale of an index and the catchability behind a cpue series are always estimated too.

    Args:
        web: The model. It starts in its `first_year`, or the data's. Its noise is left out.
        data: A `year` column or index, and a column for each series, in the web's units. Gaps are
            empty cells or missing years. Series are named `cod.biomass`, `.ssb`, `.recruits`,
            `.catch` or `.index`; `trawl.effort` or `.landings`; `cod->trawl.catch` or `.cpue`;
            and `reef.value` for a variable. The last word alone will do if it is unambiguous.
        parameters: The paths to estimate, starting from the web's values, or `{path: start}`.
        columns: The columns to use and their series, such as `{"survey": "cod.index"}`. The
            series `"year"` marks a column of years that has another name.
        drive: `"catch"`, `"effort"` or single series of those, to force on the model and not fit.
        tie: Paths that equal another, such as `{"cod.biomass": "cod.growth.K"}`.
        bounds: `(low, high)` by path, within the parameter's own limits.
        sigma: Known errors by column. The others are estimated, and columns that are given the
            same label, such as `{"spring": "surveys", "autumn": "surveys"}`, share one.
            `"shared"` gives one to all.
        errors: `"lognormal"`, or `"normal"` for observed - predicted ~ N(0, sigma²).
        one_step: Predict each year from the biomass and effort observed the year before, so that
            errors lie in the dynamics and not in the observations.
        starts: How many points to search from: the given one, and others scattered around it.
            If the web's stocks are far from the data's scale, starts at that scale are added.
        seed: Scatters those points.
        process_sigma: Makes it a state-space model, fitted by the Laplace approximation. As each
            year opens, each pool's biomass, or the recruits of a species with cohorts, is
            multiplied by exp(e), e ~ N(0, process_sigma²). Give a number, `"free"` to estimate it,
            `"tied"` to equal the observation error, or any of these or a column by species.
        priors: Frozen `scipy.stats` distributions by path. The estimates are then the mode of the
            posterior density, in the parameters' own units.
        standard_errors: For a column, the column of its yearly standard errors, on the scale of
            its residuals. Each variance is then that² + sigma². By default, those that
            `read_series` found.

    Example:
        >>> web = es.catalog.gordon_schaefer()
        >>> data = es.simulate(web, years=20).biomass
        >>> found = es.fit(web, data, {"fish.growth.r": 0.2}, columns={"fish": "fish.biomass"})
        >>> found.estimates.round(4).to_dict()
        {'fish.growth.r': 0.5}
    """
    check_web(web)
    _check_mappings(columns=columns, tie=tie, bounds=bounds, priors=priors)
    _check_mappings(standard_errors=standard_errors)
    if not (isinstance(sigma, str) and sigma == "shared"):
        _check_mappings(sigma=sigma)
    check_choice("kind of errors", errors, ("lognormal", "normal"))
    check_whole(starts, "starts", 1, MAX_STARTS)
    check_whole(seed, "seed")
    if one_step and process_sigma is not None:
        raise InvalidValueError(
            "one_step takes the observations as exact, and process_sigma does not. Choose one."
        )
    tie, lognormal = dict(tie or {}), errors == "lognormal"
    observations = read_observations(
        web, data, dict(columns or {}), drive, positive=lognormal, standard_errors=standard_errors
    )
    web, series = _dated(web, observations.values.index[0]), observations.series
    beliefs = {path: Prior(path, distribution) for path, distribution in (priors or {}).items()}
    unknowns = choose_unknowns(web, parameters, series.values(), tie, bounds or {}, beliefs)
    restarts = _restarts(web, observations) if one_step else []
    first = observations.values[restarts].iloc[0].dropna()
    problem = Problem(
        web=web.with_parameters({series[column].name: value for column, value in first.items()}),
        observations=observations,
        unknowns=unknowns,
        tie=tie,
        restarts=restarts,
        sigma=sigma or {},
        lognormal=lognormal,
        process_sigma=0 if process_sigma is None else process_sigma,
        priors=beliefs,
    )
    result = result_of(solve(problem, starts, seed), [unknown.start for unknown in unknowns], seed)
    for warning in result.warnings:
        warn(warning)
    return result


def _check_mappings(**options: object) -> None:
    for name, value in options.items():
        if value is not None and not isinstance(value, Mapping):
            raise InvalidValueError(f"{name} must be a dict, {_FORMS[name]}; got {value!r:.60}.")


def _dated(web: FoodWeb, first: int) -> FoodWeb:
    """The web with the data's calendar, if it names calendar years and has none of its own."""
    names_dates = any(is_calendar_year(year) for _, year in named_years(web))
    if names_dates and is_calendar_year(first) and not is_calendar_year(web.first_year or 0):
        return web.with_calendar(first)
    return web


def _restarts(web: FoodWeb, observations: Observations) -> list[str]:
    """The columns that give a part of the state outright, one for each such part."""
    pools = [name for name, species in web.species.items() if not species.cohorts]
    columns: dict[str, str] = {}
    for column, series in observations.series.items():
        if series.quantity in ("effort", "value") or (
            series.quantity == "biomass" and series.species in pools
        ):
            columns.setdefault(series.name, column)
    if not columns:
        raise InvalidValueError(
            "one_step starts each year from the observed state, so it needs a fitted series of a "
            "pool's biomass, a fleet's effort or a variable."
        )
    return list(columns.values())
