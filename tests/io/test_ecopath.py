"""Ecopath's mass balance, and the web that starts from it."""

import io

import numpy as np
import pandas as pd
import pytest

import ecosim as es
from ecosim.engine.layout import Layout
from ecosim.errors import EcosimError, EcosimWarning, InvalidValueError
from ecosim.io.ecopath import dynamics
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


def fish_and_algae(fish="fish,0,1,1,5,,0,0.2,1,0.5", share=1, header="fish", **columns):
    """A consumer with B = P/B = 1 and Q/B = 5, half of whose production is landed."""
    model = f"""Group,Type,Biomass,PB,QB,EE,BioAcc,Unassim,det,boat
        {fish}
        algae,1,10,10,0,,0,0,1,0
        det,2,10,,,,0,0,0,0
        boat,3,,,,,,,1,0"""
    table = pd.read_csv(io.StringIO(model), skipinitialspace=True)
    table = table.assign(**{name: [value, 0, 0, 0] for name, value in columns.items()})
    return es.read_ecopath(table, pd.DataFrame({"Group": ["algae"], header: [share]}))


def at_twice_the_effort(model):
    return relative(model.to_web().with_effort({"boat": 2}), 100).iloc[-1]


RPATH = 2e-3  # its handling time of 1000, which the web leaves out, explains this much


def test_a_falling_stock_keeps_its_trend():
    model = fish_and_algae("fish,0,1,1,5,,-0.2,0.2,1,1.1")
    assert model.table.ee["fish"] == pytest.approx(0.9)
    end = at_twice_the_effort(model)
    assert end.fish < np.exp(-9)  # at least 0.09 a year, even with all the algae to themselves
    assert end.algae == pytest.approx(1.1053, rel=RPATH)


@pytest.mark.parametrize("accumulation", [0.002, -0.002])
def test_accumulation_is_the_first_rate_of_change(accumulation):
    web = fish_and_algae(f"fish,0,1,1,5,,{accumulation},0.2,1,0.5").to_web()
    # Crowding in the arena, and grazing, pull the stock back at a rate of about 0.55 a year.
    change = accumulation * (1 - np.exp(-0.55)) / 0.55
    assert relative(web, 1).fish[1] - 1 == pytest.approx(change, rel=0.02)


@pytest.mark.parametrize(("name", "header"), [("cod/hake", "cod.hake"), ("0-group", "X0.group")])
def test_headers_may_be_as_r_writes_them(name, header):
    model = fish_and_algae(f"{name},0,1,1,5,,0,0.2,1,0.5", header=header)
    assert at_twice_the_effort(model)[name] == pytest.approx(0.39271, rel=RPATH)


def test_a_mixotroph_eats_only_the_rest_of_its_needs():
    model = fish_and_algae("fish,0.5,1,1,5,,0,0.2,1,0.5")
    assert model.table.trophic_level["fish"] == pytest.approx(1.5)
    assert model.table.predation["algae"] == pytest.approx(2.5)
    assert at_twice_the_effort(model).fish == pytest.approx(0.34958, rel=RPATH)


def test_a_short_diet_is_used_as_it_stands():
    with pytest.warns(EcosimWarning, match="adds up to 0.9, not 1. It is used as it stands"):
        model = fish_and_algae(share=0.9)
    assert at_twice_the_effort(model).fish == pytest.approx(0.26445, rel=RPATH)


def test_negative_respiration_is_warned_of():
    with pytest.warns(EcosimWarning, match='respiration is negative for "fish"'):
        fish_and_algae("fish,0,1,1,1.1,,0,0.2,1,0.5")


@pytest.mark.parametrize(
    ("columns", "ee"),
    [
        ({"Emigration": 0.4}, 0.9),
        ({"EmigRate": 0.4}, 0.9),
        ({"Emigration": 0.1, "Immigration": 0.3}, 0.3),
    ],
)
def test_migration_is_in_the_balance_and_the_web(columns, ee):
    model = fish_and_algae(**columns)
    assert model.table.ee["fish"] == pytest.approx(ee)
    assert np.allclose(relative(from_text(to_text(model.to_web())), 3), 1, rtol=1e-9)


def test_rates_of_emigration_and_accumulation_count_towards_an_unknown_biomass():
    table = fish_and_algae("fish,0,,1,5,0.9,0,0.2,1,0.5", EmigRate=0.3, BioAccRate=0.1).table
    assert table.biomass["fish"] == pytest.approx(0.5 / (0.9 - 0.3 - 0.1))
    assert table.emigration["fish"] == pytest.approx(0.3)


def test_a_column_of_numbers_that_is_not_used_is_always_named():
    frames = [pd.read_csv(io.StringIO(text)) for text in (MODEL, DIET)]
    with pytest.warns(EcosimWarning, match='not used: "Area"'):
        es.read_ecopath(frames[0].assign(Area=0.5), frames[1])


