"""Making a web that starts where another one has got to."""

from dataclasses import replace

import numpy as np

from ecosim.engine import Layout
from ecosim.web import FoodWeb


def started_at(layout: Layout, outputs: np.ndarray) -> FoodWeb:
    """The layout's web, starting from the stocks with which a year's outputs open."""
    web, stocks = layout.web, layout.stocks
    numbers, weight = (outputs[layout.outputs[name]] for name in ("numbers", "weight"))
    increments = layout.values[stocks.increments]
    members = []
    for first, species in zip(stocks.first, stocks.species, strict=True):
        if not species.cohorts:
            members.append(replace(species, biomass=numbers[first]))
            continue
        cohorts = [replace(c, numbers=numbers[i]) for i, c in enumerate(species.cohorts, first)]
        if first in stocks.changing_weights.of:
            # By default increments follow from the starting weights, which are about to change.
            cohorts = [
                replace(cohort, weight=weight[i], increment=increments[i])
                for i, cohort in enumerate(cohorts, first)
            ]
        members.append(replace(species, cohorts=cohorts))
    return web.with_members(*members)
