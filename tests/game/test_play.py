"""A year of the game, against Gordon-Schaefer by hand: a boat catches 1% of the stock, at 2."""

from dataclasses import replace

import numpy as np
import pytest
from agreement.webs import on_random_webs, random_web
from pytest import approx

import ecosim as es
from ecosim.engine.time import planned
from ecosim.game.boats import Boats, Gear
from ecosim.game.computer import computer_order
from ecosim.game.grounds import playable, without_boat_costs
from ecosim.game.orders import Order
from ecosim.game.play import Game
from ecosim.game.room import Room
from ecosim.game.rules import Rules
from ecosim.game.sea import Sea


def order(send, buy=0, bid=None):
    return Order([send], [buy], [bid])


def lines(year, team):
    return {line: amounts[team] for line, amounts in year.money.items() if amounts[team]}


def test_the_accounts_of_two_years(game_on):
    game = game_on(idle=0.25)
    game.play([order(2, buy=3), order(1, buy=-1)], Rules())
    first = game.years[0]
    assert lines(first, 0) == approx({"sales": 20, "running": -4, "upkeep": -1, "boats": -30})
    assert lines(first, 1) == approx({"sales": 10, "running": -2, "upkeep": -1.25, "boats": 4})
    assert game.owned.tolist() == [[5], [1]]
    assert game.biomass[1] == approx([970])
    game.play([order(5), order(0)], Rules())
    assert game.cash == approx([-15 * 1.05 + 48.5 - 10 - 2.5, 10.75 * 1.05 - 0.75])
    assert game.wealth - game.cash == approx([20, 4])
    assert game.npv() == approx(-4.25 + 35.25 / 1.05)


def test_a_tax_moves_rent_to_the_state(game_on):
    game = game_on()
    game.play([order(2), order(1)], Rules(taxes={"fish": 0.3}))
    assert game.years[0].money["tax"] == approx([-6, -3])
    assert game.npv() == approx(30 - 6 - 2)
    game.play([order(2), order(1)], Rules())
    assert not game.years[1].money["tax"].any()


def test_a_race_for_a_quota_rewards_the_most_boats(game_on):
    game = game_on(idle=0.25)
    game.play([order(2), order(1)], Rules(quotas={"fish": 15}))
    assert lines(game.years[0], 0) == approx({"sales": 10, "running": -2, "upkeep": -1.25})
    assert game.years[0].catch[:, 0] == approx([10, 5])


def test_itqs_lease_at_the_margin_so_that_boats_add_nothing(game_on):
    game = game_on()
    game.play([order(2), order(0)], Rules(quotas={"fish": 10}, system="equal"))
    assert game.years[0].lease_prices == approx([0.8])
    assert game.years[0].money["leases"] == approx([-4, 4])
    assert game.cash == approx([3, 3])


def test_the_higher_bid_fishes_and_pays_the_marginal_one(game_on):
    game = game_on()
    game.play([order(2, bid=7), order(2, bid=3)], Rules(quotas={"fish": 25}, system="equal"))
    assert game.years[0].catch[:, 0] == approx([20, 5])
    assert game.years[0].money["leases"] == approx([-7.5 * 0.3, 7.5 * 0.3])


@pytest.mark.parametrize(("quota", "catch"), [(100, 20), (0, 0)])
def test_itqs_that_do_not_bind_or_allow_nothing(game_on, quota, catch):
    game = game_on()
    game.play([order(2, bid=0), order(2)], Rules(quotas={"fish": quota}, system="equal"))
    assert game.years[0].catch[:, 0] == approx([catch, catch])
    assert game.years[0].money["leases"] == approx([0, 0])


def test_shares_by_history_are_given_out_once(game_on):
    game, itq = game_on(), Rules(quotas={"fish": 10}, system="history")
    game.play([order(2), order(1)], Rules())
    game.play([order(0), order(2)], itq)
    assert game.shares(itq)["fish"] == approx([2 / 3, 1 / 3])


def test_a_reserve_keeps_boats_in_port_until_it_is_lifted(game_on):
    game = game_on()
    game.play([order(2), order(2)], Rules(reserve=["fleet"]))
    assert game.biomass[1] == approx([1000])
    assert game.standing_order(0, Rules()).send == [2]


