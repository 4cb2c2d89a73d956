"""MSY and MEY against closed forms and the published models."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optimise.small_webs import one_stock
from pytest import approx

import ecosim as es


def golden_stock(r, K, break_even, rate):
    """Clark's (1976) formula."""
    share = break_even / K + 1 - rate / r
    return K / 4 * (share + np.sqrt(share**2 + 8 * break_even * rate / (r * K)))


def fractions(solution):
    return (solution.run.catch_at_age / solution.run.numbers).iloc[0]


@pytest.mark.parametrize(
    ("optimiser", "stock", "effort", "value"),
    [(es.MSY(), 500, 25, 125), (es.MEY(), 600, 20, 80), (es.MEY(0.05), 567.617, 21.619, 79.476)],
)
def test_gordon_schaefer(optimiser, stock, effort, value):
    best = optimiser.solve(es.catalog.gordon_schaefer())
    assert best.converged and best.steady and best.stable
    found = best.biomass["fish"], best.effort["fleet"], best.value
    assert found == approx((stock, effort, value), abs=1e-3)


@given(
    r=st.floats(0.05, 1.5),
    size=st.floats(-3, 10),
    break_even=st.floats(0.05, 0.9),
    start=st.floats(0.001, 1.2),
    discount=st.floats(0, 0.3),
    timing=st.sampled_from(["simultaneous", "continuous"]),
)
def test_the_golden_rule_at_any_scale(r, size, break_even, start, discount, timing):
    K = 10**size
    web = one_stock(es.Logistic(r, K), timing, cost=0.01 * break_even * K, biomass=start * K)
    rate = np.log1p(discount) if timing == "continuous" else discount
    best = es.MEY(discount, starts=1).solve(web)
    assert best.biomass["fish"] == approx(golden_stock(r, K, break_even * K, rate), rel=1e-5)


def damaged_baltic():
    web = es.catalog.baltic()
    laws = {"passive": es.PowerDamage(20, 1.2), "trawl": es.PowerDamage(5, 1.8)}
    return web.with_members(*(replace(web.fleets[name], damage=laws[name]) for name in laws))


@pytest.mark.parametrize(
    ("optimiser", "web", "stocks", "efforts", "value"),
    [
        (
            es.MSY(),
            es.catalog.baltic,
            (1_396_178, 219_277),
            (289.22, 186.65),
            approx(300_545, abs=0.5),
        ),
        (
            es.MSY(effort_ratio={"passive": 1, "trawl": 1}),
            es.catalog.baltic,
            (1_248_555, 288_628),
            (195.82, 195.82),
            approx(291_675, abs=0.5),
        ),
        (
            es.MEY(),
            es.catalog.baltic,
            (1_945_397, 433_956),
            (99.589, 88.457),
            approx(32_820.9, abs=0.05),
        ),
        (
            es.MEY(),
            damaged_baltic,
            (2_266_873, 467_024),
            (94.530, 41.422),
            approx(19_711.9, abs=0.05),
        ),
        (
            es.MEY(objective="profit"),
            damaged_baltic,
            (1_945_397, 433_956),
            (99.589, 88.457),
            approx(32_820.9, abs=0.05),
        ),
        (
            es.MEY(0.035),
            es.catalog.baltic,
            (1_893_162, 429_951),
            (98.874, 95.861),
            approx(32_723.2, abs=0.05),
        ),
    ],
)
def test_baltic(optimiser, web, stocks, efforts, value):
    best = optimiser.solve(web())
    assert best.biomass[["herring", "cod"]].tolist() == approx(stocks, abs=0.6)
    assert best.effort[["passive", "trawl"]].tolist() == approx(efforts, rel=1e-4)
    assert best.value == value


@pytest.mark.parametrize(
    ("case", "options", "value", "rates"),
    [
        (1, {}, 339.27, (0.2579, 0.3781)),
        (2, {}, 576.75, (0.2240, 0.5252)),
        (3, {}, 415.26, (0.2411, 0.4737)),
        (4, {}, 523.41, (0.3026, 0.3067)),
        (2, {"effort_ratio": {"pilchard_fleet": 2, "anchovy_fleet": 1}}, 407.02, (0.2402, 0.1201)),
        (2, {"effort_ratio": {"pilchard_fleet": 1, "anchovy_fleet": 2}}, 572.63, (0.2376, 0.4752)),
        (1, {"starts": 1}, 339.27, (0.2579, 0.3781)),
    ],
)
def test_pilchard_anchovy(case, options, value, rates):
    best = es.MSY(**options).solve(es.catalog.pilchard_anchovy(case))
    assert best.value == approx(value, abs=0.005)
    assert best.effort[["pilchard_fleet", "anchovy_fleet"]].tolist() == approx(rates, abs=5e-5)


