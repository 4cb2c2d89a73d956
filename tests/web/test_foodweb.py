"""Composing a web, its parameter paths, and what it refuses."""

from dataclasses import dataclass

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from random_webs import recipes

import ecosim as es
from ecosim.engine import Layout

AGES = {"numbers": [9, 5, 2], "weight": [1, 2, 3], "maturity": [0, 1, 1], "survival": 0.8}
LAW = es.HollingI(0.01)


def aged(name="cod", **changes):
    return es.Species.from_ages(name, **(AGES | changes), recruitment=es.BevertonHolt(10, 5))


@pytest.fixture
def web():
    web = es.FoodWeb("bay")
    web.add(aged(), es.Species("herring", 100, es.Logistic(0.5, 200)), es.Fleet("trawl", 1))
    web.add(es.Species("krill", 500))
    web.add_predation("cod", "herring", es.HollingI([0, 0.01, 0.02]))
    web.add_fishing("trawl", "cod", 0.1, price=[0, 1, 2])
    return web


def test_edges_point_the_way_biomass_flows(web):
    assert isinstance(web.graph, nx.DiGraph)
    assert nx.shortest_path(web.graph, "herring", "trawl") == ["herring", "cod", "trawl"]
    assert web.graph.nodes["cod[1]"]["node"].weight == 2


def test_paths_reach_single_ages_or_all_of_them(web):
    changes = {"cod[1].survival": 0.5, "cod->trawl.price": 7, "herring->cod.response.attack[2]": 1}
    changed = web.with_parameters(changes).parameters()
    assert changed[changed != web.parameters()].to_dict() == {
        "cod[1].survival": 0.5,
        "herring->cod.response.attack[2]": 1,
        **{f"cod->trawl.price[{age}]": 7 for age in range(3)},
    }


@given(recipes("baranov"))
def test_every_number_reaches_the_engine_by_its_path(recipe):
    web = recipe.build()
    numbers = web.parameters() * 0.99
    layout = Layout(web.with_parameters(numbers.drop(numbers.filter(like="exponent").index)))
    for path, value in layout.web.parameters().items():
        assert layout.theta[layout.slots(path)].tolist() == [value]
        assert "exponent" in path or value == numbers[path]


def test_removing_a_species_takes_its_cohorts_and_links(web):
    web.remove("cod")
    assert set(web.graph) == {"herring", "krill", "trawl"}
    assert not web.graph.edges


def test_what_a_policy_needs_cannot_be_removed(web):
    web.add(es.CatchQuota("tac", 5, species="cod"))
    with pytest.raises(es.InvalidLinkError, match='"tac" acts on "cod"'):
        web.remove("cod")
    assert "cod" in web.species


def test_trophic_levels_with_omnivory_and_cannibalism(web):
    for predator, prey in [("herring", "krill"), ("cod", "krill"), ("cod", "cod")]:
        web.add_predation(predator, prey, LAW)
    assert web.trophic_levels().to_dict() == {"cod": 2.5, "herring": 2, "krill": 1}


def test_a_species_from_a_table_in_any_order():
    table = pd.DataFrame(AGES).rename_axis("age").iloc[[2, 0, 1]]
    assert es.Species.from_ages("cod", table, recruitment=es.BevertonHolt(10, 5)) == aged()


def test_series_are_matched_by_their_labels():
    by_age = {"numbers": pd.Series({3: 9, 4: 5, 5: 2}), "weight": {5: 3, 3: 1, 4: 2}}
    assert aged(**by_age) == aged(first_age=3)
    rows = pd.DataFrame(AGES | {"age": [0, 1, 2]}).iloc[[2, 0, 1]].reset_index(drop=True)
    assert aged(**rows) == aged()
    assert es.EffortPath(pd.Series({2001: 3, 1999: 1, 2000: 2})).efforts == (1, 2, 3)


def test_brackets_in_a_name_are_not_an_age(web):
    web.add(es.Species("krill[north]", 7))
    assert web.with_parameters({"krill.biomass": 1}).species["krill[north]"].biomass == 7


class Undecorated(es.Growth):
    r: float

    def growth(self, biomass):
        return biomass


@dataclass(frozen=True)
class WrongArguments(es.Response):
    def intake(self, prey):
        return prey


