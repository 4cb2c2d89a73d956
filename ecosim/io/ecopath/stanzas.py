"""Multi-stanza groups: life stages whose biomass and appetite follow from a leading stage."""

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, unknown_name
from ecosim.io.cells import label_key
from ecosim.io.tables import Table, TableSource, open_table

_MAX_MONTHS = 6_000


def apply_stanzas(
    groups: pd.DataFrame, stanzas: TableSource, stanza_groups: TableSource
) -> pd.DataFrame:
    """Fill in each stage's biomass, P/B and Q/B, and name its population in `stanza_of`."""
    stages = open_table(stanzas, role="the stanza table", columns=["First", "Leading"])
    populations = open_table(stanza_groups, role="the stanza groups", columns=["VBGF_Ksp"])
    known = {label_key(name): name for name in groups.index[groups.type == "consumer"]}
    names = []
    for index, label in enumerate(stages.labels("Group", unique=True)):
        if label_key(label) not in known:
            raise stages.error(index, str(unknown_name("consumer", label, known.values())))
        names.append(known[label_key(label)])
    given = pd.DataFrame(
        {
            "name": names,
            "population": _positive(stages, "StGroupNum", or_zero=True),
            "first": _positive(stages, "First", or_zero=True).astype(int),
            "last": stages.amounts("Last"),
            "z": _positive(stages, "Z"),
            "leading": [flag.lower() in ("true", "t", "1") for flag in _flags(stages)],
        }
    )
    numbers = list(_positive(populations, "StGroupNum", or_zero=True))
    for row in np.flatnonzero(pd.Index(numbers).duplicated()):
        raise populations.error(row, f"StGroupNum {numbers[row]:g} already has a row. Keep one.")
    if given.empty:
        raise FileFormatError(f"{stages.source} holds no stanzas.")
    titles = populations.labels("StanzaGroup")
    curvature = _positive(populations, "VBGF_Ksp")
    exponent = populations.amounts("VBGF_d", gap=2 / 3)
    for row in np.flatnonzero(exponent >= 1):
        raise populations.error(row, '"VBGF_d" must be below 1.')
    increase = populations.numbers("BAB", gap=0) if populations.find("BAB") else 0 * curvature

    filled = groups.assign(stanza_of=None)
    for number, unordered in given.groupby("population"):
        life = unordered.sort_values("first")
        if number not in numbers:
            cause = f"{populations.source} has no StGroupNum {number:g}."
            raise stages.error(life.index[0], cause)
        at = numbers.index(number)
        leader = _leader(life, groups, stages)
        biomass, eaten = _per_recruit(life, curvature[at], exponent[at], increase[at])
        qb = eaten / biomass
        filled.loc[life.name, "biomass"] = biomass / biomass[leader] * groups.biomass[leader]
        filled.loc[life.name, "qb"] = qb / qb[leader] * groups.qb[leader]
        filled.loc[life.name, "pb"] = life.z.to_numpy()
        filled.loc[life.name, "stanza_of"] = titles[at]
        if increase[at]:
            filled.loc[life.name, "accumulation"] = increase[at] * filled.biomass[life.name]
    return filled


def _flags(stages: Table) -> list[str]:
    return [str(cell).removesuffix(".0") for cell in stages.cells("Leading")]


def _positive(table: Table, column: str, *, or_zero: bool = False) -> np.ndarray:
    values = table.amounts(table.require(column))
    for index in np.flatnonzero(np.isnan(values) | ((values == 0) & (not or_zero))):
        raise table.error(index, f'"{column}" needs a number{"" if or_zero else " above 0"}.')
    return values


def _leader(life: pd.DataFrame, groups: pd.DataFrame, stages: Table) -> str:
    """Check that the stages make up one life, and name the one whose numbers are given."""
    starts = [0, *(life["last"].iloc[:-1] + 1)]
    for index, first, last, start in zip(
        life.index, life["first"], life["last"], starts, strict=True
    ):
        if first != start or last < first or first >= _MAX_MONTHS:
            raise stages.error(
                index,
                "the stanzas of a group must cover its months from 0, with no gap or overlap. "
                'Check "First" and "Last".',
            )
    if life.leading.sum() != 1:
        raise stages.error(life.index[0], 'exactly one stanza of a group must be "Leading".')
    leader = life.name[life.leading].iloc[0]
    if not (groups.biomass[leader] > 0 and groups.qb[leader] > 0):
        raise FileFormatError(f'the leading stanza "{leader}" needs a Biomass and a QB above 0.')
    return leader


def _per_recruit(
    life: pd.DataFrame, curvature: float, exponent: float, increase: float
) -> tuple[pd.Series, pd.Series]:
    """Each stage's biomass and consumption at a stable age distribution, month by month.

    Weight follows the generalised von Bertalanffy curve, and consumption is weight^exponent.
    """
    months = np.arange(int(np.fmin(life["last"].iloc[-1], _MAX_MONTHS)) + 1)
    stage = np.searchsorted(life["first"], months, side="right") - 1
    loss = (life.z.to_numpy()[stage] + increase) / 12
    survivors = np.exp(loss - loss.cumsum())
    weight = (1 - np.exp(-3 * curvature * (1 - exponent) * months / 12)) ** (1 / (1 - exponent))
    return (
        pd.Series(np.bincount(stage, survivors * weight), life.name),
        pd.Series(np.bincount(stage, survivors * weight**exponent), life.name),
    )
