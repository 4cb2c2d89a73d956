"""The things in a web: species, their cohorts, and fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.labels import as_age, with_ages
from ecosim.laws import (
    Behaviour,
    Capital,
    Damage,
    EffortPath,
    Growth,
    NonMarketValue,
    Recruitment,
    Utility,
)
from ecosim.laws.base import Part, parameter
from ecosim.laws.by_season import BySeason, each_season, in_season
from ecosim.limits import MAX_LAG, check_whole
from ecosim.web.own_laws import check_law


@dataclass(frozen=True)
class Named(Part):
    """A part whose name begins its parameter paths."""

    name: str

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str) or not name.strip() or "->" in name:
            raise InvalidValueError(
                f'a {type(self).__name__} needs a name of text, without "->"; got {name!r}.'
            )
        super().__post_init__()


@dataclass(frozen=True)
class Cohort(Part):
    """The fish of one age. Numbers × weight is biomass, in the web's unit of mass.

    Give `mortality`, a yearly instantaneous rate, or `survival`, a share. Spawners are
    Σ maturity × numbers × weight, or Σ fecundity × numbers where fecundity is given.

    Where food adds weight, `weight` is only the start: a fish reaching this age weighs last year's
    weight, plus its gain from food, plus `increment`. By default that is the step between the two
    ages' starting weights.

    >>> es.Cohort(age=3, numbers=1000, weight=2, maturity=1, mortality=0.2).biomass
    2000.0
    """

    age: int
    _: KW_ONLY
    numbers: float = parameter("{numbers}")
    weight: float = parameter("{mass}/{numbers}")
    maturity: float | None = parameter(default=None, at_most=1)
    fecundity: float | None = parameter(default=None)
    mortality: float | None = parameter("1/year", default=None)
    survival: float | None = parameter(default=None, at_most=1)
    increment: float | None = parameter("{mass}/{numbers}", default=None, at_least=-np.inf)

    def __post_init__(self) -> None:
        check_whole(self.age, "Cohort: age")
        object.__setattr__(self, "age", int(self.age))
        super().__post_init__()
        if (self.mortality is None) == (self.survival is None):
            raise InvalidValueError(f"{self._culprit()}: give one of mortality and survival.")

    def _culprit(self) -> str:
        return f"age {self.age}"

    @property
    def biomass(self) -> float:
        """Numbers × weight, as the year opens."""
        return self.numbers * in_season(self.weight, 0)


@dataclass(frozen=True)
class Species(Named):
    """A stock: a pool with `biomass` and `growth`, or `cohorts` with `recruitment`.

    Recruits enter the first age `lag` years after spawning; by default the lag is that age. With
    `plus_group`, the last cohort also holds all older fish; without it, they die. In a web with
    seasons, the spawners are those of the `spawning_season`.

    >>> es.Species("cod", biomass=400, growth=es.Logistic(r=0.7, K=600)).ages
    ()
    """

    biomass: float | None = parameter("{mass}", default=None)
    growth: Growth | None = None
    _: KW_ONLY
    cohorts: Sequence[Cohort] = ()
    recruitment: Recruitment | None = None
    lag: int | None = None
    plus_group: bool = True
    nonmarket: NonMarketValue | None = None
    spawning_season: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        who = self._culprit()
        check_law(self.growth, Growth, f"{who}: growth")
        check_law(self.nonmarket, NonMarketValue, f"{who}: nonmarket")
        check_whole(self.spawning_season, f"{who}: spawning_season")
        object.__setattr__(self, "spawning_season", int(self.spawning_season))
        if self.cohorts:
            self._check_cohorts(who)
        elif self.spawning_season:
            raise InvalidValueError(
                f"{who} is a pool, which does not spawn. Make its growth rate a BySeason instead."
            )
        elif self.biomass is None:
            raise InvalidValueError(f"{who} needs a biomass, or cohorts.")
        elif self.recruitment is not None or self.lag is not None:
            raise InvalidValueError(f"{who} is a pool: give it growth, not recruitment or a lag.")
        else:
            object.__setattr__(self, "cohorts", ())

    def _check_cohorts(self, who: str) -> None:
        if self.biomass is not None or self.growth is not None:
            raise InvalidValueError(f"{who} has cohorts: give recruitment, not biomass or growth.")
        check_law(self.recruitment, Recruitment, f"{who}: recruitment", optional=False)
        if not all(isinstance(cohort, Cohort) for cohort in self.cohorts):
            raise InvalidValueError(f"{who}: cohorts must be a list of Cohort objects.")
        cohorts = tuple(sorted(self.cohorts, key=lambda cohort: cohort.age))
        object.__setattr__(self, "cohorts", cohorts)
        for younger, older in pairwise(self.ages):
            if older != younger + 1:
                raise InvalidValueError(
                    f"{who}: ages must rise by one, but age {older} follows age {younger}."
                )
        for field in ("maturity", "fecundity", "increment"):
            if len({getattr(cohort, field) is None for cohort in cohorts}) > 1:
                raise InvalidValueError(f"{who}: give {field} for every age, or for none.")
        first = cohorts[0]
        if first.maturity is None and first.fecundity is None:
            raise InvalidValueError(f"{who}: give maturity or fecundity for each age.")
        if not isinstance(self.plus_group, bool | np.bool_):
            raise InvalidValueError(f"{who}: plus_group is True or False; got {self.plus_group!r}.")
        object.__setattr__(self, "plus_group", bool(self.plus_group))
        if self.plus_group and len(cohorts) < 2:
            raise InvalidValueError(f"{who}: a plus group needs two ages. Set plus_group=False.")
        lag = first.age if self.lag is None else self.lag
        check_whole(lag, f"{who}: lag", most=MAX_LAG)
        object.__setattr__(self, "lag", int(lag))
        if lag == 0 and self.spawning_season:
            raise InvalidValueError(
                f"{who}: with lag 0, recruits are there as the year opens, so they cannot be "
                f"spawned in season {self.spawning_season}. Set lag to 1."
            )
        spawns = first.maturity if first.fecundity is None else first.fecundity
        if lag == 0 and each_season(spawns).any():
            raise InvalidValueError(
                f"{who}: with lag 0, age {first.age} would spawn itself. "
                "Set its maturity or fecundity to 0, or lag to 1."
            )

    @property
    def ages(self) -> tuple[int, ...]:
        """The cohorts' ages, youngest first; none for a pool."""
        return tuple(cohort.age for cohort in self.cohorts)

    @classmethod
    def from_ages(
        cls,
        name: str,
        table: pd.DataFrame | None = None,
        *,
        recruitment: Recruitment,
        first_age: int | None = None,
        lag: int | None = None,
        plus_group: bool = True,
        nonmarket: NonMarketValue | None = None,
        spawning_season: int = 0,
        **columns: Any,
    ) -> "Species":
        """Build a species from `Cohort`'s fields, each a list by age or one value for all ages.

        They may also be the columns of `table`, whose `age` column or index gives the ages.
        Lists start at `first_age`, 0 by default.

        >>> es.Species.from_ages(
        ...     "cod", first_age=1, numbers=[900, 400, 200], weight=[0.5, 2, 4],
        ...     maturity=[0, 0.5, 1], mortality=0.2, recruitment=es.BevertonHolt(1000, 300),
        ... ).ages
        (1, 2, 3)
        """
        try:
            cohorts = _cohorts(table, first_age, columns)
        except InvalidValueError as error:
            raise InvalidValueError(f'Species "{name}": {error}') from None
        return cls(
            name,
            cohorts=cohorts,
            recruitment=recruitment,
            lag=lag,
            plus_group=plus_group,
            nonmarket=nonmarket,
            spawning_season=spawning_season,
        )


