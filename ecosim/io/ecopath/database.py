"""Reading the tables that Ecopath with Ecosim 6 saves, in which groups and fleets have IDs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, unknown_name
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import as_text
from ecosim.io.ecopath.containers import Container
from ecosim.io.ecopath.inputs import (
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
from ecosim.io.ecopath.stanzas import MATURITY, with_stanzas
from ecosim.io.numerals import parse_number
from ecosim.io.tables import Table

_NULL = -9999
_AMOUNTS = {
    "biomass": "Biomass",  # over the whole area, not only the habitat
    "habitat_area": "Area",
    "pb": "ProdBiom",
    "qb": "ConsBiom",
    "ee": "EcoEfficiency",
    "ge": "ProdCons",
    "unassimilated": "Unassim",
    "detritus_import": "DtImports",
    "immigration": "Immigration",
    "emigration": "Emigration",
    "emigration_rate": "EmigRate",
}
_SIGNED = {"accumulation": "BiomAcc", "accumulation_rate": "BiomAccRate"}
_COSTS = {"fixed": "FixedCost", "effort": "VariableCost", "sailing": "SailingCost"}
# Tables that are not read, by how their names begin. The first that fits holds.
_TOPICS = {
    "EcosimScenarioGroup": "Ecosim's feeding times, handling times and prey switching",
    "EcosimScenarioFleet": "Ecosim's fleet dynamics",
    "EcosimShape": "forcing functions and effort series",
    "EcosimTimeSeries": "time series",
    "Ecosim": "Ecosim's other settings",
    "Ecospace": "Ecospace",
    "Ecotracer": "Ecotracer",
    "EcopathModel": "the model's description",
    "EcopathPSD": "size spectra",
    "Pedigree": "the pedigree",
    "EcopathGroupPedigree": "the pedigree",
    "Auxillary": "remarks",
    "UpdateLog": "the file's history",
}
_RECRUITMENT = {
    "FixedFecundity": "fixed fecundity",
    "HatchCode": "stocking from a hatchery",
    "RecStanza": "recruitment linked to another population",
}
_IS_SET = re.compile(r"(?i)true|[1-9]\d*")
_FORCING = "EcosimScenarioPredPreyShape"


def read_database(file: Container, name: str, scenario: str | None) -> Inputs:
    """The model, with the vulnerabilities of one Ecosim scenario: by default the first."""
    if not file.sizes.get("EcopathGroup"):
        raise FileFormatError(
            f"{file.source} has no table EcopathGroup with groups in it. If it is a model of "
            "Ecopath 5, open it in Ecopath with Ecosim 6, which converts it."
        )
    reader = _Reader(file)
    groups, fate, diet = reader.read_groups()
    landings, discards, prices = reader.read_catches()
    fleets = reader.by_id("EcopathFleet", "FleetID", reader.fleets, _COSTS)
    shares = reader.matrix("EcopathDiscardFate", "DiscardFate", "FleetID", "GroupID")
    fate = pd.concat([fate, shares])[groups.index[groups.type == "detritus"]]
    scenario, vulnerabilities = reader.read_vulnerabilities(scenario)
    inputs = Inputs(
        file.source,
        reader.title() or name,
        *(groups, diet, landings, discards, capped_fate(fate, file.source)),
        vulnerabilities=vulnerabilities.reindex_like(diet).where(diet > 0),
        scenario=scenario,
        prices=prices,
        cost_shares=cost_shares(fleets, file.source),
    )
    if file.sizes.get("StanzaLifeStage"):
        inputs = with_stanzas(inputs, reader.read_stanzas(groups))
    reader.account()
    return inputs


def _numbers(table: Table, column: str, *, signed: bool = False) -> np.ndarray:
    """EwE writes -9999, or any negative number, for an amount that is not given."""
    if table.find(column) is None:
        return np.full(len(table.rows), np.nan)
    values = table.numbers(column)
    for index in np.flatnonzero(np.isinf(values)):
        raise table.error(index, f'"{column}" must be finite.')
    return np.where(values == _NULL if signed else values < 0, np.nan, values)


class _Reader:
    """Turns IDs into names, and remembers which tables were opened."""

    def __init__(self, file: Container) -> None:
        self.file, self.source = file, file.source
        self.opened: dict[str, Table | None] = {}
        groups = self.names("EcopathGroup", "GroupID", "GroupName")
        self.groups = pd.Series(group_names(list(groups), self.source), groups.index)
        fleets = self.names("EcopathFleet", "FleetID", "FleetName")
        names = fleet_names(list(fleets), pd.Index(groups), self.source)
        self.fleets = pd.Series(names, fleets.index)

    def table(self, name: str) -> Table | None:
        if name not in self.opened:
            self.opened[name] = self.file.table(name)
        return self.opened[name]

    def names(self, name: str, key: str, label: str) -> pd.Series:
        """A table's names by ID, in the order in which EwE shows them."""
        if (table := self.table(name)) is None:
            return pd.Series(dtype=object)
        names = pd.Series(table.labels(label), table.numbers(key))
        for index in np.flatnonzero(names.index.duplicated() | names.index.isna()):
            raise table.error(index, f'"{key}" is empty, or that of an earlier row.')
        return names.iloc[np.lexsort([names.index, _numbers(table, "Sequence")])]

    def by_id(self, name: str, key: str, names: pd.Series, columns: dict[str, str]) -> pd.DataFrame:
        """Columns of amounts, with a row for each of these names."""
        if (table := self.table(name)) is None:
            return pd.DataFrame(columns=list(columns), dtype=float)
        values = {new: _numbers(table, old, signed=new in _SIGNED) for new, old in columns.items()}
        return pd.DataFrame(values, table.numbers(key)).loc[names.index].set_axis(list(names))

    def matrix(self, name: str, column: str, down: str, across: str) -> pd.DataFrame:
        """One column of a table of pairs, with NaN for the pairs that it lacks."""
        ends = [self.fleets if key == "FleetID" else self.groups for key in (down, across)]
        if (table := self.table(name)) is None:
            return pd.DataFrame(np.nan, list(ends[0]), list(ends[1]))
        table.require(column)
        return self.pivot(table, _numbers(table, column), {down: ends[0], across: ends[1]})

    def pivot(self, table: Table, values: np.ndarray, ends: dict[str, pd.Series]) -> pd.DataFrame:
        down, across = (names.index.get_indexer(table.numbers(key)) for key, names in ends.items())
        known = (down >= 0) & (across >= 0)
        if stray := np.count_nonzero(~known & (values > 0)):
            text = f"{stray:,} rows are left out, as no group or fleet has their ID."
            warn(table.source, "left out", text)
        cells = np.full([len(names) for names in ends.values()], np.nan)
        cells[down[known], across[known]] = values[known]
        kept = np.nan_to_num(cells[down[known], across[known]])
        for index in np.flatnonzero(known)[kept != np.nan_to_num(values[known])]:
            raise table.error(index, "a later row gives another value for the same pair.")
        return pd.DataFrame(cells, *map(list, ends.values()))

    def title(self) -> str:
        if self.file.title or (table := self.table("EcopathModel")) is None:
            return self.file.title
        return as_text(table.cells("Name")[0]) if table.find("Name") else ""

    def read_groups(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The groups, where their dead matter goes, and their diets."""
        more = {"code": "Type", "other_mortality": "OtherMort", "imported": "ImpVar"}
        given = self.by_id("EcopathGroup", "GroupID", self.groups, _AMOUNTS | _SIGNED | more)
        given = given.rename_axis("group")
        for name in given.index[~(given.code.between(0, 1) | (given.code == 2))]:
            raise FileFormatError(f'{self.source}: the Type of "{name}" must be 0 to 1, or 2.')
        rates = ["biomass", "pb", "qb", "ge"]
        given[rates] = given[rates].where(given[rates] > 0)
        needs_ee = given[["biomass", "pb"]].isna().any(axis=1)
        given["ee"] = given.ee.fillna(1 - given.other_mortality.where(needs_ee))
        groups = group_table(given.code, dict(given), self.source)
        shares = self.matrix("EcopathDietComp", "Diet", "PreyID", "PredID")
        groups, diet = with_diets(groups, shares, given.imported, self.source)
        return groups, self.matrix("EcopathDietComp", "DetritusFate", "PredID", "PreyID"), diet

    def read_catches(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Landings, dead discards and prices."""
        table = self.table("EcopathCatch")

        def column(name: str) -> pd.DataFrame:
            return self.matrix("EcopathCatch", name, "GroupID", "FleetID").rename_axis("group")

        discards = column("Discards").fillna(0.0)
        if table and table.find("DiscardMortality"):
            discards = dead_discards(discards, column("DiscardMortality"), self.source)
        return column("Landing").fillna(0.0), discards, column("Price")

    def read_stanzas(self, groups: pd.DataFrame) -> pd.DataFrame:
        """EwE saves each stanza's biomass and Q/B, so one need lead only where some are missing."""
        populations = self.names("Stanza", "StanzaID", "StanzaName")
        names = group_names(list(populations), self.source)
        columns = {"maturity": "WmatWinf", "recruit_power": "RecPower", "accumulation": "BABsplit"}
        life = self.by_id("Stanza", "StanzaID", populations, columns).set_axis(names)
        table = self.table("StanzaLifeStage")
        assert table is not None
        members = pd.Series(table.numbers("GroupID")).map(self.groups)
        owners = pd.Series(table.numbers("StanzaID")).map(populations)
        for index in np.flatnonzero(members.isna() | owners.isna() | members.duplicated()):
            raise table.error(index, "its GroupID or StanzaID is unknown, or its group repeated.")
        stanzas = life.loc[owners].reset_index(names="population").set_axis(pd.Index(members))
        stanzas = stanzas.rename(columns={"accumulation": "increase"}).rename_axis("group")
        stanzas = stanzas.fillna({"maturity": MATURITY, "recruit_power": 1.0, "increase": 0.0})
        stanzas["first_month"] = np.nan_to_num(_numbers(table, "AgeStart")).astype(int)
        # Newer files leave a stanza's mortality at 0, and keep it as its group's P/B.
        z = pd.Series(_numbers(table, "Mortality"), stanzas.index)
        stanzas["z"] = z.where(z > 0).fillna(groups.pb)
        self.report_spawning(stanzas.population)
        # Older files keep the curvature with the stanza, and newer ones with its group.
        k = self.by_id("EcopathGroup", "GroupID", self.groups, {"k": "vbK"}).k[stanzas.index]
        k = k.where(k > 0, _numbers(table, "vbK"))
        stanzas = stanzas.assign(k=k.where(k > 0), exponent=2 / 3).sort_values("first_month")
        stanzas["k"] = stanzas.groupby("population").k.transform("last")
        is_consumer = groups.type[stanzas.index] == "consumer"
        for name in stanzas.index[stanzas.k.isna() | ~(stanzas.z > 0) | ~is_consumer]:
            raise FileFormatError(
                f'{self.source}: the stanza "{name}" must be a consumer, with a mortality and a '
                "von Bertalanffy K above 0."
            )
        is_given = groups.loc[stanzas.index, ["biomass", "qb"]].notna().all(axis=1)
        stanzas["leading"] = False
        for _, given in is_given.groupby(stanzas.population):
            if not given.all():
                stanzas.loc[(given[given] if given.any() else given).index[-1], "leading"] = True
        return stanzas

    def report_spawning(self, populations: pd.Series) -> None:
        """Warn of EwE's options for recruitment. `populations` has one for each life stage."""
        stages, table = self.table("StanzaLifeStage"), self.table("Stanza")
        assert stages is not None
        assert table is not None
        partial = populations[_numbers(stages, "SpawnProp") < 1].unique()
        options = {"the share of each stanza that spawns": list(partial)}
        for column, option in _RECRUITMENT.items():
            if table.find(column):
                rows = zip(
                    table.labels("StanzaName"), map(as_text, table.cells(column)), strict=True
                )
                options[option] = [name for name, cell in rows if _IS_SET.fullmatch(cell)]
        for option, names in options.items():
            if names:
                text = f"{option} is not used for {listed(names, 6)}: eggs follow weight alone."
                warn(self.source, "left out", text)

    def read_vulnerabilities(self, wanted: str | None) -> tuple[str | None, pd.DataFrame]:
        """The scenario, and its prey by predator. It has IDs of its own for the groups."""
        scenarios = self.names("EcosimScenario", "ScenarioID", "ScenarioName")
        chosen = Names(scenarios).find(wanted) if wanted else next(iter(scenarios), None)
        if wanted and chosen is None and len(scenarios):
            raise unknown_name("scenario", wanted, scenarios, self.source)
        links, members = map(self.table, ("EcosimScenarioForcingMatrix", "EcosimScenarioGroup"))
        if chosen is None or links is None or members is None:
            return chosen, pd.DataFrame()
        number = scenarios.index[scenarios == chosen][0]

        def of_scenario(table: Table) -> Table:
            rows = zip(table.rows, table.numbers("ScenarioID"), strict=True)
            return replace(table, rows=[row for row, own in rows if own == number])

        links, members = of_scenario(links), of_scenario(members)
        ids = pd.Series(members.numbers("EcopathGroupID"), members.numbers("GroupID"))
        names = ids[~ids.index.duplicated()].map(self.groups).dropna().drop_duplicates()
        note(self.source, "used", f'the vulnerabilities of the scenario "{chosen}".')
        if others := [name for name in scenarios if name != chosen]:
            note(self.source, "left out", f"the scenarios {listed(others)}; choose with scenario.")
        if (forcing := self.table(_FORCING)) and (count := len(of_scenario(forcing).rows)):
            text = f"the scenario's {count} forcing or mediation functions are not used."
            warn(self.source, "left out", text)
        values = self.pivot(
            links, _numbers(links, "vulnerability"), {"PreyID": names, "PredID": names}
        )
        return chosen, values.where(values > 0)

    def account(self) -> None:
        """Name the tables that were read, and the tables and columns of numbers that were not."""
        opened = {name: table for name, table in self.opened.items() if table}
        used = [name for name in opened if name.startswith(("Ecopath", "Stanza"))]
        counts = (f"{name} ({len(opened[name].rows):,})" for name in used)
        note(self.source, "used", f"all rows of {', '.join(counts)}.")
        columns = [
            column
            for name in used
            if name != "EcopathModel"
            for column in opened[name].unused()
            if _holds_values(opened[name], column)
        ]
        if columns:
            note(self.source, "left out", f"the columns {', '.join(dict.fromkeys(columns))}.")
        topics = (
            next((topic for start, topic in _TOPICS.items() if name.startswith(start)), name)
            for name, size in self.file.sizes.items()
            if size and (name not in opened or name == "EcosimScenarioGroup")
        )
        if unread := "; ".join(dict.fromkeys(topics)):
            note(self.source, "left out", f"{unread}.")


def _holds_values(table: Table, column: str) -> bool:
    """Whether a column has any number but EwE's marks for none."""
    values = (parse_number(cell, ".") for cell in table.cells(column))
    return any(value and value == value and value not in (-1, _NULL) for value in values)
