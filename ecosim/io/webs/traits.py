"""What the tables of species and ages say about each species."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, fields
from difflib import get_close_matches

import numpy as np

from ecosim.errors import EcosimError, FileFormatError, InvalidValueError, unknown_name
from ecosim.io.account import note, warn
from ecosim.io.cells import as_text, label_key
from ecosim.io.tables import Table, TableSource, open_table
from ecosim.io.webs.columns import read_laws, warn_of_misspelling
from ecosim.io.webs.feeding import Feeding
from ecosim.laws import BevertonHolt, Growth, Logistic, Recruitment
from ecosim.web import Cohort

_NUMBERS = ("biomass", "turnover", "efficiency")
_GROWTH_CURVE = re.compile(r"[lw](oo|inf|infinity|∞)|t(0|o|zero)|asymptotic(length|weight)")
_FASTEST_GROWTH_CURVE = 10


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
    name: str = ""


def read_traits(
    feeding: Feeding, species: TableSource | None, ages: TableSource | None, names: str | None
) -> dict[str, Traits]:
    """Match both tables to the species by label. `names` is a column of new names for them."""
    traits: dict[str, Traits] = defaultdict(Traits)
    if species is not None:
        table = open_table(species, role="the table of species")
        traits.update(_read_species(table, feeding, names))
    elif names is not None:
        raise InvalidValueError("names= is a column of the table of species. Give species= too.")
    if ages is not None:
        table = open_table(ages, role="the table of ages", columns=["age", "numbers"])
        for name, cohort in _read_cohorts(table, feeding):
            traits[name].cohorts.append(cohort)
    return {name: traits[name] for name in feeding.names}


def _read_species(table: Table, feeding: Feeding, new_names: str | None) -> dict[str, Traits]:
    names = _match(table, feeding)
    renamed = table.labels(new_names, unique=True) if new_names else names
    numbers = {column: table.amounts(column) for column in _NUMBERS}
    for column, values in numbers.items():
        for zero in np.flatnonzero(values == 0):
            raise table.error(zero, f'"{column}" must be above 0, or empty for the default.')
    for over in np.flatnonzero(numbers["efficiency"] > 1):
        raise table.error(over, '"efficiency" is a share of the food eaten. Write 10% as 0.1.')
    implied = {} if _has_growth_curves(table) else dict.fromkeys(["r", "K"], Logistic)
    growth = read_laws(table, "growth", Growth, implied)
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
            name=renamed[index],
        )
        if traits[name].biomass > 10 * getattr(growth[index], "K", np.inf):
            text = f'"{name}" starts at over ten times its K, which is read as a carrying capacity.'
            warn(table.source, "check", text)
    for header in table.unused():
        if not new_names and "name" in header.casefold() and table.is_text(header):
            text = f'the links\' labels name the species. For other names, use names="{header}".'
            note(table.source, "assumed", text)
    warn_of_misspelling(table, [*_NUMBERS, "growth", "recruitment"])
    table.account()
    return traits


def _has_growth_curves(table: Table) -> bool:
    """Whether K is von Bertalanffy's growth coefficient, as it is beside an asymptotic size."""
    keys = {header: label_key(re.split(r"[(\[]", header)[0]) for header in table.header}
    sign = next((header for header in keys if _GROWTH_CURVE.fullmatch(keys[header])), None)
    if sign is None or (column := table.find("K")) is None or table.find("growth"):
        return False
    if (table.numbers(column) > _FASTEST_GROWTH_CURVE).any():
        return False
    table.used.remove(column)
    table.explained.add(column)
    warn(
        table.source,
        "left out",
        f'"{column}" stands beside "{sign}", so it is von Bertalanffy\'s K and not a carrying '
        'capacity. If it is one, add a column "growth" that says Logistic.',
    )
    return True


def _read_cohorts(table: Table, feeding: Feeding) -> list[tuple[str, Cohort]]:
    known = [field.name for field in fields(Cohort)]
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
    warn_of_misspelling(table, known)
    table.account()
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
        text = f"{', '.join(list(strays)[:10])} had no links in {feeding.source}"
        warn(table.source, "check", f"{text}, and will grow alone.")
    return [feeding.mention(label) for label in labels]
