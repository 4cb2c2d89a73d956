"""How soon a slider answers in Chromium, against the release's app, which needs Solara.

Both servers run at once, and get the same changes in turn. The clock runs in the page, from the
change until the new result is in the document. The release shows nothing until its sole owner has
been solved for. Today's app shows open access first, so its whole comparison is reported too.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.harness import faster, note, report
from benchmarks.release import CURRENT, NAME, released

SLIDERS = {"gordon_schaefer": ("fleet.cost", 2), "baltic": ("trawl.cost", 450)}
WARM_UP, REPEAT = 2, 5
RESULTS = ("first numbers", "revenue and cost diagram", "whole comparison")
OURS = (".quick.ready .scorecard", ".curve.ready svg", ".compare:not(.solving) .summary")
THEIRS = (".regimes.ready .summary", ".long-run.ready .pair", ".regimes.ready .summary")

TIMED = """([path, value, selectors]) => new Promise((done) => {
  const content = (selector) => document.querySelector(selector)?.innerHTML;
  const before = selectors.map(content), times = selectors.map(() => null);
  const box = document.querySelector(`[data-path='${path}'] input[type=text]`);
  const start = performance.now();
  const observer = new MutationObserver(() => {
    selectors.forEach((selector, i) => {
      const now = content(selector);
      if (now && now !== before[i]) times[i] ??= (performance.now() - start) / 1000;
    });
    if (times.every(Boolean)) observer.disconnect(), done(times);
  });
  const everything = { subtree: true, childList: true, attributes: true, characterData: true };
  observer.observe(document.body, everything);
  box.value = value;
  for (const kind of ["input", "change"]) box.dispatchEvent(new Event(kind));
})"""


@contextmanager
def opened(browser: Browser, tree: Path) -> Iterator[Page]:
    command = [sys.executable, "-m", "ecosim", "app", "--port", "0", "--no-browser"]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
        ) as server,
    ):
        try:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(300_000)
            page.goto(server.stdout.readline().split()[4])
            yield page
            page.close()
        finally:
            server.terminate()


def measure(pages: dict[tuple[str, ...], Page], model: str) -> None:
    path, usual = SLIDERS[model]
    for selectors, page in pages.items():
        page.get_by_label("Model", exact=True).select_option(model)
        for selector in (f"[data-path='{path}']", *selectors):
            page.locator(selector).first.wait_for()
    rounds = [
        [
            page.evaluate(TIMED, [path, usual * (1.05 + n / 20), shown])
            for shown, page in pages.items()
        ]
        for n in range(WARM_UP + REPEAT)
    ][WARM_UP:]
    for place, result in enumerate(RESULTS):
        ours, theirs = (statistics.median(r[side][place] for r in rounds) for side in (0, 1))
        work = f"a slider on {model}, {result}"
        if result == RESULTS[-1]:
            note(work, f"{ours:.3g} s against {theirs:.3g} s; {theirs / ours:.1f} times faster")
        else:
            report(work, NAME, ours, theirs, faster(5))


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with opened(chromium, CURRENT) as new, opened(chromium, released()) as old:
            for name in SLIDERS:
                measure({OURS: new, THEIRS: old}, name)
