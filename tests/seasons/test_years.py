"""What a year with seasons does to stocks, quotas and money, against closed forms."""

from dataclasses import dataclass, replace

import mesa
import numpy as np
import pytest
from pytest import approx

import ecosim as es
from ecosim.engine import trace

DISCRETE = ("simultaneous", "sequential", "baranov")
TIMINGS = (*DISCRETE, "continuous")


def pool(timing="baranov", seasons=2, r=0.0, effort=50, cost=0, price=1, **link):
    web = es.FoodWeb(timing=timing, seasons=seasons)
    web.add(es.Species("fish", 1000, es.Logistic(r, 2000)), es.Fleet("boats", effort, cost))
    web.add_fishing("boats", "fish", 0.01, price, **link)
    return web


def cohorts(timing="baranov", seasons=4, **fields):
    web = es.FoodWeb(timing=timing, seasons=seasons)
    fields = {"weight": [1, 2, 3], "mortality": 0.4, "maturity": [0, 1, 1], "lag": 1} | fields
    fields["recruitment"] = es.BevertonHolt(500, 100)
    web.add(es.Species.from_ages("cod", first_age=1, numbers=[100, 50, 20], **fields))
    return web


@pytest.mark.parametrize("timing", TIMINGS)
def test_effort_is_a_yearly_rate_in_each_season(timing):
    run = es.simulate(pool(timing, effort=es.BySeason([80, 20]), cost=2), 1)
    left = np.exp(-0.5) if timing in ("baranov", "continuous") else (1 - 0.4) * (1 - 0.1)
    assert run.biomass["fish"][1] == approx(1000 * left)
    assert run.profit["boats"][0] == approx(1000 * (1 - left) - 2 * 50)
    assert run.effort["boats"].tolist() == approx([50, 50])


@pytest.mark.parametrize("timing", DISCRETE)
@pytest.mark.parametrize("mortality", [0.4, es.BySeason([1, 0.2, 0.2, 0.2])])
def test_fish_survive_as_in_one_season_and_age_once(timing, mortality):
    numbers = es.simulate(cohorts(timing, mortality=mortality), 1).numbers["cod"].loc[1]
    assert numbers.tolist() == approx([500 * 160 / 260, 100 * np.exp(-0.4), 70 * np.exp(-0.4)])


def test_dividing_a_year_of_constant_rates_changes_no_result():
    def run(seasons):
        web = cohorts(seasons=seasons, lag=2)
        web.add(es.Fleet("boats", 3, 2, es.OpenAccess(0.01)), es.LandingsTax("levy", 0.1))
        web.add_fishing("boats", "cod", 0.1, 1, discard=[0.5, 0, 0])
        return es.simulate(web, 5).tables()

    seasonal = run(5)
    for name, frame in run(1).items():
        assert seasonal[name].to_numpy() == approx(frame.to_numpy()), name


@pytest.mark.parametrize("lag", [1, 2])
def test_spawners_are_those_of_the_spawning_season(lag):
    weight = es.BySeason([[1, 2, 3], [1, 2, 3], [1, 4, 6], [1, 2, 3]])
    run = es.simulate(cohorts(spawning_season=2, weight=weight, lag=lag), lag)
    spawners = 320 * np.exp(-0.2)
    assert run.numbers["cod", 1][lag] == approx(500 * spawners / (100 + spawners))
    assert run.biomass["cod"][0] == 260


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_quota_is_used_up_through_the_seasons(timing):
    web = pool(timing, seasons=4)
    web.add(es.CatchQuota("tac", 150))
    run = es.simulate(web, 2)
    first = 1000 * (1 - np.exp(-0.125)) if timing in ("baranov", "continuous") else 125
    assert run.by_season.catch["fish"][0].tolist() == approx([first, 150 - first, 0, 0], abs=1e-6)
    assert (run.catch["fish"] <= 150).all()


def test_a_quota_by_season_limits_each_season():
    web = pool(seasons=4)
    web.add(es.CatchQuota("tac", es.BySeason([0, 200, 0, 40])))
    catch = es.simulate(web, 1).by_season.catch["fish"]
    assert catch.tolist() == approx([0, 50, 0, 10], abs=1e-9)


def test_a_closure_may_name_years_and_seasons():
    web = pool(seasons=4).with_parameters({"boats.idle_cost": 2})
    web.add(es.Closure("ban", seasons=[3]), es.Closure("spill", [1], seasons=[0, 1]))
    run = es.simulate(web, 2)
    assert run.by_season.effort["boats"].tolist() == [50, 50, 50, 0, 0, 0, 50, 0]
    assert run.effort["boats"].tolist() == [37.5, 12.5, 37.5]
    assert run.cost["boats"].tolist() == [25, 75]


def test_a_collapse_is_judged_as_the_year_opens():
    web = pool()
    web.add(es.Collapse("end", below=900, penalty=70))
    assert es.simulate(web, 2).net_value.tolist() == approx([1000 * (1 - np.exp(-0.5)), -70])