def _cohorts(table: pd.DataFrame | None, first_age: int | None, given: dict) -> list[Cohort]:
    columns = {} if table is None else dict(table.items())
    columns |= {k: pd.Series(v) if isinstance(v, Mapping) else v for k, v in given.items()}
    columns = {
        key: _labelled_by_age(_ages_outermost(key, column)) for key, column in columns.items()
    }
    known = [field.name for field in fields(Cohort)]
    for key in columns.keys() - known:
        raise unknown_name("cohort field", key, known)
    for key in ("numbers", "weight"):
        if key not in columns:
            raise InvalidValueError(f"give {key} for each age.")
    lengths = {key: len(column) for key, column in columns.items() if np.ndim(column)}
    if not lengths:
        raise InvalidValueError("give numbers or weight as a list, with a value for each age.")
    counts = list(lengths.values())
    count = max(counts, key=counts.count)
    for key, length in lengths.items():
        if length != count:
            raise InvalidValueError(f"{key} has {length} values, but there are {count} ages.")
    check_whole(first_age or 0, "first_age")

    rows = next((c.index for c in columns.values() if isinstance(c, pd.Series)), None)
    if "age" in columns:
        rows, ages = getattr(columns["age"], "index", None), list(columns.pop("age"))
    elif first_age is None and rows is not None:
        ages = list(rows if table is not None else rows.sort_values())
    else:
        ages = list(range(first_age or 0, (first_age or 0) + count))
        rows = None if rows is None or set(rows) == set(ages) else rows
    ages = list(map(as_age, ages))
    labels = [rows, pd.Index(ages)] if "age" in lengths else [pd.Index(ages), rows]
    lists = {key: _in_order(key, column, labels, count) for key, column in columns.items()}
    return [Cohort(age, **{key: lists[key][i] for key in lists}) for i, age in enumerate(ages)]


