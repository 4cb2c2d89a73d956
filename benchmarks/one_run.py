"""One cod-capelin run of 100 years, the whole call, against a flat NumPy script.

ecosim's first dozen calls run in NumPy, and are not timed. The later ones reuse the trace of a web
that differs only in its numbers.
"""

import numpy as np

import ecosim as es
from benchmarks import flat_cod_capelin as flat
from benchmarks.harness import in_turn, report, seconds, within

YEARS = 100
WARM_UP, REPEAT = 15, 30


def whole_call(web):
    run = es.simulate(web, YEARS)
    return run.npv(flat.DISCOUNT), run.biomass, run.catch


def main() -> None:
    web, case, efforts = es.catalog.cod_capelin(), flat.tables(), (500_000, 300_000)
    first = seconds(lambda: whole_call(web), repeat=1)
    for ours, theirs in zip(whole_call(web), flat.run(efforts, case, YEARS), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    for _ in range(WARM_UP):
        whole_call(web)

    # Each call gets a web it has not seen, as when a user changes a number and runs again.
    webs = iter([web.with_parameters({"cod_fleet.cost": 6 + i}) for i in range(REPEAT)])
    ours, theirs = in_turn(
        lambda: whole_call(next(webs)), lambda: flat.run(efforts, case, YEARS), REPEAT
    )
    report("One cod-capelin run", "a flat NumPy script", ours, theirs, within(1), first)


if __name__ == "__main__":
    main()
