"""The balance of the detritus groups, which follows from that of the living ones."""

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.io.account import listed, note, warn
from ecosim.io.ecopath.inputs import Inputs

# Rpath's yearly turnover for detritus that is given neither a biomass nor a P/B.
_TURNOVER = 0.5


def _dead_matter(table: pd.DataFrame) -> pd.Series:
    living = table[table.type != "detritus"]
    return living.biomass * (living.pb * (1 - living.ee) + living.qb * living.unassimilated)


def _used(pools: pd.DataFrame) -> pd.Series:
    return pools.predation + pools.landings + pools.discards


def guess_fate(table: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Fill in the fates that the grids do not give.

    Discards go to any pool named after them, and dead matter is shared out by each pool's use.
    Where EwE's estimates give a pool's EE, it gets no more than the inflow which that implies.
    """
    fate, pools = inputs.fate.copy(), table[table.type == "detritus"]
    if not fate.isna().any(axis=None):
        return fate
    ee = inputs.estimates.ee[pools.index]
    need = (_used(pools) / ee.where(ee > 0, 1.0) - pools.detritus_import).clip(lower=0)
    dead, discards = _dead_matter(table), inputs.discards.sum()

    def share_out(flows: pd.Series, takers: np.ndarray) -> pd.Series:
        wanted = need * takers
        if (ee[takers] > 0).all() and flows.sum() > wanted.sum():
            return wanted / flows.sum()
        return wanted / wanted.sum() if wanted.any() else takers / takers.sum() + wanted

    is_discards = pools.index.str.contains("discard", case=False)
    if is_discards.any() and fate.loc[discards.index].isna().any(axis=None):
        fate.loc[discards.index] = share_out(discards, is_discards).to_numpy()
    need = (need - discards @ fate.loc[discards.index].fillna(0.0)).clip(lower=0)
    if fate.loc[dead.index].isna().any(axis=None):
        fate.loc[dead.index] = (shares := share_out(dead, np.ones(len(pools), bool))).to_numpy()
        split = ", ".join(f'{share:.0%} to "{name}"' for name, share in shares.items())
        report = warn if len(pools) > 1 else note
        report(inputs.source, "assumed", f"with no Detritus fate grid, dead matter goes {split}.")
    fate.loc[pools.index] = fate.loc[pools.index].fillna(0.0)
    fate = fate.fillna(dead @ fate.loc[dead.index] / dead.sum()).fillna(0.0)
    if discards.any() and inputs.fate.loc[discards.index].isna().any(axis=None):
        takers = listed(pools.index[fate.loc[discards.index].any()]) or "no pool"
        note(inputs.source, "assumed", f"with no Discard fate grid, discards go to {takers}.")
    return fate


def solve_detritus(table: pd.DataFrame, inputs: Inputs, fate: pd.DataFrame) -> pd.DataFrame:
    """A detritus group's EE is the share of its inflow that is eaten or caught."""
    pools = table[table.type == "detritus"].copy()
    sources = pd.concat([_dead_matter(table), inputs.discards.sum()]).astype(float)
    direct = sources @ fate.loc[sources.index] + pools.detritus_import
    used = _used(pools)
    passed = fate.loc[pools.index].T * (1 - np.eye(len(pools)))
    surplus = _surplus(passed.to_numpy(), direct - used - pools.accumulation, inputs.source)
    inflow = (direct + passed @ surplus).clip(lower=0)
    if (dry := (inflow == 0) & (used > 0)).any():
        text = f"nothing flows into {listed(pools.index[dry])}, so what is eaten of each is taken "
        warn(inputs.source, "assumed", text + "to be imported. Check the detritus fates.")
        pools["detritus_import"] += used * dry
        inflow += used * dry
    pools["ee"] = (used / inflow).where(used > 0, 0.0)
    turnover = pools.pb.where(pools.pb > 0, _TURNOVER)
    if len(unknown := pools.index[~(pools.biomass > 0) & ~(pools.pb > 0)]):
        text = f"the biomass of {listed(unknown)} is two years of inflow, as in Rpath."
        note(inputs.source, "assumed", text)
    pools["biomass"] = pools.biomass.where(pools.biomass > 0, inflow / turnover)
    pools["pb"] = (inflow / pools.biomass).fillna(turnover)
    return pools


def _surplus(passed: np.ndarray, own: pd.Series, source: str) -> np.ndarray:
    """What each pool has left to pass on. One that falls short passes on nothing."""
    spare = np.ones(len(own), dtype=bool)
    for _ in range(len(own) + 1):
        try:
            surplus = np.linalg.solve(np.eye(len(own)) - passed * spare, own)
        except np.linalg.LinAlgError:
            raise InvalidValueError(
                f"{source}: the detritus groups pass all their surplus round in a circle. "
                "Let some of it leave the system."
            ) from None
        if np.array_equal(spare, surplus >= 0):
            break
        spare = surplus >= 0
    return surplus.clip(min=0)
