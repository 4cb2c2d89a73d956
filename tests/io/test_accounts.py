"""Every row and column of a file is used, or named as left out."""

import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning, FileFormatError, LimitError
from ecosim.io import cells, web_from_pajek
from ecosim.io.account import collect

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / name

    return saved


def read(reader, *arguments, **options):
    """The result, the text of its account, and that of its warnings."""
    with collect() as account, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = reader(*arguments, **options)
    return result, account.text(width=500), "\n".join(str(warning.message) for warning in caught)


def diet(web, predator):
    flows = es.simulate(web, 1).flows.loc[0].xs(predator, level=1)
    return (flows / flows.sum()).to_dict()


ROWS = "Pike,0,0,0 / {}Roach,0.8,0,0 / {}Daphnia,0.2,1,0 / {}Algae,0,0,1"
PLAIN, NUMBERED = ROWS.format("", "", ""), "1," + ROWS.format("2,", "3,", "4,")
POND = {("Roach", "Pike"), ("Daphnia", "Pike"), ("Daphnia", "Roach"), ("Algae", "Daphnia")}


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (f"No,Group,1,2,3 / {NUMBERED}", []),
        (f"No,Group,1.0,2.0,3.0 / {NUMBERED} / Total,,1,1,1", ["row 6: left out"]),
        (f"#,Group,X1,X2,X3 / {NUMBERED}", []),
        ("Prey,1,2,3 / 1 " + ROWS.format("2 ", "3. ", "4 "), []),
        (f"Prey,1,2,3 / {PLAIN}", ["count the rows"]),
        (f"Prey,Pike (N=12),Roach (n = 40),Daphnia n=8 / {PLAIN}", []),
        (f"Prey,1 Pike,2 Roach,Daphnia (%) / {PLAIN}", ['"2 Roach" is the row "Roach"']),
        (
            f",Prey \\ predator,1,2,3 / {NUMBERED} / ,Import,0.1,0,0 / ,Sum,1,1,1"
            " / ,(1 - Sum),0,0,0",
            ['"Import" is left out', '"Sum" is left out', '"(1 - Sum)" is left out'],
        ),
        (
            "Group,TL,Pike,Roach,Daphnia / Pike,3.8,0,0,0 / Roach,3,0.8,0,0 / Daphnia,2,0.2,1,0"
            " / Algae,1,0,0,1 /  / Source: a survey, 1990",
            ['"TL" is left out', "row 7: left out as a footnote"],
        ),
        ('"Pike"\t"Roach"\t"Daphnia" / ' + PLAIN.replace(",", "\t"), []),
        ("Pike Roach Daphnia / " + PLAIN.replace(",", " "), []),
        (f"Pike,Roach,Daphnia / {PLAIN}", []),
    ],
)
def test_a_matrix_is_not_split_in_two(saved, text, warned):
    web, _, said = read(es.web_from_diet, saved(text), predators="columns")
    assert {(prey, predator) for prey, predator, _ in web.links()} == POND
    assert len(web.species) == 4
    assert diet(web, "Pike") == pytest.approx({"Roach": 0.8, "Daphnia": 0.2})
    assert all(part in said for part in warned)
    assert bool(said) == bool(warned)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"Prey,PIK,RCH,DPH / {PLAIN}", "no predator is also a prey"),
        (f"Prey,Pike,Roach,Daph. / {PLAIN}", '"Daph." and the row "Daphnia"'),
        (f"Prey,Pike,Roach,Daphnia / {PLAIN} / Checked,,,", 'without links: "Checked"'),
        ("Prey,a,b,depth / b,1,0,30 / c,0,1,45", 'far more: "depth"'),
    ],
)
def test_a_matrix_that_makes_no_sense_is_a_warning(saved, text, warning):
    assert warning in read(es.web_from_diet, saved(text), predators="columns")[2]


def test_stages_of_one_species_stay_apart(saved):
    text = "Prey,cod (adult),krill / cod (young),1,0 / krill,1,0 / algae,0,1"
    assert len(es.web_from_diet(saved(text), predators="columns").species) == 4


LINKS = "algae,krill,100 / krill,sprat,100 / krill,cod,10 / sprat,cod,90"