def test_prices_and_costs_see_the_seasons_yearly_rates():
    web = pool("simultaneous", effort=es.BySeason([20, 0]), cost=0.1, demand=es.LinearDemand(1e-3))
    run = es.simulate(web.with_parameters({"boats.cost_exponent": 2}), 1)
    assert run.revenue["boats"][0] == approx(100 * (1 - 1e-3 * 200))
    assert run.cost["boats"][0] == approx(0.1 * 20**2 / 2)


def test_fleets_invest_once_a_year_on_the_years_profit():
    web = pool(seasons=3, cost=es.BySeason([1, 2, 6]))
    web = web.with_members(replace(web.fleets["boats"], behaviour=es.OpenAccess(0.01)))
    profit = 1000 * (1 - np.exp(-0.5)) - 3 * 50
    assert es.simulate(web, 1).capacity["boats"][1] == approx(50 + 0.01 * profit)


def test_drivers_act_on_one_season_or_on_all():
    web = pool(price=es.BySeason([1, 2]), timing="simultaneous", effort=20)
    web.add(es.TimeSeries("festival", "fish->boats.price[s1]", [5]))
    web.add(es.Shock("boom", "fish->boats.price", year=0, factor=2))
    assert es.simulate(web, 1).revenue["boats"][0] == approx(2 * (100 + 5 * 90))


def test_follow_reads_the_state_as_each_season_opens():
    web = pool("simultaneous", effort=20)
    web.add(es.Follow("scarcity", "fish->boats.price", "fish", es.PowerDependence(1000, -1)))
    assert es.simulate(web, 1).revenue["boats"][0] == approx(200)


@dataclass(frozen=True)
class Farm(es.Process):
    decay: float

    def rates(self, state):
        return {"feed": state.catch_of("fish") - self.decay * state.value_of("feed")}


def test_a_process_sees_each_seasons_variables_and_rate_of_catch():
    web = pool("simultaneous", effort=20)
    web.add(es.Variable("feed", 10), Farm("farm", es.BySeason([0, 1])))
    assert es.simulate(web, 1).variables["feed"][1] == approx((10 + 100) / 2 + 90)


def test_migration_has_its_seasons():
    web = es.FoodWeb(timing="continuous", seasons=2)
    web.add(es.Species("river", 100), es.Species("sea", 0))
    web.add(es.Transfer("smolts", "river", "sea", es.BySeason([2, 0])))
    assert es.simulate(web, 1).biomass["sea"][1] == approx(100 * (1 - np.exp(-1)), rel=1e-4)


@pytest.mark.parametrize("timing", ["baranov", "continuous"])
def test_fish_move_between_patches_in_their_season(timing):
    web = pool(timing, effort=es.BySeason([0, 100]))
    web = web.over(["a", "b"], movement={"fish": es.Diffusion(es.BySeason([1, 0]))})
    web = web.with_parameters({"fish@a.biomass": 1000, "fish@b.biomass": 0})
    run, moved = es.simulate(web, 1), 500 * (1 - np.exp(-1))
    assert run.by_season.by_patch("biomass")["fish", "b"].tolist() == approx([0, moved], rel=1e-4)
    catch = run.in_patch("b").by_season.catch["fish"]
    assert catch.tolist() == approx([0, moved * (1 - np.exp(-0.5))], rel=1e-4)
    trace(web)  # which checks itself against NumPy


@pytest.mark.parametrize(("every_season", "left"), [(False, 990), (True, 940)])
def test_a_stage_runs_once_a_year_unless_it_asks_for_every_season(every_season, left):
    def spill(state):
        return state.with_biomass("fish", state.biomass_of("fish") - 10 * (1 + state.season))

    web = pool(seasons=3, effort=0)
    web.schedule.insert("spill", spill, before="fishing", every_season=every_season)
    assert es.simulate(web, 1).biomass["fish"][1] == left
    year = trace(web)
    assert year.numeric()(year.layout.start(), np.zeros(1))[0][0] == left


def test_agents_act_in_each_season_through_a_stage():
    seen = []

    class Warden(mesa.Agent):
        def before_fishing(self):
            seen.append("year")

        def patrol(self):
            seen.append(self.model.state.season)
            self.model.fleets["boats"].effort = 100 * self.model.state.season

    web = pool()
    web.schedule.insert("patrol", before="fishing", every_season=True)
    web.add_agent(Warden)
    run = es.simulate(web, 1)
    assert seen == ["year", 0, 1]
    assert run.by_season.catch["fish"].tolist() == approx([0, 1000 * (1 - np.exp(-0.5))])


@pytest.mark.parametrize("timing", ["baranov", "continuous"])
def test_a_trace_holds_one_season_however_many_there_are(timing):
    def written(function):
        return sum(part.n_instructions() for part in function.find_functions())

    few, many = (trace(pool(timing, n, r=0.5), for_runs=True).step for n in (8, 48))
    assert 0 < written(many) <= written(few)
