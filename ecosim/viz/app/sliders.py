"""Sliders for a web's parameter paths: which come first, what they are called, how far they go."""

import math
from collections import Counter
from typing import NamedTuple

from ecosim.web import FoodWeb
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
        for path, numbers in sorted(web.numbers_by_path().items())
        if all(number.value == numbers[0].value for number in numbers)
    }


def _field(path: str) -> str | None:
    return next((field for field in _IMPORTANT if without_age(path).endswith(f".{field}")), None)


def important(web: FoodWeb) -> list[str]:
    """The few paths to show at first: costs, prices and growth, at most two of each."""
    numbers, taken, chosen = adjustable(web), Counter[str](), []
    for wanted in _IMPORTANT:
        for path, number in numbers.items():
            covered = path != without_age(path) and without_age(path) in numbers
            if number.value and _field(path) == wanted and taken[wanted] < 2 and not covered:
                taken[wanted] += 1
                chosen.append(path)
    return chosen[:FIRST_SHOWN] or list(numbers)[:FIRST_SHOWN]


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
    return Slider(title, path, web.units.spell(domain.unit), number.value, low, high, step)


def span(usual: float, value: float) -> tuple[float, float, float]:
    """The low end, high end and step of a range that has `usual` on a step, and holds `value`."""
    size = abs(usual) or abs(value) or 1 / REACH
    step = size * REACH / STEPS * max(1, math.ceil(abs(value) / (REACH * size)))
    reach = step * STEPS
    return (-reach if min(usual, value) < 0 else 0.0), reach, step
