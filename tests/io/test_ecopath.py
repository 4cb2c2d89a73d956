"""Ecopath's mass balance, and the web that starts from it."""

import io

import numpy as np
import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning, InvalidValueError
from ecosim.io.modelfile import from_text, to_text

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

MODEL = """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,litter,mud,boats,boats.disc
cod,0,2,0.5,2.5,,,0,0.2,,1,0,0.3,0.1
sprat,0,,1,,0.8,0.2,0,0.2,,0.5,0.5,0.8,0
algae,1,10,4,,,,0,0,,1,0,0,0
litter,2,20,,,,,0,0,3,0,0.5,0,0
mud,2,,,,,,0,0,,0,0,0,0
boats,3,,,,,,,,,1,0,,
"""
DIET = """\
Group,cod,sprat
cod,0.1,
sprat,0.64,
algae,,0.8
litter,,0.2
mud,0.06,
Import,0.2,
"""


def read(old="", new=""):
    frames = (pd.read_csv(io.StringIO(text.replace(old, new, 1))) for text in (MODEL, DIET))
    return es.read_ecopath(*frames)


def relative(web, years):
    biomass = es.simulate(web, years).biomass
    return biomass / biomass.iloc[0]


def test_the_balance_matches_one_worked_by_hand():
    table = read().table
    assert table.biomass["sprat"] == pytest.approx((0.64 * 5 + 0.8) / 0.8)
    assert table.ee["cod"] == pytest.approx(0.1 * 5 + 0.4)
    assert table.ee["algae"] == pytest.approx(0.8 * 25 / 40)
    # Dead matter and waste of cod and of sprat, dead algae, discards, and import.
    assert table.ee["litter"] == pytest.approx(5 / (1.1 + 6 / 2 + 20 + 0.1 + 3))
    assert table.trophic_level["cod"] == pytest.approx((0.8 + 0.64 * 2 + 0.06) / 0.7)


def test_each_unbalanced_group_is_reported():
    with pytest.warns(EcosimWarning, match=r'"cod" \(EE 1.2\)'):
        model = read("0.3,0.1", "0.6,0.1")
    assert model.unbalanced.to_dict() == pytest.approx({"cod": 1.2})
    with pytest.raises(InvalidValueError, match=r'not balanced.*"cod"'):
        model.to_web()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cod,0,2,", "cod,0,,", '"cod" needs two of Biomass, PB and EE'),
        ("cod,0,2,", "cod,0,-2,", 'row 1: "Biomass" must be finite and at least 0'),
        ("cod,0,2,", "cod,5,2,", 'row 1: "Type" must be'),
        ("sprat,0.64", "spratt,0.64", 'row 2: no group "spratt".*mean "sprat"'),
        ("Group,cod,sprat", "Group,cod,algae", '"algae" has a diet'),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(EcosimError, match=message):
        read(old, new)


@pytest.mark.parametrize(
    ("old", "new", "message", "cod_ee"),
    [
        ("BioAcc", "BiomAcc", '"BiomAcc" is not used.*"BioAcc"', 0.9),
        ("boats.disc", "pedigree", '"pedigree" is not used.*"boats.disc"', 0.8),
        ("2.5,,", "2.5,0.5,", "EE given for cod", 0.9),
    ],
)
def test_numbers_that_are_not_used_are_named(old, new, message, cod_ee):
    with pytest.warns(EcosimWarning, match=message):
        assert read(old, new).table.ee["cod"] == pytest.approx(cod_ee)


@pytest.mark.parametrize(
    ("old", "new"),
    [("2.5,,", "2.5,0.9,"), ("boats.disc", "Discards"), ("Group,cod,sprat", "algae,cod,sprat")],
)
def test_row_numbers_remarks_and_free_headers_change_nothing(tmp_path, old, new):
    paths = [tmp_path / "model.csv", tmp_path / "diet.csv"]
    for path, text in zip(paths, (MODEL, DIET), strict=True):
        pd.read_csv(io.StringIO(text.replace(old, new))).assign(source="a guess").to_csv(path)
    assert es.read_ecopath(*paths).table.ee["cod"] == pytest.approx(0.9)


@pytest.mark.parametrize("others", [{"source": "auction"}, {"year": 2020}])
def test_prices_are_found_among_other_columns(others):
    prices = pd.DataFrame(others | {"Price": [4, 0.5], "group": ["cod", "sprat"]})
    assert read().to_web(prices=prices).parameters()["sprat->boats.price"] == 0.5


@pytest.mark.parametrize("vulnerability", [1.2, 2, 10])
def test_the_web_holds_still_with_imports_discards_and_two_detritus_pools(vulnerability):
    web = read().to_web(vulnerability=vulnerability)
    run = es.simulate(from_text(to_text(web)), years=20)
    assert run.biomass.loc[20, "sprat"] == pytest.approx(5)
    assert np.allclose(run.biomass, run.biomass.iloc[0], rtol=1e-9)
    assert run.flows.loc[19, ("sprat", "cod")] == pytest.approx(3.2)
    assert (run.catch.cod[0], run.landings.boats[0]) == pytest.approx((0.4, 1.1))


