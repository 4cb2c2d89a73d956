"""A reader's account of a file: what it used, what it left out, and what it assumed.

Readers call `note` or `warn` as they go. Whoever wants the whole account, as `ecosim import` does,
reads the file inside `with collect() as account`.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import pandas as pd

from ecosim import errors

Kind = Literal["check", "assumed", "left out", "used"]
"""From what matters most to what matters least."""


class Entry(NamedTuple):
    """One line of an account."""

    source: str
    kind: Kind
    text: str
    warning: bool = False

    def __str__(self) -> str:
        joint = ", " if self.text.startswith(("row ", "rows ")) else ": "
        return f"{self.source}{joint}{self.text}"


@dataclass
class Account:
    """The entries made while some files were read."""

    holds_warnings: bool = False
    entries: list[Entry] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """A row for each entry."""
        return pd.DataFrame(self.entries, columns=list(Entry._fields))

    def text(self, width: int = 80, subject: str = "") -> str:
        """The warnings and then each kind of entry. The source `subject` goes without saying."""
        lines = []
        for heading in ("warnings", *get_args(Kind)):
            sources: dict[str, list[str]] = {}
            for entry in self.entries:
                if heading == ("warnings" if entry.warning else entry.kind):
                    sources.setdefault(entry.text, []).append(entry.source)
            lines += [heading.capitalize()] * bool(sources)
            for text, named in sources.items():
                if named != [subject]:
                    files = (re.sub(r'^"[^"]*[/\\](?!")', '"', source) for source in named)
                    text = f"{', '.join(files)}: {text}"
                lines += textwrap.wrap(
                    text, max(width, 40), initial_indent="- ", subsequent_indent="  "
                )
        return "\n".join(lines)


_OPEN: ContextVar[tuple[Account, ...]] = ContextVar("accounts", default=())


@contextmanager
def collect(*, hold_warnings: bool = False) -> Iterator[Account]:
    """Gather the entries of every reader that runs in the block.

    A caller who will show the account may hold its warnings back. They are still given on an error.
    """
    account = Account(hold_warnings)
    token = _OPEN.set((*_OPEN.get(), account))
    try:
        yield account
    except Exception:
        for entry in account.entries:
            if hold_warnings and entry.warning:
                errors.warn(str(entry))
        raise
    finally:
        _OPEN.reset(token)


def note(source: str, kind: Kind, text: str) -> None:
    """Enter something that needs no warning, such as a title that was skipped."""
    _enter(Entry(source, kind, text))


def warn(source: str, kind: Kind, text: str) -> None:
    """Enter something that may change the results, and warn of it at the user's own line."""
    _enter(entry := Entry(source, kind, text, warning=True))
    if not any(account.holds_warnings for account in _OPEN.get()):
        errors.warn(str(entry))


def _enter(entry: Entry) -> None:
    for account in _OPEN.get():
        if entry not in account.entries:
            account.entries.append(entry)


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
