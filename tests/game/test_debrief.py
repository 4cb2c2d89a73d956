"""The yardsticks and the score."""

import io

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize

import ecosim as es
from ecosim.game import yardsticks
from ecosim.game.debrief import CLASS, Debrief
from ecosim.game.grounds import playable
from ecosim.game.nash import nash_effort
from ecosim.game.orders import Order
from ecosim.game.rules import Rules
from ecosim.game.slides import slides, workbook


def held(game, years, boats=2):
    """Each team goes at once to this many boats, and keeps them at sea."""
    for _ in range(years):
        game.play([Order([n], [boats - n], [None]) for n in game.owned[:, 0]], Rules())
    return game


@pytest.mark.parametrize("teams", [1, 2, 6, 40])
def test_nash_meets_the_open_loop_condition(teams):
    def gain(effort):
        stock = 1000 * (1 - effort / 50)
        price = 0.01 * effort / teams / (0.05 + 0.5 * stock / 1000)  # of a fish, to one team
        return 0.01 * stock * (1 - price) - 2 - 1

    web = playable(es.catalog.gordon_schaefer())
    found = nash_effort(web, teams, 0.05, np.ones(1), np.array([20.0]))
    assert found == approx([brentq(gain, 0, 49)], rel=1e-4)


def test_nash_leaves_a_dearer_gear_in_port():
    web = es.catalog.gordon_schaefer()
    web.add(es.Fleet("other", cost=3))
    web.add_fishing("other", "fish", 0.01, price=1)
    found = nash_effort(playable(web), 10**6, 0.05, np.ones(2), np.full(2, 10.0))
    assert found == approx([35, 0], rel=1e-4)


def test_nash_fishes_alike_areas_alike():
    web = es.catalog.young_and_old()
    whole = nash_effort(playable(web), 6, 0.05, np.array([4, 1.7]), np.array([40.0, 4]))
    thirds = nash_effort(
        playable(web, 3), 6, 0.05, np.repeat([4, 1.7], 3), np.repeat([40 / 3, 4 / 3], 3)
    )
    assert thirds == approx(np.repeat(whole, 3) / 3, rel=1e-3)


def test_open_access_ends_where_a_boat_just_pays(game_on):
    game = yardsticks.open_access(held(game_on(), 250))
    assert game.biomass[-1] == approx([(2 + 0.5 + 0.05 * 10) / 0.01], rel=0.02)


def test_the_sole_owner_matches_a_plan_found_from_the_rules_written_out(game_on):
    years = 12

    def simulate(plan):
        stock, boats, npv, spare = 1000.0, 4.0, 0.0, []
        for t, (sent, bought, sold) in enumerate(plan.reshape(years, 3)):
            catch = 0.01 * sent * stock
            costs = 2 * sent + 0.5 * boats + 0.25 * (boats - sent) + 10 * bought - 4 * sold
            npv, spare = npv + (catch - costs) / 1.05**t, [*spare, boats - sent]
            stock, boats = stock + 0.5 * stock * (1 - stock / 1000) - catch, boats + bought - sold
        return npv, [*spare, boats]

    best = minimize(
        lambda plan: -simulate(plan)[0] / 100,
        np.ones(3 * years),
        method="SLSQP",
        bounds=[(0, 90), (0, 20), (0, 90)] * years,
        constraints={"type": "ineq", "fun": lambda plan: simulate(plan)[1]},
        options={"maxiter": 500, "ftol": 1e-10},
    )
    found = yardsticks.best_plan(yardsticks._afresh(held(game_on(idle=0.25), 1)), years)
    assert found.value == approx(-100 * best.fun, rel=1e-4)


def test_what_the_owner_leaves_is_worth_the_rest_of_its_plan_on_the_same_shocks(game_on):
    weather = es.Noise("weather", "fish.growth", 0.4, autocorrelation=0.5)
    played = held(game_on(es.catalog.gordon_schaefer().with_members(weather)), 5)
    whole = yardsticks.best_plan(yardsticks._afresh(played), 5 + yardsticks.AFTERMATH).value
    owner = yardsticks.sole_owner(played)
    rest = yardsticks.best_plan(owner, yardsticks.AFTERMATH).value
    assert owner.npv() + rest / 1.05**5 == approx(whole, rel=1e-4)


def test_the_score_charges_for_emptying_the_sea_at_the_end(game_on):
    steady = Debrief(held(game_on(), 10, boats=11), ["a", "b"]).table
    raided = held(held(game_on(), 8, boats=11), 1, boats=45)
    raided.play([Order([45], [-45], [None])] * 2, Rules())
    greedy = Debrief(raided, ["a", "b"]).table
    assert steady["score"]["Sole owner"] == approx(1)
    assert 1 > steady["score"][CLASS] > 0.9 > steady["score"]["Open access"]
    assert 1 > steady["score"]["Nash"] > steady["score"]["Open access"]
    assert greedy["score"][CLASS] < 0.5 < greedy["npv"][CLASS] / greedy["npv"]["Sole owner"]


def test_a_class_that_copies_a_yardstick_meets_the_same_shocks(game_on):
    web = es.catalog.gordon_schaefer().with_members(es.Noise("weather", "fish.growth", 0.5))
    other = yardsticks.open_access(held(game_on(web), 6))
    copy = game_on(web)
    for year, after in zip(other.years, [*other.years[1:], other], strict=True):
        halves = (year.sent[0] / 2, (after.owned - year.owned)[0] / 2)
        copy.play([Order(*halves, [None])] * 2, Rules())
    assert np.array(copy.biomass) == approx(np.array(other.biomass))
    assert copy.npv() == approx(other.npv())
    assert other.biomass[-1] != approx(yardsticks.open_access(held(game_on(), 6)).biomass[-1])


def test_names_stay_text_and_a_failed_search_gives_no_score(game_on, monkeypatch):
    def fail(*_):
        raise es.ConvergenceError("it gave up.")

    monkeypatch.setattr(yardsticks, "best_plan", fail)
    names = ["<img src=x>", "=1+1"]
    debrief = Debrief(held(game_on(), 2), names)
    assert debrief.table["score"].isna().all()
    page = slides(debrief)
    assert "Sole owner is left out: it gave up." in page
    assert "<img src=x>" not in page and "&lt;img src=x&gt;" in page
    cells = openpyxl.load_workbook(io.BytesIO(workbook(debrief)))["teams"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
