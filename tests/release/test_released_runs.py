"""Runs and model files give what release 0.1.0 gave: a snapshot, not an independent truth."""

import re
from fnmatch import filter as matching

import pandas as pd
import pytest
from release.corrections import CORRECTIONS
from release.snapshot import as_data, check, differences, recorded, unpack
from release.webs import RUNS, WEBS, simulated

import ecosim as es
from ecosim.analysis.batch.fingerprint import fingerprint

TOLERANCE = 1e-9
WITH_CODE = re.compile("own_stages|with_agents|random_agent")

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return unpack("models.zip", tmp_path_factory.mktemp("models"))


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_released_numbers(name):
    check("runs", name, RUNS[name](), TOLERANCE)


@pytest.mark.parametrize("name", [name for name in WEBS if not WITH_CODE.match(name)])
def test_a_released_model_file_gives_the_released_numbers(name, models):
    loaded = es.load(models / f"{name}.toml")
    if fingerprint(loaded) != fingerprint(WEBS[name]()):  # else the test above has run it
        check("runs", name, simulated(loaded), TOLERANCE)


def test_the_comparison_sees_changes_and_losses_but_not_rounding_or_additions():
    table = pd.DataFrame({"cod": [1.0, 2.0], "sprat": [3.0, None]})

    def found(**tables):
        return list(differences({"catch": as_data(table)}, tables, TOLERANCE))

    assert found(catch=(table * (1 + 1e-12)).assign(seal=1), more=table) == []
    assert found(catch=table.assign(cod=[1.0, 2.00000002])) == ["catch/cod"]
    assert found(catch=table.fillna(0)) == found(catch=table[["cod"]]) == ["catch/sprat"]
    assert found() == found(catch=table[:1]) == found(catch=table.reindex(range(3))) == ["catch"]


def test_each_correction_names_a_recorded_web_and_a_reason():
    names = [name for kind in ("runs", "analyses", "batches") for name in recorded(kind)]
    assert [row for row in CORRECTIONS if not (matching(names, row[0]) and row[2])] == []
