"""Shadow prices by species and cohort, from the worth of each entry of the state."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.engine import Layout
from ecosim.optimise.solution import Solution


def with_prices(solution: Solution, layout: Layout, costates: np.ndarray) -> Solution:
    """The solution with its shadow prices. `costates` is a vector, or has a row for each year."""
    run, years = solution.run, len(np.atleast_2d(costates))
    per_head = np.atleast_2d(costates)[:, : len(layout.cohorts)]
    worth = dict(zip(layout.cohorts, per_head.T, strict=True))
    index = run.biomass.index[:years]
    at_age = np.array([worth[cohort] for cohort in run.numbers.columns]).reshape(-1, years).T
    by_age = pd.DataFrame(at_age, index, run.numbers.columns)

    by_species = pd.DataFrame(np.nan, index, run.biomass.columns)
    for name, species in solution.web.species.items():
        if species.cohorts:
            # A unit more mass is spread over the ages as the stock is.
            value = (by_age[name] * run.numbers[name].iloc[:years]).sum(axis=1, skipna=False)
            by_species[name] = value / run.biomass[name].iloc[:years]
        else:
            by_species[name] = worth[name, None]
    if solution.steady:
        by_species, by_age = (f.iloc[0].rename("shadow_price") for f in (by_species, by_age))
    return replace(solution, shadow_prices=by_species, shadow_prices_at_age=by_age)
