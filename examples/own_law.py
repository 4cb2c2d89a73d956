"""A law of your own, in simulation and in optimisation: growth with a weak Allee effect."""

from dataclasses import dataclass

import numpy as np

import ecosim as es


@dataclass(frozen=True)
class MateLimited(es.Growth):
    """Logistic growth that falters when mates are scarce."""

    r: float
    K: float
    scarcity: float

    def growth(self, biomass):
        mating = 1 - np.exp(-biomass / self.scarcity)
        return self.r * biomass * (1 - biomass / self.K) * mating


web = es.FoodWeb("reef")
web.add(es.Species("conch", biomass=1000, growth=MateLimited(r=0.5, K=1000, scarcity=300)))
web.add(es.Fleet("divers", effort=5, cost=2, behaviour=es.OpenAccess(entry=0.02)))
web.add_fishing(fleet="divers", species="conch", catchability=0.01, price=1)

print("Lowest stock under open access:", es.simulate(web, 100).biomass["conch"].min().round())
for scarcity in (100, 300, 600):
    best = es.MEY().solve(web.with_parameters({"conch.growth.scarcity": scarcity}))
    print(f"Scarcity {scarcity}: best effort {best.effort['divers']:.1f}, profit {best.value:.1f}")
