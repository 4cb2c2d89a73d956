from pathlib import Path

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
