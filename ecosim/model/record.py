"""What the scheduler keeps of each year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ecosim.engine import Layout, State
from ecosim.engine.year import run_year
from ecosim.laws.base import Array


@dataclass
class Year:
    """One year's outputs. The rarer ones may be left until someone asks, and worked out then."""

    ledger: Mapping[str, Array]
    past_spawners: Array
    """Those whose recruits are still to come."""
    start: State | Callable[[], State] | None = None
    """Where to run the year again from, if its ledger is brief."""

    def __getitem__(self, output: str) -> Array:
        if output not in self.ledger and self.start:
            with np.errstate(all="ignore"):
                self.ledger = run_year(self.start() if callable(self.start) else self.start)[1]
        return self.ledger[output]


@dataclass
class Segment:
    """Years in which the web stayed the same."""

    layout: Layout
    years: list[Year] = field(default_factory=list)

    def block(self, output: str) -> Array:
        """One output, years by entries."""
        place = self.layout.outputs[output]
        if place.stop == place.start or not self.years:
            return np.zeros((len(self.years), place.stop - place.start))
        return np.array([year[output] for year in self.years])

    @property
    def rows(self) -> Array:
        """Every output, years by the entries of y."""
        return np.hstack([self.block(output) for output in self.layout.outputs])
