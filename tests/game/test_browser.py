"""A class in real Chromium, each member in a context of its own, against a server on loopback."""

import signal

import openpyxl
import pytest
from game.hosting import Hosted

api = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
pytest.importorskip("segno", reason="the game's server needs the extra ecosim[game]")

PATIENCE = 90_000  # milliseconds
MARKUP = "<img src=x onerror=a()>"


@pytest.fixture
def visit(browser):
    """Opens an address on a new device. No page may fail, or ask anything of another host."""
    faults, contexts = [], []

    def page(address, width=390):
        contexts.append(context := browser.new_context(viewport={"width": width, "height": 800}))
        context.set_default_timeout(PATIENCE)
        own = ("http://127.0.0.1:", "data:", "blob:")
        context.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        context.on("weberror", lambda error: faults.append(error.error))
        opened = context.new_page()
        opened.on("dialog", lambda dialog: dialog.accept())
        opened.goto(address)
        return opened

    yield page
    for context in contexts:
        context.close()
    assert not faults


def sees(page, selector, text):
    api.expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE)


def press(page, name):
    page.get_by_role("button", name=name).click()


def join(page, code, name):
    page.get_by_label("Room code").fill(code)
    page.get_by_label("Team name").fill(name)
    press(page, "Join")
    return page


def test_a_class_plays_through_a_reload_a_lost_phone_and_a_crash(visit, tmp_path):
    server = Hosted(tmp_path, "gordon_schaefer", "--seats", "3")
    with server:
        teacher, ada = visit(server.teacher, 1280), visit(server.address)
        sees(join(ada, "AAAAA", "Ada"), "#notice", "not the room's code")
        sees(join(ada, server.code.lower(), MARKUP), "header", MARKUP)
        bo = join(visit(server.address), server.code, "=Bo")
        sees(teacher, "#status", "joined: 2")
        sees(teacher, "#teams", MARKUP)
        assert "secret" not in teacher.url
        press(teacher, "Start the game")

        press(ada, "buy: more"), press(ada, "buy: more")
        ada.reload()  # before it is sent
        sees(ada, "main", "Buy 2 boats")
        press(ada, "Send orders")
        sees(teacher, "#status", "from 1 of 2")
        press(bo, "Send to east: fewer")
        key = bo.locator("#key code").text_content()
        press(bo, "Send orders")
        sees(bo, ".send", "Orders sent")
        bo.close()
    sees(ada, "#notice", "Reconnecting")

    with server:
        bo = visit(server.address)
        bo.get_by_text("Already in a team?").click()
        bo.get_by_label("Team key").fill(key)
        press(bo, "Rejoin")
        sees(bo, "[aria-label='fleet: laid up']", "1")
        press(teacher, "Play year 1")
        sees(ada, "#stage", "Year 2")
        sees(ada, "main", "5 boats")
        sees(ada, "#accounts", "Boats sold or bought")
        assert "Bo" not in ada.locator("main").text_content().replace("Boats", "")
        assert ada.evaluate("document.documentElement.scrollWidth") == 390

        teacher.get_by_label("Quota for fish").fill("30")
        teacher.get_by_label("Quotas are").select_option("equal")
        press(bo, "Send orders")  # which must not wipe the teacher's form
        sees(teacher, "#status", "from 1 of 2")
        press(teacher, "Announce")
        sees(bo, "#announcements", "You own 33.3% of the fish quota: 10 t")
        press(teacher, "Play year 2")
        sees(bo, "#accounts", "Quota leased")

        screen = visit(server.teacher.replace("/teacher", "/screen"), 1280)
        sees(screen, ".chips", MARKUP)
        press(teacher, "End the game")
        sees(screen, "#score", "of what a sole owner would")
        sees(screen, "#teams", MARKUP)
        with screen.expect_download() as download:
            press(screen, "Download the tables")
        download.value.save_as(tmp_path / "debrief.xlsx")
        regimes = openpyxl.load_workbook(tmp_path / "debrief.xlsx")["scores"]["A"][1:]
        assert [cell.value for cell in regimes] == [
            "The class",
            "Open access",
            "Nash",
            "Sole owner",
        ]
        ada.get_by_role("link", name="See the debrief").click()
        sees(ada, "#teams", "=Bo")


def test_one_student_plays_alone(visit, tmp_path):
    with Hosted(tmp_path, "baltic", "--solo") as server:
        page = visit(server.address)
        for year in (1, 2):
            press(page, f"Send orders for year {year}")
        sees(page, "#stage", "Year 3 of 20")
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(timeout=PATIENCE / 1000) == 0
