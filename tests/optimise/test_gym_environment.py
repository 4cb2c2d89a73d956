"""A web as a Gymnasium environment."""

import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from pytest import approx

import ecosim as es


def noisy():
    return es.catalog.baltic().with_members(es.Noise("sea", "cod.biomass", 0.2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("web", [noisy(), es.catalog.cod_capelin(), noisy().over(["a", "b"])])
def test_it_passes_the_checker(web):
    check_env(es.gym_environment(web, years=10))


def test_episodes_are_the_runs_of_an_ensemble():
    env = es.gym_environment(noisy(), years=5, fleets=["trawl"], max_effort=200)
    expected = es.ensemble(noisy().with_effort({"trawl": 50}), 5, 2, seed=7).npv
    for seed, npv in zip((7, None), expected, strict=True):
        env.reset(seed=seed)
        _, rewards, _, truncated, _ = zip(*(env.step([0.25]) for _ in range(5)), strict=True)
        assert sum(rewards) == approx(npv)
        assert truncated == (False,) * 4 + (True,)
    with pytest.raises(ResetNeeded):
        env.step([0.25])


def test_the_agent_sees_with_error_and_a_collapse_ends_its_episode():
    web = es.catalog.gordon_schaefer()
    web.add(es.Collapse("end", 300, penalty=50), es.Shock("bias", "fish.observation", 0, 0.5))
    env = es.gym_environment(web)
    assert env.reset(seed=0)[0] == approx([0.5])
    with pytest.raises(es.InvalidValueError, match="an action is"):
        env.step([0.1, 0.2])
    assert env.step([0.8])[1:3] == (approx(640), False)
    assert env.step([0.8])[1:3] == (-50, True)
