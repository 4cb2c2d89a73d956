"""10,000 cod-capelin runs of 100 years, against a hand-written Numba loop on one core.

ecosim's kernel holds several runs in vector lanes and has its own exp, where Numba takes one run at
a time and calls the C library's. Both are compiled beforehand. ecosim's time also covers checking
the cases, and a table of 20 results for each run against Numba's 3.
"""

import numba
import numpy as np

import ecosim as es
from benchmarks import flat_cod_capelin as flat
from benchmarks.flat_cod_capelin import (
    CAPELIN,
    CAPELIN_CATCHABILITY,
    CAPELIN_MATURITY,
    CAPELIN_MORTALITY,
    CAPELIN_WEIGHT,
    COD,
    COD_GROWTH,
    COD_MATURITY,
    COD_MORTALITY,
    COD_WEIGHT,
    COST,
    RATE,
)
from benchmarks.harness import faster, in_turn, note, report, seconds, within

YEARS = 100
GRID = {
    "cod_fleet.effort": np.linspace(1e5, 9e5, 100),
    "capelin_fleet.effort": np.linspace(1e5, 6e5, 100),
}


@numba.njit
def compiled(efforts, case, years):
    """Each run's NPV and final biomasses. Cod's rates, which never change, are computed once."""
    results = np.empty((len(efforts), 3))
    factors = np.exp(-RATE * np.arange(years))
    spawners = np.empty(years + 2)
    for run in range(len(efforts)):
        cod_effort, capelin_effort = efforts[run]
        cod, weight, capelin = COD.copy(), COD_WEIGHT.copy(), CAPELIN.copy()
        cod_rate = case.catchability * cod_effort + COD_MORTALITY
        cod_survival = np.exp(-cod_rate)
        cod_caught = case.catchability * cod_effort * (1 - cod_survival) / cod_rate
        spawners[:2] = np.sum(COD_MATURITY * cod * weight)
        npv = 0.0
        for year in range(years):
            cod_spawners = cod_catch = predation = 0.0
            for age in range(12):
                mass = cod[age] * weight[age]
                cod_spawners += COD_MATURITY[age] * mass
                cod_catch += cod_caught[age] * mass
                predation += case.attack[age] * cod[age]
                cod[age] *= cod_survival[age]
            spawners[year + 2] = cod_spawners

            capelin_spawners = capelin_catch = exposed = 0.0
            for age in range(4):
                mass = capelin[age] * CAPELIN_WEIGHT[age]
                fishing = CAPELIN_CATCHABILITY[age] * capelin_effort
                rate = fishing + CAPELIN_MORTALITY + predation
                survival = np.exp(-rate)
                average = mass * (1 - survival) / rate
                capelin_spawners += CAPELIN_MATURITY[age] * mass
                capelin_catch += fishing * average
                exposed += average
                capelin[age] *= survival

            oldest = cod[11]
            for age in range(10, -1, -1):
                cod[age + 1] = cod[age]
                gain = case.conversion[age] * case.attack[age] * exposed
                weight[age + 1] = weight[age] + gain + COD_GROWTH[age + 1]
            cod[11] += oldest
            cod[0] = 725e3 * spawners[year] / (128e3 + spawners[year])
            capelin[3] += capelin[2]
            capelin[2], capelin[1] = capelin[1], capelin[0]
            capelin[0] = 5e7 * capelin_spawners / (5e4 + capelin_spawners)
            revenue = case.cod_price * cod_catch + case.capelin_price * capelin_catch
            npv += factors[year] * (revenue - COST * (cod_effort + capelin_effort))
        results[run] = npv, np.sum(cod * weight), np.sum(capelin * CAPELIN_WEIGHT)
    return results


def main() -> None:
    web, case = es.catalog.cod_capelin(), flat.tables()

    def swept(cores=1):
        options = {"discount": flat.DISCOUNT, "workers": cores, "progress": False}
        return es.sweep(web, GRID, years=YEARS, **options)

    first = seconds(swept, repeat=1)
    table = swept()
    efforts = table[list(GRID)].to_numpy()
    np.testing.assert_allclose(
        table[["npv", "final_biomass.cod", "final_biomass.capelin"]],
        compiled(efforts, case, YEARS),
        rtol=1e-9,
    )
    ours, theirs = in_turn(swept, lambda: compiled(efforts, case, YEARS), 11)
    report("10,000 cod-capelin runs", "a Numba loop on one core", ours, theirs, within(0.5), first)
    two, one = in_turn(lambda: swept(2), swept, 11)
    report("The same on two cores", "one core", two, one, faster(1.6))

    noisy = web.with_members(es.Noise("sea", ["cod.recruitment", "capelin.recruitment"], 0.4))
    spent = seconds(lambda: es.ensemble(noisy, YEARS, len(table), seed=1, progress=False))
    note("The same with recruitment noise and yearly quantiles", f"{spent:.3g} s")


if __name__ == "__main__":
    main()
