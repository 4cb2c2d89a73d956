"""What all commands share: finding the model, and handing over results and errors."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ecosim as es


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_version_needs_no_heavy_import():
    finished = python("-X", "importtime", "-m", "ecosim", "--version")
    assert finished.stdout == f"ecosim {es.__version__}\n"
    imported = {line.split()[-1] for line in finished.stderr.splitlines()}
    assert not imported & {"casadi", "matplotlib", "distributed", "starlette"}


def test_list_gives_lines_that_are_valid_models(printed, parsed):
    models = parsed("list")["tables"]["models"]
    assert [row["model"] for row in models] == list(es.catalog.MODELS)
    for row in models:
        shown = parsed("show", f"{row['model']}:{row['options']}")["tables"]["parameters"]
        expected = es.catalog.MODELS[row["model"]]().parameters(by_patch=False).to_dict()
        assert {entry["path"]: entry["value"] for entry in shown} == expected
    assert "baltic:variant=two,costs=high" in printed("list")


def test_show_gives_every_path_whole_with_its_unit(printed):
    out = printed("show cod_capelin")
    assert all(f"{path} " in out for path in es.catalog.cod_capelin().parameters().index)
    assert "1/year" in out


def test_options_and_settings_reach_the_web(parsed):
    line = "show baltic:variant=seal,costs=low,damage=True --set cod->trawl.price=2"
    values = {row["path"]: row["value"] for row in parsed(line)["tables"]["parameters"]}
    assert values["seal.biomass"] == 19_000
    assert values["trawl.cost"] == pytest.approx(0.35 * 450)
    assert (values["trawl.damage.scale"], values["cod->trawl.price"]) == (5, 2)


def test_run_prints_years_with_units(printed):
    out = printed("run baltic --years 10")
    assert "1,725,047" in out
    assert "(vessels)" in out
    assert "herring dies out in year 70" in printed("run baltic:costs=low")


def test_a_file_runs_like_the_catalog_and_out_saves_what_made_it(parsed):
    parsed("new sea.toml --from baltic")
    result = parsed("run sea.toml --years 40 --out v1.0")
    assert result["npv"]["net_value"] == pytest.approx(558_731.9, abs=0.05)
    assert pd.read_csv("v1.0/biomass.csv").loc[1, "herring"] == pytest.approx(1_559_850)
    assert {"model.toml", "figure.png"} <= {Path(file).name for file in result["files"]}
    assert all(Path(file).exists() for file in result["files"])


def test_the_printed_seed_repeats_a_noisy_run(parsed):
    line = "run gordon_schaefer --years 5 --noise fish.growth=0.5"
    first = parsed(line)
    assert parsed(line, "--seed", first["seed"]) == first != parsed(line)


def test_json_names_cohorts_by_species_and_age(parsed):
    assert "fish.2" in parsed("run young_and_old --years 1")["tables"]["numbers"][0]


@pytest.fixture
def odd_names(tmp_path):
    web = es.FoodWeb("../[bold]sea")
    names = ["[/red]cod:fish:", "\x1b[2Jsprat", "鱈", "a long name " * 6]
    for name in names:
        web.add(es.Species(name, biomass=500, growth=es.Logistic(r=0.5, K=1000)))
    es.save(web, tmp_path / "odd.toml")
    return tmp_path / "odd.toml"


@pytest.mark.parametrize("command", ["show", "run", "compare --no-figure"])
def test_names_stay_text(printed, odd_names, command):
    out = printed(command, odd_names)
    assert all(name in out for name in ("[bold]sea", "[/red]cod:fish:", "鱈"))
    assert "\x1b" not in out


def test_a_webs_name_cannot_move_its_figure(ecosim, odd_names):
    ecosim("compare", odd_names)
    assert Path("bold_sea-compare.png").exists()


def test_a_terminal_without_unicode_still_gets_the_table(odd_names):
    finished = python("-m", "ecosim", "show", odd_names, PYTHONIOENCODING="ascii")
    assert finished.returncode == 0
    assert "[/red]cod:fish:" in finished.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run baltik", 'Did you mean "baltic"'),
        ("run missing.toml", "missing.toml"),
        ("run .", '"."'),
        ("run baltic:varient=seal", 'Did you mean "variant"'),
        ("run baltic:seal", "NAME=VALUE"),
        ("run baltic:damage=maybe", "true or false"),
        ("run cod_capelin:scenario=1.5", "1.5"),
        ("run baltic --set trawl.cots=1", 'Did you mean "trawl.cost"'),
        ("run baltic --set trawl.cost", "NAME=VALUE"),
        ("run baltic --set trawl.cost=nan", "must be a number"),
        ("run baltic --set trawl.cost=-1", "at least 0"),
        ("run baltic --set [/x]=1", "[/x]"),
        ("run baltic --years 1000000000", "limit"),
        ("run baltic --discount -1", "discount"),
        ("compare baltic --regime best-constnat", 'Did you mean "best constant"'),
        ("optimise baltic --optimiser msy --years 5", "--years does not apply to msy"),
        ("optimise baltic --max-effort 9 --max-effort trawl=5", "one number for all"),
        ("optimise baltic --min-biomass cod=1e9", "cod"),
        ("policy baltic --vary trawl.cost=5", "LOW:HIGH"),
        ("sweep baltic", "--vary"),
        ("sweep baltic --vary trawl.cost=1:2", "START:STOP:COUNT"),
        ("sweep baltic --vary trawl.cost=1:2:1e13", "GiB"),
        ("sweep baltic --vary costs=low --vary trawl.cots=1", 'Did you mean "trawl.cost"'),
        ("ensemble baltic --below cdo=1", 'Did you mean "cod"'),
        ("ensemble baltic --draw trawl.cost=2:1", "LOW below HIGH"),
        ("import sea.csv --prices 2", "--prices does not apply to an edge list"),
        ("reproduce poep", 'Did you mean "pope"'),
    ],
)
def test_errors_go_to_stderr_with_the_culprit(ecosim, line, message):
    code, out, err = ecosim(line, "--json")
    assert (code, out) == (1, "")
    assert err.startswith("Error: ")
    assert message in err


def test_a_mistyped_option_is_a_usage_error(ecosim):
    code, _, err = ecosim("run baltic --yeras 5")
    assert code == 2
    assert "--years" in err


def test_a_place_that_cannot_be_written_is_an_error(ecosim):
    Path("taken").write_text("mine")
    code, out, err = ecosim("run baltic --json --out taken/results")
    assert (code, out) == (1, "")
    assert 'cannot use "taken/results"' in err


def test_a_percentage_given_as_the_discount_rate_is_warned_of(ecosim):
    assert "For 3.5%, write 0.035" in ecosim("run baltic --years 1 --discount 3.5").err
    assert ecosim("run baltic --years 1 --discount 0.5").err == ""
