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


@pytest.mark.parametrize("start", [(1, 0.05, 1, 1), (0.2, 0.01, 0.3, 0.3)])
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


def test_half_a_century_of_heavy_catches(public_data, monkeypatch):
    monkeypatch.setattr("ecosim.analysis.fitting.search.MAX_EVALUATIONS", 20)  # only saves time
    data = es.read_table(public_data / "baltic/cod-2532_old_assessment.csv").dropna()

    def misses(logs):
        """Run backwards, which is as stable as running forwards is unstable."""
        r, capacity, *stocks = np.exp(logs)
        for catch in data.Landings.to_numpy()[-2::-1]:
            root = np.sqrt((1 + r) ** 2 - 4 * r * (stocks[-1] + catch) / capacity)
            stocks.append(capacity * (1 + r - root) / (2 * r))
        return np.log(stocks[::-1] / data.TBiomass.to_numpy())

    expected = np.exp(least_squares(misses, np.log([0.5, 3e6, 2e5]), ftol=1e-14).x)
    start = {R: 0.5, K: 1e6, "fish.biomass": 1e6}
    columns = {"TBiomass": "biomass", "Landings": "catch"}
    fit = es.fit(
        es.catalog.gordon_schaefer(), data, start, columns=columns, drive="catch", starts=1
    )
    assert not fit.warnings
    assert [*fit.estimates[[R, K]], fit.biomass.fish[2013]] == pytest.approx(expected, rel=1e-3)


GROWTH = [f"{species}.growth.{field}" for species in ("herring", "cod") for field in ("r", "K")]


def fit_baltic(series, parameters):
    web = es.catalog.baltic()
    return es.fit(web, series, parameters, drive="catch", one_step=True, errors="normal")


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


def test_baltic_one_step_least_squares_matches_the_equations_written_out(baltic_series):
    herring, cod, herring_catch, cod_catch = baltic_series.to_numpy().T

    def misses(logs):
        r_herring, k_herring, r_cod, k_cod, demand, support = np.exp(logs)
        prey = herring + r_herring * herring * (1 - herring / k_herring) - demand * cod
        predator = cod + r_cod * cod * (1 - cod / k_cod) - cod**2 / (support * herring)
        prey, predator = (prey - herring_catch)[:-1], (predator - cod_catch)[:-1]
        return np.append(prey - herring[1:], predator - cod[1:]) / 1e4

    paths = GROWTH + [f"herring->cod.response.{field}" for field in ("demand", "support")]
    expected = np.exp(least_squares(misses, np.log([0.5, 2e6, 0.5, 1e6, 0.5, 2]), ftol=1e-14).x)
    fit = fit_baltic(baltic_series, paths)
    assert fit.converged
    assert fit.estimates.to_numpy() == pytest.approx(expected, rel=1e-4)


def test_baltic_growth_at_the_papers_interaction_terms(baltic_series):
    table = fit_baltic(baltic_series, dict(zip(GROWTH, [1, 5e6, 0.3, 2e6], strict=True))).table
    printed = es.catalog.baltic().parameters()[GROWTH]
    # Ravensbeck et al. (2016) used older assessments, and adjusted some estimates afterwards.
    assert printed.between(table["low"], table["high"]).to_list() == [True, False, True, True]


@pytest.mark.parametrize(
    ("process", "expected", "error"),
    [
        (0.05, [0.321340, 248.550, 0.258209, 0.05, 0.110431], 0.3628),
        ("tied", [0.352361, 240.674, 0.261419, 0.088138, 0.088138], 0.4282),
    ],
)
def test_albacore_with_process_error_matches_tmb(public_data, process, expected, error):
    fit = fit_schaefer(public_data, "albacore", [R, K], process_sigma=process, starts=1)
    found = [*fit.estimates[[R, K, Q]], fit.process_sigma["fish"], fit.sigma["cpue"]]
    assert found == pytest.approx(expected, rel=1e-5)
    assert fit.standard_errors[R] / fit.estimates[R] == pytest.approx(error, abs=1e-4)


def test_albacores_free_process_error_collapses(public_data):
    with pytest.warns(es.EcosimWarning, match="collapsed to zero"):
        fit = fit_schaefer(public_data, "albacore", [R, K], process_sigma="free", starts=1)
    found = [*fit.estimates[[R, K, Q]], fit.process_sigma["fish"], fit.sigma["cpue"]]
    assert found == pytest.approx([0.319724, 243.367, 0.264203, 0, 0.110365], rel=1e-5)
