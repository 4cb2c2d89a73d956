"""Compose a web of biomass pools and age-structured stocks, and compare ways to manage it.

The numbers are invented. Fish are counted in millions and weighed in kg, so biomass is in 1000 t.
"""

import ecosim as es

units = es.Units(mass="1000 t", money="million EUR", effort="vessels", numbers="million fish")
web = es.FoodWeb("fjord", timing="baranov", units=units)

web.add(
    es.Species("plankton", biomass=4000, growth=es.Logistic(r=1.2, K=5000)),
    es.Species.from_ages(
        "herring",
        first_age=1,
        numbers=[3400, 2200, 1300, 1600],
        weight=[0.03, 0.06, 0.1, 0.14],
        increment=[0.03, 0.02, 0.02, 0.02],
        maturity=[0, 0.5, 1, 1],
        mortality=0.25,
        recruitment=es.BevertonHolt(alpha=4000, beta=100),
    ),
    es.Species.from_ages(
        "cod",
        first_age=1,
        numbers=[40, 28, 20, 13, 20],
        weight=[0.3, 1.0, 2.0, 3.0, 4.0],
        increment=[0.3, 0.6, 0.7, 0.7, 0.7],
        maturity=[0, 0.1, 0.6, 1, 1],
        mortality=0.2,
        recruitment=es.BevertonHolt(alpha=50, beta=30),
    ),
    es.Species("seals", biomass=3, growth=es.Mortality(rate=0.1), nonmarket=es.PowerValue(4, 0.5)),
)

# Fish turn their food into weight, and seals turn theirs into more seals.
web.add_predation("herring", "plankton", es.HollingII(0.001, 0.25), es.WeightGain(rate=0.12))
web.add_predation("cod", "herring", es.HollingII(0.001, 0.5), es.WeightGain(rate=0.4))
for prey, attack in (("herring", 0.02), ("cod", 0.01)):
    hunting = es.BeddingtonDeAngelis(attack, handling=0.1, interference=0.5)
    web.add_predation("seals", prey, hunting, es.Efficiency(rate=0.06))

web.add(
    es.Fleet("seiners", effort=20, cost=0.6, behaviour=es.OpenAccess(entry=0.1)),
    es.Fleet("trawlers", effort=20, cost=0.8, behaviour=es.OpenAccess(entry=0.1)),
)
web.add_fishing("seiners", "herring", 0.01, price=0.4, selectivity=es.KnifeEdge(age=2))
web.add_fishing("trawlers", "cod", 0.01, price=2, selectivity=es.LogisticSelectivity(age50=3))
web.add_fishing("trawlers", "herring", 0.001, price=0.2)  # by-catch

regimes = {
    "open access": "open access",
    "30 trawlers at most": es.LimitedEntry("licences", max_effort=30, fleets="trawlers"),
    "sole owner": "best constant",
}
comparison = es.compare(web, years=40, discount=0.035, regimes=regimes)
print(comparison)
es.plot(comparison, path="mixed_web.png")
