"""Consumer surplus, who gets the net value, and utility."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from random_webs import one_stock

import ecosim as es


@dataclass(frozen=True)
class Hyperbola(es.Demand):
    flexibility: float

    def price(self, base, landings):
        return base * landings**-self.flexibility


@dataclass(frozen=True)
class Exponential(es.LinearDemand):
    def price(self, base, landings):
        return base * math.exp(-self.slope * landings)


@pytest.mark.parametrize(
    ("demand", "surplus"),
    [
        (es.LinearDemand(0.004), 0.004 * 50**2 / 2),
        (es.LinearDemand(0.1), 1 * 10 / 2),  # the price is zero from 10 on
        (es.LinearDemand(0), 0),
        (es.IsoelasticDemand(0.5, 200), 200 * (0.5 - 1e-3)),
        (es.IsoelasticDemand(1, 50), 50 * math.log(1e6)),
        (Hyperbola(0.3), 0.3 / 0.7 * 50**0.7),
        (Exponential(0.02), 50 * (1 - 2 / math.e)),
    ],
)
def test_net_value_counts_the_area_under_the_demand_curve(demand, surplus):
    run = es.simulate(one_stock(effort=5, demand=demand), 1)
    assert run.consumer_surplus.loc[0, "fish"] == approx(surplus, rel=1e-8)
    assert run.net_value[0] == approx(run.profit.iloc[0, 0] + surplus, rel=1e-8)


@given(flexibility=st.floats(0.05, 1), low=st.floats(1, 100), ratio=st.floats(1.1, 100))
def test_surplus_changes_rightly_even_where_its_level_is_infinite(flexibility, low, ratio):
    power, log = 1 - flexibility, math.log(ratio)
    change = flexibility * low**power * (math.expm1(power * log) / power if power else log)
    for law in (Hyperbola(flexibility), es.IsoelasticDemand(flexibility, 1)):
        found = law.consumer_surplus(1.0, np.array([low, low * ratio]))
        assert found[1] - found[0] == approx(change, rel=1e-7)


def test_fleets_that_share_a_market_make_one_surplus():
    web = one_stock(effort=5, demand=es.LinearDemand(0.002))
    web.add(es.Fleet("others", 15))
    web.add_fishing("others", "fish", 0.01, price=2, demand=es.LinearDemand(0.002))
    assert es.simulate(web, 1).npv(0, of="consumer_surplus") == approx(0.002 * 200**2 / 2)


def test_value_is_split_among_fleets_consumers_the_state_and_the_environment():
    web = one_stock(effort=5, demand=es.LinearDemand(0.004))
    web = web.with_members(
        replace(web.fleets["boats"], damage=es.PowerDamage(3)),
        replace(web.species["fish"], nonmarket=es.PowerValue(0.002)),
        es.LandingsTax("levy", 0.1),
    )
    run = es.simulate(web, 3)
    assert run.welfare.loc[0].tolist() == approx([40 - 10 - 5, 5, 5, 2 - 15])
    assert run.welfare.sum(axis=1).tolist() == approx(run.net_value.tolist())


@pytest.mark.parametrize(
    ("law", "worth"),
    [
        (None, 40),
        (es.LogUtility(), math.log(40)),
        (es.PowerUtility(1), math.log(40)),
        (es.PowerUtility(2), 1 - 1 / 40),
        (es.PowerUtility(2, floor=50), 1 - 1 / 50 - 10 / 50**2),
        (es.LogUtility(floor=50), math.log(50) - 10 / 50),
        (es.ExponentialUtility(0.025), 40 * (1 - 1 / math.e)),
    ],
)
def test_a_fleet_values_its_profit_by_its_utility(law, worth):
    web = one_stock(effort=5)
    run = es.simulate(web.with_members(replace(web.fleets["boats"], utility=law)), 1)
    assert (run.utility.iloc[0, 0], run.net_value[0]) == approx((worth, 40))


def test_an_owner_with_log_utility_takes_the_share_that_theory_gives():
    # A stock that does not grow is a cake, of which year t gets a share in proportion to 1.1^-t.
    web = es.FoodWeb()
    web.add(es.Species("cake", 100), es.Fleet("boats", 0.1))
    web.add_fishing("boats", "cake", 1, price=1)
    best = es.SoleOwner(4, 0.1, utility=es.LogUtility(), max_effort=1, starts=1).solve(web)
    factors = 1.1 ** -np.arange(4)
    eaten = 100 * factors / factors.sum()
    assert best.run.catch["cake"].tolist() == approx(eaten, rel=1e-4)
    assert best.value == approx(factors @ np.log(eaten))
