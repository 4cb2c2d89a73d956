"""Stanzas: their balance, and their life as one population."""

import io

import numpy as np
import pandas as pd
import pytest

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning
from ecosim.io.modelfile import from_text, to_text
from tests.io.test_ecopath_files import eiixml

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

K, MATURITY = 0.2, 0.1


def cod(z=(1.5, 0.5), pb=None, landings=0.25, increase=0, algae=(10, 10), imported=0):
    """Juveniles for two years and then adults, which are fished. Both eat algae."""
    pb = pb or z
    texts = (
        f"""Group,Type,Biomass,PB,QB,EE,Unassim,det,boat
        juv,0,,{pb[0]},,,0.2,1,0
        adult,0,1,{pb[1]},3,,0.2,1,{landings}
        algae,1,{algae[0]},{algae[1]},0,,0,1,0
        det,2,,,,,0,0,0
        boat,3,,,,,,1,0""",
        f"Group,juv,adult\nalgae,1,{1 - imported}\nImport,0,{imported}",
        f"""StGroupNum,Group,First,Last,Z,Leading
        1,juv,0,23,{z[0]},FALSE
        1,adult,24,400,{z[1]},TRUE""",
        f"StGroupNum,StanzaGroup,VBGF_Ksp,VBGF_d,Wmat,BAB\n1,cod,{K},0.66667,{MATURITY},{increase}",
    )
    model, diet, *rest = (pd.read_csv(io.StringIO(t), skipinitialspace=True) for t in texts)
    return es.read_ecopath(model, diet, stanzas=rest[0], stanza_groups=rest[1])


def relative(web, years):
    biomass = es.simulate(web, years).biomass
    return biomass / biomass.iloc[0]


def monthly_cohorts(effort, years):
    """Walters et al. (2008) for `cod`, where the algae never run out: biomass over its start."""
    months = np.arange(600)
    adult = (months >= 24) * 1
    curve = (1 - np.exp(-K * np.arange(601) / 12)) ** 3
    kept = 1 - 3 * K / 12
    loss = np.array([1.5, 0.5])[adult] / 12
    numbers, weight = np.exp(loss - loss.cumsum()), curve[:-1]

    def sums():
        eggs = numbers @ np.maximum(weight - MATURITY, 0)
        return *(np.bincount(adult, numbers * weight**p) for p in (1, 2 / 3)), eggs

    start, course = sums(), []
    for _ in range(12 * years + 1):
        biomass, size, _ = map(np.divide, sums(), start)
        course.append(biomass)
        numbers = numbers * np.exp(-loss - adult * 0.25 * (effort - 1) / 12)
        weight = kept * weight + (2 / (1 + size))[adult] * (curve[1:] - kept * curve[:-1])
        recruits = sums()[2] / start[2]
        numbers, weight = np.append(recruits, numbers[:-1]), np.append(0, weight[:-1])
    return np.array(course[::12])


def test_the_oldest_stanza_runs_on_past_its_last_month():
    table = cod(z=(0.25, 0.09), landings=0.01).table
    assert table.biomass["juv"] == pytest.approx(0.0032448, abs=5e-8)


def test_the_balance_keeps_a_pb_that_is_not_z():
    with pytest.warns(EcosimWarning, match='P/B is not the Z of the stanzas "adult"'):
        assert cod(pb=(1.5, 0.4)).table.ee["adult"] == pytest.approx(0.625)


@pytest.mark.parametrize("stanzas", ["linked", "separate"])
def test_stanzas_hold_still_in_a_model_file(stanzas):
    web = from_text(to_text(cod(imported=0.3).to_web(stanzas=stanzas)))
    assert np.allclose(relative(web, 3), 1, rtol=1e-9)
    assert ("cod.maturity" in web.parameters()) == (stanzas == "linked")


@pytest.mark.parametrize("effort", [0, 2])
def test_age_classes_follow_monthly_cohorts_in_every_year(effort):
    web = cod(algae=(1e6, 10)).to_web().with_effort({"boat": effort})
    found = relative(web, 30)[["juv", "adult"]]
    np.testing.assert_allclose(found, monthly_cohorts(effort, 30), rtol=0.03)


def test_overfishing_the_adults_takes_the_young_with_them():
    linked, separate = (
        relative(cod().to_web(stanzas=kind).with_effort({"boat": 5}), 40).iloc[-1]
        for kind in ("linked", "separate")
    )
    assert max(linked.juv, linked.adult) < 0.01
    assert separate.juv > 1


@pytest.mark.parametrize("increase", [0.01, -0.01])
def test_a_population_starts_with_its_trend(increase):
    first = relative(cod(increase=increase).to_web(), 1).adult[1]
    assert first - 1 == pytest.approx(increase, rel=0.2)  # less, as food gets scarcer


