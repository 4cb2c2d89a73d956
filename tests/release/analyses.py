"""The analyses and batches on record, built from the release's public names alone."""

import numpy as np
import pandas as pd
from release import own_code as own
from release.webs import WEBS, cohorts, pools
from scipy import stats

import ecosim as es

textbook = es.catalog.gordon_schaefer


def optimum(optimiser, web):
    solution = optimiser.solve(web)
    found = {name: getattr(solution, name) for name in ("effort", "biomass", "shadow_prices")}
    found["outcome"] = {"value": solution.value, "converged": solution.converged}
    return {name: table for name, table in found.items() if table is not None}


def interior_equilibrium(web, **options):
    point = next(point for point in es.equilibria(web, **options) if point.interior)
    return {
        "biomass": point.biomass,
        "effort": point.effort,
        "catch": point.catch,
        "stability": {"stable": point.stable, "largest": np.abs(point.eigenvalues).max()},
    }


def fitted():
    effort = [5, 10, 18, 25, 32, 35, 30, 22, 15, 10, 8, 12]
    run = es.simulate(textbook().with_effort({"fleet": effort}), len(effort))
    errors = np.exp(0.05 * np.sin(2.0 * np.arange(len(effort))))
    data = pd.DataFrame({"fish.biomass": run.biomass["fish"].iloc[:-1] * errors})
    web = run.web.with_parameters({"fish.growth.r": 0.4, "fish.growth.K": 1200})
    fit = es.fit(web, data.rename_axis("year"), ["fish.growth.r", "fish.growth.K"], starts=2)
    return {
        "estimates": fit.estimates,
        "standard_errors": fit.standard_errors,
        "predicted": fit.predicted,
        "likelihood": {"log": fit.log_likelihood, "aic": fit.aic, "converged": fit.converged},
    }


def compared():
    result = es.compare(textbook(), years=8, discount=0.05)
    return {name: getattr(result, name) for name in ("table", "final_biomass", "mean_effort")}


def one_fleet(timing, substeps):
    web = pools(timing, substeps=substeps)
    web.remove("nets")
    return web


ANALYSES = {
    "msy-textbook": lambda: optimum(es.MSY(), textbook()),
    "msy-baltic": lambda: optimum(es.MSY(), es.catalog.baltic()),
    "msy-floors": lambda: optimum(es.MSY(min_fraction=0.4), pools("baranov")),
    "mey-textbook": lambda: optimum(es.MEY(0.05), textbook()),
    "mey-baltic": lambda: optimum(es.MEY(0.035), es.catalog.baltic()),
    "mey-cohorts": lambda: optimum(es.MEY(0.05), cohorts("baranov")),
    "mey-continuous": lambda: optimum(es.MEY(0.05), one_fleet("continuous", 2)),
    "mey-own_laws": lambda: optimum(es.MEY(), WEBS["own_laws-sequential"]()),
    "owner-textbook": lambda: optimum(es.SoleOwner(8, 0.05, keep_stocks=False), textbook()),
    "owner-limits": lambda: optimum(
        es.SoleOwner(6, 0.05, max_effort=30, min_biomass={"sprat": 400}, starts=1), pools("baranov")
    ),
    "owner-constant": lambda: optimum(es.SoleOwner(15, 0.05, "constant"), es.catalog.baltic()),
    "nash-baltic": lambda: optimum(es.Nash(), es.catalog.baltic()),
    "equilibrium-textbook": lambda: interior_equilibrium(textbook()),
    "equilibrium-continuous": lambda: interior_equilibrium(pools("continuous"), fixed_effort=True),
    "equilibrium-cohorts": lambda: interior_equilibrium(cohorts("baranov"), fixed_effort=True),
    "reference_points-textbook": lambda: {"table": es.reference_points(textbook()).table},
    "reference_points-ages": lambda: {
        "table": es.reference_points(es.catalog.young_and_old()).table
    },
    "yield_curve": lambda: {"table": es.yield_curve(pools(), effort=[0, 5, 10, 20]).table},
    "elasticities": lambda: {"table": es.elasticities(textbook(), years=8).table},
    "taxes": lambda: {"table": es.optimal_taxes(textbook(), 0.05).table},
    "fit": fitted,
    "compare": compared,
}


def noisy():
    return textbook().with_members(es.Noise("sea", "fish.growth", 0.3))


def swept(web, cases, **options):
    return lambda out: {
        "table": es.sweep(web(), cases, out=out, chunk_size=2, workers=1, **options)
    }


def ensemble(out):
    drawn = {"fish.growth.r": stats.uniform(0.4, 0.2)}
    return es.ensemble(noisy(), 4, 8, 3, parameters=drawn, out=out, chunk_size=2).tables()


COSTS = {"fleet.cost": [1, 2, 3, 4]}
BATCHES = {
    "ensemble": ensemble,
    "sweep": swept(noisy, {"fleet.cost": [1, -1, 3]}, years=5, discount=0.05, runs=2, seed=3),
    "yearly": swept(cohorts, {"trawl.cost": [1, 2, 3, 4]}, years=3, keep="runs"),
    "policies": swept(
        WEBS["control_rule-baranov"], {"rule.rate": [0.1, 0.2, 0.3]}, years=5, seed=3
    ),
    "vessels": swept(WEBS["vessels_noisy"], {"tac.quota": [40, 60, 80]}, years=3, seed=3),
    "function": swept(lambda: es.catalog.cod_capelin, {"conversion": [0.3, 0.4, 0.5]}, years=3),
    "structures": swept(
        lambda: es.catalog.baltic, {"variant": ["two", "seal"], "trawl.cost": [300, 450]}, years=4
    ),
    "mey": swept(textbook, COSTS | {"optimiser.discount": [0.05]}, optimiser=es.MEY()),
    "nash": swept(textbook, {"fleet.cost": [1, 2, 3]}, optimiser=es.Nash()),
    "owner": swept(textbook, COSTS, optimiser=es.SoleOwner(8, 0.05, "constant")),
    "own_laws": swept(WEBS["own_laws-baranov"], {"trawl.cost": [1, 2, 3, 4]}, years=5),
    "own_measure": swept(textbook, COSTS, years=5, measure=own.spread_of_catch),
}
"""Each takes the folder to save in or resume from."""
OPTIMISED = ("mey", "nash", "owner")
