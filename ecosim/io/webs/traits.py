"""What the tables of species and ages say about each species."""

import warnings
from collections import defaultdict
from dataclasses import dataclass, field, fields
from difflib import get_close_matches

import numpy as np

from ecosim.errors import EcosimError, EcosimWarning, FileFormatError, unknown_name
from ecosim.io.cells import as_text
from ecosim.io.tables import Table, TableSource, open_table
from ecosim.io.webs.columns import read_laws, warn_of_misspelling
from ecosim.io.webs.feeding import Feeding
from ecosim.laws import BevertonHolt, Growth, Logistic, Recruitment
from ecosim.web import Cohort

_NUMBERS = ("biomass", "turnover", "efficiency")


@dataclass
class Traits:
    """What is known of a species. NaN and None stand for the defaults."""

    biomass: float = np.nan
    turnover: float = np.nan
    efficiency: float = np.nan
    growth: Growth | None = None
    recruitment: Recruitment | None = None
    cohorts: list[Cohort] = field(default_factory=list)
    description: str = ""


def read_traits(
    feeding: Feeding, species: TableSource | None, ages: TableSource | None
) -> dict[str, Traits]:
    """Match both tables to the species by label."""
    traits: dict[str, Traits] = defaultdict(Traits)
    if species is not None:
        traits.update(_read_species(open_table(species, role="the table of species"), feeding))
    if ages is not None:
        table = open_table(ages, role="the table of ages", columns=["age", "numbers"])
        for name, cohort in _read_cohorts(table, feeding):
            traits[name].cohorts.append(cohort)
    return {name: traits[name] for name in feeding.names}


def _read_species(table: Table, feeding: Feeding) -> dict[str, Traits]:
    warn_of_misspelling(table, [*_NUMBERS, "growth", "recruitment"])
    names = _match(table, feeding)
    numbers = {column: table.amounts(column) for column in _NUMBERS}
    for column, values in numbers.items():
        for zero in np.flatnonzero(values == 0):
            raise table.error(zero, f'"{column}" must be above 0, or empty for the default.')
    for over in np.flatnonzero(numbers["efficiency"] > 1):
        raise table.error(over, '"efficiency" is a share of the food eaten. Write 10% as 0.1.')
    growth = read_laws(table, "growth", Growth, dict.fromkeys(["r", "K"], Logistic))
    recruitment = read_laws(table, "recruitment", Recruitment, {"alpha": BevertonHolt})
    traits = {}
    for index, name in enumerate(names):
        if name in traits:
            raise table.error(index, f'"{name}" already has a row. Keep one.')
        traits[name] = Traits(
            **{column: values[index] for column, values in numbers.items()},
            growth=growth[index],
            recruitment=recruitment[index],
            description=" ".join(map(as_text, table.rows[index][1])),
        )
    return traits


def _read_cohorts(table: Table, feeding: Feeding) -> list[tuple[str, Cohort]]:
    known = [field.name for field in fields(Cohort)]
    warn_of_misspelling(table, known)
    for column in ("age", "numbers", "weight"):
        table.require(column)
    at = table.header.index(table.require("age"))
    for _, cells in table.rows:
        cells[at] = as_text(cells[at]).removesuffix("+")  # as the plus group is written
    columns = {column: table.amounts(column) for column in known}
    cohorts = []
    for index, name in enumerate(_match(table, feeding)):
        row = {column: float(values[index]) for column, values in columns.items()}
        age = row.pop("age")
        given = {k: v for k, v in row.items() if k in ("numbers", "weight") or not np.isnan(v)}
        try:
            cohorts.append((name, Cohort(int(age) if age.is_integer() else age, **given)))  # type: ignore[arg-type]
        except EcosimError as error:
            raise table.error(index, str(error)) from None
    return cohorts


def _match(table: Table, feeding: Feeding) -> list[str]:
    """Each row's species, from the column that names the most species of the web."""

    def matches(header: str) -> int:
        return len({feeding.find(as_text(cell)) for cell in table.cells(header)} - {None})

    candidates = [table.find("species", "name"), *table.header]
    column = max((header for header in candidates if header is not None), key=matches, default="")
    if table.rows and not matches(column) and not table.is_text(column):
        raise FileFormatError(f'{table.source} needs a column "species" with their names.')
    labels = table.labels(column)
    unmatched = sorted(feeding.names.keys() - set(map(feeding.find, labels)))
    strays = {label: index for index, label in enumerate(labels) if feeding.find(label) is None}
    for label, index in strays.items():
        if len(strays) == len(set(labels)) or get_close_matches(label, unmatched, cutoff=0.8):
            raise table.error(index, str(unknown_name("species", label, unmatched, feeding.source)))
    if strays:
        warnings.warn(
            f"{table.source}: {', '.join(list(strays)[:10])} had no links in {feeding.source}, "
            "and will grow alone.",
            EcosimWarning,
            stacklevel=6,
        )
    return [feeding.mention(label) for label in labels]
