import json
from pathlib import Path

import pytest

import ecosim as es


def by(rows, key):
    return {row[key]: row for row in rows}


def test_compare_prints_a_table_and_saves_one_figure(printed):
    out = printed("compare baltic")
    assert all(text in out for text in ("558,732", "674,821", "rent lost", "(1000 EUR)", "99%"))
    assert "Nash" in out
    assert [file.name for file in Path().iterdir()] == ["baltic-compare.png"]


def test_five_regimes_of_nine_digits_fit_in_one_table(printed):
    assert printed("compare cod_capelin --no-figure").count("Extinctions") == 1


def test_compare_shows_taxes_and_damage_apart(printed):
    line = "compare baltic:damage=true --regime open-access --regime optimal-taxes --no-figure"
    out = printed(line)
    assert all(row in out for row in ("to the fleets", "to the state", "to the environment"))


def test_compare_as_json_writes_no_file(parsed):
    result = parsed("compare baltic --years 80 --regime open-access --against baltic:costs=low")
    rows = by(result["tables"]["comparison"], "regime")
    assert rows["baltic:costs=low"]["extinctions"].startswith("herring (year 70)")
    assert not list(Path().iterdir())


def test_compare_on_ensembles(printed):
    line = "compare gordon_schaefer --noise fish.growth=0.3 --runs 20 --seed 7 --no-figure"
    out = printed(line)
    assert all(text in out for text in ("seed 7", "Risk of collapse", "means of 20"))


def test_a_regime_that_fails_is_shown_and_the_command_fails(ecosim):
    line = "compare gordon_schaefer --keep-stocks --set fish.biomass=1500 --no-figure"
    code, out, _ = ecosim(line)
    assert code == 1
    assert '"best constant" has no result' in out
    code, out, err = ecosim(line, "--json")
    assert 'no result for "best constant", "best path"' in err
    rows = by(json.loads(out)["tables"]["comparison"], "regime")
    assert (code, rows["best path"]["npv"], rows["open access"]["converged"]) == (1, None, True)


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ("", 32_820.9),
        ("--discount 0.035", 32_723.2),
        ("--optimiser msy --effort-ratio passive=1 --effort-ratio trawl=1", 291_675),
        ("--optimiser nash", 11_742.5 + 20_100.7),
        ("--optimiser constant --max-effort 500", 674_820.7),
    ],
)
def test_optimise_gives_the_baltic_values(parsed, options, value):
    assert parsed(f"optimise baltic {options}")["value"] == pytest.approx(value, rel=4e-6)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("optimise gordon_schaefer", "Steady net value: 80 (1000 EUR/year)"),
        ("optimise gordon_schaefer --optimiser path --years 1 --max-effort 10", "value: 80 ("),
        ("taxes gordon_schaefer --on landings", "0.6667"),
        ("elasticities gordon_schaefer --years 1", "net_value is 40 (1000 EUR)"),
        ("frontier gordon_schaefer fish --points 3", "800"),
        ("equilibria baltic", "1,192,045"),
        ("follow baltic --vary passive.effort+trawl.effort=0:400", "330.5  fold"),
        ("curve baltic", "291,675"),
        ("reference-points gordon_schaefer", "125"),
        ("advice pilchard_anchovy", "catch promised (1000 t/year)"),
    ],
)
def test_each_analysis_prints_and_gives_json(printed, parsed, line, expected):
    assert expected in printed(line)
    assert any(parsed(line)["tables"].values())


def test_policy_finds_the_best_cap(printed, parsed):
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 50})
    es.save(web.with_members(es.EffortQuota("days", quota=5)), "capped.toml")
    line = (
        "policy capped.toml --vary days.quota=0:50 --years 30 --discount 0 --set fish.biomass=600"
    )
    [best] = parsed(line, "--min-biomass", "fish=600")["tables"]["parameters"]
    assert best["value"] == pytest.approx(20, rel=1e-4)
    assert "days.quota" in printed(line)


def test_reproduce_says_what_agrees_and_why_the_rest_does_not(printed):
    out = printed("reproduce skonhoft")
    assert all(text in out for text in ("1377.8", " yes", " no (1)", "\n(1) "))


def test_reproduce_as_json(parsed):
    result = parsed("reproduce pope")
    assert "Pope" in result["papers"]["pope"]
    assert result["tables"]["pope"][0]["published"] == "340"


def test_report_writes_one_page(printed):
    assert printed("report gordon_schaefer --out pages") == (
        f"Saved {Path('pages/gordon_schaefer-report.html')}\n"
    )
    assert "sole owner, constant effort" in Path("pages/gordon_schaefer-report.html").read_text(
        "utf-8"
    )


def test_app_is_served_with_the_model(ecosim, monkeypatch):
    calls = []
    monkeypatch.setattr("ecosim.cli.teaching.serve", lambda web, **how: calls.append((web, how)))
    assert ecosim("app baltic --set trawl.cost=1 --port 0 --no-browser").code == 0
    [(web, how)] = calls
    assert (web.fleets["trawl"].cost, how) == (1, {"port": 0, "open_browser": False})
