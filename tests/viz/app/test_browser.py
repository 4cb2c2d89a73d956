"""The app in a real browser, against a server that these tests start on loopback."""

import contextlib
import http.client
import os
import signal
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import pytest

import ecosim as es
from ecosim.viz.app import serve

PATIENCE = 90_000  # milliseconds

pytestmark = pytest.mark.skipif(not find_spec("solara"), reason="the app's tests need Solara")


def open_access_npv(cost, tax=0.0, years=40):
    """Gordon-Schaefer, written out."""
    stock, effort, npv = 1000.0, 5.0, 0.0
    for year in range(years):
        catch = 0.01 * effort * stock
        npv += (catch - cost * effort) / 1.035**year
        stock += 0.5 * stock * (1 - stock / 1000) - catch
        effort += 0.02 * (catch - (cost + tax) * effort)
    return f"{npv:,.0f}" if npv >= 1000 else f"{npv:.4g}"


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, Path(__file__).with_name("served.py")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, process_group=0) as server:
        try:
            greeting = server.stdout.readline()
            assert greeting.startswith("The app is at ")
            yield greeting.split()[4]
            os.killpg(server.pid, signal.SIGINT)  # as Ctrl-C does
            assert server.wait(timeout=PATIENCE / 1000) == 0
            with pytest.raises(ProcessLookupError):  # no worker is left
                os.killpg(server.pid, 0)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)


class Tab:
    """A browser tab, used as a student would."""

    def __init__(self, context, address):
        self.page = context.new_page()
        self.page.goto(address)

    def sees(self, selector, text):
        from playwright.sync_api import expect

        expect(self.page.locator(selector)).to_contain_text(text, timeout=PATIENCE)

    def row(self, name, *cells):
        self.sees(f".pane:not(.hidden) tr:has(th:text('{name}')) td", list(cells))

    def box(self, path):
        return self.page.locator(f"[data-path='{path}'] input[type=text]")

    def types(self, path, text):
        self.box(path).fill(text)
        self.box(path).press("Enter")

    def picks(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(option)

    def presses(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def downloads(self, name, folder):
        with self.page.expect_download() as download:
            self.presses(name)
        path = folder / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def loads(self, path):
        self.page.locator("input[type=file]").set_input_files(path)


@pytest.fixture(scope="module")
def first_tab(browser, address):
    """One tab for all the tests, as loading is slow, and what has failed or gone to other hosts."""
    context = browser.new_context(viewport={"width": 1366, "height": 700})
    context.set_default_timeout(PATIENCE)
    faults, own = [], (address, "data:", "blob:")
    context.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    context.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))
    context.on("weberror", lambda error: faults.append(error.error))
    yield Tab(context, address), faults
    context.close()


@pytest.fixture
def tab(first_tab):
    tab, faults = first_tab
    tab.presses("Compare")
    # The server answers in order, so once this refusal has come and gone, nothing is pending that
    # could overwrite what a test types.
    tab.types("years", "0")
    tab.sees(".message", "Years must be")
    tab.picks("Model", "gordon_schaefer (as opened)")
    tab.page.locator(".message").wait_for(state="hidden")
    tab.row("Net present value", open_access_npv(cost=2))
    yield tab
    assert faults == []


def test_a_slider_changes_the_numbers_in_its_own_tab_alone(tab, address):
    tab.sees(".long-run.ready", "In the long run")
    pictures = tab.page.locator(".long-run img").evaluate_all("all => all.map(i => i.alt)")
    assert pictures[:2] == ["Yield curve", "Phase portrait"]

    handle = tab.page.locator("[data-path='fleet.cost'] input[type=range]")
    size = handle.bounding_box()
    handle.click(position={"x": size["width"] / 2, "y": size["height"] / 2})  # of 0 to 6
    tab.row("Net present value", open_access_npv(cost=3))

    other = Tab(tab.page.context, address)
    other.row("Net present value", open_access_npv(cost=2))
    other.picks("Add a tax or a quota", "Effort tax on fleet")
    other.row("Net present value", open_access_npv(cost=2), open_access_npv(cost=2, tax=2))
    other.sees(".regimes .headline", "The policy wins back")
    assert tab.box("fleet.cost").input_value() == "3"
    assert tab.page.locator(".policy").count() == 0
    other.page.close()