def test_a_quick_search_brings_back_a_species_that_its_start_had_lost():
    # Total growth is quadratic, so the golden rule is linear in the stocks.
    bend = [[2 * 0.000143, 0.000643], [0.000643, 2 * 0.001]]
    stocks = np.linalg.solve(bend, np.array([0.43, 1.1]) - np.log(1.035))
    best = es.MEY(0.035, objective="yield", starts=1).solve(es.catalog.pilchard_anchovy(1))
    assert best.biomass[["pilchard", "anchovy"]].tolist() == approx(stocks, rel=1e-5)


@pytest.mark.parametrize(
    ("selective", "old_weight", "value", "fished"),
    [
        (False, 3, 1126.96, (0.5042, 0.5042)),
        (True, 3, 1377.80, (0, 1)),
        (False, 2.3, 1016.31, (0.5657, 0.5657)),
        (True, 2.3, 1060.85, (0.1587, 1)),
    ],
)
def test_young_and_old_msy(selective, old_weight, value, fished):
    web = es.catalog.young_and_old(selective).with_parameters({"fish[2].weight": old_weight})
    best = es.MSY().solve(web)
    assert best.value == approx(value, abs=0.0051)
    assert fractions(best)["fish"][[1, 2]].tolist() == approx(fished, abs=5e-5)


@pytest.mark.parametrize(
    ("selective", "costs", "discount", "fished"),
    [
        (False, {}, 0.05, (0.3606, 0.3606)),
        (False, {"uniform.cost": 30}, 0.05, (0.1667, 0.1667)),
        (False, {}, 0.10, (0.3908, 0.3908)),
        (True, {}, 0.05, (0, 0.4926)),
        (True, {"old.cost": 30}, 0.05, (0.6458, 0)),  # (0, 0.1442) also meets the conditions
        (True, {}, 0.10, (0, 0.5337)),
        (True, {"old.cost": 1, "young.cost": 1}, 0.05, (0, 1)),
    ],
)
def test_young_and_old_golden_rule(selective, costs, discount, fished):
    best = es.MEY(discount).solve(es.catalog.young_and_old(selective).with_parameters(costs))
    assert best.converged
    assert fractions(best)["fish"][[1, 2]].tolist() == approx(fished, abs=5e-5)


@pytest.mark.parametrize(
    ("response", "msy", "young_predators", "mey", "with_bycatch"),
    [
        ("holling", 2203.6, 0.669, 1671.6, 1844.8),
        ("beddington", 2155.6, 0.639, 1627.2, 1795.7),
        ("ratio", 2143.0, 0.628, 1616.7, 1783.0),
    ],
)
def test_generations(response, msy, young_predators, mey, with_bycatch):
    web = es.catalog.generations(response)
    best = es.MSY(min_fraction=0.01, max_fraction=0.99).solve(web)
    exposed = best.run.numbers - best.run.mortality["predation"]
    assert best.value == approx(msy, abs=0.05)
    assert (best.run.catch_at_age / exposed).iloc[0]["prey"][[1, 2]].tolist() == approx(
        [0.01, 0.99]
    )
    caught = best.run.catch_at_age["predator"][1][0]
    survivors = best.run.numbers["predator"][2][1]
    spared = survivors / web.node("predator[1]").survival
    assert caught / (caught + spared) == approx(young_predators, abs=5e-4)
    assert es.MEY().solve(web).value == approx(mey, abs=0.05)
    assert es.MEY().solve(es.catalog.generations(response, True)).value == approx(
        with_bycatch, abs=0.05
    )


@pytest.mark.parametrize(
    ("web", "options"),
    [
        (es.catalog.baltic("seal"), {}),
        (es.catalog.baltic("forage"), {}),
        (es.catalog.pilchard_anchovy(4), {}),
        (es.catalog.young_and_old(), {}),
        (es.catalog.generations("ratio", bycatch=True), {"max_fraction": 0.9}),
        (es.catalog.cod_capelin(), {"max_fraction": 0.7}),
    ],
    ids=lambda given: getattr(given, "name", ""),
)
def test_fishing_at_the_msy_effort_gives_msy(web, options):
    best = es.MSY(**options).solve(web)
    run = es.simulate(web.with_effort(best.effort), 1000)
    assert run.landings.iloc[-1].sum() == approx(best.value, rel=1e-6)
    assert best.run.landings.sum(axis=1).tolist() == approx([best.value] * 10, rel=1e-7)
