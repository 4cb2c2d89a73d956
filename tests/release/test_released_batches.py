"""Batch folders that release 0.1.0 wrote open whole, and half-finished ones are finished."""

import warnings

import pytest
from release.analyses import BATCHES, OPTIMISED
from release.snapshot import check, unpack


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return unpack("batches.zip", tmp_path_factory.mktemp("batches"))


def chunks_in(folder):
    return {file.name: file.read_bytes() for file in folder.glob("chunks/*")}


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")
@pytest.mark.parametrize("name", BATCHES)
def test_a_released_folder_opens_and_resumes(name, folders):
    finished, half = folders / "finished" / name, folders / "half" / name
    whole, begun = chunks_in(finished), chunks_in(half)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check("batches", name, BATCHES[name](finished), 1e-12)
    # The fingerprint of a user's code changes with Python. No other may change at all.
    assert name.startswith("own_") or not [w for w in caught if "written by" in str(w.message)]
    assert chunks_in(finished) == whole
    check("batches", name, BATCHES[name](half), 1e-4 if name in OPTIMISED else 1e-9)
    assert chunks_in(half).keys() == whole.keys() > begun.keys()
    assert chunks_in(half).items() > begun.items()
