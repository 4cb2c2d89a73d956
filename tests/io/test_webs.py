"""Webs from edge lists, diet matrices and graphs."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning, FileFormatError, InvalidValueError

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

CHAIN = pd.DataFrame({"prey": ["algae", "krill"], "predator": ["krill", "cod"]})
DIETS = pd.DataFrame(
    [("algae", "krill", 100), ("algae", "cod", 25), ("krill", "cod", 75)],
    columns=["prey", "predator", "share"],
)


def drift(web, years=50):
    biomass = es.simulate(web, years).biomass
    return (biomass / biomass.iloc[0] - 1).abs().max().max()


def test_a_bare_chain_has_the_documented_defaults():
    run = es.simulate(es.web_from_edges(CHAIN), years=1)
    # Cod of biomass 1 produces 1/3 and eats 5/3, which is half of what krill produces; and so on.
    assert run.biomass.loc[1].to_dict() == pytest.approx(
        {"algae": 100 / 3, "krill": 20 / 3, "cod": 1}
    )
    assert run.flows.loc[0, ("krill", "cod")] == pytest.approx(5 / 3)


def test_flows_follow_the_shares_of_the_diet():
    flows = es.simulate(es.web_from_edges(DIETS), years=1).flows.loc[0]
    assert flows["krill", "cod"] == pytest.approx(3 * flows["algae", "cod"])


def test_every_form_and_order_gives_the_same_web(tmp_path):
    matrix = DIETS.pivot(index="prey", columns="predator", values="share")
    graph = nx.from_pandas_edgelist(DIETS, "prey", "predator", "share", nx.DiGraph)
    (tmp_path / "diet.csv").write_text("Diets\n;Cod;krill\nkrill;0,75;\nalgae;0,25;1\ncod;;\n")
    expected = es.web_from_edges(DIETS).parameters().to_dict()
    for web in [
        es.web_from_edges(DIETS.iloc[::-1, ::-1]),
        es.web_from_edges(DIETS.to_numpy().tolist(), prey=0, predator=1, share=2),
        es.web_from_diet(matrix, predators="columns"),
        es.web_from_diet(matrix.T.iloc[::-1] / 100, predators="rows"),
        es.web_from_diet(tmp_path / "diet.csv", predators="columns"),
        es.web_from_graph(graph, direction="prey->predator"),
        es.web_from_graph(graph.reverse(), direction="predator->prey"),
    ]:
        assert web.parameters().to_dict() == pytest.approx(expected)


def test_a_graph_may_have_numbered_and_lone_nodes():
    graph = nx.DiGraph([(0, 1)])
    graph.add_node(2, biomass=7)
    web = es.web_from_graph(graph, direction="prey->predator")
    assert web.trophic_levels().to_dict() == {"0": 1, "1": 2, "2": 1}
    assert web.species["2"].biomass == 7


@given(
    edges=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=20),
    biomass=st.floats(0.01, 1e6),
)
def test_any_edge_list_starts_in_equilibrium(edges, biomass):
    species = pd.DataFrame({"name": [edges[0][0]], "biomass": [biomass]})
    with warnings.catch_warnings(action="ignore", category=EcosimWarning):
        web = es.web_from_edges(edges, prey=0, predator=1, species=species)
    assert web.species[str(edges[0][0])].biomass == biomass
    assert drift(web) < 1e-8


def test_given_numbers_are_kept_and_the_rest_fitted_to_them():
    species = pd.DataFrame(
        {"Name": ["COD", "algae"], "biomass": [30, 100], "turnover": [0.4, None], "efficiency": 0.1}
    )
    web = es.web_from_edges(CHAIN, species=species.assign(biomass=[30, 2000]))
    run = es.simulate(web, years=1)
    assert run.biomass.loc[1, ["cod", "algae"]].tolist() == pytest.approx([30, 2000])
    assert run.flows.loc[0, ("krill", "cod")] == pytest.approx(30 * 0.4 / 0.1)
    with pytest.warns(EcosimWarning, match='"algae" must turn over'):
        fast = es.web_from_edges(CHAIN, species=species)
    assert fast.timing == "continuous"
    assert drift(fast, years=5) < 1e-8
    with pytest.raises(InvalidValueError, match='more "algae" than it produces'):
        es.web_from_edges(CHAIN, species=species.assign(turnover=[0.4, 1]))


def test_columns_give_laws():
    edges = CHAIN.assign(response=["HollingIII", None], attack=[0.1, 0.2], handling=[0.3, None])
    species = pd.DataFrame(
        {"species": ["algae", "krill"], "growth": [None, "Gompertz"], "r": [1, 2], "K": [80, 9]}
    )
    web = es.web_from_edges(edges, species=species)
    assert web.species["algae"] == es.Species("algae", 40, es.Logistic(1, 80))
    assert web.species["krill"].growth == es.Gompertz(2, 9)
    assert [link.response for *_, link in web.links()] == [
        es.HollingIII(0.1, 0.3),
        es.HollingI(0.2),
    ]


AGES = pd.DataFrame(
    {"species": "cod", "age": [2, 1], "numbers": 100, "weight": [3, 1], "maturity": [1, 0]}
).assign(survival=0.5)


def test_a_table_of_ages_makes_cohorts():
    web = es.web_from_edges(CHAIN, ages=AGES)
    assert [(c.age, c.weight) for c in web.species["cod"].cohorts] == [(1, 1), (2, 3)]
    assert es.web_from_edges(CHAIN, ages=AGES.assign(age=["2+", "1"])).species == web.species
    assert drift(web) < 1e-8  # these numbers are the steady age structure
    species = pd.DataFrame([{"name": "cod", "recruitment": "Ricker", "alpha": 2, "beta": 0.01}])
    web = es.web_from_edges(CHAIN, ages=AGES, species=species)
    assert web.species["cod"].recruitment == es.Ricker(2, 0.01)


def test_a_pool_too_fast_for_yearly_steps_is_a_warning():
    species = pd.DataFrame([{"name": "algae", "turnover": 50}])
    with pytest.warns(EcosimWarning, match='"algae" must turn over 50 .*whole year'):
        es.web_from_edges(CHAIN, species=species, ages=AGES)


def test_age_structured_prey_persists():
    run = es.simulate(es.web_from_edges(CHAIN, ages=AGES.assign(species="krill")), years=200)
    assert (run.biomass.iloc[-1] / run.biomass.iloc[0]).between(0.2, 2).all()


def table(**columns):
    return pd.DataFrame({name: np.atleast_1d(values) for name, values in columns.items()})


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (table(source="a", target="b"), {}, r"\(source, target\) with prey= and predator="),
        ([("a", "b")], {}, "does not show who eats whom"),
        ([{"a", "b"}], {"prey": 0, "predator": 1}, "tuples of one length"),
        ([("a", "b"), ("b", "c", 1)], {"prey": 0, "predator": 1}, "tuples of one length"),
        (CHAIN, {"species": table(name="cod", efficiency=10)}, "row 1: .*Write 10% as 0.1"),
        (CHAIN, {"ages": AGES.drop(columns="species")}, 'needs a column "species"'),
        ([], {"prey": 0, "predator": 1}, "holds no links"),
        (CHAIN, {"share": "diet"}, 'no column "diet"'),
        (CHAIN.assign(share=[1, None]), {}, 'row 2: "share" is empty'),
        (CHAIN.assign(share=[1, -1]), {}, "row 2: .*at least 0"),
        (pd.concat([DIETS, DIETS.assign(share=1)]), {}, 'row 4: "krill" already eats "algae"'),
        (CHAIN.assign(handling=1), {}, "row 1: .*needs a column .attack."),
        (CHAIN, {"species": table(name=["cod", "kril"])}, 'row 2: .*Did you mean "krill"'),
        (CHAIN, {"species": table(name=["cod", "Cod"])}, 'row 2: "cod" already has a row'),
        (CHAIN, {"species": table(name="cod", r=1, K=-1)}, "row 1: Logistic: K must be above 0"),
        (CHAIN, {"ages": AGES.assign(survival=[0.5, 2])}, "row 2: age 1: survival must be"),
        (CHAIN, {"ages": AGES.assign(age=[1, 3])}, "age 3 follows age 1"),
    ],
)
def test_mistakes_are_named(edges, options, message):
    with pytest.raises(EcosimError, match=message):
        es.web_from_edges(edges, **options)


def test_a_matrix_needs_labels_and_a_graph_directions():
    with pytest.raises(FileFormatError, match="names of its rows"):
        es.web_from_diet(pd.DataFrame({"a": [0, 1], "b": [1, 0]}), predators="rows")
    with pytest.raises(InvalidValueError, match="DiGraph"):
        es.web_from_graph(nx.path_graph(3), direction="prey->predator")


def test_what_would_be_lost_unnoticed_is_a_warning():
    with pytest.warns(EcosimWarning, match='"biomas" is not used. Did you mean "biomass"'):
        es.web_from_edges(CHAIN, species=table(name="cod", biomas=3))
    with pytest.warns(EcosimWarning, match="seal had no links"):
        assert "seal" in es.web_from_edges(CHAIN, species=table(name=["cod", "seal"])).species


def test_labels_match_across_spellings_but_a_slip_is_a_warning():
    diet = pd.DataFrame({"Sand.eel": {"algae": 1}, "cod": {"sand eel": 1}})
    assert list(es.web_from_diet(diet, predators="columns").species) == ["algae", "sand eel", "cod"]
    with pytest.warns(EcosimWarning, match='"sand el" and the row "sand eel"'):
        es.web_from_diet(diet.rename(columns={"Sand.eel": "sand el"}), predators="columns")


def test_plants_at_the_top_or_shares_by_prey_look_reversed():
    with pytest.warns(EcosimWarning, match='reversed: "algae"'):
        es.web_from_edges(CHAIN, prey="predator", predator="prey")
    unnamed = DIETS.replace({"algae": "x", "krill": "y"})
    es.web_from_edges(unnamed)
    with pytest.warns(EcosimWarning, match="reversed: the shares"):
        es.web_from_edges(unnamed, prey="predator", predator="prey")


def assert_recovers_from_a_disturbance(web):
    start = pd.Series({name: species.biomass for name, species in web.species.items()})
    factors = np.random.default_rng(1).uniform(0.5, 2, len(start))
    disturbed = web.with_parameters((start * factors).add_suffix(".biomass"))
    assert (es.simulate(disturbed, years=300).biomass.iloc[-1] / start - 1).abs().max() < 0.01


def test_benguela(public_data):
    warnings.filterwarnings("ignore", '.*not used: "M"')
    links = public_data / "webs/benguela_trophic_links.csv"
    web = es.web_from_edges(links, species=public_data / "webs/benguela_nodes.csv")
    assert (len(web.species), len(list(web.links()))) == (29, 203)
    assert_recovers_from_a_disturbance(web)
    with pytest.warns(EcosimWarning, match="reversed"):
        es.web_from_edges(links, prey="consumer", predator="resource")


def test_the_barents_file_is_reversed(public_data):
    warnings.filterwarnings("ignore", '.*not used: "quality_code"')
    links = public_data / "webs/barents_arctic_kortsch2015_interactions.csv"
    species = public_data / "webs/barents_arctic_kortsch2015_species.csv"
    with pytest.warns(EcosimWarning, match="reversed: 43 species eat nothing"):
        es.web_from_edges(links)
    with pytest.warns(EcosimWarning, match=r"reversed: .*\(detritus\)"):
        es.web_from_edges(links, species=species)
    es.web_from_edges(links, prey="predator_id", predator="prey_id")
    web = es.web_from_edges(links, prey="predator_id", predator="prey_id", species=species)
    assert (len(web.species), len(list(web.links()))) == (159, 848)
    named = es.web_from_edges(
        links, prey="predator_id", predator="prey_id", species=species, names="species_name"
    )
    assert named.species["Detritus"].biomass == web.species["SP001"].biomass
    assert_recovers_from_a_disturbance(web)