@pytest.mark.parametrize("header", ["Diet (%)", "percent", "fraction", "flow", "%W", "PropInDiet"])
def test_shares_are_found_under_their_usual_headers(saved, header):
    web = es.web_from_edges(saved(f"prey,predator,{header} / {LINKS}"))
    assert diet(web, "cod") == pytest.approx({"krill": 0.1, "sprat": 0.9})


@settings(max_examples=15, derandomize=True, deadline=None)
@given(header=st.from_regex(r"[g-z]{5,9}", fullmatch=True))
def test_an_unused_column_of_numbers_is_always_named(header):
    edges = pd.DataFrame({"prey": ["algae"], "predator": ["krill"], header: [3.5]})
    assert f'"{header}"' in read(es.web_from_edges, edges)[2]


def test_the_account_covers_every_row_and_column(saved):
    text = "Diets / # by mass / prey,predator,%N,%W,by / ,-,(%),(%), / x,y,3,1,me / x,y,3,1,you"
    _, account, _ = read(es.web_from_edges, saved(text))
    for part in [
        "row 1: above the header",
        "row 2: comments",
        "row 4: units",
        'rows 5-6; columns "prey", "predator", "%W"',
        "row 6: repeated",
        'not used: "%N"',
        'text, or empty: "by"',
        "defaults for biomass (2 species)",
    ]:
        assert part in account


def test_von_bertalanffys_k_is_no_carrying_capacity(saved):
    links = saved(f"prey,predator,share / {LINKS}")
    species = saved("Species,Linf (cm),K,r,biomass / cod,110,0.2,0.3,50", "species.csv")
    web, _, said = read(es.web_from_edges, links, species=species)
    assert "von Bertalanffy" in said
    assert not isinstance(web.species["cod"].growth, es.Logistic)
    species = saved("Species,K,r,biomass / cod,0.2,0.3,50", "species.csv")
    assert "ten times its K" in read(es.web_from_edges, links, species=species)[2]


def test_a_reversed_list_is_told_by_its_animals():
    edges = [("Grey seals", "Cod"), ("Cod", "Herring"), ("Herring", "Copepods")]
    with pytest.warns(EcosimWarning, match='reversed: "Cod" eats "Grey seals"'):
        es.web_from_edges(edges, prey=0, predator=1)
    es.web_from_edges(edges, prey=1, predator=0)


def test_a_table_of_species_names_the_nodes():
    species = pd.DataFrame({"id": [1, 2], "name": ["algae", "krill"], "biomass": [70, 2]})
    options = {"prey": 0, "predator": 1, "species": species}
    assert 'names="name"' in read(es.web_from_edges, [(1, 2)], **options)[1]
    web = es.web_from_edges([(1, 2)], names="name", **options)
    assert {name: s.biomass for name, s in web.species.items()} == {"algae": 70, "krill": 2}
    with pytest.raises(EcosimError, match="Give species="):
        es.web_from_edges([(1, 2)], prey=0, predator=1, names="name")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("age n w / 1 800 150 / 2 400 720", ""),
        ("Cod at age in 1990 /   age    n    w /     1  800  150,0 /     2  400  720,0", ""),
        ("age,n,w / ,thousands,g / 1,800,150 / 2,400,720", ""),
        ("age,n,w,, / 1,800,150,, / 2,400,720,NA,7.5", "row 3: cells under no header"),
        ("age,n,w / 1,800,150 / 2,400,720 / provisional figures", "row 4: left out as a footnote"),
    ],
)
def test_layouts(saved, text, warning):
    table, _, said = read(es.read_table, saved(text))
    assert table.to_dict("list") == {"age": [1, 2], "n": [800, 400], "w": [150, 720]}
    assert warning in said
    assert bool(said) == bool(warning)


