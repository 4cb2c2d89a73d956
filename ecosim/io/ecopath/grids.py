"""Reading the CSV files that Ecopath with Ecosim exports from its grids, one grid a file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, unknown_name
from ecosim.formatting import plural
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import as_text, label_key, read_sheets
from ecosim.io.ecopath.inputs import (
    IMPORT,
    Inputs,
    Names,
    capped_fate,
    cost_shares,
    dead_discards,
    fleet_names,
    group_names,
    group_table,
    with_diets,
)
from ecosim.io.layout import choose_sheet, under_header
from ecosim.io.numerals import is_number
from ecosim.io.tables import Table

GRIDS = {
    "Basic input": "basicinput",
    "Basic estimates": "basicestimate",
    "Diet composition": "diet",
    "Landings": "landing",
    "Discards": "discards",
    "Catch": "catch",
    "Detritus fate": "detritusfate",
    "Discard fate": "discards?fate",
    "Discard mortality rate": "discards?mortality",
    "Other production": "otherproduction",
    "Off-vessel price": "(?<!nonmarket)price",
    "Definition of fleets": "fleets|fleetdefinition",
    "Vulnerabilities": "vulnerabilit",
}
"""Each grid, and a pattern for the name of its file."""

# Headers differ between versions of EwE, and end in units. These are patterns for how they begin.
_COLUMNS = {
    "habitat_area": r"hab(itat)?area",
    "in_habitat": r"biomassinhab",
    "biomass": r"biomass(\(|$)",
    "z": r"totalmortality|z(\(|$)",
    "pb": r"prod(uction)?/biom|p/?b\b",
    "qb": r"cons(umption)?/biom|q/?b\b",
    "ee": r"ecotrophic|ee$",
    "other_mortality": r"othermort",
    "ge": r"prod(uction)?/cons|p/?q\b",
    "unassimilated": r"unassim",
    "detritus_import": r"detritusimport",
    "trophic_level": r"trophiclevel|tl$",
    "immigration": r"immigration",
    "emigration_rate": r"emigrationrate",
    "emigration": r"emigration(\(|$)",
    "accumulation_rate": r"barate|biom(ass)?acc\w*rate",
    "accumulation": r"biom(ass)?acc(um(ulation)?)?(\(|$)",
    "fixed": r"fixedcost",
    "effort": r"effortrelated",
    "sailing": r"sailingrelated",
}
_TRENDS = ["accumulation", "accumulation_rate"]
_SUMS = re.compile(r"\(?(1?\W?sum|total(catch|value)?|export|profit|trophiclevel)(\W.*)?")
_UNITS = re.compile(r"(?i)\s*[(（][^()]*(km|m²|m\^?2|year|yr|/biomass|%)[^()]*[)）]$")
_UNASSIMILATED = 0.2


def grid_of(file: Path) -> str | None:
    """The grid that a file is named after. The model's name comes first, so the last fit holds."""
    key = label_key(file.stem)
    ends = {grid: m.end() for grid, pattern in GRIDS.items() for m in re.finditer(pattern, key)}
    return max(ends, key=ends.__getitem__, default=None)


