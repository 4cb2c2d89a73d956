"""The record of a simulation, as pandas frames."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ecosim.display import Result
from ecosim.engine import State, time
from ecosim.engine.backends.tracing import agents_in
from ecosim.engine.space.outputs import BY_PATCH
from ecosim.errors import check_choice, warn
from ecosim.formatting import plural
from ecosim.laws.base import Array
from ecosim.limits import check_discount
from ecosim.model.patch_runs import in_each_patch, in_patch, patches_of
from ecosim.model.record import Segment
from ecosim.model.seasonal_run import SeasonalRun
from ecosim.web import FoodWeb

CAUSES = {"fishing": "caught", "predation": "eaten", "natural": "died"}
SUMS = {"yield": "landings"} | {
    name: name
    for name in (
        "net_value",
        "profit",
        "revenue",
        "cost",
        "tax",
        "damage",
        "nonmarket",
        "process_value",
        "consumer_surplus",
        "utility",
        "investment",
    )
}


def _frame(output: str, doc: str) -> Any:
    def read(run: "Run") -> pd.DataFrame:
        return run._read(output)

    read.__doc__ = doc
    return cached_property(read)


class Run(Result):
    """What happened in each year. Stocks and effort run to the last year, and flows to one before.

    Frames have a row for each year and a column for each species or fleet, or for each
    (species, age) of the age-structured species. Units are the web's.

    >>> run = es.simulate(es.catalog.gordon_schaefer(), years=2)
    >>> run.biomass["fish"].round(2).tolist(), run.catch["fish"].round(2).tolist()
    ([1000.0, 950.0, 918.65], [50.0, 55.1])
    """

    def __init__(
        self, state: State, seed: int | None, past: Sequence[Segment], final: Segment
    ) -> None:
        self.web = state.layout.web._snapshot()
        """The web, as it was in the last year."""
        self.seed = seed
        """The seed that repeats the run, if anything in it was random."""
        self.years = sum(segment.length for segment in past)
        """The number of years run."""
        self.reports: dict[str, pd.DataFrame] = {}
        """Further frames that agents have added, such as those of vessels."""
        self._past = past or [Segment(final.layout)]
        self._final, self._state = final, state

    def __repr__(self) -> str:
        return f"<Run of {self.web.name!r}: {plural(self.years, 'year')}>"

    biomass = _frame("biomass", "Each species' mass as the year opens.")
    ssb = _frame("ssb", "Each species' mature mass as the year opens; for a pool, all of it.")
    numbers = _frame("numbers", "Each cohort's numbers as the year opens.")
    weight = _frame("weight", "The weight of one fish of each cohort.")
    recruits = _frame("recruits", "The numbers in each species' first age; zero for a pool.")
    catch = _frame("catch", "The mass caught of each species, dead discards included.")
    catch_at_age = _frame("caught", "The numbers caught of each cohort.")
    effort = _frame("effort", "The effort that each fleet uses.")
    capacity = _frame("capacity", "The effort that each fleet holds, whether used or idle.")
    landings = _frame("landings", "The mass that each fleet lands.")
    revenue = _frame("revenue", "What each fleet's landings sell for.")
    cost = _frame("cost", "What each fleet's effort and capacity cost it, investment included.")
    investment = _frame("investment", "What each fleet pays for new capacity, less what it sells.")
    tax = _frame("tax", "What each fleet pays in tax.")
    profit = _frame("profit", "Each fleet's revenue - cost - tax.")
    damage = _frame("damage", "What each fleet's effort costs society.")
    nonmarket = _frame("nonmarket", "What each species is worth in the sea.")
    consumer_surplus = _frame("consumer_surplus", "What buyers gain on each species' landings.")
    utility = _frame("utility", "What its profit is worth to each fleet, by its `Utility` law.")

    quota = _frame("quota", "The mass that each quota allows, with what is banked or borrowed.")
    quota_used = _frame("quota_used", "The mass that counts against each quota.")

    variables = _frame("variables", "Each variable's value as the year opens.")
    process_value = _frame("process_value", "What each process adds to net value.")
    survival = _frame("survival", "For each `Collapse`, 1 until it has happened, and then 0.")

    @cached_property
    def by_season(self) -> SeasonalRun:
        """The same frames, with a row for each (year, season)."""
        return SeasonalRun(self)

    def in_patch(self, name: object) -> "Run":
        """The same frames for one patch, given by its name or its node. The patches add up.

        >>> run = es.simulate(es.catalog.gordon_schaefer().over(["north", "south"]), years=1)
        >>> run.in_patch("north").catch["fish"].tolist()
        [25.0]
        """
        *past, final = (in_patch(part, name) for part in (*self._past, self._final))
        return Run(self._state, self.seed, past, final)

    def by_patch(self, frame: str = "biomass") -> pd.DataFrame:
        """A frame, such as `"catch"` or `"effort"`, with the patch as its columns' last level.

        >>> run = es.simulate(es.catalog.gordon_schaefer().over(["north", "south"]), years=1)
        >>> run.by_patch("biomass")["fish"].loc[1].round(6).to_dict()
        {'north': 475.0, 'south': 475.0}
        """
        patches = patches_of(self.web).names
        outputs = {name: name for name in self._final.layout.local.outputs if hasattr(Run, name)}
        check_choice("frame", frame, outputs := outputs | {"catch_at_age": "caught"})
        table = self._read(outputs[frame], patches)
        return table.droplevel(0, axis=1) if frame == "net_value" else table

    def continued(self) -> FoodWeb:
        """The web that goes on from the end of the run, with everything in place.

        Its stocks, weights, past spawners, efforts, variables, policies' memory and the position in
        each series are the run's last. Its `first_year` is the run's last year, and the same seed
        gives the noise that a longer run would have had.

        >>> later = es.simulate(es.catalog.gordon_schaefer(), years=1).continued()
        >>> es.simulate(later, years=1).biomass["fish"].round(2).to_dict()
        {1: 950.0, 2: 918.65}
        """
        if culprit := agents_in(self.web):
            warn(
                f"{culprit} will start afresh, from the stocks and effort that the run ends with. "
                "To keep agents as they are, go on stepping an Ecosystem."
            )
        return time.continued(self._state)

    def _years(self, count: int) -> pd.RangeIndex:
        first = self.web.first_year or 0
        return pd.RangeIndex(first, first + count, name="year")

    def _read(self, output: str, patches: Sequence[str] = ()) -> pd.DataFrame:
        declared = self._final.layout.declared[output]
        segments = [*self._past, self._final] if declared.opening else self._past
        axes = [segment.layout.declared[output].axis for segment in segments]
        columns = list(dict.fromkeys(label for axis in axes for label in axis.shown()))
        values = np.empty((self.years + declared.opening, len(columns), len(patches) or 1))
        start = 0
        for segment, axis in zip(segments, axes, strict=True):
            places = {label: i for i, label in enumerate(axis.labels())}
            block = segment.block(output + BY_PATCH if patches else output)
            block = block.reshape(len(block), axis.size, values.shape[2])
            if not places.keys() >= set(columns):  # what is out of the web reads as zero
                block = np.hstack([block, np.zeros((len(block), 1, values.shape[2]))])
            order = [places.get(label, -1) for label in columns]
            block.take(order, axis=1, out=values[start : start + len(block)], mode="wrap")
            start += len(block)
        index = _index(tuple(columns), declared.axis.levels).copy(deep=True)
        index = in_each_patch(index, patches) if patches else index
        table = values.reshape(len(values), len(index))
        return pd.DataFrame(table, self._years(len(values)), index, copy=False)

    @cached_property
    def net_value(self) -> pd.Series:
        """Society's gain, in money a year: the sum of the parts in `welfare`."""
        return pd.Series(self._total("net_value"), self._years(self.years), name="net_value")

    @cached_property
    def welfare(self) -> pd.DataFrame:
        """Who gets the net value, in money a year.

        The `fleets` get profit, `consumers` their surplus, the `state` taxes less subsidies, and
        the `environment` non-market value less damage. Any value of `processes` comes last.

        >>> web = es.catalog.gordon_schaefer().with_members(es.EffortTax("fee", rate=3))
        >>> es.simulate(web, years=1).welfare.loc[0].to_dict()
        {'fleets': 25.0, 'consumers': 0.0, 'state': 15.0, 'environment': 0.0}
        """
        parts = {
            "fleets": self._total("profit"),
            "consumers": self._total("consumer_surplus"),
            "state": self._total("tax"),
            "environment": self._total("nonmarket") - self._total("damage"),
        }
        if (processes := self._total("process_value")).any():
            parts["processes"] = processes
        return pd.DataFrame(parts, self._years(self.years)).rename_axis(columns="group")

    @cached_property
    def discards(self) -> pd.DataFrame:
        """The mass of each species that is thrown back dead."""
        return (self.catch - self._read("stock_landings")).clip(lower=0)

    @cached_property
    def choke_species(self) -> pd.DataFrame:
        """The species whose quota sent each fleet home, or "" if the fleet fished all year.

        A quota on several species is named by them all, and one on every species by its own name.

        >>> web = es.catalog.gordon_schaefer()
        >>> web.add(es.CatchQuota("tac", 30, species="fish"))
        >>> es.simulate(web, years=1).choke_species.loc[0].to_dict()
        {'fleet': 'fish'}
        """
        lost = self._read("effort_lost")
        names = {
            rule.name: " + ".join(rule.policy.species or [rule.name])
            for segment in self._past
            for rule in segment.layout.policies.quotas
        }
        chokes = pd.DataFrame("", self.profit.index, self.profit.columns)
        for fleet in lost.columns.unique("fleet"):
            by_quota = lost.xs(fleet, axis=1, level="fleet")
            stopped = by_quota.max(axis=1) > 1e-9 * self.capacity[fleet].iloc[:-1]
            chokes[fleet] = by_quota.idxmax(axis=1).map(names).where(stopped, "")
        return chokes

    @cached_property
    def fishing_rate(self) -> pd.DataFrame:
        """Each species' catch as a share of its biomass when the year opened."""
        return (self.catch / self.biomass.iloc[:-1][self.catch.columns]).fillna(0.0)

    @cached_property
    def mortality(self) -> pd.DataFrame:
        """The numbers of each cohort that die, by cause: fishing, predation and natural."""
        frames = {cause: self._read(output) for cause, output in CAUSES.items()}
        return pd.concat(frames, axis=1, names=["cause"])

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The mass that passes along each (source, target) link: prey eaten and fish caught."""
        return pd.concat([self._read("link_eaten"), self._read("link_catch")], axis=1)

    @cached_property
    def extinctions(self) -> pd.Series:
        """The first year in which each species that died out had no fish, and none on the way."""
        years: dict[str, int] = {}
        seen: set[str] = set()
        year = self.web.first_year or 0
        for segment in (*self._past, self._final):
            layout = segment.layout
            if not layout.species:
                continue
            pending = layout.state_species[layout.states["past_spawners"]]
            alive = np.add.reduceat(segment.block("numbers"), layout.stocks.first, axis=1) > 0
            for row, record in zip(alive, segment.years if len(pending) else (), strict=False):
                row[pending[np.ravel(record.past_spawners) > 0]] = True
            before = np.vstack([[name in seen for name in layout.species], alive])
            gone = np.logical_or.accumulate(before)[:-1] & ~alive
            for offset, place in np.argwhere(gone):
                years.setdefault(layout.species[place], year + offset)
            seen |= {layout.species[place] for place in np.flatnonzero(alive.any(axis=0))}
            year += len(alive)
        return pd.Series(years, name="year", dtype=int).rename_axis("species")

    def _total(self, output: str) -> Array:
        return np.concatenate([segment.block(output).sum(axis=1) for segment in self._past])

    def npv(self, discount: float, *, of: str = "net_value") -> float:
        """Σ value / (1 + discount) ^ year, from the first year, over all fleets and species.

        `of` may also be `"profit"`, `"revenue"`, `"cost"`, `"tax"`, `"damage"`, `"nonmarket"`,
        `"consumer_surplus"`, `"process_value"`, `"utility"`, `"investment"`, or `"yield"` for the
        mass landed.

        >>> es.simulate(es.catalog.gordon_schaefer(), years=1).npv(0.05)
        40.0
        """
        check_discount(discount)
        check_choice("value", of, SUMS)
        return float(self._total(SUMS[of]) @ (1.0 + discount) ** -np.arange(self.years))

    def _frames(self) -> dict[str, pd.DataFrame]:
        names = "biomass catch effort capacity landings revenue cost tax profit damage nonmarket"
        frames = {name: getattr(self, name) for name in names.split()}
        if any(segment.layout.fishing.demand for segment in self._past):
            frames["consumer_surplus"] = self.consumer_surplus
        if any(segment.layout.fishing.utility for segment in self._past):
            frames["utility"] = self.utility
        if any(segment.layout.policies.quotas for segment in self._past):
            frames |= {"quota": self.quota, "quota_used": self.quota_used}
        if (self.discards > 1e-9 * self.catch).any(axis=None):
            frames["discards"] = self.discards
        frames["net_value"] = self.net_value.to_frame()
        if self.numbers.size:
            names = "ssb recruits numbers weight catch_at_age"
            frames |= {name: getattr(self, name) for name in names.split()}
            frames |= {f"{cause}_deaths": self._read(output) for cause, output in CAUSES.items()}
        declared = (item for s in (*self._past, self._final) for item in s.layout.declared.items())
        return frames | {name: self._read(name) for name, output in declared if output.listed}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every frame, by name."""
        extra = {"flows": self.flows, "extinctions": self.extinctions.to_frame()}
        extra["welfare"] = self.welfare
        if self.quota.size:
            extra["choke_species"] = self.choke_species
        if "biomass" + BY_PATCH in self._final.layout.outputs:
            names = ("biomass", "catch", "effort", "profit")
            extra |= {name + BY_PATCH: self.by_patch(name) for name in names}
        return self._frames() | extra | self.reports

    @cached_property
    def table(self) -> pd.DataFrame:
        """One long table, with the columns year, variable, name, age and value."""
        parts = []
        for variable, frame in self._frames().items():
            columns, years = frame.columns, len(frame)
            names = [self.web.name] if variable == "net_value" else columns.get_level_values(0)
            ages = columns.get_level_values(1) if columns.nlevels > 1 else [None] * len(columns)
            part = {
                "year": np.tile(frame.index, len(columns)),
                "variable": variable,
                "name": np.repeat(np.array(names, dtype=object), years),
                "age": pd.array(ages, dtype="Int64").repeat(years),
                "value": frame.to_numpy().ravel("F"),
            }
            parts.append(pd.DataFrame(part))
        return pd.concat(parts, ignore_index=True)


@lru_cache(maxsize=16)
def _index(labels: tuple[Any, ...], levels: tuple[str, ...]) -> pd.Index:
    """Kept, because pandas copies an index far more quickly than it makes one."""
    if len(levels) == 1:
        return pd.Index(list(labels), name=levels[0])
    return pd.MultiIndex.from_tuples(list(labels), names=levels)
