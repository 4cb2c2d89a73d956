"""The app in a real browser, against a server that these tests start on loopback."""

import contextlib
import http.client
import os
import runpy
import signal
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import pytest

import ecosim as es
from ecosim.viz.app import serve

PATIENCE = 90_000  # milliseconds

pytestmark = pytest.mark.skipif(not find_spec("uvicorn"), reason="the app's tests need ecosim[app]")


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
            with pytest.raises(ProcessLookupError):  # no worker is left, nor loky's own process
                for _ in range(300):
                    os.killpg(server.pid, 0)
                    time.sleep(0.1)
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
        self.sees(f".scorecard tr:has(th:text('{name}')) td", list(cells))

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
    context.on("response", lambda reply: reply.status > 400 and faults.append(reply.url))
    context.on("weberror", lambda error: faults.append(error.error))
    yield Tab(context, address), faults
    context.close()


@pytest.fixture
def tab(first_tab):
    tab, faults = first_tab
    tab.presses("Compare")
    tab.picks("Model", "gordon_schaefer (as opened)")
    tab.row("Present value at 3.5%", open_access_npv(cost=2))
    yield tab
    assert faults == []


def test_a_slider_changes_the_numbers_in_its_own_tab_alone_and_survives_a_reload(tab, address):
    tab.sees(".curve", "open access 40")
    handle = tab.page.locator("[data-path='fleet.cost'] input[type=range]")
    size = handle.bounding_box()
    handle.click(position={"x": size["width"] / 2, "y": size["height"] / 2})  # of 0 to 6
    tab.row("Present value", open_access_npv(cost=3))
    tab.sees(".summary", open_access_npv(cost=3))

    other = Tab(tab.page.context, address)  # a new tab takes up the latest work
    other.page.set_viewport_size({"width": 390, "height": 780})
    other.row("Present value", open_access_npv(cost=3))
    assert other.page.locator(".scorecard").bounding_box()["y"] < 600
    other.presses("Sliders and policies")
    other.picks("Add a policy", "Effort tax on fleet")
    other.row("Final stock", "300")  # cost / (price × catchability), from the start
    other.sees(".curve", "Cost + tax")
    other.sees(".headline", "The policy wins back")
    other.page.close()

    tab.page.reload()
    tab.row("Present value", open_access_npv(cost=3))
    assert tab.page.locator(".policy").count() == 0
    tab.presses("Undo")
    tab.row("Present value", open_access_npv(cost=2))
    tab.presses("Long run")
    tab.page.get_by_alt_text("Phase portrait").wait_for()


def test_a_file_is_loaded_edited_on_its_picture_and_downloaded(tab, odd_web, tmp_path):
    broken = tmp_path / "broken.toml"
    broken.write_text("format = 1\n[species")
    tab.loads(broken)
    tab.sees(".message", "broken.toml")

    es.save(odd_web, tmp_path / "odd.toml")
    tab.loads(tmp_path / "odd.toml")
    (fish, *_), (fleet,) = odd_web.species, odd_web.fleets
    tab.types(f"{fleet}.cost", "4")
    tab.row("Present value", open_access_npv(cost=4))
    tab.sees(".summary", fleet)
    assert (
        tab.page.locator(".ecosim :is(b:not(figcaption b, .headline b), script, img)").count() == 0
    )
    header, first, *_ = openpyxl.load_workbook(tab.downloads("Results", tmp_path)).active.values
    assert first[header.index("npv")] == pytest.approx(float(open_access_npv(cost=4)), abs=0.1)

    tab.presses("Food web")
    tab.presses("Add a species")
    tab.page.get_by_label("Name").fill(new := '<i>"seal"</i>')
    tab.presses("Add")
    tab.sees(".inspector h3", new)
    nodes = [tab.page.get_by_role("button", name=name, exact=True) for name in (fish, new)]
    nodes[0].drag_to(nodes[1])
    tab.sees(".inspector h3", f"{new} eats {fish}")
    tab.picks("Functional response", "HollingI")
    tab.box(f"{fish}->{new}.response.handling").wait_for(state="detached")
    nodes[0].click()
    tab.presses("Remove")
    nodes[0].wait_for(state="detached")
    tab.presses("Undo")
    nodes[0].wait_for()
    tab.page.reload()
    nodes[1].wait_for()

    saved = es.load(tab.downloads("Model", tmp_path))
    assert saved.fleets[fleet].cost == 4
    assert [(u, v, type(link.response)) for u, v, link in saved.links("predation")] == [
        (fish, new, es.HollingI)
    ]
    built = runpy.run_path(tab.downloads("Python", tmp_path))["web"]
    assert (built.species, built.fleets, built.links()) == (
        saved.species,
        saved.fleets,
        saved.links(),
    )
    tab.presses("Equations")
    tab.sees(".equations", "g = attack N")
    assert tab.page.locator(".ecosim :is(i, script, img)").count() == 0


def test_a_student_plays_the_years_unaided_and_is_scored(tab):
    tab.types("years", "4")
    tab.presses("Year by year")
    tab.sees(".year", "Year 0 of 4")
    tab.types("play.fleet", "20")
    tab.presses("Step")
    tab.row("Stock of fish", "240")  # 200 + 80 - 0.01 × 20 × 200
    tab.page.reload()
    tab.row("Stock of fish", "240")
    assert tab.page.locator(".owner").count() == 0

    tab.types("play.fleet", "0")
    tab.presses("Play")
    tab.sees(".score", "You earned 0")  # the catch of 40 just paid for the effort
    assert tab.page.locator(".chart .owner").count() > 0
    tab.presses("Start again")
    tab.row("Stock of fish", "200")


# The last in the browser, as it costs workers, and another test would wait for new ones.
def test_the_page_answers_during_a_solve_that_never_ends(tab):
    tab.page.get_by_label("Find a slider").fill("fish stall")
    tab.types("fish.nonmarket.stall", "1000")
    tab.sees(".regimes.busy", "Solving")
    tab.page.get_by_label("Find a slider").fill("fuel")
    tab.types("fleet.cost", "-1")
    tab.sees(".message", '"fleet.cost" must be at least 0; got -1.')
    assert tab.box("fleet.cost").input_value() == "2"
    tab.presses("Model")
    tab.sees(".message", "Stalling")  # a law that no file can name

    tab.picks("Model", "baltic")
    tab.row("Present value", "558,732", "674,821")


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
