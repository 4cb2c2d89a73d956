"""How often a fit's 95% intervals hold the truth, on simulated Schaefer stocks.

Each stock has r = 0.4 and K = 1000, and is fished down and rebuilt over 30 years. Its catch is
exact, and its CPUE has a lognormal error of 0.1. With process error, that is 0.1 too. Fits start
from r = 0.5. Those that do not converge are counted, and left out.

    python -m benchmarks.coverage [STOCKS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import ecosim as es

R, K = "fish.growth.r", "fish.growth.K"
FISHING = np.concatenate([np.linspace(0.03, 0.4, 15), np.linspace(0.3, 0.08, 8), np.full(7, 0.15)])
CASES = {"observation error": (0.0, None), "process error, tied": (0.1, "tied")}


def covered(seed: int, process: float, process_sigma: str | None) -> dict[str, bool] | None:
    """For one simulated stock, whether each interval holds the true value."""
    random = np.random.default_rng(seed)
    stocks = [1000 * random.lognormal(0, process)]
    for rate in FISHING:
        grown = stocks[-1] * (1.4 - 0.4 * stocks[-1] / 1000 - rate)
        stocks.append(grown * random.lognormal(0, process))
    cpue = 0.01 * np.array(stocks[:-1]) * random.lognormal(0, 0.1, len(FISHING))
    data = pd.DataFrame({"catch": FISHING * stocks[:-1], "cpue": cpue})
    options = {"drive": "catch", "tie": {"fish.biomass": K}, "process_sigma": process_sigma}
    fit = es.fit(es.catalog.gordon_schaefer(), data, [R, K], starts=1, **options)
    if not fit.converged:
        return None
    rows = {"r": fit.table.loc[R], "K": fit.table.loc[K]}
    rows["today's stock"] = fit.intervals()["fish"].iloc[-1]
    rows |= dict(fit.reference_points.loc["fish"].iterrows())
    truth = {"r": 0.4, "K": 1000, "today's stock": stocks[-1], "MSY": 100}
    truth |= {"B/Bmsy": stocks[-1] / 500, "F/Fmsy": FISHING[-1] / 0.2}
    return {name: rows[name]["low"] <= value <= rows[name]["high"] for name, value in truth.items()}


def main(count: int = 200) -> None:
    """Print the coverage of each interval."""
    warnings.simplefilter("ignore", es.EcosimWarning)
    for name, case in CASES.items():
        results = [result for seed in range(count) if (result := covered(seed, *case))]
        shares = ", ".join(f"{key} {p:.1%}" for key, p in pd.DataFrame(results).mean().items())
        error = np.sqrt(0.95 * 0.05 / len(results))
        print(f"{name}, {len(results)} of {count} converged (± {error:.1%}): {shares}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
