from dataclasses import dataclass

import casadi
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.engine.batched import Batch, _OneByOne
from ecosim.engine.batched_program import ArrayProgram, NoArrayFormError, _operations

OUTPUTS = ("biomass", "effort", "catch", "profit")


def history(web, cases, years, seed=None, replicates=None):
    values = np.array(list(cases.values()), dtype=float)
    replicates = np.arange(values.shape[1]) if replicates is None else np.array(replicates)
    batch = Batch(web, list(cases), OUTPUTS)
    return np.array([now.copy() for now in batch.years(values, years, seed, replicates)])


def assert_same_as_simulate(web, cases, years=15, seed=None):
    batched = history(web, cases, years, seed)
    for i in range(batched.shape[-1]):
        case = web.with_parameters({path: values[i] for path, values in cases.items()})
        run = es.simulate(case, years, seed, replicate=i)
        stocks, flows = np.hstack([run.biomass, run.effort]), np.hstack([run.catch, run.profit])
        np.testing.assert_allclose(batched[:, : stocks.shape[1], i], stocks, 1e-10, 1e-9)
        np.testing.assert_allclose(batched[:-1, stocks.shape[1] :, i], flows, 1e-9, 1e-7)


def assert_steps_as_casadi(kind, state, steady, outputs, after, x, p):
    function = casadi.Function("f", [state, casadi.SX(0, 1), steady], [outputs, after])
    bound = kind(function).bind(p)
    bound.state[...] = x
    for _ in range(3):
        bound.step()
        y, x = function(x, [], p)
        np.testing.assert_allclose(bound.outputs, y, 1e-9, 1e-12)
        np.testing.assert_allclose(bound.state, x, 1e-9, 1e-12)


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
    together = history(web, {"fish.growth.power": powers}, 30)
    for i, power in enumerate(powers):
        assert np.array_equal(
            history(web, {"fish.growth.power": [power]}, 30)[..., 0], together[..., i]
        )
    assert_same_as_simulate(web, {"fish.growth.power": powers[:2]}, 30)


@pytest.mark.parametrize("code", sorted(_operations()))
def test_each_operation_agrees_with_casadi(code):
    x, p = casadi.SX.sym("x"), casadi.SX.sym("p")
    binary = getattr(_operations()[code], "nin", None) == 2 or code in (
        casadi.OP_FMAX,
        casadi.OP_FMIN,
        casadi.OP_IF_ELSE_ZERO,
    )
    formula = casadi.SX.binary(code, x, p) if binary else casadi.SX.unary(code, x)
    inputs = np.array([[[0, 0.3, -0.7, 1.9, 0.5]], [[0.4, 0, 2, -1.2, 0.5]]])
    with np.errstate(all="ignore"):
        assert_steps_as_casadi(ArrayProgram, x, p, formula, x, *inputs)


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 30), st.integers(0, 30), st.booleans()),
        min_size=3,
    ),
    st.lists(st.integers(0, 30), min_size=2, max_size=2),
)
def test_reusing_rows_never_loses_a_value(recipe, carried):
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p", 2)
    values, results = [x[0], p[0], x[1], p[1], casadi.SX(1.5)], [x[0], p[1], casadi.SX(2), x[0]]
    operations = (
        casadi.plus,
        casadi.minus,
        casadi.fmax,
        lambda a, b: casadi.sin(a) * b,
        lambda a, b: casadi.if_else(a > 0.1, b, -a),
    )
    for operation, first, second, wanted in recipe:
        values.append(
            operations[operation](values[first % len(values)], values[second % len(values)])
        )
        results += values[-1:] * wanted
    after = casadi.vertcat(*(values[i % len(values)] for i in carried))
    inputs = np.random.default_rng(0).normal(size=(2, 2, 3))
    for kind in (ArrayProgram, _OneByOne):
        assert_steps_as_casadi(kind, x, p, casadi.vertcat(*results), after, *inputs)


def test_an_operation_that_numpy_lacks_is_reported():
    x = casadi.SX.sym("x")
    with pytest.raises(NoArrayFormError):
        ArrayProgram(
            casadi.Function("f", [x, casadi.SX(0, 1), casadi.SX(0, 1)], [casadi.erf(x), x])
        )


def test_a_stiff_web_runs_without_an_array_form():
    web = es.catalog.pilchard_anchovy()
    web.substeps = 400
    assert_same_as_simulate(web, {"pilchard_fleet.effort": [0.1, 0.3]}, years=2)
