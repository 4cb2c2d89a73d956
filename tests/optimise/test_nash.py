"""The game between fleets."""

import numpy as np
import pytest
from pytest import approx

import ecosim as es


def commons(fleets):
    web = es.FoodWeb("commons")
    web.add(es.Species("fish", biomass=1000, growth=es.Logistic(0.5, 1000)))
    for name in fleets:
        web.add(es.Fleet(name, effort=1, cost=2))
        web.add_fishing(name, "fish", 0.01, price=1)
    return web


def test_baltic():
    game = es.Nash().solve(es.catalog.baltic())
    assert game.converged and game.shadow_prices is None
    assert game.biomass[["herring", "cod"]].tolist() == approx([1_837_328, 411_513], abs=0.6)
    assert game.effort[["passive", "trawl"]].tolist() == approx([114.378, 105.172], abs=5e-4)
    assert game.table["profit"].tolist() == approx([11_742.5, 20_100.7], abs=0.05)


@pytest.mark.parametrize(
    "web", [es.catalog.baltic(), es.catalog.cod_capelin(), es.catalog.young_and_old()]
)
def test_no_fleet_gains_by_leaving(web):
    game = es.Nash().solve(web)
    assert game.converged
    for fleet, effort in game.effort.items():
        for factor in (0.5, 0.98, 1.02, 1.5):
            leaving = {**game.effort, fleet: factor * (effort or 10)}
            profit = es.simulate(game.run.web.with_effort(leaving), 150).profit[fleet].iloc[-1]
            assert profit < game.table["profit"][fleet]


@pytest.mark.parametrize("players", [1, 2, 3, 8])
def test_identical_fleets_play_cournot(players):
    game = es.Nash(starts=1).solve(commons("abcdefgh"[:players]))
    assert game.converged
    assert game.effort.tolist() == approx([40 / (players + 1)] * players, rel=1e-4)


def test_a_coalition_plays_as_one():
    game = es.Nash(coalitions=[["a", "c"]]).solve(commons("abc"))
    assert game.converged
    assert (game.effort[["a", "c"]].sum(), game.effort["b"]) == approx((40 / 3, 40 / 3), rel=1e-4)
    united = es.Nash(coalitions=[["passive", "trawl"]]).solve(es.catalog.baltic())
    assert united.value == approx(32_820.9, abs=0.05)


def test_players_pay_taxes_but_quotas_are_dropped():
    web = commons("ab").with_members(es.EffortTax("fee", rate=2), es.CatchQuota("tac", quota=1))
    game = es.Nash().solve(web)
    assert game.effort.tolist() == approx([10, 10], rel=1e-5) and game.value == approx(40)


def test_a_bounded_player_leaves_more_to_the_other():
    game = es.Nash(max_effort={"a": 4}).solve(commons("ab"))
    assert game.effort.tolist() == approx([4, 18], rel=1e-5)


def test_a_game_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.optimise.nash.ROUNDS", 1)
    with pytest.warns(es.EcosimWarning, match="did not converge"):
        game = es.Nash().solve(commons("ab"))
    assert not game.converged and "NOT CONVERGED" in repr(game)


def test_bad_coalitions():
    with pytest.raises(es.InvalidValueError, match="lists of fleets"):
        es.Nash(coalitions=["a", "b"])
    with pytest.raises(es.InvalidValueError, match='"a" is named twice'):
        es.Nash(coalitions=[["a", "b"], ["a"]])
    with pytest.raises(es.UnknownNameError, match='Did you mean "trawl"'):
        es.Nash(coalitions=[["trawls"]]).solve(es.catalog.baltic())


@pytest.mark.parametrize("starts", [1, None])
def test_a_fleet_does_not_stay_on_a_stock_that_it_has_fished_out(starts):
    # Each yield is F × a stock that is linear in both rates, so each best reply is linear too.
    stocks = np.linalg.inv([[0.000143, 0.000143], [0.0005, 0.001]])
    rates = np.linalg.solve(stocks + np.diag(stocks.diagonal()), stocks @ [0.43, 1.1])
    game = es.Nash(starts=starts).solve(es.catalog.pilchard_anchovy(1))
    assert game.converged
    assert game.effort[["pilchard_fleet", "anchovy_fleet"]].tolist() == approx(rates, rel=1e-4)


def test_a_fleet_may_do_best_to_let_its_by_catch_collapse():
    web = es.FoodWeb("bay")
    web.add(es.Species("fish", biomass=860, growth=es.Logistic(0.122, 1000)))
    web.add(es.Species("skate", biomass=17.5, growth=es.CriticalDepensation(0.1, 31.4, 6.3)))
    web.add(es.Species("ray", biomass=11.5, growth=es.CriticalDepensation(0.1, 14.7, 2.9)))
    for fleet, price in (("a", 1.35), ("b", 1.44)):
        web.add(es.Fleet(fleet, 5, cost=1, cost_exponent=1.2))
        web.add_fishing(fleet, "fish", 0.01, price)
    web.add_fishing("a", "skate", 0.021, price=0.34)
    web.add_fishing("b", "ray", 0.054, price=3)
    game = es.Nash().solve(web)
    assert game.converged
    for effort in (1, 1.5, 2.5, 3.2, 4):
        run = es.simulate(game.run.web.with_effort({"b": effort}), 400)
        assert run.profit["b"].iloc[-1] <= game.table["profit"]["b"]
