"""State that is not a species."""

import math
from dataclasses import KW_ONLY, dataclass

from ecosim.errors import InvalidValueError
from ecosim.laws.base import parameter
from ecosim.web.nodes import Named


@dataclass(frozen=True)
class Variable(Named):
    """A number that the web carries from year to year: a nutrient, a habitat, a temperature.

    It starts at `value`, may have any sign, and stays as it is unless a `Process` changes it or a
    driver acts on its path, `"name.value"`. `unit` only labels tables and plots.

    >>> web = es.catalog.gordon_schaefer()
    >>> web.add(es.Variable("mangrove", 100, unit="ha"))
    >>> web.add(es.Shock("clearing", on="mangrove.value", year=1, factor=0.8))
    >>> es.simulate(web, 2).variables["mangrove"].tolist()
    [100.0, 80.0, 80.0]
    """

    value: float = parameter(at_least=-math.inf)
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.unit, str):
            raise InvalidValueError(f"{self._culprit()}: unit must be text; got {self.unit!r}.")
