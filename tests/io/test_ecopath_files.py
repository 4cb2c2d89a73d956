"""The files that Ecopath with Ecosim saves and exports."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning, FileFormatError, LimitError
from ecosim.io.ecopath import containers

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

# One model in both forms. IDs are in no order, and the fleet has the name of a group.
TABLES = {
    "EcopathGroup": """
        GroupID,Sequence,GroupName,Type,Biomass,Area,ProdBiom,ConsBiom,EcoEfficiency,Unassim,ImpVar,Immigration,EmigRate,OtherMort,Loo
        3,3,algae,1,10,1,4,-9999,-9999,0,0,0,0,-9999,-1
        9,1,"cod, large",0,2,0.5,0.5,2.5,-9999,0.2,0.2,0.1,0.05,-9999,130
        1,4,detritus,2,20,1,-9999,-9999,0,0,0,0,0,-9999,-1
        4,2,sprat,0,-9999,1,1,5,-9999,0.2,0,0,0,0.2,-1""",
    "EcopathFleet": """
        FleetID,FleetName,FixedCost,VariableCost,SailingCost
        5,sprat,10,40,25""",
    "EcopathDietComp": """
        PredID,PreyID,Diet,DetritusFate
        9,4,0.8,0
        4,3,1,0
        9,1,0,1
        4,1,0,1
        3,1,0,0.5""",
    "EcopathCatch": """
        GroupID,FleetID,Landing,Discards,DiscardMortality,Price
        9,5,0.3,0.4,0.25,4
        4,5,0.8,0,1,0.5""",
    "EcopathDiscardFate": "GroupID,FleetID,DiscardFate 1,5,1",
    "EcosimScenario": "ScenarioID,ScenarioName 1,base 2,fitted",
    "EcosimScenarioGroup": "ScenarioID,GroupID,EcopathGroupID 1,1,9 1,2,4 2,7,9 2,8,4",
    "EcosimScenarioForcingMatrix": "ScenarioID,PredID,PreyID,vulnerability 1,1,2,3 2,7,8,30",
    "EcospaceScenario": "ScenarioID 1",
}
GRIDS = {
    "Basic input": """\
,Group name,Habitat area (fraction),Biomass in habitat area (t/km²),Production / biomass (/year),\
Consumption / biomass (/year),Ecotrophic Efficiency,Unassimil. / consumption,Detritus import,
1,"cod, large",0.5,4,0.5,2.5,,0.2,,
2,sprat,1,,1,5,0.8,0.2,,
3,algae,1,10,4,,,,,
4,detritus,1,20,,,,,0,""",
    "Diet composition": """\
,Prey \\ predator,1,2
1,"cod, large",,
2,sprat,0.8,
3,algae,,1
4,detritus,,
5,Import,0.2,
6,Sum,1,1
7,(1 - Sum),-1E-07,0""",
    "Landings": ',Group name,sprat (t/km²/year),Total\n1,"cod, large",0.3,0.3\n2,sprat,0.8,0.8',
    "Discards": ',Group name,sprat,Total\n1,"cod, large",0.4,0.4\n,Sum,0.4,0.4',
    "Discard mortality rate": ',Group name,sprat\n1,"cod, large",0.25',
    "Other production": ',Group name,Immigration,Emigration rate (/year)\n1,"cod, large",0.1,0.05',
    "Detritus fate": ',Source / fate,detritus\n1,"cod, large",1\n2,sprat,1\n3,algae,0.5',
    "Discard fate": ",Fleet name,detritus,Export,Sum\n1,sprat,1,0,1",
    "Off-vessel price": ',Group name,sprat (EUR/biomass)\n1,"cod, large",4\n2,sprat,0.5',
    "Definition of fleets": """\
