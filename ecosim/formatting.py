"""Numbers, counts and tables as text for a person. Files and JSON keep every digit instead."""

import math
from typing import Any

BRIEF = 4
"""Significant digits in a figure, at the terminal and in the report."""
DETAILED = 6
"""Significant digits in a result's text and in a notebook."""
NOISE = 1e-8
"""A value below this share of those beside it is a solver's rounding error."""


def format_number(value: float, digits: int = BRIEF) -> str:
    """A number to this many significant digits, but with all of its whole part.

    >>> [format_number(value) for value in (1234567.8, 12.345678, 1.2e-6, -0.0, math.nan)]
    ['1,234,568', '12.35', '1.2e-06', '0', '-']
    """
    if math.isnan(value):
        return "-"
    whole = 10 ** (digits - 1) <= abs(value) < 1e15
    return f"{value:,.0f}" if whole else f"{float(value):z,.{digits}g}"


def format_table(table: Any, **options: Any) -> str:
    """A DataFrame or Series as text. Options go to its `to_string`."""
    return table.to_string(float_format=format_detailed, na_rep="-", **options)


def format_detailed(value: float) -> str:
    """`format_number` to `DETAILED` digits."""
    return format_number(value, DETAILED)


def without_noise(values: Any, scale: float | None = None) -> Any:
    """A Series or DataFrame with 0 for what is rounding error beside `scale`.

    By default `scale` is the largest of the values, which must therefore share a unit.

    >>> import pandas as pd
    >>> without_noise(pd.Series([52_000.0, 0.3, 8e-6])).tolist()
    [52000.0, 0.3, 0.0]
    """
    sizes = values.abs()
    if scale is None:
        scale = sizes[sizes < math.inf].max(axis=None)
    return values.mask(sizes < NOISE * scale, 0.0)


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """A count with its noun. Give `nouns` if the plural is not made by adding an s.

    >>> plural(1, "fleet"), plural(1200, "run"), plural(2, "equilibrium", "equilibria")
    ('1 fleet', '1,200 runs', '2 equilibria')
    """
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"
