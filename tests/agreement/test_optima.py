"""Optima agree with the runs that replay them."""

import numpy as np
from agreement.runs import as_planned, at_effort, quiet, settled
from agreement.webs import on_random_webs, random_web
from hypothesis import assume
from pytest import approx

import ecosim as es

YEARS, DISCOUNT, MOST = 6, 0.05, 30


@on_random_webs
def test_no_nearby_effort_sustains_more_than_the_steady_optimum(seed):
    web = random_web(seed)
    best = es.MEY().solve(web)
    assert best.converged, web.name
    assume(best.stable)
    run = settled(at_effort(web, best.effort))
    assert best.value == approx(run.net_value.iloc[-1], rel=1e-4), web.name
    for fleet in best.effort.index:
        for factor in (0.97, 1.03):
            effort = {**best.effort, fleet: factor * best.effort[fleet] + 0.01}
            assert settled(at_effort(web, effort)).net_value.iloc[-1] < best.value * (1 + 1e-5), (
                web.name
            )


@on_random_webs
def test_a_path_keeps_its_limits_and_no_small_change_improves_it(seed):
    web = random_web(seed)
    floor = (
        0.8
        * es.simulate(at_effort(web, dict.fromkeys(web.fleets, 0)), YEARS).biomass["fish"].iloc[-1]
    )
    best = es.SoleOwner(
        YEARS, DISCOUNT, max_effort=MOST, keep_stocks={"fish": floor}, starts=2
    ).solve(web)
    assert best.converged, web.name
    run = es.simulate(as_planned(web, best, best.effort), YEARS)
    assert run.npv(DISCOUNT) == approx(best.value, rel=1e-9), web.name
    assert run.biomass["fish"].iloc[-1] >= floor * (1 - 1e-7), web.name
    used = run.by_patch("effort") if web.space else run.effort
    assert used.max(axis=None) <= MOST * (1 + 1e-12), web.name
    rng = np.random.default_rng(seed)
    for _ in range(12):
        effort = (best.effort + rng.normal(-0.02, 0.1, best.effort.shape)).clip(0, MOST)
        other = es.simulate(as_planned(web, best, effort), YEARS)
        if other.biomass["fish"].iloc[-1] >= floor:
            assert other.npv(DISCOUNT) <= best.value + 1e-6 * abs(best.value), web.name


@on_random_webs
def test_shadow_prices_are_finite_differences_in_every_year(seed):
    web = random_web(seed)
    best = es.SoleOwner(YEARS, DISCOUNT, max_effort=MOST, starts=1).solve(web)
    assert best.converged, web.name
    replay, aged = at_effort(web, best.effort), web.species["fish"].ages
    assume(web.species["fish"].lag != 0)  # then a fish brings its recruits with it at once

    def value_with(extra, when):
        model = es.Ecosystem(replay, seed=0)
        for year in range(YEARS):
            if year == when and aged:
                model.species["fish"].cohorts[2].numbers += extra
            elif year == when:
                model.species["fish"].biomass += extra
            model.step()
        return model.run.npv(DISCOUNT) * (1 + DISCOUNT) ** when

    prices = best.shadow_prices_at_age["fish", 2] if aged else best.shadow_prices["fish"]
    differences = [
        (value_with(0.01, year) - value_with(-0.01, year)) / 0.02 for year in range(YEARS)
    ]
    assert prices.iloc[:YEARS].tolist() == approx(differences, rel=1e-4, abs=1e-6), web.name


@on_random_webs
def test_a_comparison_plays_each_regime_as_it_is_planned(seed):
    web = quiet(random_web(seed))
    found = es.compare(
        web,
        YEARS,
        DISCOUNT,
        ["as given", "best constant", "best path"],
        keep_stocks=False,
        max_effort=MOST,
        seed=0,
    )
    npv = found.table["npv"]
    assert npv["as given"] == approx(es.simulate(web, YEARS, seed=0).npv(DISCOUNT)), web.name
    for name in web.policies:  # a comparison's owner is free of reserves and rules on gear too
        web.remove(name)
    constant = es.SoleOwner(YEARS, DISCOUNT, "constant", max_effort=MOST).solve(web)
    assert npv["best constant"] == approx(constant.value, rel=1e-6), web.name
    assert npv["best path"] >= npv["best constant"] * (1 - 1e-7), web.name
