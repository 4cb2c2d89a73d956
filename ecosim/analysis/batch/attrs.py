"""What a sweep's frame says of itself in `attrs`: its web, and its columns' units."""

from typing import Any

import pandas as pd

from ecosim.analysis.batch.fingerprint import fingerprint
from ecosim.analysis.batch.jobs import OPTIMISER
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.paths import objective_unit


class NameOf(str):
    """A web's name, which carries the web to `export`.

    pandas copies `attrs` at every step, compares them when frames are joined, and saves them as
    text, so the web itself cannot be put there.
    """

    web: FoodWeb

    def __new__(cls, web: FoodWeb) -> "NameOf":
        name = super().__new__(cls, web.name)
        name.web = web
        return name

    def __eq__(self, other: object) -> bool:
        if isinstance(other, NameOf) and fingerprint(self.web) != fingerprint(other.web):
            return False
        return super().__eq__(other)

    __hash__ = str.__hash__

    def __deepcopy__(self, memo: object) -> "NameOf":
        return self

    def __reduce__(self) -> tuple:
        return str, (str(self),)


def units_of(web: FoodWeb, frame: pd.DataFrame, optimiser: Any) -> dict[str, str]:
    """The unit of each column that has one."""
    groups = numbers_by_path(web)
    units = {column: _unit(web, column) for column in frame}
    units |= {key: web.units.spell(groups[key][0].domain.unit) for key in frame if key in groups}
    if optimiser is not None and "value" in frame and f"{OPTIMISER}objective" not in frame:
        units["value"] = _unit_of_value(web, optimiser)
    return {column: unit for column, unit in units.items() if unit}


def _unit_of_value(web: FoodWeb, optimiser: Any) -> str:
    from ecosim.optimise import Nash

    objective = "profit" if isinstance(optimiser, Nash) else getattr(optimiser, "objective", None)
    amount = objective_unit(web.units, objective)
    return (
        ""
        if objective is None
        else amount
        if getattr(optimiser, "years", None)
        else f"{amount}/year"
    )


def _unit(web: FoodWeb, column: str) -> str:
    """The unit of a summary or yearly column."""
    measure, _, name = column.partition(".")
    if measure.endswith("variables") and name in web.variables:
        return web.variables[name].unit
    if measure.startswith("npv"):
        return web.units.mass if measure == "npv_yield" else web.units.money
    units = {"biomass": "{mass}", "effort": "{effort}", "catch": "{mass}/year"}
    units |= {"profit": "{money}/year", "net_value": "{money}/year"}
    return web.units.spell(units.get(measure) or units.get(measure.partition("_")[2], ""))
