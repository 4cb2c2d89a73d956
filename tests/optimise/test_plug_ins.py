"""What all optimisers share: their options, errors and solutions."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ecosim as es
from ecosim.optimise.staged import staged_solver

MANAGERS = [
    es.MSY(),
    es.MEY(0.05),
    es.SoleOwner(10, 0.05, "constant"),
    es.SoleOwner(10, 0.05, starts=3),
]
ALL = [*MANAGERS, es.Nash()]


def test_a_users_optimiser_reports_the_replay():
    class Rotation(es.Optimiser):
        def solve(self, web):
            return es.Solution.replay(web, {"fleet": [10, 0]}, years=2, discount=0.1)

    best = Rotation().solve(es.catalog.gordon_schaefer())
    assert best.value == approx(0.01 * 10 * 1000 - 2 * 10)
    assert best.effort["fleet"].tolist() == [10, 0]


@pytest.mark.parametrize("optimiser", ALL, ids=repr)
def test_solving_leaves_the_web_alone_and_everything_pickles(optimiser):
    web = es.catalog.baltic()
    before, steps = web.parameters(), []
    best = replace(optimiser, progress=lambda *step: steps.append(step)).solve(web)
    assert best.web is web and web.fleets["trawl"].behaviour and web.parameters().equals(before)
    assert steps == [(done + 1, len(steps)) for done in range(len(steps))] and steps
    assert pickle.loads(pickle.dumps(optimiser)).solve(web).value == best.value
    assert pickle.loads(pickle.dumps(optimiser.solve(web))).value == best.value
    assert all(isinstance(table, pd.DataFrame) for table in best.tables().values())
    assert "baltic" in repr(best) and "trawl" in repr(best)
    assert best._repr_html_().count("<details open>") == 2


@pytest.mark.parametrize("optimiser", ALL, ids=repr)
def test_a_web_with_no_fleet_or_an_idle_one(optimiser):
    web = es.catalog.gordon_schaefer()
    web.add(es.Fleet("ferry", effort=3, cost=1))
    best = optimiser.solve(web)
    assert best.converged and not np.any(best.effort["ferry"])
    web.remove("ferry")
    web.remove("fleet")
    best = optimiser.solve(web)
    assert best.converged and best.value == 0 and best.effort.empty


@pytest.mark.parametrize("optimiser", MANAGERS, ids=repr)
@pytest.mark.parametrize(
    "limits",
    [
        {"min_biomass": {"fish": 1200}},
        {"min_biomass": {"fish": 900}, "min_effort": 20},
        {"min_effort": 30, "max_fraction": 0.1},
        {"min_effort": 30, "max_effort": 10},
        {"min_fraction": 0.5, "max_fraction": 0.1},
    ],
)
def test_limits_that_cannot_be_met(optimiser, limits):
    with pytest.raises(es.InfeasibleError, match=next(iter(limits))):
        replace(optimiser, **limits).solve(es.catalog.gordon_schaefer())


def test_stocks_that_cannot_be_kept():
    with pytest.raises(es.InfeasibleError, match="keep_stocks"):
        es.SoleOwner(20, 0.035, min_effort=300, keep_stocks=True).solve(es.catalog.baltic())


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr("ecosim.optimise.staged.MAX_ITERATIONS", 2)
    monkeypatch.setattr("ecosim.optimise.transcription.staged_solver", staged_solver.__wrapped__)
    with pytest.warns(es.EcosimWarning, match="did not converge"):
        best = es.SoleOwner(17, 0.035, starts=1).solve(es.catalog.baltic("independent"))
    assert not best.converged and best.shadow_prices is None and "NOT CONVERGED" in repr(best)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"years": 10**9}, es.LimitError, "limit is 1,000"),
        ({"years": 0}, es.InvalidValueError, "years"),
        ({"years": 2.5}, es.InvalidValueError, "years"),
        ({"discount": -0.1}, es.InvalidValueError, "discount"),
        ({"discount": float("nan")}, es.InvalidValueError, "discount"),
        ({"effort": "paths"}, es.UnknownNameError, 'Did you mean "path"'),
        ({"objective": "profits"}, es.UnknownNameError, 'Did you mean "profit"'),
        ({"max_effort": -1}, es.InvalidValueError, "max_effort"),
        ({"max_effort": [1, 2]}, es.InvalidValueError, "max_effort"),
        ({"max_effort": {"trawl": float("nan")}}, es.InvalidValueError, 'max_effort for "trawl"'),
        ({"max_effort": {"trawler": 1}}, es.UnknownNameError, 'Did you mean "trawl"'),
        ({"max_fraction": 1.5}, es.InvalidValueError, "between 0 and 1"),
        ({"min_biomass": 5}, es.InvalidValueError, "by name"),
        ({"keep_stocks": {"hering": 1}}, es.UnknownNameError, 'Did you mean "herring"'),
        ({"keep_stocks": "yes"}, es.InvalidValueError, "keep_stocks"),
        ({"effort_ratio": {"trawl": 0}}, es.InvalidValueError, "above 0"),
        ({"starts": 0}, es.InvalidValueError, "starts"),
        ({"guess": {"trawl": -1}}, es.InvalidValueError, "guess"),
        ({"guess": 3}, es.InvalidValueError, "guess"),
        ({"progress": True}, es.InvalidValueError, "progress"),
    ],
)
def test_bad_options_name_the_culprit(options, error, words):
    with pytest.raises(error, match=words):
        es.SoleOwner(**{"years": 5, "discount": 0.05} | options).solve(es.catalog.baltic())


def test_threads_share_solvers_without_mixing_their_answers():
    def stock(cost):
        web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": cost})
        return es.MEY(starts=2).solve(web).biomass["fish"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(stock, range(2, 10))) == approx([500 + 50 * c for c in range(2, 10)])
