"""Who eats whom, from an edge list or a diet matrix."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from ecosim.errors import EcosimWarning, FileFormatError, InvalidValueError, LimitError
from ecosim.io.cells import as_text, label_key, tidy
from ecosim.io.layout import is_called_total
from ecosim.io.numerals import is_gap, is_mostly_numbers, is_number
from ecosim.io.tables import Table
from ecosim.io.webs.columns import read_laws, warn_of_misspelling
from ecosim.laws import HollingI, HollingII, Response

MAX_SPECIES = 5_000

_PREY = ("prey", "resource", "prey id", "prey name")
_PREDATOR = ("predator", "consumer", "predator id", "predator name")
_SHARE = ("share", "diet", "diet fraction", "proportion", "weight")
_ENDS = {label_key(name) for name in (*_PREY, *_PREDATOR, "source", "target", "from", "to")}

Edge = tuple[str, str]


@dataclass
class Feeding:
    """Species in order of first mention, and the (prey, predator) links between them."""

    source: str
    names: dict[str, None] = field(default_factory=dict)
    weights: dict[Edge, float] = field(default_factory=dict)
    responses: dict[Edge, Response] = field(default_factory=dict)
    _spellings: dict[str, str] = field(default_factory=dict)

    def find(self, label: str) -> str | None:
        """The species that a label names, however it is spelt."""
        return label if label in self.names else self._spellings.get(_spelling(label))

    def add(self, name: str) -> str:
        """Add a species under exactly this name."""
        if len(self.names) >= MAX_SPECIES:
            raise LimitError(f"{self.source} has more than the limit of {MAX_SPECIES:,} species.")
        self.names[name] = None
        self._spellings.setdefault(_spelling(name), name)
        return name

    def mention(self, label: str) -> str:
        """The species that a label names, added if it is new."""
        return self.find(label) or self.add(label)


def _spelling(label: str) -> str:
    """Ignore case, and the dots or underscores that R and others put for spaces."""
    return re.sub(r"[\s._]+", " ", unicodedata.normalize("NFKC", label).casefold()).strip()


def read_edges(
    table: Table,
    prey: str | int | None,
    predator: str | int | None,
    share: str | int | None,
    known: Iterable[str] = (),
) -> Feeding:
    """Read a row for each link. `known` are species that exist whether linked or not."""
    if not table.rows:
        raise FileFormatError(f"{table.source} holds no links.")
    eaten, eaters = _column(table, prey, _PREY), _column(table, predator, _PREDATOR)
    if not (isinstance(prey, str) or isinstance(predator, str)):
        _check_has_header(table, [end for end in (eaten, eaters) if end is not None])
    if eaten is None or eaters is None or eaten == eaters:
        raise InvalidValueError(
            f"{table.source} does not show who eats whom. Name two of its columns "
            f"({', '.join(table.header[:8])}) with prey= and predator=."
        )
    feeding = Feeding(table.source)
    for name in known:
        feeding.add(tidy(name))
    warn_of_misspelling(table, ["response", "attack", "handling", "share"])
    weights = np.ones(len(table.rows))
    if (column := _column(table, share, _SHARE)) is not None:
        weights = table.amounts(column)
        for gap in np.flatnonzero(np.isnan(weights)):
            raise table.error(gap, f'"{column}" is empty. Give every link its share, or none.')
    responses = read_laws(table, "response", Response, {"handling": HollingII, "attack": HollingI})
    seen: dict[Edge, tuple[float, Response | None]] = {}
    for index, labels in enumerate(zip(table.labels(eaten), table.labels(eaters), strict=True)):
        edge = feeding.mention(labels[0]), feeding.mention(labels[1])
        weight, response = weights[index], responses[index]
        if seen.setdefault(edge, (weight, response)) != (weight, response):
            raise table.error(index, f'"{edge[1]}" already eats "{edge[0]}", with other numbers.')
        if weight > 0:
            feeding.weights[edge] = weight
            if response is not None:
                feeding.responses[edge] = response
    for name in filter(is_gap, feeding.names):
        _warn(f'{table.source}: "{name}" is taken as a species. Remove its rows if it is a gap.')
    return feeding


def _warn(message: str, depth: int = 0) -> None:
    warnings.warn(message, EcosimWarning, stacklevel=4 + depth)


def _check_has_header(table: Table, ends: list[str]) -> None:
    """A first link taken for the header would be lost. Its species often show up again."""
    headers = ends if len(ends) == 2 else table.header[:2]
    if all(label_key(header) in _ENDS or is_number(header) for header in headers):
        return
    labels = {_spelling(as_text(cell)) for header in headers for cell in table.cells(header)}
    advice = (
        "Add a first row that says which column is which, such as: prey,predator. If it is a "
        "header, give its names as prey= and predator=."
    )
    for header in headers:
        if header and _spelling(header) in labels:
            raise FileFormatError(
                f'{table.source} seems to have no header: "{header}" in its first row is a '
                f"species. {advice}"
            )
    if len(ends) == 2 and table.is_file:
        _warn(f'{table.source}: "{ends[0]}, {ends[1]}" is not read as a link. {advice}', 1)


def _column(table: Table, given: str | int | None, usual: tuple[str, ...]) -> str | None:
    if given is None:
        return table.find(*usual)
    if isinstance(given, int) and 0 <= given < len(table.header):
        return table.header[given]
    return table.require(str(given))


def read_matrix(table: Table, predators: str) -> Feeding:
    """Read a matrix whose first column and header hold the labels."""
    if len(table.header) < 2 or not table.rows:
        raise FileFormatError(f"{table.source} needs names in its first column and its header.")
    corner = _names_column(table)
    headers = [header for header in table.header if header not in (corner, "")]
    labels = table.labels(corner, unique=True)
    if not any(isinstance(cell, str) and cell for cell in table.cells(corner)) and not (
        set(labels) & set(headers)
    ):
        raise FileFormatError(f"{table.source} needs the names of its rows in its first column.")
    numbered = _numbered_rows(table, corner)
    feeding = Feeding(table.source)
    rows = {i: feeding.mention(name) for i, name in enumerate(labels) if not is_called_total(name)}
    left_out = [name for name in labels if is_called_total(name)]
    columns: dict[str, str] = {}
    for header in headers:
        if is_called_total(header) or (table.is_text(header) and not feeding.find(header)):
            left_out.append(header)
            continue
        column = feeding.find(header) or feeding.mention(numbered.get(header, header))
        if columns.setdefault(column, header) != header:
            raise FileFormatError(f'{table.source}: "{column}" has two columns. Keep one.')
        shares = table.amounts(header, gap=0)
        for index in filter(rows.__contains__, np.flatnonzero(shares).tolist()):
            edge = (rows[index], column) if predators == "columns" else (column, rows[index])
            feeding.weights[edge] = shares[index]
    for name in dict.fromkeys(left_out):
        _warn(f'{table.source}: "{name}" is left out, as it holds totals or words, not shares.')
    _warn_of_near_twins(set(columns), set(rows.values()), table.source)
    return feeding


def _names_column(table: Table) -> str:
    """The column of words that names most of the other columns, as remarks do not."""
    headers = set(map(_spelling, table.header))

    def matches(header: str) -> int:
        return len(headers & {_spelling(as_text(cell)) for cell in table.cells(header)})

    wordy = (header for header in table.header if not is_mostly_numbers(table.cells(header)))
    return max(wordy, key=matches, default=table.header[0])


def _numbered_rows(table: Table, corner: str) -> dict[str, str]:
    """Names by the numbers in an unnamed column, which may head the columns in their place."""
    if not corner or "" not in table.header:
        return {}
    numbers = list(map(as_text, table.cells("")))
    given = [number for number in numbers if number]
    if len(set(given)) < len(given) or not all(map(str.isdecimal, given)):
        raise FileFormatError(f"{table.source}: a column has no name. Name it, or remove it.")
    return dict(zip(numbers, table.labels(corner), strict=True))


def _warn_of_near_twins(columns: set[str], rows: set[str], source: str) -> None:
    """A name misspelt on one side would split its species in two. Numbered names are no slip."""
    only_rows = rows - columns
    for column in sorted(columns - rows):
        if not any(map(str.isdigit, column)):
            for row in get_close_matches(column, only_rows, n=1, cutoff=0.85):
                _warn(
                    f'{source}: the column "{column}" and the row "{row}" are taken as two '
                    "species. Spell them alike if they are one.",
                    1,
                )
