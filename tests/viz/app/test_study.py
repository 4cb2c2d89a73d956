"""The app's edits and results, without a browser."""

import json
from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.viz.app import editing, jobs, laws, play, policies, sliders
from ecosim.viz.app.equations import equations
from ecosim.viz.app.library import CATALOG, Library
from ecosim.viz.app.study import Study
from ecosim.viz.app.view import view

LIBRARY = Library(None)


def study(model, *edits):
    return LIBRARY.study(model, None, [list(edit) for edit in edits])


def terms(of):
    return jobs.Terms(of.web, of.years, of.discount, of.start)


def by_path(of):
    return {slider.path: slider for slider in sliders.sliders(of.web, of.usual)}


def figures(of):
    """The last regime's present value, and its final stock, effort and idle capacity."""
    return [text for _, text in jobs.paths(terms(of))["regimes"][-1]["figures"]]


def test_the_important_sliders_come_first_with_plain_names_and_units():
    baltic = study("baltic")
    assert baltic.shown[:3] == ("trawl.cost", "passive.cost", "herring->trawl.price")
    found = by_path(baltic)
    assert (found["cod.growth.K"].name, found["cod.growth.K"].unit) == ("Carrying capacity", "t")
    assert found["trawl.cost"].unit == "1000 EUR/vessel"


@pytest.mark.parametrize("name", [name for name in CATALOG if "," not in name])
def test_each_model_is_described_and_both_ends_of_its_sliders_are_possible(name):
    opened = study(name)
    assert len(view(opened)["about"]) > 1
    json.dumps([view(opened), equations(opened)], allow_nan=False)
    found = sliders.adjustable(opened.web)
    assert {path for path in opened.web.parameters().index if "@" not in path} <= set(found)
    for slider in by_path(opened).values():
        assert slider.low <= slider.value <= slider.high, slider
        for end in (slider.low, slider.high):
            found[slider.path].number.domain.check(end, slider.path)


def test_ages_share_a_slider_only_where_they_share_a_value_and_a_zero_takes_the_others_range():
    assert "fish.weight" not in by_path(study("young_and_old"))
    found = by_path(study("cod_capelin"))
    youngest, oldest = (found[f"capelin->cod.response.attack[{age}]"] for age in (3, 14))
    assert (youngest.name, youngest.value, youngest.high) == (
        "Attack rate at age 3",
        0,
        oldest.high,
    )


@given(*[st.floats(-1e9, 1e9).filter(lambda x: x == 0 or abs(x) > 1e-12)] * 2)
def test_a_range_holds_its_value(usual, value):
    low, high, step = sliders.span(usual, value)
    assert low - 1e-9 * step <= value <= high + 1e-9 * step
    assert step > 0


def test_equations_come_from_the_docstrings_of_the_laws_users_own_included():
    @dataclass(frozen=True)
    class Malthus(es.Growth):
        """Nothing holds it back: G = r B."""

        r: float

        def growth(self, biomass):
            return self.r * biomass

    web = es.catalog.gordon_schaefer().with_members(es.Species("weed", 1, Malthus(0.25)))
    year, fish, weed, *_ = equations(Study.of("own", web))
    assert year["lines"][0]["formula"] == "N' = N + G + H - Z N"
    assert fish["balance"] == "change of fish = growth − caught by fleet"
    assert fish["lines"][-1]["formula"].startswith("G = r B (1 - B / K)")
    assert (weed["lines"][-1]["formula"], weed["lines"][-1]["values"]) == ("G = r B", "r = 0.25")


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ([("value", "trawl.cost", "-1")], "trawl.cost.* at least 0"),
        ([("value", "trawl.cost", "1,500")], "no commas"),
        ([("value", "trawl.cost", "nan")], "finite"),
        ([("value", "trawl.cost")], "malformed"),
        ([("value", "trawl.cost", 3)], "lists of text"),
        ([("years", "2.5")], "whole number"),
        ([("years", "1e9")], "limit is 200"),
        ([("discount", "-3 %")], "between 0 and 100%"),
        ([("add species", "cod")], 'already has a "cod"'),
        ([("add fleet", " ")], "type a name"),
        ([("add link", "fishing", "trawl", "passive")], "is a fleet"),
        ([("add link", "predation", "herring", "cod")], '"cod eats herring" exists'),
        ([("remove", "cod"), ("remove", "herring")], "the only species"),
        ([("policy", "Moratorium"), ("setting", "Moratorium", "years", "9-5")], '"5-9"; got'),
        (
            [
                ("value", "cod.biomass", "0"),
                ("law", "herring->cod->predation", "response", "HollingI"),
            ],
            "eats no",
        ),
    ],
)
def test_a_bad_edit_is_explained(edits, message):
    with pytest.raises(es.EcosimError, match=message):
        study("baltic", *edits)


@pytest.mark.parametrize("name", laws.RESPONSES)
def test_another_response_keeps_the_first_meal(name):
    web = study("baltic", ("law", "herring->cod->predation", "response", name)).web
    assert type(web.links("predation")[0][2].response).__name__ == name
    assert es.simulate(web, 1).flows["herring", "cod"][0] == pytest.approx(0.15 * 400_000)


