"""Effort by season as an optimiser's decisions.

A fleet's effort in a season is its effort × its seasonality there. While the search lasts, most
fleets hold an effort of 1, so that each seasonality is that season's effort. A fleet with capital,
or over patches, keeps its own efforts as decisions, and its seasonality averages at most 1.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.engine.component import Decision
from ecosim.errors import InvalidValueError
from ecosim.laws import BySeason
from ecosim.laws.by_season import each_season, season_label
from ecosim.web import FoodWeb


def _paths(web: FoodWeb, fleet: str) -> list[str]:
    return [f"{fleet}.seasonality{season_label(season)}" for season in range(web.seasons)]


def _pattern(web: FoodWeb, fleet: str) -> np.ndarray:
    given = web.fleets[fleet].seasonality
    return np.ones(web.seasons) * each_season(1.0 if given is None else given)


def keeps_its_effort(web: FoodWeb, fleet: str) -> bool:
    """Whether a fleet's effort stays a decision, beside its seasonality."""
    return bool(web.space or web.fleets[fleet].capital)


def open_to_seasons(web: FoodWeb) -> FoodWeb:
    """The planned web in which the search for effort by season takes place."""
    if web.seasons == 1:
        raise InvalidValueError(
            f'by_season needs seasons, but web "{web.name}" has one. Build it with '
            "FoodWeb(seasons=...)."
        )
    fleets = [
        replace(fleet, seasonality=BySeason(_pattern(web, name)))
        if keeps_its_effort(web, name)
        else replace(fleet, effort=1.0, seasonality=BySeason(fleet.effort * _pattern(web, name)))
        for name, fleet in web.fleets.items()
    ]
    return web._undriven({f"{name}.seasonality" for name in web.fleets}).with_members(*fleets)


def seasonal_decisions(web: FoodWeb) -> list[Decision]:
    """Each fleet's seasonality in each season."""
    return [
        Decision(path, name, high=web.seasons)
        if keeps_its_effort(web, name)
        else Decision(path, name, is_effort=True)
        for name in sorted(web.fleets)
        for path in _paths(web, name)
    ]


def with_mean_efforts(web: FoodWeb, decided: pd.DataFrame) -> pd.DataFrame:
    """Decisions by path, with each effort the year's mean, and each seasonality averaging 1."""
    decided = decided.copy()
    for name in web.fleets:
        paths = _paths(web, name)
        mean = decided[paths].mean(axis=1)
        decided[paths] = decided[paths].div(mean.where(mean > 0), axis=0).fillna(1.0)
        if keeps_its_effort(web, name):
            own = decided.filter(regex=rf"^{re.escape(name)}(@.*)?\.effort$").columns
            decided[own] = decided[own].mul(mean, axis=0)
        else:
            decided[f"{name}.effort"] = mean
    return decided


def with_seasonality(web: FoodWeb, paths: Iterable[str]) -> FoodWeb:
    """The web in which each fleet whose seasons these paths name has a value for each season."""
    named = [name for name in web.fleets if not {*_paths(web, name)}.isdisjoint(paths)]
    fleets = [replace(web.fleets[n], seasonality=BySeason(_pattern(web, n))) for n in named]
    driven = {f"{name}.seasonality" for name in named}
    return web._undriven(driven).with_members(*fleets) if fleets else web
