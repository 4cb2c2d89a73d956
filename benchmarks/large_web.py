"""1,000 species, 10,000 Holling II links and 1,000 years, against a Mesa agent per species."""

from typing import NamedTuple

import mesa
import numpy as np

import ecosim as es
from benchmarks.harness import faster, in_turn, report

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


class Stock(mesa.Agent):
    def __init__(self, model, r, biomass):
        super().__init__(model)
        self.r, self.biomass, self.change, self.diet = r, biomass, 0.0, []

    def feed(self):
        load = sum(attack * HANDLING * prey.biomass for prey, attack in self.diet)
        hunting = self.biomass / (1 + load)
        for prey, attack in self.diet:
            eaten = attack * prey.biomass * hunting
            prey.change -= eaten
            self.change += EFFICIENCY * eaten

    def grow(self):
        growth = self.r * self.biomass * (1 - self.biomass / CAPACITY)
        self.biomass, self.change = max(0.0, self.biomass + growth + self.change), 0.0


def with_agents(numbers: Plan, years: int) -> np.ndarray:
    model = mesa.Model()
    stocks = [Stock(model, *pair) for pair in zip(numbers.growth, numbers.biomass, strict=True)]
    for prey, predator, attack in numbers.links:
        stocks[predator].diet.append((stocks[prey], attack))
    history = [numbers.biomass]
    for _ in range(years):
        model.agents.do("feed")
        model.agents.do("grow")
        history.append([stock.biomass for stock in stocks])
    return np.array(history)


def main() -> None:
    numbers = plan()
    expected = with_agents(numbers, YEARS)
    assert expected.min() > 0
    np.testing.assert_allclose(es.simulate(build(numbers), YEARS).biomass, expected, rtol=1e-9)

    webs = iter([build(numbers) for _ in range(5)])
    ours, theirs = in_turn(
        lambda: es.simulate(next(webs), YEARS).biomass, lambda: with_agents(numbers, YEARS), 5
    )
    report("1,000 species for 1,000 years", "a Mesa agent per species", ours, theirs, faster(25))


if __name__ == "__main__":
    main()
