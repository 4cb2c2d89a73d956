from dataclasses import dataclass

import numpy as np
import pytest

import ecosim as es
from ecosim.analysis.batch.summaries import statistics, summarise_run
from ecosim.engine.batched import Batch

OUTPUTS = ("biomass", "effort", "catch", "profit")


def side_by_side(web, cases, years, seed=None):
    values = np.array(list(cases.values()), dtype=float).T
    batch = Batch(web, list(cases), list(statistics(web).values()), OUTPUTS)
    return batch.run(values, years, 0.05, seed, np.arange(len(values)))


def assert_same_as_simulate(web, cases, years=15, seed=None):
    for i, (found, yearly) in enumerate(zip(*side_by_side(web, cases, years, seed), strict=True)):
        case = web.with_parameters({path: values[i] for path, values in cases.items()})
        run = es.simulate(case, years, seed, replicate=i)
        stocks, flows = np.hstack([run.biomass, run.effort]), np.hstack([run.catch, run.profit])
        np.testing.assert_allclose(yearly[:, : stocks.shape[1]], stocks, 1e-10, 1e-9)
        np.testing.assert_allclose(yearly[:-1, stocks.shape[1] :], flows, 1e-9, 1e-7)
        summary = summarise_run(run, 0.05, yearly=False).summary
        expected = [v[0] * (years if k.startswith("mean") else 1) for k, v in summary.items()]
        np.testing.assert_allclose(found, expected, 1e-9, 1e-6)


@pytest.mark.parametrize(
    ("web", "cases"),
    [
        (lambda: es.catalog.baltic("seal"), {"trawl.cost": [450, 100], "cod.biomass": [4e5, 0]}),
        (es.catalog.pilchard_anchovy, {"pilchard_fleet.effort": [0, 0.3, 1]}),
        (es.catalog.young_and_old, {"old.effort": [0, 20, 1e4]}),
        (lambda: es.catalog.generations("ratio", True), {"prey.numbers": [500, 0, 90]}),
        (es.catalog.cod_capelin, {"cod.mortality": [0.2, 0.4], "cod[5].mortality": [0, 1]}),
    ],
)
def test_a_run_in_a_batch_is_the_run_alone(web, cases):
    assert_same_as_simulate(web(), cases)


def test_policies_and_drivers_act_in_a_batch():
    web = es.catalog.baltic().with_members(
        es.Noise("sea", ["cod.growth", "herring.growth"], 0.3, autocorrelation=0.5),
        es.Shock("spill", "herring.biomass", year=4, factor=0.5),
        es.TimeSeries("fuel", "trawl.cost", [450, 500, 600]),
        es.HarvestControlRule("rule", 0.15, 4e5, 1e5, species="cod", error=0.2, delay=2),
        es.Closure("ban", years=[3], fleets="trawl"),
        es.LandingsTax("levy", 0.05),
    )
    assert_same_as_simulate(web, {"rule.rate": [0.05, 0.3], "sea.sigma": [0.1, 0.4]}, seed=5)


def test_a_parameter_of_exactly_zero_or_one_can_be_varied():
    web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 0})
    assert_same_as_simulate(web, {"fleet.cost": [0, 3], "fish->fleet.price": [1, 2]})


def test_an_edit_to_a_number_that_is_not_varied_takes_effect():
    for capacity in (1000, 700):
        web = es.catalog.gordon_schaefer().with_parameters({"fish.growth.K": capacity})
        assert_same_as_simulate(web, {"fleet.cost": [2, 3]})


def test_fast_cases_of_an_ode_get_the_steps_they_need():
    assert_same_as_simulate(es.catalog.pilchard_anchovy(), {"anchovy.growth.r": [1.1, 60]}, 4)


@dataclass(frozen=True)
class Odd(es.Growth):
    power: float

    def growth(self, biomass):
        return np.where(biomass > 300, -np.tanh(biomass / 900), np.log1p(biomass) ** self.power)


def test_a_users_law_gives_the_same_bits_in_a_batch_of_any_size():
    web = es.catalog.gordon_schaefer().with_members(es.Species("fish", 700, Odd(2.0)))
    powers = [2.0, 0.5, *np.linspace(0.3, 2.5, 17)]
    together = side_by_side(web, {"fish.growth.power": powers}, 30)[1]
    for i, power in enumerate(powers):
        assert np.array_equal(
            side_by_side(web, {"fish.growth.power": [power]}, 30)[1][0], together[i]
        )
    assert_same_as_simulate(web, {"fish.growth.power": powers[:2]}, 30)


@dataclass(frozen=True)
class Undefined(es.Growth):
    floor: float

    def growth(self, biomass):
        return np.maximum(np.log(biomass - self.floor), 0)


def test_a_maximum_does_not_hide_a_failing_run():
    web = es.catalog.gordon_schaefer().with_members(es.Species("fish", 700, Undefined(0.5)))
    errors = es.sweep(web, {"fish.growth.floor": [0.5, 690]}, years=5)["error"]
    assert errors[0] == ""
    assert "year 1" in errors[1]


def test_a_web_with_many_steps_a_year():
    web = es.catalog.pilchard_anchovy()
    web.substeps = 400
    assert_same_as_simulate(web, {"pilchard_fleet.effort": [0.1, 0.3]}, years=2)
