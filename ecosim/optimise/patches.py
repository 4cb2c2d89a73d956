"""What optimisers need to know of patches: efforts by patch, and which of them are closed."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from ecosim.engine import Layout
from ecosim.engine.patched import Patched, flattened
from ecosim.model import Run


def closed_efforts(layout: Layout) -> set[str]:
    """The efforts, such as `"trawl@north"`, that reserves forbid in every year."""
    web = layout.web
    if not web.space or len(layout.efforts) != len(layout.fleets) * len(web.space.patches):
        return set()
    driven = {
        path.partition(".")[0].partition("@")[0] for d in web.drivers.values() for path in d.on
    }
    state = layout.arrive(layout.values, layout.start(), layout.inputs(1)[0])
    is_open = state.layout.policies.open_patches(state, ignoring=driven)
    is_open = flattened(is_open, web.space.patches.shares)
    return {name for name, allowed in zip(layout.efforts, is_open, strict=True) if not allowed}


def efforts_held(run: Run, given: Collection[str]) -> pd.DataFrame:
    """Each year's efforts: by patch for the fleets that were given theirs so, and else in total."""
    split = {name.partition("@")[0] for name in given if run.web.space and "@" in name}
    columns = [
        run.by_patch("capacity")[name].add_prefix(f"{name}@") if name in split else held
        for name, held in run.capacity.items()
    ]
    return pd.concat(columns, axis=1).rename_axis(columns="fleet") if split else run.capacity


def worth_per_head(run: Run, layout: Layout, costates: np.ndarray) -> np.ndarray:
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
            means[-1] += _prompt(state, shares / areas, lambda r, w=recruits_worth: np.sum(r * w))
    return np.array(means)


def _prompt(state: Any, densities: np.ndarray, worth_of: Callable[..., float]) -> np.ndarray:
    """The worth of the recruits that one more fish of each cohort adds at once, with no lag."""
    stocks, values, numbers = state.layout.stocks, state.values, state.numbers

    def worth(added: np.ndarray) -> float:
        more = numbers + Patched(added[:, None] * densities, numbers.areas, numbers.shape)
        spawners = stocks.spawners(values, more, state.weight)
        return worth_of(stocks.recruits(values, spawners, stocks._habitat(state)).table)

    step = 1e-6 * (numbers.whole().mean() or 1.0)
    nudged = np.array([worth(step * one) for one in np.eye(stocks.size)])
    return (nudged - worth(np.zeros(stocks.size))) / step
