"""Bang & Steinshamn's 576 optimisations, against a flat NumPy model under SciPy's L-BFGS-B."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import ecosim as es
from benchmarks import flat_cod_capelin as flat
from benchmarks.harness import faster, in_turn, note, report, seconds

STUDY = list(itertools.product(range(1, 9), np.arange(9) / 2, np.arange(8) / 10))
SAMPLE = range(0, len(STUDY), 23)
START = np.array([500_000, 300_000.0])


@cache
def cases():
    """The study as a table of the parameters that it varies."""
    scenarios = [es.catalog.cod_capelin(number, 1, 1).parameters() for number in range(1, 9)]
    table = pd.DataFrame([scenarios[scenario - 1] for scenario, _, _ in STUDY])
    _, predation, conversion = np.array(STUDY).T
    for word, factor in ((".response.", predation), (".conversion.", conversion)):
        columns = table.filter(like=word).columns
        table[columns] = table[columns].mul(factor, axis=0)
    return table.loc[:, table.nunique() > 1].reset_index(drop=True)


def ours():
    """One search a case, from the baseline's cold start, on one core, and then replayed."""
    guess = dict(zip(("cod_fleet", "capelin_fleet"), START, strict=True))
    owner = es.SoleOwner(100, flat.DISCOUNT, effort="constant", starts=1, guess=guess)
    return es.sweep(es.catalog.cod_capelin(), cases(), optimiser=owner, workers=1, progress=False)


def baseline(case):
    """Efforts and value are scaled to about 1, as a careful user would."""
    tables = flat.tables(*case)
    best = minimize(
        lambda scaled: -flat.run(scaled * START, tables)[0] / 4e8,
        np.ones(2),
        method="L-BFGS-B",
        bounds=[(0, None)] * 2,
    )
    return -best.fun * 4e8, best.x * START


def main():
    first = seconds(ours, repeat=1)
    table = ours()
    assert table["converged"].all()
    for index in SAMPLE:
        value, effort = baseline(STUDY[index])
        row = table.iloc[index]
        assert np.isclose(row["value"], value, rtol=1e-7)
        found = row[["mean_effort.cod_fleet", "mean_effort.capelin_fleet"]].astype(float)
        assert np.allclose(found, effort, rtol=1e-3)

    spent, sampled = in_turn(ours, lambda: [baseline(STUDY[index]) for index in SAMPLE], 5)
    theirs = sampled * len(STUDY) / len(SAMPLE)
    against = f"NumPy and SciPy (from {len(SAMPLE)} cases)"
    report("The 576 optimisations", against, spent, theirs, faster(200))
    note("The same, with importing CasADi, tracing and compiling", f"{first:.3g} s")


if __name__ == "__main__":
    main()
