"""1,000 species, 10,000 Holling II links and 1,000 years, against a SciPy sparse loop.

Neither side's time covers building the web or its list of links. ecosim calls SciPy's sparse
product without the dispatch of `@`, but needs three a year, and lays the web out in each call.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import ecosim as es
from benchmarks.harness import in_turn, report, seconds, within

SPECIES, LINKS, YEARS = 1000, 10_000, 1000
CAPACITY, HANDLING, EFFICIENCY = 1000.0, 2.0, 0.2


class Plan(NamedTuple):
    """A random web's numbers. Every species persists, so neither side has less to do."""

    growth: list[float]
    biomass: list[float]
    links: list[tuple[int, int, float]]


def plan(species: int = SPECIES, links: int = LINKS) -> Plan:
    rng = np.random.default_rng(0)
    prey, predators = np.triu_indices(species, k=1)
    chosen = rng.choice(len(prey), links, replace=False)
    attack = rng.uniform(0.5, 1.5, links) * 4e-5 * species / links
    return Plan(
        rng.uniform(0.4, 0.9, species).tolist(),
        rng.uniform(200, 900, species).tolist(),
        list(zip(prey[chosen].tolist(), predators[chosen].tolist(), attack.tolist(), strict=True)),
    )


def build(numbers: Plan) -> es.FoodWeb:
    web = es.FoodWeb("random")
    for i, (r, biomass) in enumerate(zip(numbers.growth, numbers.biomass, strict=True)):
        web.add(es.Species(f"s{i}", biomass, es.Logistic(r, CAPACITY)))
    for prey, predator, attack in numbers.links:
        response = es.HollingII(attack, HANDLING)
        web.add_predation(f"s{predator}", f"s{prey}", response, es.Efficiency(EFFICIENCY))
    return web


def with_scipy(numbers: Plan, years: int) -> np.ndarray:
    """Two sparse products a year. It keeps biomass only, and never rations a stock."""
    prey, predators, attack = map(np.array, zip(*numbers.links, strict=True))
    growth, size = np.array(numbers.growth), len(numbers.growth)
    by_predator = sparse.csr_array((attack, (predators, prey)), shape=(size, size))
    by_prey = by_predator.T.tocsr()
    history = np.empty((years + 1, size))
    history[0] = biomass = np.array(numbers.biomass)
    for year in range(years):
        found = by_predator @ biomass
        hunting = biomass / (1 + HANDLING * found)
        per_head = 1 + growth * (1 - biomass / CAPACITY) - by_prey @ hunting
        history[year + 1] = biomass = biomass * per_head + EFFICIENCY * found * hunting
    return history


def main() -> None:
    numbers = plan()
    expected, web = with_scipy(numbers, YEARS), build(numbers)
    assert expected.min() > 0
    first = seconds(lambda: es.simulate(web, YEARS).biomass, repeat=1)
    np.testing.assert_allclose(es.simulate(web, YEARS).biomass, expected, rtol=1e-9)

    ours, theirs = in_turn(
        lambda: es.simulate(web, YEARS).biomass, lambda: with_scipy(numbers, YEARS), 11
    )
    report("1,000 species for 1,000 years", "a SciPy sparse loop", ours, theirs, within(2), first)


if __name__ == "__main__":
    main()
