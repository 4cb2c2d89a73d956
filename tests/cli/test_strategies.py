"""The commands for feedback rules and for management strategy evaluation."""

import json
from pathlib import Path

import pytest

NOISY = "gordon_schaefer --noise fish.biomass=0.2 --years 30 --runs 50 --seed 0"


def test_a_rule_that_is_found_and_saved_can_be_evaluated(ecosim):
    found = ecosim(f"feedback {NOISY} --out best --json")
    rules = "--rule best/model.toml --rule stick=HarvestControlRule:rate=0.2,trigger=500,delay=1"
    tested = ecosim(f"mse {NOISY} {rules} --rule effort:fleet=10 --out mse --json")
    rows = json.loads(tested.out)["tables"]["performance"]
    assert [row["rule"] for row in rows] == ["best/model.toml", "stick", "effort:fleet=10"]
    assert rows[0]["value"] == pytest.approx(json.loads(found.out)["value"])
    assert {"figure.png", "kobe.png"} <= {file.name for file in Path("mse").iterdir()}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mse gordon_schaefer --rule msyy", "msy"),
        ("mse gordon_schaefer --rule CatchQuota:quot=5", "quota"),
        ("feedback gordon_schaefer --game --max-risk 0.1", "--max-risk does not apply"),
    ],
)
def test_mistakes_are_explained(ecosim, line, words):
    finished = ecosim(line)
    assert finished.code == 1
    assert words in finished.err
