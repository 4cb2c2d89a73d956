"""What must hold on any web, under every timing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_webs import TIMINGS, recipes

import ecosim as es
from ecosim.engine import Layout, advance, trace

pytestmark = pytest.mark.parametrize("timing", TIMINGS)
YEARS = 5


def years_of(layout):
    x = layout.start()
    for inputs in layout.inputs(YEARS, seed=1):
        after, y = advance(layout, x, inputs)
        yield x, inputs, after, y
        x = after


@given(data=st.data())
def test_the_traced_year_is_the_numpy_year(timing, data):
    layout = Layout(data.draw(recipes(timing)).build())
    step = trace(layout).numeric()
    for x, inputs, *expected in years_of(layout):
        for ours, theirs in zip(step(x, inputs), expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-10)


@given(data=st.data())
def test_nothing_is_negative_or_nan(timing, data):
    run = es.simulate(data.draw(recipes(timing)).build(), 12, seed=0)
    for frame in (run.biomass, run.numbers, run.catch, run.effort, run.flows, run.mortality):
        assert (frame.to_numpy() >= 0).all()
    assert np.isfinite(run.table["value"]).all()
    for species, year in run.extinctions.items():
        assert (run.biomass.loc[year:, species] == 0).all()


@given(data=st.data())
def test_the_order_of_declaration_changes_nothing(timing, data):
    recipe = data.draw(recipes(timing))
    one, other = (es.simulate(recipe.build(order), YEARS, seed=3).tables() for order in (None, 7))
    for name, frame in one.items():
        pd.testing.assert_frame_equal(frame, other[name], check_like=True, check_exact=True)


@given(data=st.data())
def test_what_leaves_a_stock_is_caught_eaten_or_dead(timing, data):
    web = data.draw(recipes(timing)).build()
    layout = Layout(web)
    for _, _, after, y in years_of(layout):
        out = {name: y[place] for name, place in layout.outputs.items()}
        survivors = out["numbers"] + out["grown"] - out["caught"] - out["eaten"] - out["died"]
        for place, name in enumerate(layout.species):
            species, mine = web.species[name], layout.of_cohort == place
            expected, found = survivors[mine], after[layout.states["numbers"]][mine]
            if species.ages:  # a year older; the first age is new recruits
                oldest, expected, found = expected[-1], expected[:-1].copy(), found[1:]
                expected[-1] += oldest * species.plus_group
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
        # What the takers get is what the stocks lose.
        for taken, lost in (("link_catch", "caught"), ("link_eaten", "eaten")):
            assert out[taken].sum() == pytest.approx(out[lost] @ out["weight"], rel=1e-9, abs=1e-9)


@given(data=st.data())
def test_steps_give_what_one_run_gives(timing, data):
    web = data.draw(recipes(timing)).build()
    model = es.Ecosystem(web, seed=5)
    for _ in range(YEARS):
        model.step()
    run = es.simulate(web, YEARS, seed=5)
    pd.testing.assert_frame_equal(model.run.table, run.table, check_exact=True)
    assert (len(run.biomass), len(run.effort), len(run.catch)) == (YEARS + 1, YEARS + 1, YEARS)


@given(data=st.data())
def test_a_quota_is_never_exceeded(timing, data):
    web = data.draw(recipes(timing)).build()
    web = web.with_members(es.CatchQuota("tac", 3, species="p"), es.CatchQuota("total", 8))
    catch = es.simulate(web, YEARS, seed=0).catch
    assert (catch["p"] <= 3).all()
    assert (catch.sum(axis=1) <= 8).all()
