"""Sliders for a web's parameter paths: which come first, what they are called, how far they go."""

import math
import re
from collections import defaultdict
from heapq import nlargest
from typing import NamedTuple

from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path
from ecosim.web.paths import Number, without_age

FIRST_SHOWN = 6
STEPS = 60
REACH = 3
"""A slider runs from zero to this multiple of the value that the model came with."""

# The fields that a student reaches for first, in that order, and what to call them.
_IMPORTANT = {
    "cost": "Cost of effort",
    "price": "Price",
    "growth.r": "Growth rate",
    "growth.K": "Carrying capacity",
    "behaviour.entry": "Speed of entry",
    "recruitment.alpha": "Recruitment",
    "response.attack": "Attack rate",
    "catchability": "Catchability",
    "biomass": "Starting biomass",
    "effort": "Starting effort",
}


class Slider(NamedTuple):
    """One control. Its box takes any value; only the handle is held between `low` and `high`."""

    title: str
    path: str
    unit: str
    value: float
    low: float
    high: float
    step: float


def adjustable(web: FoodWeb) -> dict[str, Number]:
    """Every number by path. Ages that share one value also have the path without the age."""
    return {
        path: numbers[0]
        for path, numbers in sorted(numbers_by_path(web).items(), key=lambda item: _by_age(item[0]))
        if all(number.value == numbers[0].value for number in numbers)
    }


def _by_age(path: str) -> str:
    """A key that sorts age 3 before age 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(6), path)


def _field(path: str) -> str | None:
    return next((field for field in _IMPORTANT if without_age(path).endswith(f".{field}")), None)


def important(web: FoodWeb) -> list[str]:
    """The few paths to show at first: costs, prices and growth, for the two largest of each."""
    numbers, sizes = adjustable(web), _fishery_sizes(web)
    by_field: dict[str | None, list[str]] = defaultdict(list)
    for path, number in numbers.items():
        covered = path != without_age(path) and without_age(path) in numbers
        if number.value and not covered:
            by_field[_field(path)].append(path)
    chosen = [
        path
        for field in _IMPORTANT
        for path in nlargest(
            2, by_field[field], key=lambda path: sizes[without_age(path).removesuffix(f".{field}")]
        )
    ]
    return (chosen or list(numbers))[:FIRST_SHOWN]


def _fishery_sizes(web: FoodWeb) -> dict[str, float]:
    """Roughly the starting catch that each stock, fleet and link has to do with, without a run."""
    numbers, species, fleets = numbers_by_path(web), web.species, web.fleets
    sizes: dict[str, float] = defaultdict(float)
    for stock, fleet, _ in web.links("fishing"):
        link = f"{stock}->{fleet}"
        biomass = species[stock].biomass or sum(c.biomass for c in species[stock].cohorts)
        rate = max(number.value for number in numbers[f"{link}.catchability"])
        for name in (stock, fleet, link):
            sizes[name] += rate * fleets[fleet].effort * biomass
    for prey, predator, _ in web.links("predation"):
        sizes[f"{prey}->{predator}"] = sizes[prey] + sizes[predator]
    return sizes


def slider(web: FoodWeb, path: str, number: Number, usual: float) -> Slider:
    """The slider of a path, whose range is set by the `usual` value."""
    field, domain = _field(path), number.domain
    title = path.replace("->", " → ")
    if field:
        owner = path[: path.rindex(f".{field}")] + path.rpartition(field)[2]
        title = f"{_IMPORTANT[field]}: {owner.replace('->', ' → ')}"
    low, high, step = span(usual, number.value)
    if domain.at_most < high:
        high, step = domain.at_most, domain.at_most / 100
    low = max(low, domain.at_least, domain.above + step)
    unit = web.units.spell(domain.unit)
    return Slider(with_ages(title), path, unit, number.value, low, high, step)


def with_ages(title: str) -> str:
    """A title with a path's `[3]` in words."""
    return re.sub(r"\[(\d+)\]$", r" at age \1", title)


def usual_values(web: FoodWeb) -> dict[str, float]:
    """What sets each slider's range: its value, or for a zero the largest among its other ages."""
    values = {path: number.value for path, number in adjustable(web).items()}
    largest: dict[str, float] = defaultdict(float)
    for path, value in values.items():
        largest[without_age(path)] = max(largest[without_age(path)], value, key=abs)
    return {path: value or largest[without_age(path)] for path, value in values.items()}


def span(usual: float, value: float) -> tuple[float, float, float]:
    """The low end, high end and step of a range that has `usual` on a step, and holds `value`."""
    size = abs(usual) or abs(value) or 1 / REACH
    step = size * REACH / STEPS * max(1, math.ceil(abs(value) / (REACH * size)))
    reach = step * STEPS
    return (-reach if min(usual, value) < 0 else 0.0), reach, step
