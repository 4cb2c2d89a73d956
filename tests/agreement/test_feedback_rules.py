"""A feedback rule does on the user's own web what its solution reports."""

from agreement.webs import EXAMPLES, random_web, unless_refused
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecosim as es
from ecosim.engine.components.policies import without_policies


@settings(max_examples=EXAMPLES // 4)  # each compiles several kernels
@given(seed=st.integers(0, 2**32))
def test_a_rule_is_worth_what_single_runs_under_it_earn(seed):
    web = without_policies(random_web(seed, without=["shock", "noise", "series_on_effort"]))
    web.add(es.Noise("sea", "fish.biomass", 0.1))
    instrument = ("effort", "quota")[seed % 2]
    feedback = es.Feedback(5, 0.05, instrument=instrument, method="tuned", iterations=2, runs=2)
    with unless_refused("can be traced"):
        best = feedback.solve(web)
    runs = [es.simulate(web.with_members(best.policy), 5, 0, replicate=i) for i in range(2)]
    assert sum(run.npv(0.05) for run in runs) / 2 == approx(best.value, rel=1e-6), web.name
