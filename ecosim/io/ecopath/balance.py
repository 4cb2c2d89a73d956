"""Ecopath's mass balance (Christensen & Pauly 1992)."""

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.io.account import listed, warn
from ecosim.io.ecopath.detritus import guess_fate, solve_detritus
from ecosim.io.ecopath.inputs import EATERS, Inputs

_FLOWS = ("accumulation", "emigration")
"""Given either as a flow or as a rate per unit of biomass. The rate holds if both are."""


def balance(inputs: Inputs) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The completed table of groups, and where their dead matter goes."""
    table = inputs.groups.copy()
    table["landings"] = inputs.landings.sum(axis=1).astype(float)
    table["discards"] = inputs.discards.sum(axis=1).astype(float)
    living = table.type != "detritus"
    table.loc[living] = _solve_living(table[living].copy(), inputs)
    table = table.drop(columns=[f"{flow}_rate" for flow in _FLOWS])
    table.loc[~living, "qb"] = 0.0
    table["predation"] = inputs.diet @ (table.biomass * table.qb).fillna(0.0)
    fate = guess_fate(table, inputs)
    table.loc[~living] = solve_detritus(table, inputs, fate)
    table["ge"] = (table.pb / table.qb).where(table.type.isin(EATERS))
    table.insert(1, "trophic_level", _trophic_levels(inputs))
    _check_sense(table[living], inputs)
    return table, fate


def _solve_living(groups: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Solve B (P/B) EE = catch + predation + accumulation + net emigration, for its unknown."""
    eats = groups.type.isin(EATERS)
    ge = groups["ge"].where(eats & (groups["ge"] > 0))
    groups["qb"] = groups.qb.fillna(groups.pb / ge).where(eats, 0.0)
    groups["pb"] = groups.pb.fillna(groups.qb * ge)
    factors = groups[["biomass", "pb", "ee"]].copy()
    # Three given numbers need not balance, so EE gives way. Rpath would keep it, and drift.
    factors.loc[factors.notna().all(axis=1), "ee"] = np.nan
    _check_unknowns(factors, groups.qb, inputs.source)

    loss_per_biomass = inputs.diet.loc[groups.index, groups.index] * groups.qb
    demand = groups.landings + groups.discards - groups.immigration
    for flow in _FLOWS:
        loss_per_biomass += np.diag(groups[f"{flow}_rate"])
        groups[flow] = groups[flow].where(groups[f"{flow}_rate"] == 0, 0.0)
        demand += groups[flow]
    matrix = np.diag(factors.prod(axis=1)) - loss_per_biomass * factors.biomass.isna()
    demand += loss_per_biomass @ factors.biomass.fillna(0.0)
    try:
        solved = pd.Series(np.linalg.solve(matrix, demand), groups.index)
    except np.linalg.LinAlgError:
        solved = pd.Series(np.nan, groups.index)
    for name in groups.index[factors.ee.notna() & ~(solved > 0)]:
        unknown = "Biomass" if np.isnan(factors.biomass[name]) else "PB"
        raise InvalidValueError(
            f'{inputs.source}: no positive {unknown} balances "{name}". Either nothing eats or '
            f"catches it, or it eats more of itself than it produces. Give its {unknown}."
        )
    for column in factors:
        groups[column] = factors[column].fillna(solved)
    for flow in _FLOWS:
        groups[flow] += groups[f"{flow}_rate"] * groups.biomass
    return groups


def _check_unknowns(factors: pd.DataFrame, qb: pd.Series, source: str) -> None:
    for name in factors.index[factors.isna().sum(axis=1) > 1]:
        raise InvalidValueError(f'{source}: "{name}" needs two of Biomass, PB and EE.')
    for name in factors.index[qb.isna()]:
        raise InvalidValueError(f'{source}: "{name}" needs a QB, or both PB and ProdCons.')
    for name in factors.index[(factors == 0).any(axis=1)]:
        raise InvalidValueError(
            f'{source}: "{name}" has a Biomass, PB or EE of 0. Leave the cell empty if it is to '
            "be estimated."
        )


def _check_sense(living: pd.DataFrame, inputs: Inputs) -> None:
    source, given = inputs.source, inputs.groups.ee[living.index]
    if len(replaced := living.index[(given - living.ee).abs() > 0.01]):
        text = f"the EE given for {', '.join(replaced)} does not fit the Biomass and PB, and was "
        warn(source, "left out", text + "worked out afresh. Leave the one to be estimated empty.")
    spent = (living["ge"] + living.unassimilated).where(living.type == "consumer")
    if len(impossible := living.index[spent > 1 + 1e-6]):
        text = f"respiration is negative for {listed(impossible)}: production exceeds the food "
        warn(source, "check", text + "assimilated. Raise QB, or lower PB or Unassim.")
    if not inputs.estimates.empty:
        columns = ["trophic_level", "biomass", "ee"]
        theirs = inputs.estimates.loc[living.index, columns]
        agrees = np.isclose(living[columns], theirs, rtol=0.01, atol=0.005) | theirs.isna()
        if len(differing := living.index[~agrees.all(axis=1)]):
            text = f"the balance of {listed(differing)} is not that of Basic estimates. A grid may "
            warn(source, "check", text + "be missing or older, or a group may be a mixotroph.")


def _trophic_levels(inputs: Inputs) -> np.ndarray:
    """One more than the mean level of the prey. Imported food is left out of the mean.

    A mixotroph's own production counts as prey of level 0.
    """
    local = inputs.diet.sum() + inputs.groups.autotrophy
    shares = (inputs.diet / local).fillna(0.0).T.to_numpy()
    matrix = np.eye(len(shares)) - shares
    if np.linalg.matrix_rank(matrix) < len(matrix):
        closed = inputs.diet.index[np.abs(np.linalg.svd(matrix)[2][-1]).argmax()]
        raise InvalidValueError(
            f'{inputs.source}: the food of "{closed}" never leads back to a producer or detritus. '
            "Check the diets."
        )
    return np.linalg.solve(matrix, np.ones(len(matrix)))
