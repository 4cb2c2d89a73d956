"""Who eats whom, from an edge list or a diet matrix."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from ecosim.errors import EcosimWarning, FileFormatError, InvalidValueError, LimitError
from ecosim.io.cells import tidy
from ecosim.io.numerals import is_mostly_numbers, is_number
from ecosim.io.tables import Table
from ecosim.io.webs.columns import read_laws, warn_of_misspelling
from ecosim.laws import HollingI, HollingII, Response

MAX_SPECIES = 5_000

_PREY = ("prey", "resource", "prey id", "prey name")
_PREDATOR = ("predator", "consumer", "predator id", "predator name")
_SHARE = ("share", "diet", "diet fraction", "weight")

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
    if table.find(*_PREY, *_PREDATOR) is None:
        _check_has_header(table)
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
    return feeding


def _check_has_header(table: Table) -> None:
    """A first link taken for the header would be lost. Its species show up in the rows too."""
    labels = {_spelling(cell) for _, row in table.rows for cell in row if isinstance(cell, str)}
    for header in table.header:
        if header and not is_number(header) and _spelling(header) in labels:
            raise FileFormatError(
                f'{table.source} has no header: "{header}" in its first row is a species. Add a '
                "first row that says which column is which, such as: prey,predator"
            )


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
    wordy = (header for header in table.header if not is_mostly_numbers(table.cells(header)))
    corner = next(wordy, table.header[0])
    headers = [header for header in table.header if header != corner]
    labels = table.labels(corner, unique=True)
    if not any(isinstance(cell, str) and cell for cell in table.cells(corner)) and not (
        set(labels) & set(headers)
    ):
        raise FileFormatError(f"{table.source} needs the names of its rows in its first column.")
    feeding = Feeding(table.source)
    rows = [feeding.mention(label) for label in labels]
    columns: dict[str, str] = {}
    for header in headers:
        column = feeding.mention(header)
        if columns.setdefault(column, header) != header:
            raise FileFormatError(f'{table.source}: "{column}" has two columns. Keep one.')
        shares = table.amounts(header, gap=0)
        for index in np.flatnonzero(shares):
            edge = (rows[index], column) if predators == "columns" else (column, rows[index])
            feeding.weights[edge] = shares[index]
    _warn_of_near_twins(columns.keys() - set(rows), set(rows) - columns.keys(), table.source)
    return feeding


def _warn_of_near_twins(columns: set[str], rows: set[str], source: str) -> None:
    """A name misspelt on one side would split its species in two. Numbered names are no slip."""
    for column in sorted(columns):
        if not any(map(str.isdigit, column)):
            for row in get_close_matches(column, rows, n=1, cutoff=0.85):
                warnings.warn(
                    f'{source}: the column "{column}" and the row "{row}" are taken as two '
                    "species. Spell them alike if they are one.",
                    EcosimWarning,
                    stacklevel=4,
                )
