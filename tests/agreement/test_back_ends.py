"""A year in machine code, alone or in vector lanes, agrees with the same year in NumPy."""

import numpy as np
import pytest
from agreement.webs import TIMINGS, on_random_webs, random_web
from hypothesis import given, settings
from hypothesis import strategies as st
from random_webs import recipes

from ecosim.engine import Layout, advance, trace
from ecosim.engine.rollout import Rollout


def assert_years_agree(web):
    layout = Layout(web)
    inputs = layout.inputs(4, seed=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECOSIM_COMPILE", "always")
        rollout = Rollout(trace(layout, for_runs=True).step)
        alone = rollout.run(layout.start(), inputs, layout.theta, states=True)
        in_lanes = rollout.run(alone.states[:-1], inputs[:, None], layout.theta)
    for year, its_inputs in enumerate(inputs):
        expected = np.concatenate(advance(layout, alone.states[year], its_inputs))
        found = [
            np.concatenate([alone.states[year + 1], alone.outputs[year]]),
            np.concatenate([in_lanes.final[year], *in_lanes.outputs[year]]),
        ]
        # A difference of stocks, such as a profit near zero, has the stocks' rounding.
        noise = 1e-14 * np.abs(expected[np.abs(expected) < 1e30]).max()
        np.testing.assert_allclose(found, [expected] * 2, 1e-12, noise, err_msg=web.name)


@on_random_webs
def test_compiled_and_numpy_years_agree_with_every_feature(seed):
    assert_years_agree(random_web(seed))


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=2)
@given(st.data())
def test_compiled_and_numpy_years_agree_with_every_law(timing, data):
    assert_years_agree(data.draw(recipes(timing)).build())
