from pathlib import Path

import pandas as pd
import pytest

import ecosim as es


def test_the_starter_compares_and_is_never_overwritten_unasked(ecosim, parsed):
    assert parsed("new bay")["file"] == "bay.toml"
    assert parsed("compare bay.toml")["converged"]
    Path("bay.toml").write_text("mine")
    code, _, err = ecosim("new bay.toml")
    assert (code, Path("bay.toml").read_text()) == (1, "mine")
    assert "--force" in err
    assert parsed("new bay.toml --force")
    assert es.load("bay.toml").name == "bay"


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("sea.csv --prey food --predator eater", "eater,food\nkrill,algae\ncod,krill\n"),
        ("sea.csv --predators columns", "prey,krill,cod\nalgae,1,0\nkrill,0,1\n"),
    ],
)
def test_tables_become_model_files(printed, command, text):
    Path("sea.csv").write_text(text)
    assert "3 species" in printed(f"import {command}")
    assert es.load("sea.toml").trophic_levels().to_dict() == {"algae": 1, "krill": 2, "cod": 3}


def test_ecopath_becomes_a_priced_model_file(parsed, public_data):
    folder = public_data / "ecopath" / "anchovy-bay"
    line = "import --prices 2 --cost-shares 0.8 --to bay.toml"
    assert parsed(line, folder / "model.csv", folder / "diet.csv")["fleets"] == 5
    run = es.simulate(es.load("bay.toml"), 1)
    assert run.biomass.loc[0, "benthos"] == pytest.approx(32.68225, rel=1e-6)
    assert run.profit.sum().sum() == pytest.approx(0.2 * 2 * run.landings.sum().sum(), rel=0.02)


def test_fit_recovers_a_growth_rate_and_saves_the_model(printed):
    truth = es.catalog.gordon_schaefer().with_parameters({"fish.growth.r": 0.8})
    survey = es.simulate(truth, 19).biomass["fish"] * ([1.001, 0.999] * 10)
    survey.rename("Survey").to_csv("survey.csv")
    line = "fit gordon_schaefer survey.csv --column Survey=fish.biomass --starts 1 --out fitted"
    assert "standard error" in printed(line, "--estimate", "fish.growth.r=0.6")
    fitted = es.load("fitted/model.toml").parameters()
    assert fitted["fish.growth.r"] == pytest.approx(0.8, rel=0.01)


def test_fit_matches_albacore(parsed, public_data):
    line = "fit gordon_schaefer --drive catch --tie fish.biomass=fish.growth.K"
    line += " --estimate fish.growth.r --estimate fish.growth.K=300"
    result = parsed(line, public_data / "catch-cpue" / "albacore.csv")
    estimates = [row["estimate"] for row in next(iter(result["tables"].values()))]
    assert estimates[:2] == pytest.approx([0.31972, 243.37], rel=5e-3)


def test_an_error_that_names_a_keyword_gives_its_flag(ecosim):
    Path("links.csv").write_text("a,b\nalgae,krill\nkrill,cod\n")
    code, _, err = ecosim("import links.csv")
    assert code == 1
    assert "prey= is --prey" in " ".join(err.split())


def test_import_prints_its_account(printed, parsed):
    Path("sea.csv").write_text("Diets\nprey;predator;%W;seen\nalgae;krill;1.000;often\n")
    text = printed("import sea.csv --decimal ,")
    assert "row 1: above the header" in text
    assert 'columns of text, or empty: "seen"' in text
    Path("bay.net").write_text('*Vertices 2\n1 "krill"\n2 "algae"\n*Arcs\n1 2\n')
    assert parsed("import bay.net --reverse")["tables"]["account"]
    assert es.load("bay.toml").trophic_levels()["krill"] == 2


def test_import_gives_each_warning_once_and_first(ecosim):
    Path("sea.csv").write_text("prey,predator,depth\nalgae,krill,40\n")
    _, out, err = ecosim("import sea.csv")
    assert (out + err).count('"depth"') == 1
    assert out.index('"depth"') < out.index("Assumed") < out.index("Used")
    assert '"depth"' in ecosim("import sea.csv")[2]  # sea.toml exists, so there is no account


def test_an_assessment_becomes_a_model_file(ecosim, parsed, public_data):
    folder = public_data / "north-sea-cod"
    assert "--terminal-f" in ecosim("import", folder)[2]
    assert "their folder" in " ".join(ecosim("import", folder / "cn.dat")[2].split())
    parsed("import --terminal-f 0.45 --years 2010:2014 --recruitment ricker --name cod", folder)
    assert isinstance(es.load("cod.toml").species["cod"].recruitment, es.Ricker)


def test_fit_takes_many_stocks_from_separate_files(ecosim, parsed):
    catch, survey = ["stock,year,catch"], ["stock,yr,biomass"]
    for stock, r in {"north": 0.3, "south": 0.6}.items():
        biomass = 1000
        for year in range(2001, 2011):
            catch.append(f"{stock},{year}/{year - 1999:02},90")
            survey.append(f"{stock},{year},{biomass * (1 + 1e-4 * (-1) ** year)}")
            biomass += r * biomass * (1 - biomass / 1000) - 90
    Path("catch.csv").write_text("\n".join(catch))
    Path("survey.csv").write_text("\n".join(survey))
    line = "fit gordon_schaefer catch.csv survey.csv --estimate fish.growth.r --drive catch"
    line += " --starts 1 --set fish.biomass=1000"
    assert "--stock" in ecosim(line)[2]
    each = parsed(f"{line} --each")["tables"]["estimates"]
    found = {row["stock"]: row["estimate"] for row in each}
    assert found == pytest.approx({"north": 0.3, "south": 0.6}, rel=1e-3)
    [south] = parsed(f"{line} --stock south")["tables"]["estimates"]
    assert south["estimate"] == pytest.approx(0.6, rel=1e-3)


def test_a_state_space_fit_from_three_files_goes_on_with_its_uncertainty(printed, ecosim):
    catch = [60, 95, 130, 165, 180, 170, 145, 105, 70, 50, 45, 55]
    cpue = [8.3, 7.1, 7.2, 5.8, 5.3, 4.2, 3.4, 3.1, 2.7, 3.2, 3.9, 4.3]
    tables = {
        "catch": {"catch": catch},
        "cpue": {"cpue": cpue},
        "errors": {"cpue": [0.03, 0.1] * 6},
    }
    for name, columns in tables.items():
        pd.DataFrame({"year": range(2005, 2017)} | columns).to_csv(f"{name}.csv", index=False)
    line = "fit gordon_schaefer catch.csv cpue.csv --standard-errors errors.csv --sigma cpue=0"
    line += " --estimate fish.growth.r --estimate fish.growth.K --tie fish.biomass=fish.growth.K"
    line += " --drive catch --process-sigma 0.05 --prior fish.growth.r=uniform:0.1,1 --starts 1"
    line += " --retrospective 1 --continued today.toml --uncertain"
    out = printed(line)
    assert all(text in out for text in ("F/Fmsy", "mohns_rho", "stocks of year 2017"))
    today = es.load("today.toml")
    assert today.first_year == 2017
    assert today.drivers["process error of fish"].sigma == 0.05
    assert "fish.biomass" in today.drivers["estimation error"].on
    code, _, err = ecosim(line)
    assert code == 1
    assert "already exists" in err


def test_a_run_saves_the_model_that_goes_on_from_it(printed):
    assert "stocks of year 1" in printed("run gordon_schaefer --years 1 --continued later.toml")
    later = es.load("later.toml").parameters()
    assert list(later[["fish.biomass", "fleet.effort"]]) == pytest.approx([950, 5.8])
