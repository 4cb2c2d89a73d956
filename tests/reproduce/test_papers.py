"""Each paper from end to end: its verdicts, its numbers and its files."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ecosim as es
from ecosim.errors import InvalidValueError, UnknownNameError
from ecosim.reproduce import PAPERS, reproduce
from ecosim.reproduce.reproduction import STUDIES
from ecosim.reproduce.study import UNEXPLAINED

DIFFERENCES = {  # how each result that differs from the paper begins
    "pope": [],
    "skonhoft": [
        *("Table A2, f = 0.4", "Table A2, f = 0.8"),
        *("Table 1, uniform: f1", "Table 1, uniform, w2 = 2.3: f1"),
        *["Table 2"] * 6,
        *("Selective MEY", "Profit, selective and uniform"),
    ],
    "ozgun": [
        *(
            f"MSY, {response}: h of young predators"
            for response in ("holling", "beddington", "ratio")
        ),
        *("Biomass of predator at MEY", "Mean h at MEY, in that order", "Stocks on the way"),
    ],
    "ravensbeck": [
        *(
            "The same with entry a tenth",
            "Where that ends",
            "Profit kept",
            "Stocks, if damage is counted",
        ),
        *("Most profit as a share", "Figure 8", "The first loss", "Non-market value that MSY"),
    ],
    "bang": ["Cod SSB", "Cod catch"],
}


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("papers")
    return cache(lambda paper: reproduce(paper, out=out))


@pytest.fixture(params=PAPERS)
def paper(request, reproduced):
    return reproduced(request.param)


def test_only_the_known_results_differ_and_each_has_a_reason(paper):
    table = paper.table
    differing = table.query("not agrees")
    assert len(differing) == len(DIFFERENCES[paper.paper]), list(differing["result"])
    assert all(map(str.startswith, differing["result"], DIFFERENCES[paper.paper]))
    assert not differing["why"].isin(["", UNEXPLAINED]).any()
    assert (table.query("agrees")["why"] == "").all()
    assert table["result"].is_unique


def test_the_printed_table_fits_a_terminal(paper):
    lines = str(paper).splitlines()
    assert max(map(len, lines)) <= 100
    assert sum(line.endswith(" NO") for line in lines) == len(DIFFERENCES[paper.paper])


def test_the_files_are_those_that_the_models_page_lists(paper):
    page = Path(__file__).parents[2] / "docs" / "models" / f"{STUDIES[paper.paper].model}.md"
    patterns = re.findall(r"`([\w*]+\.(?:csv|png))`", page.read_text(encoding="utf-8"))
    folder = paper.files[0].parent
    found = [list(folder.glob(pattern)) for pattern in patterns]
    assert folder.name == paper.paper
    assert all(found)
    assert {file for files in found for file in files} == set(paper.files) == set(folder.iterdir())
    saved = pd.read_csv(folder / "findings.csv")
    assert list(saved["agrees"]) == list(paper.table["agrees"])


def test_a_misspelt_paper_is_named():
    with pytest.raises(UnknownNameError, match='Did you mean "skonhoft"'):
        reproduce("Skonhøft")


def test_a_models_name_will_do_and_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InvalidValueError, match=r"cannot write .*pope"):
        reproduce("pilchard_anchovy", out=tmp_path / "taken")


def test_pope(reproduced):
    tables = reproduced("pope").tables()
    assert list(tables["msy"]["msy"]) == approx([339.27, 576.75, 415.26, 523.41], abs=0.005)

    cells = tables["contours_case_1"]
    stocks = np.linalg.solve(
        [[0.000143, 0.000143], [0.0005, 0.001]], [0.43 - cells["x"], 1.1 - cells["y"]]
    )
    both = (stocks > 1e-6).all(axis=0)
    assert list(cells["present"] == "pilchard + anchovy") == list(both)
    assert list(cells["yield"][both]) == approx(
        (stocks.T * cells[["x", "y"]]).sum(axis=1)[both].tolist()
    )


def test_skonhoft(reproduced):
    tables = reproduced("skonhoft").tables()
    msy, mey = tables["table_1_msy"], tables["table_2_mey"]
    assert list(msy["H"]) == approx([1126.96, 1016.31, 1377.80, 1060.85], abs=0.005)
    assert list(msy["f1"]) == approx([0.5042, 0.5657, 0, 0.1587], abs=5e-5)
    assert list(mey["f1"]) == approx([0, 0.6458, 0, 0.3606, 0.1667, 0.3908], abs=5e-5)
    assert list(mey["f2"]) == approx([0.4926, 0, 0.5337, 0.3606, 0.1667, 0.3908], abs=5e-5)
    assert tables["yield_curve_selective"]["yield"].max() == approx(1377.80, abs=0.005)


def test_skonhofts_uniform_row_is_the_steady_state_at_its_printed_rate():
    web = es.catalog.young_and_old(selective=False).with_effort({"uniform": 55})
    run = es.simulate(web.with_parameters({"fish[2].weight": 2.3}), years=100)
    state = [*run.numbers.loc[100, "fish"][[1, 2]], run.biomass.loc[100, "fish"]]
    assert state == approx([604, 278, 1847], abs=1)


def test_ozgun(reproduced):
    steady = reproduced("ozgun").tables()["steady_states"]
    for aim, values in {
        "MSY": [2203.6, 2155.6, 2143.0],
        "MEY": [1671.6, 1627.2, 1616.7],
        "MEY with by-catch": [1844.8, 1795.7, 1783.0],
    }.items():
        assert list(steady.loc[aim, "value"]) == approx(values, abs=0.05)
    assert list(steady.loc["MSY", "h.young_predator"]) == approx([0.669, 0.639, 0.628], abs=5e-4)


def test_ravensbeck(reproduced):
    tables = reproduced("ravensbeck").tables()
    profit = tables["optimal_plans"]["npv_profit"]
    assert profit["constant effort"] == approx(674_820.7, abs=0.05)
    assert profit["path for profit"] >= 1_003_976
    msy = tables["steady_optima"].loc["two", "yield"]
    assert [msy["effort"] / 2, msy["yield"]] == approx([195.82, 291_675], rel=3e-5)
    assert tables["equilibrium_types"]["type"].nunique() == 5


def test_ravensbecks_damage_halves_the_forage_stock_at_msy_effort(reproduced):
    tables = reproduced("ravensbeck").tables()
    effort = tables["steady_optima"].loc[("forage", "yield"), "effort"]
    forage = tables["steady_curves"].loc["damaged forage", "biomass.forage"]
    assert np.interp(effort, forage.index, forage) == approx(forage.iloc[0] / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "cod", "capelin", "npv"),
    [
        ((1, 0, 0), 478_240, 359_440, 404_705_500),
        ((2, 3, 0), 385_500, 355_200, 349_675_900),
        ((3, 2, 0.3), 536_100, 341_250, 355_276_800),
        ((6, 4, 0), 434_220, 335_190, 489_280_600),
        ((8, 1, 0.7), 384_620, 427_690, 440_886_300),
    ],
)
def test_bangs_optima(reproduced, case, cod, capelin, npv):
    best = reproduced("bang").tables()["optimisations"].loc[case]
    assert best["value"] == approx(npv, abs=50)
    efforts = [best["mean_effort.cod_fleet"], best["mean_effort.capelin_fleet"]]
    assert efforts == approx([cod, capelin], rel=1e-3)


def test_bangs_map(reproduced):
    tables = reproduced("bang").tables()
    assert len(tables["optimisations"]) == 576
    winners = tables["selectivity_map"]["winner"]
    assert winners["1 and 2", 2, 0] == "spare the young"
    assert winners["1 and 2", 2.5, 0] == "take them early"
    assert set(winners["5 and 6"]) == {"spare the young"}
    assert 2 < tables["switches"].loc[0, "1 and 2"] < 2.1


def test_bangs_exceptions_lie_where_the_reasons_say(reproduced):
    study = reproduced("bang")._study
    catch = study.optima.loc[[1, 2], "mean_catch.cod"].unstack("predation")
    dips = catch[(catch.diff(axis=1) < 0).any(axis=1)]
    assert list(dips.index) == [(2, 0)]
    assert dips.min(axis=None) > 0.998 * dips.max(axis=None)
    spawners = study.spawners.unstack("predation")
    assert list(spawners.index[(spawners.diff(axis=1) > 0).any(axis=1)]) == [(1, 0.7)]
