"""Processes: rates of change of stocks and variables, in a few lines of NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.laws.base import parameter
from ecosim.web.nodes import Named
from ecosim.web.policies import as_names

Rates = Mapping[Any, Any]
"""Change per year, by a name or by a pair (source, sink)."""


@dataclass(frozen=True)
class Process(Named):
    """Equations of your own. Subclass this as a frozen dataclass, and write `rates`.

    Its `float` fields have paths, such as `"runoff.load"`. Its methods read the web through a
    `State`. One that reads this year's catch or profit acts once the accounts are drawn up; any
    other acts beside the pools' growth. Under continuous timing both act at every instant.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Runoff(es.Process):
    ...     load: float
    ...     def rates(self, state):
    ...         return {"nitrogen": self.load - 0.5 * state.value_of("nitrogen")}
    >>> web = es.FoodWeb("lake")
    >>> web.add(es.Variable("nitrogen", 0), Runoff("runoff", load=4))
    >>> es.simulate(web, 2).variables["nitrogen"].tolist()
    [0.0, 4.0, 6.0]
    """

    def rates(self, state: Any) -> Rates:
        """The change per year of each variable, or of each species' biomass, by name.

        A key (source, sink) moves an amount from one to the other, as far as the source has it.
        Biomass that some species lose and others gain in one process is such a move too.
        """
        return {}

    def net_value(self, state: Any) -> Any:
        """What the process adds to society's net value, in money a year."""
        return 0.0


@dataclass(frozen=True)
class Mutualism(Process):
    """Each of two `species` gains strength × its biomass × the other's, in mass a year.

    >>> es.Mutualism("reef", ["coral", "grazer"], strength=1e-4).species
    ('coral', 'grazer')
    """

    species: Sequence[str]
    strength: float = parameter("1/({mass} year)")

    def __post_init__(self) -> None:
        super().__post_init__()
        names = as_names(self.species, f"{self._culprit()}: species") or ()
        if len(names) != 2:
            raise InvalidValueError(f"{self._culprit()} needs two species; got {self.species!r}.")
        object.__setattr__(self, "species", names)

    def rates(self, state: Any) -> Rates:
        first, second = self.species
        gain = self.strength * state.biomass_of(first) * state.biomass_of(second)
        return {first: gain, second: gain}


@dataclass(frozen=True)
class Transfer(Process):
    """A one-way flow of rate × the source's biomass a year, into a species or a variable.

    >>> web = es.FoodWeb("coast")
    >>> web.add(es.Species("nursery", 100), es.Species("offshore", 0))
    >>> web.add(es.Transfer("recruitment", source="nursery", sink="offshore", rate=0.25))
    >>> es.simulate(web, 1).biomass.iloc[-1].tolist()
    [75.0, 25.0]
    """

    source: str
    sink: str
    rate: float = parameter("1/year")

    def rates(self, state: Any) -> Rates:
        return {(self.source, self.sink): self.rate * state.biomass_of(self.source)}


def one_number(value: Any, culprit: str) -> Any:
    """A result of a user's code as a scalar, which may be a traced one."""
    if not hasattr(value, "shape"):
        value = np.asarray(value)
    if value.shape not in ((), (1,)) or getattr(value, "dtype", np.dtype(float)).kind not in "biuf":
        got = f"{value.size} values" if value.shape else repr(np.asarray(value).item())
        raise InvalidValueError(f"{culprit} must be one number; got {got}.")
    return (value[0] if value.shape else value) + 0.0


def numbers_by_key(result: Any, culprit: str) -> dict[Any, Any]:
    """A result of a user's code as a scalar for each key."""
    if not isinstance(result, Mapping):
        raise InvalidValueError(
            f'{culprit} must return a dict, such as {{"name": 1.0}}; got {result!r:.60}.'
        )
    return {key: one_number(value, f'{culprit} for "{key}"') for key, value in result.items()}


def ends_of(key: Any, culprit: str) -> tuple[str, ...]:
    """The one or two names in a key of `rates`."""
    names = key if isinstance(key, tuple) and len(key) == 2 else (key,)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InvalidValueError(
            f"{culprit}: each key must be a name, or two names as (source, sink); got {key!r}."
        )
    return names
