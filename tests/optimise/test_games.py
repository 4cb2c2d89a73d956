"""The open-loop game and its coalitions, against closed forms."""

import numpy as np
import pytest

import ecosim as es


def shared(*costs, timing="simultaneous"):
    web = es.FoodWeb("shared", timing=timing)
    web.add(es.Species("fish", 1000, es.Logistic(r=0.5, K=1000)))
    for name, cost in zip("abcdefghi", costs, strict=False):
        web.add(es.Fleet(name, effort=5, cost=cost))
        web.add_fishing(name, "fish", catchability=0.01, price=1)
    return web


def test_the_open_loop_steady_state_after_clark_1980():
    game = es.Nash(discount=0.05).solve(shared(2, 3))
    assert game.effort.tolist() == pytest.approx([16.3112, 10.2448], abs=5e-5)
    assert game.biomass["fish"] == pytest.approx(468.879, abs=5e-4)
    assert es.Nash().solve(shared(2, 3)).effort.tolist() == pytest.approx([15, 10], abs=1e-4)


def test_one_coalition_of_all_follows_the_golden_rule():
    game = es.Nash(discount=0.05, coalitions=[["a", "b"]]).solve(shared(2, 3))
    assert game.biomass["fish"] == pytest.approx(567.617, abs=5e-4)


def test_paths_pass_along_the_steady_state_and_pay_their_tax():
    web = shared(1, 2).with_members(es.EffortTax("fee", rate=1))
    game = es.Nash(discount=0.05, years=40).solve(web)
    assert game.converged
    assert game.effort.loc[20].tolist() == pytest.approx([16.3112, 10.2448], rel=5e-3)
    assert game.run.tax.to_numpy() == pytest.approx(game.effort.to_numpy())
    assert game.run.biomass["fish"].iloc[0] == 1000


def test_no_player_gains_by_a_small_change_of_its_path():
    web = shared(2, 3, timing="continuous")
    game = es.Nash(discount=0.05, years=3, smoothing=0).solve(web)
    assert game.converged

    def payoff(efforts, fleet):
        return es.simulate(web.with_effort(efforts), 3).profit[fleet] @ 1.05 ** -np.arange(3)

    for fleet in web.fleets:
        for year in range(3):
            for factor in (0.97, 1.03):
                changed = game.effort.copy()
                changed.loc[year, fleet] *= factor
                assert payoff(changed, fleet) <= payoff(game.effort, fleet)


def test_three_equal_fleets_gain_by_cooperating_but_free_ride():
    result = es.cooperation(shared(2, 2, 2))
    each = {players: 80 * (2 / (players + 1)) ** 2 for players in (1, 2, 3)}  # Cournot's
    assert result.table["alone"].tolist() == pytest.approx([each[3]] * 3, rel=1e-5)
    assert result.table["gain"].tolist() == pytest.approx([each[1] / 3 - each[3]] * 3, rel=1e-4)
    grand = result.coalitions.loc["a + b + c"]
    assert [grand["payoff"], grand["free_riding"]] == pytest.approx([80, 3 * each[2]], rel=1e-5)
    assert list(result.coalitions.index[result.coalitions["stable"]]) == ["none"]


def test_two_fleets_split_the_surplus_equally(tmp_path):
    result = es.cooperation(shared(2, 3))
    alone = np.array([15 * (5 - 2), 10 * (5 - 3)])
    assert result.table["shapley"].tolist() == pytest.approx(alone + (80 - 65) / 2, rel=1e-5)
    assert result.table["payment"].tolist() == pytest.approx([-27.5, 27.5], rel=1e-4)
    assert result.coalitions["stable"].tolist() == [False, True]
    assert {"fleets.csv", "coalitions.csv"} <= {f.name for f in es.export(result, tmp_path)}


@pytest.mark.parametrize(("fleets", "message"), [(1, "two fleets"), (9, "limited to 8")])
def test_too_few_or_too_many_fleets_are_refused(fleets, message):
    with pytest.raises(es.EcosimError, match=message):
        es.cooperation(shared(*[2] * fleets))