def _ages_outermost(key: str, column: Any) -> Any:
    """A `BySeason` of lists by age, as a list with a `BySeason` for each age."""
    if not isinstance(column, BySeason) or not any(map(np.ndim, column.values)):
        return column
    if len({len(each) for each in column.values if np.ndim(each)}) > 1:
        raise InvalidValueError(f"the seasons of {key} differ in their number of ages.")
    return [BySeason(age) for age in zip(*np.broadcast_arrays(*column.values), strict=True)]


def _labelled_by_age(column: Any) -> Any:
    """A Series whose labels are text, such as "3" and "6+" in a table's row, with ages instead."""
    is_text = isinstance(column, pd.Series) and any(isinstance(key, str) for key in column.index)
    return pd.Series(with_ages(column)) if is_text and column.index.is_unique else column


def _in_order(key: str, column: Any, labels: list[Any], count: int) -> list[Any]:
    """A column as a list; a Series is matched by its labels, which are ages or a table's rows."""
    if not isinstance(column, pd.Series):
        return list(column) if np.ndim(column) else [column] * count
    for index in (index for index in labels if isinstance(index, pd.Index)):
        if column.index.equals(index):
            return list(column)
        if index.is_unique and set(column.index) == set(index):
            return list(column.loc[index])
    if list(column.index) == list(range(count)):
        return list(column)
    raise InvalidValueError(f"{key} is labelled {list(column.index)}, which are not the ages.")


@dataclass(frozen=True)
class Fleet(Named):
    """Boats that fish alike. A year costs cost × effort ^ cost_exponent, in money.

    With no `behaviour` it keeps its effort. With `capital` it must own what it uses. Capacity
    that is laid up, or that a policy keeps in port, costs `idle_cost` a unit.

    `damage` is a cost to society, which the fleet does not pay. `utility` is what a year's
    profit is worth to the fleet; without it, that is the profit itself.

    Its effort in a season is effort × `seasonality`. Giving `effort` as a `BySeason` sets both: the
    mean over the year, and each season's multiple of that.

    >>> es.Fleet("trawl", effort=100, cost=450, behaviour=es.OpenAccess(entry=1.5e-4)).cost
    450.0
    """

    effort: float = parameter("{effort}", default=0.0)
    cost: float = parameter("{money}/{effort}", default=0.0)
    behaviour: Behaviour | None = None
    _: KW_ONLY
    cost_exponent: float = parameter(default=1.0, at_least=1)
    idle_cost: float = parameter("{money}/{effort}", default=0.0)
    damage: Damage | None = None
    seasonality: float | BySeason | None = parameter(default=None)
    utility: Utility | None = None
    capital: Capital | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(given := self.effort, BySeason):
            if not all(isinstance(each, float) for each in given.values):
                raise InvalidValueError(f"{self._culprit()}: effort needs one number a season.")
            mean = sum(given.values) / len(given.values)
            pattern = BySeason([each / mean if mean else 1.0 for each in given.values])
            object.__setattr__(self, "effort", mean)
            object.__setattr__(self, "seasonality", pattern)
        check_law(self.behaviour, Behaviour, f"{self._culprit()}: behaviour")
        check_law(self.damage, Damage, f"{self._culprit()}: damage")
        check_law(self.utility, Utility, f"{self._culprit()}: utility")
        check_law(self.capital, Capital, f"{self._culprit()}: capital")
        if self.capital and not isinstance(self.behaviour, EffortPath | None):
            for field in ("capacity", "purchases"):
                if getattr(self.capital, field) is not None:
                    raise InvalidValueError(
                        f"{self._culprit()} follows profit, so it starts with its effort and "
                        f"invests by itself. Leave {field} out of its Capital."
                    )


def cohort_name(species: str, age: int) -> str:
    """A cohort's name in the graph and in parameter paths, such as `cod[3]`."""
    return f"{species}[{age}]"