MISTAKES = {
    "rows of a matrix by age differ": lambda w: es.ByAge([[1, 2], [3, 4, 5]]),
    "with no gaps": lambda w: es.EffortPath(pd.Series({0: 1, 2: 1})),
    'Species "cod": weight is labelled': lambda w: aged(
        numbers={1: 9, 2: 5, 3: 2}, weight={2: 1, 3: 2, 4: 3}
    ),
    'no species "hering" in web "bay". Did you mean "herring"': lambda w: w.add_predation(
        "cod", "hering", LAW
    ),
    'Did you mean "trawl.cost"': lambda w: w.with_parameters({"trawl.costs": 1}),
    'already has a "cod"': lambda w: w.add(es.Fleet("cod")),
    '"herring->cod" already has a predation link': lambda w: w.add_predation("cod", "herring", LAW),
    '"trawl" is a fleet, but a species': lambda w: w.add_predation("trawl", "herring", LAW),
    '"cod" is a species, but a fleet': lambda w: w.add_fishing("cod", "herring", 0.1),
    "response must be a Response law": lambda w: w.add_predation(
        "herring", "krill", es.Efficiency(1)
    ),
    '"herring.growth.K" must be above 0': lambda w: w.with_parameters({"herring.growth.K": 0}),
    '"trawl.cost" must be a finite number': lambda w: w.with_parameters(
        {"trawl.cost": float("nan")}
    ),
    'Species "eel": biomass must be at least 0': lambda w: es.Species("eel", -1),
    "Logistic: r must be a finite number": lambda w: es.Logistic("fast", 1),
    'Did you mean "baranov"': lambda w: es.FoodWeb(timing="baranof"),
    '"cod" has cohorts.*not an ODE': lambda w: es.FoodWeb(timing="continuous").add(aged()),
    'Species "cod": weight has 2 values': lambda w: aged(weight=[1, 2]),
    'Species "cod": age 1: survival must be between 0 and 1': lambda w: aged(survival=[1, 1.2, 1]),
    'Species "cod": ages must rise by one': lambda w: aged(age=[0, 1, 3]),
    '"cod->cod.response.attack" must say whose ages': lambda w: w.add_predation(
        "cod", "cod", es.HollingI([1, 2, 3])
    ),
    '"krill->cod.response.attack" needs 3 values': lambda w: w.add_predation(
        "cod", "krill", es.HollingI([1, 2])
    ),
    "more fish or heavier ones": lambda w: w.add_predation("cod", "krill", LAW, es.Efficiency(1)),
    '"herring" is a biomass pool, so it has no weight': lambda w: w.add_predation(
        "herring", "krill", LAW, es.WeightGain(1)
    ),
    "no ages to select": lambda w: w.add_fishing("trawl", "krill", 1, selectivity=es.KnifeEdge(1)),
    "two biomass pools": lambda w: w.add_predation("herring", "krill", LAW, measure="numbers"),
    "put @dataclass": lambda w: es.Species("eel", 1, Undecorated()),
    r"must take \(self, prey, predator, load\)": lambda w: w.add_predation(
        "herring", "krill", WrongArguments()
    ),
    'no parameter "eel.growth"': lambda w: w.add(es.Noise("luck", "eel.growth", 0.1)),
    'already a stage "fishing"': lambda w: w.schedule.insert("fishing"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_and_loses_nothing(web, message):
    before = web.parameters()
    with pytest.raises(es.EcosimError, match=message):
        MISTAKES[message](web)
    assert web.parameters().equals(before)


@pytest.mark.parametrize(
    ("unit", "effort", "said"),
    [
        ("{money}/{effort}", "fishing days", "EUR/fishing day"),
        ("1/({effort} year)", "vessels", "per vessel per year"),
        ("{effort}/year", "vessels", "vessels/year"),
        ("{mass}/{effort}", "1000 hooks", "mass/1000 hooks"),
        ("{effort}/{mass}", "days", "days/mass"),
        ("{money}/{effort}", "boxes", "EUR/boxes"),
    ],
)
def test_units_read_as_they_are_said(unit, effort, said):
    assert es.Units(money="EUR", effort=effort).spell(unit) == said


def test_a_path_with_its_middle_left_out_is_completed():
    with pytest.raises(es.UnknownNameError, match=r'Did you mean "cod\.growth\.r"'):
        es.catalog.baltic().with_parameters({"cod.r": 1})
