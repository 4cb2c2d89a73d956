"""The three-age model against Skonhoft's tables and the closed form of his equations 3' and 4'."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ecosim as es
from ecosim.catalog import young_and_old

TABLE_A2 = [  # f, X1, X2, B, H, with B at 0.4 and X1 at 0.8 corrected
    (0.0, 789, 1840, 7099, 0),
    (0.1, 759, 1293, 5397, 540),
    (0.2, 728, 926, 4236, 847),
    (0.3, 695, 668, 3394, 1018),
    (0.4, 660, 478, 2755, 1102),
    (0.5, 623, 336, 2253, 1127),
    (0.6, 584, 227, 1850, 1110),
    (0.7, 542, 144, 1517, 1062),
    (0.8, 498, 81, 1240, 992),
    (0.9, 451, 34, 1003, 902),
    (1.0, 400, 0, 800, 800),
]


def steady(web, **fractions):
    run = es.simulate(web.with_effort({name: 100 * f for name, f in fractions.items()}), years=120)
    young, old = run.numbers["fish"].iloc[-1][[1, 2]]
    return young, old, run.biomass["fish"].iloc[-1], run.catch["fish"].iloc[-1]


@pytest.mark.parametrize("row", TABLE_A2, ids=lambda row: f"f={row[0]}")
def test_table_a2(row):
    fraction, *printed = row
    assert steady(young_and_old(selective=False), uniform=fraction) == approx(printed, abs=1)


@given(young=st.floats(0, 1), old=st.floats(0, 1))
def test_any_fractions_give_the_closed_form(young, old):
    old_per_young = 0.7 * (1 - young) / (1 - 0.7 * (1 - old))
    x1 = 0.6 * 1500 - 500 / (1 + 1.5 * old_per_young)
    x2 = old_per_young * x1
    expected = (x1, x2, 2 * x1 + 3 * x2, 2 * young * x1 + 3 * old * x2)
    assert steady(young_and_old(), young=young, old=old) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("weight", "fractions", "msy"),
    [
        (3, {"uniform": 0.5042}, 1126.96),
        (3, {"young": 0, "old": 1}, 1377.80),
        (2.3, {"uniform": 0.5657}, 1016.31),
        (2.3, {"young": 0.1587, "old": 1}, 1060.85),
    ],
)
def test_yield_at_msy(weight, fractions, msy):
    web = young_and_old(selective="old" in fractions).with_parameters({"fish[2].weight": weight})
    assert steady(web, **fractions)[-1] == approx(msy, abs=0.005)


def test_no_effort_takes_more_than_every_fish():
    web = young_and_old(selective=False)
    assert steady(web, uniform=3) == approx(steady(web, uniform=1))