def test_the_young_return_from_nothing():
    web = cod().to_web().with_parameters({"juv.biomass": 0})
    end = es.simulate(web, 40).biomass.iloc[-1]
    assert (end.juv, end.adult) == pytest.approx(cod().table.biomass[:2].tolist(), rel=0.01)


def test_steady_states_sweeps_and_runs_agree():
    web = cod().to_web().with_effort({"boat": 1.5})
    end = es.simulate(web, 160).biomass.iloc[-1]
    curve = es.yield_curve(web, effort=[1, 1.5]).table
    assert curve["yield"].tolist() == pytest.approx([0.25, 0.25 * 1.5 * end.adult], rel=1e-4)
    swept = es.sweep(web, {"cod.maturity": [0.1, 0.3]}, years=10)
    alone = es.simulate(web.with_parameters({"cod.maturity": 0.3}), 10)
    assert swept["final_biomass.adult"][1] == pytest.approx(alone.biomass.adult[10], rel=1e-9)


def test_vulnerability_is_fitted_by_predator():
    effort, path = {"boat": [2, 2, 2, 0.5, 0.5, 0.5]}, "*->adult.response.vulnerability"
    truth = es.simulate(cod().to_web(vulnerability={"adult": 5}).with_effort(effort), 5).biomass
    survey = (truth.adult * ([1.0001, 0.9999] * 3)).to_frame("adult.biomass")
    fit = es.fit(cod().to_web().with_effort(effort), survey, [path], starts=1)
    assert fit.web.parameters()[path.replace("*", "algae")] == pytest.approx(5, rel=0.02)


def database(folder, stages):
    groups = """
        GroupID,GroupName,Type,Biomass,ProdBiom,ConsBiom,vbK
        9,adult,0,1,0.5,3,0.2
        4,juv,0,-9999,1.5,-9999,0.2
        3,algae,1,10,10,-9999,-1
        1,det,2,10,-9999,-9999,-1"""
    return eiixml(
        folder,
        EcopathGroup=groups,
        EcopathDietComp="PredID,PreyID,Diet,DetritusFate 9,3,1,0 4,3,1,0",
        EcopathCatch="GroupID,FleetID,Landing,Discards,Price 9,5,0.25,0,1",
        Stanza="StanzaID,StanzaName,WmatWinf,RecPower 7,adult,0.3,0.5",
        StanzaLifeStage=f"GroupID,StanzaID,AgeStart,Mortality,SpawnProp {stages}",
    )


@pytest.mark.parametrize("stages", ["9,7,24,0.5, 4,7,0,1.5,", "9,7,24,0,1 4,7,0,0,1"])
def test_stanzas_come_from_a_database(tmp_path, stages):
    model = es.read_ecopath(database(tmp_path, stages))
    assert model.table.biomass["juv"] == pytest.approx(cod().table.biomass["juv"], rel=1e-4)
    found = model.to_web().processes["adult stanzas"]
    assert (found.species, found.first_months) == (("juv", "adult"), (0, 24))
    assert (found.k, found.maturity, found.recruit_power) == (0.2, 0.3, 0.5)


def test_a_share_of_spawners_is_named_as_left_out(tmp_path):
    with pytest.warns(EcosimWarning, match='stanza that spawns is not used for "adult"'):
        es.read_ecopath(database(tmp_path, "9,7,24,0,0.8 4,7,0,0,0"))


def test_tables_as_ecopath_matlab_writes_them(tmp_path):
    for name, text in {
        "model": "Group,Type,Biomass,PB,QB,EE,Unassim\njuv,0,,1.5,,,0\nadult,0,1,0.5,3,,0\n"
        "algae,1,10,10,0,,0",
        "diet": "Group,juv,adult\nalgae,1,1",
        "stanzas": "StGroupNum,Group,First,Last,Z,Leading\n1,juv,0,23,1.5,0\n1,adult,24,99,0.5,0",
        "groups": f"StGroupNum,StanzaGroup,VGBF_Ksp,VGBF_d,Wmat\n1,cod,{K},0.66667,0.1",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    with pytest.warns(EcosimWarning, match="so the oldest leads"):
        model = es.read_ecopath(tmp_path)
    assert model.table.biomass["juv"] == pytest.approx(cod().table.biomass["juv"])


def test_what_cannot_work_is_refused():
    web = cod().to_web()
    with pytest.raises(EcosimError, match='"juv"'):
        web.remove("juv")
    web.timing = "baranov"
    with pytest.raises(EcosimError, match='"cod" needs timing="continuous"'):
        es.simulate(web, 1)
