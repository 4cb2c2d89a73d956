"""The base of every result, and how tables show in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ecosim.formatting import format_detailed, format_table

MAX_ROWS = 24
MAX_COLUMNS = 16


class Result:
    """The base of every result. Subclass it, and yours prints, shows in a notebook, and works
    with `export` and `plot`.

    All of these read `tables()`. An attribute `web` or `seed` is exported with the tables, and the
    sentences in an attribute `notes` are shown below them.

    `plot` draws the first table that has numbers. For a figure of your own, define
    `draw(self, ax)`, or `draw(self, figure)` for several panels. A method `draw_NAME` is the view
    `plot(result, "NAME")`, and any further arguments are options of `plot`.

    >>> from dataclasses import dataclass
    >>> import pandas as pd
    >>> @dataclass
    ... class Survey(es.Result):
    ...     index: pd.Series
    >>> survey = Survey(pd.Series({"cod": 1.5, "sprat": 12.0}))
    >>> [file.name for file in es.export(survey, "survey")]
    ['index.csv', 'about.csv']
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # @dataclass writes its own __repr__ unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's tables by name, the most important first.

        By default they are its attributes that are a DataFrame or Series, and then a `summary` of
        those that are a number or text.
        """
        names = [*getattr(self, "__dataclass_fields__", ()), *vars(self)]
        public = {name: getattr(self, name) for name in names if not name.startswith("_")}
        tables, summary = {}, {}
        for name, value in public.items():
            if isinstance(value, pd.Series):
                tables[name] = value.to_frame(name if value.name is None else value.name)
            elif isinstance(value, pd.DataFrame):
                tables[name] = value
            elif isinstance(value, Real | str | np.bool_) and name not in ("seed", "notes"):
                summary[name] = [value]
        if summary:
            tables.setdefault("summary", pd.DataFrame(summary))
        return tables

    def _notes(self) -> list[str]:
        notes = getattr(self, "notes", None) or ()
        return [notes] if isinstance(notes, str) else [str(note) for note in notes]

    def __repr__(self) -> str:
        web = getattr(self, "web", None)
        title = type(self).__name__ + ("" if web is None else f' of "{web.name}"')
        tables = (
            f"{name}:\n{format_table(table, max_rows=MAX_ROWS, max_cols=MAX_COLUMNS)}"
            for name, table in self.tables().items()
            if table.size
        )
        return "\n\n".join([title, *tables, *self._notes()])

    def _repr_html_(self) -> str:
        title = repr(self).partition("\n")[0].strip("<>:")
        return tables_html(title, self.tables(), self._notes())


def html_table(text: pd.DataFrame) -> str:
    """A table of text as HTML, whole and escaped. Its row names keep their indent."""

    def row(name: object, cells: Iterable[object], tag: str) -> str:
        first = f'<th style="text-align: left; white-space: pre-wrap">{escape(str(name))}</th>'
        return f"<tr>{first}{''.join(f'<{tag}>{escape(str(c))}</{tag}>' for c in cells)}</tr>"

    body = "".join(row(name, cells, "td") for name, *cells in text.itertuples())
    return f"<table><thead>{row('', text.columns, 'th')}</thead><tbody>{body}</tbody></table>"


def tables_html(
    title: str,
    tables: Mapping[str, pd.DataFrame],
    notes: Iterable[str] = (),
    summary: pd.DataFrame | None = None,
) -> str:
    """A title, any `summary` of text, folding tables with the first open, and notes, escaped."""
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    parts += [] if summary is None else [html_table(summary)]
    for place, (name, table) in enumerate(item for item in tables.items() if item[1].size):
        cells = table.to_html(
            max_rows=MAX_ROWS,
            max_cols=MAX_COLUMNS,
            border=0,
            na_rep="",
            float_format=format_detailed,
        )
        heading = f"<summary>{escape(str(name))}</summary>"
        parts.append(f"<details{'' if place else ' open'}>{heading}{cells}</details>")
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    # The classes keep a name such as "$cod$" from being typeset as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