,Fleet name,Fixed cost (%),Effort related cost (%),Sailing related cost (%),Profit (%)
1,sprat,10,40,25,25""",
    "Vulnerabilities": ",Prey \\ predator,1,2\n2,sprat,3,",
}


def eiixml(folder, old="", new="", prologue="", **more):
    parts = []
    for name, text in (TABLES | more).items():
        header, *rows = text.split("\n")[1:] or text.split()
        columns = ",".join(f"{column}:System.Single" for column in header.strip().split(","))
        body = "".join(f"<Row>{row.strip()}</Row>" for row in rows)
        parts.append(f'<Table Name="{name}" Columns="{columns}">{body}</Table>')
    text = f'<?xml version="1.0"?>{prologue}<EwEModel Name="Bay">{"".join(parts)}</EwEModel>'
    (file := folder / "bay.eiixml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return file


def grids(folder, old="", new="", without=()):
    for name in GRIDS.keys() - without:
        (folder / f"Bay-{name}.csv").write_text(GRIDS[name].replace(old, new), encoding="cp1252")
    return folder


def said(model):
    return " ".join(model.account.text)


@pytest.mark.parametrize("write", [eiixml, grids])
def test_everything_comes_along(tmp_path, write):
    model = es.read_ecopath(write(tmp_path))
    table, cod = model.table, "cod, large"
    assert (model.name, list(table.index)) == ("Bay", [cod, "sprat", "algae", "detritus"])
    assert table.biomass.tolist() == pytest.approx([2, (4 + 0.8) / 0.8, 10, 20])
    # Landings, a quarter of the discards, and emigration less immigration.
    assert table.ee[cod] == pytest.approx(0.3 + 0.1 + 0.1 - 0.1)
    assert table.pb["detritus"] * 20 == pytest.approx(0.6 + 1 + 1.2 + 6 + 10 / 2 + 0.1)
    web = model.to_web()
    assert web.parameters()[f"sprat->{cod}.response.vulnerability"] == 3
    run = es.simulate(web, 2)
    assert np.allclose(run.biomass, run.biomass.iloc[0], rtol=1e-9)
    assert run.profit["sprat fleet"][0] == pytest.approx(0.25 * (4 * 0.3 + 0.5 * 0.8))


def test_what_is_not_used_is_named(tmp_path):
    account = said(es.read_ecopath(eiixml(tmp_path)))
    assert all(words in account for words in ("Loo", "Ecospace", 'scenarios "fitted"'))


def test_a_scenario_is_chosen_by_name(tmp_path):
    model = es.read_ecopath(eiixml(tmp_path), scenario="Fitted")
    assert model.vulnerabilities.loc["sprat", "cod, large"] == 30
    with pytest.raises(EcosimError, match='mean "fitted"'):
        es.read_ecopath(eiixml(tmp_path), scenario="fited")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</EwEModel>", "", "is not whole XML"),
        ("9,4,0.8,0", "9,4,0,8,0", "EcopathDietComp, row 1: 5 cells for 4 columns"),
        ("9,4,0.8", "9,4,most", '"most" in the column "Diet" is not a number'),
        ("9,1,0,1", "9,4,0.1,1", "another value for the same pair"),
        ("4,3,1,0", "4,3,0,0", 'no diet for the consumer "sprat"'),
        ("3,3,algae", "3,3,sprat", '"sprat" is named twice'),
        ("0.4,0.25", "0.4,25", "discard mortality .* must be at most 1"),
        ('"EcopathGroup"', '"Group Info"', "no table EcopathGroup"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        es.read_ecopath(eiixml(tmp_path, old, new))


def test_xml_entities_are_refused(tmp_path):
    file = eiixml(tmp_path, "algae", "&a;", prologue='<!DOCTYPE m [<!ENTITY a "algae">]>')
    with pytest.raises(FileFormatError, match="XML entities"):
        es.read_ecopath(file)


def test_oversize_and_damaged_databases_are_refused(tmp_path, monkeypatch):
    (database := tmp_path / "bay.ewemdb").write_bytes(b"\0\1\0\0Standard Jet DB\0" + bytes(9000))
    with pytest.raises(FileFormatError, match="damaged or encrypted"):
        es.read_ecopath(database)
    for limit, file in (("MAX_DATABASE_BYTES", database), ("MAX_XML_BYTES", eiixml(tmp_path))):
        monkeypatch.setattr(containers, limit, 1000)
        with pytest.raises(LimitError, match="larger than the limit"):
            es.read_ecopath(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [("*Vertices 2\n", "is a Pajek network"), ("Group,Type\ncod,0\n", "Rpath's two tables")],
)
def test_other_files_are_told_what_they_are(tmp_path, content, message):
    (tmp_path / "web.txt").write_text(content)
    with pytest.raises(FileFormatError, match=message):
        es.read_ecopath(tmp_path / "web.txt")


def test_one_grid_is_not_taken_for_an_edge_list(tmp_path):
    with pytest.raises(EcosimError, match="one table of an Ecopath model"):
        es.web_from_edges(grids(tmp_path) / "Bay-Basic input.csv")


def test_grids_that_are_missing_are_assumed_and_said_so(tmp_path):
    without = GRIDS.keys() - {"Basic input", "Diet composition", "Landings"}
    (tmp_path / "notes.txt").write_text("Ask about the seals.")
    model = es.read_ecopath(grids(tmp_path, without=without))
    assert model.table.ee["cod, large"] == pytest.approx(0.3)
    assert all(words in said(model) for words in ("migrates", "Detritus fate", "notes.txt"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("year),Total\n", "YEAR),Total\n,,(t),(t)\n"),
        ('Total\n1,"cod, large",0.3,0.3', 'Total,Remarks\n1,"cod, large",0.3,0.3,checked'),
        ("\n2,sprat", "\n2.0,sprat"),
        ("(1 - Sum)", "(1 \N{EN DASH} Sum)"),
    ],
)
def test_grids_that_went_through_a_spreadsheet(tmp_path, old, new):
    model = es.read_ecopath(grids(tmp_path, old, new))
    assert model.table.biomass.tolist() == pytest.approx([2, 6, 10, 20])
    assert model.landings.sum().to_dict() == pytest.approx({"sprat fleet": 1.1})


def test_a_full_grid_gives_vulnerabilities(tmp_path):
    model, grid = es.read_ecopath(eiixml(tmp_path)), tmp_path / "v.csv"
    grid.write_text(',Prey \\ predator,1,2\n1,"cod, large",2,2\n2,sprat,7,2\n3,algae,2,1.5')
    found = model.to_web(vulnerability=grid).parameters().filter(like="vulnerability")
    assert sorted(found) == [1.5, 7]
    grid.write_text("predator,vulnerability")
    with pytest.raises(FileFormatError, match="no vulnerability"):
        model.to_web(vulnerability=grid)


def test_grids_with_decimal_commas_among_commas(tmp_path):
    for name, text in GRIDS.items():
        text = text.replace("2,sprat,3,", "2,sprat,3.125,")  # alone, "3,125" could be thousands
        (tmp_path / f"{name}.csv").write_text(re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text), "utf-8")
    model = es.read_ecopath(tmp_path)
    assert model.table.biomass.tolist() == pytest.approx([2, 6, 10, 20])
    assert model.vulnerabilities.loc["sprat", "cod, large"] == 3.125


def test_stanzas_in_grids_with_no_column_of_z_are_warned_of(tmp_path):
    model = es.read_ecopath(grids(tmp_path, '1,"cod, large",0.5,4', ',Fish\n1,"cod, large",0.5,4'))
    with pytest.warns(EcosimWarning, match='stanzas of "Fish" are separate pools'):
        model.to_web()


def test_a_balance_that_is_not_ewes_own_is_warned_of(tmp_path):
    estimates = ',Group name,Ecotrophic Efficiency\n1,"cod, large",0.6\n2,sprat,0.8'
    (tmp_path / "Bay-Basic estimates.csv").write_text(estimates)
    with pytest.warns(EcosimWarning, match='of "cod, large" is not that of Basic estimates'):
        es.read_ecopath(grids(tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,sprat,0.8,0.8", "2,spratt,0.8,0.8", 'mean "sprat"'),
        ("predator,1,2", "predator,1,9", '"9"'),
    ],
)
def test_a_grid_of_another_model_is_refused(tmp_path, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        es.read_ecopath(grids(tmp_path, old, new))


@pytest.mark.parametrize(
    ("folder", "answers", "tolerance"),
    [
        ("western-bering-sea", "basic_estimates.csv", 1e-5),
        ("north-sea", "North_Sea-Basic_estimates.csv", 1e-4),
        ("generic-37", "rpath_balance.csv", 1e-5),
        ("tampa-bay", "rpath_balance.csv", 3e-3),  # made from copies with fewer digits
    ],
)
def test_published_models_balance_as_they_do_at_home(public_data, folder, answers, tolerance):
    with warnings.catch_warnings(action="ignore", category=EcosimWarning):
        table = es.read_ecopath(public_data / "ecopath" / folder).table
    expected = pd.read_csv(public_data / "ecopath" / folder / answers)
    expected = expected[expected.iloc[:, 0].notna()].iloc[: len(table)]
    expected = expected.filter(regex=r"^(TL|Trophic|biomass|Biomass \(|EE|Ecotrophic)")
    living = (table.type != "detritus").to_numpy()
    found = table[["trophic_level", "biomass", "ee"]]
    np.testing.assert_allclose(found[living], expected[living], rtol=tolerance, atol=1e-9)
