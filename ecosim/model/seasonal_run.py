"""A run's results for each season, as pandas frames."""

from functools import cached_property
from typing import Any

import pandas as pd

from ecosim.display import Result
from ecosim.engine import Layout
from ecosim.engine.components import Predation
from ecosim.engine.components.seasons import BY_SEASON
from ecosim.engine.year import completed
from ecosim.formatting import plural
from ecosim.model.record import Segment, Year

_YEARLY_ONLY = ("recruits", "utility")


def _frame(name: str, doc: str) -> Any:
    def read(run: "SeasonalRun") -> pd.DataFrame:
        return run._labelled(getattr(run._steps, name))

    read.__doc__ = doc
    return cached_property(read)


def _seasons_of(layout: Layout, year: Year) -> list[Year]:
    if not layout.seasons.in_use:
        return [year]
    seasons = []
    for ledger in year[BY_SEASON]:
        ledger = dict(ledger)
        if "effort" in ledger:
            ledger["effort"] = ledger["effort"] * layout.seasons.count
        if "row_eaten" in ledger:
            ledger["link_eaten"] = layout[Predation].link.total(ledger["row_eaten"])
        seasons.append(Year(completed(layout, ledger), year.past_spawners))
    return seasons


class SeasonalRun(Result):
    """What happened in each season: `run.by_season`. Frames have a row for each (year, season).

    Stocks are measured as a season opens. Catch and money are the season's own amounts, which add
    up to the year's. Effort is its level in the season, so the year's is the mean.

    >>> web = es.catalog.gordon_schaefer().with_effort({"fleet": 10})
    >>> web.seasons = 2
    >>> web.add(es.Closure("ban", seasons=[1]))
    >>> es.simulate(web, years=1).by_season.catch["fish"].to_dict()
    {(0, 0): 50.0, (0, 1): 0.0}
    """

    def __init__(self, run: Any) -> None:
        self.web, self.seed, self.years = run.web, run.seed, run.years
        counts = [part.layout.web.seasons for part in run._past for _ in part.years]
        years = run._years(run.years).repeat(counts)
        seasons = [season for count in counts for season in range(count)]
        self._index = pd.MultiIndex.from_arrays([years, seasons], names=["year", "season"])
        past = [
            Segment(part.layout, [s for year in part.years for s in _seasons_of(part.layout, year)])
            for part in run._past
        ]
        self._steps = type(run)(run._state, run.seed, past, run._final)
        """A run whose years are the seasons."""

    def __repr__(self) -> str:
        seasons = plural(self.web.seasons, "season")
        return f"<SeasonalRun of {self.web.name!r}: {plural(self.years, 'year')} of {seasons}>"

    biomass = _frame("biomass", "Each species' mass as the season opens.")
    ssb = _frame("ssb", "Each species' mature mass as the season opens.")
    numbers = _frame("numbers", "Each cohort's numbers as the season opens.")
    weight = _frame("weight", "The weight of one fish of each cohort.")
    variables = _frame("variables", "Each variable's value as the season opens.")
    effort = _frame("effort", "The level of effort that each fleet uses.")
    catch = _frame("catch", "The mass caught of each species, discards included.")
    catch_at_age = _frame("catch_at_age", "The numbers caught of each cohort.")
    landings = _frame("landings", "The mass that each fleet lands.")
    revenue = _frame("revenue", "What each fleet's landings sell for.")
    cost = _frame("cost", "What each fleet's effort costs it.")
    tax = _frame("tax", "What each fleet pays in tax.")
    profit = _frame("profit", "Each fleet's revenue - cost - tax.")
    net_value = _frame("net_value", "Society's gain.")
    mortality = _frame("mortality", "The numbers of each cohort that die, by cause.")
    flows = _frame("flows", "The mass that passes along each (source, target) link.")

    def by_patch(self, frame: str = "biomass") -> pd.DataFrame:
        """A frame, such as `"catch"`, with the patch as its columns' last level."""
        return self._labelled(self._steps.by_patch(frame))

    def _labelled(self, frame: Any) -> Any:
        return frame.iloc[: len(self._index)].set_axis(self._index)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every frame, by name."""
        frames = self._steps._frames() | {"flows": self._steps.flows}
        return {name: self._labelled(frames[name]) for name in frames if name not in _YEARLY_ONLY}
