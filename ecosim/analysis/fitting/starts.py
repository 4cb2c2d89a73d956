"""Starting points at the scale of the data, for a web whose own numbers are far from it."""

import math
from collections.abc import Sequence

import numpy as np

from ecosim.analysis.fitting.observations import Observations
from ecosim.analysis.fitting.unknowns import Unknown
from ecosim.laws.base import Array
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

TIMES_THE_CATCH = (4.0, 15.0)
"""Guesses at a stock that was not observed, as multiples of its largest catch."""
NEAR = math.log(3)


def rescaled_starts(
    web: FoodWeb, observations: Observations, unknowns: Sequence[Unknown]
) -> list[Array]:
    """Coordinates at which each species is as large as its data suggest, if it is not already.

    They change its unit of mass, so a capacity moves with the stock, and a growth rate does not.
    """
    numbers = numbers_by_path(web)
    starts = np.zeros((len(TIMES_THE_CATCH), len(unknowns)))
    for name, species in web.species.items():
        size = sum(cohort.numbers * cohort.weight for cohort in species.cohorts) or species.biomass
        if not size or not (guesses := _guesses(name, observations)):
            continue
        for k, unknown in enumerate(unknowns):
            if unknown.positive and unknown.path in numbers:
                is_mine = unknown.path.startswith((f"{name}.", f"{name}["))
                power = is_mine * _power_of_size(numbers[unknown.path][0].domain.unit)
                starts[:, k] += power * np.log(np.array(guesses) / size)
    if np.abs(starts).max(axis=1).min() < NEAR:
        return []
    return list(np.unique(starts, axis=0))


def _guesses(species: str, observations: Observations) -> list[float]:
    def largest(*quantities: str) -> float:
        series = observations.series.items()
        columns = [c for c, s in series if s.species == species and s.quantity in quantities]
        return float(np.nanmax(observations.values[columns].to_numpy(float), initial=0))

    if stock := largest("biomass", "ssb"):
        return [stock] * len(TIMES_THE_CATCH)
    catch = observations.catch[species].max() if species in observations.catch else largest("catch")
    return [times * catch for times in TIMES_THE_CATCH] if catch else []


def _power_of_size(unit: str) -> int:
    """1 for a mass or a number of fish, -1 for something per those, and otherwise 0."""
    above, _, below = unit.replace("{numbers}", "{mass}").partition("/")
    return above.count("{mass}") - below.count("{mass}")
