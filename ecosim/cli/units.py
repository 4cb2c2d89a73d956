"""Putting a web's units on a table's headings."""

import pandas as pd

from ecosim.web import FoodWeb

_MEASURES = {
    "{mass}": "biomass ssb b floor target reached npv_yield",
    "{mass}/year": "catch landings yield",
    "{money}": "npv rent",
    "{money}/year": (
        "revenue cost tax profit damage nonmarket net_value consumer_surplus investment"
    ),
    "{effort}": "effort capacity",
    "1/year": "f",
}
_UNITS = {measure: unit for unit, names in _MEASURES.items() for measure in names.split()}


def unit_of(web: FoodWeb, measure: str) -> str:
    """The unit of a measure such as `catch`, `final_biomass` or `B_msy`; empty if it has none."""
    words = measure.lower().split("_")
    known = [word for word in (measure.lower(), words[0], words[-1]) if word in _UNITS]
    return web.units.spell(_UNITS[known[0]]) if known and "per" not in words else ""


def with_units(frame: pd.DataFrame, web: FoodWeb, /, **known: str) -> pd.DataFrame:
    """The frame with units under its headings: MEASURE, MEASURE.NAME, or those `known`."""

    def heading(column: str) -> str:
        measure, _, name = column.partition(".")
        if name in web.variables and measure.endswith("variables"):
            when = measure.removesuffix("variables").strip("_")
            words, unit = "\n".join(filter(None, (name, when))), web.variables[name].unit
        elif column in known or (name and name not in web.graph):  # such as a parameter path
            words, unit = column, known.get(column, "")
        else:
            words = "\n".join(filter(None, (name, measure.replace("_", " "))))
            unit = unit_of(web, measure)
        return f"{words}\n({unit})" if unit else words

    return frame.rename(columns=lambda column: heading(str(column)))
