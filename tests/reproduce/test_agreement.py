"""The rule by which a computed number agrees with a printed one."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import ConvergenceError
from ecosim.reproduce import pope, reproduce, skonhoft
from ecosim.reproduce.study import UNEXPLAINED, printed, solved


@pytest.mark.parametrize(
    ("published", "values", "agrees"),
    [
        ("576", [576.75], True),
        ("576", [577.1], False),
        ("800", [803], False),
        ("0.55", [0.5657], False),
        ("0.50", [0.5042], True),
        ("0.50, 623", [0.5, 621.8], False),
        ("about 400", [407], True),
        ("about 400", [445], False),
        ("576", [math.nan], False),
    ],
)
def test_agreement(published, values, agrees):
    assert printed("a result", published, values).agrees == agrees


@given(value=st.floats(-1e6, 1e6), decimals=st.integers(0, 4))
def test_a_number_agrees_with_its_rounding_and_not_with_one_further_off(value, decimals):
    published = f"{value:.{decimals}f}"
    assert printed("a result", published, [value]).agrees
    assert not printed("a result", published, [value + 2 * 10**-decimals]).agrees


def test_a_wrong_model_disagrees_and_is_not_explained_away(monkeypatch):
    def wrong(case=1):
        return es.catalog.pilchard_anchovy(case).with_parameters({"anchovy.growth.r": 1.2})

    monkeypatch.setattr(pope, "pilchard_anchovy", wrong)
    table = reproduce("pope").table.set_index("result")
    assert table.loc["MSY of anchovy alone"].tolist() == ["302", "330.0", False, UNEXPLAINED]


def test_a_search_that_did_not_converge_gives_no_verdict():
    class Stuck(es.Optimiser):
        def solve(self, web):
            return replace(es.MSY().solve(web), converged=False)

    with pytest.raises(ConvergenceError, match="gordon_schaefer"):
        solved(Stuck(), es.catalog.gordon_schaefer())


def test_a_known_difference_does_not_excuse_a_wrong_model(monkeypatch):
    def wrong(selective=True):
        web = es.catalog.young_and_old(selective)
        return web.with_parameters(
            {path: 11 for path in web.parameters().index if ".cost" in path[-5:]}
        )

    monkeypatch.setattr(skonhoft, "young_and_old", wrong)
    with pytest.raises(es.SimulationError, match=r"Table 2, selective, c2 = 30.* not 0.6458"):
        reproduce("skonhoft")
