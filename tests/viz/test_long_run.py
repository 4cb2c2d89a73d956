"""The steady states that the report and the app draw."""

import pytest

import ecosim as es
from ecosim.viz import long_run, pictures


@pytest.fixture
def portrait_of(monkeypatch):
    """The phase portrait that a web's pictures would show."""
    monkeypatch.setattr(long_run, "yield_curve", lambda web: None)
    monkeypatch.setattr(pictures, "picture", lambda title, result, *_, **__: result)
    return lambda web: long_run.long_run(web)[-1]


def test_policies_act_on_fleets_that_are_given_free_entry():
    web = es.catalog.young_and_old().with_members(es.LimitedEntry("cap", max_effort=21))
    assert es.simulate(long_run.unowned(web), 5).effort.max(axis=None) == 21


def test_the_portrait_keeps_a_tax_and_says_that_it_leaves_out_a_quota(portrait_of):
    rules = es.EffortTax("fee", rate=2), es.CatchQuota("tac", quota=50, species="fish")
    web = es.catalog.gordon_schaefer().with_members(*rules)
    rest = portrait_of(web).equilibria.query("stable")
    # The stock is (cost + tax) / (price q), and the effort r (1 - stock / K) / q.
    assert rest[["x", "y"]].to_numpy().tolist() == [pytest.approx([400, 30])]
    assert "pays the taxes. Quotas" in long_run.long_run_note(web)


def test_fleets_with_no_costs_are_not_let_in_without_end(portrait_of):
    rest = portrait_of(es.catalog.pilchard_anchovy()).equilibria.query("stable")
    # At the model's own fishing rates, of 0.2 and 0.3, pilchard just crowds out anchovy.
    assert rest[["x", "y"]].to_numpy().tolist() == [pytest.approx([(0.43 - 0.2) / 0.000143, 0])]
    assert "never comes to rest" in long_run.long_run_note(es.catalog.pilchard_anchovy())


def test_the_portrait_of_many_species_shows_the_two_most_caught(portrait_of):
    web = es.FoodWeb()
    web.add(*(es.Species(name, 900, es.Logistic(0.5, 1000)) for name in "abc"), es.Fleet("f", 1))
    for name, rate in zip("abc", (0.01, 0.1, 0.2), strict=True):
        web.add_fishing("f", name, catchability=rate)
    portrait = portrait_of(web)
    assert (portrait.x, portrait.y) == ("b", "c")


def test_an_unfished_web_has_only_its_portrait(unfished):
    assert [picture.title for picture in long_run.long_run(unfished)] == ["Phase portrait"]
