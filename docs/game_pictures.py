"""`python -m docs.game_pictures` plays a class in Chromium, and stores the guide's screenshots."""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

FOLDER = Path(__file__).resolve().parent / "images" / "game"
COMMAND = "game gordon_schaefer --seats 8 --seed 3 --port 0 --no-browser"
TEAMS = ("Cod Squad", "Net Gains", "Sole Traders")
PHONE, PROJECTOR = (390, 844), (1200, 675)
YEARS, ITQS_FROM = 20, 12


def save(name: str, *shots: bytes) -> None:
    """Store screenshots side by side, with few enough colours to keep the file small."""
    images = [Image.open(io.BytesIO(shot)) for shot in shots]
    sheet = Image.new("RGB", (sum(i.width + 20 for i in images) - 20, images[0].height), "white")
    for place, image in enumerate(images):
        sheet.paste(image, (place * (image.width + 20), 0))
    file = FOLDER / f"{name}.png"
    sheet.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file)
    print(file)


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name).first.click()


def play(browser: Browser, teachers_link: str, address: str, code: str) -> None:
    def visit(link: str, size: tuple[int, int]) -> Page:
        page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.set_default_timeout(120_000)
        page.goto(link)
        return page

    expect.set_options(timeout=60_000)
    teacher = visit(teachers_link, PROJECTOR)
    screen = visit(teachers_link.replace("/teacher", "/screen"), PROJECTOR)
    phones = [visit(f"{address}/#code={code}", PHONE) for _ in TEAMS]
    for phone, name in zip(phones, TEAMS, strict=True):
        phone.get_by_label("Team name").fill(name)
        press(phone, "Join")
        expect(screen.locator(".chips")).to_contain_text(name)
    save("lobby", screen.screenshot())
    press(teacher, "Start the game")

    shots, first = [], phones[0]
    for year in range(1, YEARS + 1):
        expect(first.locator("#stage")).to_have_text(f"Year {year}")
        if year == ITQS_FROM:
            teacher.get_by_label("Quota for fish").fill("60")
            teacher.get_by_label("Quotas are").select_option("equal")
            press(teacher, "Announce")
            expect(first.locator("#announcements")).to_be_visible()
        if year == ITQS_FROM + 4:
            teacher.get_by_label("Quota for fish").fill("115")
            press(teacher, "Announce")
            expect(first.locator("#announcements")).to_contain_text("115")
        for appetite, phone in enumerate(phones[::-1] if year < 8 else [], 1):
            expect(phone.locator("#stage")).to_have_text(f"Year {year}")
            for _ in range(min(appetite, 2)):
                press(phone, "buy: more")
            if phone is first and year == 6:
                phone.evaluate("scrollTo(0, 0)")
                shots.append(phone.screenshot())
            press(phone, "Send orders")
            expect(phone.locator(".sent")).to_be_visible()
        if year == ITQS_FROM + 3:
            shots.append(first.screenshot())
            first.locator("#survey").evaluate("card => card.scrollIntoView()")
            save("phones", shots[0], first.screenshot(), shots[1])
            teacher.evaluate("scrollTo(0, 0)")
            save("teacher", teacher.screenshot(full_page=True))
        press(teacher, f"Play year {year}")
    for slide in ("stocks", "score"):
        save(slide, screen.locator(f"#{slide}").screenshot())


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "ecosim", *COMMAND.split()]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            greeting = server.stdout.readline() + server.stdout.readline()
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            play(browser, *re.findall(r"http://\S+", greeting), greeting.split()[-1])
        finally:
            server.kill()


if __name__ == "__main__":
    main()
