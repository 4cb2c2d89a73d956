"""Batches, files, continued runs and sensitivities agree with single runs."""

import pandas as pd
from agreement.runs import quiet
from agreement.webs import on_random_webs, productivity, random_web, unless_refused
from pytest import approx

import ecosim as es
from ecosim.io.modelfile import from_text, to_text
from ecosim.io.script import to_python

YEARS = 8


@on_random_webs
def test_a_batch_equals_single_runs(seed):
    web = random_web(seed)
    runs = es.ensemble(web, YEARS, 3, seed=1, discount=0.05, keep="runs", progress=False)
    for replicate in range(3):
        run = es.simulate(web, YEARS, seed=1, replicate=replicate)
        assert runs.npv.iloc[replicate] == approx(run.npv(0.05), rel=1e-9), web.name
    assert list(runs.mean().index) == list(run.biomass.index), web.name
    path = productivity(web)
    values = [factor * web.parameters()[path] for factor in (0.9, 1.1)]
    swept = es.sweep(quiet(web), {path: values}, years=YEARS, discount=0.05, seed=0, progress=False)
    single = [
        es.simulate(quiet(web).with_parameters({path: v}), YEARS, 0).npv(0.05) for v in values
    ]
    assert swept["npv"].tolist() == approx(single, rel=1e-9), web.name


@on_random_webs
def test_a_saved_web_equals_the_original(seed):
    web = random_web(seed)
    with unless_refused("holds no code"):
        loaded = from_text(to_text(web))
    exec(to_python(web), built := {"__name__": "script"})
    assert to_text(built["web"]) == to_text(web), web.name
    assert es.simulate(loaded, YEARS, seed=1).table.equals(es.simulate(web, YEARS, seed=1).table)


@on_random_webs
def test_a_continued_run_is_the_rest_of_a_longer_one(seed):
    web = random_web(seed)
    whole = es.simulate(web, YEARS, seed=1)
    rest = es.simulate(es.simulate(web, 2, seed=1).continued(), YEARS - 2, seed=1)
    for name, frame in rest._frames().items():
        pd.testing.assert_frame_equal(
            frame, whole._frames()[name].iloc[2:], rtol=1e-9, atol=1e-9, obj=f"{web.name}: {name}"
        )


@on_random_webs
def test_elasticities_are_finite_differences(seed):
    web = random_web(seed)
    paths = [productivity(web), "boats.cost", "fish->boats.catchability"]
    found = es.elasticities(web, years=YEARS, discount=0.05, parameters=paths, seed=1).table
    for path in paths:
        value = web.parameters()[path]
        less, more = (
            es.simulate(web.with_parameters({path: value * factor}), YEARS, seed=1).npv(0.05)
            for factor in (1 - 1e-6, 1 + 1e-6)
        )
        assert found.loc[path, "derivative"] * value == approx(
            (more - less) / 2e-6, rel=1e-4, abs=1e-4
        ), web.name
