"""How webs and results show in a notebook."""

from collections.abc import Mapping
from html import escape

import pandas as pd

MAX_ROWS = 24
MAX_COLUMNS = 16


def tables_html(title: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """A title over folding tables, the first of them open. All text is escaped."""
    sections = [
        f"<details{'' if place else ' open'}><summary>{escape(name)}</summary>"
        f"{_html(table)}</details>"
        for place, (name, table) in enumerate(item for item in tables.items() if item[1].size)
    ]
    # The classes keep a name such as "$cod$" from being typeset as mathematics.
    heading = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(sections)}</div>'


def _html(table: pd.DataFrame) -> str:
    return table.to_html(
        max_rows=MAX_ROWS, max_cols=MAX_COLUMNS, border=0, na_rep="", float_format=_number
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"


class Displayed:
    """A result that a notebook shows as its tables."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's frames, by name."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return tables_html(repr(self).partition("\n")[0].strip("<>"), self.tables())
