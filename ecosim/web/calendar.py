"""Years as a web counts them: from 0, or from the first year of its calendar."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ecosim.laws import EffortPath
from ecosim.laws.behaviour import is_calendar_year
from ecosim.web.description import Description
from ecosim.web.drivers import Shock, TimeSeries
from ecosim.web.feedback_rule import YEAR, FeedbackRule
from ecosim.web.policies import BuyBack, Closure
from ecosim.web.reserves import Reserve


def starting_year(web: Description, series: TimeSeries | EffortPath) -> int:
    """The year of the web in which a series has its first value."""
    if series.first_year is None or (
        web.first_year is None and is_calendar_year(series.first_year)
    ):
        return web.first_year or 0
    return series.first_year


def named_years(web: Description) -> Iterator[tuple[str, int]]:
    """Each part that names a year, and the earliest that it names."""
    for name, fleet in web.fleets.items():
        if isinstance(path := fleet.behaviour, EffortPath) and path.first_year is not None:
            yield f'the effort path of "{name}"', path.first_year
    for member in web._members.values():
        if (isinstance(member, TimeSeries) and member.first_year is not None) or (
            isinstance(member, Reserve) and member.first_year is not None
        ):
            yield member._culprit(), member.first_year
        elif isinstance(member, Shock):
            yield member._culprit(), member.year
        elif isinstance(member, BuyBack | Closure) and member.years:
            yield member._culprit(), min(member.years)


def calendar_doubts(web: Description) -> Iterator[str]:
    """A warning for each year that seems to be counted otherwise than the web's."""
    for culprit, year in named_years(web):
        if web.first_year is None and is_calendar_year(year):
            yield (
                f'{culprit} names the year {year}, but web "{web.name}" has no calendar, so its '
                "years count from 0. Set web.first_year to the year in which it starts."
            )
        elif is_calendar_year((web.first_year or 0) - web.history.years) and year < 1000:
            yield (
                f'{culprit} names the year {year}, but web "{web.name}" starts in '
                f"{web.first_year}. Give it as a calendar year."
            )


def dated(part: Any, offset: int) -> Any:
    """A part with `offset` added to each year that it names, unless that is a calendar year."""

    def year_of(year: int) -> int:
        return year if is_calendar_year(year) else offset + year

    if isinstance(part, TimeSeries | EffortPath | Reserve) and part.first_year is not None:
        return replace(part, first_year=year_of(part.first_year))
    if isinstance(part, Shock):
        return replace(part, year=year_of(part.year))
    if isinstance(part, FeedbackRule) and YEAR in part.observes:
        first = int(part.knots[part.observes.index(YEAR)][0])
        return part.with_years(year_of(first) - first)
    if isinstance(part, BuyBack | Closure) and part.years:
        return replace(part, years=map(year_of, part.years))
    if isinstance(getattr(part, "behaviour", None), EffortPath):
        return replace(part, behaviour=dated(part.behaviour, offset))
    return part


def with_first_year(web: Description, part: Any) -> Any:
    """A part whose series names the year in which it starts, so stays there if the web moves."""
    if isinstance(part, TimeSeries | EffortPath):
        return replace(part, first_year=starting_year(web, part))
    if isinstance(getattr(part, "behaviour", None), EffortPath):
        return replace(part, behaviour=with_first_year(web, part.behaviour))
    return part
