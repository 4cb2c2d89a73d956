"""Users' laws, stages and policies: traced where they can be, and named where they cannot."""

import math
from dataclasses import dataclass, field

import casadi as ca
import numpy as np
import pytest
from pytest import approx
from random_webs import TIMINGS, one_stock

import ecosim as es
from ecosim.engine import trace


@dataclass(frozen=True)
class Plain(es.Growth):
    r: float

    def growth(self, biomass):
        gain = self.r * np.where(biomass > 100, np.sqrt(biomass), 0)
        gain *= np.clip(np.exp(-biomass / 1000), 0, 0.5)
        return gain


@dataclass(frozen=True)
class Branching(es.Growth):
    r: float

    def growth(self, biomass):
        return self.r * biomass**0.5 * 0.5 if biomass > 100 else 0


@dataclass(frozen=True)
class WithMath(es.Growth):
    r: float

    def growth(self, biomass):
        return self.r * math.sqrt(biomass) * 0.5


@dataclass(frozen=True)
class Halved(es.Growth):
    inner: es.Growth

    def growth(self, biomass):
        return self.inner.growth(biomass) / 2


@dataclass(frozen=True)
class Logarithmic(es.Growth):
    floor: float

    def growth(self, biomass):
        return np.log(biomass - self.floor) - 100


def two_stocks(law):
    web = es.FoodWeb()
    web.add(es.Species("a", 400, law(1)), es.Species("b", 144, law(3)))
    return web


@pytest.mark.parametrize("law", [Plain, Branching, WithMath])
def test_any_law_can_be_simulated(law):
    assert es.simulate(two_stocks(law), 1).biomass.loc[1].tolist() == approx([410, 162])


def test_a_plain_numpy_law_has_exact_derivatives():
    year = trace(two_stocks(Plain), free="all")
    theta = ca.SX.sym("theta", len(year.layout.theta))
    after, _ = year.step(year.start(theta), 0, theta)
    slopes = ca.Function("f", [theta], [ca.jacobian(after, theta)])(year.layout.theta).full()
    assert slopes[0, year.layout.slots("a.growth.r")] == approx(10)
    assert slopes[1, year.layout.slots("b.biomass")] == approx(1 + 1.5 / 24)


@pytest.mark.parametrize(("law", "reason"), [(Branching, "np.where"), (WithMath, "np.exp")])
def test_an_untraceable_law_is_named(law, reason):
    with pytest.raises(es.TraceError, match=f"{law.__name__}.growth.*{reason}"):
        trace(two_stocks(law))


def test_a_law_within_a_law_has_paths_too():
    web = one_stock(Halved(es.Logistic(0.5, 1000)), biomass=500, effort=0)
    web = web.with_parameters({"fish.growth.inner.r": 0.8})
    assert es.simulate(web, 1).biomass.loc[1, "fish"] == approx(600)
    assert trace(web).layout.slots("fish.growth.inner.K").size == 1


def test_a_random_stage_is_not_taken_for_a_formula():
    rng = np.random.default_rng(0)
    web = one_stock()
    web.schedule.insert(
        "luck", lambda s: s.with_biomass("fish", s.biomass_of("fish") * rng.random())
    )
    with pytest.raises(es.TraceError, match="random numbers"):
        trace(web)


def test_a_stage_that_reads_a_changed_variable_is_traced_afresh():
    web, cull = one_stock(effort=0), [100]
    web.schedule.insert("cull", lambda s: s.with_biomass("fish", s.biomass_of("fish") - cull[0]))
    for cull[0] in (100, 300):
        year = trace(web)
        assert year.numeric()(year.layout.start(), [0])[0][0] == 1000 - cull[0]


def test_webs_that_differ_only_in_numbers_share_a_trace():
    web = es.catalog.baltic()
    other = web.with_parameters({"trawl.cost": 123, "cod.biomass": 0})
    assert trace(other).step is trace(web).step
    assert trace(web.with_parameters({"trawl.cost": 0})).step is not trace(web).step


