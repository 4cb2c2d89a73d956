"""A comparison's numbers as a table for people, in the report and the app."""

from collections.abc import Iterator

import pandas as pd

from ecosim.analysis.regimes import Comparison
from ecosim.formatting import format_number, without_noise
from ecosim.viz.style import unit

_VALUES = {
    "npv": "Net present value",
    "rent_lost": "Rent lost",
    "profit": "Discounted profit",
    "tax": "Discounted taxes",
    "damage": "Discounted damage",
    "nonmarket": "Discounted non-market value",
    "stock_lost": "Value of stock lost",
    "npv_low": "Value, 5% quantile",
    "npv_high": "Value, 95% quantile",
}


def summary(comparison: Comparison) -> pd.DataFrame:
    """A comparison as text: a row for each measure with its unit, and a column for each regime."""
    rows = {
        name: values.map(lambda value: "–" if pd.isna(value) else format_number(value))
        for name, values in _measures(comparison)
    }
    if comparison.table["extinctions"].any():
        rows["Extinctions"] = comparison.table["extinctions"].replace("", "none")
    return pd.DataFrame(rows).T.rename_axis(columns=None)


def _values(comparison: Comparison) -> Iterator[tuple[str, pd.Series]]:
    """The present values that say something. Profit alone would repeat the net present value."""
    table, units = comparison.table, comparison.web.units
    values = without_noise(table.filter(_VALUES), table["npv"].abs().max())
    matter = {key for key in values if values[key].any()}
    if not matter & {"tax", "damage", "nonmarket"}:
        matter.discard("profit")
    if len(table) > 1:
        matter |= {"npv", "rent_lost"}
    amount, names = units.money, _VALUES
    if comparison.objective == "yield":
        amount, names = units.mass, names | {"npv": "Discounted yield", "rent_lost": "Yield lost"}
    for key, name in names.items():
        if key in matter:
            yield f"{name} ({amount})", values[key]


def _measures(comparison: Comparison) -> Iterator[tuple[str, pd.Series]]:
    table = comparison.table
    yield from _values(comparison)
    if "risk" in table:
        yield "Risk of collapse (%)", 100 * table["risk"]
    for prefix, quantity, frame in (
        ("Final", "biomass", comparison.final_biomass),
        ("Mean", "effort", comparison.mean_effort),
        ("Mean", "catch", comparison.mean_catch.loc[:, comparison.mean_catch.any()]),
    ):
        for name in frame:
            yield f"{prefix} {quantity} of {name}{unit(comparison.web, quantity)}", frame[name]


def html_table(frame: pd.DataFrame) -> str:
    """A table of text as HTML, with every name and cell escaped."""
    return frame.to_html(index_names=False, border=0, escape=True, justify="unset")
