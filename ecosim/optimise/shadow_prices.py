"""Shadow prices by species and cohort, from the costates: the worth of each entry of the state."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ecosim.engine import Layout
from ecosim.engine.patched import Patched
from ecosim.model import Run
from ecosim.optimise.solution import Solution


def with_prices(solution: Solution, layout: Layout, costates: Callable[[], np.ndarray]) -> Solution:
    """The solution with its shadow prices, which are worked out when they are first read.

    `costates` gives the worth of each entry of x: a vector, or a row for each year.
    """
    both = cache(lambda: _prices(solution, layout, costates()))
    return replace(
        solution, shadow_prices=lambda: both()[0], shadow_prices_at_age=lambda: both()[1]
    )


def _prices(solution: Solution, layout: Layout, costates: np.ndarray) -> tuple[Any, Any]:
    run, years = solution.run, len(np.atleast_2d(costates))
    per_head = np.atleast_2d(costates)[:, : len(layout.cohorts)]
    if layout.web.space:
        per_head = _per_head_over_patches(run, layout, np.atleast_2d(costates))
    elif layout.stocks.any_unlagged:
        per_head = per_head + _unlagged_recruits(run, layout, per_head)
    worth = dict(zip(layout.cohorts, per_head.T, strict=True))
    index = run.biomass.index[:years]
    at_age = np.array([worth[cohort] for cohort in run.numbers.columns]).reshape(-1, years).T
    by_age = pd.DataFrame(at_age, index, run.numbers.columns)

    by_species = pd.DataFrame(np.nan, index, run.biomass.columns)
    for name, species in layout.web.species.items():
        if species.cohorts:
            # A unit more mass is spread over the ages as the stock is.
            ages = list(species.ages[species.lag == 0 :])
            numbers, weight = (f[name][ages].iloc[:years] for f in (run.numbers, run.weight))
            value = (by_age[name][ages] * numbers).sum(axis=1, skipna=False)
            by_species[name] = value / (numbers * weight).sum(axis=1)
        else:
            by_species[name] = worth[name, None]
    if solution.steady:
        by_species, by_age = (f.iloc[0].rename("shadow_price") for f in (by_species, by_age))
    return by_species, by_age


def _unlagged_recruits(run: Run, layout: Layout, per_head: np.ndarray) -> np.ndarray:
    """The worth of the recruits that one more fish adds at once, where there is no lag."""
    stocks, values = layout.stocks, layout.values
    cohorts = list(layout.cohorts)
    numbers, weight = (f.reindex(columns=cohorts).fillna(1.0) for f in (run.numbers, run.weight))
    effort = run.effort[list(layout.fleets)].to_numpy()
    extra = np.zeros(per_head.shape)
    for year, worth in enumerate(per_head):
        weights, habitat = weight.to_numpy()[year], layout.fishing.habitat(values, effort[year])
        spawners = stocks.spawners(values, numbers.to_numpy()[year], weights)
        nudge = 1e-6 * np.where(spawners > 0, spawners, 1)
        more, same = (stocks.recruits(values, spawners + n, habitat) for n in (nudge, 0))
        per_spawner = np.where(stocks.unlagged, worth[stocks.first] * (more - same) / nudge, 0)
        spawning = [stocks.spawners(values, one, weights).sum() for one in np.eye(len(cohorts))]
        extra[year] = per_spawner[layout.of_cohort] * spawning
    return extra


def _per_head_over_patches(run: Run, layout: Layout, costates: np.ndarray) -> np.ndarray:
    """Years by cohorts: the worth of one more fish, spread over the patches as its cohort is."""
    stocks, areas = layout.stocks, layout.web.space.patches.shares  # type: ignore[union-attr]
    worth = costates[:, layout.states["numbers"]].reshape(len(costates), stocks.size, len(areas))
    records = [year for segment in (*run._past, run._final) for year in segment.years]
    means = []
    for prices, year, inputs in zip(worth, records, layout.inputs(len(worth)), strict=False):
        numbers, weight, effort = (
            Patched.of(year[f"{name}_by_patch"], areas) for name in ("numbers", "weight", "effort")
        )
        totals = numbers.table.sum(axis=1, keepdims=True)
        shares = np.where(totals > 0, numbers.table / np.where(totals > 0, totals, 1), areas)
        means.append(np.sum(np.where(shares > 0, prices, 0) * shares, axis=1))
        if stocks.any_unlagged:
            area = Patched(areas, areas, ())
            state = layout.unpack(layout.values, layout.start(), inputs)
            state = state.replace(numbers=numbers / area, weight=weight, effort=effort / area)
            recruits_worth = np.nan_to_num(prices[stocks.first]) * stocks.unlagged[:, None] * areas
            means[-1] += _unlagged_recruits_over_patches(
                state, shares / areas, lambda r, w=recruits_worth: np.sum(r * w)
            )
    return np.array(means)


def _unlagged_recruits_over_patches(
    state: Any, densities: np.ndarray, worth_of: Callable[..., float]
) -> np.ndarray:
    """As `_unlagged_recruits`, where the larvae of the added fish may reach other patches."""
    stocks, values, numbers = state.layout.stocks, state.values, state.numbers

    def worth(added: np.ndarray) -> float:
        more = numbers + Patched(added[:, None] * densities, numbers.areas, numbers.shape)
        spawners = stocks.spawners(values, more, state.weight)
        return worth_of(stocks.recruits(values, spawners, stocks._habitat(state)).table)

    step = 1e-6 * (numbers.whole().mean() or 1.0)
    nudged = np.array([worth(step * one) for one in np.eye(stocks.size)])
    return (nudged - worth(np.zeros(stocks.size))) / step
