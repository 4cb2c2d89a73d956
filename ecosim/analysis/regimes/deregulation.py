"""A web as it would be with no rules: no policies, and free entry to every fleet."""

from dataclasses import replace

from ecosim.engine.components.policies import without_policies as without_policies
from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError
from ecosim.laws import EffortPath, OpenAccess
from ecosim.model import simulate
from ecosim.web import FoodWeb, Shock, TimeSeries
from ecosim.web.description import numbers_by_path
from ecosim.web.seasons import over_the_year

REINVESTED = 0.05
"""The share of profit that buys more effort. The Baltic paper's fleets have 0.05 and 0.07."""


def has_prices(web: FoodWeb) -> bool:
    """Whether any catch sells for anything."""
    numbers = numbers_by_path(web)
    prices = (numbers[f"{stock}->{fleet}.price"] for stock, fleet, _ in web.links("fishing"))
    return any(number.value > 0 for by_age in prices for number in by_age)


def fixed_fleets(web: FoodWeb) -> list[str]:
    """The fleets whose effort is given, so that profit does not move it."""
    return [
        name for name, fleet in web.fleets.items() if isinstance(fleet.behaviour, EffortPath | None)
    ]


def forced_fleets(web: FoodWeb) -> list[str]:
    """The fleets whose effort a time series sets, whatever their behaviour."""
    paths = {path for d in web.drivers.values() if isinstance(d, TimeSeries) for path in d.on}
    return [name for name in web.fleets if f"{name}.effort" in paths]


def open_access(web: FoodWeb) -> FoodWeb:
    """A copy with no policies, in which fleets of given effort follow profit instead.

    Their entry and exit rate is REINVESTED / the cost of a unit of effort. Where effort is free,
    half its first year's revenue stands in for the cost. A fleet that starts in port is given a
    foothold, because no effort earns no profit and would attract nobody.
    """
    free = without_policies(web)._undriven([f"{name}.effort" for name in web.fleets], TimeSeries)
    if not (fixed := fixed_fleets(free)):
        return free
    # A shock on a given effort passes. On one that follows profit, it would compound.
    free = free._undriven([f"{name}.effort" for name in fixed], Shock)
    plain, first = planned(free), simulate(without_policies(web), 0, seed=0).capacity.iloc[0]
    effort = {name: first[name] or _foothold(plain, name) for name in fixed}
    revenue = simulate(plain.with_effort(effort), 1).revenue.iloc[0]
    fleets = []
    for name in fixed:
        fleet = free.fleets[name]
        mean = over_the_year(fleet)
        wear = mean.capital.price * mean.capital.depreciation if mean.capital else 0.0
        cost = mean.cost * effort[name] ** mean.cost_exponent + wear * effort[name]
        outlay = cost or revenue[name] / 2
        entry = REINVESTED * effort[name] / outlay if outlay else 0.0
        capital = fleet.capital and replace(
            fleet.capital, capacity=None, purchases=None, sales=None
        )
        fleets.append(
            replace(fleet, effort=effort[name], behaviour=OpenAccess(entry), capital=capital)
        )
    return free.with_members(*fleets)


def _foothold(web: FoodWeb, name: str) -> float:
    """An effort that takes about a hundredth of the stock that it hits hardest."""
    effort = 1.0
    idle = dict.fromkeys(web.fleets, 0.0)
    for _ in range(50):
        share = simulate(web.with_effort(idle | {name: effort}), 1).fishing_rate.iloc[0].max()
        if not share > 0:
            return 0.0
        if 0.005 < share < 0.02:
            return effort
        effort *= 0.01 / share
    raise InvalidValueError(f'give "{name}" a starting effort above 0 for open access to grow.')
