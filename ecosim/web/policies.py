"""Policy instruments: objects added to a web, which act inside each year."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.labels import patch_name
from ecosim.laws.base import TINY, Array, parameter
from ecosim.limits import check_whole
from ecosim.web.nodes import Named

Names = str | Sequence[str] | None


def as_names(names: Names, culprit: str) -> tuple[str, ...] | None:
    """One name or several, as a sorted tuple."""
    if names is None:
        return None
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not listed or not all(isinstance(name, str) for name in listed):
        raise InvalidValueError(f"{culprit} must be a name or a list of names; got {names!r}.")
    return tuple(sorted(set(map(str, listed))))


def _whole_numbers(given: Any, culprit: str) -> tuple[int, ...]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    for each in listed:
        check_whole(each, culprit)
    return tuple(sorted(set(map(int, listed))))


@dataclass(frozen=True)
class Policy(Named):
    """A rule for some `fleets` and `species`; by default, all of them.

    With `species`, it covers the fleets that catch them. In a web over patches it sees the totals
    of its `patches`, by default all, and falls on each in proportion.

    To write one, subclass this as a frozen
    dataclass and override any of the methods, in plain NumPy. Their arrays hold the covered
    fleets, in alphabetical order. To read the rest of the web, or the policy's own memory, give a
    method one more argument, named `state`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Royalty(es.Policy):
    ...     rate: float
    ...     def tax(self, effort, landings):
    ...         return self.rate * landings**2
    >>> Royalty("royalty", rate=0.5).tax(effort=1, landings=4)
    8.0
    """

    _: KW_ONLY
    fleets: Names = None
    species: Names = None
    patches: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for field in ("fleets", "species"):
            names = as_names(getattr(self, field), f"{self._culprit()}: {field}")
            object.__setattr__(self, field, names)
        if (patches := self.patches) is not None:
            several = isinstance(patches, Iterable) and not isinstance(patches, str)
            listed = list(map(patch_name, patches if several else [patches]))
            object.__setattr__(self, "patches", as_names(listed, f"{self._culprit()}: patches"))

    def allowed_capacity(self, capacity: Array) -> Array:
        """The effort each fleet may hold, of what it would have."""
        return capacity

    def allowed_effort(self, effort: Array, year: Array) -> Array:
        """The effort each fleet may use this year, of what it holds."""
        return effort

    def allowed_catch(self, biomass: Array) -> Array | float:
        """This year's quota, from the covered species' total biomass."""
        return np.inf

    def tax(self, effort: Array, landings: Array) -> Array | float:
        """What each fleet pays, from its effort and its landings of the covered species."""
        return 0.0

    def adjusted_quota(self, quota: Array, state: Any) -> Array:
        """What may be caught, given what `allowed_catch` advises. See `State.quota_of`."""
        return quota

    def counts_landings(self) -> bool:
        """Whether the quota counts only what is landed, rather than all the catch."""
        return False

    def allowed_discards(self, discard: Array) -> Array:
        """The share that may be thrown back, of the gear's own, for each cohort of the catch.

        A policy that has this method also forbids fleets to discard what is over quota.
        """
        return discard

    def bought_back(self, capacity: Array, year: Array) -> Array | float:
        """The capacity that the state buys from each fleet as this year ends, and scraps."""
        return 0.0

    def compensation(self, capacity: Array) -> Array | float:
        """What the state pays each fleet for the capacity that it buys back."""
        return 0.0

    def allowed_selectivity(self, selectivity: Array, age: Array) -> Array:
        """This year's selectivity, from the gear's own, for each cohort of the covered catch."""
        return selectivity

    def observed_biomass(self, biomass: Array, state: Any) -> Array:
        """What `allowed_catch` is given, in place of the true biomass."""
        return biomass

    def initial_memory(self, state: Any) -> Mapping[str, Any]:
        """The numbers that the policy keeps, by name. `state.memory_of(self.name)` reads them."""
        return {}

    def updated_memory(self, state: Any) -> Mapping[str, Any]:
        """Those that change for next year, from this year's opening stocks and its accounts."""
        return {}

    def random_streams(self) -> Sequence[str]:
        """The names of the yearly standard normals that it reads with `state.normal(name)`."""
        return ()

    def draws_at_random(self) -> bool:
        """Whether those make any difference, with the numbers that the policy now has."""
        return bool(self.random_streams())

    def in_long_run(self) -> Self | None:
        """The policy as steady states see it: without chance, or None if it has ended by then."""
        return self


