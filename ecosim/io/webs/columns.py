"""Laws given as a column that names the type, beside a column for each parameter."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from ecosim.errors import EcosimError, FileFormatError
from ecosim.io.account import warn
from ecosim.io.cells import as_text, label_key
from ecosim.io.modelfile.registry import find_class
from ecosim.io.numerals import is_gap
from ecosim.io.tables import Table


def read_laws(table: Table, column: str, family: type, implied: Mapping[str, type]) -> list[Any]:
    """Each row's law, or None. A row that names no type takes the one its columns imply."""

    @cache
    def numbers(name: str) -> np.ndarray:
        return table.numbers(name) if table.find(name) else np.full(len(table.rows), np.nan)

    laws = []
    table.used.update(filter(None, [table.find(column)]))
    types = table.cells(column) if table.find(column) else [""] * len(table.rows)
    for index, cell in enumerate(types):
        try:
            if is_gap(cell):
                filled = (k for name, k in implied.items() if not np.isnan(numbers(name)[index]))
                kind = next(filled, None)
            else:
                kind = find_class(as_text(cell), family)
            row = {f.name: numbers(f.name)[index] for f in fields(kind)} if kind else {}
            laws.append(kind and _law(kind, row))
        except FileFormatError:
            raise  # it names its own row
        except EcosimError as error:
            raise table.error(index, str(error)) from None
        except KeyError as error:
            raise table.error(index, f"its {column} law needs a column {error}.") from None
    return laws


def _law(kind: type, row: dict[str, float]) -> Any:
    given = {name: float(value) for name, value in row.items() if not np.isnan(value)}
    for field in fields(kind):
        if field.name not in given and field.default is MISSING:
            raise KeyError(field.name)
    return kind(**given)


def warn_of_misspelling(table: Table, used: Sequence[str]) -> None:
    """Suggest the known name that an unused column nearly has."""
    absent = {label_key(name): name for name in used if table.find(name) is None}
    for header in table.unused():
        key = label_key(header.partition("(")[0].partition("[")[0])
        first_word = re.split(r"[\W_]", header.casefold())[0]
        nearly = get_close_matches(key, absent, n=1, cutoff=0.8) or absent.keys() & {first_word}
        for near in nearly:
            text = f'the column "{header}" is not used. Did you mean "{absent[near]}"?'
            warn(table.source, "left out", text)
            table.explained.add(header)
