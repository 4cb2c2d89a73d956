import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import ecosim as es

R, K, Q = "fish.growth.r", "fish.growth.K", "fish->fleet.catchability"
SCHAEFER = {
    "albacore": {R: 0.31972, K: 243.37, Q: 0.26420, "sigma": 0.11037, "msy": 19.453},
    "hake": {R: 0.37010, K: 2822.9, Q: 4.2687e-4, "sigma": 0.12454, "msy": 261.19},
}


def fit_schaefer(public_data, stock, start, **options):
    data = es.read_table(public_data / "catch-cpue" / f"{stock}.csv")
    web = es.catalog.gordon_schaefer()
    return es.fit(web, data, start, drive="catch", tie={"fish.biomass": K}, **options)


@pytest.mark.parametrize("stock", SCHAEFER)
@pytest.mark.parametrize(("r", "capacity"), [(0.5, 1000), (0.1, 100), (1.2, 20_000)])
def test_schaefer_fits_match_from_rough_starts(public_data, stock, r, capacity):
    fit = fit_schaefer(public_data, stock, {R: r, K: capacity})
    found = fit.estimates.to_dict()
    found |= {"sigma": fit.sigma["cpue"], "msy": found[R] * found[K] / 4}
    assert fit.converged
    assert not fit.warnings
    assert found == pytest.approx(SCHAEFER[stock], rel=1e-4)


def test_an_index_scale_plays_the_part_of_catchability(public_data):
    columns = {"catch": "fish.catch", "cpue": "fish.index"}
    fit = fit_schaefer(public_data, "hake", [R, K], columns=columns)
    assert fit.estimates["cpue.scale"] == pytest.approx(SCHAEFER["hake"][Q], rel=1e-4)


def test_the_fitted_web_has_the_published_msy(public_data):
    fit = fit_schaefer(public_data, "albacore", [R, K])
    assert es.MSY().solve(fit.web).value == pytest.approx(19.453, rel=1e-4)


@pytest.mark.parametrize("start", [(1, 0.05, 1, 1), (0.3, 0.01, 0.4, 0.5), (1.5, 0.1, 0.3, 0.3)])
def test_lynx_and_hare(public_data, start):
    web = es.FoodWeb(timing="continuous")
    web.add(es.Species("hare", 10, es.Producer(r=1, crowding=0)))
    web.add(es.Species("lynx", 10, es.Mortality(1)))
    web.add_predation("lynx", "hare", es.HollingI(0.05), es.Efficiency(1))
    link = "hare->lynx"
    paths = ["hare.growth.r", f"{link}.response.attack", "lynx.growth.rate"]
    paths.append(f"{link}.conversion.rate")
    fit = es.fit(
        web.with_parameters(dict(zip(paths, start, strict=True))),
        es.read_table(public_data / "hudson-bay-lynx-hare.csv"),
        [*paths, "hare.biomass", "lynx.biomass"],
        columns={"Hare": "hare.biomass", "Lynx": "lynx.biomass"},
    )
    alpha, beta, gamma, efficiency = fit.estimates[paths]
    assert fit.converged
    assert [alpha, beta, gamma, beta * efficiency] == pytest.approx(
        [0.55, 0.028, 0.8, 0.024], rel=0.1
    )


@pytest.fixture
def baltic_series(public_data):
    cod = pd.read_csv(public_data / "baltic/cod-2532_old_assessment.csv", index_col="Year")
    stocks = pd.read_csv(public_data / "baltic/ices_sag_2022_baltic.csv", index_col="Year")
    herring = stocks[stocks.FishStock == "her.27.25-2932"]
    series = {
        "herring.biomass": herring.TBiomass,
        "cod.biomass": cod.TBiomass,
        "herring.catch": herring.Landings,
        "cod.catch": cod.Landings + cod.Discards,
    }
    return pd.DataFrame(series).loc[1989:2011]
