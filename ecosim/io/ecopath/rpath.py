"""Reading the tables of Rpath's layout: the model, its diets and its stanzas."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecosim.errors import FileFormatError, unknown_name
from ecosim.io.account import note, warn
from ecosim.io.cells import label_key
from ecosim.io.ecopath.inputs import (
    EATERS,
    IMPORT,
    ROUNDING,
    Inputs,
    Names,
    capped_fate,
    group_names,
    group_table,
    r_names,
    with_diets,
)
from ecosim.io.ecopath.stanzas import MATURITY, MAX_MONTHS
from ecosim.io.layout import is_called_total
from ecosim.io.tables import Table, TableSource, open_table

_REQUIRED = {"biomass": "Biomass", "pb": "PB", "qb": "QB", "ee": "EE"}
_OPTIONAL = {"ge": "ProdCons", "unassimilated": "Unassim", "detritus_import": "DetInput"}
_MIGRATION = {
    "immigration": "Immigration",
    "emigration": "Emigration",
    "emigration_rate": "EmigRate",
}
_SIGNED = {"accumulation": "BioAcc", "accumulation_rate": "BioAccRate"}
_FLEET = 3


def read_rpath(model: TableSource, diet: TableSource) -> Inputs:
    """Read both tables, matching every group by its label."""
    table = open_table(model, role="the model table", columns=["Group", "Type"])
    if table.find("Group name") and not table.find("Type"):
        raise FileFormatError(
            f"{table.source} is a grid exported from Ecopath with Ecosim. Put it in a folder "
            "with the other grids, and give that folder alone."
        )
    names = group_names(table.labels("Group", unique=True), table.source)
    codes = pd.Series(table.numbers("Type"), names)
    for index in np.flatnonzero(~(codes.between(0, 1) | codes.isin([2, _FLEET]))):
        raise table.error(
            index,
            '"Type" must be 0 (consumer), 1 (producer), between them (mixotroph), 2 (detritus) '
            "or 3 (fleet).",
        )
    for column in _REQUIRED.values():
        table.require(column)
    amounts = _REQUIRED | _OPTIONAL | _MIGRATION
    columns = {name: table.amounts(column) for name, column in amounts.items()}
    columns |= {name: table.numbers(c) for name, c in _SIGNED.items() if table.find(c)}
    for index in np.flatnonzero(columns["unassimilated"] >= 1):
        raise table.error(index, '"Unassim" is a share of the food eaten, and must be below 1.')
    is_group = codes != _FLEET
    rows = dict(pd.DataFrame(columns, names)[is_group])
    groups = group_table(codes[is_group], rows, table.source)

    detritus, fleets = list(names[codes == 2]), list(names[~is_group])
    headers = iter(_flow_columns(table, detritus, fleets))

    def block(labels: list[str]) -> pd.DataFrame:
        return pd.DataFrame({label: table.amounts(next(headers), gap=0) for label in labels}, names)

    fate, landings, discards = block(detritus), block(fleets), block(fleets)
    for index in np.flatnonzero(fate.sum(axis=1) > 1 + ROUNDING):
        raise table.error(index, "the shares that go to detritus add up to more than 1.")
    table.account()
    groups, shares = _read_diet(open_table(diet, role="the diet table"), groups, table.source)
    name = "ecopath" if isinstance(model, pd.DataFrame) else Path(model).stem
    fate = capped_fate(fate, table.source)
    return Inputs(table.source, name, groups, shares, landings[is_group], discards[is_group], fate)


def _flow_columns(table: Table, detritus: list[str], fleets: list[str]) -> list[str]:
    """The headers of detritus fate, landings and discards, in that order."""
    wanted = [*detritus, *fleets, *(f"{fleet}.disc" for fleet in fleets)]
    extra = [header for header in table.unused() if header and not table.is_text(header)]
    known = Names(wanted)
    by_name = {known.find(header): header for header in extra}
    found = [by_name.get(name) for name in wanted]
    missing = [name for name, header in zip(wanted, found, strict=True) if header is None]
    unclaimed = [header for header in extra if header not in found]
    # Discards are optional, so a column that has nothing to do with them must not stand in.
    words = ("disc", *map(label_key, fleets + r_names(fleets)))
    may_be_discards = any(word in label_key(header) for header in unclaimed for word in words)
    if not missing or (all(name.endswith(".disc") for name in missing) and not may_be_discards):
        absent = [*(c for c in (*_OPTIONAL.values(), "BioAcc") if not table.find(c)), *missing]
        for header in filter(table.has_numbers, unclaimed if absent else ()):
            guesses = " or ".join(f'"{name}"' for name in absent)
            text = f'the column "{header}" is not used. Rename it if it is {guesses}.'
            warn(table.source, "left out", text)
            table.explained.add(header)
        return [header or name for header, name in zip(found, wanted, strict=True)]
    # Rpath itself goes by position, so its files may label these columns freely.
    if len(extra) == len(wanted) and all(f in (None, e) for f, e in zip(found, extra, strict=True)):
        pairs = (f'"{e}" is "{w}"' for e, w in zip(extra, wanted, strict=True) if e in unclaimed)
        note(table.source, "assumed", f"by Rpath's order of columns, {', '.join(pairs)}.")
        return extra
    raise FileFormatError(
        f"{unknown_name('column', missing[0], unclaimed, table.source)} The table needs one "
        'named after each detritus group and each fleet, and "FLEET.disc" for discards.'
    )


def _read_diet(table: Table, groups: pd.DataFrame, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    known = Names(groups.index)
    corner = table.names_column("Group")
    labels = table.labels(corner, unique=True)
    prey = [known.find(label) for label in labels]
    is_import = np.array([label_key(label) == label_key(IMPORT) for label in labels], dtype=bool)
    is_prey = np.array([name is not None for name in prey], dtype=bool)
    for index in np.flatnonzero(~is_prey & ~is_import):
        if not is_called_total(labels[index]):
            raise table.error(index, str(unknown_name("group", labels[index], known.names, model)))
        note(table.source, "left out", f'the row "{labels[index]}".')
    shares = {}
    for header in table.header:
        predator = known.find(header)
        if header in (corner, "") or (predator is None and table.is_text(header)):
            continue  # names, row numbers or remarks
        if predator is None:
            error = unknown_name("group", header, known.names, model)
            raise FileFormatError(f"{table.source}, header: {error}")
        if predator in shares:
            raise FileFormatError(f'{table.source} has two columns for "{predator}". Keep one.')
        shares[predator] = table.amounts(header, gap=0)
        if shares[predator].any() and groups.type[predator] not in EATERS:
            raise FileFormatError(
                f'{table.source}: "{predator}" has a diet, but its Type is '
                f"{groups.type[predator]}. Predators belong in the columns and prey in the rows."
            )
    table.account()
    frame = pd.DataFrame(shares, prey)
    return with_diets(groups, frame[is_prey], frame[is_import & ~is_prey].sum(), table.source)


def read_stanzas(
    groups: pd.DataFrame, stanzas: TableSource, stanza_groups: TableSource
) -> pd.DataFrame:
    """A row for each stanza, with the growth and spawning of its population."""
    stages = open_table(stanzas, role="the stanza table", columns=["First", "Leading"])
    table = open_table(stanza_groups, role="the stanza groups", columns=["StanzaGroup"])
    # As ecopath_matlab spells it.
    table.header = [header.replace("VGBF", "VBGF") for header in table.header]
    populations = _read_populations(table)
    known = Names(groups.index[groups.type == "consumer"])
    names = []
    for index, label in enumerate(stages.labels("Group", unique=True)):
        if (name := known.find(label)) is None:
            raise stages.error(index, str(unknown_name("consumer", label, known.names)))
        names.append(name)
    if not names:
        raise FileFormatError(f"{stages.source} holds no stanzas.")
    numbers = _positive(stages, "StGroupNum", or_zero=True)
    for row in np.flatnonzero(~np.isin(numbers, populations.index)):
        raise stages.error(row, f"{table.source} has no StGroupNum {numbers[row]:g}.")
    flags = (flag.lower().removesuffix(".0") for flag in map(str, stages.cells("Leading")))
    given = populations.loc[numbers].reset_index(drop=True)
    given["first_month"] = _positive(stages, "First", or_zero=True).clip(max=MAX_MONTHS).astype(int)
    given["z"] = _positive(stages, "Z")
    given["leading"] = [flag in ("true", "t", "1") for flag in flags]
    last = stages.amounts("Last")
    for population, life in given.sort_values("first_month").groupby("population"):
        _check_life(life, last[life.index], stages)
        if not life.leading.any():
            given.loc[life.index[-1], "leading"] = True
            text = f'no stanza of "{population}" is "Leading", so the oldest leads.'
            warn(stages.source, "assumed", text)

    stages.used.add(stages.require("Leading"))
    _explain(stages, "StanzaNum", "GroupNum", "Biomass", "Cons", "QB", "Oldest")
    _explain(table, "nstanzas", "last", "R")
    return given.set_axis(pd.Index(names, name="group"))


def _read_populations(table: Table) -> pd.DataFrame:
    numbers = pd.Index(_positive(table, "StGroupNum", or_zero=True))
    for row in np.flatnonzero(numbers.duplicated()):
        raise table.error(row, f"StGroupNum {numbers[row]:g} already has a row. Keep one.")
    columns = {
        "population": table.labels("StanzaGroup", unique=True),
        "k": _positive(table, "VBGF_Ksp"),
        "exponent": table.amounts("VBGF_d", gap=2 / 3),
        "maturity": table.amounts("Wmat"),
        "recruit_power": table.amounts("RecPower", gap=1),
        "increase": table.numbers("BAB", gap=0) if table.find("BAB") else 0.0,
    }
    populations = pd.DataFrame(columns, numbers)
    for column, header in (("exponent", "VBGF_d"), ("maturity", "Wmat")):
        for row in np.flatnonzero(populations[column] >= 1):
            raise table.error(row, f'"{header}" must be below 1.')
    if populations.maturity.isna().any():
        note(table.source, "assumed", f'"Wmat" is {MATURITY} where it is not given, as in EwE.')
    return populations.fillna({"maturity": MATURITY})


def _explain(table: Table, *derived: str) -> None:
    """Account for a table whose other columns Rpath works out from those that were read."""
    if found := [header for name in derived if (header := table.find(name))]:
        note(table.source, "left out", f"what follows from the rest: {', '.join(found)}.")
    table.explained.update(found)
    table.account()


def _positive(table: Table, column: str, *, or_zero: bool = False) -> np.ndarray:
    values = table.amounts(table.require(column))
    for index in np.flatnonzero(np.isnan(values) | ((values == 0) & (not or_zero))):
        raise table.error(index, f'"{column}" needs a number{"" if or_zero else " above 0"}.')
    return values


def _check_life(life: pd.DataFrame, last: np.ndarray, stages: Table) -> None:
    """Raise unless the stanzas make up one life, with one of them leading."""
    first = life.first_month.to_numpy()
    is_wrong = (first != [0, *(last[:-1] + 1)]) | (last < first) | (first >= MAX_MONTHS)
    for index in life.index[is_wrong]:
        raise stages.error(
            index,
            "the stanzas of a group must cover its months from 0, with no gap or overlap. "
            'Check "First" and "Last".',
        )
    if life.leading.sum() > 1:
        raise stages.error(life.index[0], 'only one stanza of a group may be "Leading".')
