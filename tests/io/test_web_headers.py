"""Which rows and columns of an edge list or a diet matrix are links, and which are not."""

from contextlib import nullcontext

import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import EcosimWarning, FileFormatError

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

BY_POSITION = {"prey": 0, "predator": 1}
CHAIN = {("algae", "krill"), ("krill", "cod")}


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "web.csv").write_text(text.replace(" / ", "\n"))
        return tmp_path / "web.csv"

    return saved


def links(web):
    return {(prey, predator) for prey, predator, _ in web.links()}


def warns(message):
    return pytest.warns(EcosimWarning, match=message) if message else nullcontext()


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("krill,eater / algae,krill / krill,cod", {"prey": "krill", "predator": "eater"}, None),
        ("from,to,eats / algae,krill,eats / krill,cod,eats", BY_POSITION, None),
        ("squid,seal / algae,krill / krill,cod", BY_POSITION, '"squid, seal" is not read as a'),
        ("prey,predator,shares / algae,krill,1 / krill,cod,1", {}, 'Did you mean "share"'),
    ],
)
def test_an_edge_lists_header(saved, text, options, warning):
    with warns(warning):
        assert links(es.web_from_edges(saved(text), **options)) == CHAIN


@pytest.mark.parametrize("options", [{}, BY_POSITION])
@pytest.mark.parametrize("text", ["algae,krill / krill,cod", "plant,consumer / consumer,fox"])
def test_a_first_link_is_not_taken_for_the_header(saved, text, options):
    with pytest.raises(FileFormatError, match="seems to have no header"):
        es.web_from_edges(saved(text), **options)


def test_species_may_be_called_prey_and_predator(saved):
    diet = pd.DataFrame({"prey": {"plant": 1}, "predator": {"prey": 1}}).rename_axis("prey")
    for web in [
        es.web_from_edges(saved("prey,predator / plant,prey / prey,predator")),
        es.web_from_diet(diet, predators="columns"),
    ]:
        assert links(web) == {("plant", "prey"), ("prey", "predator")}


@pytest.mark.parametrize(
    ("edges", "options", "warning"),
    [
        ([("algae", "krill", 1)], BY_POSITION, 'not used: "2"'),
        ([(7, "algae", "krill")], {"prey": 1, "predator": 2}, 'not used: "0"'),
        ([("algae", "krill"), ("NA", "algae")], BY_POSITION, '"NA" is taken as a species'),
    ],
)
def test_tuples(edges, options, warning):
    with warns(warning):
        assert ("algae", "krill") in links(es.web_from_edges(edges, **options))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("algae,krill,cod / algae,1, / krill,,1", None),
        (",prey,krill,cod / 1,algae,1, / 2,krill,,1", None),
        (",Prey or predator,1,2 / 1,cod,, / 2,krill,1, / 3,algae,,1", None),
        ("source,prey,krill,cod / guess,algae,1, / guess,krill,,1", '"source" is left out'),
        ("prey,krill,cod,Total / algae,1,,1 / krill,,1,1", '"Total" is left out'),
        ("prey,krill,cod / Sum,1,1 / algae,1, / krill,,1", '"Sum" is left out'),
    ],
)
def test_a_matrix_among_row_numbers_remarks_and_totals(saved, text, warning):
    with warns(warning):
        web = es.web_from_diet(saved(text), predators="columns")
    assert (links(web), len(web.species)) == (CHAIN, 3)


def test_a_matrix_column_of_shares_needs_a_name(saved):
    with pytest.raises(FileFormatError, match="a column has no name"):
        es.web_from_diet(saved("prey,,cod / algae,0.5, / krill,0.5,1"), predators="columns")
