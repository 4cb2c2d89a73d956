"""Lowestoft files, tables by age, and the species and fleet that they describe."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import EcosimError, EcosimWarning, FileFormatError
from ecosim.io import read_by_age, read_lowestoft, web_from_assessment
from ecosim.io.assessments.vpa import virtual_population
from ecosim.web.links import Fishing

pytestmark = pytest.mark.filterwarnings("error::ecosim.errors.EcosimWarning")

HEAD = "Catch at age / 1 2 / 1990 1991 / 2 4 / "
CATCH = pd.DataFrame([[80.5, 40, 10], [70, 45, 12]], [1990, 1991], [2, 3, 4]).astype(float)


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="cn.dat"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        return tmp_path / name

    return saved


def same(table, expected):
    pd.testing.assert_frame_equal(table, expected.rename_axis(index="year", columns="age"))


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "1 / 80.5 40 10 / 70 45 12",
        HEAD + "1 / 80,5\t40\t10\t / 70\t45\t12 # checked",
        HEAD + "1 / 80.5 40 / 10 / 70 45 / 12",
        " / 1,2,, / 1990,1991 years / 2,4 / 1,, /  / 80.5,40,10, / 70, 45, 12",
    ],
)
def test_a_lowestoft_file(saved, text):
    same(read_lowestoft(saved(text)), CATCH)


def test_lowestoft_shapes_and_gaps(saved):
    assert read_lowestoft(saved(HEAD + "2 / 0 0.5 1")).loc[1991].tolist() == [0, 0.5, 1]
    assert read_lowestoft(saved(HEAD + "3 / 0.2")).to_numpy().tolist() == [[0.2] * 3] * 2
    assert read_lowestoft(saved(HEAD + "5 / 300 / 400"))["total"].tolist() == [300, 400]
    assert read_lowestoft(saved(HEAD + "1 / -1 NA 3 / 4 5 6")).isna().sum().tolist() == [1, 1, 0]


def test_what_the_heading_does_not_cover_is_named(saved):
    with pytest.warns(EcosimWarning, match="rows 6-7: values past the last age"):
        same(read_lowestoft(saved(HEAD + "1 / 80.5 40 10 3 / 70 45 12 4")), CATCH)
    with pytest.warns(EcosimWarning, match="row 8: left out"):
        same(read_lowestoft(saved(HEAD + "1 / 80.5 40 10 / 70 45 12 / 1 2 3")), CATCH)


def test_surveys_give_catch_per_effort(saved):
    spring = "Spring / 1990 1991 / 1 1 0.2 0.3 / 1 2 / 2 10 6 / 4 8 -1"
    text = f"Surveys / 102 / {spring} / Eggs / 1991 1991 / 1 1 0 0 / -1 -1 / 1 500"
    table = read_lowestoft(saved(text))
    assert table.loc["Spring", 1].tolist() == [5, 2]
    assert table.loc[("Eggs", 1991), "total"] == 500
    assert table.attrs["timing"]["Spring"] == (0.2, 0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "1 / 80 40 10", "line 6: .*row 2 of 2 should follow"),
        (HEAD + "1 / 80 40 / 70 45 12", "line 6: expected 3 values"),
        (HEAD + "1 / 80 4o 10 / 70 45 12", 'line 6: "4o" is not a number'),
        (HEAD + "1 / 8,000 40 10 / 70 45 12", "decimals or group thousands"),
        (HEAD + "7 / 1", "1, 2, 3 or 5"),
        ("Huge / 1 2 / 1000 9999 / 1 2 / 3 / 1", "limit of 1,000 years"),
        ("*Vertices 2 / 1 a", "Pajek"),
        ("year,catch / cod,5", "read_by_age"),
    ],
)
def test_lowestoft_mistakes(saved, text, message):
    with pytest.raises(EcosimError, match=message):
        read_lowestoft(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Year,2,3,4+ / 1990,80.5,40,10 / 1991,70,45,12",
        "Numbers / ;Age 2;Age 3;+gp / 1990/91;80,5;40;10 / 1991/92;70;45;12",
        "age X1990 X1991 / 2 80.5 70 / 3 40 45 / 4+ 10 12",
        "age,year,data / 2,1990,80.5 / 3,1990,40 / 4,1990,10 / 2,1991,70 / 3,1991,45 / 4,1991,12",
    ],
)
def test_tables_by_age(saved, text):
    same(read_by_age(saved(text)), CATCH)


def test_a_column_that_is_no_age_is_named(saved):
    with pytest.warns(EcosimWarning, match='not used: "Fbar"'):
        read_by_age(saved("year,1,2,Fbar / 1990,0.1,0.3,0.2"))
    with pytest.warns(EcosimWarning, match="row 3: left out, as totals or means"):
        assert len(read_by_age(saved("year,1,2 / 1990,1,3 / Mean 1981-90,2,2"))) == 1
    with pytest.raises(FileFormatError, match="the year 1990 twice"):
        read_by_age(saved("year,1,2 / 1990,1,2 / 1990,3,4"))


BIOLOGY = {
    "stock_weight": np.array([0.2, 1, 2, 4, 6]),
    "maturity": np.array([0, 0.3, 0.8, 1, 1]),
    "natural_mortality": np.array([0.6, 0.3, 0.2, 0.2, 0.2]),
}
PATTERN = np.array([0.1, 0.6, 1, 1, 1])


def history(recruits=lambda ssb: 1000 * ssb / (400 + ssb), rates=None):
    """Numbers, F and catch at ages 1 to 5+, from the textbook equations."""
    rates = np.linspace(0.1, 1.2, 20) if rates is None else rates
    f, n = np.outer(rates, PATTERN), [np.array([900.0, 500, 300, 200, 400])]
    z = f + BIOLOGY["natural_mortality"]
    for year in range(len(rates) - 1):
        alive = n[-1] * np.exp(-z[year])
        ssb = n[-1] @ (BIOLOGY["stock_weight"] * BIOLOGY["maturity"])
        n.append(np.array([recruits(ssb), *alive[:3], alive[3] + alive[4]]))
    tables = np.array(n), f, np.array(n) * f / z * (1 - np.exp(-z))
    names = "numbers", "fishing_mortality", "catch_numbers"
    years = range(2001, 2001 + len(rates))
    return {k: pd.DataFrame(v, years, range(1, 6)) for k, v in zip(names, tables, strict=True)}


@pytest.mark.parametrize("absent", ["numbers", "fishing_mortality", "catch_numbers"])
def test_any_two_tables_give_the_stock_its_curve_and_its_catch(absent):
    tables = history()
    given = {name: table for name, table in tables.items() if name != absent}
    web = web_from_assessment(**given, **BIOLOGY, years=(2020, 2020), price=3, cost_share=0.75)
    law = web.species["stock"].recruitment
    assert (law.alpha, law.beta) == pytest.approx((1000, 400), rel=1e-5)
    run = es.simulate(web, 1)
    catch = tables["catch_numbers"].loc[2020] @ BIOLOGY["stock_weight"]
    assert run.catch.loc[2020, "stock"] == pytest.approx(catch)
    assert run.profit.loc[2020, "fleet"] == pytest.approx(0.25 * 3 * catch)


def test_f_is_averaged_over_the_chosen_years():
    rates = np.linspace(0.1, 1.2, 20)
    for years, expected in [(None, rates[-3:]), (range(2001, 2006), rates[:5])]:
        web = web_from_assessment(**history(), **BIOLOGY, years=years)
        assert web.parameters()["stock->fleet.catchability"] == pytest.approx(expected.mean())


def test_catch_weights_and_discards(tmp_path):
    tables, weight, landed = history(), np.array([0.4, 1.3, 2.2, 4, 6]), [0, 0.5, 1, 1, 1]
    web = web_from_assessment(
        **tables, **BIOLOGY, catch_weight=weight, landed_fraction=landed, years=(2020, 2020)
    )
    es.save(web, tmp_path / "stock.toml")
    run, caught = (
        es.simulate(es.load(tmp_path / "stock.toml"), 1),
        tables["catch_numbers"].loc[2020],
    )
    assert run.catch.loc[2020, "stock"] == pytest.approx(caught @ weight)
    assert run.revenue.loc[2020, "fleet"] == pytest.approx(caught @ (weight * landed))
    stock = tables["numbers"].loc[2020] @ BIOLOGY["stock_weight"]
    assert run.biomass.loc[2020, "stock"] == pytest.approx(stock)


def test_quotas_and_optimisers_count_in_catch_weights():
    plain = web_from_assessment(**history(), **BIOLOGY)
    heavy = web_from_assessment(**history(), **BIOLOGY, catch_weight=2 * BIOLOGY["stock_weight"])
    one, two = (es.MSY().solve(web).run.catch["stock"].iloc[0] for web in (plain, heavy))
    assert two == pytest.approx(2 * one, rel=1e-6)
    heavy.add(es.CatchQuota("tac", 50))
    assert es.simulate(heavy, 1).catch.loc[2020, "stock"] == pytest.approx(50, rel=1e-3)
    pool = es.catalog.gordon_schaefer()
    pool.add(es.Fleet("nets"))
    with pytest.raises(EcosimError, match="no fish to weigh"):
        pool.add_link("fish", "nets", Fishing(0.1, catch_weight=2))


def test_a_row_of_a_table_gives_ages(saved):
    row = es.read_table(saved("Year,3,4,5+ / 2020,0.5,0.8,1")).iloc[0]
    law = es.ConstantRecruitment(1)
    cod = es.Species.from_ages(
        "cod", numbers=row, weight=row, maturity=1, mortality=0.2, recruitment=law
    )
    assert [(cohort.age, cohort.numbers) for cohort in cod.cohorts] == [(3, 0.5), (4, 0.8), (5, 1)]
    web = es.FoodWeb()
    web.add(cod, es.Fleet("trawl"))
    web.add_fishing("trawl", "cod", 0.1, selectivity=row)
    assert web.parameters()["cod->trawl.selectivity[5]"] == 1


@pytest.mark.parametrize(
    "law", [es.Ricker(1.5, 6e-4), es.HockeyStick(900, 1200), es.ConstantRecruitment(900)]
)
def test_each_curve_is_recovered(law):
    web = web_from_assessment(**history(law.recruits), **BIOLOGY, recruitment=type(law))
    assert vars(web.species["stock"].recruitment) == pytest.approx(vars(law), rel=1e-5)


def test_a_curve_that_the_data_cannot_pin_down_is_a_warning():
    tables = history(lambda ssb: 0.3 * ssb) | BIOLOGY
    with pytest.warns(EcosimWarning, match="do not level off"):
        web_from_assessment(**tables, recruitment=es.BevertonHolt)
    with pytest.warns(EcosimWarning, match="level off"):
        assert isinstance(
            web_from_assessment(**tables).species["stock"].recruitment, es.HockeyStick
        )


@settings(max_examples=8, derandomize=True, deadline=None)
@given(rates=st.lists(st.floats(0.2, 1.5), min_size=5, max_size=8))
def test_a_vpa_with_the_true_terminal_f_gives_the_true_stock(rates):
    n, f, catch = (table.to_numpy() for table in history(rates=rates).values())
    m = np.tile(BIOLOGY["natural_mortality"], (len(rates), 1))
    for terminal_f in (f[-1], rates[-1]):
        numbers, mortality = virtual_population(catch, m, terminal_f, plus_group=True)
        assert numbers == pytest.approx(n, rel=1e-5)
        assert mortality == pytest.approx(f, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maturity": None}, "Give it with maturity="),
        ({"maturity": [0, 50, 100, 100, 100]}, "a share from 0 to 1, but is 50 at age 2"),
        ({"stock_weight": [1, 2]}, "a list for ages 1 to 5"),
        ({"years": (1990, 2005)}, "F is known for 2001 to 2020"),
        ({"years": 2005}, r"\(first, last\)"),
        ({"numbers": None, "fishing_mortality": None}, "terminal_f="),
        ({"terminal_f": 0.5}, "catch numbers alone"),
        ({"fishing_mortality": None, "catch_numbers": 1e6}, "more fish are caught than exist"),
        ({"recruitment": "ricker"}, r"es\.Ricker"),
    ],
)
def test_assessment_mistakes(changes, message):
    with pytest.raises(EcosimError, match=message):
        web_from_assessment(**history() | BIOLOGY | changes)


def write_lowestoft(path, table, code):
    rows = np.atleast_2d(table)
    heading = f"Title\n1 {code}\n2001 2020\n1 5\n{1 if len(rows) > 1 else 2}"
    np.savetxt(path, rows, header=heading, comments="")


@pytest.mark.parametrize(
    ("names", "codes"),
    [(["cn", "sw", "mo", "nm"], [2] * 4), (["A", "B", "C", "D"], [2, 4, 6, 5])],
)
def test_a_folders_files_are_known_by_name_or_code(tmp_path, names, codes):
    tables = history()
    contents = [tables["catch_numbers"], *BIOLOGY.values()]
    for name, table, code in zip(names, contents, codes, strict=True):
        write_lowestoft(tmp_path / f"{name}.dat", table, code)
    tables["numbers"].to_csv(tmp_path / "numbers.csv")
    expected = web_from_assessment(**tables, **BIOLOGY).parameters().to_dict()
    assert web_from_assessment(tmp_path).parameters().to_dict() == pytest.approx(expected, rel=1e-6)
    assert set(read_lowestoft(tmp_path)) == set(names)


def same_stock(found, **quantities):
    expected = web_from_assessment(**history() | BIOLOGY | quantities).parameters().to_dict()
    assert found.parameters().to_dict() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("whole_catch", [True, False])
def test_an_index_of_landings_and_discards_as_flr_writes_it(tmp_path, whole_catch):
    tables, weight, kept = history(), BIOLOGY["stock_weight"], np.array([0.2, 0.5, 1, 1, 1])
    catch, mean_weight = tables["catch_numbers"], (kept + (1 - kept) / 2) * weight
    files = {
        "LANUM": (catch * kept, 2),
        "WELAND": (weight, 3),
        "DISNUM": (catch * (1 - kept), 22),
        "WEDIS": (weight / 2, 23),
        "CANUM": (catch if whole_catch else catch * np.nan, 25),
        "WECA": (mean_weight if whole_catch else weight * np.nan, 26),
        "N": (tables["numbers"], 13),
    } | dict(zip("ABC", zip(BIOLOGY.values(), (4, 6, 5), strict=True), strict=True))
    for name, (table, code) in files.items():
        write_lowestoft(tmp_path / f"pike-{name}.txt", table, code)
    write_lowestoft(tmp_path / "perch-N.txt", catch, 13)
    index = tmp_path / "pike.ind"
    index.write_text("Pike\n1\n" + "".join(f"C:\\wg\\PIKE-{name}.TXT\n" for name in files))
    assert len(read_lowestoft(index)) == len(files)
    by_mass = kept * weight / mean_weight
    same_stock(web_from_assessment(index), catch_weight=mean_weight, landed_fraction=by_mass)


def test_a_damaged_file_stops_an_assessment_only_if_it_is_needed(tmp_path, saved):
    write_lowestoft(tmp_path / "n.dat", history()["numbers"], 2)
    given = BIOLOGY | {"catch_numbers": history()["catch_numbers"]}
    saved("Surveys / 101 / Spring / 1990 1991 / 1 1 0 0 / 1 2 / 1 5 5", "survey.dat")
    with pytest.warns(EcosimWarning, match="cannot be read.*survey.dat"):
        same_stock(web_from_assessment(tmp_path, **given))
    saved(HEAD + "1 / 80 40 10", "cw.dat")
    with pytest.raises(FileFormatError, match=r"cw\.dat"):
        web_from_assessment(tmp_path, **given)


def test_inputs_with_more_ages_than_the_results_are_folded_into_the_plus_group():
    tables, weight = history(), BIOLOGY["stock_weight"]
    catch = tables["catch_numbers"].copy()
    catch[5], catch[6] = 0.75 * catch[5], 0.25 * catch[5]
    weights = pd.DataFrame([[*weight[:-1], 5, 9]] * len(catch), catch.index, catch.columns)
    given = {"numbers": tables["numbers"], "catch_numbers": catch, "stock_weight": weights}
    with pytest.warns(EcosimWarning, match=r"folded into the plus group, 5\+"):
        same_stock(web_from_assessment(**BIOLOGY | given))


def test_one_value_a_year_holds_for_all_ages(saved):
    mortality = saved("M / 1 5 / 2001 2020 / 1 5 / 5" + " / 0.3" * 20, "nm.dat")
    found = web_from_assessment(**history() | BIOLOGY | {"natural_mortality": mortality})
    assert {cohort.mortality for cohort in found.species["stock"].cohorts} == {0.3}


def test_a_last_year_with_no_fishing_yet_is_not_averaged():
    web = web_from_assessment(**history(rates=[*np.linspace(0.1, 1.2, 12), 0]), **BIOLOGY)
    assert web.parameters()["stock->fleet.catchability"] == pytest.approx(1.1)
    assert web.first_year == 2013


def test_fbar_and_spawning_potential():
    web = web_from_assessment(**history(), **BIOLOGY)
    apical = es.reference_points(web).table.loc["stock"]
    mean = es.reference_points(web, fbar=(2, 4), spr=0.4).table.loc["stock"]
    ratio, rates = PATTERN[1:4].mean(), ["F", "F_msy", "F_collapse", "F_01", "F_max"]
    assert mean[rates].tolist() == pytest.approx((ratio * apical[rates]).tolist(), rel=1e-5)

    def per_recruit(fbar):
        z = BIOLOGY["natural_mortality"] + fbar / ratio * PATTERN
        alive = np.exp(-np.append(0, z[:-1].cumsum()))
        alive[-1] /= 1 - np.exp(-z[-1])
        return alive @ (BIOLOGY["stock_weight"] * BIOLOGY["maturity"])

    assert per_recruit(mean["F_spr40"]) / per_recruit(0) == pytest.approx(0.4, rel=1e-5)
    assert per_recruit(mean["F_msy"]) / per_recruit(0) == pytest.approx(mean["SPR_msy"], rel=1e-5)
    with pytest.raises(EcosimError, match="has ages 1 to 5"):
        es.reference_points(web, fbar=(2, 9))
    with pytest.raises(EcosimError, match="need cohorts"):
        es.reference_points(es.catalog.gordon_schaefer(), spr=0.4)


def test_north_sea_cod(public_data):
    tables = read_lowestoft(public_data / "north-sea-cod")
    catch = tables["cn"]
    assert (list(catch.index), list(catch)) == (list(range(1963, 2015)), [1, 2, 3, 4, 5, 6])
    assert tables["survey"].loc[("IBTS_Q1_gam", 1983), 1] == 3711.0243
    options = {"years": (2014, 2014), "recruitment": es.ConstantRecruitment}
    web = web_from_assessment(tables, terminal_f=0.45, **options)
    landed = (catch * tables["lf"] * tables["lw"]).loc[2014].sum()
    assert es.simulate(web, 1).revenue.loc[2014, "fleet"] == pytest.approx(landed, rel=1e-3)
