"""An Ecopath model as it was given, and the checks that every reader makes of it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, LimitError
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import label_key

MAX_GROUPS = 2_000
ROUNDING = 0.005
"""How far shares may miss a sum of 1 without a warning."""
IMPORT = "Import"
EATERS = ("consumer", "mixotroph")

_ESTIMATED = ("biomass", "pb", "qb", "ee", "ge")
_DEFAULTS = dict.fromkeys(
    (
        *("unassimilated", "detritus_import", "imported", "immigration"),
        *("accumulation", "accumulation_rate", "emigration", "emigration_rate"),
    ),
    0.0,
) | {"habitat_area": 1.0}


@dataclass(frozen=True)
class Inputs:
    """An Ecopath model before its balance. The tables are those of `Ecopath`."""

    source: str
    name: str
    groups: pd.DataFrame
    """NaN stands for what the balance must find. Rates are per unit of biomass."""
    diet: pd.DataFrame
    landings: pd.DataFrame
    discards: pd.DataFrame
    fate: pd.DataFrame
    """NaN where the files do not say."""
    stanzas: pd.DataFrame = field(default_factory=pd.DataFrame)
    vulnerabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    cost_shares: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    scenario: str | None = None
    """The Ecosim scenario that the vulnerabilities come from."""
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """EwE's own balance, where it was exported."""


class Names:
    """Finds a group or fleet by its label, as people or R's `read.csv` spell it."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        keys = Counter(map(label_key, self.names))
        self._by_key = {label_key(name): name for name in self.names if keys[label_key(name)] == 1}
        self._exact = dict(zip(r_names(self.names), self.names, strict=True))
        self._exact |= {name: name for name in self.names}

    def find(self, label: str) -> str | None:
        return self._exact.get(label) or self._by_key.get(label_key(label))


def r_names(names: Iterable[str]) -> list[str]:
    """The headers that R makes of names: "cod/hake" is "cod.hake", and "0-group" is "X0.group"."""
    seen: Counter[str] = Counter()
    headers = []
    for name in names:
        header = "X" * (not re.match(r"[^\W\d_]|\.(?!\d)", name)) + re.sub(r"\W", ".", name)
        headers.append(f"{header}.{seen[header]}" if seen[header] else header)
        seen[header] += 1
    return headers


def group_names(labels: list[str], source: str) -> pd.Index:
    """The index of the table of groups."""
    if len(labels) > MAX_GROUPS:
        raise LimitError(f"{source} has more than the limit of {MAX_GROUPS:,} groups.")
    names = pd.Index(labels, name="group")
    for name in names[names.duplicated()]:
        raise FileFormatError(f'{source}: "{name}" is named twice. Rename one.')
    return names


def fleet_names(labels: list[str], groups: pd.Index, source: str) -> pd.Index:
    """Ecopath lets a fleet share a group's name, and a web does not."""
    if shared := [label for label in labels if label in groups]:
        note(source, "assumed", f'"fleet" is added to fleets named as groups: {listed(shared)}.')
    names = [f"{label} fleet" if label in groups else label for label in labels]
    return group_names(names, source).rename(None)


def group_table(codes: pd.Series, columns: dict[str, object], source: str) -> pd.DataFrame:
    """The table of groups, from Ecopath's code for each type and whichever columns are given.

    The code is the share of production that is primary production, or 2 for detritus.
    """
    if not (codes <= 1).any():
        raise FileFormatError(f"{source} has no living group (Type 0 or 1).")
    groups = pd.DataFrame(columns, codes.index).reindex(columns=[*_ESTIMATED, *_DEFAULTS])
    groups = groups.astype(float).fillna(_DEFAULTS)
    types = codes.map({0: "consumer", 1: "producer", 2: "detritus"}).fillna("mixotroph")
    groups.insert(0, "type", types)
    groups["autotrophy"] = codes.where(codes <= 1, 0.0)
    groups.loc[~types.isin(EATERS), "unassimilated"] = 0.0
    groups.loc[types != "detritus", "detritus_import"] = 0.0
    for name in groups.index[groups.unassimilated >= 1]:
        raise FileFormatError(
            f'{source}: the unassimilated food of "{name}" is a share, and must be below 1.'
        )
    return groups