def test_spaces_split_only_what_they_separate(saved):
    assert es.read_table(saved("catch / 1 900 / 2 500"))["catch"].tolist() == [1900, 2500]
    assert es.read_table(saved("catch (t) / 1 900 / 2 500")).shape == (2, 1)
    aligned = es.read_table(saved("name       mass / grey seal  200 / cod        4"))
    assert aligned["name"].tolist() == ["grey seal", "cod"]
    with pytest.raises(FileFormatError, match=r"row 3: 2 cells .* which is missing"):
        es.read_table(saved("age n w / 1 800 150 / 2 720 / 3 100 900"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Catch\n1 2\n2001 2002\n1 2\n1\n5 6\n7 8\n", "Lowestoft .* read_lowestoft"),
        (b"% a web\n*Vertices 2\n", "Pajek .* web_from_pajek"),
        (b'<?xml version="1.0"?>\n<EwEModel Name="x">', "Ecopath .* read_ecopath"),
        (b"\x00\x01\x00\x00Standard Jet DB", "Access .* read_ecopath"),
        (b'# Mine\nformat = 1\nname = "x"\n', "model file"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"\x1f\x8b\x08", "write.csv"),
    ],
)
def test_another_format_is_told_what_it_is(tmp_path, content, message):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(FileFormatError, match=message):
        es.read_table(tmp_path / "data.csv")
    with pytest.raises(FileFormatError, match=message):
        es.web_from_assessment(tmp_path / "data.csv")
    if message != "model file":
        with pytest.raises(FileFormatError, match=message):
            es.load(tmp_path / "data.csv")


def test_a_workbooks_cells_are_counted_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 100)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:  # openpyxl could not open this
        archive.writestr("xl/worksheets/sheet1.xml", '<c r="A1"><v>1</v></c>' * 101)
    with pytest.raises(LimitError, match="100 cells"):
        es.read_table(tmp_path / "b.xlsx")


def test_a_sheet_with_names_and_codes_under_no_header(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Lake")):
        for row in [[None, None, "AL", "DA"], ["Algae", "AL", 0, 1], ["Daphnia", "DA", 0, 0]]:
            sheet.append(row)
    book.save(tmp_path / "b.xlsx")
    web, account, _ = read(es.web_from_diet, tmp_path / "b.xlsx", predators="columns", sheet="lake")
    assert web.trophic_levels().to_dict() == {"AL": 1, "DA": 2}
    assert 'other sheets: "Sheet"' in account


PAJEK = (
    "% flows / *partition ECO types / *vertices 5 / 1 / 1 / 1 / 2 / 5 / *network pond / *vertices 5"
    ' / 1 "green algae" / 2 "daphnia" 0.1 0.2 / 3 "roach" / 4 "mud" / 5 "Heat" / *arcs'
    " / 1 2 30 / 4 2 10 / 2 3 4 c Blue / 2 4 9 / 2 5 20"
    " / *vector bio-masses / *vertices 5 / 900 / 20 / 1 / 500 / 0"
)


def test_a_pajek_flow_network(saved):
    web, _, said = read(web_from_pajek, saved(PAJEK))
    biomass = {name: species.biomass for name, species in web.species.items()}
    assert biomass == {"green algae": 900, "daphnia": 20, "roach": 1, "mud": 500}
    assert diet(web, "daphnia") == pytest.approx({"green algae": 0.75, "mud": 0.25})
    assert '"Heat"' in said
    assert 'arcs into "mud"' in said


def test_vertices_that_share_a_label_stay_apart(saved):
    web, _, said = read(web_from_pajek, saved("*Vertices 2 / 1 crabs / 2 crabs / *Arcs / 1 2"))
    assert web.trophic_levels().to_dict() == {"crabs": 1, "crabs (vertex 2)": 2}
    assert "a second vertex" in said


@pytest.mark.parametrize(
    "links", ["*Arcs / 1 2 / 2 3", "*Arcslist / 1 2 / 2 3", "*Matrix / 0 1 0 / 0 0 1 / 0 0 0"]
)
def test_pajeks_ways_of_listing_arcs(saved, links):
    web = web_from_pajek(saved(f"*Vertices 3 / {links}"), direction="predator->prey")
    assert web.trophic_levels().to_dict() == {"1": 3, "2": 2, "3": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2 / *Edges / 1 2", "line 2: .*who eats whom"),
        ("*Vertices 2 / *Arcs / 1 3", 'line 3: "3" is not a vertex'),
        ("*Vertices 2 / *Arcs / 1 2 -4", "line 3: expected a number"),
        ("*Vertices 999999999", "limit of 5,000 species"),
        ("prey,predator / a,b", "web_from_edges"),
    ],
)
def test_pajek_mistakes(saved, text, message):
    with pytest.raises(EcosimError, match=message):
        web_from_pajek(saved(text))
