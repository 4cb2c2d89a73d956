"""Adding and removing the parts of a web. A new part gets numbers on the scale of the rest."""

from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

from ecosim.analysis.regimes.deregulation import REINVESTED
from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.laws import Efficiency, HollingII, Logistic, Mortality, OpenAccess, PowerDamage
from ecosim.laws.by_season import yearly_mean
from ecosim.web import Fleet, FoodWeb, Species
from ecosim.web.description import numbers_by_path
from ecosim.web.links import LINKS, Link

EATEN, CAUGHT, CROWDED_OUT = 0.1, 0.05, 0.05
"""The share of a stock that a new predator, fleet or competitor takes in its first year."""
MOST_EATEN = 4.0
"""The most that a new link feeds a predator in a year, in multiples of its own mass."""
MARKUP = 5
"""A new catch is priced at this multiple of what it costs to take."""

_TITLES = {
    "predation": "{target} eats {source}",
    "competition": "{source} competes with {target}",
    "fishing": "{source} caught by {target}",
    "habitat": "habitat of {target} damaged by {source}",
    "recycling": "waste of {source} feeds {target}",
}


class Item(NamedTuple):
    """A member or link of a web. Its parameter paths begin with `prefix`."""

    prefix: str
    kind: str
    part: Any
    ends: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """What the page calls it. No member's name holds "->", so no two keys are alike."""
        return f"{self.prefix}->{self.kind}" if self.ends else self.prefix

    @property
    def title(self) -> str:
        if not self.ends:
            return self.prefix
        return _TITLES[self.kind].format(source=self.ends[0], target=self.ends[1])


def items_of(web: FoodWeb) -> Iterator[Item]:
    """Every member and link."""
    yield from (Item(name, "species", part) for name, part in web.species.items())
    yield from (Item(name, "fleet", part) for name, part in web.fleets.items())
    yield from (Item(f"{u}->{v}", link.kind, link, (u, v)) for u, v, link in web.links())
    others: dict[str, dict[str, Any]] = {
        "variable": web.variables,
        "process": web.processes,
        "driver": web.drivers,
        "policy": web.policies,
    }
    for kind, members in others.items():
        yield from (Item(name, kind, part) for name, part in members.items())


def item_of(web: FoodWeb, key: str) -> Item:
    items = {item.key: item for item in items_of(web)}
    if key not in items:
        raise unknown_name("part", key, items, f'web "{web.name}"')
    return items[key]


def with_part(web: FoodWeb, item: Item, part: Any) -> FoodWeb:
    """A copy with another member or link in this one's place."""
    if not isinstance(part, Link):
        return web.with_members(part)
    changed, (source, target) = web.copy(), item.ends
    del changed.graph.edges[source, target][item.kind]
    changed.add_link(source, target, part)
    changed.check()
    return changed


def rounded(value: float) -> float:
    """To two digits, and never zero, so that it can set a slider's range."""
    return float(f"{value:.2g}") or 1.0


def size_of(species: Species, measure: str = "biomass") -> float:
    return species.biomass or sum(getattr(cohort, measure) for cohort in species.cohorts) or 1.0


def mean_of(web: FoodWeb, path: str) -> float:
    """A parameter's mean over its ages, seasons and patches."""
    numbers = numbers_by_path(web)[path]
    return sum(number.value for number in numbers) / len(numbers)


def _new_name(web: FoodWeb, name: str) -> str:
    if not (name := name.strip()):
        raise InvalidValueError("type a name first.")
    if name in {item.key for item in items_of(web)}:
        raise InvalidValueError(f'the web already has a "{name}". Choose another name.')
    return name


def with_species(web: FoodWeb, name: str, prey: str = "") -> FoodWeb:
    """A copy with a stock that grows by itself, or one that lives on a prey."""
    name = _new_name(web, name)
    if prey:
        biomass = rounded(size_of(web.node(prey, Species)) / 20)
        fed = web.with_members(Species(name, biomass, Mortality(rate=0.2)))
        return with_link(fed, "predation", prey, name)
    biomass = rounded(median(map(size_of, web.species.values())))
    return web.with_members(Species(name, biomass, Logistic(r=0.5, K=biomass)))


def with_fleet(web: FoodWeb, name: str, species: str = "") -> FoodWeb:
    """A copy with an open-access fleet. It is dearer than the last, as twins would tie."""
    name, last = _new_name(web, name), [Fleet("none"), *web.fleets.values()][-1]
    cost = rounded(1.25 * yearly_mean(last.cost) or 2)
    entry = OpenAccess(entry=rounded(REINVESTED / cost))
    grown = web.with_members(Fleet(name, rounded(last.effort or 5), cost, entry))
    return with_link(grown, "fishing", species, name) if species else grown


def with_link(web: FoodWeb, kind: str, source: str, target: str) -> FoodWeb:
    """A copy with a link of some effect, from the prey, stock or competitor to the other."""
    check_choice("kind of link", kind, LINKS)
    first, second = web.node(source, *LINKS[kind].ends[0]), web.node(target, *LINKS[kind].ends[1])
    if kind in web.graph.get_edge_data(source, target, {}):
        raise InvalidValueError(
            f'the link "{Item("", kind, None, (source, target)).title}" exists.'
        )
    web = web.copy()
    if kind == "predation":
        intake = min(EATEN * size_of(first) / size_of(second), MOST_EATEN)
        half_sated = HollingII(rounded(2 * intake / size_of(first)), rounded(0.5 / intake))
        web.add_predation(target, source, half_sated, None if second.cohorts else Efficiency(0.2))
    elif kind == "fishing":
        catchability = rounded(CAUGHT / (second.effort or 1))
        paid = [mean_of(web, f"{u}->{v}.price") for u, v, _ in web.links(kind) if u == source]
        unit_cost = yearly_mean(second.cost) / (catchability * size_of(first))
        price = rounded(max(paid, default=0) or MARKUP * unit_cost)
        web.add_fishing(target, source, catchability, price)
    elif kind == "competition":
        web.add_competition(target, source, rounded(CROWDED_OUT / size_of(first)))
    elif kind == "habitat":
        web.add_habitat_damage(source, target, PowerDamage(rounded(0.05 / (first.effort or 1))))
    else:
        web.add_recycling(source, target)
    return web


def without(web: FoodWeb, key: str) -> FoodWeb:
    """A copy without a member or link. A species or fleet takes its links and own policies."""
    item, web = item_of(web, key), web.copy()
    if item.ends:
        web.remove_link(item.ends[0], item.ends[1], item.kind)
        return web
    if list(web.species) == [key]:
        raise InvalidValueError(f'"{key}" is the only species. Add another before removing it.')
    for name, policy in web.policies.items():
        if (key,) in (policy.species, policy.fleets) or list(web.fleets) == [key]:
            web.remove(name)
    web.remove(key)
    return web
