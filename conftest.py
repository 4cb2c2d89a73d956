"""Fixtures shared by the tests and the docstring examples."""

import os
import shutil
import signal
from pathlib import Path

# Before NumPy loads: idle BLAS threads spin, and take the cores from the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, Phase, settings

import ecosim

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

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

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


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


# Not for the session: Playwright keeps an event loop running, which would break asyncio.run in
# whichever tests came next in this process.
@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the system's, or else the one that Playwright installed."""
    api = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
    with api.sync_playwright() as playwright:
        found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        program = next(found, playwright.chromium.executable_path)
        if not Path(program).exists():
            pytest.skip(
                "the browser tests need Chromium: install it, or run `playwright install chromium`"
            )
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()