@pytest.mark.parametrize("timing", TIMINGS)
def test_derivatives_are_finite_at_zero_stock_and_effort(timing):
    web = one_stock(es.Gompertz(0.5, 100), 0, 0, harvest=es.CobbDouglas(0.2, 0.8), timing=timing)
    web.add(es.Species("seal", 0, es.Mortality(0.1), nonmarket=es.PowerValue(1, 0.5)))
    web.add_predation("seal", "fish", es.RatioDependent(0.5, 2), es.Efficiency(0.2))
    web.substeps = 1
    year = trace(web)
    x = ca.SX.sym("x", 3)
    results = ca.vertcat(*year.step(x, 0, year.layout.theta))
    assert np.isfinite(ca.Function("f", [x], [ca.jacobian(results, x)])([0, 0, 0]).full()).all()


@pytest.mark.parametrize("timing", TIMINGS[:2])
def test_a_nan_names_its_year_stage_and_species(timing):
    web = one_stock(Logarithmic(floor=850), effort=0, timing=timing)
    with pytest.raises(es.SimulationError, match=r'year 2, stage "recruitment".*"fish"'):
        es.simulate(web, 10)


def test_a_nan_is_found_under_continuous_timing_too():
    with pytest.raises(es.SimulationError, match=r'year 1, stage "recruitment".*"fish"'):
        es.simulate(one_stock(Logarithmic(floor=850), effort=0, timing="continuous"), 10)


def test_a_policy_of_ones_own():
    @dataclass(frozen=True)
    class AlternateYears(es.Policy):
        share: float

        def allowed_effort(self, effort, year):
            return effort * self.share if year % 2 else effort

    web = one_stock(effort=10).with_members(AlternateYears("rest", 0.3))
    assert es.simulate(web, 3).effort["boats"].tolist() == approx([10, 3, 10, 3])
    with pytest.raises(es.TraceError, match='policy "rest"'):
        trace(web)


@dataclass(frozen=True, slots=True)
class Careless(es.Growth):
    """It skips the checks in __post_init__, has slots, and changes its argument in place."""

    r: float

    def __post_init__(self):
        assert self.r < 5

    def growth(self, biomass):
        biomass *= self.r
        return biomass


def test_a_careless_law_still_gives_the_right_numbers():
    web = one_stock(Careless(1), biomass=100, effort=0)
    assert es.simulate(web, 2).biomass["fish"].tolist() == [100, 200, 400]
    assert es.simulate(web.with_parameters({"fish.growth.r": 2}), 1).biomass.iloc[1, 0] == 300


def test_laws_whose_numbers_would_be_lost_or_go_stale_are_refused():
    class WithInit(es.Growth):
        def __init__(self, r=0.1):
            self.r = r

        def growth(self, biomass):
            return self.r * biomass

    @dataclass(frozen=True)
    class Derived(Plain):
        half: float = field(init=False, default=0.5)

    with pytest.raises(es.InvalidValueError, match="without __init__"):
        one_stock(WithInit(0.5))
    with pytest.raises(es.InvalidValueError, match="half would go stale"):
        one_stock(Derived(1))


@dataclass(frozen=True)
class Cut(es.Policy):
    by: float

    def allowed_effort(self, effort, year):
        effort -= min(self.by, 100 * effort)
        return effort

    def allowed_catch(self, biomass):
        return np.sqrt(biomass - 500) * 100


def test_a_policy_can_neither_spoil_the_state_nor_make_effort_negative():
    web = one_stock().with_members(es.Fleet("others", 20), Cut("cut", 8))
    run = es.simulate(web, 2)
    assert run.effort.drop_duplicates().values.tolist() == [[0, 12]]
    assert run.capacity.drop_duplicates().values.tolist() == [[5, 20]]
    with pytest.raises(es.SimulationError, match='policy "cut" gave nan'):
        es.simulate(web.with_parameters({"fish.biomass": 400}), 1)


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_stage_runs_once_a_year(timing):
    web, years = one_stock(timing=timing).with_members(es.CatchQuota("tac", 10)), []
    web.schedule.insert("log", lambda state: years.append(state.year) or state)
    es.simulate(web, 3)
    assert years == [0, 1, 2]
