"""A reader's account of a file: what it used, what it left out, and what it assumed.

Readers call `note` or `warn` as they go. Whoever wants the whole account, as `ecosim import` does,
reads the file inside `with collect() as account`.
"""

import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import pandas as pd

from ecosim import errors

Kind = Literal["used", "left out", "assumed", "check"]


class Entry(NamedTuple):
    """One line of an account."""

    source: str
    kind: Kind
    text: str


@dataclass
class Account:
    """The entries made while some files were read."""

    entries: list[Entry] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """A row for each entry."""
        return pd.DataFrame(self.entries, columns=list(Entry._fields))

    def text(self, width: int = 80) -> str:
        """The entries under the name of each file, wrapped to a width."""
        lines = []
        for source in dict.fromkeys(entry.source for entry in self.entries):
            own = [entry for entry in self.entries if entry.source == source]
            own.sort(key=lambda entry: get_args(Kind).index(entry.kind))
            lines.append(source)
            for entry in own:
                lead = f"  {entry.kind}:".ljust(12)
                lines += textwrap.wrap(
                    entry.text, max(width, 40), initial_indent=lead, subsequent_indent=" " * 12
                )
        return "\n".join(lines)


_OPEN: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def collect() -> Iterator[Account]:
    """Gather the entries of every reader that runs in the block."""
    account = Account()
    token = _OPEN.set(account)
    try:
        yield account
    finally:
        _OPEN.reset(token)


def note(source: str, kind: Kind, text: str) -> None:
    """Enter something that needs no warning, such as a title that was skipped."""
    account, entry = _OPEN.get(), Entry(source, kind, text)
    if account is not None and entry not in account.entries:
        account.entries.append(entry)


def warn(source: str, kind: Kind, text: str) -> None:
    """Enter something that may change the results, and warn of it at the user's own line."""
    note(source, kind, text)
    joint = ", " if text.startswith(("row ", "rows ")) else ": "
    errors.warn(f"{source}{joint}{text}")


def row_numbers(numbers: Iterable[int]) -> str:
    """Such as "row 3" or "rows 1-4, 9"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number == runs[-1][-1] + 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    text = ", ".join("-".join(map(str, run)) for run in runs[:8]) + ", ..." * (len(runs) > 8)
    return f"row {text}" if text.isdecimal() else f"rows {text}"


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names in quotation marks, with a count in place of those beyond `most`."""
    quoted = [f'"{name}"' for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
