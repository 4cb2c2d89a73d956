"""A species from its life history, and gear that selects by length."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import InvalidValueError
from ecosim.laws.selectivity import LengthSelectivity, MeshSelectivity
from ecosim.web.life_history import LifeHistory

COD = LifeHistory(L_inf=100, K=0.3, a=1e-5, mortality=0.3, maturity50=45, steepness=0.7, last_age=8)


def fished(life, selectivity=None, price=1.0, effort=1.0):
    web = es.FoodWeb(timing="baranov")
    web.add(life.species("cod", recruits=1000), es.Fleet("trawl", effort))
    web.add_fishing("trawl", "cod", 0.5, price, selectivity=selectivity)
    return web


@settings(max_examples=10, derandomize=True, deadline=None)
@given(h=st.floats(0.21, 1), m=st.floats(0.05, 1), first_age=st.integers(0, 3))
def test_it_starts_unfished_with_the_steepness_asked_for(h, m, first_age):
    life = replace(COD, steepness=h, mortality=m, first_age=first_age, t0=-0.5)
    web = fished(life, effort=0.0)
    ssb = es.simulate(web, 12).ssb["cod"]
    assert ssb.to_numpy() == pytest.approx(ssb[0])
    assert web.species["cod"].recruitment.recruits(0.2 * ssb[0]) == pytest.approx(1000 * h)


def test_mesh_is_a_parameter_and_price_goes_by_length():
    gear = MeshSelectivity(mesh=10, factor=3.5, spread=0.2, length=COD.length)
    web = fished(COD, gear, COD.by_length({30: 1, 60: 2}))
    run = es.simulate(web.with_parameters({"cod->trawl.selectivity.mesh": 14}), 1)

    ages = np.arange(1, 9)
    length, numbers = 100 * (1 - np.exp(-0.3 * ages)), 1000 * np.exp(-0.3 * (ages - 1))
    numbers[-1] /= 1 - np.exp(-0.3)
    f = 0.5 / (1 + np.exp(-2 * np.log(3) * (length - 49) / 9.8))
    catch = numbers * 1e-5 * length**3 * f / (f + 0.3) * (1 - np.exp(-f - 0.3))
    assert run.revenue.loc[0, "trawl"] == pytest.approx(catch @ [0, 1, 1, 2, 2, 2, 2, 2])


def test_mesh_is_saved(tmp_path):
    web = fished(COD, MeshSelectivity(mesh=10, factor=3.5, length=COD.length))
    es.save(web, tmp_path / "cod.toml")
    assert es.load(tmp_path / "cod.toml").parameters().equals(web.parameters())


def test_selectivity_by_length():
    gear = LengthSelectivity(length50=40, width=10, length=40)
    assert [gear.selected(3), replace(gear, length=50).selected(3)] == pytest.approx([0.5, 0.95])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": 0.2}, "steepness must be above 0.2"),
        ({"maturity50": 450}, "below L_inf"),
        ({"first_age": 0}, "no length at age 0"),
        ({"mortality": [0.5, 0.3]}, "needs 8 values"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(InvalidValueError, match=message):
        replace(COD, **changes).species("cod", biomass=1)