class _Grid:
    """A grid's rows of data, without the headings of stanzas and the rows of sums."""

    def __init__(self, file: Path) -> None:
        sheet = choose_sheet(read_sheets(file), f'"{file}"', None, ())
        start = next((i for i, (_, cells) in enumerate(sheet.rows) if len(cells) > 1), 0)
        header, rows = under_header(sheet.source, sheet.rows[start], sheet.rows[start + 1 :])
        whole = Table(sheet.source, header, rows, sheet.delimiter, is_file=True)
        label = whole.names_column("Group name")
        at = header.index(label)
        self.population: dict[str, str] = {}
        """The heading under which each row stands, if any."""
        kept, heading = [], ""
        skipped = [as_text(cells[0]) for _, cells in sheet.rows[:start]]
        for number, cells in rows:
            name = as_text(cells[at])
            is_heading = at > 0 and not any(cell != "" for cell in cells[:at] + cells[at + 1 :])
            if not name and not any(map(is_number, cells)):
                note(sheet.source, "left out", f"row {number}: units.")
            elif is_heading and label_key(name) != label_key(IMPORT):
                heading = name
            elif _SUMS.fullmatch(label_key(name)):
                skipped.append(name)
            else:
                kept.append((number, cells))
                self.population[name] = heading
        self.table = table = replace(whole, rows=kept)
        self.source, self.labels = table.source, table.labels(label)
        group_names(self.labels, self.source)
        self.numbers = [as_text(cells[0]).removesuffix(".0") if at else "" for _, cells in kept]
        self.headers = [h for h in header[at + 1 :] if not _SUMS.fullmatch(label_key(h))]
        self._skipped, self._sums = skipped, [h for h in header[at + 1 :] if h not in self.headers]
        table.explained.update(header[:at], self._sums)

    def _account(self) -> None:
        if skipped := self._skipped + [h for h in self._sums if h not in self.table.used]:
            note(self.source, "left out", f"titles and sums: {listed(skipped)}.")
        if self.table.unused():
            self.table.account()
        else:
            sizes = plural(len(self.labels), "row"), plural(len(self.table.used), "column")
            note(self.source, "used", f"{' and '.join(sizes)}, which is all the data.")

    def rows(self, names: Iterable[str]) -> list[str]:
        """The name that each row stands for."""
        known = Names(names)
        found = [known.find(label) or known.find(f"{label} fleet") or "" for label in self.labels]
        for index in np.flatnonzero([not name for name in found]):
            error = unknown_name("group or fleet", self.labels[index], known.names)
            raise self.table.error(index, str(error))
        return list(group_names(found, self.source))

    def columns(self, rows: Iterable[str]) -> pd.DataFrame:
        """The columns that `_COLUMNS` knows, with NaN for those that are absent."""
        found = {}
        for name, pattern in _COLUMNS.items():
            for header in self.table.header:
                if name not in found and re.match(pattern, label_key(header)):
                    read = self.table.numbers if name in _TRENDS else self.table.amounts
                    found[name] = read(header)
        self._account()
        return pd.DataFrame(found, self.rows(rows)).reindex(columns=list(_COLUMNS))

    def matrix(self, rows: Iterable[str], columns: Mapping[str, str]) -> pd.DataFrame:
        """A grid of pairs. `columns` gives the name that each header stands for."""
        known, found = Names(columns), {}
        for header in self.headers:
            spellings = (
                header,
                _UNITS.sub("", header),
                re.split(r":|\.0$", header)[0],
            )  # "3: Seals"
            if label := next(filter(None, map(known.find, spellings)), None):
                found[columns[label]] = self.table.amounts(header)
            elif self.table.has_numbers(header):
                error = unknown_name("group or fleet", header, columns)
                raise FileFormatError(f"{self.source}, header: {error}")
        self._account()
        return pd.DataFrame(found, self.rows(rows), dtype=float)


