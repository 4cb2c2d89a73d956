"""The results of a study. Each job runs in a worker process, and returns what the page shows."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ecosim.analysis.regimes import Comparison, compare
from ecosim.analysis.regimes.deregulation import has_prices, open_access
from ecosim.analysis.regimes.findings import AS_GIVEN, CONSTANT, OPEN_ACCESS, PATH
from ecosim.analysis.regimes.long_run import Start
from ecosim.analysis.regimes.summary import summary
from ecosim.analysis.steady.curve import curve_to_precision
from ecosim.display import html_table
from ecosim.errors import ConvergenceError
from ecosim.model import Run, simulate
from ecosim.viz.app import charts
from ecosim.viz.long_run import at_rest, is_costless, long_run, long_run_note, unowned
from ecosim.web import FoodWeb

OWNER, RULED = "sole owner", "with policy"
ROLES = {OPEN_ACCESS: "free", AS_GIVEN: "free", RULED: "ruled", OWNER: "owner"}
"""The style in which the page draws each regime."""
POINTS, PRECISION = 61, 1e-3
"""Enough for the revenue and cost diagram, whose marks are labelled to three digits."""
SEED = 0
"""Noise is the same from one change to the next, so that only the change shows."""


class Terms(NamedTuple):
    """What a job needs of a study."""

    web: FoodWeb
    years: int
    discount: float
    start: str
    flexible: bool = False


def start_of(web: FoodWeb, start: str = OPEN_ACCESS) -> tuple[Start, str]:
    """Where the regimes start, and a sentence that says so."""
    own = "the model's own stocks"
    if start != OPEN_ACCESS or not web.fleets:
        return Start({}), f"Starting from {own}."
    if has_prices(web) and not is_costless(web):
        try:
            return Start.at_open_access(web), "Starting from the open-access equilibrium."
        except ConvergenceError:
            pass
    return Start({}), f"Open access has no equilibrium here, so this starts from {own}."


def _unowned(web: FoodWeb) -> dict[str, Callable[[FoodWeb], FoodWeb]]:
    """The regimes that need no optimiser, and how each one's web is made."""
    regimes: dict[str, Any] = {OPEN_ACCESS: open_access} if has_prices(web) else {}
    if web.policies or not regimes:
        regimes[RULED if web.policies else AS_GIVEN] = unowned
    return regimes


def _regime(terms: Terms, name: str, run: Run) -> dict[str, Any]:
    web, priced = terms.web, has_prices(terms.web)
    return {
        "name": name,
        "role": ROLES[name],
        "figures": charts.figures(run, terms.discount, priced),
        "charts": charts.course(web, run, ROLES[name], name, priced),
        "maps": charts.maps(web, run),
    }


def paths(terms: Terms) -> dict[str, Any]:
    """The quick part of `comparison`: the runs of open access and of the policies."""
    web = terms.web
    start, note = start_of(web, terms.start)
    runs = {
        name: simulate(start.applied(make(web)), terms.years, SEED)
        for name, make in _unowned(web).items()
    }
    flows = [*runs.values()][-1].flows.iloc[0]
    return {
        "regimes": [_regime(terms, name, run) for name, run in runs.items()],
        "start": note,
        "flows": dict(zip(map("->".join, flows.index), charts.listed(flows), strict=True)),
    }


def _compared(terms: Terms) -> Comparison:
    web = terms.web
    regimes = {n: n if n == OPEN_ACCESS else make(web) for n, make in _unowned(web).items()}
    if web.fleets:
        owner = PATH if terms.flexible else CONSTANT
        regimes[owner] = owner
    start = OPEN_ACCESS if start_of(web, terms.start)[0].state else None
    return compare(web, terms.years, terms.discount, regimes, seed=SEED, start=start)


def comparison(terms: Terms) -> dict[str, Any]:
    """The headline and table that `compare` gives, and the sole owner's run."""
    compared = _compared(terms)
    failed = len(compared.table) - len(compared.runs)
    owners = [run for name, run in compared.runs.items() if name in (CONSTANT, PATH)]
    return {
        "headline": compared.headline,
        "verdict": _verdict(compared),
        "table": html_table(summary(compared)),
        "failures": compared.notes[:failed],
        "notes": compared.notes[failed:],
        "regimes": [_regime(terms, OWNER, run) for run in owners],
    }


def _verdict(compared: Comparison) -> str:
    """How much of what open access loses the student's policies win back."""
    lost = compared.table["rent_lost"].reindex([OPEN_ACCESS, RULED])
    if not (lost.notna().all() and lost[OPEN_ACCESS] > 1e-6 * compared.table["npv"].abs().max()):
        return ""
    saved = round(100 * (1 - lost[RULED] / lost[OPEN_ACCESS]))
    if saved > 100:
        return "The policy earns more than the owner's plan."
    return f"The policy {f'wins back {saved}% of the loss' if saved >= 0 else 'makes it worse'}."


def revenue_and_cost(terms: Terms) -> dict[str, Any]:
    """The revenue and cost diagram, with the taxes."""
    web = terms.web
    if not web.links("fishing"):
        return {"chart": None, "note": "Nothing is caught. Add a fleet on the Food web tab."}
    curve = curve_to_precision(at_rest(web), None, None, POINTS, PRECISION)
    return {"chart": charts.revenue_and_cost(curve, has_prices(web)), "note": long_run_note(web)}


def pictures(terms: Terms) -> dict[str, Any]:
    """The report's pictures of the steady states."""
    drawn = [picture._asdict() for picture in long_run(terms.web)]
    return {"pictures": drawn, "note": long_run_note(terms.web)}


def workbook(terms: Terms) -> bytes:
    """The comparison as an xlsx file."""
    from ecosim.io import export

    with tempfile.TemporaryDirectory() as folder:
        return export(_compared(terms), Path(folder, "results.xlsx"))[0].read_bytes()


def report(terms: Terms) -> bytes:
    """The comparison as an HTML page."""
    from ecosim.viz.reporting import page_text

    return page_text(_compared(terms)).encode()
