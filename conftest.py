"""Fixtures shared by the tests and the docstring examples."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import ecosim

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    # Most examples are a seed, which cannot be made simpler, and trying takes minutes.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    doctest_namespace["es"] = ecosim
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which are not part of the repository."""
    folder = os.environ.get("ECOSIM_TEST_DATA", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ECOSIM_TEST_DATA to the folder of public data sets")
    return Path(folder).resolve()
