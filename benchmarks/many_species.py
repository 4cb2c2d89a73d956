"""The sole owner on a large web, against the release; and with a hundred controls."""

import time

import numpy as np

import ecosim as es
from benchmarks.harness import faster, note, report
from benchmarks.release import CURRENT, NAME, measured, released

PATH = """
import json, time, numpy as np, ecosim as es

random, web = np.random.default_rng(50), es.FoodWeb("50 species")
web.add(*(es.Fleet(name, effort=10, cost=50) for name in ("inshore", "offshore")))
for index in range(50):  # each eats up to three below it, and one of the fleets catches it
    name = f"species {index}"
    web.add(es.Species(name, 700, es.Logistic(r=random.uniform(0.4, 0.9), K=1000)))
    for prey in random.permutation(index)[:3]:
        response = es.HollingII(attack=random.uniform(1e-5, 3e-5), handling=10)
        web.add_predation(name, f"species {prey}", response, es.Efficiency(0.2))
    fleet = ("inshore", "offshore")[index % 2]
    web.add_fishing(fleet, name, random.uniform(0.008, 0.012), price=random.uniform(0.8, 1.5))

es.SoleOwner(5, 0.035, starts=1).solve(es.catalog.gordon_schaefer())  # loads the solvers
start = time.process_time()
best = es.SoleOwner(40, 0.035, max_effort=50).solve(web)
assert best.converged and best.shadow_prices is not None
print(json.dumps([time.process_time() - start, best.value]))
"""


def hundred_patches():
    """A 10 by 10 grid of uneven habitat, with one fleet that chooses its effort in each patch."""
    habitat = np.random.default_rng(0).uniform(0.5, 1.5, (10, 10))
    grounds = {"fleet": es.Grounds("entry")}
    return es.catalog.gordon_schaefer().over(
        es.grid(habitat), movement={"fish": es.Taxis(0.3)}, grounds=grounds
    )


def main():
    (ours, value), (theirs, their_value) = (measured(t, PATH) for t in (CURRENT, released()))
    report("A 40-year path for 50 species, with tracing", NAME, ours, theirs, faster(5))
    text = f"{value:,.2f} against {their_value:,.2f} (target: as good)"
    note("Its net present value", text, value >= their_value * (1 - 1e-6))

    start = time.process_time()
    assert es.SoleOwner(40, 0.035, "constant").solve(hundred_patches()).converged
    spent = time.process_time() - start
    note("The best constant efforts in 100 patches", f"{spent:.2g} s (target: seconds)", spent < 10)


if __name__ == "__main__":
    main()
