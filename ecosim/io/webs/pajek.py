"""Who eats whom, from a Pajek network or project file.

A file is a list of sections, each opened by a line that starts with a star. A `*Vertices` section
lists the nodes, or the values of the `*Partition` or `*Vector` before it.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from ecosim.errors import FileFormatError, LimitError
from ecosim.files import FilePath
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import MAX_BYTES, MAX_CELLS, tidy, too_many_cells
from ecosim.io.formats import refuse_other_formats
from ecosim.io.text import decode, read_bytes
from ecosim.io.webs.feeding import MAX_SPECIES, Feeding

_WORD = re.compile(r'"[^"]*"|\S+')
_OUTSIDE = re.compile(r"(in|out)puts?|(im|ex)ports?|respiration", re.IGNORECASE)
_DEAD = re.compile(r"(\w+ )?(detritus|[pd]o[cm])", re.IGNORECASE)
# The partition "ECO types" of published flow networks: 1 is living, and 3 to 5 lie outside.
_DEAD_TYPE = 2


@dataclass
class _Section:
    source: str
    kind: str
    title: str
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def error(self, line: int, cause: str) -> FileFormatError:
        return FileFormatError(f"{self.source}, line {line}: {cause}")

    def amount(self, line: int, word: str) -> float:
        try:
            if 0 <= (value := float(word.replace(",", "."))) < math.inf:
                return value
        except ValueError:
            pass
        raise self.error(line, f'expected a number of at least 0, but found "{word:.40}".')

    def vertex(self, line: int, word: str, count: int) -> int:
        if not (word.isdecimal() and len(word) < 10 and 1 <= int(word) <= count):
            raise self.error(line, f'"{word:.40}" is not a vertex from 1 to {count}.')
        return int(word) - 1

    def values(self, count: int) -> list[float]:
        values = [self.amount(line, word) for line, words in self.rows for word in words]
        if len(values) != count:
            raise self.error(self.line, f"expected {count} values, but found {len(values)}.")
        return values


def read_pajek(
    path: FilePath, direction: str, *, with_biomass: bool
) -> tuple[Feeding, pd.DataFrame | None]:
    """The links of a file's network, and a table of species with its biomasses, if it has any."""
    source, data = f'"{path}"', read_bytes(path, MAX_BYTES)
    refuse_other_formats(data, source, "pajek")
    sections = _sections(decode(data, source), source)
    labels = _labels(sections, source)
    count = len(labels)
    types = [
        3.0 if _OUTSIDE.fullmatch(label) else 2.0 if _DEAD.fullmatch(label) else 1.0
        for label in labels
    ]
    biomass = None
    arcs: list[tuple[int, int, float]] = []
    for section in sections:
        title = section.title.casefold()
        if section.kind == "partition" and title.startswith("eco types"):
            types = section.values(count)
        elif section.kind == "vector" and re.search("bio.?mass", title) and with_biomass:
            biomass, with_biomass = section.values(count), False
        elif section.kind in ("arcs", "arcslist", "matrix"):
            arcs += _arcs(section, count)
        elif section.kind in ("edges", "edgeslist") and section.rows:
            raise section.error(section.line, "*Edges do not show who eats whom. Use *Arcs.")
        elif section.kind != "vertices" and section.rows:
            text = f'the {section.kind} "{section.title}" in line {section.line} is not used.'
            warn(source, "left out", text)

    feeding = Feeding(source)
    inside = [vertex for vertex in range(count) if types[vertex] <= _DEAD_TYPE]
    for vertex in inside:
        if labels[vertex] in feeding.names:
            shared, labels[vertex] = labels[vertex], f"{labels[vertex]} (vertex {vertex + 1})"
            warn(source, "assumed", f'a second vertex "{shared}" is called "{labels[vertex]}".')
        feeding.add(labels[vertex])
    dead = set()
    for start, end, weight in arcs:
        prey, predator = (start, end) if direction == "prey->predator" else (end, start)
        if types[predator] == _DEAD_TYPE:
            dead.add(labels[predator])
        elif weight and max(types[prey], types[predator]) <= _DEAD_TYPE:
            edge = labels[prey], labels[predator]
            feeding.weights[edge] = feeding.weights.get(edge, 0) + weight
    note(source, "used", f"{len(inside)} of {count} vertices; {len(arcs):,} arcs were read.")
    note(source, "assumed", f"arcs run {direction}, and their weights give only the diets.")
    if outside := [label for label, kind in zip(labels, types, strict=True) if kind > _DEAD_TYPE]:
        warn(source, "left out", f"not species, so left out with their arcs: {listed(outside)}.")
    if dead:
        warn(source, "left out", f"arcs into {listed(sorted(dead))} are not feeding: left out.")
    if biomass is None:
        return feeding, None
    note(source, "used", "the vector of biomasses, as the table of species.")
    rows = [(labels[vertex], biomass[vertex] or math.nan) for vertex in inside]
    return feeding, pd.DataFrame(rows, columns=["species", "biomass"])


def _sections(text: str, source: str) -> list[_Section]:
    sections: list[_Section] = []
    words_read = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := re.match(r"\*(\w+)\s*(.*)", line):
            kind, last = heading[1].lower(), sections[-1] if sections else None
            holds_values = last and last.kind in ("partition", "vector", "permutation", "cluster")
            if not (kind == "vertices" and last and holds_values and not last.rows):
                sections.append(_Section(source, kind, heading[2].strip('"'), number))
        elif line and not line.startswith(("%", "#")):
            if not sections:
                raise FileFormatError(
                    f"{source}, line {number}: a Pajek file starts with *Network or *Vertices. "
                    "Read a table with web_from_edges or web_from_diet."
                )
            words = _WORD.findall(line)
            if (words_read := words_read + len(words)) > MAX_CELLS:
                raise too_many_cells(source)
            sections[-1].rows.append((number, words))
    return sections


def _labels(sections: list[_Section], source: str) -> list[str]:
    """Each vertex's label, or else its number."""
    found = [section for section in sections if section.kind == "vertices"]
    if len(found) != 1:
        raise FileFormatError(f"{source} must list one network's *Vertices; it has {len(found)}.")
    [section] = found
    count = int(section.amount(section.line, (section.title.split() or [""])[0]))
    if count > MAX_SPECIES:
        raise LimitError(f"{source} has more than the limit of {MAX_SPECIES:,} species.")
    labels = [str(number) for number in range(1, count + 1)]
    for line, (number, *rest) in section.rows:
        vertex = section.vertex(line, number, count)
        if rest and rest[0].count('"') == 1:
            raise section.error(line, "a quotation mark is never closed.")
        labels[vertex] = (rest and tidy(rest[0].strip('"'))) or labels[vertex]
    return labels


def _arcs(section: _Section, count: int) -> Iterator[tuple[int, int, float]]:
    if section.kind == "matrix":
        for place, weight in enumerate(section.values(count * count)):
            if weight:
                yield *divmod(place, count), weight
        return
    for line, words in section.rows:
        start = section.vertex(line, words[0], count)
        if section.kind == "arcslist":
            yield from ((start, section.vertex(line, word, count), 1.0) for word in words[1:])
        else:  # After the weight come drawing options, such as "c Blue".
            is_weighted = len(words) > 2 and not (words[2].isalpha() and len(words) > 3)
            weight = section.amount(line, words[2]) if is_weighted else 1.0
            yield start, section.vertex(line, "".join(words[1:2]), count), weight
