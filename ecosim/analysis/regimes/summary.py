"""A comparison as one table of text, the same at the terminal, in the report and in the app."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ecosim.analysis.regimes.findings import by_name, label
from ecosim.formatting import format_number, plural, without_noise

MOST_NAMES = 8
"""Of more species or fleets, a section shows those that differ most among the regimes."""
INDENT = "  "

Rows = dict[str, pd.Series]


def title(comparison: Any) -> str:
    """The web, the horizon, the discount rate and any seed."""
    seeded = "" if comparison.seed is None else f", seed {comparison.seed}"
    span = f"{plural(comparison.years, 'year')}, discounted at {100 * comparison.discount:g}%"
    return f"{comparison.web.name}: {span}{seeded}"


def summary(comparison: Any) -> pd.DataFrame:
    """A column for each regime. Each section has a row for its heading, and indented rows below."""
    table = comparison.table
    names, cells = [], []

    def add(name: str, values: Any = None) -> None:
        names.append(name)
        cells.append([""] * len(table) if values is None else list(values))

    for heading, rows, hidden in _sections(comparison):
        if rows:
            add(heading)
        for name, values in rows.items():
            add(INDENT + name, values.map(format_number))
        if hidden:
            add(f"{INDENT}and {hidden} that differ less")
    if "risk" in table:
        add("Risk of collapse", table["risk"].map("{:.1%}".format).where(table["converged"], "-"))
    if comparison.web.species:
        add("Extinctions", table["extinctions"].replace("", "none").where(table["converged"], "-"))
    if not table["converged"].all():
        add("Converged", table["converged"].map({True: "yes", False: "no"}))
    return pd.DataFrame(cells, names, [label(regime) for regime in table.index], dtype=object)


def _sections(comparison: Any) -> Iterator[tuple[str, Rows, int]]:
    """Each heading, its rows, and the number of rows left out."""
    table, web = comparison.table, comparison.web
    units, priced = web.units, comparison.objective != "yield"
    valued = bool(web.fleets) or table["npv"].any()
    yield (
        f"Present value ({units.money if priced else f'landings, {units.mass}'})",
        _present_values(table, "rent" if priced else "yield") if valued else {},
        0,
    )
    if web.fleets:
        name, unit = ("rent", units.money) if priced else ("landings", units.mass)
        yield f"In the long run ({unit}/year)", {name: table["long_run_rent"]}, 0
    effort, catch = by_name(table, "mean_effort"), by_name(table, "mean_catch")
    held = by_name(table, "mean_capacity")
    idle = (held - effort).mask(held - effort < 1e-4 * held.max(), 0.0)
    sections = {
        f"Long-run biomass ({units.mass})": by_name(table, "long_run_biomass"),
        f"Final biomass ({units.mass})": by_name(table, "final_biomass"),
        "Final level": by_name(table, "final_variables"),
        f"Mean effort ({units.effort})": effort,
        f"Mean idle capacity ({units.effort})": idle.loc[:, idle.max() > 0],
        f"Mean catch ({units.mass}/year)": catch.loc[:, catch.max() > 0],
    }
    for heading, frame in sections.items():
        shown = _most_varied(frame)
        rows = {str(name): without_noise(values) for name, values in shown.items()}
        yield heading, rows, frame.shape[1] - shown.shape[1]


def _present_values(table: pd.DataFrame, gain: str) -> Rows:
    """The net present value, who gets it if not the fleets alone, and what is lost."""
    rows = {"total": table["npv"]}
    if "npv_low" in table:
        rows |= {"5% of runs below": table["npv_low"], "5% of runs above": table["npv_high"]}
    if "profit" in table and gain == "rent":
        others = {
            "to consumers": table["consumer_surplus"],
            "to the state": table["tax"],
            "to the environment": table["nonmarket"] - table["damage"],
            "from processes": table["process_value"],
        }
        if others := {name: values for name, values in others.items() if values.abs().max() > 0}:
            rows |= {"to the fleets": table["profit"], **others}
    if len(table) > 1:
        rows |= {f"{gain} lost": table["rent_lost"], "stock lost": table["stock_lost"]}
    scale = pd.DataFrame(rows).abs().max(axis=None)
    return {name: without_noise(values, scale) for name, values in rows.items()}


def _most_varied(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.shape[1] <= MOST_NAMES:
        return frame
    variation = ((frame.max() - frame.min()) / frame.abs().max()).fillna(0)
    return frame[variation.nlargest(MOST_NAMES).index]
