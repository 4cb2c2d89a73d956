"""The app's edits and sums, without a browser."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.viz.app import game, jobs, policies, responses, sliders
from ecosim.viz.app.study import AS_GIVEN, Study


@pytest.fixture
def baltic():
    return Study.of("baltic", es.catalog.baltic())


def test_the_important_sliders_come_first_with_units(baltic):
    first, second, third, *rest = baltic.sliders(baltic.shown)
    assert [first.path, second.path] == ["trawl.cost", "passive.cost"]  # trawlers catch more
    assert (third.title, third.unit) == ("Price: herring → trawl", "1000 EUR/t")
    assert first.unit == "1000 EUR/vessel"
    assert len(rest) == 3


def test_the_first_attack_rates_are_those_on_fished_stocks():
    web = es.FoodWeb()
    web.add(*(es.Species(name, 1, es.Mortality(0.1)) for name in "abcd"), es.Fleet("f", 1))
    for prey in "abc":
        web.add_predation("d", prey, es.HollingI(0.1))
    web.add_fishing("f", "c", catchability=0.1)
    assert sliders.important(web)[0] == "c->d.response.attack"


@pytest.mark.parametrize("name", es.catalog.MODELS)
def test_both_ends_of_every_slider_are_possible_values(name):
    study = Study.of(name, es.catalog.MODELS[name]())
    numbers = sliders.adjustable(study.web)
    assert set(study.web.parameters(by_patch=False).index) <= set(numbers)
    for slider in study.sliders(list(numbers)):
        assert slider.low <= slider.value <= slider.high, slider
        for end in (slider.low, slider.high):
            numbers[slider.path].domain.check(end, slider.path)


def test_ages_get_one_slider_only_where_they_share_a_value():
    numbers = sliders.adjustable(es.catalog.young_and_old())
    assert "fish[1].weight" in numbers
    assert "fish.weight" not in numbers


def test_sliders_by_age_stand_in_order_of_age():
    study = Study.of("cod_capelin", es.catalog.cod_capelin())
    attacks = [path for path in study.paths_of("capelin->cod.response") if "attack" in path]
    assert attacks == [f"capelin->cod.response.attack[{age}]" for age in range(3, 15)]


def test_a_zero_takes_its_range_from_the_other_ages():
    study = Study.of("cod_capelin", es.catalog.cod_capelin())
    youngest, oldest = study.sliders([f"capelin->cod.response.attack[{age}]" for age in (3, 14)])
    assert (youngest.value, youngest.high) == (0, oldest.high)
    assert youngest.title == "Attack rate: capelin → cod at age 3"


def test_a_discount_rate_may_be_typed_with_its_sign(baltic):
    assert baltic.with_discount("5 %").discount == 0.05


@given(*[st.floats(-1e9, 1e9).filter(lambda x: x == 0 or abs(x) > 1e-12)] * 2)
def test_a_range_holds_its_value(usual, value):
    low, high, step = sliders.span(usual, value)
    assert low - 1e-9 * step <= value <= high + 1e-9 * step
    assert step > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.with_value("trawl.cost", "-1"), "trawl.cost.* at least 0"),
        (lambda study: study.with_value("trawl.cost", "1,500"), "no commas"),
        (lambda study: study.with_value("trawl.cost", "nan"), "finite"),
        (lambda study: study.with_years("2.5"), "whole number"),
        (lambda study: study.with_years("1e9"), "limit is 200"),
        (lambda study: study.with_discount("-3"), "between 0 and 100%"),
        (lambda _: Study.of("empty.toml", es.FoodWeb()), "no species"),
    ],
)
def test_a_bad_value_is_explained(baltic, change, message):
    with pytest.raises(es.EcosimError, match=message):
        change(baltic)


@pytest.mark.parametrize("shape", responses.SHAPES)
def test_another_response_keeps_the_first_meal_and_can_be_undone(baltic, shape):
    changed = baltic.with_shape("herring", "cod", shape)
    assert not isinstance(responses.link_of(changed.web, "herring", "cod").response, es.Berryman)
    assert es.simulate(changed.web, 1).flows["herring", "cod"][0] == pytest.approx(0.15 * 400_000)
    undone = changed.with_shape("herring", "cod", AS_GIVEN)
    assert undone.web.parameters().to_dict() == baltic.web.parameters().to_dict()


def test_a_link_with_no_meal_cannot_be_matched(baltic):
    with pytest.raises(es.InvalidValueError, match="eats no"):
        baltic.with_value("cod.biomass", 0).with_shape("herring", "cod", "Holling II")


def test_every_policy_on_offer_changes_the_fishery_and_can_be_removed(baltic):
    def effort(study):
        return es.simulate(study.web, 5).effort.to_dict()

    for name in policies.offers(baltic.web):
        changed = baltic.with_policy(name)
        assert name not in policies.offers(changed.web)
        assert effort(changed) != effort(baltic)
        assert effort(changed.without_policy(name)) == effort(baltic)


@pytest.mark.parametrize(
    ("name", "mey"), [("Catch quota on fish", 120), ("Effort quota on fleet", 20)]
)
def test_a_quotas_slider_reaches_well_past_the_optimum(name, mey):
    study = Study.of("one stock", es.catalog.gordon_schaefer()).with_policy(name)
    (slider,) = study.sliders([f"{name}.quota"])
    assert slider.value < mey < slider.high / 2


def test_a_fleet_with_no_costs_is_taxed_on_what_it_earns():
    web = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 0})
    assert policies.offers(web)["Effort tax on fleet"]().rate == 3.3  # a third of 0.01 × 1000


@pytest.mark.parametrize(
    ("cap", "verdict"), [(1000, "wins back 0% of the loss"), (0.1, "makes it worse")]
)
def test_the_headline_judges_the_students_policy(cap, verdict):
    web = es.catalog.gordon_schaefer().with_members(es.EffortQuota("cap", quota=cap))
    assert jobs.regimes(web, 10, 0.05, flexible=False).headline.endswith(f"The policy {verdict}.")


def test_playing_like_the_owner_scores_full_marks_and_mining_the_stock_does_not():
    rival = game.rival(es.catalog.gordon_schaefer(), years=10, discount=0.05)
    efforts = tuple(rival.run.effort.iloc[:-1].to_dict("records"))
    assert game.score(rival, efforts, by_hand=True).startswith("Score: 100%.")
    # Taking the whole stock in the last year earns more, and is charged for.
    mined = game.score(rival, (*efforts[:-1], {"fleet": 100}), by_hand=True)
    assert "(1000 EUR)" in mined and "less than the owner's" in mined
    assert float(mined.removeprefix("Score: ").partition("%")[0]) <= 100
    assert game.score(rival, ({"fleet": 0},) * 10, by_hand=True).startswith("Score: 0%.")
