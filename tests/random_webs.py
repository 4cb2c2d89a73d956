"""A Hypothesis strategy for small webs that use every kind of part, often too hard to survive."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import ecosim as es

TIMINGS = ("simultaneous", "sequential", "baranov", "continuous")


@dataclass
class Recipe:
    timing: str
    members: list
    links: list
    rules: list

    def build(self, shuffle=None):
        def ordered(items):
            if shuffle is None:
                return items
            return [items[i] for i in np.random.default_rng(shuffle).permutation(len(items))]

        web = es.FoodWeb("random", timing=self.timing, substeps=2)
        web.add(*ordered(self.members))
        for method, arguments, options in ordered(self.links):
            getattr(web, method)(*arguments, **options)
        web.add(*ordered(self.rules))
        return web


def _species(rng, name, aged):
    u = rng.uniform
    worth = es.PowerValue(u(0, 1), 0.5) if u() < 0.3 else None
    if not aged:
        laws = [
            es.Logistic(u(0.1, 2.5), u(50, 200)),
            es.Gompertz(u(0.1, 1), u(50, 200)),
            es.PellaTomlinson(u(0.1, 1), u(50, 200), u(0.3, 2)),
            es.CriticalDepensation(u(0.1, 0.5), u(100, 200), u(20, 60)),
            es.Mortality(u(0, 1.2)),
        ]
        return es.Species(name, u(1, 150) * (u() > 0.1), rng.choice(laws), nonmarket=worth)
    ages = rng.integers(2, 5)
    laws = [es.BevertonHolt(80, 30), es.Ricker(2, 0.01), es.HockeyStick(60, 40)]
    return es.Species.from_ages(
        name,
        numbers=u(0, 60, ages),
        weight=np.cumsum(u(0.1, 1, ages)),
        first_age=int(rng.integers(3)),
        lag=int(rng.integers(4)),
        plus_group=bool(u() < 0.5),
        recruitment=rng.choice(laws),
        nonmarket=worth,
        **{rng.choice(["maturity", "fecundity"]): np.linspace(0, 1, ages)},
        **{rng.choice(["mortality", "survival"]): u(0.2, 0.9, ages)},
    )


def _predation(rng, predator, prey):
    u = rng.uniform
    attack = u(0, 0.03)
    if predator.ages and prey.ages and u() < 0.5:
        attack = es.ByAge(u(0, 0.03, (len(predator.ages), len(prey.ages))))
    laws = [
        es.HollingI(attack),
        es.HollingII(attack, u(0, 2)),
        es.HollingIII(u(0, 1e-3), u(0, 2)),
        es.BeddingtonDeAngelis(attack, u(0, 2), u(0, 0.1)),
        es.RatioDependent(u(0, 1.5), u(0, 2)),
        es.Berryman(u(0, 0.5), u(1, 10)),
        es.ForagingArena(attack, u(0.5, 2)),
    ]
    gains = [es.WeightGain(u(0, 0.3)), es.NumericalResponse(u(0, 0.5), u(0, 0.3))]
    conversion = rng.choice([None, *(gains if predator.ages else [es.Efficiency(u(0, 0.8))] * 2)])
    measure = "numbers" if (predator.ages or prey.ages) and u() < 0.5 else "biomass"
    arguments = predator.name, prey.name, rng.choice(laws), conversion
    return "add_predation", arguments, {"measure": measure}


def _recipe(seed, timing):
    rng = np.random.default_rng(seed)
    u = rng.uniform
    names = "pqrs"[: rng.integers(1, 5)]
    species = [_species(rng, name, timing != "continuous" and u() < 0.4) for name in names]
    fleets = [
        es.Fleet(
            name,
            u(0, 40) * (u() > 0.1),
            u(0, 2),
            rng.choice([None, es.OpenAccess(u(0, 0.1), u(0, 0.1))]),
            cost_exponent=rng.choice([1, 1.3]),
            damage=rng.choice([None, es.PowerDamage(0.1, 1.5)]),
        )
        for name in "xy"[: rng.integers(3)]
    ]
    links = []
    for one in species:
        links += [_predation(rng, one, other) for other in species if u() < 0.4]
        links += [("add_competition", (one.name, n, u(0, 0.005)), {}) for n in names if u() < 0.15]
        for fleet in fleets:
            options = {
                "harvest": rng.choice([None, es.CobbDouglas(u(0.3, 1), u(0.7, 1.1))]),
                "demand": rng.choice([None, es.LinearDemand(0.005), es.IsoelasticDemand(0.3, 10)]),
                "selectivity": es.LogisticSelectivity(2) if one.ages and u() < 0.5 else None,
                "discard": rng.choice([None, 0.2]),
            }
            if u() < 0.7:
                links.append(("add_fishing", (fleet.name, one.name, u(0, 0.04), u(0, 3)), options))
            if u() < 0.15:
                links.append(
                    ("add_habitat_damage", (fleet.name, one.name, es.PowerDamage(0.01)), {})
                )
    rules = [
        es.CatchQuota("tac", u(0, 20), species=names[0]),
        es.HarvestControlRule("rule", 0.2, 100, 20, error=0.2, delay=int(rng.integers(3))),
        es.EffortQuota("days", u(0, 30)),
        es.LimitedEntry("licences", u(5, 30)),
        es.LandingsTax("levy", u(0, 0.5)),
        es.Closure("rest", [1]),
        es.Noise(
            "luck", [f"{s.name}.{'recruitment' if s.ages else 'growth'}" for s in species], 0.3
        ),
    ]
    return Recipe(timing, species + fleets, links, [rule for rule in rules if u() < 0.25])


def recipes(timing):
    return st.integers(0, 2**32).map(lambda seed: _recipe(seed, timing))


def one_stock(growth=None, biomass=1000, effort=5, behaviour=None, **options):
    """The textbook stock and fleet: r 0.5, K 1000, q 0.01, price 1, cost 2."""
    fishing = {key: options.pop(key) for key in ("harvest", "demand", "discard") if key in options}
    web = es.FoodWeb("bay", **options)
    web.add(es.Species("fish", biomass, growth or es.Logistic(0.5, 1000)))
    web.add(es.Fleet("boats", effort, cost=2, behaviour=behaviour))
    web.add_fishing("boats", "fish", catchability=0.01, price=1, **fishing)
    return web
