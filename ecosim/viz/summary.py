"""A comparison's numbers as a table for people, in the report and the app."""

from collections.abc import Iterator

import pandas as pd

from ecosim.analysis.regimes import Comparison
from ecosim.viz.style import label, number


def summary(comparison: Comparison) -> pd.DataFrame:
    """A comparison as text: a row for each measure with its unit, and a column for each regime."""
    rows = {
        name: values.map(lambda value: "–" if pd.isna(value) else number(value))
        for name, values in _measures(comparison)
    }
    if comparison.table["extinctions"].any():
        rows["Extinctions"] = comparison.table["extinctions"].replace("", "none")
    return pd.DataFrame(rows).T.rename_axis(columns=None)


def _measures(comparison: Comparison) -> Iterator[tuple[str, pd.Series]]:
    table, units = comparison.table, comparison.web.units
    if comparison.objective == "yield":
        unit, names = units.mass, {"npv": "Discounted yield", "rent_lost": "Yield lost"}
    else:
        unit, names = units.money, {"npv": "Net present value", "rent_lost": "Rent lost"}
        names["profit"] = "Fleets' profit"
    optional = {
        "tax": "Tax revenue",
        "damage": "Damage",
        "nonmarket": "Non-market value",
        "stock_lost": "Value of stock lost",
        "npv_low": "Value, 5% quantile",
        "npv_high": "Value, 95% quantile",
    }
    names |= {key: name for key, name in optional.items() if key in table and table[key].any()}
    # What is left of a difference of equal values is rounding, not a result.
    noise = 1e-9 * table["npv"].abs().max()
    for key, name in names.items():
        if key in table:
            yield f"{name} ({unit})", table[key].mask(table[key].abs() < noise, 0.0)
    if "risk" in table:
        yield "Risk of collapse (%)", 100 * table["risk"]
    for prefix, quantity, frame in (
        ("Final", "biomass", comparison.final_biomass),
        ("Mean", "effort", comparison.mean_effort),
        ("Mean", "catch", comparison.mean_catch.loc[:, comparison.mean_catch.any()]),
    ):
        for name in frame:
            text = label(comparison.web, quantity, of=name)
            yield f"{prefix} {text[0].lower()}{text[1:]}", frame[name]


def html_table(frame: pd.DataFrame, *, index: bool = True) -> str:
    """A table of text as HTML, with every name and cell escaped."""
    return frame.to_html(index=index, index_names=False, border=0, escape=True, justify="unset")