def test_a_file_is_loaded_changed_and_downloaded(tab, odd_web, tmp_path):
    broken = tmp_path / "broken.toml"
    broken.write_text("format = 1\n[species")
    tab.loads(broken)
    tab.sees(".message", "broken.toml")

    es.save(odd_web, tmp_path / "odd.toml")
    tab.loads(tmp_path / "odd.toml")
    (fleet,) = odd_web.fleets
    tab.types(f"{fleet}.cost", "4")
    tab.row("Net present value", open_access_npv(cost=4))
    tab.sees(".summary", f"Mean effort of {fleet}")
    assert tab.page.locator(".ecosim :is(b, script, .katex, img[src=x])").count() == 0

    assert es.load(tab.downloads("Model", tmp_path)).fleets[fleet].cost == 4
    header, first, *_ = openpyxl.load_workbook(tab.downloads("Results", tmp_path)).active.values
    assert first[header.index("npv")] == pytest.approx(float(open_access_npv(cost=4)), abs=0.1)
    tab.presses("Food web")
    tab.page.get_by_alt_text("The food web").wait_for()


def test_a_student_plays_the_years_and_is_scored(tab):
    tab.types("years", "4")
    tab.presses("Year by year")
    tab.sees(".rival.ready .year", "Year 0 of 4")
    tab.page.wait_for_function(  # a switch that is on looks it
        "track => getComputedStyle(track).backgroundColor == 'rgb(0, 68, 136)'",
        arg=tab.page.locator(".game .v-switch__track").element_handle(),
    )
    tab.types("play.fleet", "20")
    tab.presses("Step")
    tab.row("Biomass of fish", "800")
    tab.row("Present value so far", "160")  # 0.01 × 20 × 1000 - 2 × 20

    tab.types("play.fleet", "0")
    tab.presses("Play")
    tab.sees(".year", "Year 4 of 4")
    tab.sees(".score", "You earned 160, and the sole owner")
    tab.presses("Start again")
    tab.row("Biomass of fish", "1,000", "1,000")


# The last in the browser, as it costs a worker, and another test would wait for a new one.
def test_the_page_answers_during_a_solve_that_never_ends(tab):
    tab.picks("Add a slider", "fish.nonmarket.stall")
    tab.types("fish.nonmarket.stall", "1000")
    tab.sees(".regimes.busy", "Solving")
    tab.types("fleet.cost", "-1")
    tab.sees(".message", '"fleet.cost" must be at least 0; got -1.')
    tab.page.wait_for_function(
        "box => box.value == '2'", arg=tab.box("fleet.cost").element_handle()
    )
    tab.presses("Model")
    tab.sees(".message", "Stalling")  # a law that no file can name

    tab.picks("Model", "baltic")
    tab.row("Net present value", "558,732", "674,821")
    tab.row("Rent lost", "116,089", "0")
    tab.picks("Response", "Holling I")
    assert float(tab.box("herring->cod.response.attack").input_value()) == 0.15 / 1_500_000


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "elsewhere.invalid"}, 403),
        ({"Origin": "http://elsewhere.invalid"}, 403),
    ],
)
def test_only_the_apps_own_pages_are_answered(address, headers, status):
    place = urlsplit(address)
    assert place.hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(place.hostname, place.port)
    connection.request("GET", "/readyz", headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_a_port_in_use_is_refused():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(es.InvalidValueError, match="Choose another"),
    ):
        serve(port=taken.getsockname()[1], open_browser=False)
