"""A fit to a run's own series recovers its parameters, and goes on as the run does."""

import pandas as pd
from agreement.runs import quiet
from agreement.webs import on_random_webs, productivity, random_web
from pytest import approx

import ecosim as es

YEARS = 14


def exact_fit(web, paths, **options):
    """The run, and the fit to its biomass and catch from values that are 10% off."""
    run = es.simulate(web, YEARS + 3, seed=0)
    data = pd.DataFrame({"fish.biomass": run.biomass["fish"], "fish.catch": run.catch["fish"]})
    data = data.iloc[:YEARS] if "drive" in options else data.where(data > 0).iloc[:YEARS]
    rough = web.parameters()[paths] * [1.1, 0.9][: len(paths)]
    sigma = {column: 0.01 for column in data if column != options.get("drive")}
    return run, es.fit(web, data.reset_index(), rough, sigma=sigma, **options)


@on_random_webs
def test_a_fit_to_exact_data_recovers_the_parameters_and_goes_on(seed):
    web = quiet(random_web(seed, without=["series"]))  # which would leave one of them no effect
    paths = [productivity(web), "fish->boats.catchability"]
    run, found = exact_fit(web, paths)
    assert found.residuals.abs().max(axis=None) < 1e-5, web.name
    assert found.table.loc[paths[0], "identified"], web.name
    for path in paths:
        if found.table.loc[path, "identified"]:  # a quota that always binds hides catchability
            assert found.estimates[path] == approx(web.parameters()[path], rel=1e-4), web.name
    if found.table["identified"].all():
        later = es.simulate(found.continued(), 3, seed=0).biomass
        pd.testing.assert_frame_equal(later, run.biomass.iloc[YEARS:], rtol=1e-4, obj=web.name)
        assert (
            es.simulate(found.continued(uncertain=True), 1, seed=0).biomass.notna().all(axis=None)
        )


# A driving catch says nothing of the effort behind it, so none of these may depend on that.
NEEDS_EFFORT = ["habitat_damage", "second_fishery", "stanzas"]


@on_random_webs
def test_so_does_a_fit_that_is_driven_by_the_catch(seed):
    web = quiet(random_web(seed, without=["series", *NEEDS_EFFORT]))
    if web.seasons > 1 or web.timing == "continuous":  # nor when in the year a quota ran out
        for name in [n for n, policy in web.policies.items() if not isinstance(policy, es.Closure)]:
            web.remove(name)
    path = productivity(web)
    run, found = exact_fit(web, [path], drive="fish.catch", starts=1)
    assert found.estimates[path] == approx(web.parameters()[path], rel=1e-4), web.name
    today = es.simulate(found.continued(), 0, seed=0).biomass.iloc[0]
    assert list(today) == approx(list(run.biomass.iloc[YEARS]), rel=1e-4), web.name
