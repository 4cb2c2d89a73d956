"""Who eats whom, and reading it from an edge list."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ecosim.errors import FileFormatError, InvalidValueError, LimitError
from ecosim.io.account import note, row_numbers, warn
from ecosim.io.cells import as_text, label_key, spelling, tidy
from ecosim.io.numerals import is_gap, is_number
from ecosim.io.tables import Table
from ecosim.io.webs.columns import read_laws, warn_of_misspelling
from ecosim.laws import HollingI, HollingII, Response

MAX_SPECIES = 5_000

_PREY = ("prey", "resource", "prey id", "prey name")
_PREDATOR = ("predator", "consumer", "predator id", "predator name")
_SHARE = ("share", "diet", "diet fraction", "proportion", "weight")
# Any other header of shares has one of these words, and otherwise only the words after them.
_SHARE_WORDS = {
    *("%", "share", "diet", "dietary", "percent", "percentage", "pct", "perc", "fraction"),
    *("frac", "proportion", "prop", "flow", "flux", "contribution", "dc", "iri", "strength"),
}
_BY_MASS = {"w", "weight", "wt", "m", "mass", "biomass", "v", "volume"}
_OTHER_WORDS = {"of", "in", "by", "the", "prey", "wet", "composition", "link", "n", "f", "fo", "o"}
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
        return label if label in self.names else self._spellings.get(spelling(label))

    def add(self, name: str) -> str:
        """Add a species under exactly this name."""
        if len(self.names) >= MAX_SPECIES:
            raise LimitError(f"{self.source} has more than the limit of {MAX_SPECIES:,} species.")
        self.names[name] = None
        self._spellings.setdefault(spelling(name), name)
        return name

    def renamed(self, names: Mapping[str, str]) -> "Feeding":
        """The same links, with these species under new names."""
        new = Feeding(self.source)
        name = {old: new.add(names.get(old, old)) for old in self.names}
        new.weights = {(name[a], name[b]): value for (a, b), value in self.weights.items()}
        new.responses = {(name[a], name[b]): law for (a, b), law in self.responses.items()}
        return new

    def mention(self, label: str) -> str:
        """The species that a label names, added if it is new."""
        return self.find(label) or self.add(label)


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
        if table.find("Group name") or (table.find("Type") and table.find("QB")):
            raise InvalidValueError(
                f"{table.source} is one table of an Ecopath model. Give read_ecopath, or ecosim "
                "import, the folder that holds it and the diets."
            )
        raise InvalidValueError(
            f"{table.source} does not show who eats whom. Name two of its columns "
            f"({', '.join(table.header[:8])}) with prey= and predator=. If it is a diet matrix, "
            "say where its predators are: web_from_diet(predators=...)."
        )
    feeding = Feeding(table.source)
    for name in known:
        feeding.add(tidy(name))
    ends = list(zip(table.labels(eaten), table.labels(eaters), strict=True))
    note(table.source, "used", f'"{eaten}" is eaten by "{eaters}".')
    weights = np.ones(len(table.rows))
    if (column := _column(table, share, _SHARE) or _share_column(table)) is None:
        note(table.source, "assumed", "a predator's prey count equally. Name shares with share=.")
    else:
        note(table.source, "used", f'"{column}" gives the diets, each scaled to add up to 1.')
        weights = table.amounts(column)
        for gap in np.flatnonzero(np.isnan(weights)):
            raise table.error(gap, f'"{column}" is empty. Give every link its share, or none.')
    responses = read_laws(table, "response", Response, {"handling": HollingII, "attack": HollingI})
    idle = []
    seen: dict[Edge, tuple[float, Response | None]] = {}
    for index, labels in enumerate(ends):
        edge = feeding.mention(labels[0]), feeding.mention(labels[1])
        weight, response = weights[index], responses[index]
        if edge in seen or weight == 0:
            idle.append(table.rows[index][0])
        if seen.setdefault(edge, (weight, response)) != (weight, response):
            raise table.error(index, f'"{edge[1]}" already eats "{edge[0]}", with other numbers.')
        if weight > 0:
            feeding.weights[edge] = weight
            if response is not None:
                feeding.responses[edge] = response
    for name in filter(is_gap, feeding.names):
        text = f'"{name}" is taken as a species. Remove its rows if it is a gap.'
        warn(table.source, "check", text)
    if idle:
        note(table.source, "left out", f"{row_numbers(idle)}: repeated links, or shares of 0.")
    warn_of_misspelling(table, ["response", "attack", "handling", *["share"] * (column is None)])
    table.account()
    return feeding


def _share_column(table: Table) -> str | None:
    """The one column whose header speaks of shares or flows; among several, the one by mass."""
    words = {}
    for header in filter(table.has_numbers, table.unused()):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()
        found = set(re.findall(r"%|[^\W\d_]+", re.split(r"[(\[]", spaced)[0]))
        found |= set(re.findall("%", header))
        if found & _SHARE_WORDS and found <= _SHARE_WORDS | _BY_MASS | _OTHER_WORDS:
            words[header] = found
    candidates = [header for header in words if words[header] & _BY_MASS] or list(words)
    return candidates[0] if len(candidates) == 1 else None


def _check_has_header(table: Table, ends: list[str]) -> None:
    """A first link taken for the header would be lost. Its species often show up again."""
    headers = ends if len(ends) == 2 else table.header[:2]
    if all(label_key(header) in _ENDS or is_number(header) for header in headers):
        return
    labels = {spelling(as_text(cell)) for header in headers for cell in table.cells(header)}
    advice = (
        "Add a first row that says which column is which, such as: prey,predator. If it is a "
        "header, give its names as prey= and predator=."
    )
    for header in headers:
        if header and spelling(header) in labels:
            raise FileFormatError(
                f'{table.source} seems to have no header: "{header}" in its first row is a '
                f"species. {advice}"
            )
    if len(ends) == 2 and table.is_file:
        warn(table.source, "assumed", f'"{ends[0]}, {ends[1]}" is not read as a link. {advice}')


def _column(table: Table, given: str | int | None, usual: tuple[str, ...]) -> str | None:
    if given is None:
        return table.find(*usual)
    if isinstance(given, int) and 0 <= given < len(table.header):
        return table.header[given]
    return table.require(str(given))
