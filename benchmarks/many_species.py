"""How the time of a 40-year SoleOwner grows with the number of species."""

import time

import numpy as np

import ecosim as es
from benchmarks.harness import note


def random_web(count):
    """Each species eats up to three below it, and one of two fleets catches it."""
    random = np.random.default_rng(count)
    web = es.FoodWeb(f"{count} species")
    web.add(*(es.Fleet(name, effort=10, cost=count) for name in ("inshore", "offshore")))
    for index in range(count):
        name = f"species {index}"
        web.add(es.Species(name, 700, es.Logistic(r=random.uniform(0.4, 0.9), K=1000)))
        for prey in random.permutation(index)[:3]:
            response = es.HollingII(attack=random.uniform(1e-5, 3e-5), handling=10)
            web.add_predation(name, f"species {prey}", response, es.Efficiency(0.2))
        fleet = ("inshore", "offshore")[index % 2]
        web.add_fishing(fleet, name, random.uniform(0.008, 0.012), price=random.uniform(0.8, 1.5))
    return web


def timed(web, **options):
    start = time.perf_counter()
    assert es.SoleOwner(40, 0.035, max_effort=50, **options).solve(web).converged
    return time.perf_counter() - start


def main():
    timed(es.catalog.gordon_schaefer(), starts=1)  # loads the solvers
    for count in (2, 10, 50):
        web = random_web(count)
        text = (
            f"{timed(web, effort='constant'):.2g} s for constant effort with tracing, "
            f"{timed(web, starts=1):.2g} s for a path from one start, "
            f"{timed(web):.2g} s for the default search"
        )
        note(f"A 40-year SoleOwner with {count} species", text)


if __name__ == "__main__":
    main()
