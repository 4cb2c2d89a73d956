"""Which numbers decide the value of the Baltic fishery? Sobol indices, from SALib and one sweep."""

import pandas as pd
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling

import ecosim as es

web = es.catalog.baltic()
paths = ["herring.growth.r", "cod.growth.r", "cod.growth.K", "trawl.cost", "cod->trawl.price"]
known = web.parameters()[paths]
problem = {
    "num_vars": len(paths),
    "names": paths,
    "bounds": [[0.8 * value, 1.2 * value] for value in known],
}

cases = pd.DataFrame(sampling.sample(problem, 1024, calc_second_order=False, seed=1), columns=paths)
results = es.sweep(web, cases, years=40, discount=0.035)
indices = analysis.analyze(problem, results["npv"].to_numpy(), calc_second_order=False, seed=1)

print(f"Share of the variance in NPV under open access, from {len(cases):,} runs:")
shares = pd.DataFrame({"alone": indices["S1"], "with interactions": indices["ST"]}, index=paths)
print(shares.sort_values("alone", ascending=False).round(2))
