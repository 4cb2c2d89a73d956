"""Ecopath's mass balance (Christensen & Pauly 1992)."""

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.io.ecopath.inputs import Inputs

# Rpath's yearly turnover for detritus that is given neither a biomass nor a P/B.
_DETRITUS_TURNOVER = 0.5


def balance(inputs: Inputs) -> pd.DataFrame:
    """Complete the table of groups."""
    table = inputs.groups.copy()
    table["landings"] = inputs.landings.sum(axis=1)
    table["discards"] = inputs.discards.sum(axis=1)
    living = table.type != "detritus"
    table.loc[living] = _solve_living(table[living].copy(), inputs)
    table.loc[~living, "qb"] = 0.0
    table["predation"] = inputs.diet @ (table.biomass * table.qb).fillna(0.0)
    table.loc[~living] = _solve_detritus(table, inputs)
    table["ge"] = (table.pb / table.qb).where(table.type == "consumer")
    table.insert(1, "trophic_level", _trophic_levels(inputs))
    return table


def _solve_living(groups: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Solve B (P/B) EE = catch + accumulation + predation, for one unknown in each group."""
    eats = groups.type == "consumer"
    ge = groups["ge"].where(eats & (groups["ge"] > 0))
    groups["qb"] = groups.qb.fillna(groups.pb / ge).where(eats, 0.0)
    groups["pb"] = groups.pb.fillna(groups.qb * ge)
    factors = groups[["biomass", "pb", "ee"]].copy()
    # As in Rpath, a given EE gives way when the biomass and P/B are known too.
    factors.loc[factors.notna().all(axis=1), "ee"] = np.nan
    _check_unknowns(factors, groups.qb, inputs.source)

    eaten_per_biomass = inputs.diet.loc[groups.index, groups.index] * groups.qb
    matrix = np.diag(factors.prod(axis=1)) - eaten_per_biomass * factors.biomass.isna()
    demand = groups.landings + groups.discards + groups.accumulation
    demand += eaten_per_biomass @ factors.biomass.fillna(0.0)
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


def _solve_detritus(table: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """A detritus group's EE is the share of its inflow that is eaten or caught."""
    living, detritus = table[table.type != "detritus"], table[table.type == "detritus"].copy()
    dead = living.biomass * (living.pb * (1 - living.ee) + living.qb * living.unassimilated)
    sources = pd.concat([dead, inputs.discards.sum()])
    direct = sources @ inputs.fate.loc[sources.index] + detritus.detritus_import
    used = detritus.predation + detritus.landings + detritus.discards
    # What one detritus group does not use may pass to another.
    passed = inputs.fate.loc[detritus.index].T * (1 - np.eye(len(detritus)))
    try:
        unused = np.linalg.solve(
            np.eye(len(detritus)) - passed, direct - used - detritus.accumulation
        )
    except np.linalg.LinAlgError:
        raise InvalidValueError(
            f"{inputs.source}: the detritus groups pass all their surplus round in a circle. "
            "Let some of it leave the system."
        ) from None
    inflow = direct + passed @ unused
    detritus["ee"] = (used / inflow.clip(lower=0)).where(used > 0, 0.0)
    turnover = detritus.pb.where(detritus.pb > 0, _DETRITUS_TURNOVER)
    detritus["biomass"] = detritus.biomass.where(detritus.biomass > 0, inflow / turnover)
    detritus["pb"] = (inflow / detritus.biomass).fillna(turnover)
    return detritus


def _trophic_levels(inputs: Inputs) -> np.ndarray:
    """One more than the mean level of the prey. Imported food is left out of the mean."""
    shares = (inputs.diet / inputs.diet.sum()).fillna(0.0).T.to_numpy()
    matrix = np.eye(len(shares)) - shares
    if np.linalg.matrix_rank(matrix) < len(matrix):
        closed = inputs.diet.index[np.abs(np.linalg.svd(matrix)[2][-1]).argmax()]
        raise InvalidValueError(
            f'{inputs.source}: the food of "{closed}" never leads back to a producer or detritus. '
            "Check the diets."
        )
    return np.linalg.solve(matrix, np.ones(len(matrix)))
