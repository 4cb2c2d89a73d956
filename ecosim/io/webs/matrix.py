"""Who eats whom, from a diet matrix whose two axes may label one species in different ways."""

import re
from collections import Counter
from difflib import get_close_matches

import numpy as np

from ecosim.errors import FileFormatError
from ecosim.io.account import listed, note, warn
from ecosim.io.cells import as_text, label_key, spelling
from ecosim.io.layout import is_called_total
from ecosim.io.numerals import is_mostly_numbers
from ecosim.io.tables import Table
from ecosim.io.webs.feeding import Feeding

_BOOKKEEPING = re.compile(r"(diet)?imports?|inputs?|outputs?|exports?|respiration|\(?1sum\)?")
_TRAIT = re.compile(
    r"tl|troph(ic)?(level|position)?|biomass|body(mass|size|weight)|[pq]/?b|ee|n|no|id|#"
    r"|samplesize|(n|no|number)?(of)?(empty)?stomachs"
)
_SAMPLE_SIZE = re.compile(r"[\s,]*[(\[]?\b[nN]\s*=\s*[\d, ]+[)\]]?$")
_NUMBERED_NAME = re.compile(r"(\d+)[\s.:)_-]+(\D.*)")
_NUMBER = re.compile(r"[XV]?(\d{1,9})(?:\.0*)?")  # R puts a letter before a header that is a number


def read_matrix(table: Table, predators: str) -> Feeding:
    """Read a matrix whose first column and header hold the labels."""
    if len(table.header) < 2 or not table.rows:
        raise FileFormatError(f"{table.source} needs names in its first column and its header.")
    corner = _names_column(table)
    if corner != table.header[0] and not table.is_text(table.header[0]):
        table.drop_summaries(table.header[0])  # "Total" may stand among the rows' numbers
    labels = table.labels(corner, unique=True)
    numbers = _row_numbers(table, corner)
    headers = [header for header in table.unused() if header]
    if not any(isinstance(cell, str) and cell for cell in table.cells(corner)) and not (
        set(labels) & set(headers)
    ):
        raise FileFormatError(f"{table.source} needs the names of its rows in its first column.")

    on_both_axes = set(map(spelling, labels)) & set(map(spelling, headers))

    def is_species(label: str) -> bool:
        key = label_key(_without_remarks(label) or label)
        is_trait = _TRAIT.fullmatch(key) and spelling(label) not in on_both_axes
        return not (is_called_total(key) or _BOOKKEEPING.fullmatch(key) or is_trait)

    kept = {index: label for index, label in enumerate(labels) if is_species(label)}
    wordy = {h for h in headers if table.is_text(h) and spelling(h) not in on_both_axes}
    eating = [header for header in headers if is_species(header) and header not in wordy]
    for label in dict.fromkeys([*labels, *headers]):
        if label in wordy or not is_species(label):
            text = f'"{label}" is left out, as it holds totals, traits or words, not a diet.'
            warn(table.source, "left out", text)
    table.explained.update(set(headers) - set(eating))

    row_names, column_names = _match_axes(table.source, kept, numbers, eating)
    feeding = Feeding(table.source)
    rows = {index: feeding.mention(name) for index, name in row_names.items()}
    columns: dict[str, np.ndarray] = {}
    for header, name in column_names.items():
        if (column := feeding.mention(name)) in columns:
            raise FileFormatError(f'{table.source}: "{column}" has two columns. Keep one.')
        columns[column] = shares = table.amounts(header, gap=0)
        for index in filter(rows.__contains__, np.flatnonzero(shares).tolist()):
            edge = (rows[index], column) if predators == "columns" else (column, rows[index])
            feeding.weights[edge] = shares[index]
    table.account()
    note(table.source, "used", f"the {predators} are diets, each scaled to add up to 1.")
    _check_sense(feeding, set(rows.values()), set(columns))
    return feeding


def _names_column(table: Table) -> str:
    """The column of words that names most of the other columns, as remarks do not."""
    headers = {spelling(_bare(header)) for header in table.header}

    def matches(header: str) -> int:
        return len(headers & {spelling(_bare(as_text(c))) for c in table.cells(header)} - {""})

    wordy = (header for header in table.header if not is_mostly_numbers(table.cells(header)))
    return max(wordy, key=matches, default=table.header[0])


def _row_numbers(table: Table, corner: str) -> dict[int, str]:
    """The rows' numbers, by position, from a column beside their names."""
    for position, header in enumerate(table.header):
        is_before = position < table.header.index(corner)
        is_called_so = label_key(header) in ("", "no", "nr", "id", "#", "number", "code")
        if header == corner or not (is_before or is_called_so) or table.is_text(header):
            continue
        given = {i: as_text(cell) for i, cell in enumerate(table.cells(header)) if cell != ""}
        if len(set(given.values())) == len(given) and all(map(str.isdecimal, given.values())):
            table.used.add(header)
            return {index: str(int(number)) for index, number in given.items()}
        if not header:
            raise FileFormatError(f"{table.source}: a column has no name. Name it, or remove it.")
    return {}


