from dataclasses import dataclass, replace

import pytest

import ecosim as es
from ecosim.web.description import numbers_by_path


def by_differences(web, path, measure, step=1e-6):
    ages = numbers_by_path(web)[path]
    low, high = (
        measure(web.with_parameters({number.path: number.value * factor for number in ages}))
        for factor in (1 - step, 1 + step)
    )
    return (high - low) / (2 * step * measure(web))


def test_the_fished_stock_follows_its_closed_form():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 10})  # B = K (1 - q E / r) = 800
    found = es.elasticities(web, "final_biomass.fish", years=200)
    expected = dict.fromkeys(web.parameters().index, 0.0) | {
        "fish.growth.K": 1,
        "fish.growth.r": 0.25,
        "fleet.effort": -0.25,
        "fish->fleet.catchability": -0.25,
    }
    assert found.value == pytest.approx(800)
    assert found.table["elasticity"].to_dict() == pytest.approx(expected, abs=1e-10)
    assert found.table.index[0] == "fish.growth.K"


def test_parameters_of_zero_and_one_have_derivatives():
    web = es.catalog.gordon_schaefer().with_members(es.EffortTax("fee", rate=0))
    slopes = es.elasticities(web, "profit", years=1).table["derivative"]
    assert slopes[["fee.rate", "fish->fleet.price"]].tolist() == pytest.approx([-5, 50])


def test_every_baltic_parameter_matches_finite_differences():
    web = es.catalog.baltic(damage=True)
    table = es.elasticities(web, years=15, discount=0.035).table
    assert set(table.index[-2:]) == {"passive.cost_exponent", "trawl.cost_exponent"}
    for path, elasticity in table["elasticity"].iloc[:-2].items():  # those cannot go below 1
        expected = by_differences(web, path, lambda web: es.simulate(web, 15).npv(0.035))
        assert elasticity == pytest.approx(expected, rel=1e-5, abs=1e-7), path


def test_cohorts_noise_and_paths_for_all_ages():
    web = es.catalog.cod_capelin().with_members(es.Noise("sea", on="cod.recruitment", sigma=0.3))
    paths = ["cod.mortality", "cod[9].numbers", "capelin.recruitment.alpha", "sea.sigma"]
    found = es.elasticities(web, "mean_catch.cod", years=12, parameters=paths, seed=2)
    for path in paths:
        expected = by_differences(web, path, lambda w: es.simulate(w, 12, 2).catch["cod"].mean())
        assert found.table.loc[path, "elasticity"] == pytest.approx(expected, rel=1e-5, abs=1e-8)


@dataclass(frozen=True)
class Branching(es.Growth):
    r: float

    def growth(self, biomass):
        return self.r * biomass * (1 - biomass / 1000) if biomass > 0 else 0 * biomass


def test_an_untraceable_web_falls_back_on_differences_and_says_so():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 10})
    web = web.with_members(replace(web.species["fish"], growth=Branching(0.5)))
    with pytest.warns(es.EcosimWarning, match="Finite differences"):
        found = es.elasticities(web, "final_biomass.fish", years=60)
    assert found.table.loc["fish.growth.r", "elasticity"] == pytest.approx(0.25, rel=1e-5)


def test_unknown_names_get_a_suggestion():
    web = es.catalog.baltic()
    with pytest.raises(es.UnknownNameError, match=r'Did you mean "final_biomass\.cod"'):
        es.elasticities(web, "cod.biomass")
    with pytest.raises(es.UnknownNameError, match=r'Did you mean "trawl\.cost"'):
        es.elasticities(web, parameters=["trawl.costs"])