def test_each_area_has_its_own_catch_and_a_reserve_spills_over(game_on):
    game = game_on(areas=2)
    game.play([Order([2, 0], [0], [None]), Order([1, 1], [0], [None])], Rules(reserve=["east"]))
    assert game.years[0].catch[:, 0] == approx([20, 10])
    assert game.standing_order(1, Rules(reserve=["east"])).send == [2, 0]
    gap = 30 * np.exp(-2 * 0.3)  # what diffusion leaves of the difference
    west, east = 485 - gap / 2, 485 + gap / 2
    assert game.densities == approx([west / 485, east / 485])
    game.play([Order([1, 0], [0], [None]), Order([0, 1], [0], [None])], Rules())
    assert game.years[1].catch[:, 0] == approx([0.02 * west, 0.02 * east])


def test_a_silent_team_sends_new_boats_and_leaves_laid_up_ones(game_on):
    game = game_on()
    game.play([order(1, buy=3), order(2, buy=-1)], Rules())
    assert [game.standing_order(team, Rules()).send for team in (0, 1)] == [[4], [1]]


def test_surveys_are_unbiased_with_the_stated_error(game_on):
    sea = game_on().sea
    ratios = []
    for _ in range(150):
        ratios.append(sea.survey(0.3)[0] / 1000)
        sea.fish(np.zeros(1))
    assert np.mean(ratios) == approx(1, abs=3 * 0.3 / 150**0.5)
    assert np.std(np.log(ratios)) == approx(0.3, rel=0.2)


@on_random_webs
def test_any_web_plays_as_it_simulates_and_no_money_is_lost(seed):
    web = random_web(seed)
    sea = Sea(playable(web), seed=3)
    game = Game(sea, Boats.of([Gear(f, 18, 10, 4, 0.5, 0) for f in sea.fleets], 3), 3, 0.05)
    for _ in range(4):
        game.play([computer_order(game, team, Rules()) for team in range(3)], Rules())
    efforts = np.array([year.sent.sum(axis=0) for year in game.years]).T
    same = without_boat_costs(planned(sea.web, noisy=True))
    run = es.simulate(same.with_effort(dict(zip(sea.efforts, efforts, strict=True))), 4, seed=3)
    assert np.array(game.biomass) == approx(run.biomass[list(sea.species)].to_numpy(), rel=1e-9)
    earned = [(year.money["sales"] + year.money["running"]).sum() for year in game.years]
    assert earned == approx(run.profit.sum(axis=1).tolist(), rel=1e-9)

    quota = game.years[-1].catch[:, sea.species.index("fish")].sum() / 2
    itq = Rules(quotas={"fish": quota}, system="history")
    game.play([game.standing_order(team, itq) for team in range(3)], itq)
    assert game.years[-1].catch[:, sea.species.index("fish")].sum() <= quota * (1 + 1e-9)
    assert game.years[-1].money["leases"].sum() == approx(0, abs=1e-9)


def test_computer_teams_build_too_many_boats_and_dissipate_the_rent(tmp_path):
    room = Room.open(es.catalog.gordon_schaefer(), tmp_path / "game.json", seed=1)
    room.start()
    while room.record.phase == "playing":
        room.advance(room.turn)
    rent = [year.net_value - year.money["boats"].sum() for year in room.game.years]
    boats = [year.owned.sum() for year in room.game.years]
    assert max(boats) > 3 * boats[0]
    assert min(rent[8:]) < 0.25 * max(rent)


def test_a_fleet_with_capital_sets_the_terms_of_its_boats(tmp_path):
    web = es.catalog.gordon_schaefer()
    fleet = replace(web.fleets["fleet"], cost=0.5, capital=es.Capital(10, 0.1, 3), idle_cost=0.2)
    (gear,) = Room.open(web.with_members(fleet), tmp_path / "game.json").record.fitted.gears
    assert (gear.price, gear.resale, gear.upkeep, gear.idle) == (10, 3, 1, 0.2)
    assert gear.effort == approx(50 * (1 - 0.567617), rel=1e-4)  # after Clark, Clarke & Munro


def test_a_web_that_cannot_make_a_game_is_refused(tmp_path):
    web = es.catalog.gordon_schaefer()
    with pytest.raises(es.InvalidValueError, match="sells for anything"):
        Room.open(web.with_parameters({"fish->fleet.price": 0}), tmp_path / "game.json")
    with pytest.raises(es.LimitError, match="64 grounds"):
        Room.open(web.over(es.grid(np.ones((8, 8)))), tmp_path / "game.json")
    with pytest.raises(es.InvalidValueError, match="patches of its own"):
        Room.open(web.over(["a", "b"]), tmp_path / "game.json", areas=2)
    web.remove("fleet")
    with pytest.raises(es.InvalidValueError, match="no fleet fishes"):
        Room.open(web, tmp_path / "game.json")
    assert not list(tmp_path.iterdir())
