"""Screenshots of ecosim's pages, for `docs.app_pictures` and `docs.game_pictures`."""

import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from PIL import Image
from playwright.sync_api import Browser, Page, expect, sync_playwright

IMAGES = Path(__file__).resolve().parent / "images"
PATIENCE = 120_000  # milliseconds


@contextmanager
def serving(command: str) -> Iterator[tuple[Browser, IO[str]]]:
    """Chromium, and the output of an ecosim command that serves pages."""
    words = [sys.executable, "-m", "ecosim", *command.split(), "--port", "0", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        expect.set_options(timeout=PATIENCE)
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            yield browser, server.stdout
        finally:
            server.terminate()


def visit(browser: Browser, link: str, size: tuple[int, int]) -> Page:
    page = browser.new_page(viewport={"width": size[0], "height": size[1]})
    page.set_default_timeout(PATIENCE)
    page.goto(link)
    return page


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name).first.click()


def save(name: str, *shots: bytes) -> None:
    """Store screenshots side by side, with few enough colours to keep the file small."""
    images = [Image.open(io.BytesIO(shot)) for shot in shots]
    sheet = Image.new("RGB", (sum(i.width + 20 for i in images) - 20, images[0].height), "white")
    for place, image in enumerate(images):
        sheet.paste(image, (place * (image.width + 20), 0))
    file = IMAGES / f"{name}.png"
    file.parent.mkdir(exist_ok=True)
    sheet.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file)
    print(file)
