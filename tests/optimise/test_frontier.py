"""Value against a floor on a stock."""

import pytest
from pytest import approx

import ecosim as es


def test_the_frontier_of_one_stock_is_its_profit_curve():
    table = es.frontier(es.catalog.gordon_schaefer(), "fish", points=5).table
    stocks = table.index.to_numpy()
    assert stocks == approx([600, 700, 800, 900, 1000], rel=1e-3)
    profit = 0.5 * (stocks - 200) * (1 - stocks / 1000)
    assert table["value"].tolist() == approx(profit, abs=1e-4)
    assert table["loss"].tolist() == approx(80 - profit, abs=1e-4)


def test_a_floor_that_cannot_be_met_has_no_numbers():
    trade = es.frontier(es.catalog.baltic(), "cod", floors=[0, 5e5, 9e5])
    assert trade.table["feasible"].tolist() == [True, True, False]
    assert trade.table["value"][0] == approx(32_820.9, abs=0.05)
    assert trade.table["biomass.cod"][5e5] == approx(5e5)
    assert trade.table["value"].isna()[9e5] and list(trade.solutions) == [0, 5e5]


def test_a_sole_owner_keeps_the_floor_every_year():
    owner = es.SoleOwner(15, 0.035, max_effort=200, starts=1)
    trade = es.frontier(es.catalog.baltic(), "cod", points=3, optimiser=owner)
    assert trade.table["converged"].all() and trade.table["value"].is_monotonic_decreasing
    for floor, solution in trade.solutions.items():
        assert solution.run.biomass["cod"].iloc[1:].min() >= floor * (1 - 1e-6)


def test_bad_requests():
    web = es.catalog.baltic()
    with pytest.raises(es.UnknownNameError, match='Did you mean "cod"'):
        es.frontier(web, "cods")
    with pytest.raises(es.InvalidValueError, match="each floor"):
        es.frontier(web, "cod", floors=[-1])
    with pytest.raises(es.InvalidValueError, match="MSY, MEY or SoleOwner"):
        es.frontier(web, "cod", optimiser=es.Nash())
