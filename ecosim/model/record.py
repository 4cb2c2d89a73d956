"""What the scheduler keeps of each year."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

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


class Outputs(Mapping[str, Array]):
    """A year's vector y, read as a ledger."""

    __slots__ = ("_places", "_y")

    def __init__(self, places: dict[str, slice], y: Array) -> None:
        self._places, self._y = places, y

    def __getitem__(self, name: str) -> Array:
        return self._y[self._places[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


@dataclass
class Stretch:
    """Years that ran at once on the trace. Its arrays have a row for each."""

    layout: Layout
    states: Array
    inputs: Array
    outputs: Array
    places: dict[str, slice]
    """The outputs to take from the trace. For any other, the years are run again in NumPy."""

    @cached_property
    def years(self) -> list[Year]:
        """The years one by one."""
        arrive = partial(self.layout.arrive, self.layout.values)
        spawners = self.layout.states["past_spawners"]
        return [
            Year(Outputs(self.places, y), x[spawners], partial(arrive, x, given))
            for x, given, y in zip(self.states, self.inputs, self.outputs, strict=False)
        ]

    def __getitem__(self, output: str) -> Array:
        if output in self.places:
            return self.outputs[:, self.places[output]]
        return np.array([year[output] for year in self.years])


@dataclass
class Segment:
    """Years in which the web stayed the same."""

    layout: Layout
    records: list[Year | Stretch] = field(default_factory=list)

    @property
    def length(self) -> int:
        """The number of years."""
        return sum(len(r.outputs) if isinstance(r, Stretch) else 1 for r in self.records)

    @property
    def years(self) -> list[Year]:
        """The years one by one."""
        return [y for r in self.records for y in (r.years if isinstance(r, Stretch) else [r])]

    @property
    def last_year(self) -> Year:
        """The latest year."""
        record = self.records[-1]
        return record.years[-1] if isinstance(record, Stretch) else record

    def block(self, output: str) -> Array:
        """One output, years by entries."""
        place = self.layout.outputs[output]
        if not (size := place.stop - place.start) or not self.records:
            return np.zeros((self.length, size))
        rows = [record[output] for record in self.records]
        return np.concatenate(rows, axis=None, dtype=float).reshape(-1, size)

    @property
    def rows(self) -> Array:
        """Every output, years by the entries of y."""
        return np.hstack([self.block(output) for output in self.layout.outputs])