@pytest.mark.parametrize("model", ["gordon_schaefer", "young_and_old"])
def test_parts_that_are_added_take_effect_can_have_every_law_and_can_be_removed(model):
    grown = study(model, ("add species", "seal", "fish"), ("add fleet", "sealers", "seal")).web
    flows = es.simulate(grown, 1).flows.iloc[0]
    assert flows["fish", "seal"] > 0 < flows["seal", "sealers"]
    for item in editing.items_of(grown):
        for field, makers in laws.choices(grown, item).items():
            for name in makers if field != "response" else ():
                es.simulate(laws.with_law(grown, item.key, field, name), 1)
    back = editing.without(editing.without(grown, "seal"), "sealers")
    assert back.parameters().equals(CATALOG[model]().parameters())


def test_a_species_takes_its_policies_with_it():
    taxes = [("policy", f"Landings tax on {name}") for name in ("cod", "herring")]
    assert list(study("baltic", *taxes, ("remove", "cod")).web.policies) == [taxes[1][1]]


def test_every_built_in_policy_is_offered_and_changes_open_access():
    offered, model = set(), "gordon_schaefer"
    for name in (
        name for group in policies.offers(study(model).web, 6, 0.05).values() for name in group
    ):
        ruled = study(model, ("years", "6"), ("policy", name))
        if name == "Landing obligation":
            ruled = ruled.after("policy", "Quota with banking and borrowing on fish")
        offered.add(type(ruled.web.policies[name]))
        assert figures(ruled) != figures(ruled.after("remove", name)), name
    public = (getattr(es.web, name) for name in es.web.__all__)
    assert offered == {k for k in public if isinstance(k, type) and es.Policy in k.__mro__[1:]}


def test_a_quota_starts_from_open_access_and_dissipates_the_rent_in_idle_boats():
    name = "Effort quota on fleet"
    ruled = study("gordon_schaefer", ("years", "200"), ("policy", name))
    free, _ = jobs.paths(terms(ruled))["regimes"]
    assert free["charts"][0]["lines"][0]["y"] == pytest.approx([200] * 201)
    # An effort of 20 earns 120 - 40, which 80 idle boats use up at 1 each.
    assert list(map(float, figures(ruled)[1:])) == pytest.approx([600, 20, 80], rel=0.02)


def test_the_diagram_of_revenue_and_cost_has_the_tax():
    taxed = study("gordon_schaefer", ("policy", "Effort tax on fleet"))
    chart = jobs.revenue_and_cost(terms(taxed))["chart"]
    revenue, cost, charged = chart["lines"]
    assert (revenue["name"], cost["name"], charged["name"]) == ("revenue", "cost", "cost + tax")
    assert charged["y"] == pytest.approx([4 * effort for effort in charged["x"]], rel=1e-4)
    marks = {mark["name"]: mark["x"] for mark in chart["marks"]}
    assert marks == pytest.approx(
        {"MSY": 25, "MEY": 20, "with tax": 30, "open access": 40}, rel=1e-3
    )


def test_the_quick_figures_are_the_comparisons_and_the_policy_is_judged():
    taxed = study("gordon_schaefer", ("years", "10"), ("policy", "Landings tax on fish"))
    shown = jobs.comparison(terms(taxed))
    regimes = {"open access": "open access", "tax": taxed.web, "best constant": "best constant"}
    own = es.compare(taxed.web, 10, regimes=regimes, start="open access")
    assert shown["headline"] == own.headline
    assert f"<td>{figures(taxed)[0]}</td>" in shown["table"]
    npv = own.table["npv"]
    assert f"wins back {npv['tax'] / npv['best constant']:.0%}" in shown["verdict"]


def test_a_click_on_the_map_closes_a_patch_and_another_opens_it():
    closed = study("coast", ("patch", "0,3"), ("years", "2"))
    effort = jobs.paths(terms(closed))["regimes"][-1]["maps"][-1]["values"][0]
    assert effort[view(closed)["map"]["names"].index("0,3")] == 0 < sum(effort)
    assert not closed.after("patch", "0,3").web.policies


def test_only_a_changing_effort_scores_over_50_and_play_hides_the_owner():
    game = terms(study("gordon_schaefer", ("years", "20")))
    assert "sole owner" not in json.dumps(play.turn(game, [{"fleet": 0}]))
    assert 0 < play.score(game, [{"fleet": 20}] * 20)["score"] <= 50
    # A moratorium until the stock nears the golden rule's 565, which an effort of 22 then holds.
    assert play.score(game, [{"fleet": 0}] * 4 + [{"fleet": 22}] * 16)["score"] > 85


def test_the_score_is_linear_between_its_marks():
    worths = (-5, 0, 40, 80, 90, 100, 120)
    assert [play.points(worth, [0, 80, 100]) for worth in worths] == [0, 0, 25, 50, 75, 100, 100]
    assert play.points(100, [100, 100, 100]) == 0
