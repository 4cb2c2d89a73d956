"""Ravensbeck, Hoff & Frost (2016): what ecosystem services change in managing the Baltic."""

from collections.abc import Iterator

import pandas as pd

from ecosim.reproduce.ravensbeck.paths import OpenAccessPaths, OptimalPaths
from ecosim.reproduce.ravensbeck.services import Services
from ecosim.reproduce.ravensbeck.stability import Stability
from ecosim.reproduce.study import Finding, Study


class Ravensbeck(Study):
    citation = (
        "Ravensbeck, Hoff & Frost (2016). Implications for fisheries management by inclusion of "
        "marine ecosystem services. IFRO Working Paper 2016/12."
    )
    model = "baltic"

    def __init__(self) -> None:
        self.stability = Stability()
        self.open_access = OpenAccessPaths()
        self.optimal = OptimalPaths()
        self.services = Services()
        self._parts: list[Study] = [self.stability, self.open_access, self.optimal, self.services]

    def findings(self) -> Iterator[Finding]:
        for part in self._parts:
            yield from part.findings()

    def corrected(self) -> Iterator[Finding]:
        for part in self._parts:
            yield from part.corrected()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for part in self._parts for name, table in part.tables().items()}
