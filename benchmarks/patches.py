"""A 20-age stock on a grid, against a flat script; ten times the patches; and the owner's efforts.

Both sides start from the array of habitat and end with each patch's biomass and catch in each
year. Both move the fish by the exact exponential of the movement matrix. The script does that by a
hand-written series, the fastest way, or by SciPy's `expm_multiply`, the usual one.
"""

import math
import time
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import ecosim as es
from benchmarks.harness import in_turn, note, report, within
from benchmarks.scaling import tenfold

AGES, YEARS = np.arange(1, 21), 50
WEIGHT = 8 * (1 - np.exp(-0.2 * AGES)) ** 3
MATURITY, SELECTIVITY = (1 / (1 + np.exp(half - AGES)) for half in (4, 3))
NUMBERS = 1000 * np.exp(-0.2 * (AGES - 1))
MORTALITY, ALPHA, BETA, RATE = 0.2, 1200.0, 2000.0, 0.2
EFFORT, CATCHABILITY, COST, ENTRY = 10.0, 0.01, 30.0, 0.002


def habitat_of(patches: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.5, 2, (patches // 20, 20))


def spread(habitat: np.ndarray) -> es.FoodWeb:
    web = es.FoodWeb(timing="baranov")
    ages = {"numbers": NUMBERS, "weight": WEIGHT, "maturity": MATURITY, "mortality": MORTALITY}
    web.add(
        es.Species.from_ages("cod", first_age=1, recruitment=es.BevertonHolt(ALPHA, BETA), **ages)
    )
    web.add(es.Fleet("boats", EFFORT, COST, es.OpenAccess(ENTRY)))
    web.add_fishing("boats", "cod", CATCHABILITY, price=1, selectivity=SELECTIVITY)
    return web.over(es.grid(habitat), {"cod": es.Diffusion(RATE)})


def ours(habitat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    run = es.simulate(spread(habitat), YEARS)
    return run.by_patch("biomass").to_numpy()[:-1], run.by_patch("catch").to_numpy()


def flat(habitat: np.ndarray, *, by_scipy: bool = False) -> tuple[np.ndarray, np.ndarray]:
    count, share = habitat.size, habitat.ravel() / habitat.sum()
    lines = [sparse.diags([1.0, 1.0], [-1, 1], shape=(n, n)) for n in habitat.shape[::-1]]
    neighbours = sparse.kronsum(*lines)
    step = (neighbours / 4 + sparse.diags(1 - np.ravel(neighbours.sum(axis=0)) / 4)).tocsr()
    generator = 4 * RATE * (step - sparse.identity(count))
    weights = [math.exp(-4 * RATE) * (4 * RATE) ** k / math.factorial(k) for k in range(16)]
    numbers, effort = np.outer(share, NUMBERS), np.full(count, EFFORT / count)
    biomass, catch = np.empty((2, YEARS, count))
    for year in range(YEARS):
        biomass[year], spawners = numbers @ WEIGHT, numbers @ (MATURITY * WEIGHT)
        fishing = np.outer(CATCHABILITY * count * effort, SELECTIVITY)
        total = fishing + MORTALITY
        left = numbers * np.exp(-total)
        catch[year] = ((numbers - left) * fishing / total) @ WEIGHT
        effort = np.maximum(effort + ENTRY * (catch[year] - COST * effort), 0)
        moved = expm_multiply(generator, left) if by_scipy else weights[-1] * left
        for weight in () if by_scipy else weights[-2::-1]:
            moved = step @ moved + weight * left
        numbers[:, 1:] = moved[:, :-1]
        numbers[:, -1] += moved[:, -1]
        numbers[:, 0] = ALPHA * spawners / (BETA + spawners / share)
    return biomass, catch


def owner(work: str, web: es.FoodWeb) -> None:
    start = time.process_time()
    best = es.SoleOwner(YEARS, 0.035, effort="constant").solve(web)
    took = time.process_time() - start
    note(work, f"{took:.1f} s of CPU, first call (target: seconds)", best.converged and took < 60)


def main() -> None:
    habitat = habitat_of(400)
    np.testing.assert_allclose(ours(habitat), flat(habitat), rtol=1e-9)
    for method, by_scipy in (("its own series", False), ("expm_multiply", True)):
        times = in_turn(partial(ours, habitat), partial(flat, habitat, by_scipy=by_scipy), repeat=9)
        report("400 patches of 20 ages, 50 years", f"a script with {method}", *times, within(2))
    tenfold("patches", 400, lambda patches: lambda: ours(habitat_of(patches)))
    grounds = es.Grounds(port=(0, 0), travel_cost=0.05)
    pool = es.catalog.gordon_schaefer().over(
        es.grid(habitat_of(100)), es.Diffusion(RATE), grounds=grounds
    )
    owner("The owner's constant efforts on 100 patches of a pool", pool)
    owner("The same, with 20 ages", spread(habitat_of(100)))


if __name__ == "__main__":
    main()