@pytest.mark.parametrize("accumulation", [0.05, -0.05])
def test_accumulation_is_held_still_and_said_so(accumulation):
    model = read("2.5,,,0,", f"2.5,,,{accumulation},")
    assert model.table.ee["cod"] == pytest.approx(0.9 + accumulation)
    with pytest.warns(EcosimWarning, match="accumulation of cod"):
        assert np.allclose(relative(model.to_web(), 10), 1, rtol=1e-9)


def test_a_diet_that_adds_up_to_over_one_holds_still():
    with pytest.warns(EcosimWarning, match="adds up to 1.1"):
        model = read("algae,,0.8", "algae,,0.9")
    assert np.allclose(relative(model.to_web(), 10), 1, rtol=1e-9)


def test_vulnerability_caps_the_predation():
    web = read().to_web(vulnerability=3)
    [arena] = [link.response for *ends, link in web.links() if ends == ["sprat", "cod"]]
    assert 1e9 * arena.intake(prey=5, predator=1e9, load=0) == pytest.approx(3 * 3.2)


def test_prices_and_cost_shares_give_profit_and_entry(tmp_path):
    (tmp_path / "prices.csv").write_text("Group;Price\nCod;4\nsprat;0,5\n")
    web = read().to_web(prices=tmp_path / "prices.csv", cost_shares={"boats": 0.75}, entry=0.4)
    run = es.simulate(web, years=1)
    assert run.revenue.boats[0] == pytest.approx(4 * 0.3 + 0.5 * 0.8)
    assert run.profit.boats[0] == pytest.approx(0.25 * 1.6)
    assert run.effort.boats[1] == pytest.approx(1 + 0.4 * 0.25)
    comparison = es.compare(web, years=15, discount=0.05)
    assert comparison.table.converged.all()
    assert comparison.table.npv["best constant"] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prices": {"cod": 1}}, 'prices needs a value, if only 0, for "sprat"'),
        ({"prices": {"cod": 1, "spratt": 1}}, 'Did you mean "sprat"'),
        ({"prices": 1, "cost_shares": -1}, 'cost_shares: "boats" must be at least 0'),
        ({"prices": 1, "cost_shares": 80}, "Write 80% as 0.8"),
        ({"prices": [4, 0.5]}, "matched by name"),
        ({"prices": pd.DataFrame({"group": ["cod"], "a": 1, "b": 2})}, 'one called "price"'),
        ({"cost_shares": 0.5}, "need prices"),
        ({"vulnerability": 1}, "vulnerability must be above 1"),
    ],
)
def test_wrong_economics_are_named(options, message):
    with pytest.raises(EcosimError, match=message):
        read().to_web(**options)


PUBLISHED = {
    "Anchovy Bay": ("anchovy-bay/model.csv", "anchovy-bay/diet.csv"),
    "Bering Sea": ("eastern-bering-sea/EBS_base.csv", "eastern-bering-sea/EBS_diet.csv"),
}


def published(public_data, name):
    return es.read_ecopath(*(public_data / "ecopath" / file for file in PUBLISHED[name]))


def test_published_balances(public_data):
    bay, bering = (published(public_data, name).table for name in PUBLISHED)
    found = [
        bay.biomass["benthos"],
        *bay.ee[["seals", "cod", "anchovy"]],
        *bay.trophic_level[["whales", "cod"]],
        *bering.ee[["Walleye pollock", "Pacific cod"]],
    ]
    expected = [32.68225, 0.45056, 0.83876, 0.98333, 4.14797, 3.38464, 0.83605, 0.58127]
    assert found == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_webs_hold_still_and_stay_smooth_when_effort_changes(public_data, name):
    web = published(public_data, name).to_web()
    assert (relative(web, 100) - 1).abs().max().max() < 1e-3
    for effort in (0, 5):
        changed = web.with_effort(dict.fromkeys(web.fleets, effort))
        found = relative(changed, 5)
        changed.substeps = 100
        assert np.allclose(found, relative(changed, 5), atol=1e-4)
        assert (found - 1).abs().max().max() > 0.1


def test_stanzas_match_rpath_and_become_pools(public_data):
    folder = public_data / "ecopath/reco"
    stanzas = {name: folder / f"{name}.csv" for name in ("stanzas", "stanza_groups")}
    model = es.read_ecopath(folder / "model.csv", folder / "diet.csv", **stanzas)
    rpath = pd.read_csv(folder / "balanced_current.csv", index_col="Group").loc[model.table.index]
    ours = model.table[["trophic_level", "biomass", "pb", "qb", "ee"]]
    np.testing.assert_allclose(ours, rpath[["TL", "Biomass", "PB", "QB", "EE"]], rtol=1e-6)
    with pytest.warns(EcosimWarning, match="stanzas of Roundfish1, .* separate pools"):
        assert (relative(model.to_web(), 20) - 1).abs().max().max() < 1e-6