def read_grids(files: Mapping[str, Path], folder: Path) -> Inputs:
    """The model in these files, each under the name of its grid."""
    source = f'"{folder}"'
    files = dict(files)
    if "Catch" in files and "Landings" in files:
        note(source, "left out", f'"{files.pop("Catch").name}": landings and discards give it.')
    grids = {name: _Grid(file) for name, file in files.items()}
    basic = grids.get("Basic input") or grids["Basic estimates"]
    names = group_names(basic.labels, basic.source)
    for exported in grids.values():
        exported.table.likely_decimal = basic.table.decimal_mark
    by_label = {name: name for name in names}
    by_label |= {number: name for number, name in zip(basic.numbers, names, strict=True) if number}
    estimates = pd.DataFrame(np.nan, names, list(_COLUMNS))
    if "Basic estimates" in grids:
        estimates = grids["Basic estimates"].columns(names).reindex(names)

    shares = grids["Diet composition"].matrix([*names, IMPORT], by_label)
    groups = _read_groups(grids, names, shares.sum().reindex(names) > 0, estimates, source)
    imported = shares.reindex([IMPORT]).iloc[0]
    groups, diet = with_diets(groups, shares, imported, grids["Diet composition"].source)

    caught = grids.get("Landings") or grids.get("Catch")
    if caught is None:
        warn(source, "assumed", "there is no Landings grid, so nothing is landed.")
    caught = caught or grids.get("Discards")
    labels = (
        [_UNITS.sub("", h) for h in caught.headers if not caught.table.is_text(h)] if caught else []
    )
    fleets = fleet_names(labels, names, source)

    def by_fleet(grid: str) -> pd.DataFrame:
        if grid not in grids:
            return pd.DataFrame(np.nan, names, fleets)
        given = grids[grid].matrix(names, dict(zip(labels, fleets, strict=True)))
        return given.reindex(index=names, columns=fleets)

    discards, landings = by_fleet("Discards").fillna(0.0), by_fleet("Landings").fillna(0.0)
    discards = dead_discards(discards, by_fleet("Discard mortality rate"), source)
    if "Catch" in grids:
        landings = (by_fleet("Catch").fillna(0.0) - discards).clip(lower=0)
    if discards.any(axis=None) and "Discard mortality rate" not in grids:
        note(source, "assumed", "there is no Discard mortality rate grid, so all discards die.")

    pools = names[groups.type == "detritus"]
    fate = pd.DataFrame(np.nan, [*names, *fleets], pools)
    for grid, rows in (("Detritus fate", names), ("Discard fate", fleets)):
        if grid in grids:
            given = grids[grid].matrix(rows, by_label).reindex(index=rows, columns=pools)
            fate.loc[rows] = capped_fate(given, grids[grid].source)
    name = re.sub(r"(?i)[\W_]*diet.*", "", files["Diet composition"].stem) or folder.resolve().name
    inputs = Inputs(source, name, groups, diet, landings, discards, fate, estimates=estimates)
    inputs = replace(inputs, prices=by_fleet("Off-vessel price"))
    if "Definition of fleets" in grids:
        costs = grids["Definition of fleets"].columns(fleets)[["fixed", "effort", "sailing"]]
        inputs = replace(inputs, cost_shares=cost_shares(costs.reindex(fleets), source))
    if "Vulnerabilities" in grids:
        given = grids["Vulnerabilities"].matrix(names, by_label).reindex_like(diet)
        inputs = replace(inputs, vulnerabilities=given.where((diet > 0) & (given > 0)))
    return inputs


def _read_groups(
    grids: Mapping[str, _Grid],
    names: pd.Index,
    eats: pd.Series,
    estimates: pd.DataFrame,
    source: str,
) -> pd.DataFrame:
    """The grids do not give a group's type, so it is told from what is filled in."""
    basic = grids.get("Basic input") or grids["Basic estimates"]
    if "Basic input" in grids:
        given = basic.columns(names).set_axis(names)
        given["ee"] = given.ee.fillna(1 - given.other_mortality)
        is_dead = given.ee.isna() | given.detritus_import.notna()
    else:
        given = estimates.assign(ee=np.nan, unassimilated=_UNASSIMILATED)
        is_dead = pd.Series(True, names)
        text = f"there is no Basic input grid, so {_UNASSIMILATED:.0%} of food is not assimilated"
        warn(source, "assumed", f"{text}, and no detritus is imported.")
    given["biomass"] = given.biomass.fillna(given.in_habitat * given.habitat_area.fillna(1.0))
    given["pb"] = given.pb.fillna(given.z)
    for name in names[~eats & (given.qb > 0)]:
        raise FileFormatError(
            f'{grids["Diet composition"].source} gives no diet for the consumer "{name}". '
            "Export the whole grid."
        )
    is_dead &= ~eats & given.pb.isna()
    note(
        source, "assumed", f"with no diet and no P/B, these are detritus: {listed(names[is_dead])}."
    )
    if "Other production" in grids:
        other = [*_TRENDS, "immigration", "emigration", "emigration_rate"]
        given[other] = grids["Other production"].columns(names).reindex(names)[other]
    else:
        given.loc[~is_dead, "accumulation"] = estimates.accumulation
        note(source, "assumed", "there is no Other production grid, so nothing migrates.")
    codes = pd.Series(np.select([eats, is_dead], [0.0, 2.0], 1.0), names)
    groups = group_table(codes, dict(given), basic.source)
    # Only a column of Z shows where the stanzas under a heading end. There are at least two.
    headings = pd.Series(basic.population)
    is_stanza = given.z.notna() if given.z.any() else headings.groupby(headings).cumcount() < 2
    populations = headings.where(is_stanza & (headings != ""))
    return groups.assign(stanza_of=populations) if populations.notna().any() else groups