@dataclass(frozen=True)
class LandingsTax(Policy):
    """Fleets pay rate × landings, in money per mass. A negative rate is a subsidy.

    >>> es.LandingsTax("levy", rate=0.25, species="cod").tax(effort=10, landings=400)
    100.0
    """

    rate: float = parameter("{money}/{mass}", at_least=-np.inf)

    def tax(self, effort: Array, landings: Array) -> Array:
        return self.rate * landings


@dataclass(frozen=True)
class EffortTax(Policy):
    """Fleets pay rate × effort used, in money per unit. A negative rate is a subsidy.

    >>> es.EffortTax("licence", rate=4).tax(effort=10, landings=400)
    40.0
    """

    rate: float = parameter("{money}/{effort}", at_least=-np.inf)

    def tax(self, effort: Array, landings: Array) -> Array:
        return self.rate * effort


@dataclass(frozen=True)
class LimitedEntry(Policy):
    """No covered fleet grows beyond `max_effort`.

    >>> print(es.LimitedEntry("licences", max_effort=20).allowed_capacity(35))
    20.0
    """

    max_effort: float = parameter("{effort}")

    def allowed_capacity(self, capacity: Array) -> Array:
        return np.minimum(capacity, self.max_effort)


@dataclass(frozen=True)
class EffortQuota(Policy):
    """The covered fleets use at most `quota` effort together; each is cut by the same share.

    >>> import numpy as np
    >>> es.EffortQuota("days", quota=20).allowed_effort(np.array([10, 30]), year=0)
    array([ 5., 15.])
    """

    quota: float = parameter("{effort}")

    def allowed_effort(self, effort: Array, year: Array) -> Array:
        total = np.sum(effort)
        return effort * np.where(total > self.quota, self.quota / np.maximum(total, TINY), 1.0)


@dataclass(frozen=True)
class Closure(Policy):
    """The covered fleets stay in port in the given years: calendar years, if the web has them.

    With `seasons`, they stay only for those seasons: of every year, unless `years` is given too.

    >>> es.Closure("moratorium", years=range(5, 8)).years
    (5, 6, 7)
    >>> es.Closure("spawning ban", seasons=[0, 1]).seasons
    (0, 1)
    """

    years: Iterable[int] | None = None
    _: KW_ONLY
    seasons: Iterable[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years is None and self.seasons is None:
            raise InvalidValueError(f"{self._culprit()} needs years, seasons or both.")
        for unit in ("year", "season"):
            if (given := getattr(self, f"{unit}s")) is not None:
                listed = _whole_numbers(given, f"{self._culprit()}: each {unit}")
                object.__setattr__(self, f"{unit}s", listed)

    def allowed_effort(self, effort: Array, year: Array, state: Any = None) -> Array:
        closed = 1 if self.years is None else np.sum(year == np.array(self.years))
        if self.seasons is not None:
            closed = closed * np.sum(getattr(state, "season", 0) == np.array(self.seasons))
        return effort * (1 - closed)

    def in_long_run(self) -> Self | None:
        return self if self.years is None else None


@dataclass(frozen=True)
class BuyBack(Policy):
    """As each of the given years ends, the state buys a `share` of capacity and scraps it.

    It pays `price` a unit, which counts as a negative tax. Without `LimitedEntry`, the profit of
    those who stay draws new boats in.

    >>> scheme = es.BuyBack("decommissioning", years=[3], share=0.25, price=10)
    >>> print(scheme.bought_back(capacity=40, year=3), scheme.compensation(capacity=10))
    10.0 100.0
    """

    years: Iterable[int]
    share: float = parameter(at_most=1)
    price: float = parameter("{money}/{effort}")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "years", _whole_numbers(self.years, f"{self._culprit()}: each year")
        )

    def bought_back(self, capacity: Array, year: Array) -> Array:
        return self.share * capacity * np.sum(year == np.array(self.years))

    def compensation(self, capacity: Array) -> Array:
        return self.price * capacity

    def in_long_run(self) -> None:
        return None
