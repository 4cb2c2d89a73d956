"""The best 100-year cod-capelin path, against L-BFGS-B on finite differences given longer."""

import time

import numpy as np
from scipy.optimize import minimize

import ecosim as es
from benchmarks import flat_cod_capelin as flat
from benchmarks.harness import note

YEARS = 100
PATIENCE = 20
START = np.array([500_000, 300_000.0])


class OutOfTimeError(Exception):
    pass


def baseline(allowed):
    """The best NPV that the flat model reaches in the time, with effort and value scaled."""
    tables, deadline, best = flat.tables(), time.process_time() + allowed, -np.inf

    def loss(scaled):
        nonlocal best
        if time.process_time() > deadline:
            raise OutOfTimeError
        value = flat.run(scaled.reshape(YEARS, 2) * START, tables)[0]
        best = max(best, value)
        return -value / 2e7

    try:
        bounds, options = [(0, None)] * 2 * YEARS, {"maxfun": 10**9, "maxiter": 10**9}
        minimize(loss, np.ones(2 * YEARS), method="L-BFGS-B", bounds=bounds, options=options)
    except OutOfTimeError:
        return best, "when its time ran out"
    return best, "when it stopped by itself"


def main():
    start = time.process_time()
    best = es.SoleOwner(YEARS, flat.DISCOUNT, starts=1).solve(es.catalog.cod_capelin())
    took = time.process_time() - start
    assert best.converged
    assert np.isclose(flat.npv(best.effort[["cod_fleet", "capelin_fleet"]]), best.value, rtol=1e-9)

    theirs, ending = baseline(PATIENCE * took)
    text = (
        f"NPV {best.value:,.0f} in {took:.2g} s from one start, against {theirs:,.0f} for "
        f"L-BFGS-B given {PATIENCE * took:.0f} s, {ending} (target: a higher NPV)"
    )
    note("The best 100-year cod-capelin path", text, best.value > theirs)


if __name__ == "__main__":
    main()
