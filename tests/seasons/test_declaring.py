"""Values by season in paths, files, sweeps, fits and commands, and the errors for wrong ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from agreement.webs import on_random_webs, random_web
from matplotlib.figure import Figure
from pytest import approx
from seasons.test_years import cohorts, pool
from vessel_webs import fishery

import ecosim as es
from ecosim.io.modelfile import from_text, to_text
from ecosim.web.checks import is_starting_value

THREE = es.BySeason([1, 2, 3])


def changed_to_three_seasons():
    web = pool(r=es.BySeason([1, 2]))
    web.seasons = 3
    es.simulate(web, 1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: es.FoodWeb(seasons=0), "seasons must be a whole number of at least 1"),
        (lambda: es.FoodWeb(seasons=1000), "the limit is 366"),
        (lambda: pool(r=THREE), '"fish.growth.r" has 3 values by season, but the web has 2'),
        (lambda: pool(price=THREE), '"fish->boats.price" has 3 values'),
        (lambda: pool(effort=THREE, seasons=1), '"boats.effort" has 3 values.*seasons=3'),
        (lambda: pool().with_parameters({"boats.cost": THREE}), '"boats.cost" has 3 values'),
        (changed_to_three_seasons, "has 2 values by season, but the web has 3"),
        (lambda: pool().add(es.Closure("ban", seasons=[2])), "names season 2.*seasons 0 to 1"),
        (lambda: es.Closure("ban"), "needs years, seasons or both"),
        (lambda: cohorts(spawning_season=4), "names season 4"),
        (lambda: cohorts(spawning_season=1, lag=0), "Set lag to 1"),
        (lambda: es.Species("fish", 1, spawning_season=1), "is a pool"),
        (lambda: pool(seasons=3).add(es.Species("cod", THREE)), "only where the run starts"),
        (lambda: es.Logistic(0.5, K=es.BySeason([1, -1])), "K must be above 0"),
        (lambda: es.BySeason(0.5), "needs a list"),
        (lambda: es.equilibria(pool("continuous"), dynamics="ode"), "has seasons"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(es.EcosimError, match=message):
        mistake()


def test_values_by_season_and_age_have_paths_and_are_saved():
    web = cohorts(seasons=2, spawning_season=1, mortality=es.BySeason([0.1, 0.3]))
    web.add(es.Fleet("boats", es.BySeason([3, 1])), es.Closure("ban", seasons=0))
    web.add_fishing("boats", "cod", es.BySeason([[0, 0.1, 0.2], 0.05]))
    web.schedule.insert("patrol", every_season=True)
    web = web.with_parameters({"cod->boats.catchability[2]": 0.4, "cod.mortality[s1]": 0.5})
    loaded = from_text(to_text(web))
    numbers = loaded.parameters()
    assert numbers.filter(like="catchability").tolist() == [0, 0.4, 0.2, 0.05]
    assert numbers.filter(like="[3].mortality").tolist() == [0.1, 0.5]
    assert loaded.schedule.every_season == ("patrol",)
    assert es.simulate(loaded, 3).table.equals(es.simulate(web, 3).table)


@on_random_webs
def test_equal_values_by_season_change_nothing_and_seasons_add_up(seed):
    web = random_web(seed, without=["seasons", "fishing_season"])
    web.seasons = 2
    fixed = (*web.policies, "ling")  # a quota by season is a limit on each; stanzas refuse it
    equal = {
        path: es.BySeason([value, value])
        for path, value in web.parameters().items()
        if not is_starting_value(web, path) and not path.startswith(fixed)
    }
    plain, run = (es.simulate(each, 3, seed=1) for each in (web, web.with_parameters(equal)))
    assert run.table["value"].tolist() == approx(plain.table["value"].tolist()), web.name
    for name in ("catch", "revenue", "flows"):
        assert np.allclose(getattr(run.by_season, name).groupby("year").sum(), getattr(run, name))


def test_one_season_gives_the_same_bits():
    web = es.catalog.cod_capelin()
    once = web.with_parameters({"cod.mortality": es.BySeason([0.2])})
    plain = es.simulate(web.with_parameters({"cod.mortality": 0.2}), 5)
    assert es.simulate(once, 5).table.equals(plain.table)
    assert plain.by_season.catch.droplevel("season").equals(plain.catch)


def test_a_figure_shows_the_last_years_season_by_season():
    run = es.simulate(pool(effort=es.BySeason([80, 20])), 3)
    biomass, effort, catch, _ = es.plot(run.by_season, last=1, figure=Figure()).axes
    assert biomass.lines[0].get_ydata() == approx(1000 * np.exp([-1, -1.4, -1.5]))
    assert effort.lines[0].get_xydata().tolist() == [[2, 80], [2.5, 20], [3, 20]]
    assert "/season" in catch.get_ylabel()


def test_sweeps_and_fits_reach_one_season():
    web = pool("simultaneous", effort=20, price=es.BySeason([1, 2]), r=es.BySeason([0.9, 0]))
    swept = es.sweep(web, {"fish->boats.price[s1]": [0, 1]}, years=1, progress=False)
    assert swept["npv"].tolist() == approx([100, 100 + 0.1 * (1000 + 225 - 100)])
    data = es.simulate(web, 8).biomass.add_suffix(".biomass").reset_index()
    found = es.fit(web.with_parameters({"fish.growth.r[s0]": 0.5}), data, ["fish.growth.r[s0]"])
    assert found.estimates.iloc[0] == approx(0.9, rel=1e-5)


def test_spawners_per_recruit_are_counted_in_the_spawning_season():
    web = cohorts(spawning_season=2)
    web.add(es.Fleet("boats", 1))
    web.add_fishing("boats", "cod", 0.1, 1)
    curve = es.reference_points(web).per_recruit
    s = np.exp(-0.4)
    expected = (2 * s + 3 * s**2 / (1 - s)) * np.exp(-0.2)
    assert curve["spawners_per_recruit"].iloc[0] == approx(expected)


@pytest.mark.parametrize("quota", ["shared", "tradable"])
def test_vessels_keep_a_closed_season_and_their_books_add_up(quota):
    web = fishery(tac=60, quota=quota, count=60)
    web.seasons = 2
    web.add(es.Closure("ban", seasons=[0]))
    fleet = replace(web.fleets["fleet"], cost=es.BySeason([5, 2]), idle_cost=0.1)
    run = es.simulate(web.with_members(fleet), 3, seed=1)
    assert run.by_season.catch["fish"].tolist() == approx([0, 60] * 3, rel=1e-6)
    books = run.reports["vessel_years"].groupby("year")["profit"].sum()
    pd.testing.assert_series_equal(books, run.profit["fleet"], check_names=False)
