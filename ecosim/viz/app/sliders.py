"""Sliders for a web's parameter paths: which come first, what they are called, how far they go."""

import math
import re
from collections import defaultdict
from heapq import nlargest
from typing import NamedTuple

from ecosim.viz.app.editing import Item, items_of, size_of
from ecosim.web import FoodWeb
from ecosim.web.paths import Number, numbers, paths_to, without_age

FIRST_SHOWN = 6
STEPS = 60
REACH = 3
"""A slider runs from zero to this multiple of the value that the model came with."""

# The fields that a student reaches for first, in that order.
_IMPORTANT = (
    *("cost", "price", "growth.r", "growth.K", "behaviour.entry", "recruitment.alpha"),
    *("response.attack", "catchability", "biomass", "effort"),
)
# A field's plain name, and after the bar, other words by which it may be sought.
_NAMES = {
    "biomass": "Starting biomass|initial stock size",
    "numbers": "Starting numbers|initial abundance",
    "growth.r": "Growth rate|intrinsic productivity",
    "growth.K": "Carrying capacity|unfished virgin stock",
    "growth.shape": "Skew of the growth curve",
    "growth.threshold": "Minimum viable stock|Allee effect, critical depensation",
    "growth.rate": "Death rate|natural mortality",
    "mortality": "Natural mortality|death rate",
    "maturity": "Share mature|maturity spawning",
    "recruitment.alpha": "Recruitment|young recruits productivity",
    "recruitment.beta": "Density dependence of recruitment",
    "nonmarket.scale": "Value in the sea|non-market existence value",
    "movement.rate": "Movement rate|diffusion dispersal spillover migration",
    "movement.strength": "Pull of good habitat|movement taxis",
    "effort": "Starting effort|initial fleet size, boats vessels",
    "cost": "Cost of effort|fuel wages, boats vessels",
    "cost_exponent": "Rise of cost with effort|marginal cost congestion",
    "idle_cost": "Cost of idle capacity|laid up boats vessels in port, overcapacity",
    "behaviour.entry": "Speed of entry|investment, open access",
    "behaviour.exit": "Speed of exit|disinvestment, open access",
    "capital.price": "Price of a boat|capital investment vessel",
    "capital.depreciation": "Depreciation|capital wear",
    "capital.resale": "Resale price of a boat|capital scrap value",
    "capital.interest": "Interest on capital",
    "damage.scale": "Damage|externality harm",
    "grounds.travel_cost": "Cost of travel|fuel distance port",
    "catchability": "Catchability|q, gear efficiency technology",
    "price": "Price|market value",
    "discard": "Share discarded|discards bycatch thrown back",
    "demand.slope": "Fall of price with landings|demand curve",
    "response.attack": "Attack rate|predation search",
    "response.handling": "Handling time|predation saturation",
    "response.demand": "Appetite|predation consumption",
    "response.support": "Predators that the prey supports|predation",
    "conversion.rate": "Conversion efficiency|gain from food",
    "strength": "Strength of competition",
    "sigma": "Size of the noise|standard deviation, random shocks, uncertainty",
    "max_effort": "Most effort allowed|licences cap",
    "max_change": "Largest yearly change|stability TAC constraint",
    "trigger": "Trigger biomass|reference point",
    "limit": "Limit biomass|reference point",
    "error": "Survey error|observation uncertainty",
    "exempt": "Share exempt|de minimis discards",
    "quota": "Quota|TAC total allowable catch",
}
_INDEX = re.compile(r"\[(s?)([\d,]+)\]")


class Slider(NamedTuple):
    """One control. Its box takes any value; only the handle is held between `low` and `high`."""

    path: str
    name: str
    owner: str
    """The key of the member or link that holds the number."""
    synonyms: str
    unit: str
    value: float
    low: float
    high: float
    step: float


class Adjustable(NamedTuple):
    item: Item
    number: Number


def adjustable(web: FoodWeb) -> dict[str, Adjustable]:
    """Every number by path. Ages or seasons that share a value also have the path without them."""
    groups: dict[str, list[Adjustable]] = defaultdict(list)
    for item in items_of(web):
        placed = web.space and item.kind in ("species", "fleet")
        for part in (item.part, *([web.space.use(item.part)] if web.space and placed else [])):
            for number in numbers(part, item.prefix):
                for path in reversed(paths_to(number.path)):
                    groups[path].append(Adjustable(item, number))
    return {
        path: group[0]
        for path, group in groups.items()
        if path.startswith(group[0].item.prefix)
        and not path.endswith(".in_force")  # a switch, with nothing between 0 and 1
        and all(each.number.value == group[0].number.value for each in group)
    }


def _field(path: str, item: Item) -> str:
    """A path without its owner, age and season, such as `growth.r`."""
    return _INDEX.sub("", path.removeprefix(item.prefix)).lstrip(".")


def important(web: FoodWeb) -> list[str]:
    """The few paths to show at first: costs, prices and growth, for the two largest of each."""
    found, sizes = adjustable(web), fishery_sizes(web)
    by_field: dict[str, list[str]] = defaultdict(list)
    for path, (item, number) in found.items():
        covered = any(wider in found for wider in paths_to(path)[1:])
        if number.value and not covered and item.kind != "policy":
            by_field[_field(path, item)].append(path)
    chosen = [
        path
        for field in _IMPORTANT
        for path in nlargest(2, by_field[field], key=lambda path: sizes[found[path].item.prefix])
    ]
    return (chosen or list(found))[:FIRST_SHOWN]


def fishery_sizes(web: FoodWeb) -> dict[str, float]:
    """Roughly the starting catch that each stock, fleet and link has to do with, without a run."""
    species, fleets = web.species, web.fleets
    sizes: dict[str, float] = defaultdict(float)
    for stock, fleet, link in web.links("fishing"):
        rate = max(n.value for n in numbers(link, "") if n.path.startswith(".catchability"))
        for name in (stock, fleet, f"{stock}->{fleet}"):
            sizes[name] += rate * fleets[fleet].effort * size_of(species[stock])
    for prey, predator, _ in web.links("predation"):
        sizes[f"{prey}->{predator}"] = sizes[prey] + sizes[predator]
    return sizes


def sliders(web: FoodWeb, usual: dict[str, float]) -> list[Slider]:
    """A slider for each path, whose range is set by its `usual` value."""
    found = []
    for path, (item, (_, value, domain)) in adjustable(web).items():
        field = _field(path, item)
        plain = field.replace(".", " ").replace("_", " ").capitalize()
        name, _, synonyms = _NAMES.get(field, plain).partition("|")
        for season, index in _INDEX.findall(path.removeprefix(item.prefix)):
            name += f" in season {index}" if season else f" at age {index}"
        low, high, step = span(usual.get(path, 0.0), value)
        if domain.at_most < high:
            high, step = domain.at_most, domain.at_most / 100
        low = max(low, domain.at_least, domain.above + step)
        unit = web.units.spell(domain.unit)
        found.append(Slider(path, name, item.key, synonyms, unit, value, low, high, step))
    return found


def usual_values(web: FoodWeb) -> dict[str, float]:
    """What sets each slider's range: its value, or for a zero the largest among its other ages."""
    values = {path: each.number.value for path, each in adjustable(web).items()}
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