def _without_remarks(label: str) -> str:
    return re.sub(r"\s*(\(.*\)|\[.*\]|[*†]+)$", "", _SAMPLE_SIZE.sub("", label))


def _bare(label: str) -> str:
    """A label without its number, sample size, brackets or footnote mark."""
    numbered = _NUMBERED_NAME.fullmatch(label)
    return _without_remarks(numbered[2] if numbered else label) or label


def _match_axes(
    source: str, labels: dict[int, str], numbers: dict[int, str], headers: list[str]
) -> tuple[dict[int, str], dict[str, str]]:
    """The species of each row and each column, with one name where both mean the same."""
    rows = {index: _SAMPLE_SIZE.sub("", label) or label for index, label in labels.items()}
    columns = {header: _SAMPLE_SIZE.sub("", header) or header for header in headers}
    spelt = set(map(spelling, rows.values()))
    loose = [header for header in headers if spelling(columns[header]) not in spelt]
    prefixed = {i: found for i, name in rows.items() if (found := _NUMBERED_NAME.fullmatch(name))}
    if len(loose) == len(headers) and len({m[1] for m in prefixed.values()}) == len(rows):
        numbers = {index: str(int(match[1])) for index, match in prefixed.items()}
        rows = {index: match[2] for index, match in prefixed.items()}

    counted = {h: str(int(found[1])) for h in loose if (found := _NUMBER.fullmatch(columns[h]))}
    if not numbers and counted and len(counted) == len(headers):
        numbers = {index: str(count) for count, index in enumerate(rows, 1)}
        warn(source, "assumed", "the columns' numbers count the rows, from 1 at the top.")
    by_number = {number: rows[index] for index, number in numbers.items() if index in rows}
    for header, number in counted.items() if by_number else ():
        if number not in by_number:
            raise FileFormatError(f'{source}: no row has the number of the column "{header}".')
        columns[header] = by_number[number]
        note(source, "used", "the columns are headed by the numbers of the rows.")

    if by_number and counted and (odd := [header for header in loose if header not in counted]):
        warn(source, "check", f"among numbered columns, taken as species: {listed(odd)}.")

    taken = set(map(spelling, columns.values()))
    free = [name for name in rows.values() if spelling(name) not in taken]
    spelt = set(map(spelling, rows.values()))
    loose = [header for header in loose if spelling(columns[header]) not in spelt]
    in_rows = Counter(spelling(_bare(name)) for name in free)
    in_header = Counter(spelling(_bare(header)) for header in loose)
    for header in loose:
        key = spelling(_bare(header))
        for name in (name for name in free if in_rows[key] == in_header[key] == 1):
            # "Cod (adult)" and "Cod (juvenile)" differ in more than a remark on one side.
            is_one_sided = name == _without_remarks(name) or header == _without_remarks(header)
            if spelling(_bare(name)) == key and is_one_sided:
                columns[header] = name
                warn(source, "assumed", f'the column "{header}" is the row "{name}".')
    return rows, columns


def _check_sense(feeding: Feeding, rows: set[str], columns: set[str]) -> None:
    """Warn of the signs that a species was split in two, or that something else became one."""
    source = feeding.source
    if rows.isdisjoint(columns) and min(len(rows), len(columns)) > 2:
        text = "no predator is also a prey. If some are, label their row and column alike."
        warn(source, "check", text)
    # Names that differ in a number are no slip.
    for column in sorted(name for name in columns - rows if not any(map(str.isdigit, name))):
        shortened = [row for row in rows - columns if _is_shortened(row, column)]
        for row in get_close_matches(column, rows - columns, n=1, cutoff=0.85) or shortened[:1]:
            text = f'the column "{column}" and the row "{row}" are taken as two species.'
            warn(source, "check", f"{text} Spell them alike if they are one.")
    linked = {name for edge in feeding.weights for name in edge}
    if alone := [name for name in feeding.names if name not in linked]:
        warn(source, "check", f"taken as species, but without links: {listed(alone)}.")

    totals: Counter[str] = Counter()
    for (_, predator), share in feeding.weights.items():
        totals[predator] += share  # type: ignore[assignment]
    for whole in (1, 100) if len(set(feeding.weights.values())) > 1 else ():
        over = [name for name, total in totals.items() if total > 1.5 * whole]
        whole_diets = sum(abs(total / whole - 1) < 0.05 for total in totals.values())
        if over and whole_diets >= 2 * len(over):
            text = f"most diets add up to {whole}, but these to far more: {listed(over)}."
            warn(source, "check", f"{text} Remove what is not a predator.")


def _is_shortened(*names: str) -> bool:
    """Whether one name is the other cut short, as narrow headers are."""
    short, long = sorted(map(label_key, names), key=len)
    return len(short) >= 3 and long.startswith(short)