def with_diets(
    groups: pd.DataFrame, shares: pd.DataFrame, imported: pd.Series, source: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The groups with their imported food, and the square table of diets.

    As in Rpath, a diet is used as it stands, and a mixotroph's covers only what it eats.
    """
    names, eats = groups.index, groups.type.isin(EATERS)
    diet = shares.reindex(index=names, columns=names).astype(float).fillna(0.0)
    imported = imported.reindex(names).astype(float).fillna(0.0)
    total = diet.sum() + imported
    for name in names[eats & (total == 0)]:
        raise FileFormatError(
            f'{source} gives no diet for the consumer "{name}". Fill in its column.'
        )
    if len(ignored := names[~eats & (total > 0)]):
        note(source, "left out", f"the diets of groups that do not eat: {listed(ignored)}.")
    scale = pd.Series(np.where((total / 100 - 1).abs() < 0.1, 0.01, 1.0), names)
    if (scale < 1).any():
        note(source, "assumed", "diets that add up to about 100 are in percent.")
    total = (total * scale)[eats]
    miss = (total - 1).abs()
    for report, odd in ((warn, miss > ROUNDING), (note, miss.between(1e-4, ROUNDING))):
        if odd.any():
            worst = miss[odd].sort_values(ascending=False).index
            others = f" Those of {listed(worst[1:], 6)} miss 1 too." * (len(worst) > 1)
            report(
                source,
                "check",
                f'the diet of "{worst[0]}" adds up to {total[worst[0]]:.4g}, not 1.{others} It is '
                "used as it stands, as in Rpath, so the web will not start in equilibrium.",
            )
    scale = scale * (1 - groups.autotrophy) * eats
    return groups.assign(imported=imported * scale), diet * scale


def capped_fate(fate: pd.DataFrame, source: str) -> pd.DataFrame:
    """The shares that go to each detritus group, which cannot add up to more than all."""
    total = fate.sum(axis=1)
    if len(over := fate.index[total > 1 + ROUNDING]):
        text = f"the detritus fates of {listed(over)} add up to over 1, and are scaled down."
        warn(source, "assumed", text)
    return fate.fillna(0.0).div(total.clip(lower=1), axis=0)


def dead_discards(discards: pd.DataFrame, mortality: pd.DataFrame, source: str) -> pd.DataFrame:
    """The discards that die. The survivors never left the stock."""
    mortality = mortality.reindex_like(discards).fillna(1.0)
    for name in discards.index[((discards > 0) & (mortality > 1)).any(axis=1)]:
        raise FileFormatError(
            f'{source}: the discard mortality of "{name}" is a share, and must be at most 1.'
        )
    if len(hardy := discards.index[((discards > 0) & (mortality < 1)).any(axis=1)]):
        note(source, "used", f"discard survival: only dead discards count for {listed(hardy)}.")
    return discards * mortality


def cost_shares(percentages: pd.DataFrame, source: str) -> pd.Series:
    """Each fleet's cost over its revenue, from its `fixed`, `effort` and `sailing` percentages."""
    percentages = percentages.fillna(0.0)
    total = percentages.sum(axis=1)
    # Models converted from EwE 5 hold a sailing cost of 1% where no cost was ever entered.
    if ((total == 0) | ((total == 1) & (percentages.sailing == 1))).all():
        if total.any():
            note(source, "left out", "costs of 1% of revenue, which stand for none entered.")
        return pd.Series(dtype=float)
    if percentages.fixed.any():
        note(source, "assumed", "fixed costs vary with effort, as the other costs do.")
    return total / 100
