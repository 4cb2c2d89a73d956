"""Variables, processes, and parameters that follow the state."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from random_webs import TIMINGS, one_stock

import ecosim as es
from ecosim.engine import Layout, advance, trace

every_timing = pytest.mark.parametrize("timing", TIMINGS)


@es.register_law
@dataclass(frozen=True)
class Farm(es.Process):
    """Landings are fed to a farmed stock, half of which is sold each year."""

    price: float = 8.0

    def rates(self, state):
        return {"farm": 0.25 * state.landings_of("boats") - 0.5 * state.value_of("farm")}

    def net_value(self, state):
        return self.price * 0.5 * state.value_of("farm")


@dataclass(frozen=True)
class Given(es.Process):
    keys: tuple
    amounts: tuple
    reads_catch: bool = False

    def rates(self, state):
        nothing = 0 * state.catch_of(None) if self.reads_catch else 0
        return {key: amount + nothing for key, amount in zip(self.keys, self.amounts, strict=True)}


def farmed(timing):
    web = one_stock(effort=20, timing=timing).with_members(es.CatchQuota("tac", 10))
    web.add(es.Variable("farm", 0), Farm("feeding"))
    return web


def pools(timing, **biomass):
    web = es.FoodWeb(timing=timing, substeps=2)
    web.add(*(es.Species(name, mass) for name, mass in biomass.items()))
    return web


@every_timing
def test_mutualists_both_reach_1250(timing):
    web = es.FoodWeb(timing=timing)
    web.add(*(es.Species(name, 1000, es.Logistic(0.5, 1000)) for name in "ab"))
    web.add(es.Mutualism("help", ["a", "b"], 1e-4))
    assert es.simulate(web, 80).biomass.iloc[-1].tolist() == approx([1250, 1250])


@pytest.mark.parametrize("timing", TIMINGS[:3])
def test_a_process_reads_the_real_catch_and_adds_value(timing):
    run = es.simulate(farmed(timing), 50)
    assert run.variables["farm"].iloc[[0, 1, 2, -1]].tolist() == approx([0, 2.5, 3.75, 5])
    assert run.process_value["feeding"].iloc[-1] == approx(20)
    assert (run.net_value - run.profit["boats"]).iloc[-1] == approx(20)
    assert {"variables", "process_value"} <= run.tables().keys()


def test_under_continuous_timing_it_reads_the_rate_of_catch():
    web = one_stock(biomass=600, effort=20, timing="continuous")  # at rest, catching 120 a year
    web.add(es.Variable("farm", 0), Farm("feeding"))
    run = es.simulate(web, 1)
    assert run.variables["farm"].iloc[-1] == approx(60 * (1 - np.exp(-0.5)))
    assert run.process_value["feeding"].iloc[0] == approx(240 * (1 - 2 * (1 - np.exp(-0.5))))


@every_timing
@given(
    amounts=st.lists(st.floats(-300, 300), min_size=3, max_size=3),
    stocks=st.lists(st.floats(0.5, 100) | st.just(0.0), min_size=3, max_size=3),
    late=st.booleans(),
)
def test_moved_mass_is_conserved_and_rationed(timing, amounts, stocks, late):
    web = pools(timing, a=stocks[0], b=stocks[1])
    web.add(es.Variable("v", stocks[2]))
    web.add(Given("pairs", (("a", "v"), ("v", "b")), tuple(amounts[:2]), late))
    web.add(Given("plain", ("a", "b"), (-amounts[2], amounts[2]), late))
    run = es.simulate(web, 1)
    end = [*run.biomass.iloc[-1], run.variables["v"].iloc[-1]]
    assert min(end) >= -1e-9
    assert sum(end) == approx(sum(stocks), abs=1e-9)


def test_a_process_shares_a_shortage_with_the_fleets():
    web = one_stock(es.Mortality(0), biomass=100, effort=100).with_members(es.Species("cage", 0))
    web.add(Given("capture", (("fish", "cage"),), (300,)))
    run = es.simulate(web, 1)
    assert (run.catch["fish"][0], run.biomass["cage"][1]) == approx((25, 75))


def test_biomass_added_to_cohorts_follows_their_ages():
    web = es.catalog.young_and_old()
    plain = es.simulate(web, 1).numbers.iloc[-1]
    web.add(Given("stocking", ("fish",), (0.1 * es.simulate(web, 0).biomass["fish"][0],)))
    stocked = es.simulate(web, 1).numbers.iloc[-1]
    assert (stocked / plain).tolist()[1:] == approx([1.1, 1.1])


@dataclass(frozen=True)
class Warming(es.Process):
    def rates(self, state):
        return {"T": 0.1}


def test_growth_follows_temperature():
    web = one_stock(biomass=600, effort=20)
    web.add(es.Variable("T", 10), Warming("warming"))
    web.add(es.Follow("niche", "fish.growth.r", "T", es.GaussianDependence(10, 4)))
    assert es.simulate(web, 30).biomass["fish"][30] == approx(416.8084, abs=1e-4)


def test_under_continuous_timing_a_parameter_follows_at_every_instant():
    web = one_stock(es.Mortality(1), effort=0, timing="continuous")
    web.add(es.Variable("T", 0), Warming("warming"))
    web.add(es.Follow("stress", "fish.growth.rate", "T", es.LinearDependence(10)))
    assert es.simulate(web, 1).biomass["fish"][1] == approx(1000 * np.exp(-1.5), rel=1e-4)


def test_a_fee_follows_the_stock():
    web = one_stock(effort=10).with_members(es.EffortTax("fee", 4))
    web.add(es.Follow("scarcity", "fee.rate", "fish", es.PowerDependence(1000, -1)))
    assert es.simulate(web, 2).tax["boats"].tolist() == approx([40, 40 / 0.9])


@every_timing
def test_traces_files_batches_and_pickles_agree_with_the_run(timing, tmp_path):
    web = farmed(timing)
    web.substeps = 2
    web.add(es.Species("reef", 50, es.Logistic(0.3, 80)), es.Transfer("drift", "fish", "reef", 0.1))
    web.add(es.Follow("shelter", "fish.growth.K", "reef", es.PowerDependence(50, 0.2)))
    web.add(es.Noise("market", "feeding.price", 1, additive=True))
    layout = Layout(web)
    x, inputs = layout.start() + 1, layout.inputs(2, seed=1)[1]
    for traced, plain in zip(
        trace(layout).step(x, inputs, layout.theta), advance(layout, x, inputs), strict=True
    ):
        np.testing.assert_allclose(traced.full().ravel(), plain, rtol=1e-10, atol=1e-10)
    run = es.simulate(web, 4, seed=1)
    es.save(web, tmp_path / "farm.toml")
    assert es.simulate(es.load(tmp_path / "farm.toml"), 4, seed=1).table.equals(run.table)
    assert pickle.loads(pickle.dumps(run)).biomass.equals(run.biomass)


@pytest.mark.parametrize(
    ("keys", "amounts", "message"),
    [
        (("fihs",), (1,), 'process "bad".*"fihs".*Did you mean "fish"'),
        (("fish",), ((1, 2),), 'process "bad".*one number; got 2 values'),
        (("fish",), (np.nan,), 'process "bad" gives nan for "fish"'),
        ((("fish", "fish"),), (1,), 'process "bad".*source, sink'),
    ],
)
def test_a_bad_process_is_named_as_it_is_added(keys, amounts, message):
    @dataclass(frozen=True)
    class Bad(es.Process):
        def rates(self, state):
            return dict(zip(keys, amounts, strict=True))

    with pytest.raises(es.EcosimError, match=message):
        one_stock().add(Bad("bad"))


@every_timing
def test_a_process_that_later_gives_nan_is_named(timing):
    @dataclass(frozen=True)
    class Draining(es.Process):
        def rates(self, state):
            return {"lake": -1, "fish": np.sqrt(state.value_of("lake"))}

    web = one_stock(timing=timing).with_members(es.Variable("lake", 1.5), Draining("drain"))
    with pytest.raises(es.SimulationError, match=r'year [12], process "drain" gave nan for "fish"'):
        es.simulate(web, 5)


def test_what_a_process_needs_cannot_be_removed():
    with pytest.raises(es.InvalidLinkError, match='"feeding" acts on "farm"'):
        farmed("baranov").remove("farm")


@es.register_law
@dataclass(frozen=True)
class Payback(es.Policy):
    """Last year's catch above a target comes off this year's quota."""

    quota: float
    target: float

    def initial_memory(self, state):
        return {"excess": 0}

    def updated_memory(self, state):
        return {"excess": np.maximum(state.catch_of(self.species) - self.target, 0)}

    def allowed_catch(self, biomass, state):
        return self.quota - state.memory_of(self.name)["excess"]


@every_timing
def test_a_policy_keeps_memory(timing):
    web = one_stock(effort=20, timing=timing).with_members(Payback("tac", 50, 20))
    assert es.simulate(web, 3).catch["fish"].tolist() == approx([50, 20, 50])
    trace(web)


def test_a_policy_acts_on_selectivity_and_binds_an_owner():
    @dataclass(frozen=True)
    class Mesh(es.Policy):
        first_age: float

        def allowed_selectivity(self, selectivity, age):
            return selectivity * (age >= self.first_age)

    web = es.catalog.young_and_old(selective=False).with_members(Mesh("mesh", 2))
    caught = es.simulate(web, 1).catch_at_age["fish"].iloc[0]
    assert caught[1] == 0 < caught[2]
    assert es.MSY().solve(web).value == approx(1377.80, abs=0.01)  # Skonhoft's selective MSY


def test_a_negative_fishing_pressure_is_an_error():
    @dataclass(frozen=True)
    class Backwards(es.Harvest):
        def pressure(self, effort, biomass, share):
            return effort - 10

    with pytest.raises(es.SimulationError, match=r'harvest of "fish->boats", Backwards.* gave -5'):
        es.simulate(one_stock(harvest=Backwards()), 1)


def test_an_entry_law_that_gives_nan_is_named():
    @dataclass(frozen=True)
    class PerBoat(es.Behaviour):
        def next_effort(self, effort, profit):
            return effort + profit / effort

    with pytest.raises(
        es.SimulationError, match=r'behaviour of "boats", PerBoat.next_effort\(0, 0'
    ):
        es.simulate(one_stock(effort=0, behaviour=PerBoat()), 1)
