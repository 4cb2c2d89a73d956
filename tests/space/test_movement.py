import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

import ecosim as es


def inert(timing="simultaneous", seasons=1):
    web = es.FoodWeb(timing=timing, seasons=seasons)
    web.add(es.Species("fish", 0))
    return web


def aged(**options):
    web = es.FoodWeb(timing="baranov")
    ages = {"numbers": [90, 60, 30], "weight": [1, 2, 3], "maturity": [0, 1, 1], "mortality": 0}
    recruitment = es.BevertonHolt(100, 50)
    web.add(es.Species.from_ages("fish", first_age=1, recruitment=recruitment, **ages, **options))
    return web


def after(web, years=1, frame="biomass"):
    return es.simulate(web, years).by_patch(frame)["fish"].iloc[-1]


@pytest.mark.parametrize("seasons", [1, 5])
@pytest.mark.parametrize("timing", ["simultaneous", "sequential", "baranov", "continuous"])
def test_diffusion_has_its_closed_form_whatever_the_step(timing, seasons):
    web = inert(timing, seasons).over(["a", "b"], es.Diffusion(0.7))
    stocks = after(web.with_parameters({"fish@a.biomass": 100}))
    assert stocks["b"] == approx(50 * (1 - math.exp(-1.4)), rel=1e-5)
    assert stocks.sum() == approx(100, rel=1e-13)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from([2, 7, 230]), st.floats(-3, 6), st.floats(-3, 3), st.integers(0, 99))
def test_movement_conserves_fish_and_keeps_them_positive(count, log_rate, strength, seed):
    random, graph = np.random.default_rng(seed), nx.cycle_graph(count)
    for key in ("area", "habitat"):
        nx.set_node_attributes(graph, dict(enumerate(random.uniform(0.2, 5, count))), key)
    web = inert().over(graph, es.Taxis(10**log_rate, strength))
    stocks = after(web.with_parameters({"fish@0.biomass": 100}))
    assert stocks.sum() == approx(100, rel=1e-11)
    assert stocks.min() >= 0
    assert stocks["1"] > 0


def test_many_patches_follow_the_matrix_exponential():
    graph = nx.grid_2d_graph(15, 15)
    web = inert().over(graph, es.Diffusion(1.5)).with_parameters({"fish@0,0.biomass": 1})
    exact = expm(-1.5 * nx.laplacian_matrix(graph).toarray())[:, 0]
    assert after(web).to_numpy() == approx(exact, abs=1e-11)


def test_taxis_settles_in_proportion_to_a_power_of_habitat():
    web = inert().over(es.grid([[1, 2], [np.nan, 3]]), es.Taxis(50, strength=2))
    assert after(web.with_parameters({"fish.biomass": 14})).tolist() == approx([1, 4, 9])


def test_a_law_of_ones_own_may_branch():
    @dataclass(frozen=True)
    class Uphill(es.Movement):
        speed: float

        def leaving(self, habitat, next_habitat, distance):
            return self.speed / distance if next_habitat > habitat else 0.0

    web = inert().over(es.grid([[1, 3]], spacing=2), Uphill(1))
    assert after(web.with_parameters({"fish.biomass": 4}))["0,0"] == approx(math.exp(-0.5))


def test_a_matrix_moves_the_ages_that_take_part():
    matrix = pd.DataFrame([[1, 0], [0.4, 0.6]], ["b", "a"], ["b", "a"])
    web = aged().over(["a", "b"], es.Connectivity(matrix, share={1: 1.0}))
    numbers = after(web, frame="numbers")
    assert numbers[2].tolist() == approx([27, 63])
    assert numbers[3].tolist() == approx([45, 45])


@pytest.mark.parametrize(
    ("larvae", "spawners"),
    [
        (None, [210, 0]),
        (es.Pooled(), [105, 105]),
        (es.Connectivity([[0.2, 0.8], [0, 1]]), [42, 168]),
    ],
)
def test_larvae_disperse_before_they_compete(larvae, spawners):
    web = aged().over(["a", "b"], larvae=larvae)
    web = web.with_parameters(
        {"fish@b.numbers": 0, "fish[2]@a.numbers": 60, "fish[3]@a.numbers": 30}
    )
    assert after(web, frame="numbers")[1].tolist() == approx([50 * s / (25 + s) for s in spawners])


def test_migration_has_its_season():
    web = inert(seasons=2).over(["a", "b"], es.Diffusion(es.BySeason([0, 1.4])))
    run = es.simulate(web.with_parameters({"fish@a.biomass": 100}), 2).in_patch("b")
    assert run.by_season.biomass["fish"].tolist()[:3] == approx([0, 0, 50 * (1 - math.exp(-1.4))])


def test_fish_take_their_weight_with_them():
    web = aged(increment=[1, 0, 0]).over(["a", "b"], es.Pooled())
    assert after(web.with_parameters({"fish[1]@a.weight": 2}), frame="weight")[
        2
    ].tolist() == approx([1.5, 1.5])


def test_a_sweep_of_the_rate_is_exact():
    web = inert().over(["a", "b"], es.Diffusion(0.7)).with_parameters({"fish@a.biomass": 100})
    web.add(es.Fleet("boats"))
    web.add_fishing("boats", "fish", 1, 1)
    web = web.with_effort({"boats@b": 0.25})
    rates = np.array([0, 0.3, 40])
    swept = es.sweep(web, {"fish.movement.rate": rates}, years=2, progress=False)
    assert swept["npv"].to_numpy() == approx(25 * (1 - np.exp(-2 * rates)), abs=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: es.Connectivity([[0.7, 0.4], [0, 1]]), "would create fish"),
        (lambda: es.Connectivity([[1, 0]]), "square"),
        (lambda: inert().over(["a"], es.Connectivity({("a", "z"): 1})), '"z"'),
        (lambda: inert().over(["a"], es.Connectivity(np.eye(2))), "2 rows"),
        (lambda: inert().over(["a"], larvae=es.Pooled()), "no larvae"),
        (lambda: inert().over(["a"], {"cod": es.Pooled()}), '"cod"'),
        (lambda: inert().over(["a"], es.Pooled(season=1)), "season 1"),
        (lambda: inert().over(["a.b"]), "needs a name"),
        (lambda: inert().over(["north"]).add(es.Reserve("r", ["nort"])), '"north"'),
        (lambda: inert().over(["north"]).with_parameters({"fish@nort.biomass": 1}), '"north"'),
        (lambda: inert().add(es.Reserve("r", ["a"])), "web.over"),
        (lambda: es.grid(np.ones((200, 200))), "limit is 20,000"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(es.EcosimError, match=message):
        make()