def test_detritus_with_no_inflow_imports_what_is_eaten():
    frames = [pd.read_csv(io.StringIO(text)) for text in (MODEL, DIET)]
    with pytest.warns(EcosimWarning, match='nothing flows into "mud"'):
        model = es.read_ecopath(frames[0].assign(mud=0), frames[1])
    assert model.table.detritus_import["mud"] == pytest.approx(0.06 * 5)
    assert np.allclose(relative(model.to_web(), 3), 1, rtol=1e-9)


@pytest.mark.parametrize(
    "given",
    [
        {("sprat", "cod"): 9, "cod": 4},
        {"sprat->cod": 9, "Cod": 4},
        pd.DataFrame({"prey": ["cod", "sprat", "mud"], "predator": "cod", "v": [4, 9, 4]}),
        pd.DataFrame({"cod": [4, 9, 4]}, ["cod", "sprat", "mud"]),
    ],
)
def test_vulnerability_by_predator_and_by_link(given):
    found = read().to_web(vulnerability=given).parameters()
    links = ["sprat->cod", "mud->cod", "algae->sprat"]
    assert [found[f"{link}.response.vulnerability"] for link in links] == [9, 4, 2]


def test_vulnerability_is_fitted_to_a_time_series():
    model, path = fish_and_algae(), "algae->fish.response.vulnerability"
    effort = {"boat": [1, 2, 2, 2, 0.5, 0.5, 0.5, 1]}
    truth = es.simulate(model.to_web(vulnerability=5).with_effort(effort), 7).biomass
    survey = (truth.fish * ([1.001, 0.999] * 4)).to_frame("fish.biomass")
    fit = es.fit(model.to_web().with_effort(effort), survey, [path], starts=1)
    assert fit.web.parameters()[path] == pytest.approx(5, rel=0.02)


def test_microbes_are_slowed_to_save_steps_and_the_results_stay(monkeypatch):
    model = {
        "Group": ["fish", "microbes", "algae", "det", "boat"],
        "Type": [0, 0, 1, 2, 3],
        "Biomass": [1, 0.01, 10, 50, None],
        "PB": [1, 1000, 5, None, None],
        "QB": [5, 2500, 0, None, None],
        "EE": None,
        "Unassim": [0.2, 0.2, 0, 0, None],
        "det": [1, 1, 1, 0, 1],
        "boat": [0.4, 0, 0, 0, None],
    }
    diet = {"Group": ["microbes", "det"], "fish": [1, 0], "microbes": [0, 1]}
    model = es.read_ecopath(pd.DataFrame(model), pd.DataFrame(diet))
    slowed = model.to_web()
    monkeypatch.setattr(dynamics, "FASTEST", np.inf)
    exact = model.to_web()
    assert Layout(slowed).substeps < Layout(exact).substeps / 2
    assert es.simulate(slowed, 1).biomass.iloc[1].tolist() == pytest.approx([1, 0.01, 10, 50])
    runs = [es.simulate(web.with_effort({"boat": 2}), 2).biomass for web in (slowed, exact)]
    assert runs[1].fish.iloc[-1] < 0.8
    np.testing.assert_allclose(*runs, rtol=0.005)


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
        ({"vulnerability": {"algae": 3}}, '"algae" belongs to no link'),
        ({"vulnerability": {("cod", "sprat"): 3}}, '"cod->sprat" belongs to no link'),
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


@pytest.mark.parametrize(
    ("folder", "fleet", "tolerance"),
    [
        ("anchovy-bay", "trawlers", 0.005),
        ("chukchi-sea", "Fishery/Subsistence", 0.005),
        ("eastern-bering-sea", None, 0.005),
        ("generic-37", "Fleet1", 0.005),
        ("reco", "Trawlers", 0.03),
    ],
)
def test_a_century_of_double_or_no_effort_ends_as_in_rpath(public_data, folder, fleet, tolerance):
    web = es.read_ecopath(public_data / "ecopath" / folder).to_web()
    rpath = pd.read_csv(public_data / "ecopath" / folder / "rpath_year100.csv")
    for case, effort in (("double", 2), ("closure", 0)):
        changed = web.with_effort(dict.fromkeys([fleet] if fleet else web.fleets, effort))
        expected = rpath.filter(like=case).iloc[:, -1]
        np.testing.assert_allclose(relative(changed, 100).iloc[-1], expected, rtol=tolerance)


def test_the_steps_are_short_enough_for_plankton(public_data):
    web = published(public_data, "Bering Sea").to_web()
    changed = web.with_effort(dict.fromkeys(web.fleets, 5))
    found = relative(changed, 2)
    changed.substeps = 100
    assert np.allclose(found, relative(changed, 2), atol=1e-4)
    assert (found - 1).abs().max().max() > 0.1


def test_the_balance_of_stanzas_matches_rpath(public_data):
    model = es.read_ecopath(folder := public_data / "ecopath/reco")
    rpath = pd.read_csv(folder / "balanced_current.csv", index_col="Group").loc[model.table.index]
    ours = model.table[["trophic_level", "biomass", "pb", "qb", "ee"]]
    np.testing.assert_allclose(ours, rpath[["TL", "Biomass", "PB", "QB", "EE"]], rtol=1e-6)
