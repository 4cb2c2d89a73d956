"""Multi-stanza groups: life stages whose biomass and appetite follow from a leading stage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError
from ecosim.io.account import listed, warn
from ecosim.io.ecopath.inputs import Inputs

MAX_MONTHS = 6_000
MATURITY = 0.09
"""EwE's default weight at maturity, as a share of the asymptotic weight."""

_COUNTED = 0.99999
"""Rpath counts the oldest stanza up to the year by which it has this share of its biomass."""


def with_stanzas(inputs: Inputs, stanzas: pd.DataFrame) -> Inputs:
    """The model with its stanzas, whose biomass and Q/B follow from any that is `leading`."""
    groups, source = inputs.groups.copy(), inputs.source
    stanzas = stanzas.sort_values(["population", "first_month"])
    stated = groups.loc[stanzas.index]
    groups["stanza_of"] = stanzas.population.reindex(groups.index).fillna(
        groups.get("stanza_of", np.nan)
    )
    groups["pb"] = groups.pb.fillna(stanzas.z)
    if len(differing := stanzas.index[(stated.pb / stanzas.z - 1).abs() > 1e-4]):
        text = f"P/B is not the Z of the stanzas {listed(differing)}. As in Rpath, Z sets their "
        warn(source, "check", text + "biomass and the balance uses P/B. Make them equal.")
    for population, life in stanzas.groupby("population"):
        if (life.first_month.diff() < 1).any() or life.first_month.iloc[0] != 0:
            raise FileFormatError(
                f'{source}: the stanzas of "{population}" must start at month 0, and each later '
                "than the last."
            )
        if life.increase.any():
            groups.loc[life.index, "accumulation_rate"] = life.increase
        if life.leading.any():
            groups.loc[life.index, ["biomass", "qb"]] = _derive(life, groups, source)
    change = groups.loc[stanzas.index, ["biomass", "qb"]] / stated[["biomass", "qb"]] - 1
    if len(replaced := stanzas.index[(change.abs() > 0.01).any(axis=1)]):
        text = f"the Biomass or QB given for {listed(replaced)} is replaced by what follows from "
        warn(source, "left out", text + "the leading stanza.")
    return replace(inputs, groups=groups, stanzas=stanzas)


def _derive(life: pd.DataFrame, groups: pd.DataFrame, source: str) -> pd.DataFrame:
    leader = life.index[life.leading][0]
    given = groups.loc[leader]
    qb = given.qb if given.qb > 0 or not given["ge"] > 0 else given.pb / given["ge"]
    if not (given.biomass > 0 and qb > 0):
        raise FileFormatError(
            f'{source}: the leading stanza "{leader}" needs a Biomass and a QB above 0.'
        )
    with np.errstate(all="ignore"):
        shape = _per_recruit(life)
    for name in shape.index[~(np.isfinite(shape) & (shape > 0)).all(axis=1)]:
        raise FileFormatError(
            f'{source}: the stanza "{name}" comes out with no biomass. Check its months, Z and BAB.'
        )
    return shape / shape.loc[leader] * [given.biomass, qb]


def _per_recruit(life: pd.DataFrame) -> pd.DataFrame:
    """Each stanza's biomass and Q/B at a stable age distribution, month by month.

    Weight follows the generalised von Bertalanffy curve, and consumption is weight^exponent.
    """
    oldest, months = life.iloc[-1], np.arange(MAX_MONTHS)
    stanza = np.searchsorted(life.first_month, months, side="right") - 1
    loss = (life.z + life.increase).to_numpy()[stanza] / 12
    survivors = np.exp(loss - loss.cumsum())

    def weight_at(years: np.ndarray) -> np.ndarray:
        share = 1 - oldest.exponent
        return (1 - np.exp(-3 * oldest.k * share * years)) ** (1 / share)

    # For this cut alone, Rpath lets the fish grow four times as fast.
    summed = np.cumsum(survivors * weight_at(months / 3) * (months >= oldest.first_month))
    counted = months < np.ceil(np.argmax(summed > _COUNTED * summed[-1]) / 12) * 12
    weight = weight_at(months / 12) * counted
    biomass = np.bincount(stanza, survivors * weight)
    eaten = np.bincount(stanza, survivors * weight**oldest.exponent)
    return pd.DataFrame({"biomass": biomass, "qb": eaten / biomass}, life.index)
