"""Calendars, the long run, plans, and going on from a run."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_webs import TIMINGS, one_stock, recipes

import ecosim as es
from ecosim.engine.time import long_run, planned
from ecosim.io.modelfile import from_text, to_text


@dataclass(frozen=True)
class Moratorium(es.Policy):
    until: float

    def allowed_effort(self, effort, year):
        return effort * (year >= self.until)


def test_series_shocks_closures_and_tables_keep_the_calendar():
    web = one_stock(es.Mortality(0), effort=0, first_year=2000)
    web = web.with_effort({"boats": pd.Series([9, 9, 10, 10], index=range(1998, 2002))})
    web.add(es.TimeSeries("fuel", "boats.cost", pd.Series([3, 4], index=[2001, 2002])))
    web.add(es.Shock("spill", "fish.biomass", 2003, 0.5), es.Closure("rest", [2001]))
    run = es.simulate(web, 3)
    assert run.cost["boats"].to_dict() == {2000: 20, 2001: 0, 2002: 40}
    assert run.biomass["fish"].to_dict() == approx({2000: 1000, 2001: 900, 2002: 900, 2003: 405})
    assert list(run.net_value.index) == [2000, 2001, 2002]
    assert run.npv(1.0) == approx(80 + 0 + 50 / 4)
    assert es.simulate(from_text(to_text(web)), 3).table.equals(run.table)


@pytest.mark.parametrize(
    ("first_year", "member", "message"),
    [
        (None, es.Shock("spill", "fish.biomass", 2005, 0.5), "2005.*no calendar"),
        (None, es.Closure("rest", [2005]), "2005.*no calendar"),
        (None, es.TimeSeries("fuel", "boats.cost", pd.Series([3], [1990])), "1990.*no calendar"),
        (2000, es.Shock("spill", "fish.biomass", 5, 0.5), "year 5.*starts in 2000"),
    ],
)
def test_a_year_counted_the_other_way_gets_a_warning(first_year, member, message):
    with pytest.warns(es.EcosimWarning, match=message):
        es.simulate(one_stock(first_year=first_year).with_members(member), 1)


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_continued_run_is_the_rest_of_a_longer_one(timing, data):
    web = data.draw(recipes(timing)).build()
    stock = f"p.{'numbers' if web.species['p'].ages else 'biomass'}"
    web.add(
        es.Shock("spill", stock, 2, 0.7, duration=3),
        es.Noise("tide", stock, 0.2, autocorrelation=0.6),
    )
    for name in web.fleets:
        web.add(es.TimeSeries(f"fuel {name}", f"{name}.cost", [1, 2, 0.5, 1.5, 0.1]))
    whole = es.simulate(web, 6, seed=2)
    later = from_text(to_text(es.simulate(web, 3, seed=2).continued()))
    rest = es.simulate(later, 3, seed=2)
    for name in ("biomass", "weight", "effort", "catch", "profit"):
        expected = getattr(whole, name).loc[3:]
        pd.testing.assert_frame_equal(
            getattr(rest, name), expected, rtol=1e-8, atol=1e-8, check_like=True
        )


def late_webs():
    fished = one_stock(effort=20)
    spilt = fished.copy()
    spilt.schedule.insert(
        "spill", lambda s: s.with_biomass("fish", s.biomass_of("fish") * np.where(s.year, 1, 0.8))
    )
    habitat = fished.with_members(
        es.Variable("reef", 100),
        es.Follow("shelter", "fish.growth.K", "reef", es.PowerDependence(100)),
        es.Shock("storms", "reef.value", 3, 0.5, duration=2),
    )
    series = [es.TimeSeries(n, "fish.growth.K", [1, K]) for n, K in (("z", 500), ("a", 800))]
    return [
        (fished.with_members(Moratorium("ban", 5.0)), 600),
        (spilt, 600),
        (habitat, 150),
        (one_stock(effort=20, biomass=1).with_members(*series), 300),
        (
            one_stock(behaviour=es.OpenAccess(1)).with_members(
                es.TimeSeries("past", "boats.effort", [1, 10])
            ),
            800,
        ),
    ]


@pytest.mark.parametrize(("web", "stock"), late_webs())
def test_the_long_run_is_at_rest_where_a_long_run_ends(web, stock):
    assert es.simulate(web, 150).biomass["fish"].iloc[-1] == approx(stock)
    settled = long_run(web).with_parameters({"fish.biomass": stock})
    assert es.simulate(settled, 2).biomass["fish"].tolist() == approx([stock] * 3)


def test_a_rule_that_cycles_for_ever_has_no_long_run():
    @dataclass(frozen=True)
    class Rotation(es.Policy):
        def allowed_effort(self, effort, year):
            return effort * (year % 25 != 7)

    with pytest.raises(es.InvalidValueError, match='no long run, because "fallow"'):
        es.equilibria(one_stock().with_members(Rotation("fallow")))


def test_nothing_overrules_a_plan():
    @dataclass(frozen=True)
    class Licence(es.Policy):
        def allowed_effort(self, effort, year):
            return np.minimum(effort, 1)

        def tax(self, effort, landings):
            return 3 * effort

    web = one_stock().with_members(
        es.TimeSeries("history", ["boats.effort", "boats.cost"], [7]),
        es.Shock("boom", "boats.effort", 0, 2),
        Licence("licence"),
    )
    run = es.simulate(planned(web, taxed=True).with_effort({"boats": 10}), 1)
    assert [frame["boats"][0] for frame in (run.effort, run.cost, run.tax)] == [10, 70, 30]


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_held_stock_stays_at_its_level_all_year(timing):
    web = es.FoodWeb(timing=timing)
    web.add(es.Species("algae", 10, es.Logistic(3, 10)), es.Species("grazer", 1, es.Mortality(0.5)))
    web.add_predation("grazer", "algae", es.HollingI(0.1), es.Efficiency(0.5))
    web.add(es.TimeSeries("halved", "algae.biomass", [5], hold=True))
    with warnings.catch_warnings(action="error"):
        grazer = es.simulate(web, 10).biomass["grazer"][10]
    yearly = [0.75, 0.5 * 1.25, np.exp(-0.5) + 0.25, np.exp(-0.25)][TIMINGS.index(timing)]
    assert grazer == approx(yearly**10)


def test_a_forced_stock_that_is_not_held_gets_a_warning():
    web = one_stock(timing="continuous").with_members(es.TimeSeries("forced", "fish.biomass", [5]))
    with pytest.warns(es.EcosimWarning, match="hold=True"):
        es.simulate(web, 1)


def test_noise_on_a_zero_is_additive_or_refused():
    web = one_stock().with_members(es.EffortTax("fee", 0))
    with pytest.raises(es.InvalidValueError, match=r"which is 0.*additive=True"):
        web.add(es.Noise("politics", "fee.rate", 2))
    web.add(es.Noise("politics", "fee.rate", 2, additive=True))
    rate = es.simulate(web, 2000, seed=0).tax["boats"] / 5
    assert (rate.mean(), rate.std()) == approx((0, 2), abs=0.15)


def test_going_on_from_a_run_of_no_years_keeps_the_noise():
    noise = es.Noise("sea", "fish.growth", 0.4, autocorrelation=0.5)
    web = es.catalog.gordon_schaefer().with_members(noise)
    again = es.simulate(web, 0, seed=7).continued()
    assert es.simulate(again, 8, seed=7).biomass.equals(es.simulate(web, 8, seed=7).biomass)


def test_the_long_run_drops_a_collapse_with_every_driver_of_it():
    web = es.catalog.gordon_schaefer().with_members(
        es.Collapse("end", below=100, width=0.1), es.TimeSeries("doubt", "end.width", [0.1, 0.2])
    )
    assert es.MSY().solve(web).value == pytest.approx(0.5 * 1000 / 4)
