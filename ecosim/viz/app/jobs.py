"""The sums behind the page. Each runs in a worker process and returns what the page shows."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from ecosim.analysis.regimes import Comparison, compare
from ecosim.analysis.regimes.deregulation import has_prices
from ecosim.analysis.regimes.summary import summary
from ecosim.display import html_table
from ecosim.io import export
from ecosim.viz.long_run import unowned
from ecosim.viz.pictures import Picture, picture
from ecosim.viz.reporting import page_text
from ecosim.web import FoodWeb

OWNER, RULED = "sole owner", "with policy"
SEED = 0
"""Noise is the same from one change to the next, so that only the change shows."""


class Compared(NamedTuple):
    """A comparison, and how the page shows it."""

    comparison: Comparison
    headline: str
    table: str
    paths: Picture


def regimes(web: FoodWeb, years: int, discount: float, flexible: bool) -> Compared:
    """Open access, the web's policies if it has any, and the sole owner."""
    chosen: dict[str, str | FoodWeb] = {}
    if has_prices(web):
        chosen["open access"] = "open access"
    if web.policies or not chosen:
        chosen[RULED if web.policies else "as given"] = unowned(web)
    if web.fleets:
        chosen[OWNER] = "best path" if flexible else "best constant"
    comparison = compare(web, years, discount, chosen, seed=SEED)
    # Smaller than on paper, so that its words can be read when it is scaled to half a screen.
    size = 3.6 + 1.2 * len(chosen), 4.4 if web.fleets else 3
    paths = picture("Stocks, effort and profit under each regime", comparison, "paths", size=size)
    return Compared(comparison, _finding(comparison), html_table(summary(comparison)), paths)


def _finding(comparison: Comparison) -> str:
    """What open access loses, and how much of that the student's policies win back."""
    lost = comparison.table["rent_lost"].reindex(["open access", RULED])
    if not (
        lost.notna().all() and lost["open access"] > 1e-6 * comparison.table["npv"].abs().max()
    ):
        return comparison.headline
    saved = round(100 * (1 - lost[RULED] / lost["open access"]))
    effect = f"wins back {saved}% of the loss" if saved >= 0 else "makes it worse"
    return f"{comparison.headline} The policy {effect}."


def failures(comparison: Comparison) -> list[str]:
    """The notes on regimes that have no result, which come first."""
    return comparison.notes[: len(comparison.table) - len(comparison.runs)]


def diagram(web: FoodWeb) -> Picture:
    """The food web."""
    return picture("The food web", web)


def workbook(comparison: Comparison) -> bytes:
    """A comparison as an xlsx file."""
    with tempfile.TemporaryDirectory() as folder:
        return export(comparison, Path(folder, "results.xlsx"))[0].read_bytes()


def report(comparison: Comparison) -> bytes:
    """A comparison as an HTML page."""
    return page_text(comparison).encode()
