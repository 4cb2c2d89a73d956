"""Textbook models of fisheries economics, held to closed forms and to separate solvers."""

from dataclasses import dataclass

import pytest
from pytest import approx

import ecosim as es


def digits(text):
    """A number that must match to the last digit shown."""
    return approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]), rel=0)


def textbook(*members):
    return es.catalog.gordon_schaefer().with_members(*members)


@pytest.mark.parametrize(
    ("optimiser", "stock"),
    [
        (es.MEY(0.05), "565.682"),
        (es.MEY(), "596.415"),
        (es.MEY(0.05, objective="profit"), "726.698"),
    ],
)
def test_copes_planner_and_monopolist(optimiser, stock):
    web = es.catalog.copes().with_parameters({"fleet.cost": 2, "fish->fleet.demand.slope": 0.008})
    best = optimiser.solve(web)
    assert best.biomass["fish"] == digits(stock)
    assert ("monopolist" in repr(best)) == (optimiser.objective == "profit")


def test_copes_tax_leads_to_the_planners_optimum():
    taxes = es.optimal_taxes(es.catalog.copes(), 0.05, on="landings")
    assert taxes.verified
    assert taxes.policies[0].rate == digits("0.104579")
    assert taxes.target.biomass["fish"] == digits("677.543")
    assert taxes.target.value == digits("106.890")
    assert taxes.run.net_value.iloc[-1] == digits("106.890")
    free = es.simulate(es.catalog.copes(), 300)
    assert free.biomass["fish"].iloc[-1] == digits("639.778")
    assert free.net_value.iloc[-1] == digits("106.225")


def test_a_users_demand_law_gives_the_planner_the_same_stock():
    @dataclass(frozen=True)
    class Line(es.Demand):
        def price(self, base, landings):
            return base - 0.008 * landings

    web = textbook()
    web.remove_link("fish", "fleet")
    web.add_fishing("fleet", "fish", 0.01, 2, demand=Line())
    assert es.MEY(0.05).solve(web).biomass["fish"] == digits("565.682")


def test_clark_clarke_munro_buy_a_fleet_at_once_and_then_nothing_for_years():
    web = textbook(es.Fleet("fleet", 5, 0.5, capital=es.Capital(10, 0.1)))
    golden = es.MEY(0.05).solve(web)
    assert golden.biomass["fish"] == digits("567.617")
    assert golden.run.investment.loc[0, "fleet"] == approx(golden.effort["fleet"])
    plan = es.SoleOwner(40, 0.05, keep_stocks=golden.biomass, starts=1).solve(web)
    bought = plan.run.investment["fleet"] / 10
    assert plan.converged and plan.value >= 1635
    assert plan.biomass["fish"] >= golden.biomass["fish"]
    assert bought[0] == approx(30, abs=3)
    assert bought[1:4].tolist() == approx([0] * 3, abs=1e-4)
    assert (plan.run.effort <= plan.run.capacity).all(axis=None)


def test_a_tax_leads_open_access_with_capital_to_the_golden_rule():
    taxes = es.optimal_taxes(es.catalog.clark_clarke_munro(), 0.05)
    assert taxes.verified
    assert taxes.policies[0].rate == approx(0.01 * 567.617 - 2, abs=5e-6)


def whales():
    web = es.FoodWeb()
    web.add(es.Species("whale", 1000, es.Logistic(0.05, 1000)), es.Fleet("fleet", 5, 0.3))
    web.add_fishing("fleet", "whale", 1, 1, harvest=es.CobbDouglas(stock_elasticity=0))
    return web


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")  # a constant catch is unstable
@pytest.mark.parametrize(("discount", "stock", "price"), [(0.03, 200, 0.721), (0, 500, 0.7)])
def test_clark_keeps_a_stock_that_grows_at_the_discount_rate(discount, stock, price):
    best = es.MEY(discount).solve(whales())
    assert (best.biomass["whale"], best.shadow_prices["whale"]) == approx((stock, price))


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")
def test_clark_takes_every_whale_at_a_higher_discount_rate():
    best = es.SoleOwner(80, 0.06, max_effort=50, starts=1).solve(whales())
    assert best.converged and best.run.biomass.loc[40, "whale"] < 1e-3


@dataclass(frozen=True)
class LinearQuota(es.Policy):
    def allowed_catch(self, biomass):
        return 10 + 0.2 * biomass


@pytest.mark.parametrize(
    "costs", [{"cost": 2, "capital": es.Capital(5, 0.1)}, {"cost": 2.5, "idle_cost": 0.5}]
)
def test_homans_and_wilen_idle_capacity_eats_the_rent_of_a_quota(costs):
    web = textbook(es.Fleet("fleet", 5, behaviour=es.OpenAccess(0.1), **costs), LinearQuota("tac"))
    expected = [digits("564.575"), digits("158.745"), digits("21.771")]
    run = es.simulate(web, 400)
    assert [table.iloc[-1, 0] for table in (run.biomass, run.capacity, run.effort)] == expected
    (point,) = (point for point in es.equilibria(web) if point.stable)
    assert [point.biomass["fish"], point.capacity["fleet"], point.effort["fleet"]] == expected


def test_hannesson_culls_the_predator_at_a_loss():
    web = es.FoodWeb()
    web.add(es.Species("prey", 60, es.Logistic(1, 100)))
    web.add(es.Species("predator", 10, es.Logistic(0.5, 20)))
    web.add_predation("predator", "prey", es.HollingI(0.02), es.Efficiency(0.1))
    for stock, price, cost in (("prey", 1, 0.1), ("predator", 0.2, 0.05)):
        web.add(es.Fleet(f"{stock} fleet", 10, cost))
        web.add_fishing(f"{stock} fleet", stock, 0.01, price)
    best = es.MEY(0.05).solve(web)
    assert best.biomass.tolist() == [digits("52.0783"), digits("0.409948")]
    assert best.table.loc["predator fleet", "profit"] == digits("-2.92085")
